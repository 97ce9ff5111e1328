from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods import run_off
from ...methods.capital import scr_of, stand_alone
from ...params.capital import CapitalKeys
from ...params.reinsurance import Counterparty, DefaultKeys, Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas.annuities import AnnuityRisks
from ...schemas.cash_flows import (
    CededEarning,
    CededPremium,
    ClaimsProvision,
    Currencies,
    Earning,
    PremiumProvision,
    Recoverables,
    SpotRates,
    UnexpiredCover,
)
from ...schemas.provisions import ScrProjection, StandAloneCharges
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import PastPremium
from ..shared.market import Market
from ..step import step
from .scr_inputs import ScrInputs

MODULES = ("non_life", "health", "life", "default", "market", "operational", "scr")


@dataclass(frozen=True)
class ScrProjectionTables:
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
    ceded_premium: Frame[CededPremium],
    past: Frame[PastPremium] | None,
    annuities: Frame[AnnuityRisks] | None,
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    valuation: StandardFormulaKeys,
    segments: dict[str, ScrKeys],
    treaties: list[Treaty],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
    capital: CapitalKeys,
) -> ScrProjectionTables:
    """Recomputes the reference undertaking's SCR for each year of the run-off (Art. 38)."""
    tables = (pl.concat([claims, premium]), earning, cover, recoverables, ceded_earning, ceded_premium, past, annuities)
    valued = ScrInputs(*tables, Market(rates, currencies), segments, counterparties, default_keys.method, capital)
    book, formula = valued.book(), valued.formula(valuation, treaties)
    years = run_off.run_off(book, formula)
    charges = [scr_of(year.position, book.portfolio, formula) for year in years]
    simplified = [run_off.by_module(year, years[0], charges[0], book.portfolio, formula) for year in years[1:]]
    projection = {
        "year": np.arange(len(years)),
        **{name: [getattr(year, name) for year in charges] for name in MODULES},
        "by_module": [it.scr for it in charges[:1]] + simplified,
        "net_best_estimate": [year.net_best_estimate for year in years],
    }
    notices, exposed = NoticeLog(), book.unexpired(0, formula) > 0
    if exposed[0] and capital.catastrophe is None:
        notices.add("There is unexpired cover but no capital.catastrophe, so the risk margin omits catastrophe risk.")
    for key, kind, idle in zip(
        ("catastrophe", "health_catastrophe"),
        ("non-life", "health"),
        ~exposed & book.catastrophe.any(axis=1),
        strict=True,
    ):
        if idle:
            notices.add(f"capital.{key} has no effect, since there is no unexpired {kind} cover.")
    return ScrProjectionTables(
        ScrProjection.stack([projection]),
        StandAloneCharges.stack(
            {"line": valued.lines.numbers, "year": t, "charge": stand_alone(year.position.net, book.portfolio, formula)}
            for t, year in enumerate(years)
        ),
        notices.table(),
    )
