"""From the valuation's tables to what the standard formula takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods import run_off
from ...methods.arrays import Vector, floats
from ...methods.capital import Portfolio
from ...methods.default import type_2_charge
from ...methods.standard_formula import StandardFormula
from ...params import rules
from ...params.capital import CapitalKeys
from ...params.reinsurance import Counterparty, Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas.cash_flows import CLAIM_KINDS
from ..reinsurance.counterparty_adjustment import credit_of
from ..shared.frames import numbered, summed, vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market


@dataclass(frozen=True)
class ScrInputs:
    """The tables and keys that a book is made of."""

    gross: pl.DataFrame
    earning: pl.DataFrame
    cover: pl.DataFrame
    recoverables: pl.DataFrame
    ceded_earning: pl.DataFrame
    ceded_premium: pl.DataFrame
    past_premium: pl.DataFrame | None
    annuity_risks: pl.DataFrame | None
    market: Market
    segments: Mapping[str, ScrKeys]
    counterparties: Mapping[str, Counterparty]
    default_method: str
    capital: CapitalKeys

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.segments)

    def book(self) -> run_off.Book:
        names, capital = list(self.segments), self.capital
        ceded = _by_time(self.recoverables, "counterparty")
        gross, theirs = self._flows(_by_time(self.gross)), self._flows(ceded)
        years = np.arange(np.ceil(max(it.time.max(initial=1) for it in (gross, theirs))))
        profit = dict(self.cover.select("segment", "epifp_basic").rows())
        regions = floats([[it.regions.get(region, 0.0) for region in range(1, 19)] for it in self.segments.values()])
        return run_off.Book(
            Portfolio(
                self.lines.weights,
                tuple(rules.lines()[it].scr_segment for it in self.lines.numbers),
                regions[:, regions.any(axis=0)],
            ),
            floats([self._by_year(name, years) for name in names]),
            gross,
            self._earning(self.earning),
            floats([profit.get(name, 0.0) for name in names]),
            run_off.Reinsurance(
                theirs,
                numbered(ceded["counterparty"], list(self.counterparties)),
                credit_of(self.counterparties),
                self._earning(self.ceded_earning),
                self.default_method,
            ),
            self._annuities(len(years)),
            floats([[it.gross, it.net] if it else [0, 0] for it in (capital.catastrophe, capital.health_catastrophe)]),
            type_2_charge(capital.receivables.overdue, capital.receivables.other),
            capital.market_risk,
            self.past("capital.last_year_premium") if capital.last_year_premium else None,
        )

    def _by_year(self, segment: str, years: Vector) -> Vector:
        curve = self.market.curve(segment, basic=True)
        return curve.discount(np.minimum(years, curve.last_maturity))

    def _flows(self, flows: pl.DataFrame) -> run_off.Flows:
        amount, segment = vector(flows["undiscounted"]), numbered(flows["segment"], list(self.segments))
        value = amount * self.market.discount(flows, basic=True)
        return run_off.Flows(
            segment, vector(flows["time"]), amount, value, vector(flows["incurred_by"].fill_null(np.inf))
        )

    def _earning(self, rows: pl.DataFrame) -> run_off.Earning:
        return run_off.Earning(
            numbered(rows["segment"], list(self.segments)), vector(rows["ends"]), vector(rows["premium"])
        )

    def _annuities(self, years: int) -> run_off.Annuities:
        rises, shocks = np.zeros((2, len(self.segments), years)), self.capital.annuity_shocks
        if self.annuity_risks is not None:
            risks = self.annuity_risks.filter(pl.col("year") < years)
            place = numbered(risks["segment"], list(self.segments)), risks["year"].to_numpy()
            rises[0][place], rises[1][place] = vector(risks["longevity"]), vector(risks["revision"])
        own = [name for name, keys in self.segments.items() if keys.is_annuity]
        expenses = self.gross.filter(pl.col("segment").is_in(own), ~pl.col("kind").is_in(CLAIM_KINDS))
        return run_off.Annuities(rises[0], rises[1], self._flows(expenses), (shocks.expense, shocks.expense_inflation))

    def premium(self, which: str, needed_by: str | None = None) -> Vector:
        """A key of each segment's `earned_premium`, in the reporting currency. NaN if it is unknown."""
        table = self.past_premium
        known = dict(table.select("segment", which).rows()) if table is not None and which in table.columns else {}
        amounts = {name: getattr(keys.earned_premium, which) for name, keys in self.segments.items()}
        amounts = {
            name: 0.0 if self.segments[name].is_annuity else known.get(name) if it is None else it
            for name, it in amounts.items()
        }
        if needed_by and (lacking := [name for name, amount in amounts.items() if amount is None]):
            raise InputError(
                f"{needed_by}: it needs the earned premium of {some(lacking, 3)}. Set earned_premium.{which} there."
            )
        return floats(np.array(list(amounts.values()), dtype=float)) * floats(
            [self.market.exchange_rate[it] for it in amounts]
        )

    def retained(self, ahead: bool = False) -> Vector:
        """Of each segment's premium, in the last twelve months or in the next."""
        ceded = dict(self.ceded_premium["segment", "share_ahead" if ahead else "share"].rows())
        return floats([1 - ceded.get(name, 0.0) for name in self.segments])

    def past(self, needed_by: str) -> run_off.PastPremium:
        last_year = self.premium("last_year", needed_by)
        return run_off.PastPremium(last_year, last_year * self.retained(), self.premium("year_before", needed_by))

    def formula(self, valuation: StandardFormulaKeys, treaties: Sequence[Treaty]) -> StandardFormula:
        covered = _with_non_proportional_cover(treaties, self.segments, valuation.date)
        formula, shocks = rules.standard_formula(valuation.date, valuation.regime, covered), self.capital.annuity_shocks
        for name, sigmas in self.capital.sigmas.items():
            formula = formula.with_own_sigmas(name, sigmas.premium, sigmas.reserve)
        a, b, c = shocks.longevity_with_expense, shocks.longevity_with_revision, shocks.expense_with_revision
        return replace(formula, annuity_correlation=floats([[1, a, b], [a, 1, c], [b, c, 1]]))


def _by_time(flows: pl.DataFrame, *also: str) -> pl.DataFrame:
    return summed(flows, [*also, "segment", "incurred_by", "time"], ["undiscounted"])


def _with_non_proportional_cover(treaties: Sequence[Treaty], segments: Mapping[str, ScrKeys], day: date) -> set[str]:
    """The SCR segments for which such a treaty is in place beyond the valuation date (Art. 117(3))."""
    in_place = [
        it
        for it in treaties
        if (it.type == "excess_of_loss" or it.non_proportional) and it.runs_on(day + timedelta(days=1))
    ]
    return {
        rules.lines()[line].scr_segment
        for name, keys in segments.items()
        for line in keys.allocation
        if any(treaty.covers(name) for treaty in in_place)
    }
