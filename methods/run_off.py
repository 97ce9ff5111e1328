"""The reference undertaking in each year of the run-off (Art. 38), from which the risk margin's SCR(t) follows.

The reference undertaking takes over the obligations with their reinsurance (Art. 38(1)(a) and (c)), and writes no new
business (Art. 38(1)(e)). A `Book` holds what it takes over. `year_of` values the expected cash flows that remain after
t years, and gives the volumes and exposures of that date. `capital.scr_of` turns those into SCR(t), with the risks of
Art. 38(1)(i): underwriting risk, unavoidable market risk, counterparty default and operational risk.

Times are in years from the valuation date, and segments are numbered from 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from . import default, standard_formula
from .arrays import Index, Mask, Matrix, Vector, floats, ratio, sum_by, years_begun
from .capital import Charges, Exposures, Portfolio, Position, Volumes, underwriting
from .standard_formula import StandardFormula


@dataclass(frozen=True)
class Flows:
    """Expected cash flows, with an entry for each flow. Outflows and recoveries are positive."""

    segment: Index
    time: Vector
    amount: Vector
    value: Vector  # today, on the basic curve of its currency
    incurred_by: Vector  # the time from which it is claims provision: 0 now, infinity for premium and the like

    def seen_from(self, year: int, discount: Matrix) -> tuple[Vector, Mask]:
        """The value at `year` of each flow still to come, and whether the flow is claims provision by then.

        Today's value is carried forward at the rates that today's curve implies. A flow already paid has no value.
        """
        is_to_come = years_begun(self.time) > year
        value_at_year = np.where(is_to_come, self.value, 0.0) / discount[self.segment, year]
        is_claims_provision = self.incurred_by <= year
        return value_at_year, is_claims_provision


@dataclass(frozen=True)
class Earning:
    """The premium to be earned in each future period, at the time when that period ends."""

    segment: Index
    time: Vector
    amount: Vector


@dataclass(frozen=True)
class Reinsurance:
    """The reinsurance that is transferred with the obligations (Art. 38(1)(c))."""

    flows: Flows
    counterparty: Index  # of each flow
    credit: default.Credit
    earning: Earning  # of the ceded premium
    method: str = "exact"  # of the default adjustment: a key of `default.ADJUSTMENTS`
    debtors: Vector | float = 0.0  # what each counterparty owes already, which is collected within the first year


@dataclass(frozen=True)
class Annuities:
    """The life risks of annuities that stem from non-life claims.

    A matrix has a row for each segment and a column for each year. It holds what a shock from that year on adds to the
    annuities' value, per unit of that value.
    """

    longevity: Matrix
    revision: Matrix
    expenses: Flows
    expense_shock: tuple[float, float]  # to the expenses' level, and to their inflation


@dataclass(frozen=True)
class PastPremium:
    """The premium earned in the last twelve months, and in the twelve before them, by segment."""

    last_year: Vector
    net_last_year: Vector
    year_before: Vector


@dataclass(frozen=True)
class Book:
    """What the reference undertaking takes over."""

    portfolio: Portfolio
    discount: Matrix  # the basic risk-free discount factors, by segment and whole year
    gross: Flows
    earning: Earning
    expected_profit: Vector  # by segment, the gross profit that is lost if the policies end (Art. 118)
    reinsurance: Reinsurance
    annuities: Annuities
    catastrophe: Matrix  # today's charges: rows for non-life and health, and columns for gross and net
    type_2_charge: float = 0.0  # on receivables, which are collected within the first year
    market_risk: float = 0.0  # today's charge for the market risk that can't be avoided (Art. 38(1)(h))
    past: PastPremium | None = None  # if the premium earned before the transfer counts in premium risk and growth
    net_expected_profit: Vector | None = None  # that profit net of reinsurance, if it differs
    earned_last_year: float = 0.0  # gross, for operational risk where there is no `past`

    @property
    def segments(self) -> int:
        """The number of segments."""
        return len(self.discount)

    @property
    def years(self) -> int:
        """The length of the run-off: the years until the last gross or ceded flow that isn't nil."""
        return max(_years_until_last(self.gross), _years_until_last(self.reinsurance.flows))

    def premium_earned(self, after: float, until: float = np.inf, net: bool = False) -> Vector:
        """Each segment's premium earned between two times.

        A period that ends by the valuation date is one of the two years in `past`. The only net figure in `past` is
        last year's. Without `past`, nothing was earned before the transfer.
        """
        if self.past and until <= 0:
            if net:
                return self.past.net_last_year
            return self.past.last_year if until == 0 else self.past.year_before
        gross = _earned_between(self.earning, after, until, self.segments)
        if not net:
            return gross
        return gross - _earned_between(self.reinsurance.earning, after, until, self.segments)

    def unexpired(self, year: int, formula: StandardFormula) -> Vector:
        """Two amounts: the non-life and the health premium that is still to be earned after `year`."""
        unearned = self.premium_earned(after=year)
        non_life = (self.portfolio.shares(formula.non_life.segments) @ unearned).sum()
        health = (self.portfolio.shares(formula.health.segments) @ unearned).sum()
        return floats([max(0.0, non_life), max(0.0, health)])


