from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ..methods import run_off
from ..methods.arrays import floats
from ..methods.default import type_2_charge
from ..params import rules
from ..params.reinsurance import Counterparty, DefaultKeys, Treaty
from ..params.segments import LineKeys
from ..params.valuation import CapitalKeys, StandardFormulaKeys
from ..schemas.cash_flows import (
    CededEarning,
    ClaimsProvision,
    Earning,
    PremiumProvision,
    Recoverables,
    SpotRates,
    UnexpiredCover,
)
from ..schemas.provisions import ScrProjection, StandAloneCharges
from ..schemas.record import Notebook, Notices
from ..schemas.table import Frame
from ._frames import basic_curve, numbered, summed, vector
from ._lines import Lines
from .counterparty_adjustment import credit_of
from .step import step

MODULES = ("non_life", "health", "default", "operational", "scr")


@dataclass(frozen=True)
class ScrProjected:
    scr: Frame[ScrProjection]
    stand_alone: Frame[StandAloneCharges]
    notices: Frame[Notices]


@step
def scr_projection(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    earning: Frame[Earning],
    cover: Frame[UnexpiredCover],
    recoverables: Frame[Recoverables],
    ceded_earning: Frame[CededEarning],
    rates: Frame[SpotRates],
    valuation: StandardFormulaKeys,
    segments: dict[str, LineKeys],
    treaties: list[Treaty],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
    capital: CapitalKeys,
) -> ScrProjected:
    """Recomputes the reference undertaking's SCR for each year of the run-off (Art. 38)."""
    names, lines = list(segments), Lines(segments)
    catastrophe, ceded = capital.catastrophe, _by_time(recoverables, "counterparty")
    book = run_off.Book(
        allocation=lines.weights,
        scr_segment=tuple(rules.lines()[line].scr_segment for line in lines.numbers),
        gross=_flows(_by_time(pl.concat([claims, premium])), names),
        earning=_earning(earning, names),
        expected_profit=vector(cover["epifp_basic"])[np.argsort(numbered(cover["segment"], names))],
        reinsurance=run_off.Reinsurance(
            _flows(ceded, names),
            numbered(ceded["counterparty"], list(counterparties)),
            credit_of(counterparties),
            _earning(ceded_earning, names),
            default_keys.method,
        ),
        type_2_charge=type_2_charge(capital.receivables.overdue, capital.receivables.other),
        gross_catastrophe=catastrophe.gross if catastrophe else 0.0,
        net_catastrophe=catastrophe.net if catastrophe else 0.0,
    )
    formula = rules.standard_formula(
        valuation.date, valuation.regime, _with_non_proportional_cover(treaties, segments, valuation.date)
    )
    years = run_off.project_scr(book, formula, basic_curve(rates))

    notices = Notebook()
    exposed = book.by_scr_segment(book.premium_earned(after=0), formula.non_life).sum() > 0
    if exposed and catastrophe is None:
        notices.add("There is unexpired cover but no capital.catastrophe, so the risk margin omits catastrophe risk.")
    if catastrophe and catastrophe.gross and not exposed:
        notices.add("capital.catastrophe has no effect, since there is no unexpired non-life cover.")
    return ScrProjected(
        ScrProjection.stack(
            [
                {
                    "year": np.arange(len(years)),
                    **{name: [getattr(year, name) for year in years] for name in MODULES},
                }
            ]
        ),
        StandAloneCharges.stack(
            {"line": lines.numbers, "year": t, "charge": year.stand_alone} for t, year in enumerate(years)
        ),
        notices.table(),
    )


def _by_time(flows: pl.DataFrame, *also: str) -> pl.DataFrame:
    return summed(flows, [*also, "segment", "incurred_by", "time"], ["undiscounted"])


def _flows(flows: pl.DataFrame, segments: Sequence[str]) -> run_off.Flows:
    return run_off.Flows(
        numbered(flows["segment"], segments),
        vector(flows["time"]),
        vector(flows["undiscounted"]),
        vector(flows["incurred_by"].fill_null(np.inf)),
    )


def _earning(earning: pl.DataFrame, segments: Sequence[str]) -> run_off.Flows:
    return run_off.Flows(
        numbered(earning["segment"], segments), vector(earning["ends"]), vector(earning["premium"]), floats([])
    )


def _with_non_proportional_cover(treaties: Sequence[Treaty], segments: Mapping[str, LineKeys], day: date) -> set[str]:
    """The SCR segments for which such a treaty is in place beyond the valuation date (Art. 117(3))."""
    in_place = [it for it in treaties if (it.type == "excess_of_loss" or it.non_proportional) and it.last_day > day]
    return {
        rules.lines()[line].scr_segment
        for name, keys in segments.items()
        for line in keys.allocation
        if any(treaty.covers(name) for treaty in in_place)
    }
