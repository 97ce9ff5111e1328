"""Sets the claims that the opening valuation expected against the actual ones, and ties the result to the walk."""

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats
from ...schemas.movement import ExperienceReconciliation
from ...schemas.table import Frame
from ..shared.frames import summed, vector
from .between_dates import as_expected_today
from .carried import entered_again, on_opening_origins
from .close import Close, continued_segments
from .expected_incurred import expected_incurred_movements
from .valued_flows import IS_CLAIMS, IS_MODELLED, ORIGIN, TotalsByLine, by_origin_of_flow
from .walk import OldAccidents, Valuations


def origins_compared(valuations: Valuations) -> pl.DataFrame:
    """The columns of `ActualVsExpected`, and `corrected_expected`, which is what the corrected data would expect.

    What an early close takes as paid is in neither the actual nor the expected payments. It is expected of the time
    after that close.
    """
    then = valuations.opening
    corrected = valuations.corrected
    now = valuations.now
    origins = then.ultimates.select(ORIGIN).filter(pl.col("segment").is_in(list(continued_segments(then, now))))

    def figure(close: Close, column: str) -> Vector:
        return by_origin_of_flow(origins, close.ultimates, column, default=np.nan)

    def reserve(close: Close, flows: pl.DataFrame) -> Vector:
        adjustments = _in_own_currency(origins, flows.filter(IS_CLAIMS, ~IS_MODELLED), "reserved", close)
        return figure(close, "reserve") + adjustments

    def expected_by(close: Close) -> Vector:
        flows = as_expected_today(valuations.transfers.staying(close.flows), close, now, valuations.history)
        return _in_own_currency(origins, flows.filter("is_due"), "payment", close)

    opening_reserve = reserve(then, then.flows)
    corrected_reserve = reserve(corrected, corrected.flows)
    closing_reserve = reserve(now, on_opening_origins(now.flows, entered_again(corrected, now)))
    transferred = by_origin_of_flow(origins, valuations.transfers.origins, "transferred", default=0.0)
    # Today's data has what was paid between an early close's cut-off and its date, and that is actual too.
    was_early = figure(then, "expected_paid") != 0
    opening_paid = np.where(was_early, figure(then, "paid"), figure(corrected, "paid"))
    opening_expected_paid = figure(corrected, "expected_paid") + figure(corrected, "paid") - opening_paid
    taken_as_paid_since = np.nan_to_num(figure(now, "expected_paid") - opening_expected_paid)
    expected = expected_by(then) - taken_as_paid_since

    # An origin whose period went on after the opening also has payments for new accidents, so it can't be compared.
    actual = np.where(then.had_ended(origins), figure(now, "paid") - opening_paid, np.nan)

    change_in_case_reserves = figure(now, "case_reserve") - figure(corrected, "case_reserve")
    gone_to_annuities = figure(now, "transferred") - figure(corrected, "transferred")
    is_early = was_early | (figure(now, "expected_paid") != 0)
    actual_incurred = np.where(is_early, np.nan, actual + change_in_case_reserves + gone_to_annuities)
    expected_incurred = expected_incurred_movements(origins, valuations)
    difference_incurred = actual_incurred - expected_incurred
    is_compared = ~np.isnan(difference_incurred)
    return origins.with_columns(
        expected=expected,
        actual=actual,
        difference=actual - expected,
        opening_reserve=opening_reserve,
        closing_reserve=closing_reserve,
        run_off=corrected_reserve - actual - taken_as_paid_since - transferred - closing_reserve,
        corrections=corrected_reserve - opening_reserve,
        transferred=transferred,
        expected_paid=figure(now, "expected_paid"),
        expected_incurred=np.where(is_compared, expected_incurred, np.nan),
        actual_incurred=np.where(is_compared, actual_incurred, np.nan),
        difference_incurred=difference_incurred,
        corrected_expected=expected_by(corrected) - taken_as_paid_since,
    ).fill_nan(None)


