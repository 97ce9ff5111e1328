"""Moves the salvage and the allocated expenses that are valued with the claims into their own kinds of cash flow.

Case reserves that are held as they stand have their own types. All else is divided as the past payments were, by
`projected_types.py`. It is done for a year's end, so a future year is also a financial year.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...methods.arrays import Mask, ratio
from ...params.reserving import ON_CASE_RESERVES
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import CLAIM_KINDS, PremiumProvision
from ..shared.frames import summed, vector
from .figures import ORIGIN, YEAR_KEY, Results, origin_years
from .projected_types import ROUNDING, SegmentHistory, projected_by_type

IS_MODELLED_CLAIM = pl.col("kind").is_in(CLAIM_KINDS) & pl.col("adjustment").is_null()
IS_UNDIVIDED_RESERVE = IS_MODELLED_CLAIM & (pl.col("kind") == "claims") & (pl.col("provision") == "claims")
HAS_OWN_KIND = pl.col("part").is_in(["recoveries", "allocated_expenses"])
IS_HELD = pl.col("method").is_in([*ON_CASE_RESERVES, "case_reserve"])
PAYMENTS = ["paid", "expenses_paid", "recoveries_paid"]
CASE_CHANGES = ["case_change", "expenses_case_change", "recoveries_case_change"]


@dataclass(frozen=True)
class TypedClaims:
    """The tables that tell the types of payment apart, each in its segments' own currencies."""

    by_year: pl.DataFrame  # `claims_by_year`, with the columns of `payment_types_by_year`
    by_part: pl.DataFrame
    reserves: pl.DataFrame  # `reserve_parts`
    to_pay: pl.DataFrame  # `reserves_to_pay`
    ceded: pl.DataFrame  # `ceded_by_year`
    ceded_expenses: pl.DataFrame


def with_payment_types(results: Results, typed: TypedClaims, calendar: CalendarKeys) -> Results:
    """The results with further flows, which add up to nil at every time."""
    flows = results.gross.filter(IS_MODELLED_CLAIM, pl.col("segment").is_in(typed.by_year["segment"].implode()))
    if flows.is_empty():
        return results
    flows = _with_held_shares(flows.drop("discounted"), typed)
    amount = pl.col("undiscounted")
    by_type = [
        flows.with_columns(amount * pl.col("recoveries_held"), kind=pl.lit("recoveries")),
        flows.with_columns(amount * pl.col("expenses_held"), kind=pl.lit("allocated_expenses")),
    ]
    histories = _with_payments_apart(typed, results, calendar)
    for (name,), own_flows in flows.partition_by("segment", as_dict=True).items():
        rate = results.market.exchange_rate[str(name)]
        history = SegmentHistory(histories.filter(segment=name), rate, this_year=calendar.date.year)
        origin_year = origin_years(own_flows, results.segments, calendar)
        # Claims that follow a loss ratio are paid by the whole pattern, like those of a future origin.
        earliest_year = np.where(_follows_loss_ratio(own_flows, typed.to_pay), calendar.date.year + 1, 0)
        by_type += projected_by_type(own_flows, np.maximum(origin_year, earliest_year), history)

    into_own_kinds = pl.concat(by_type, how="diagonal").filter(amount.abs() > ROUNDING)
    out_of_claims = into_own_kinds.with_columns(-amount, kind=pl.lit("claims"))
    moves = PremiumProvision.of(results.market.discounted(pl.concat([into_own_kinds, out_of_claims])))
    ceded_moves = _ceded_moves(results, moves, typed)
    return replace(results, gross=pl.concat([results.gross, moves]), ceded=pl.concat([results.ceded, ceded_moves]))


def _follows_loss_ratio(flows: pl.DataFrame, to_pay: pl.DataFrame) -> Mask:
    """One segment's flows of the premium provision, but for those that an underwriting period's ultimate holds."""
    reserves = to_pay.filter(segment=flows["segment"][0])
    incomplete = reserves.filter("lacks_future_accidents")["origin"]
    in_ultimates = reserves.filter(pl.col("unearned") != 0, ~pl.col("origin").is_in(incomplete.implode()))["origin"]
    is_in_ultimate = flows["origin"].is_in(in_ultimates.implode()).fill_null(False)
    return np.asarray(((flows["provision"] == "premium") & ~is_in_ultimate).to_numpy())