def _years_until_last(flows: Flows) -> int:
    return int(years_begun(flows.time[flows.amount != 0]).max(initial=0))


def _earned_between(earning: Earning, after: float, until: float, segments: int) -> Vector:
    is_in_period = (earning.time > after) & (earning.time <= until)
    return sum_by(earning.segment, np.where(is_in_period, earning.amount, 0.0), segments)


@dataclass(frozen=True)
class Year:
    """The reference undertaking at the start of one year of the run-off."""

    position: Position
    best_estimate: float  # gross
    recoverables: float  # after the default adjustment

    @property
    def net_best_estimate(self) -> float:
        return self.best_estimate - self.recoverables


def run_off(book: Book, formula: StandardFormula) -> list[Year]:
    """The reference undertaking after 0, 1, 2 ... years, for as long as a cash flow remains.

    Market risk runs off in proportion to the net best estimate.
    """
    years = [year_of(book, year, formula) for year in range(book.years)]
    if not years:
        return []
    start, *later_years = years
    net_at_start = max(0.0, start.net_best_estimate)
    projection = [start]
    for year in later_years:
        share_left = float(ratio(max(0.0, year.net_best_estimate), net_at_start))
        position = replace(year.position, market=book.market_risk * share_left)
        projection.append(replace(year, position=position))
    return projection


def year_of(book: Book, year: int, formula: StandardFormula) -> Year:
    """The reference undertaking after so many years. Market risk is still today's, which `run_off` then scales."""
    value, is_claims_provision = book.gross.seen_from(year, book.discount)
    best_estimate = float(value.sum())
    recoverables = _recoverables_at(year, book)

    # Art. 116(6): the reserve volume is the best estimate for claims outstanding, less its recoverables.
    gross_reserve = sum_by(book.gross.segment, np.where(is_claims_provision, value, 0.0), book.segments)
    net_reserve = gross_reserve - recoverables.on_claims_by_segment

    # Catastrophe risk runs off with the premium that is still to be earned.
    non_life_left, health_left = ratio(book.unexpired(year, formula), book.unexpired(0, formula))
    (gross_catastrophe, net_catastrophe), (gross_health_catastrophe, net_health_catastrophe) = book.catastrophe

    gross = Volumes(
        premium=_premium_volume(book, year, net=False),
        reserve=gross_reserve,
        annuity_losses=_annuity_losses(book, year, gross_reserve),
        catastrophe=gross_catastrophe * non_life_left,
        health_catastrophe=gross_health_catastrophe * health_left,
    )
    net = Volumes(
        premium=_premium_volume(book, year, net=True),
        reserve=net_reserve,
        annuity_losses=_annuity_losses(book, year, net_reserve),
        catastrophe=net_catastrophe * non_life_left,
        health_catastrophe=net_health_catastrophe * health_left,
    )

    # Lapse risk, and the risk on debtors and other receivables, count in the first year only.
    is_first_year = year == 0
    debtors = book.reinsurance.debtors if is_first_year else 0.0

    credit = book.reinsurance.credit
    exposures = Exposures(
        recoverables=np.maximum(0.0, recoverables.by_counterparty + debtors),
        probability_of_default=credit.defaults(years=1, from_year=year)[:, 0],
        collateral=credit.collateral,
        name=credit.name,
        loss_rate=formula.loss_rates.usual,
    )

    position = Position(
        gross=gross,
        net=net,
        expected_profit=book.expected_profit if is_first_year else np.zeros_like(book.expected_profit),
        net_expected_profit=book.net_expected_profit if is_first_year else None,
        exposures=exposures,
        type_2_charge=book.type_2_charge if is_first_year else 0.0,
        market=book.market_risk,
        operational_on_premiums=_operational_risk_on_premiums(book, year, formula),
        operational_on_provisions=_operational_risk_on_provisions(book, best_estimate, gross_reserve, formula),
    )
    return Year(position, best_estimate, recoverables.total)


def _premium_volume(book: Book, year: int, net: bool) -> Vector:
    """`standard_formula.premium_volume` (Art. 116(3)) for an undertaking that writes no new business.

    FP_future is nil, and P + FP_existing is all the premium still to be earned. So the volume
    max(P, P_last) + FP_existing is that unearned premium plus max(0, P_last - P). P_last counts only if the book has
    past premium.
    """
    unearned = book.premium_earned(after=year, net=net)
    if not book.past:
        return unearned
    last_year = book.premium_earned(after=year - 1, until=year, net=net)
    next_year = book.premium_earned(after=year, until=year + 1, net=net)
    return unearned + np.maximum(0.0, last_year - next_year)


