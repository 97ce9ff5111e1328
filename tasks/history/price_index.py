from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...methods.arrays import Vector
from ...methods.periods import Periods, month_number
from ...params.segments import GrainKeys
from ...params.sources import IndexFile
from ...params.valuation import CalendarKeys
from ...readers.index import Levels, read_index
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
    """Reads the prices, or the exchange rates, by which past payments are restated."""
    notices, blocks = NoticeLog(), []
    read: dict[str, Levels] = {}
    for name, source in sources.items():
        if (same := f"{source.files}{source.keys}") not in read:
            read[same], remarks = read_index(source, db)
            notices.extend(remarks)
        periods = calendar.periods(segments[name].months)
        back = np.arange(origins.filter(segment=name)["age"].to_numpy().max(initial=0) + 1)
        last_month = month_number(calendar.date)
        levels = [
            _level(read[same], periods, periods.containing(calendar.date) - int(it), last_month, source) for it in back
        ]
        blocks.append({"segment": name, "periods_back": back, "level": levels})
    return PriceIndexTables(PriceIndex.stack(blocks), notices.table())


def _level(index: Levels, periods: Periods, period: int, last_month: int, source: Source[IndexFile]) -> float:
    """The mean of the index within the period. A coarser index is interpolated between the middles of its own."""
    start, end = month_number(periods.first_day(period)), min(month_number(periods.last_day(period)), last_month) + 1
    within: Vector = index.level[(index.start >= start) & (index.end <= end)]
    if len(within):
        return float(within.mean())
    middles, middle = (index.start + index.end) / 2, (start + end) / 2
    if len(middles) < 2 or not ((index.start <= middle) & (middle <= index.end)).any():
        raise InputError(f"{source.key}: {source.files[0].name} has no index for {periods.label(period)}. Add it.")
    near = int(np.clip(np.searchsorted(middles, middle), 1, len(middles) - 1))
    growth = (index.level[near] / index.level[near - 1]) ** (1 / (middles[near] - middles[near - 1]))
    return float(index.level[near] * growth ** (middle - middles[near]))
