"""The reference undertaking's SCR in each year of the run-off (Art. 38), by the standard formula."""

from dataclasses import dataclass

import numpy as np

from . import default, standard_formula
from .arrays import Index, Mask, Matrix, Vector, ratio, sum_by, years_begun
from .curve import Curve
from .standard_formula import Module, StandardFormula


@dataclass(frozen=True)
class Flows:
    """Expected cash flows, outflows and recoveries positive. Segments are numbered from 0."""

    segment: Index
    time: Vector
    amount: Vector
    incurred_by: Vector  # the time from which it is claims provision: 0 now, infinity for premium and the like

    def seen_from(self, year: int, curve: Curve) -> tuple[Vector, Mask]:
        """The value at `year` of each flow still to come, and whether it is claims provision by then."""
        to_come = years_begun(self.time) > year
        value = to_come * self.amount * curve.discount(self.time) / curve.discount(year)
        return value, self.incurred_by <= year


@dataclass(frozen=True)
class Reinsurance:
    flows: Flows
    counterparty: Index  # of each flow
    credit: default.Credit
    earning: Flows  # the premium that is ceded, as `Book.earning`
    method: str = "exact"


@dataclass(frozen=True)
class Book:
    """What the reference undertaking takes over."""

    allocation: Matrix  # each line's share of each segment
    scr_segment: tuple[str, ...]  # of each line
    gross: Flows
    earning: Flows  # premium by future period, at the time when that period ends
    expected_profit: Vector  # EPIFP of each segment
    reinsurance: Reinsurance
    gross_catastrophe: float = 0.0
    net_catastrophe: float = 0.0
    type_2_charge: float = 0.0  # on receivables, which are collected within the first year

    @property
    def segments(self) -> int:
        return int(self.allocation.shape[1])

    def by_line(self, by_segment: Vector) -> Vector:
        return np.asarray((self.allocation * by_segment).sum(axis=1))

    def by_scr_segment(self, by_segment: Vector, module: Module) -> Vector:
        belongs = np.equal.outer(np.array(module.segments), np.array(self.scr_segment))
        return np.asarray(belongs @ self.by_line(by_segment))

    def premium_earned(self, after: float, until: float = np.inf, ceded: bool = False) -> Vector:
        earning = self.reinsurance.earning if ceded else self.earning
        within = (earning.time > after) & (earning.time <= until)
        return sum_by(earning.segment, within * earning.amount, self.segments)


@dataclass(frozen=True)
class YearOfRunOff:
    non_life: float
    health: float
    default: float
    operational: float
    scr: float
    stand_alone: Vector  # each line's net premium and reserve charge, which shares out the margin


def project_scr(book: Book, formula: StandardFormula, curve: Curve) -> list[YearOfRunOff]:
    """The SCR at t = 0, 1, 2 ... while a non-zero flow remains after t."""
    years = max(years_begun(it.time[it.amount != 0]).max(initial=0) for it in (book.gross, book.reinsurance.flows))
    return [_scr_at(year, book, formula, curve) for year in range(years)]


def _scr_at(year: int, book: Book, formula: StandardFormula, curve: Curve) -> YearOfRunOff:
    value, incurred = book.gross.seen_from(year, curve)
    gross_reserve = sum_by(book.gross.segment, value * incurred, book.segments)
    gross_premium = book.premium_earned(after=year)
    recoverables = _recoverables_at(year, book, curve)
    net_reserve = gross_reserve - recoverables[:, :, 1].sum(axis=0)
    net_premium = gross_premium - book.premium_earned(after=year, ceded=True)

    gross = _underwriting(year, book, formula, gross_premium, gross_reserve, book.gross_catastrophe)
    non_life, health = _underwriting(year, book, formula, net_premium, net_reserve, book.net_catastrophe)

    relief = max(0.0, float(np.hypot(*gross) - np.hypot(non_life, health)))
    owed = np.maximum(0.0, recoverables.sum(axis=(1, 2)))
    credit = book.reinsurance.credit
    exposure = default.reinsurer_exposure(
        owed, relief * ratio(owed, owed.sum()), collateral=credit.collateral
    )  # Art. 107
    type_1 = default.type_1_charge(*default.by_single_name(exposure, credit.defaults(1, year)[:, 0], credit.name))
    default_risk = default.default_charge(type_1, book.type_2_charge * (year == 0))

    basic = standard_formula.basic_scr(formula, non_life=non_life, health=health, default=default_risk)
    operational = standard_formula.operational_charge(
        basic,
        standard_formula.operational_risk_on_premiums(float(book.premium_earned(year - 1, year).sum())),
        standard_formula.operational_risk_on_provisions(float(value.sum())),
    )
    stand_alone = _stand_alone(book, formula, net_premium, net_reserve)
    return YearOfRunOff(non_life, health, default_risk, operational, basic + operational, stand_alone)


def _recoverables_at(year: int, book: Book, curve: Curve) -> Vector:
    """After the default adjustment, by counterparty, segment and provision (premium 0, claims 1)."""
    cover = book.reinsurance
    value, incurred = cover.flows.seen_from(year, curve)
    shape = (len(cover.credit.collateral), book.segments, 2)
    group = (cover.counterparty * shape[1] + cover.flows.segment) * 2 + incurred
    to_come, counterparty = value != 0, np.arange(np.prod(shape)) // (shape[1] * 2)
    owed = default.Owed(
        value[to_come], cover.flows.amount[to_come], cover.flows.time[to_come] - year, group[to_come], counterparty
    )
    adjustment = default.ADJUSTMENTS[cover.method](owed, cover.credit, year)
    return (sum_by(group, value, len(counterparty)) + adjustment).reshape(shape)


def _underwriting(
    year: int, book: Book, formula: StandardFormula, premium: Vector, reserve: Vector, catastrophe: float
) -> tuple[float, float]:
    """The non-life and the health charge on these volumes."""

    def charge(module: Module, catastrophe: float) -> float:
        premium_and_reserve = standard_formula.premium_and_reserve_charge(
            np.maximum(0.0, book.by_scr_segment(premium, module)),
            np.maximum(0.0, book.by_scr_segment(reserve, module)),
            module,
        )
        profit = float(book.by_scr_segment(book.expected_profit, module).sum()) if year == 0 else 0.0
        lapse = standard_formula.lapse_charge(profit)
        return standard_formula.underwriting_charge(premium_and_reserve, module, catastrophe, lapse)

    now, at_start = (
        max(0.0, book.by_scr_segment(book.premium_earned(after=t), formula.non_life).sum()) for t in (year, 0)
    )
    return charge(formula.non_life, catastrophe * float(ratio(now, at_start))), charge(formula.health, 0.0)


def _stand_alone(book: Book, formula: StandardFormula, premium: Vector, reserve: Vector) -> Vector:
    modules = (formula.non_life, formula.health)
    names = [name for module in modules for name in module.segments]
    place = [names.index(name) for name in book.scr_segment]
    premium_sigma = np.concatenate([module.premium_sigma for module in modules])[place]
    reserve_sigma = np.concatenate([module.reserve_sigma for module in modules])[place]
    return 3 * standard_formula.standard_deviation(
        premium_sigma * np.maximum(0.0, book.by_line(premium)),
        reserve_sigma * np.maximum(0.0, book.by_line(reserve)),
    )
