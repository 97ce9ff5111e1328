"""The step that computes the insurer's own SCR by the standard formula.

It starts from the reference undertaking's position at the valuation date. Unlike the reference undertaking, the insurer
goes on writing business, and has its own market risk, other counterparties and intangible assets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods import run_off, standard_formula
from ...methods.arrays import Vector, floats
from ...methods.capital import Exposures, Portfolio, Position, scr_of
from ...methods.standard_formula import LossRates, StandardFormula
from ...params import rules
from ...params.capital import CapitalKeys
from ...params.capital_models import OtherExposure, OwnScrKeys
from ...params.counterparties import Counterparty, DefaultKeys
from ...params.reinsurance import Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas import cash_flows as flows
from ...schemas.annuities import AnnuityRisks
from ...schemas.capital import OwnScr
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import PastPremium
from ..provisions.scr_inputs import PREMIUM_ROUNDING, ScrInputs, calibrated_formula
from ..shared.market import Market
from ..step import step_with

SHARE_ROUNDING = 0.005  # a difference in a share up to this gets no notice


@dataclass(frozen=True)
class OwnScrTables:
    scr: Frame[OwnScr]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.scr)
def own_scr(
    claims: Frame[flows.ClaimsProvision],
    premium: Frame[flows.PremiumProvision],
    earning: Frame[flows.PremiumToEarn],
    cover: Frame[flows.UnexpiredCover],
    recoverables: Frame[flows.Recoverables],
    ceded_earning: Frame[flows.CededEarning],
    ceded_premium: Frame[flows.CededPremium],
    past: Frame[PastPremium] | None,
    annuities: Frame[AnnuityRisks] | None,
    rates: Frame[flows.SpotRates],
    currencies: Frame[flows.Currencies],
    valuation: StandardFormulaKeys,
    segments: dict[str, ScrKeys],
    treaties: list[Treaty],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
    capital: CapitalKeys,
    keys: OwnScrKeys,
    ceded_cover: Frame[flows.CededCover] | None = None,
) -> OwnScrTables:
    """Works out the insurer's own SCR by the standard formula, with next year's premium (Directive Art. 103).

    It gives the SCR and each of its modules.
    """
    # The insurer's own provisions include any volatility adjustment, so the adjusted curve takes the basic one's place.
    market = Market(rates.with_columns(basic_rate="rate"), currencies)
    inputs = ScrInputs(
        gross_flows=pl.concat([claims, premium]),
        earning=earning,
        unexpired_cover=cover,
        recoverables=recoverables,
        ceded_earning=ceded_earning,
        ceded_premium=ceded_premium,
        ceded_cover=flows.CededCover.or_empty(ceded_cover),
        past_premium=past,
        annuity_risks=annuities,
        market=market,
        segments=segments,
        counterparties=counterparties,
        default_method=default_keys.method,
        capital=capital,
    )
    formula = calibrated_formula(valuation, segments, treaties, capital)
    book = inputs.book(formula, with_past_premium=False)

    notices = NoticeLog()
    position = _own_position(inputs, book, formula, keys, notices)
    parts = _parts_of_scr(position, book.portfolio, formula, keys)
    if capital.catastrophe is None:
        notices.add("no_catastrophe_risk", "The own SCR has no catastrophe risk. Give it as capital.catastrophe.")
    writes_health = book.portfolio.shares(formula.health.segments).any()
    if writes_health and capital.health_catastrophe is None:
        notices.add(
            "no_health_catastrophe_risk",
            "The own SCR has no health catastrophe risk. Give it as capital.health_catastrophe.",
        )
    return OwnScrTables(
        scr=OwnScr.stack([{"part": list(parts), "amount": floats(list(parts.values()))}]),
        notices=notices.table(),
    )


@dataclass(frozen=True)
class _EarnedPremiums:
    """The gross earned premiums of each segment, in the terms of Art. 116(3) and Art. 204(3)."""

    year_before: Vector  # pEarn
    last_year: Vector  # P_last, and Earn
    next_year: Vector  # P
    future_later: Vector  # FP_future


def _earned_premiums(inputs: ScrInputs, book: run_off.Book, notices: NoticeLog) -> _EarnedPremiums:
    """Last year's premium must be known. It stands in for the year before and for next year where those are not."""
    last_year = inputs.required_premium("last_year", needed_by="scr")

    def or_last_year(premium: Vector, key: str) -> Vector:
        is_unknown = np.isnan(premium)
        if is_unknown.any():
            names = some(inputs.segments_where(is_unknown), 3)
            notices.add(
                "own_scr_premium",
                f"The own SCR takes last year's premium in place of earned_premium.{key}, which is unknown for "
                f"{names}.",
            )
        return np.where(is_unknown, last_year, premium)

    stated_next_year = inputs.earned_premium("next_year")
    next_year = or_last_year(stated_next_year, "next_year")
    year_before = or_last_year(inputs.earned_premium("year_before"), "year_before")

    # Next year's premium is at least what the policies in force will earn.
    from_policies_in_force = book.premium_earned(after=0, until=1)
    stated_too_low = inputs.segments_where(stated_next_year < from_policies_in_force - PREMIUM_ROUNDING)
    if stated_too_low:
        notices.add(
            "own_scr_premium_raised",
            f"The own SCR raises earned_premium.next_year of {some(stated_too_low, 3)} to what its policies will earn.",
        )
    return _EarnedPremiums(
        year_before=year_before,
        last_year=last_year,
        next_year=np.maximum(next_year, from_policies_in_force),
        future_later=np.nan_to_num(inputs.earned_premium("later")),
    )


