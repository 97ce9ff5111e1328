"""The step that measures reserve risk: by origin, by segment and in total."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
import polars as pl

from ...methods.arrays import Vector
from ...params.curve import TimingKeys
from ...params.segments import RiskKeys
from ...params.uncertainty import UncertaintyKeys
from ...params.valuation import CalendarKeys
from ...schemas import uncertainty as models
from ...schemas.cash_flows import Currencies, SpotRates
from ...schemas.record import NoticeLog
from ...schemas.reserving import ReserveParts
from ...schemas.table import Frame
from ...schemas.triangles import Origins, PartTriangles, Premiums, PriceIndex, ReportingYears, Triangles, WithinPeriods
from ...schemas.uncertainty import OriginRisk, ReserveRisk, TotalRisk
from ..reserving.load_experience import HistoryTables, experiences
from ..reserving.projection import Projection
from ..shared.frames import by_segment, nullable, summed, vector
from ..shared.market import Market
from ..step import step_with
from .all_segments import total_risk
from .by_segment import TOTAL, RiskEstimates, segment_risk

FIGURES = [name for name in models.RiskColumns.__annotations__ if name != "note"]
ORIGIN_ENTRIES = slice(None, TOTAL)
TOTAL_ENTRY = slice(TOTAL, None)


@dataclass(frozen=True)
class UncertaintyTables:
    by_segment: Frame[ReserveRisk]
    by_origin: Frame[OriginRisk]
    total: Frame[TotalRisk]


@step_with(when=lambda settings: settings.uncertainty)
def uncertainty(
    triangles: Frame[Triangles],
    parts: Frame[PartTriangles],
    origins: Frame[Origins],
    reporting: Frame[ReportingYears],
    within: Frame[WithinPeriods],
    premiums: Frame[Premiums] | None,
    index: Frame[PriceIndex] | None,
    reserves: Frame[ReserveParts],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    calendar: CalendarKeys,
    timing: TimingKeys,
    asked: UncertaintyKeys,
    segments: dict[str, RiskKeys],
) -> UncertaintyTables:
    """Measures how far each reserve may be out, by Mack's method, by the bootstrap and as a calibrated range.

    It gives the standard errors and the quantiles by origin, by segment and in total.
    """
    market = Market(rates, currencies)
    selected = by_segment(reserves, segments)
    history = HistoryTables.of(triangles, parts, origins, reporting, within, premiums, index)

    risks: dict[str, RiskEstimates] = {}
    origin_rows = []
    for name, experience in experiences(segments, calendar, history, NoticeLog()):
        keys = segments[name]
        in_triangle = selected[name].filter(pl.col("origin").is_in(experience.labels))
        whole_reserves = _reserves_by_origin(in_triangle)
        main_reserves = _reserves_by_origin(in_triangle.filter(part="claims"))
        risk = segment_risk(
            Projection(experience.without_parts(), keys, keys),
            keys,
            reserves=whole_reserves,
            reserved_apart=whole_reserves - main_reserves,
            asked=asked,
            seed=[asked.seed, crc32(name.encode())],  # a segment's random numbers don't depend on the other segments
            curve=market.curve(name),
            payment_delay=timing.within_period,
        )
        origin_rows.append({"segment": name, "origin": experience.labels, **_origin_columns(risk)})
        # The origins outside the triangle count in the segment's row alone, so they come after the origins' rows.
        if in_triangle.height < selected[name].height:
            _add_older_origins(risk, vector(selected[name]["reserve"]).sum() - whole_reserves.sum())
        risks[name] = risk

    segment_rows = [{"segment": name, **_columns(risk, TOTAL_ENTRY)} for name, risk in risks.items()]
    total_rows = []
    if risks:
        correlations = {0.0, asked.correlation, 1.0}  # independent, as stated, and moving as one
        for correlation in correlations:
            total = total_risk(risks, market, correlation, asked.seed)
            is_stated = correlation == asked.correlation
            total_rows.append({"correlation": correlation, "stated": is_stated, **_columns(total, TOTAL_ENTRY)})
    return UncertaintyTables(
        by_segment=ReserveRisk.stack(segment_rows),
        by_origin=OriginRisk.stack(origin_rows),
        total=TotalRisk.stack(total_rows),
    )


def _reserves_by_origin(reserve_parts: pl.DataFrame) -> Vector:
    return vector(summed(reserve_parts, ["origin"], ["reserve"])["reserve"])


def _add_older_origins(risk: RiskEstimates, case_reserves: float) -> None:
    """The case reserves of origins outside the triangle shift the reserve and its range, and add no error."""
    if not case_reserves:
        return
    risk.notes.append("The case reserves of origins outside the triangle count as certain.")
    for figure in ("reserve", "p05", "p95", "p995", "mack_reserve", "mack_p05", "mack_p95"):
        if figure in risk.figures:
            risk.figures[figure] = risk.figures[figure] + case_reserves


def _columns(risk: RiskEstimates, entries: slice) -> dict[str, object]:
    """Some entries of each figure, as columns for `Table.stack`. A figure that is unknown is null."""
    columns: dict[str, object] = dict.fromkeys(FIGURES)
    for name, figure in risk.figures.items():
        columns[name] = nullable(figure[entries])
    columns["note"] = " ".join(risk.notes) or None
    return columns


def _origin_columns(risk: RiskEstimates) -> dict[str, object]:
    """Each origin has the segment's notes. An origin without a one-year capital also has the reason for that."""
    columns = _columns(risk, ORIGIN_ENTRIES)
    if "one_year_var" in risk.figures:
        lacks_capital = np.isnan(risk.figures["one_year_var"][ORIGIN_ENTRIES])
        reason = "An origin's one-year capital needs a positive reserve and an error of its own."
        with_reason = " ".join([*risk.notes, reason])
        columns["note"] = [with_reason if lacks else columns["note"] for lacks in lacks_capital]
    return columns
