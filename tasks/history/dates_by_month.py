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


def dates_by_month(
    claims: Rows[Claims], are_named_by_month: bool, limits: LimitsWithinMonths, db: Database
) -> list[Finding]:
    """Dates that name only a month are refused. First days of months could be real, and get a notice."""
    if not limits.limits_within_months:
        return []
    if are_named_by_month:
        dating = "The accidents are dated by month"
    elif _are_first_days(claims, db):
        dating = "Every accident is dated on the first of a month"
    else:
        return []
    finding = Finding(
        kind="dates_by_month",
        segment=None,
        period=None,
        fact=f"{dating}, and {limits.limits_within_months[0]} lies within a month.",
        advice="All of that month's accidents fall on one side of it. Give the accidents' own days.",
        is_refused=are_named_by_month,
    )
    return [finding]


def _are_first_days(claims: Rows[Claims], db: Database) -> bool:
    query = (
        "select count(distinct accident_date) as days, bool_and(day(accident_date) = 1) as are_first_days "
        f"from {parquet(claims.files)}"
    )
    dates = db.row(Sql(query))
    return bool(dates["days"] >= FEWEST_MONTHS and dates["are_first_days"])
