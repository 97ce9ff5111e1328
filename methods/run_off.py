"""The reference undertaking in each year of the run-off (Art. 38)."""

from dataclasses import dataclass, replace

import numpy as np

from . import default, standard_formula
from .arrays import Index, Mask, Matrix, Vector, floats, ratio, sum_by, years_begun
from .capital import Charges, Exposures, Portfolio, Position, Volumes, underwriting
from .standard_formula import StandardFormula


@dataclass(frozen=True)
class Flows:
    """Expected cash flows, outflows and recoveries positive. Segments are numbered from 0."""

    segment: Index
    time: Vector
    amount: Vector
    value: Vector  # today, on the basic curve of its currency
    incurred_by: Vector  # the time from which it is claims provision: 0 now, infinity for premium and the like

    def seen_from(self, year: int, discount: Matrix) -> tuple[Vector, Mask]:
        """The value at `year` of each flow still to come, and whether it is claims provision by then."""
        return (years_begun(self.time) > year) * self.value / discount[self.segment, year], self.incurred_by <= year


@dataclass(frozen=True)
class Earning:
    """Premium by future period, at the time when that period ends."""

    segment: Index
    time: Vector
    amount: Vector


@dataclass(frozen=True)
class Reinsurance:
    flows: Flows
    counterparty: Index  # of each flow
    credit: default.Credit
    earning: Earning
    method: str = "exact"


@dataclass(frozen=True)
class Annuities:
    """A row per segment and a column per year: what a shock from then on adds, per unit of value."""

    longevity: Matrix
    revision: Matrix
    expenses: Flows
    expense_shock: tuple[float, float]  # to their level, and to their inflation


@dataclass(frozen=True)
class PastPremium:
    """Earned, by segment."""

    last_year: Vector
    net_last_year: Vector
    year_before: Vector


@dataclass(frozen=True)
class Book:
    """What the reference undertaking takes over."""

    portfolio: Portfolio
    discount: Matrix  # by segment and whole year
    gross: Flows
    earning: Earning
    expected_profit: Vector  # EPIFP of each segment
    reinsurance: Reinsurance
    annuities: Annuities
    catastrophe: Matrix  # non-life and health, each gross and net
    type_2_charge: float = 0.0  # on receivables, which are collected within the first year
    market_risk: float = 0.0
    past: PastPremium | None = None  # if last year's premium counts

    @property
    def segments(self) -> int:
        return len(self.discount)

    @property
    def years(self) -> int:
        """For how many years a flow that isn't nil remains."""
        return max(
            int(years_begun(it.time[it.amount != 0]).max(initial=0)) for it in (self.gross, self.reinsurance.flows)
        )

    def premium_earned(self, after: float, until: float = np.inf, net: bool = False) -> Vector:
        gross, ceded = (
            sum_by(it.segment, ((it.time > after) & (it.time <= until)) * it.amount, self.segments)
            for it in (self.earning, self.reinsurance.earning)
        )
        if self.past and until <= 0:
            return self.past.net_last_year if net else self.past.last_year if until == 0 else self.past.year_before
        return gross - net * ceded

    def unexpired(self, year: int, formula: StandardFormula) -> Vector:
        """The non-life and the health premium still to be earned."""
        left = self.premium_earned(year)
        return floats(
            [max(0.0, (self.portfolio.shares(it.segments) @ left).sum()) for it in (formula.non_life, formula.health)]
        )


@dataclass(frozen=True)
class Year:
    position: Position
    best_estimate: float
    recoverables: float  # after the default adjustment

    @property
    def net_best_estimate(self) -> float:
        return self.best_estimate - self.recoverables


def run_off(book: Book, formula: StandardFormula) -> list[Year]:
    """Market risk runs off with the net best estimate."""
    years = [year_of(book, year, formula) for year in range(book.years)]
    left = np.maximum(0.0, [it.net_best_estimate for it in years])
    market = book.market_risk * np.where(np.arange(len(years)) == 0, 1.0, ratio(left, left[:1]))
    return [
        replace(it, position=replace(it.position, market=float(risk))) for it, risk in zip(years, market, strict=True)
    ]


