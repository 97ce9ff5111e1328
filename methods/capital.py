"""The standard formula on one undertaking at one date: the reference undertaking, or the insurer itself."""

from dataclasses import dataclass, field

import numpy as np

from . import default, standard_formula
from .arrays import Index, Matrix, Vector, floats, ratio
from .standard_formula import Module, StandardFormula


@dataclass(frozen=True)
class Portfolio:
    """Where the segments belong."""

    allocation: Matrix  # each line's share of each segment
    scr_segment: tuple[str, ...]  # of each line
    regions: Matrix  # each segment's share in each region

    def by_line(self, by_segment: Vector) -> Vector:
        return np.asarray((self.allocation * by_segment).sum(axis=1))

    def shares(self, scr_segments: tuple[str, ...]) -> Matrix:
        """A row for each of these, with its share of each segment."""
        return np.asarray(np.equal.outer(np.array(scr_segments), np.array(self.scr_segment)) @ self.allocation)

    def volume(self, by_segment: Vector, module: Module) -> Matrix:
        """By SCR segment and region."""
        return np.maximum(0.0, (self.shares(module.segments) * by_segment) @ self.regions)


@dataclass(frozen=True)
class Volumes:
    """Gross or net, by segment."""

    premium: Vector
    reserve: Vector
    annuity_losses: Matrix  # a row each for the longevity, expense and revision shocks
    catastrophe: float = 0.0
    health_catastrophe: float = 0.0


@dataclass(frozen=True)
class Exposures:
    """Of type 1: an entry for each counterparty."""

    recoverables: Vector
    probability_of_default: Vector
    collateral: Vector
    name: Index
    loss_rate: Vector | float = 0.5
    risk_mitigation: Vector | float = np.nan  # where it is stated
    deposits: Vector | float = 0.0


@dataclass(frozen=True)
class Position:
    gross: Volumes
    net: Volumes
    expected_profit: Vector  # in future premiums, by segment
    exposures: Exposures
    type_2_charge: float
    market: float
    operational_on_premiums: float
    operational_on_provisions: float
    other_life: float = 0.0


@dataclass(frozen=True)
class Underwriting:
    non_life: float
    health: float
    life: float
    premium_and_reserve: tuple[float, float] = field(repr=False)  # of non-life and of health


@dataclass(frozen=True)
class Charges(Underwriting):
    type_1: float
    default: float
    market: float
    basic: float
    operational: float

    @property
    def scr(self) -> float:
        return self.basic + self.operational


def underwriting(
    volumes: Volumes, expected_profit: Vector, portfolio: Portfolio, formula: StandardFormula
) -> Underwriting:
    charges, parts = [], []
    for module, catastrophe in ((formula.non_life, volumes.catastrophe), (formula.health, 0.0)):
        premium, reserve = (portfolio.volume(it, module) for it in (volumes.premium, volumes.reserve))
        parts.append(standard_formula.premium_and_reserve_charge(premium, reserve, module))
        lapse = standard_formula.lapse_charge(float((portfolio.shares(module.segments) @ expected_profit).sum()))
        charges.append(standard_formula.underwriting_charge(parts[-1], module, catastrophe, lapse))
    like_life, life = (
        standard_formula.combine(np.maximum(0.0, volumes.annuity_losses @ shares), formula.annuity_correlation)
        for shares in portfolio.shares(standard_formula.ANNUITY_SEGMENTS)
    )
    health = standard_formula.combine([charges[1], like_life, volumes.health_catastrophe], formula.health_correlation)
    return Underwriting(charges[0], health, life, (parts[0], parts[1]))


def scr_of(position: Position, portfolio: Portfolio, formula: StandardFormula) -> Charges:
    gross, net = (
        underwriting(it, position.expected_profit, portfolio, formula) for it in (position.gross, position.net)
    )
    without, with_cover = (
        standard_formula.basic_scr(formula, non_life=it.non_life, health=it.health, life=it.life) for it in (gross, net)
    )
    owed = position.exposures
    shares = owed.recoverables * np.isnan(owed.risk_mitigation)
    relief = max(0.0, without - with_cover) * ratio(shares, shares.sum())  # Art. 107
    relief = np.where(np.isnan(owed.risk_mitigation), relief, owed.risk_mitigation)
    at_risk = default.reinsurer_exposure(owed.recoverables, relief, owed.loss_rate, owed.collateral) + owed.deposits
    type_1 = default.type_1_charge(*default.by_single_name(at_risk, owed.probability_of_default, owed.name))
    default_risk, life = default.default_charge(type_1, position.type_2_charge), net.life + position.other_life
    basic = standard_formula.basic_scr(
        formula, non_life=net.non_life, health=net.health, life=life, default=default_risk, market=position.market
    )
    operational = standard_formula.operational_charge(
        basic, position.operational_on_premiums, position.operational_on_provisions
    )
    return Charges(
        net.non_life,
        net.health,
        life,
        net.premium_and_reserve,
        type_1,
        default_risk,
        position.market,
        basic,
        operational,
    )


def stand_alone(volumes: Volumes, portfolio: Portfolio, formula: StandardFormula) -> Vector:
    """Each line's own charge for premium and reserve risk, or for its annuities."""
    modules = (formula.non_life, formula.health)
    names = [*(name for module in modules for name in module.segments), *standard_formula.ANNUITY_SEGMENTS]
    place = [names.index(name) for name in portfolio.scr_segment]
    premium_sigma = np.concatenate([*(module.premium_sigma for module in modules), np.zeros(2)])[place]
    reserve_sigma = np.concatenate([*(module.reserve_sigma for module in modules), np.zeros(2)])[place]
    losses = np.maximum(0.0, portfolio.allocation @ volumes.annuity_losses.T)
    deviation = standard_formula.standard_deviation(
        premium_sigma * np.maximum(0.0, portfolio.by_line(volumes.premium)),
        reserve_sigma * np.maximum(0.0, portfolio.by_line(volumes.reserve)),
    )
    return floats(3 * deviation + np.sqrt(((losses @ formula.annuity_correlation) * losses).sum(axis=1)))
