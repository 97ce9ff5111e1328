"""Amounts by origin, summed over whole financial years."""

import polars as pl

from ...params.segments import GrainKeys
from ...params.valuation import CalendarKeys
from ...readers.tabular.labels import calendar_label


def premium_by_year(
    origins: pl.DataFrame | None, segment: str, keys: GrainKeys, calendar: CalendarKeys, column: str = "earned_premium"
) -> dict[int, float]:
    periods, found = calendar.periods(keys.months), dict[int, list[float]]()
    for origin, amount in (
        [] if origins is None else origins.filter(segment=segment).drop_nulls("earned_premium")["origin", column].rows()
    ):
        if (label := calendar_label(origin)) and periods.last_day(label.period(periods)) <= calendar.date:
            found.setdefault(label.period(periods) // keys.per_year, []).append(amount)
    return {year: sum(amounts) for year, amounts in found.items() if len(amounts) == keys.per_year}