def year_of(book: Book, year: int, formula: StandardFormula) -> Year:
    value, incurred = book.gross.seen_from(year, book.discount)
    reserve, recoverables = sum_by(book.gross.segment, value * incurred, book.segments), _recoverables_at(year, book)
    catastrophe = book.catastrophe * ratio(book.unexpired(year, formula), book.unexpired(0, formula))[:, None]
    sides = []
    for net, its_reserve in enumerate((reserve, reserve - recoverables[:, :, 1].sum(axis=0))):
        premium = book.premium_earned(year, net=bool(net))
        if book.past:  # Art. 116(3)
            last_year, next_year = (book.premium_earned(it - 1, it, bool(net)) for it in (year, year + 1))
            premium = premium + np.maximum(0.0, last_year - next_year)
        sides.append(Volumes(premium, its_reserve, _annuity_losses(book, year, its_reserve), *catastrophe[:, net]))
    credit, earned = book.reinsurance.credit, [book.premium_earned(it - 1, it).sum() for it in (year, year - 1)]
    of_annuities = float(book.portfolio.shares(standard_formula.ANNUITY_SEGMENTS).sum(axis=0) @ reserve)
    position = Position(
        sides[0],
        sides[1],
        book.expected_profit * (year == 0),
        Exposures(
            np.maximum(0.0, recoverables.sum(axis=(1, 2))),
            credit.defaults(1, year)[:, 0],
            credit.collateral,
            credit.name,
        ),
        book.type_2_charge * (year == 0),
        book.market_risk,
        standard_formula.operational_risk_on_premiums(earned[0], earned[1] if book.past else None),
        standard_formula.operational_risk_on_provisions(float(value.sum()) - of_annuities, of_annuities),
    )
    return Year(position, float(value.sum()), float(recoverables.sum()))


def _annuity_losses(book: Book, year: int, reserve: Vector) -> Matrix:
    annuities, (level, inflation) = book.annuities, book.annuities.expense_shock
    value = annuities.expenses.seen_from(year, book.discount)[0]
    rise = (1 + level) * (1 + inflation) ** (annuities.expenses.time - year) - 1
    expense = sum_by(annuities.expenses.segment, value * rise, book.segments)
    return np.stack([annuities.longevity[:, year] * reserve, expense, annuities.revision[:, year] * reserve])


def _recoverables_at(year: int, book: Book) -> Vector:
    """After the default adjustment, by counterparty, segment and provision (premium 0, claims 1)."""
    cover = book.reinsurance
    value, incurred = cover.flows.seen_from(year, book.discount)
    shape = (len(cover.credit.collateral), book.segments, 2)
    group = (cover.counterparty * shape[1] + cover.flows.segment) * 2 + incurred
    to_come, counterparty = value != 0, np.arange(np.prod(shape)) // (shape[1] * 2)
    owed = default.Owed(
        value[to_come], cover.flows.amount[to_come], cover.flows.time[to_come] - year, group[to_come], counterparty
    )
    adjustment = default.ADJUSTMENTS[cover.method](owed, cover.credit, year)
    return (sum_by(group, value, len(counterparty)) + adjustment).reshape(shape)


def by_module(year: Year, start: Year, at_start: Charges, portfolio: Portfolio, formula: StandardFormula) -> float:
    """A later SCR by the guidelines' first simplification: reserve risk alone, and default by the recoverables."""
    net, nil = year.position.net, np.zeros(len(portfolio.regions))
    risk = underwriting(Volumes(nil, net.reserve, net.annuity_losses), nil, portfolio, formula)
    default_risk = at_start.type_1 * max(0.0, float(ratio(year.recoverables, start.recoverables)))
    basic = standard_formula.basic_scr(
        formula,
        non_life=risk.non_life,
        health=risk.health,
        life=risk.life,
        default=default_risk,
        market=year.position.market,
    )
    return basic + standard_formula.operational_charge(basic, 0.0, year.position.operational_on_provisions)
