"""Carries the adjustments and hand-set reserves that are entered again, so that only a change is an assumption."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio
from ...methods.movement import carried_adjustment, carried_reserve
from ...params.adjustments import Adjustment
from ...params.keys import folded
from ...schemas.cash_flows import CLAIM_KINDS
from ...schemas.reserving import ORDINARY_CLAIMS
from ..shared.frames import summed, vector
from .close import Close
from .valued_flows import IS_CLAIMS, IS_MODELLED, ORIGIN, by_origin_of_flow, scaled

SPENT = pl.col("paid") + pl.col("expected_paid") + pl.col("transferred")  # of a row of ultimates, or of a part


class EnteredAgain(NamedTuple):
    """An adjustment, by its places among the opening adjustments and among today's."""

    then: int
    now: int
    origin: str | None  # at the opening


def entered_again(then: Close, now: Close) -> list[EnteredAgain]:
    """Two adjustments of a segment's claims provision are the same if they have one reason, or else one origin."""
    origins_then = _origins_of_adjustments(then)
    origins_now = _origins_of_adjustments(now)

    def has_same_reason(earlier: int, later: int) -> bool:
        return folded(then.adjustments[earlier].reason) == folded(now.adjustments[later].reason)

    def has_same_origin(earlier: int, later: int) -> bool:
        return origins_then[earlier] == origins_now[later]

    def has_both(earlier: int, later: int) -> bool:
        return has_same_reason(earlier, later) and has_same_origin(earlier, later)

    def has_reason_and_no_origin(earlier: int, later: int) -> bool:
        return has_same_reason(earlier, later) and now.adjustments[later].origin is None

    pairs: list[EnteredAgain] = []
    tests: Sequence[Callable[[int, int], bool]] = (has_both, has_reason_and_no_origin, has_same_origin)
    for is_same in tests:
        for earlier in origins_then:
            for later in origins_now:
                is_taken = any(pair.then == earlier or pair.now == later for pair in pairs)
                is_alike = _is_alike(then.adjustments[earlier], now.adjustments[later])
                if not is_taken and is_alike and is_same(earlier, later):
                    pairs.append(EnteredAgain(earlier, later, origins_then[earlier]))
    return pairs


def _origins_of_adjustments(close: Close) -> dict[int, str | None]:
    flows = close.flows.filter(IS_CLAIMS, ~IS_MODELLED, ~pl.col("ceded"))
    return dict(flows.select("adjustment", "origin").unique("adjustment").sort("adjustment").rows())


def _is_alike(earlier: Adjustment, later: Adjustment) -> bool:
    return earlier.segment == later.segment and earlier.kind == later.kind


def on_opening_origins(flows: pl.DataFrame, pairs: Sequence[EnteredAgain]) -> pl.DataFrame:
    """An adjustment that names no origin takes the newest. One that is entered again stays with the old accidents."""
    origins = {pair.now: pair.origin for pair in pairs}
    opening_origin = pl.col("adjustment").replace_strict(origins, default=None, return_dtype=pl.String)
    return flows.with_columns(origin=pl.coalesce(opening_origin, "origin"))


def carried_adjustments(
    pairs: Sequence[EnteredAgain], then: Close, now: Close, expected: pl.DataFrame
) -> list[pl.DataFrame]:
    """The flows of what is left of each, with `time` counted from today. `expected` are the opening flows."""
    passed = (now.month - then.month) / 12
    excess_per_unit = _excess_payments_per_unit(then, now, expected)
    carried = []
    for pair in pairs:
        opening = then.adjustments[pair.then]
        today = now.adjustments[pair.now]
        flows = expected.filter(adjustment=pair.then)
        gross = flows.filter(~pl.col("ceded"))
        share_left = float(vector(gross.filter(~pl.col("is_due"))["undiscounted"]).sum() / gross["undiscounted"].sum())
        due = opening.amount * (1 - share_left)

        # Where the payments can't be compared, and for expenses, those that were due are taken to be made.
        excess_paid = due
        if opening.kind == "claims" and (opening.segment, pair.origin) in excess_per_unit:
            excess_paid = abs(opening.amount) * excess_per_unit[opening.segment, pair.origin]
        amount = carried_adjustment(opening.amount, today.amount, due, excess_paid)

        if share_left:
            remaining = flows.filter(~pl.col("is_due")).drop("is_due").with_columns(time=pl.col("time") - passed)
            factor = amount / (opening.amount * share_left)
        else:  # it was all due, so only today's entry says when it is to be paid
            remaining = now.flows.filter(IS_CLAIMS, adjustment=pair.now)
            factor = amount / today.amount
        carried.append(scaled(remaining, np.full(remaining.height, factor)))
    return carried