def _in_own_currency(origins: pl.DataFrame, flows: pl.DataFrame, column: str, close: Close) -> Vector:
    """Each origin's total of a column of the flows."""
    totals = by_origin_of_flow(origins, summed(flows, ORIGIN, [column]), column, default=0.0)
    return totals / vector(origins["segment"].replace_strict(close.market.exchange_rate, default=1.0))


def reconciliation(
    origins: pl.DataFrame, old: OldAccidents, valuations: Valuations, experience: Vector, totals: TotalsByLine
) -> Frame[ExperienceReconciliation]:
    """From the run-off to the walk's gross `experience`, which is the change in the reserve that is left.

    Each step is worked out from its own figures, so that the sum is a check on the walk.
    """
    now = valuations.now
    continued = continued_segments(valuations.opening, now)
    compared = origins.drop_nulls("actual").with_columns(
        rate=pl.col("segment").replace_strict(now.market.exchange_rate, default=1.0, return_dtype=pl.Float64)
    )

    def total(rows: pl.DataFrame, amount: pl.Expr) -> Vector:
        return floats(totals.worth(rows.select("segment", discounted=amount, ceded=False), continued)[0])

    def of_origins(amount: pl.Expr) -> Vector:
        return total(compared, amount * pl.col("rate"))

    def of_flows(flows: pl.DataFrame, amount: pl.Expr) -> Vector:
        is_compared = pl.Series(by_origin_of_flow(flows, compared, "rate", default=0.0) > 0)
        return total(flows.with_columns(is_compared=is_compared).filter(~pl.col("ceded")), amount)

    def where(condition: pl.Expr, amount: pl.Expr) -> pl.Expr:
        return pl.when(condition).then(amount).otherwise(0.0)

    is_compared = pl.col("is_compared")
    is_due = pl.col("is_due")
    amount = pl.col("undiscounted")
    reserved = where(is_compared, pl.col("reserved"))
    discounting = pl.col("discounted") - amount
    # What the opening reserves leave after their expected payments.
    left = where(is_compared, pl.col("reserved") - where(is_due, pl.col("payment")))

    # An underwriting period's run-off is of its whole reserve, and the walk's experience of its past accidents alone.
    by_inception = pl.col("segment").is_in([name for name, keys in continued.items() if keys.basis == "underwriting"])
    whole_reserves = -pl.col("run_off") - pl.col("actual") + pl.col("corrected_expected")
    past_accidents = of_flows(old.today, where(by_inception, reserved)) - of_flows(
        old.expected, where(by_inception, left)
    )

    loadings_today = of_flows(old.as_before, where(is_compared, amount) - reserved)
    loadings_expected = of_flows(old.expected, where(is_compared & ~is_due, amount) - left)
    others_today = of_flows(old.as_before, where(~is_compared, amount))
    others_expected = of_flows(old.expected, where(~is_compared & ~is_due, amount))
    new_annuities = totals.worth(old.new_annuities, continued) - totals.worth(old.paid_on_new_annuities, continued)
    steps = {
        "run_off_loss": of_origins(-pl.col("run_off")),
        "paid_less_than_expected": of_origins(-pl.col("difference")),
        "corrections": of_origins(pl.col("corrected_expected") - pl.col("expected")),
        "future_accidents": past_accidents - of_origins(where(by_inception, whole_reserves)),
        "assumptions": of_flows(old.as_before, reserved) - of_flows(old.today, reserved),
        "loadings_and_expenses": loadings_today - loadings_expected,
        "other_origins_and_annuities": others_today - others_expected - new_annuities[0],
        "discounting": of_flows(old.as_before, discounting) - of_flows(old.expected, discounting),
        "experience": experience,
    }
    return ExperienceReconciliation.stack(
        {"line": list(totals.numbers), "step": step, "amount": by_line, "position": position}
        for position, (step, by_line) in enumerate(steps.items())
    )
