"""Turns the valuation's tables and settings into what the standard formula takes.

`ScrInputs.book` gives the obligations and their reinsurance as arrays, and `calibrated_formula` gives the parameters.
Both the reference undertaking's SCR and the insurer's own SCR start from these two.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods import run_off
from ...methods.arrays import Index, Mask, Matrix, Vector, floats
from ...methods.capital import Portfolio
from ...methods.default import type_2_charge
from ...methods.standard_formula import StandardFormula
from ...params import rules
from ...params.capital import AnnuityShocks, CapitalKeys, Catastrophe
from ...params.counterparties import Counterparty
from ...params.reinsurance import Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas.cash_flows import CLAIM_KINDS
from ..reinsurance.counterparty_adjustment import credit_of
from ..shared.frames import numbered, summed, vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from .lapse import LapseLosses, lapse_losses

PremiumPeriod = Literal["year_before", "last_year", "next_year", "later"]  # the keys of a segment's `earned_premium`
PREMIUM_ROUNDING = 0.5  # a difference in premium up to this gets no notice


@dataclass(frozen=True, kw_only=True)
class ScrInputs:
    """The tables and settings that a book is made of. A vector has an entry for each segment, in their order."""

    gross_flows: pl.DataFrame  # of the claims provision and the premium provision
    earning: pl.DataFrame
    unexpired_cover: pl.DataFrame
    recoverables: pl.DataFrame
    ceded_earning: pl.DataFrame
    ceded_premium: pl.DataFrame
    ceded_cover: pl.DataFrame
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

    @cached_property
    def lapse(self) -> LapseLosses:
        return lapse_losses(
            gross_flows=self.gross_flows,
            ceded_flows=self.recoverables,
            unexpired_cover=self.unexpired_cover,
            ceded_cover=self.ceded_cover,
            segments=self.segments,
            market=self.market,
        )

    def book(self, formula: StandardFormula, with_past_premium: bool) -> run_off.Book:
        """The obligations with their reinsurance, as the reference undertaking takes them over (Art. 38(1))."""
        gross = self._flows(summed(self.gross_flows, ["segment", "incurred_by", "time"], ["undiscounted"]))
        reinsurance = self._reinsurance()
        last_time = max(gross.time.max(initial=1), reinsurance.flows.time.max(initial=1))
        years = int(np.ceil(last_time))

        capital = self.capital
        receivables = capital.receivables
        return run_off.Book(
            portfolio=self._portfolio(),
            discount=self._discount_factors(years),
            gross=gross,
            earning=self._earning(self.earning),
            expected_profit=self.lapse.gross,
            net_expected_profit=self.lapse.net,
            reinsurance=reinsurance,
            annuities=self._annuities(years),
            catastrophe=floats([_gross_and_net(capital.catastrophe), _gross_and_net(capital.health_catastrophe)]),
            type_2_charge=type_2_charge(receivables.overdue, receivables.other, formula.counterparty_default),
            market_risk=capital.market_risk,
            past=self._past_premium() if with_past_premium else None,
            earned_last_year=float(np.nansum(self.earned_premium("last_year"))),
        )

    def earned_premium(self, period: PremiumPeriod) -> Vector:
        """Each segment's gross earned premium of a period, in the reporting currency. NaN if it is unknown.

        An amount in the settings goes before an amount from the data. Annuities earn no premium.
        """
        from_data = {}
        if self.past_premium is not None and period in self.past_premium.columns:
            from_data = dict(self.past_premium.select("segment", period).rows())

        amounts = []
        for name, keys in self.segments.items():
            stated = getattr(keys.earned_premium, period)
            if keys.is_annuity:
                amount = 0.0
            elif stated is not None:
                amount = stated
            elif from_data.get(name) is not None:
                amount = from_data[name]
            else:
                amount = np.nan
            amounts.append(amount * self.market.exchange_rate[name])
        return floats(amounts)

    def required_premium(self, period: PremiumPeriod, needed_by: str) -> Vector:
        """The earned premium, or a refusal in the name of the setting `needed_by` if a segment's is unknown."""
        premium = self.earned_premium(period)
        unknown = self.segments_where(np.isnan(premium))
        if unknown:
            raise InputError(
                f"{needed_by}: it needs the earned premium of {some(unknown, 3)}. Set earned_premium.{period} in each "
                "such segment."
            )
        return premium

    def retained_last_year(self) -> Vector:
        """The share of each segment's premium of the last twelve months that was not ceded."""
        return 1 - self._by_segment(self.ceded_premium, "share")

    def retained_next_year(self) -> Vector:
        """The share of each segment's premium of the next twelve months that will not be ceded."""
        return 1 - self._by_segment(self.ceded_premium, "share_ahead")

    def segments_where(self, condition: Mask) -> list[str]:
        """The names of the segments for which a condition holds."""
        return [name for name, holds in zip(self.segments, condition, strict=True) if holds]

    def _by_segment(self, table: pl.DataFrame, column: str) -> Vector:
        """A column of a table that has one row for a segment. A segment without a row has nil."""
        values = dict(table.select("segment", column).rows())
        return floats([values.get(name, 0.0) for name in self.segments])

    def _segment_numbers(self, table: pl.DataFrame) -> Index:
        return numbered(table["segment"], list(self.segments))

    def _portfolio(self) -> Portfolio:
        share_by_region = floats(
            [[keys.regions.get(region, 0.0) for region in rules.regions()] for keys in self.segments.values()]
        )
        region_is_used = share_by_region.any(axis=0)
        return Portfolio(
            allocation=self.lines.weights,
            scr_segment=tuple(rules.lines()[line].scr_segment for line in self.lines.numbers),
            regions=share_by_region[:, region_is_used],
        )

    def _discount_factors(self, years: int) -> Matrix:
        """By segment and whole year, on the basic curve of the segment's currency.

        One currency's curve may end before another currency's flows do. Its last factor then fills the later years.
        """
        factors = []
        for name in self.segments:
            curve = self.market.curve(name, basic=True)
            factors.append(curve.discount(np.minimum(np.arange(years), curve.last_maturity)))
        return floats(factors)

    def _flows(self, table: pl.DataFrame) -> run_off.Flows:
        amount = vector(table["undiscounted"])
        return run_off.Flows(
            segment=self._segment_numbers(table),
            time=vector(table["time"]),
            amount=amount,
            value=amount * self.market.discount(table, basic=True),
            incurred_by=vector(table["incurred_by"].fill_null(np.inf)),
        )

    def _earning(self, table: pl.DataFrame) -> run_off.Earning:
        return run_off.Earning(
            segment=self._segment_numbers(table), time=vector(table["ends"]), amount=vector(table["premium"])
        )

    def _reinsurance(self) -> run_off.Reinsurance:
        ceded = summed(self.recoverables, ["counterparty", "segment", "incurred_by", "time"], ["undiscounted"])
        return run_off.Reinsurance(
            flows=self._flows(ceded),
            counterparty=numbered(ceded["counterparty"], list(self.counterparties)),
            credit=credit_of(self.counterparties),
            earning=self._earning(self.ceded_earning),
            method=self.default_method,
            debtors=floats([counterparty.debtors for counterparty in self.counterparties.values()]),
        )

    def _annuities(self, years: int) -> run_off.Annuities:
        longevity = np.zeros((len(self.segments), years))
        revision = np.zeros((len(self.segments), years))
        if self.annuity_risks is not None:
            risks = self.annuity_risks.filter(pl.col("year") < years)
            segment = self._segment_numbers(risks)
            year = risks["year"].to_numpy()
            longevity[segment, year] = vector(risks["longevity"])
            revision[segment, year] = vector(risks["revision"])

        annuity_segments = [name for name, keys in self.segments.items() if keys.is_annuity]
        is_expense = ~pl.col("kind").is_in(CLAIM_KINDS)
        expenses = self.gross_flows.filter(pl.col("segment").is_in(annuity_segments), is_expense)
        shocks = self.capital.annuity_shocks
        return run_off.Annuities(
            longevity=longevity,
            revision=revision,
            expenses=self._flows(expenses),
            expense_shock=(shocks.expense, shocks.expense_inflation),
        )

    def _past_premium(self) -> run_off.PastPremium:
        """Last year's premium must be known. Where the year before's is not, the premium is taken not to have grown."""
        last_year = self.required_premium("last_year", needed_by="capital.last_year_premium")
        year_before = self.earned_premium("year_before")
        return run_off.PastPremium(
            last_year=last_year,
            net_last_year=last_year * self.retained_last_year(),
            year_before=np.where(np.isnan(year_before), last_year, year_before),
        )


