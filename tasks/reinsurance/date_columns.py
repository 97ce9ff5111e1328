"""Writes the SQL that gives the dates of `schemas.reinsurance.DatedColumns`."""

from collections.abc import Mapping, Sequence
from datetime import date

from ...methods.periods import Periods, month_end, month_number
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import BasisKeys
from ...sql.database import Database
from ...sql.text import Sql, literal
from .cover import boundary_days


def date_columns(treaties: Sequence[Treaty], segments: Mapping[str, BasisKeys]) -> Sql:
    """Four columns, from `accident_date` and `inception_date`. The inception is left out unless something needs it."""
    by_inception = any(treaty.attaches == "inception" for treaty in treaties)
    by_underwriting = any(keys.basis == "underwriting" for keys in segments.values())
    inception = "inception_date" if by_inception or by_underwriting else "null::date"
    return Sql(
        f"month_number(accident_date) as accident_month, {boundary_day('accident_date', treaties)} as accident_day, "
        f"month_number({inception}) as inception_month, {boundary_day(inception, treaties)} as inception_day"
    )


def boundary_day(column: str, treaties: Sequence[Treaty]) -> Sql:
    """The latest of the treaties' `boundary_days` that is not after the day of the month."""
    later_days = reversed(boundary_days(treaties)[1:])
    cases = "".join(f"when day({column}) >= {day} then {day} " for day in later_days)
    return Sql(f"case {cases}when {column} is not null then 1 end")


def end_of_data(claims: Sql, splits: Mapping[str, SplitKeys], valuation_date: date, db: Database) -> date:
    """The valuation date or, at an early close, the end of the last month in which anything is booked."""
    if not any(split.is_early_close for split in splits.values()):
        return valuation_date
    query = f"select max(transaction_date) as day from {claims} where transaction_date <= {literal(valuation_date)}"
    last_booked = db.row(Sql(query))["day"] or valuation_date
    return month_end(month_number(last_booked))


def periods_ending_on(day: date, months: int) -> Periods:
    """Periods of so many months, of which one ends on that day. Every origin then has whole periods behind it."""
    return Periods(months, year_end_month=day.month)