def _gross_premium_volume(premiums: _EarnedPremiums, book: run_off.Book) -> Vector:
    """Art. 116(3) without reinsurance, from which the reinsurers' risk-mitigating effect is measured."""
    return standard_formula.premium_volume(
        last_year=premiums.last_year,
        next_year=premiums.next_year,
        existing_later=book.premium_earned(after=1),
        future_later=premiums.future_later,
    )


def _net_premium_volume(premiums: _EarnedPremiums, book: run_off.Book, inputs: ScrInputs, notices: NoticeLog) -> Vector:
    """Art. 116(3) on premiums net of reinsurance (Art. 116(5))."""
    retained_last_year = inputs.retained_last_year()
    retained_next_year = inputs.retained_next_year()
    less_reinsured = inputs.segments_where(retained_next_year > retained_last_year + SHARE_ROUNDING)
    if less_reinsured:
        notices.add(
            "own_scr_less_reinsurance",
            f"The own SCR has less reinsurance of {some(less_reinsured, 3)} in the next year than in the last. Check "
            "that every treaty is listed.",
        )
    return standard_formula.premium_volume(
        last_year=premiums.last_year * retained_last_year,
        next_year=premiums.next_year * retained_next_year,
        existing_later=book.premium_earned(after=1, net=True),
        future_later=premiums.future_later * retained_next_year,
    )


def _own_position(
    inputs: ScrInputs, book: run_off.Book, formula: StandardFormula, keys: OwnScrKeys, notices: NoticeLog
) -> Position:
    """The reference undertaking's position today, changed to that of a going concern."""
    premiums = _earned_premiums(inputs, book, notices)
    reference = run_off.year_of(book, 0, formula).position

    # New business is exposed to catastrophes, so the stated charges count even where no cover is unexpired.
    (gross_catastrophe, net_catastrophe), (gross_health_catastrophe, net_health_catastrophe) = book.catastrophe
    gross = replace(
        reference.gross,
        premium=_gross_premium_volume(premiums, book),
        catastrophe=gross_catastrophe,
        health_catastrophe=gross_health_catastrophe,
    )
    net = replace(
        reference.net,
        premium=_net_premium_volume(premiums, book, inputs, notices),
        catastrophe=net_catastrophe,
        health_catastrophe=net_health_catastrophe,
    )
    return replace(
        reference,
        gross=gross,
        net=net,
        exposures=_all_exposures(reference.exposures, inputs.counterparties, keys.exposures, formula.loss_rates),
        market=keys.market or 0.0,
        other_life=keys.life,
        operational_on_premiums=standard_formula.operational_risk_on_premiums(
            premiums.last_year.sum(), premiums.year_before.sum(), formula.operational
        ),
    )


def _all_exposures(
    reinsurers: Exposures,
    counterparties: Mapping[str, Counterparty],
    others: list[OtherExposure],
    loss_rates: LossRates,
) -> Exposures:
    """The type 1 exposures to the valuation's reinsurers, followed by those that `scr.exposures` lists."""

    def joined(of_reinsurers: Vector | float, of_others: list[float]) -> Vector:
        return np.append(np.broadcast_to(of_reinsurers, len(counterparties)), of_others)

    # Art. 190: the members of a group count as a single name.
    single_names = [counterparty.group or name for name, counterparty in counterparties.items()]
    single_names += [other.group or other.name for other in others]
    _, number_of_name = np.unique(single_names, return_inverse=True)

    other_loss_rates = [loss_rates.assets_pledged if other.assets_pledged else loss_rates.usual for other in others]
    other_probabilities = [other.yearly_defaults[0] for other in others]
    owed_by_others = [other.recoverables + other.debtors for other in others]  # Art. 192(2)
    return Exposures(
        recoverables=joined(reinsurers.recoverables, owed_by_others),
        probability_of_default=joined(reinsurers.probability_of_default, other_probabilities),
        collateral=joined(reinsurers.collateral, [other.collateral for other in others]),
        name=number_of_name,
        loss_rate=joined(reinsurers.loss_rate, other_loss_rates),
        risk_mitigation=joined(reinsurers.risk_mitigation, [other.risk_mitigation for other in others]),
        deposits=joined(reinsurers.deposits, [other.deposits for other in others]),
    )


def _parts_of_scr(
    position: Position, portfolio: Portfolio, formula: StandardFormula, keys: OwnScrKeys
) -> dict[str, float]:
    """The rows of the table: each module, and then the SCR."""
    charges = scr_of(position, portfolio, formula)

    # Art. 87: intangible asset risk is added to the basic SCR. That raises the cap on operational risk too.
    intangible = standard_formula.intangible_asset_charge(keys.intangibles, rules.intangible_asset_factor())
    basic = charges.basic + intangible
    operational = standard_formula.operational_charge(
        basic, position.operational_on_premiums, position.operational_on_provisions, formula.operational
    )
    if keys.loss_absorption > basic + operational:
        raise InputError(
            f"scr.loss_absorption: it is above the {basic + operational:,.0f} that there is to absorb. Lower it."
        )

    # Without the insurer's market risk the total is not a whole SCR, and its name says so.
    name_of_total = "without_market_risk" if keys.market is None else "scr"
    non_life_premium_and_reserve, health_premium_and_reserve = charges.premium_and_reserve
    return {
        "non_life_premium_and_reserve": non_life_premium_and_reserve,
        "health_premium_and_reserve": health_premium_and_reserve,
        "non_life": charges.non_life,
        "health": charges.health,
        "life": charges.life,
        "market": charges.market,
        "type_1": charges.type_1,
        "type_2": position.type_2_charge,
        "default": charges.default,
        "basic": basic,
        "operational_on_premiums": position.operational_on_premiums,
        "operational_on_provisions": position.operational_on_provisions,
        "operational": operational,
        name_of_total: standard_formula.adjusted_scr(basic, operational, keys.loss_absorption, keys.add_on),
    }
