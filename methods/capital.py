"""The standard formula on one undertaking at one date: the reference undertaking, or the insurer itself.

Start at `scr_of`. A "segment" is one of the valuation's own segments. An "SCR segment" is one of Annex II or Annex XIV,
or one of the two kinds of annuity.
"""

from dataclasses import dataclass, field

import numpy as np

from . import default, standard_formula
from .arrays import Index, Matrix, Vector, floats, ratio
from .standard_formula import Module, StandardFormula


@dataclass(frozen=True)
class Portfolio:
    """How the valuation's segments map to lines of business, SCR segments and regions."""

    allocation: Matrix  # a row for each line, with its share of each segment
    scr_segment: tuple[str, ...]  # of each line
    regions: Matrix  # a row for each segment, with its share in each region

    def by_line(self, by_segment: Vector) -> Vector:
        """Each line's part of the segments' amounts."""
        return np.asarray((self.allocation * by_segment).sum(axis=1))

    def shares(self, scr_segments: tuple[str, ...]) -> Matrix:
        """A row for each of the named SCR segments, with its share of each of the valuation's segments."""
        holds_line = np.equal.outer(np.array(scr_segments), np.array(self.scr_segment))
        return np.asarray(holds_line @ self.allocation)

    def volume(self, by_segment: Vector, module: Module) -> Matrix:
        """The segments' amounts by SCR segment and region. A volume is never negative."""
        by_scr_segment = self.shares(module.segments) * by_segment
        return np.maximum(0.0, by_scr_segment @ self.regions)


@dataclass(frozen=True)
class Volumes:
    """What underwriting risk is measured on, either gross or net of reinsurance. Vectors are by segment."""

    premium: Vector  # V_prem of Art. 116(3)
    reserve: Vector  # V_res of Art. 116(6)
    annuity_losses: Matrix  # a row each for the longevity, expense and revision shocks
    catastrophe: float = 0.0
    health_catastrophe: float = 0.0


@dataclass(frozen=True)
class Exposures:
    """The type 1 exposures to counterparty default. A vector has an entry for each counterparty."""

    recoverables: Vector  # with the corresponding debtors (Art. 192(2))
    probability_of_default: Vector
    collateral: Vector
    name: Index  # the single name that the counterparty counts under (Art. 190)
    loss_rate: Vector | float = 0.5  # Art. 192(2)
    risk_mitigation: Vector | float = np.nan  # NaN unless it is stated
    deposits: Vector | float = 0.0


@dataclass(frozen=True)
class Position:
    """Everything about an undertaking at one date that its SCR depends on."""

    gross: Volumes
    net: Volumes
    expected_profit: Vector  # by segment, the gross profit that is lost if the policies end (Art. 118)
    exposures: Exposures
    type_2_charge: float
    market: float
    operational_on_premiums: float
    operational_on_provisions: float
    other_life: float = 0.0  # life underwriting risk beside the annuities'
    net_expected_profit: Vector | None = None  # that profit net of reinsurance, if it differs


@dataclass(frozen=True)
class Underwriting:
    """The three modules of underwriting risk."""

    non_life: float
    health: float
    life: float
    premium_and_reserve: tuple[float, float] = field(repr=False)  # of non-life and of health


@dataclass(frozen=True)
class Charges(Underwriting):
    """Every module of the SCR."""

    type_1: float
    default: float
    market: float
    basic: float
    operational: float

    @property
    def scr(self) -> float:
        """With no adjustment for loss-absorbing capacity, such as that of deferred taxes (Art. 38(1)(k))."""
        return self.basic + self.operational


def scr_of(position: Position, portfolio: Portfolio, formula: StandardFormula) -> Charges:
    """The SCR and its modules. Underwriting risk is net of reinsurance, and the reinsurers bring default risk."""
    gross = underwriting(position.gross, position.expected_profit, portfolio, formula)
    net_profit = position.expected_profit if position.net_expected_profit is None else position.net_expected_profit
    net = underwriting(position.net, net_profit, portfolio, formula)

    # Art. 107(2): the risk-mitigating effect of all reinsurance is the fall that it brings in underwriting risk.
    total_mitigation = max(0.0, _combined_underwriting(gross, formula) - _combined_underwriting(net, formula))
    type_1 = _type_1_charge(position.exposures, total_mitigation, formula.counterparty_default)
    default_risk = default.default_charge(type_1, position.type_2_charge, formula.counterparty_default)

    life = net.life + position.other_life
    basic = standard_formula.basic_scr(
        formula, non_life=net.non_life, health=net.health, life=life, default=default_risk, market=position.market
    )
    operational = standard_formula.operational_charge(
        basic, position.operational_on_premiums, position.operational_on_provisions, formula.operational
    )
    return Charges(
        non_life=net.non_life,
        health=net.health,
        life=life,
        premium_and_reserve=net.premium_and_reserve,
        type_1=type_1,
        default=default_risk,
        market=position.market,
        basic=basic,
        operational=operational,
    )


