"""Finds accidents that are dated by month, where a treaty or an event begins or ends within a month."""

from typing import Any, Self

from ...params.conflicts import limits_within
from ...params.keys import Keys
from ...schemas.extracts import Claims
from ...schemas.table import Rows
from ...sql.database import Database
from ...sql.text import Sql, parquet
from .findings import Finding

FEWEST_MONTHS = 6  # So many different dates are not all the first of a month by chance.


class LimitsWithinMonths(Keys):
    """The keys of the treaties' and events' days that lie within a month."""

    section = ""
    limits_within_months: list[str]

    @classmethod
    def of(cls, whole: Any) -> Self:
        keys = [key for key in limits_within(1, whole) if key.startswith(("treaties.", "segments."))]
        return cls.model_construct(limits_within_months=keys)


def dates_by_month(claims: Rows[Claims], limits: LimitsWithinMonths, db: Database) -> list[Finding]:
    if not limits.limits_within_months:
        return []
    query = (
        "select count(distinct accident_date) as days, bool_and(day(accident_date) = 1) as are_first_days "
        f"from {parquet(claims.files)}"
    )
    dates = db.row(Sql(query))
    if dates["days"] < FEWEST_MONTHS or not dates["are_first_days"]:
        return []
    finding = Finding(
        kind="dates_by_month",
        segment=None,
        period=None,
        fact=f"The accidents are dated by month, and {limits.limits_within_months[0]} lies within a month.",
        advice="All of that month's accidents would fall on one side of it. Give the accidents' days.",
        is_refused=True,
    )
    return [finding]