def _gross_and_net(catastrophe: Catastrophe | None) -> tuple[float, float]:
    if catastrophe is None:
        return 0.0, 0.0
    return catastrophe.gross, catastrophe.net


def calibrated_formula(
    valuation: StandardFormulaKeys, segments: Mapping[str, ScrKeys], treaties: Sequence[Treaty], capital: CapitalKeys
) -> StandardFormula:
    """The regime's standard formula at the valuation date, with the settings' sigmas and annuity correlations."""
    covered = _with_non_proportional_cover(treaties, segments, valuation.date)
    formula = rules.standard_formula(valuation.date, valuation.regime, covered)
    for scr_segment, sigmas in capital.sigmas.items():
        formula = formula.with_own_sigmas(scr_segment, sigmas.premium, sigmas.reserve)
    return replace(formula, annuity_correlation=_annuity_correlation(capital.annuity_shocks))


def _annuity_correlation(shocks: AnnuityShocks) -> Matrix:
    """Of longevity, expense and revision risk (Art. 136)."""
    return floats(
        [
            [1, shocks.longevity_with_expense, shocks.longevity_with_revision],
            [shocks.longevity_with_expense, 1, shocks.expense_with_revision],
            [shocks.longevity_with_revision, shocks.expense_with_revision, 1],
        ]
    )


def _with_non_proportional_cover(
    treaties: Sequence[Treaty], segments: Mapping[str, ScrKeys], valuation_date: date
) -> set[str]:
    """The SCR segments for which a non-proportional treaty is in place beyond the valuation date (Art. 117(3))."""
    next_day = valuation_date + timedelta(days=1)
    non_proportional = [treaty for treaty in treaties if treaty.type == "excess_of_loss" or treaty.non_proportional]
    in_place = [treaty for treaty in non_proportional if treaty.runs_on(next_day)]

    covered: set[str] = set()
    for name, keys in segments.items():
        if any(treaty.covers(name) for treaty in in_place):
            covered.update(rules.lines()[line].scr_segment for line in keys.allocation)
    return covered