def _excess_payments_per_unit(then: Close, now: Close, expected: pl.DataFrame) -> dict[tuple[str, str | None], float]:
    """By origin, what was paid beyond the payments of its reserve, per unit of its opening adjustments."""
    adjusted = then.flows.filter(IS_CLAIMS, ~IS_MODELLED).with_columns(size=pl.col("reserved").abs())
    origins = summed(adjusted, ORIGIN, ["size"]).filter(pl.col("size") > 0)
    origins = origins.filter(then.had_ended(origins))
    due = summed(expected.filter("is_due", IS_MODELLED), ORIGIN, ["payment"])

    paid = pl.col("paid") + pl.col("expected_paid")
    paid_now = by_origin_of_flow(origins, now.ultimates.with_columns(paid), "paid", default=np.nan)
    paid_then = by_origin_of_flow(origins, then.ultimates.with_columns(paid), "paid", default=np.nan)
    rate_now = vector(origins["segment"].replace_strict(now.market.exchange_rate, default=np.nan))
    rate_then = vector(origins["segment"].replace_strict(then.market.exchange_rate, default=np.nan))
    excess = paid_now - paid_then - by_origin_of_flow(origins, due, "payment", default=0.0) / rate_now
    per_unit = (
        origins.select(ORIGIN).with_columns(share=excess * rate_then / vector(origins["size"])).drop_nans("share")
    )
    return {(segment, origin): share for segment, origin, share in per_unit.rows()}


def with_carried_reserves(flows: pl.DataFrame, then: Close, as_before: Close, expected: pl.DataFrame) -> pl.DataFrame:
    """`flows` hold the opening hand-set reserves in full. What has been paid on those since comes off."""
    is_by_hand = pl.col("method") == "override"
    is_ordinary = pl.col("part") == ORDINARY_CLAIMS

    def by_hand(close: Close) -> pl.DataFrame:
        """An override of the ordinary claims is of the origin's whole reserve, and so stands for its other parts."""
        whole = close.ultimates.filter(is_by_hand).with_columns(part=pl.lit(ORDINARY_CLAIMS))
        parts = close.parts.filter(is_by_hand, ~is_ordinary).join(whole, on=ORIGIN, how="anti", maintain_order="left")
        return pl.concat([table.select(*ORIGIN, "part", "reserve", spent=SPENT) for table in (whole, parts)])

    both = by_hand(as_before).join(by_hand(then), on=[*ORIGIN, "part"], suffix="_then", maintain_order="left")
    if both.is_empty():
        return flows
    left = carried_reserve(vector(both["reserve_then"]), paid_since=vector(both["spent"] - both["spent_then"]))
    origins = summed(both.with_columns(used=vector(both["reserve"]) - left), ORIGIN, ["used"])
    reserves = by_origin_of_flow(origins, as_before.ultimates, "reserve", default=0.0)
    share_left = 1 - ratio(vector(origins["used"]), reserves)

    # The payments of an origin that was still running are partly on new accidents, so the expected ones are taken.
    remaining = summed(expected.filter(~pl.col("is_due"), IS_MODELLED), ORIGIN, ["reserved"])
    held = summed(flows, ORIGIN, ["reserved"])
    as_expected = ratio(
        by_origin_of_flow(origins, remaining, "reserved", default=0.0),
        by_origin_of_flow(origins, held, "reserved", default=0.0),
    )
    origins = origins.with_columns(share=np.where(then.had_ended(origins), share_left, as_expected))
    share = by_origin_of_flow(flows, origins, "share", default=1.0)

    # A treaty's own reserve doesn't move with a gross override, unless it is a ratio of the gross IBNR.
    stands_alone = _of_own_reserve(flows, as_before.by_treaty.filter(pl.col("method") != "ratio"), pl.lit(1.0)) == 1
    is_set_as_a_whole = ~np.isnan(by_origin_of_flow(flows, both.filter(is_ordinary), "reserve", default=np.nan))
    return scaled(flows, np.where(stands_alone & is_set_as_a_whole, 1.0, share))


def with_carried_ceded_reserves(
    flows: pl.DataFrame, then: Close, as_before: Close, expected: pl.DataFrame
) -> pl.DataFrame:
    """`flows` hold the opening hand-set ceded reserves in full. What each treaty has paid since comes off."""
    key = ["treaty", *ORIGIN]
    both = as_before.by_treaty.filter(method="override").join(
        then.by_treaty.filter(method="override"), on=key, suffix="_then", maintain_order="left"
    )
    if both.is_empty():
        return flows
    left = carried_reserve(vector(both["reserve_then"]), paid_since=vector(both["paid"] - both["paid_then"]))

    def total(of_flows: pl.DataFrame) -> Vector:
        claims = of_flows.filter(pl.col("kind").is_in(CLAIM_KINDS)).rename({"follows": "treaty"})
        totals = both.join(summed(claims, key, ["undiscounted"]), on=key, how="left", maintain_order="left")
        return vector(totals["undiscounted"].fill_null(0.0))

    # The payments of an origin that was still running are partly on new accidents, so the expected ones are taken.
    as_expected = ratio(total(expected.filter(~pl.col("is_due"))), total(flows))
    both = both.with_columns(share=np.where(then.had_ended(both), ratio(left, vector(both["reserve"])), as_expected))
    return scaled(flows, np.nan_to_num(_of_own_reserve(flows, both, pl.col("share")), nan=1.0))


def _of_own_reserve(flows: pl.DataFrame, by_treaty: pl.DataFrame, figure: pl.Expr) -> Vector:
    """For each flow, a figure of the treaty's reserve that it follows. It is NaN if the table has no such reserve."""
    figures = by_treaty.with_columns(figure=figure).select(*ORIGIN, "figure", follows="treaty")
    return vector(flows.join(figures, on=[*ORIGIN, "follows"], how="left", maintain_order="left")["figure"])
