"""The step that gives the price level of each past period, for the segments that allow for inflation."""

from dataclasses import dataclass
from datetime import date

from ...errors import InputError
from ...methods.periods import Periods, month_number
from ...methods.price_levels import level_in_period
from ...params.segments import GrainKeys
from ...params.sources import IndexFile
from ...params.valuation import CalendarKeys
from ...readers.index import Levels, read_indices
from ...readers.source import Source
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import Origins, PriceIndex
from ...sql.database import Database
from ..step import step_with


@dataclass(frozen=True)
class PriceIndexTables:
    levels: Frame[PriceIndex]
    notices: Frame[Notices]


@step_with(when=lambda settings: any(segment.inflation for segment in settings.segments.values()))
def price_index(
    sources: dict[str, Source[IndexFile]],
    origins: Frame[Origins],
    calendar: CalendarKeys,
    segments: dict[str, GrainKeys],
    db: Database,
) -> PriceIndexTables:
    """Reads the prices, or the exchange rates, by which past payments are restated.

    It gives the price level of each past calendar period.
    """
    indices, remarks = read_indices(sources, db)
    notices = NoticeLog()
    notices.extend(remarks)
    blocks = []
    for segment, source in sources.items():
        periods = calendar.periods(segments[segment].months)
        now = periods.containing(calendar.date)
        oldest_age = origins.filter(segment=segment)["age"].to_numpy().max(initial=0)
        periods_back = list(range(oldest_age + 1))
        levels = [_level(indices[segment], periods, now - back, calendar.date, source) for back in periods_back]
        so_far = [_level_so_far(indices[segment], periods, now - back, calendar.date) for back in periods_back]
        blocks.append({"segment": segment, "periods_back": periods_back, "level": levels, "level_so_far": so_far})
    return PriceIndexTables(levels=PriceIndex.stack(blocks), notices=notices.table())


def _level(index: Levels, periods: Periods, period: int, valuation_date: date, source: Source[IndexFile]) -> float:
    """The price level of a period. The latest period counts only up to the valuation date."""
    first_month = month_number(periods.first_day(period))
    last_month = month_number(min(periods.last_day(period), valuation_date))
    level = level_in_period(index.start, index.end, index.level, start=first_month, end=last_month + 1)
    if level is None:
        raise InputError(f"{source.key}: {source.files[0].name} has no index for {periods.label(period)}. Add it.")
    return level


def _level_so_far(index: Levels, periods: Periods, period: int, valuation_date: date) -> float | None:
    """The price level of as many months of a period as have passed of the latest one, if the index covers them."""
    first_month = month_number(periods.first_day(period))
    end = first_month + periods.months_passed(valuation_date)
    return level_in_period(index.start, index.end, index.level, start=first_month, end=end)