def _operational_risk_on_premiums(book: Book, year: int, formula: StandardFormula) -> float:
    """The business's own past premium counts (EIOPA's answer 1925). Growth is charged only with `past`."""
    if year == 0 and not book.past:
        return standard_formula.operational_risk_on_premiums(book.earned_last_year, None, formula.operational)
    last_year = book.premium_earned(after=year - 1, until=year).sum()
    year_before = None
    if book.past:
        year_before = book.premium_earned(after=year - 2, until=year - 1).sum()
    return standard_formula.operational_risk_on_premiums(last_year, year_before, formula.operational)


def _operational_risk_on_provisions(
    book: Book, best_estimate: float, gross_reserve: Vector, formula: StandardFormula
) -> float:
    """The annuities count as life provisions, and the rest of the best estimate as non-life provisions."""
    annuity_share = book.portfolio.shares(standard_formula.ANNUITY_SEGMENTS).sum(axis=0)
    life = float(annuity_share @ gross_reserve)
    return standard_formula.operational_risk_on_provisions(best_estimate - life, life, formula.operational)


def _annuity_losses(book: Book, year: int, reserve: Vector) -> Matrix:
    """Each segment's loss from the longevity (Art. 138), expense (Art. 140) and revision (Art. 141) shocks."""
    annuities = book.annuities
    longevity_loss = annuities.longevity[:, year] * reserve
    revision_loss = annuities.revision[:, year] * reserve

    expenses = annuities.expenses
    level_shock, inflation_shock = annuities.expense_shock
    expense_value, _ = expenses.seen_from(year, book.discount)
    expense_rise = (1 + level_shock) * (1 + inflation_shock) ** (expenses.time - year) - 1
    expense_loss = sum_by(expenses.segment, expense_value * expense_rise, book.segments)
    return np.stack([longevity_loss, expense_loss, revision_loss])


@dataclass(frozen=True)
class _Recoverables:
    """The recoverables at one date, after the default adjustment."""

    total: float
    by_counterparty: Vector
    on_claims_by_segment: Vector


def _recoverables_at(year: int, book: Book) -> _Recoverables:
    """The default adjustment is worked out separately for each group of one counterparty, segment and provision."""
    reinsurance = book.reinsurance
    flows = reinsurance.flows
    value, is_claims_provision = flows.seen_from(year, book.discount)

    # The groups are numbered like the cells of an array with these three axes.
    counterparties = len(reinsurance.credit.collateral)
    provisions = 2  # the premium provision, then the claims provision
    group_of_flow = (reinsurance.counterparty * book.segments + flows.segment) * provisions + is_claims_provision
    counterparty_of_group = np.repeat(np.arange(counterparties), book.segments * provisions)

    is_to_come = value != 0
    owed = default.Owed(
        value=value[is_to_come],
        amount=flows.amount[is_to_come],
        time=flows.time[is_to_come] - year,
        group=group_of_flow[is_to_come],
        counterparty=counterparty_of_group,
    )
    adjustment = default.ADJUSTMENTS[reinsurance.method](owed, reinsurance.credit, year)
    before_adjustment = sum_by(group_of_flow, value, len(counterparty_of_group))

    adjusted = (before_adjustment + adjustment).reshape(counterparties, book.segments, provisions)
    _on_premiums, on_claims = np.moveaxis(adjusted, -1, 0)
    return _Recoverables(
        total=float(adjusted.sum()),
        by_counterparty=adjusted.sum(axis=(1, 2)),
        on_claims_by_segment=on_claims.sum(axis=0),
    )


def by_module(year: Year, start: Year, at_start: Charges, portfolio: Portfolio, formula: StandardFormula) -> float:
    """A later year's SCR with each module approximated (Art. 58(a); Guideline 62, method 1).

    Underwriting risk is that of the reserves alone, with no premium, lapse or catastrophe risk. Default risk runs off
    with the recoverables, and operational risk is on the provisions alone.
    """
    net = year.position.net
    nil_by_segment = np.zeros(len(portfolio.regions))
    reserves_only = Volumes(premium=nil_by_segment, reserve=net.reserve, annuity_losses=net.annuity_losses)
    reserve_risk = underwriting(reserves_only, nil_by_segment, portfolio, formula)

    recoverables_left = max(0.0, float(ratio(year.recoverables, start.recoverables)))
    basic = standard_formula.basic_scr(
        formula,
        non_life=reserve_risk.non_life,
        health=reserve_risk.health,
        life=reserve_risk.life,
        default=at_start.type_1 * recoverables_left,
        market=year.position.market,
    )
    operational = standard_formula.operational_charge(
        basic, on_premiums=0.0, on_provisions=year.position.operational_on_provisions, factors=formula.operational
    )
    return basic + operational
