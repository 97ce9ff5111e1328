"""The step that projects SCR(t), the capital on which the risk margin is charged (Art. 37(1) and 38).

`methods/run_off.py` gives the reference undertaking's position in each year, and `methods/capital.py` applies the
standard formula to that position.
"""

from dataclasses import dataclass

import polars as pl

from ...methods import run_off
from ...methods.capital import Portfolio, scr_of, stand_alone
from ...methods.standard_formula import StandardFormula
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
    PremiumProvision,
    PremiumToEarn,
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
from .scr_inputs import ScrInputs, calibrated_formula


@dataclass(frozen=True)
class ScrProjectionTables:
    scr: Frame[ScrProjection]
    stand_alone: Frame[StandAloneCharges]
    notices: Frame[Notices]


@step
def scr_projection(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    earning: Frame[PremiumToEarn],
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
    inputs = ScrInputs(
        gross_flows=pl.concat([claims, premium]),
        earning=earning,
        unexpired_cover=cover,
        recoverables=recoverables,
        ceded_earning=ceded_earning,
        ceded_premium=ceded_premium,
        past_premium=past,
        annuity_risks=annuities,
        market=Market(rates, currencies),
        segments=segments,
        counterparties=counterparties,
        default_method=default_keys.method,
        capital=capital,
    )
    formula = calibrated_formula(valuation, segments, treaties, capital)
    book = inputs.book(formula, with_past_premium=capital.last_year_premium)
    years = run_off.run_off(book, formula)

    return ScrProjectionTables(
        scr=_scr_by_year(years, book.portfolio, formula),
        stand_alone=StandAloneCharges.stack(
            {
                "line": inputs.lines.numbers,
                "year": number,
                "charge": stand_alone(year.position.net, book.portfolio, formula),
            }
            for number, year in enumerate(years)
        ),
        notices=_catastrophe_notices(book, formula, capital),
    )


def _scr_by_year(years: list[run_off.Year], portfolio: Portfolio, formula: StandardFormula) -> Frame[ScrProjection]:
    """Each year's SCR in full, and as the simplification by module gives it. Both start from the same SCR(0)."""
    charges_by_year = [scr_of(year.position, portfolio, formula) for year in years]
    rows = []
    for number, (year, charges) in enumerate(zip(years, charges_by_year, strict=True)):
        if number == 0:
            simplified_scr = charges.scr
        else:
            simplified_scr = run_off.by_module(
                year, start=years[0], at_start=charges_by_year[0], portfolio=portfolio, formula=formula
            )
        rows.append(
            {
                "year": number,
                "non_life": charges.non_life,
                "health": charges.health,
                "life": charges.life,
                "default": charges.default,
                "market": charges.market,
                "operational": charges.operational,
                "scr": charges.scr,
                "by_module": simplified_scr,
                "net_best_estimate": year.net_best_estimate,
            }
        )
    return ScrProjection.stack(rows)


def _catastrophe_notices(book: run_off.Book, formula: StandardFormula, capital: CapitalKeys) -> Frame[Notices]:
    """Catastrophe risk arises only on unexpired cover, so the charge and the cover should come together."""
    notices = NoticeLog()
    has_non_life_cover, has_health_cover = book.unexpired(0, formula) > 0
    has_non_life_charge, has_health_charge = book.catastrophe.max(axis=1) > 0
    if has_non_life_cover and capital.catastrophe is None:
        notices.add("There is unexpired cover but no capital.catastrophe, so the risk margin omits catastrophe risk.")
    if has_non_life_charge and not has_non_life_cover:
        notices.add("capital.catastrophe has no effect, since there is no unexpired non-life cover.")
    if has_health_charge and not has_health_cover:
        notices.add("capital.health_catastrophe has no effect, since there is no unexpired health cover.")
    return notices.table()
