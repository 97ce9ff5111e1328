"""The step that projects SCR(t), the capital on which the risk margin is charged (Art. 37(1) and 38).

`methods/run_off.py` gives the reference undertaking's position in each year, and `methods/capital.py` applies the
standard formula to that position.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import some
from ...methods import run_off
from ...methods.capital import Portfolio, scr_of, stand_alone
from ...methods.standard_formula import StandardFormula
from ...params.capital import CapitalKeys
from ...params.counterparties import Counterparty, DefaultKeys
from ...params.reinsurance import Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas.annuities import AnnuityRisks
from ...schemas.cash_flows import (
    CededCover,
    CededEarning,
    CededPremium,
    ClaimsProvision,
    Currencies,
    PremiumProvision,
    PremiumReceivable,
    PremiumToEarn,
    Recoverables,
    SpotRates,
    UnexpiredCover,
)
from ...schemas.provisions import LapseRisk, ScrProjection, StandAloneCharges
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import PastPremium
from ..shared.frames import vector
from ..shared.market import Market
from ..step import step
from .scr_inputs import PREMIUM_ROUNDING, ScrInputs, calibrated_formula


@dataclass(frozen=True)
class ScrProjectionTables:
    scr: Frame[ScrProjection]
    stand_alone: Frame[StandAloneCharges]
    notices: Frame[Notices]
    lapse: Frame[LapseRisk]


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
    ceded_cover: Frame[CededCover] | None = None,
    receivable: Frame[PremiumReceivable] | None = None,
) -> ScrProjectionTables:
    """Recomputes the reference undertaking's SCR for each year of the run-off (Art. 38).

    It gives that SCR by year and by module, and each segment's charge for lapse risk.
    """
    inputs = ScrInputs(
        gross_flows=pl.concat([claims, premium]),
        earning=earning,
        unexpired_cover=cover,
        recoverables=recoverables,
        ceded_earning=ceded_earning,
        ceded_premium=ceded_premium,
        ceded_cover=CededCover.or_empty(ceded_cover),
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

    notices = NoticeLog()
    _notice_catastrophe(book, formula, capital, notices)
    _notice_unknown_premium(inputs, notices)
    _notice_receivable(PremiumReceivable.or_empty(receivable), inputs, notices)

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
        notices=notices.table(),
        lapse=_lapse_by_segment(inputs, book.portfolio, formula),
    )


def _lapse_by_segment(inputs: ScrInputs, portfolio: Portfolio, formula: StandardFormula) -> Frame[LapseRisk]:
    modules = (formula.non_life, formula.health)
    lapse_rate = sum(module.lapse_rate * portfolio.shares(module.segments).sum(axis=0) for module in modules)
    losses = inputs.lapse
    return LapseRisk.stack(
        [{"segment": list(inputs.segments), "gross": lapse_rate * losses.gross, "net": lapse_rate * losses.net}]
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


def _notice_catastrophe(book: run_off.Book, formula: StandardFormula, capital: CapitalKeys, notices: NoticeLog) -> None:
    """Catastrophe risk arises only on unexpired cover, so the charge and the cover should come together."""
    has_non_life_cover, has_health_cover = book.unexpired(0, formula) > 0
    has_non_life_charge, has_health_charge = book.catastrophe.max(axis=1) > 0
    if has_non_life_cover and capital.catastrophe is None:
        notices.add(
            "no_catastrophe_risk",
            "There is unexpired cover but no capital.catastrophe, so the SCR behind the risk margin's cost-of-capital "
            "methods omits catastrophe risk.",
        )
    if has_health_cover and capital.health_catastrophe is None:
        notices.add(
            "no_health_catastrophe_risk",
            "There is unexpired health cover but no capital.health_catastrophe, so the SCR behind the risk margin's "
            "cost-of-capital methods omits health catastrophe risk.",
        )
    if has_non_life_charge and not has_non_life_cover:
        notices.add("idle_setting", "capital.catastrophe has no effect, since there is no unexpired non-life cover.")
    if has_health_charge and not has_health_cover:
        notices.add(
            "idle_setting", "capital.health_catastrophe has no effect, since there is no unexpired health cover."
        )


def _notice_unknown_premium(inputs: ScrInputs, notices: NoticeLog) -> None:
    without_last_year = inputs.segments_where(np.isnan(inputs.earned_premium("last_year")))
    if without_last_year:
        notices.add(
            "operational_risk_premium",
            f"The premium earned in the last twelve months is unknown for {some(without_last_year, 3)}. So operational "
            "risk leaves it out, in the SCR on which a cost-of-capital risk margin rests. Give the premium of all "
            "those months by sources.premiums, sources.policies.complete_from or earned_premium.last_year.",
        )
    without_year_before = inputs.segments_where(np.isnan(inputs.earned_premium("year_before")))
    if without_year_before and inputs.capital.last_year_premium:
        notices.add(
            "operational_risk_premium",
            "In the SCR behind the risk margin's cost-of-capital methods, operational risk has no growth in premium "
            f"for {some(without_year_before, 3)}, since the premium of the year before last is unknown. Give "
            "earned_premium.year_before.",
        )


def _notice_receivable(receivable: pl.DataFrame, inputs: ScrInputs, notices: NoticeLog) -> None:
    """Premium that is already due is a type 2 exposure (Art. 189(3)), whose age only the user knows."""
    already_due = vector(inputs.market.converted(receivable, "receivable")["receivable"]).sum()
    stated = inputs.capital.receivables
    left_out = already_due - stated.overdue - stated.other
    if left_out > PREMIUM_ROUNDING:
        notices.add(
            "receivables_left_out",
            f"Default risk leaves out {left_out:,.2f} of premium that is already due, which is a type 2 exposure "
            "(Art. 189(3)). Give it in capital.receivables.",
        )