def underwriting(
    volumes: Volumes, expected_profit: Vector, portfolio: Portfolio, formula: StandardFormula
) -> Underwriting:
    """The non-life (Art. 114), health (Art. 144) and life (Art. 136) modules."""
    non_life_premium_and_reserve = _premium_and_reserve_charge(volumes, portfolio, formula.non_life)
    non_life = standard_formula.underwriting_charge(
        non_life_premium_and_reserve,
        formula.non_life,
        catastrophe=volumes.catastrophe,
        lapse=_lapse_charge(expected_profit, portfolio, formula.non_life),
    )

    health_premium_and_reserve = _premium_and_reserve_charge(volumes, portfolio, formula.health)
    health_like_non_life = standard_formula.underwriting_charge(
        health_premium_and_reserve, formula.health, lapse=_lapse_charge(expected_profit, portfolio, formula.health)
    )
    health_annuity_shares, life_annuity_shares = portfolio.shares(standard_formula.ANNUITY_SEGMENTS)
    health_like_life = _annuity_charge(volumes, health_annuity_shares, formula)
    health = standard_formula.combine(
        [health_like_non_life, health_like_life, volumes.health_catastrophe], formula.health_correlation
    )

    return Underwriting(
        non_life=non_life,
        health=health,
        life=_annuity_charge(volumes, life_annuity_shares, formula),
        premium_and_reserve=(non_life_premium_and_reserve, health_premium_and_reserve),
    )


def _premium_and_reserve_charge(volumes: Volumes, portfolio: Portfolio, module: Module) -> float:
    premium = portfolio.volume(volumes.premium, module)
    reserve = portfolio.volume(volumes.reserve, module)
    return standard_formula.premium_and_reserve_charge(premium, reserve, module)


def _lapse_charge(expected_profit: Vector, portfolio: Portfolio, module: Module) -> float:
    profit_in_module = float((portfolio.shares(module.segments) @ expected_profit).sum())
    return standard_formula.lapse_charge(profit_in_module, module.lapse_rate)


def _annuity_charge(volumes: Volumes, share_of_segments: Vector, formula: StandardFormula) -> float:
    """Longevity, expense and revision risk combined (Art. 136, and Art. 151 for health)."""
    loss_by_shock = np.maximum(0.0, volumes.annuity_losses @ share_of_segments)
    return standard_formula.combine(loss_by_shock, formula.annuity_correlation)


def _combined_underwriting(modules: Underwriting, formula: StandardFormula) -> float:
    return standard_formula.basic_scr(formula, non_life=modules.non_life, health=modules.health, life=modules.life)


def risk_mitigation_by_counterparty(exposures: Exposures, total_mitigation: float) -> Vector:
    """Each reinsurer's risk-mitigating effect: RM_all x Recoverables_i / Recoverables_all (Art. 107(1)).

    A counterparty whose effect is stated keeps the stated amount, and takes no share of the total.
    """
    is_stated = ~np.isnan(exposures.risk_mitigation)
    recoverables = np.where(is_stated, 0.0, exposures.recoverables)
    share_of_total = total_mitigation * ratio(recoverables, recoverables.sum())
    return np.where(is_stated, exposures.risk_mitigation, share_of_total)


def _type_1_charge(exposures: Exposures, total_mitigation: float, rule: default.DefaultChargeRule) -> float:
    """The charge of Art. 200, on each single name's loss-given-default (Art. 192). A deposit is lost in full."""
    mitigation = risk_mitigation_by_counterparty(exposures, total_mitigation)
    reinsurance_loss = default.reinsurer_exposure(
        exposures.recoverables, mitigation, exposures.loss_rate, exposures.collateral, rule
    )
    loss_given_default = reinsurance_loss + exposures.deposits
    loss_by_name, probability_by_name = default.by_single_name(
        loss_given_default, exposures.probability_of_default, exposures.name
    )
    return default.type_1_charge(loss_by_name, probability_by_name, rule)


def stand_alone(volumes: Volumes, portfolio: Portfolio, formula: StandardFormula) -> Vector:
    """Each line's own charge for premium and reserve risk, or for its annuities, with no diversification.

    These charges measure the lines' contributions to the SCR, by which the risk margin is allocated (Art. 37(3)).
    """
    premium_sigma, reserve_sigma = _sigmas_by_line(portfolio, formula)
    premium = np.maximum(0.0, portfolio.by_line(volumes.premium))
    reserve = np.maximum(0.0, portfolio.by_line(volumes.reserve))
    deviation = standard_formula.standard_deviation(premium_sigma * premium, reserve_sigma * reserve)
    premium_and_reserve_charge = 3 * deviation  # Art. 115

    # A row for each line and a column for each shock. Each row is combined as in `standard_formula.combine`.
    annuity_losses = np.maximum(0.0, portfolio.allocation @ volumes.annuity_losses.T)
    annuity_charge = np.sqrt(((annuity_losses @ formula.annuity_correlation) * annuity_losses).sum(axis=1))
    return floats(premium_and_reserve_charge + annuity_charge)


def _sigmas_by_line(portfolio: Portfolio, formula: StandardFormula) -> tuple[Vector, Vector]:
    """The premium sigma and the reserve sigma of each line's SCR segment. Annuities have neither risk."""
    premium_sigma = dict.fromkeys(standard_formula.ANNUITY_SEGMENTS, 0.0)
    reserve_sigma = dict.fromkeys(standard_formula.ANNUITY_SEGMENTS, 0.0)
    for module in (formula.non_life, formula.health):
        premium_sigma.update(zip(module.segments, module.premium_sigma, strict=True))
        reserve_sigma.update(zip(module.segments, module.reserve_sigma, strict=True))
    return (
        floats([premium_sigma[name] for name in portfolio.scr_segment]),
        floats([reserve_sigma[name] for name in portfolio.scr_segment]),
    )
