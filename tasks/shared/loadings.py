"""What both provisions add to their claims: the expenses that follow them, inflation, and the actuary's adjustments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from ...methods.arrays import Vector, floats
from ...methods.inflation import excess_inflation_growth
from ...methods.investment_expenses import investment_management_expenses
from ...methods.pattern import payment_times
from ...params.adjustments import Adjustment
from ...params.segments import LoadingKeys
from ...schemas.cash_flows import CLAIM_KINDS
from ...schemas.evidence import Judgements
from ...schemas.table import Frame
from .cash_flow import CashFlow, Provision
from .frames import summed, vector

INFLATING_KINDS = (*CLAIM_KINDS, "claims_handling", "overheads")


def running_costs(claims: CashFlow, keys: LoadingKeys) -> Iterator[CashFlow]:
    """The overheads on claims, and the cost of managing the assets until the claims are paid (Art. 31(1))."""
    if keys.overhead_expense_ratio:
        yield replace(claims, kind="overheads", undiscounted=keys.overhead_expense_ratio * claims.undiscounted)
    if keys.investment_expense_ratio:
        yield _investment_management(claims, keys.investment_expense_ratio)


def _investment_management(claims: CashFlow, expense_ratio: float) -> CashFlow:
    """Each payment costs the expense ratio for every year in which its assets are held, in the middle of that year."""
    expenses = investment_management_expenses(claims.undiscounted, claims.time, expense_ratio)
    return replace(
        claims,
        kind="investment_management",
        origin=claims.origin[expenses.payment] if isinstance(claims.origin, pl.Series) else claims.origin,
        time=expenses.time,
        incurred_by=0.0 if claims.provision == "claims" else None,
        undiscounted=expenses.amount,
    )


def with_excess_inflation(flows: pl.DataFrame, segments: Mapping[str, LoadingKeys]) -> pl.DataFrame:
    """Raises claims, and the costs that follow them, by (1 + excess_inflation)^time. An adjustment stays as stated."""
    rates = {name: keys.excess_inflation for name, keys in segments.items() if keys.excess_inflation}
    if not rates:
        return flows
    inflates = pl.col("kind").is_in(INFLATING_KINDS) & pl.col("adjustment").is_null()
    segment_rate = pl.col("segment").replace_strict(rates, default=0.0)
    rate = pl.when(inflates).then(segment_rate).otherwise(0.0)
    growth = excess_inflation_growth(vector(flows.select(rate).to_series()), vector(flows["time"]))
    return flows.with_columns(pl.col("undiscounted") * pl.Series(growth))


def adjustments_to(
    adjustments: Sequence[Adjustment], segment: str, provision: Provision
) -> Iterator[tuple[int, Adjustment]]:
    """The adjustments to one provision of a segment, each with its number in the settings."""
    for number, adjustment in enumerate(adjustments):
        if adjustment.segment == segment and adjustment.provision == provision:
            yield number, adjustment


def adjustment_flow(
    adjustment: Adjustment,
    number: int,
    *,
    origin: str | None,
    time: Vector,
    weights: Vector,
    within_year: float = 0.5,
) -> CashFlow:
    """Spreads the amount of an adjustment over the future.

    The adjustment follows its own yearly pattern if it has one, and otherwise the positive `weights` at `time`.
    If no weight is positive, all of it is paid in the next year.
    """
    if adjustment.pattern or not (weights > 0).any():
        weights = floats(adjustment.pattern or [1.0])
        time = payment_times(len(weights), within_period=within_year)

    incurred_by: float | None
    if adjustment.provision == "claims":
        kind = "claims" if adjustment.kind == "claims" else "claims_handling"
        incurred_by = 0.0
    elif adjustment.kind == "claims":
        kind = "claims"
        incurred_by = 1.0
    else:
        kind = "administration"
        incurred_by = None

    is_paid = weights > 0
    return CashFlow(
        segment=adjustment.segment,
        provision=adjustment.provision,
        kind=kind,
        origin=origin,
        time=time[is_paid],
        undiscounted=adjustment.amount * weights[is_paid] / weights[is_paid].sum(),
        incurred_by=incurred_by,
        adjustment=number,
    )


def adjustment_judgements(adjustments: Sequence[Adjustment], provision: Provision) -> Frame[Judgements]:
    """The adjustments to a provision, as rows of the table of the actuary's judgements."""
    rows = []
    for adjustment in adjustments:
        if adjustment.provision != provision:
            continue
        detail = f"{adjustment.kind} of the {provision} provision"
        if adjustment.ceded is not None:
            detail += f", {adjustment.ceded:,.2f} ceded"
        rows.append(
            {
                "segment": adjustment.segment,
                "kind": "adjustment",
                "origin": adjustment.origin,
                "development": None,
                "detail": detail,
                "in_words": f"{adjustment.amount:,.2f} is added to the {detail}",
                "reason": adjustment.reason,
                "effect": adjustment.amount,
            }
        )
    return Judgements.stack(rows)


def merged(flows: pl.DataFrame) -> pl.DataFrame:
    """Adds up the flows that differ only in their amounts, and drops those that come to nil."""
    key = [name for name in flows.columns if name not in ("undiscounted", "discounted")]
    return summed(flows, key, ["undiscounted"]).filter(pl.col("undiscounted") != 0)
