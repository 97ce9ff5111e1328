"""Changes one thing at a time between the opening valuation and today's, and values the best estimate after each.

It also sets the payments that the opening valuation expected against those that were made.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector
from ...methods.periods import month_number
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import CLAIM_KINDS
from ...schemas.movement import ActualVsExpected
from ...schemas.table import Frame
from ..shared.frames import summed, vector
from ..shared.market import Market
from .revaluations import AS_BEFORE, CORRECTED, RESTATED
from .valued_flows import (
    IS_CLAIMS,
    GrossAndCeded,
    Segments,
    TotalsByLine,
    foreseen_discount,
    origin_elapsed,
    share_due,
    share_earned_then,
    share_on_old_accidents,
)


@dataclass(frozen=True)
class Close:
    """The valuation of one date."""

    calendar: CalendarKeys
    segments: Segments
    market: Market
    flows: pl.DataFrame
    ultimates: pl.DataFrame

    def is_within_a_period(self) -> bool:
        """Whether the date cuts through a period of any segment that has a triangle."""
        with_triangles = [keys for keys in self.segments.values() if not keys.is_annuity]
        return any(self.calendar.periods(keys.months).elapsed(self.calendar.date) < 1 for keys in with_triangles)


def levels(
    then: Close, now: Close, revalued: Mapping[str, pl.DataFrame], stated_premium: GrossAndCeded, totals: TotalsByLine
) -> dict[str, GrossAndCeded]:
    """The best estimate after each step of the walk, in order. A step's amount is its level less the level before.

    `revalued` has the flows of each revaluation that could be made. Where one is missing, its step is nil.
    `stated_premium` is an opening premium provision that has no flows, because a file states it.
    """
    passed = _years_between(then, now)
    continued = _continued_segments(then, now)
    level = {}

    # The opening date is valued again: as it was, without the segments that have closed, and on today's data.
    restated = revalued.get(RESTATED, then.flows)
    level["restatement"] = totals.worth(restated, then.segments) + stated_premium
    level["closed_segments"] = totals.worth(restated, continued) + stated_premium
    corrected = revalued.get(CORRECTED, restated).filter(pl.col("segment").is_in(list(continued)))
    level["corrections"] = totals.worth(corrected, continued) + stated_premium

    rate_moves = {name: now.market.exchange_rate[name] / then.market.exchange_rate[name] for name in continued}
    rate_move = pl.col("segment").replace_strict(rate_moves, default=1.0)
    converted = corrected.with_columns(pl.col("undiscounted", "discounted") * rate_move)
    level["exchange_rates"] = totals.worth(converted, continued) + stated_premium

    # Time passes as the opening valuation expected. The premium provision stays as it was until its own step.
    opening_premium = totals.worth(converted.filter(~IS_CLAIMS), continued) + stated_premium
    claims = converted.filter(IS_CLAIMS)
    amounts = vector(claims["undiscounted"])
    due = amounts * share_due(claims, then.segments, passed)
    remaining = (amounts - due) * foreseen_discount(claims, vector(claims["time"]), then.market, now.market, passed)
    level["unwinding"] = totals.worth(claims, continued, remaining + due) + opening_premium
    level["expected_cash_flows"] = totals.worth(claims, continued, remaining) + opening_premium

    # Today's flows for the old accidents take the place of the expected ones: first on the opening assumptions.
    if AS_BEFORE in revalued:
        as_before = revalued[AS_BEFORE]
        old_as_before = _value_of_old_accidents(as_before, then.segments, then, now)
    else:
        as_before = now.flows
        old_as_before = _value_of_old_accidents(now.flows, now.segments, then, now)
    level["experience"] = totals.worth(as_before, continued, old_as_before) + opening_premium
    old_accidents = _value_of_old_accidents(now.flows, now.segments, then, now)
    level["assumptions"] = totals.worth(now.flows, continued, old_accidents) + opening_premium
    level["new_segments"] = totals.worth(now.flows, now.segments, old_accidents) + opening_premium

    # The rest of today's flows come in, and at last today's curve.
    all_flows = _value_on_opening_curves(now.flows, then, now)
    is_claims = (now.flows["provision"] == "claims").to_numpy()
    all_accidents = np.where(is_claims, all_flows, 0.0)
    level["new_claims"] = totals.worth(now.flows, now.segments, all_accidents) + opening_premium
    level["premium_provision"] = totals.worth(now.flows, now.segments, all_flows)
    level["curve"] = totals.worth(now.flows, now.segments)
    return level


def _years_between(then: Close, now: Close) -> float:
    return (month_number(now.calendar.date) - month_number(then.calendar.date)) / 12


def _continued_segments(then: Close, now: Close) -> dict[str, MovementKeys]:
    """The segments that mean the same claims at both dates, with today's settings."""

    def meaning(close: Close, name: str) -> tuple[str, str, bool]:
        return close.segments[name].basis, close.market.currency[name], close.segments[name].is_annuity

    return {
        name: keys
        for name, keys in now.segments.items()
        if name in then.segments and meaning(then, name) == meaning(now, name)
    }


