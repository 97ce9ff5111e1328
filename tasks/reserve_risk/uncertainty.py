from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Vector, floats
from ...methods.bootstrap import Scenarios, correlated
from ...methods.other_models import together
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
from ..reserving.load_experience import Tables, experiences
from ..reserving.projection import Projection
from ..shared.frames import by_segment, nullable, summed, vector
from ..shared.market import Market
from ..step import step_with
from .by_segment import Risk, risk_of, summary

FIGURES = [name for name in models.Risk.__annotations__ if name != "note"]
QUANTILES = ("p05", "p95", "p995")


@dataclass(frozen=True)
class Uncertainty:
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
) -> Uncertainty:
    """How far each reserve may be out: by Mack, over one year, by the bootstrap, and as a calibrated range."""
    market, selected, risks = Market(rates, currencies), by_segment(reserves, segments), {}
    known, origin_blocks = Tables.of(triangles, parts, origins, reporting, within, premiums, index), []
    for name, experience in experiences(segments, calendar, known, NoticeLog()):
        keys, own = segments[name], selected[name].filter(pl.col("origin").is_in(experience.labels))
        whole, main = (
            vector(summed(it, ["origin"], ["reserve"])["reserve"]) for it in (own, own.filter(part="claims"))
        )
        basis, seed = Projection(experience.without_parts(), keys, keys), [asked.seed, crc32(name.encode())]
        risk = risks[name] = risk_of(
            basis, keys, whole, whole - main, asked, seed, market.curve(name), 1.0 if timing.timing == "end" else 0.5
        )
        origin_blocks.append({"segment": name, "origin": experience.labels, **_origin_columns(risk)})
        if (
            older := vector(selected[name]["reserve"]).sum() - whole.sum()
            if own.height < selected[name].height
            else 0.0
        ):
            risk.notes.append("The case reserves of origins outside the triangle count as certain.")
            for figure in risk.figures.keys() & {"reserve", *QUANTILES}:
                risk.figures[figure] = risk.figures[figure] + older
    totals = {it: _together(risks, market, it, asked.seed) for it in {0.0, asked.correlation, 1.0} if risks}
    return Uncertainty(
        ReserveRisk.stack({"segment": name, **_columns(it, slice(-1, None))} for name, it in risks.items()),
        OriginRisk.stack(origin_blocks),
        TotalRisk.stack(
            {"correlation": it, "stated": it == asked.correlation, **_columns(risk, slice(1))}
            for it, risk in totals.items()
        ),
    )


def _columns(risk: Risk, rows: slice) -> dict[str, Any]:
    figures = {name: nullable(risk.figures[name][rows]) if name in risk.figures else None for name in FIGURES}
    return {**figures, "note": " ".join(risk.notes) or None}


def _origin_columns(risk: Risk) -> dict[str, Any]:
    columns = _columns(risk, slice(-1))
    if "one_year_var" in risk.figures:
        why = " ".join([*risk.notes, "An origin's one-year capital needs a positive reserve and an error of its own."])
        columns["note"] = np.where(np.isnan(risk.figures["one_year_var"][:-1]), why, columns["note"])
    return columns


def _together(risks: Mapping[str, Risk], market: Market, correlation: float, seed: int) -> Risk:
    # A segment that has no claims yet adds nothing.
    risks = {name: it for name, it in risks.items() if len(it.modelled) > 1} or risks
    modelled = floats([it.modelled[-1] * market.exchange_rate[name] for name, it in risks.items()])

    def of(figure: str) -> Vector:
        return floats([it.figures.get(figure, [np.nan])[-1] * market.exchange_rate[name] for name, it in risks.items()])

    def combined(deviations: Vector) -> Vector:
        return floats([together(deviations, correlation)])

    reserve = of("reserve")
    total = Risk(
        {"reserve": reserve.sum(keepdims=True), **{it: combined(of(it)) for it in ("mack_se", "one_year_se")}},
        modelled.sum(keepdims=True),
    )
    total.figures |= {
        it: reserve.sum() + way * combined(of(it) - reserve) for it, way in zip(QUANTILES, (-1, 1, 1), strict=True)
    }
    simulated = [it.totals * market.exchange_rate[name] for name, it in risks.items() if it.totals is not None]
    if len(simulated) == len(risks):
        total.figures |= summary(
            Scenarios(*(correlated(it, correlation, seed)[None] for it in np.stack(simulated, axis=1)))
        )
    sigmas = floats([it.figures.get("one_year_sigma", [np.nan])[-1] for it in risks.values()])
    deviations = np.where(modelled > 0, sigmas * modelled, of("one_year_se"))
    total.add_capital(combined(deviations) / (modelled.sum() if modelled.sum() > 0 else np.nan))
    if noted := [name for name, it in risks.items() if it.notes]:
        total.notes.append(f"It shares the gaps and caveats of {some(noted, 3)}: see their notes in reserve_risk.")
    return total