def _with_held_shares(flows: pl.DataFrame, typed: TypedClaims) -> pl.DataFrame:
    """Adds the shares of each flow that are case reserves held as they stand: `held`, and its two types."""
    part_key = [*ORIGIN, "part"]
    apart = typed.by_part.drop_nulls("part")
    # The ordinary claims are the whole less the parts.
    ordinary = pl.concat([typed.by_part.filter(pl.col("part").is_null()), apart.with_columns(-pl.col(CASE_CHANGES))])
    case_reserves = summed(pl.concat([ordinary.with_columns(part=pl.lit("claims")), apart]), part_key, CASE_CHANGES)

    reserves = typed.reserves.filter(~HAS_OWN_KIND).join(case_reserves, part_key, "left", maintain_order="left")
    held = reserves.with_columns(pl.when(IS_HELD).then(pl.col(CASE_CHANGES)).otherwise(0.0).fill_null(0.0))
    by_origin = summed(held, ORIGIN, ["reserve", *CASE_CHANGES]).filter(pl.col("reserve").abs() > ROUNDING)
    shares = by_origin.select(
        *ORIGIN,
        held=pl.col("case_change") / pl.col("reserve"),
        expenses_held=pl.col("expenses_case_change").clip(lower_bound=0.0) / pl.col("reserve"),
        recoveries_held=pl.col("recoveries_case_change").clip(upper_bound=0.0) / pl.col("reserve"),
    )
    of_flows = pl.col("held", "expenses_held", "recoveries_held")
    with_shares = flows.join(shares, ORIGIN, "left", maintain_order="left")
    return with_shares.with_columns(pl.when(IS_UNDIVIDED_RESERVE).then(of_flows).otherwise(0.0).fill_null(0.0))


def _with_payments_apart(typed: TypedClaims, results: Results, calendar: CalendarKeys) -> pl.DataFrame:
    """Adds `paid_apart` and so on to the history: the payments of the parts that have their own kind or are held."""
    held_parts = typed.reserves.group_by("segment", "part").agg(is_held=IS_HELD.all())
    parts = typed.by_part.join(held_parts, ["segment", "part"], maintain_order="left")
    parts = parts.filter(HAS_OWN_KIND | pl.col("is_held"))
    by_origin_year = parts.with_columns(origin=origin_years(parts, results.segments, calendar))
    apart = summed(by_origin_year, YEAR_KEY, PAYMENTS)
    both = typed.by_year.join(apart, YEAR_KEY, "left", suffix="_apart", maintain_order="left")
    return both.with_columns(pl.col(f"{name}_apart").fill_null(0.0) for name in PAYMENTS)


def _ceded_moves(results: Results, gross_moves: pl.DataFrame, typed: TypedClaims) -> pl.DataFrame:
    """An origin's recoverables have its gross share of expenses, times how much of such expenses is ceded."""
    expenses = summed(gross_moves.filter(kind="allocated_expenses", provision="claims"), ORIGIN, ["undiscounted"])
    claims = summed(results.gross.filter(IS_UNDIVIDED_RESERVE), ORIGIN, ["undiscounted"])
    both = expenses.join(claims, on=ORIGIN, suffix="_claims", maintain_order="left")
    gross_share = ratio(vector(both["undiscounted"]), vector(both["undiscounted_claims"]))
    weights = {name: _weight_of_expenses(name, typed) for name in both["segment"].unique()}
    weight = vector(both["segment"].replace_strict(weights, return_dtype=pl.Float64))
    shares = both.select(ORIGIN).with_columns(share=(gross_share * weight).clip(0.0, 1.0))

    amounts = pl.col("undiscounted", "discounted")
    ceded = results.ceded.filter(IS_UNDIVIDED_RESERVE).join(shares, on=ORIGIN, maintain_order="left")
    moved = ceded.with_columns(amounts * pl.col("share")).drop("share")
    return pl.concat([moved.with_columns(kind=pl.lit("allocated_expenses")), moved.with_columns(-amounts)])


def _weight_of_expenses(segment: str, typed: TypedClaims) -> float:
    """The ceded share of the expenses paid so far, over that of all payments. It is 1 under a quota share."""

    def paid(table: pl.DataFrame, column: str) -> float:
        return float(vector(table.filter(segment=segment)[column].fill_null(0.0)).sum())

    ceded_of_expenses = paid(typed.ceded_expenses, "paid") * paid(typed.by_year, "paid")
    ceded_of_all = paid(typed.ceded, "paid") * paid(typed.by_year, "expenses_paid")
    return float(ratio(ceded_of_expenses, ceded_of_all, where_nil=1.0))
