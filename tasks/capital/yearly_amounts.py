"""Sums amounts by origin over whole financial years, as the capital models take them."""

import polars as pl

from ...params.segments import GrainKeys
from ...params.valuation import CalendarKeys
from ...readers.tabular.labels import calendar_label


def last_whole_year(calendar: CalendarKeys) -> int:
    """The latest financial year that has ended by the valuation date."""
    current_year = calendar.periods(12).containing(calendar.date)
    return current_year if calendar.is_year_end else current_year - 1


def amounts_by_year(
    origins: pl.DataFrame | None, segment: str, keys: GrainKeys, calendar: CalendarKeys, column: str
) -> dict[int, float]:
    """A segment's total of a column, for each financial year whose origin periods have all ended.

    A year is left out unless each of its origin periods has an earned premium.
    """
    if origins is None:
        return {}
    periods = calendar.periods(keys.months)
    with_premium = origins.filter(segment=segment).drop_nulls("earned_premium")

    amounts_in_year: dict[int, list[float]] = {}
    for origin, amount in with_premium.select("origin", column).rows():
        label = calendar_label(origin)
        if not label:
            continue
        period = label.period(periods)
        if periods.last_day(period) <= calendar.date:
            amounts_in_year.setdefault(period // keys.per_year, []).append(amount)
    return {year: sum(amounts) for year, amounts in amounts_in_year.items() if len(amounts) == keys.per_year}