def _value_on_opening_curves(flows: pl.DataFrame, then: Close, now: Close) -> Vector:
    """The present value today of each flow of today's date, at the rates that the opening curves foresaw."""
    passed = _years_between(then, now)
    discount = foreseen_discount(flows, vector(flows["time"]) + passed, then.market, now.market, passed)
    return vector(flows["undiscounted"]) * discount


def _value_of_old_accidents(flows: pl.DataFrame, segments: Segments, then: Close, now: Close) -> Vector:
    """The part of each flow's value on the opening curves that is for accidents up to the opening date."""
    on_old_accidents = share_on_old_accidents(flows, segments, then.calendar, now.calendar)
    earned_then = share_earned_then(flows, then.ultimates, now.ultimates)
    return _value_on_opening_curves(flows, then, now) * on_old_accidents * earned_then


def actual_against_expected(then: Close, now: Close, corrected_ultimates: pl.DataFrame) -> Frame[ActualVsExpected]:
    """Each opening origin's payments since the opening and the run-off of its reserve, in the segment's currency."""
    key = ["segment", "origin"]
    is_continued = pl.col("segment").is_in(list(_continued_segments(then, now)))
    origins = then.ultimates.select(*key, opening_reserve="reserve").filter(is_continued)
    for figures in (
        _expected_payments(then, now),
        corrected_ultimates.select(*key, opening_paid="paid", corrected_reserve="reserve"),
        now.ultimates.select(*key, closing_paid="paid", closing_reserve="reserve"),
    ):
        origins = origins.join(figures, on=key, how="left", maintain_order="left")

    # An origin whose period went on after the opening also has payments for new accidents, so it can't be compared.
    elapsed_then = origin_elapsed(origins, then.segments, now.calendar, at=then.calendar)
    elapsed_now = origin_elapsed(origins, then.segments, now.calendar, at=now.calendar)
    is_comparable = pl.Series(elapsed_then == elapsed_now)
    actual = pl.when(is_comparable).then(pl.col("closing_paid") - pl.col("opening_paid"))
    expected = pl.col("expected").fill_null(0.0)
    return ActualVsExpected.of(
        origins.with_columns(
            corrections=pl.col("corrected_reserve") - pl.col("opening_reserve"),
            expected=expected,
            actual=actual,
            difference=actual - expected,
            run_off=pl.col("corrected_reserve") - actual - pl.col("closing_reserve"),
        )
    )


def _expected_payments(then: Close, now: Close) -> pl.DataFrame:
    """The gross claims payments that the opening valuation expected by today, by segment and origin.

    They are in the segment's currency and without the loading for events not in the data, like the reserves.
    """
    is_modelled_claim = pl.col("kind").is_in(CLAIM_KINDS) & ~pl.col("ceded") & pl.col("adjustment").is_null()
    flows = then.flows.filter(is_modelled_claim).drop_nulls("origin")
    loadings = {name: 1 + keys.enid for name, keys in then.segments.items()}
    loading = vector(flows["segment"].replace_strict(loadings, return_dtype=pl.Float64))
    exchange_rate = vector(flows["segment"].replace_strict(then.market.exchange_rate, return_dtype=pl.Float64))
    due = vector(flows["undiscounted"]) * share_due(flows, then.segments, _years_between(then, now))
    return summed(flows.with_columns(expected=due / (exchange_rate * loading)), ["segment", "origin"], ["expected"])
