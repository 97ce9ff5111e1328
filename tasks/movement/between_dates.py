"""Cuts a valuation's flows at the other valuation's date, which may lie within a period.

The dated movements of the past say how a period divides. Without them, the reserve is taken to fall at a steady rate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix, Vector, ratio
from ...methods.movement import run_off_within_period, share_by_history, share_on_earlier_accidents
from ...schemas.cash_flows import CLAIM_KINDS
from ..shared.frames import summed, vector
from .close import Close
from .valued_flows import IS_CLAIMS, IS_MODELLED, ORIGIN, by_origin_of_flow, scaled


@dataclass(frozen=True)
class PastPayments:
    """What each month's accidents have paid in each month from the start of their origin."""

    shares: Matrix

    @classmethod
    def of(cls, rows: pl.DataFrame, months_in_origin: int) -> "PastPayments":
        month = rows["month"].to_numpy()
        shares = np.zeros((months_in_origin, month.max(initial=0) + 1))
        np.add.at(shares, (rows["accident_month"].to_numpy(), month), vector(rows["share"]))
        return cls(shares)

    def without_signs(self) -> "PastPayments":
        return PastPayments(np.abs(self.shares))

    def between(self, start: Index, end: Index, accident_months: Index) -> Vector:
        """The payments from month `start` up to month `end`, on the accidents of the first `accident_months`."""
        to_date = np.pad(self.shares, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
        rows = np.clip(accident_months, 0, len(self.shares))
        last = self.shares.shape[1]
        return np.asarray(to_date[rows, np.clip(end, 0, last)] - to_date[rows, np.clip(start, 0, last)])


@dataclass(frozen=True)
class DatedHistory:
    """The valuations that may have the past payments by month, with the one to prefer first."""

    closes: Sequence[Close]

    def rows_of(self, segment: str, months: int, incurred: bool = False) -> pl.DataFrame | None:
        """The segment's past payments by month, or else its incurred movements."""
        for close in self.closes:
            by_month = close.incurred_by_month if incurred else close.by_month
            rows = by_month.filter(segment=segment)
            if rows.height and close.segments[segment].months == months:
                return rows
        return None

    def behind(self, flows: pl.DataFrame, close: Close) -> Iterator[tuple[Mask, PastPayments]]:
        """Groups of flows with their history. Claims follow their own kind, and expenses all kinds together."""
        for segment in flows["segment"].unique():
            months = close.segments[segment].months
            rows = self.rows_of(segment, months)
            if rows is None:
                continue
            of_segment = (flows["segment"] == segment).to_numpy()
            for kind in CLAIM_KINDS:
                yield of_segment & (flows["kind"] == kind).to_numpy(), PastPayments.of(rows.filter(kind=kind), months)
            yield of_segment & ~flows["kind"].is_in(CLAIM_KINDS).to_numpy(), PastPayments.of(rows, months)


def as_expected_today(flows: pl.DataFrame, then: Close, now: Close, history: DatedHistory) -> pl.DataFrame:
    """The opening flows, each marked by whether it `is_due` by today. `time` still counts from the opening date.

    Today's periods count from today. Unless whole periods have passed, each opening flow is cut in two, and each piece
    moves to the time of the period of today's that it falls in.
    """
    months = _months_in_payment_period(flows, then)
    period = _payment_period(flows, months)
    whole_periods, first_months = np.divmod(now.month - then.month, months)
    first_share = _share_in_first_months(flows, then, history, months, period, first_months)

    time = vector(flows["time"])
    first_pieces = scaled(flows, first_share).with_columns(
        is_due=period <= whole_periods + 1, time=time - (months - first_months) / 12
    )
    second_pieces = scaled(flows, 1 - first_share).with_columns(
        is_due=period <= whole_periods, time=time + first_months / 12
    )
    return pl.concat([first_pieces.filter(first_months > 0), second_pieces])


def _share_in_first_months(
    flows: pl.DataFrame, then: Close, history: DatedHistory, months: Index, period: Index, first_months: Index
) -> Vector:
    """The share of each flow that is paid in the first months of its period."""
    elapsed = first_months / months
    if not first_months.any():
        return np.zeros(flows.height)
    reserve_key = ["segment", "provision", "origin", "kind", "ceded", "adjustment"]
    share = run_off_within_period(elapsed, _left_unpaid(flows, reserve_key, period))

    months_run = then.months_run(flows, at=then)
    start = months_run + (period - 1) * months
    for rows, past in history.behind(flows, then):
        of_period = (start[rows], start[rows] + months[rows], months_run[rows])
        in_first_months = past.between(start[rows], start[rows] + first_months[rows], months_run[rows])
        measured = share_by_history(in_first_months, past.between(*of_period), past.without_signs().between(*of_period))
        share[rows] = np.where(np.isnan(measured), share[rows], measured)

    annuity_segments = [name for name, keys in then.segments.items() if keys.is_annuity]
    is_paid_evenly = flows["segment"].is_in(annuity_segments).to_numpy() | _has_own_pattern(flows, then)
    return np.where(is_paid_evenly, elapsed, share)


def on_old_accidents(flows: pl.DataFrame, close: Close, then: Close, history: DatedHistory) -> pl.DataFrame:
    """The part of the claims provision's flows that is for accidents up to the opening date.

    `flows` are those of `close`, which is at today's date.
    """
    claims = flows.filter(IS_CLAIMS)
    share = _share_of_earlier_months(claims, close, then, history) * _share_earned_then(claims, close, then)
    return scaled(claims, share * _weight_of_cover(claims, close))


def _weight_of_cover(flows: pl.DataFrame, close: Close) -> Vector:
    """A dated treaty may cover more of an origin's old accidents than of its new ones, or less."""
    if close.opening_cover.is_empty():
        return np.ones(flows.height)
    treaties = close.by_treaty.join(close.opening_cover, on=[*ORIGIN, "period"], how="left", maintain_order="left")
    treaties = treaties.with_columns(weighted=pl.col("reserve") * pl.col("weight").fill_null(1.0))
    origins = summed(treaties, ORIGIN, ["reserve", "weighted"])
    origins = origins.with_columns(weight=ratio(vector(origins["weighted"]), vector(origins["reserve"]), where_nil=1.0))
    is_ceded = flows.select(pl.col("ceded") & IS_MODELLED).to_series().to_numpy()
    return np.where(is_ceded, by_origin_of_flow(flows, origins, "weight", default=1.0), 1.0)


def _share_of_earlier_months(flows: pl.DataFrame, close: Close, then: Close, history: DatedHistory) -> Vector:
    """The share of each flow that stems from the months which its origin had run by the opening date."""
    origin_months = close.months_in_origin(flows)
    run_then = np.clip(close.months_run(flows, at=then), 0, origin_months)
    run_now = close.months_run(flows, at=close)
    months = _months_in_payment_period(flows, close)
    period = _payment_period(flows, months)

    # All flows of an origin take the rate at which the origin's gross claims provision falls in the coming period.
    gross = flows.with_columns(undiscounted=pl.when("ceded").then(0.0).otherwise("undiscounted"))
    left_unpaid = gross.select(ORIGIN).with_columns(left=_left_unpaid(gross, ORIGIN, period)).filter(period == 1)
    share = share_on_earlier_accidents(
        elapsed_then=run_then / origin_months,
        elapsed_now=np.minimum(run_now / origin_months, 1.0),
        left_unpaid=by_origin_of_flow(flows, left_unpaid.unique(ORIGIN), "left", default=1.0),
    )

    was_running = (run_then > 0) & (run_then < origin_months)
    start = run_now + (period - 1) * months
    end = start + months
    for of_kind, past in history.behind(flows, close):
        rows = of_kind & was_running
        of_period = (start[rows], end[rows], run_now[rows])
        of_earlier_months = past.between(start[rows], end[rows], run_then[rows])
        measured = share_by_history(
            of_earlier_months, past.between(*of_period), past.without_signs().between(*of_period)
        )
        share[rows] = np.where(np.isnan(measured), share[rows], measured)
    return share


def _share_earned_then(flows: pl.DataFrame, close: Close, then: Close) -> Vector:
    """An underwriting period has accidents after its end, so its earned shares tell the old ones from the new."""
    share = ratio(_earned_share(flows, then), _earned_share(flows, close), where_nil=1.0)
    is_modelled = flows.select(IS_MODELLED).to_series().to_numpy()
    return np.where(is_modelled, np.clip(share, 0.0, 1.0), 1.0)


def _earned_share(flows: pl.DataFrame, close: Close) -> Vector:
    """The earned share of the reserve behind each flow: that of its own kind, or of its whole origin for an expense."""

    def of_reserves(reserves: pl.DataFrame) -> Vector:
        totals = summed(reserves, ORIGIN, ["reserve", "unearned"])
        earned = 1 - ratio(vector(totals["unearned"]), vector(totals["reserve"]))
        return by_origin_of_flow(flows, totals.with_columns(earned=earned), "earned", default=1.0)

    share = of_reserves(close.to_pay)
    if not close.to_pay["unearned"].to_numpy().any():
        return share
    kind_of_part = pl.when(pl.col("part").is_in(CLAIM_KINDS)).then("part").otherwise(pl.lit("claims"))
    for kind in CLAIM_KINDS:
        is_of_kind = (flows["kind"] == kind).to_numpy()
        share = np.where(is_of_kind, of_reserves(close.to_pay.filter(kind_of_part == kind)), share)
    return share


def _has_own_pattern(flows: pl.DataFrame, close: Close) -> Mask:
    """The flows of the adjustments that state their shares by year."""
    numbers = [number for number, adjustment in enumerate(close.adjustments) if adjustment.pattern]
    return np.asarray(flows["adjustment"].is_in(numbers).fill_null(False).to_numpy())


def _months_in_payment_period(flows: pl.DataFrame, close: Close) -> Index:
    by_segment = {
        name: 12 // keys.payments_a_year if keys.is_annuity else keys.months for name, keys in close.segments.items()
    }
    months = flows["segment"].replace_strict(by_segment, return_dtype=pl.Int64).to_numpy()
    return np.where(_has_own_pattern(flows, close), 12, months).astype(np.int64)


def _payment_period(flows: pl.DataFrame, months: Index) -> Index:
    """The period in which each flow leaves the provisions, from 1. A recovery leaves them when its claim is paid."""
    time_of_claim = vector(flows["time"] - flows["lag"])
    return np.asarray(np.ceil(np.round(time_of_claim * 12 / months, 9)), dtype=np.int64)


def _left_unpaid(flows: pl.DataFrame, by: list[str], period: Index) -> Vector:
    """For each flow, the share of its group's reserve at the start of the flow's period that is left at its end."""
    key = [*by, "period"]
    sizes = flows.select(by).with_columns(period=period, size=np.abs(vector(flows["undiscounted"])))
    by_period = summed(sizes, key, ["size"]).with_columns(at_start=pl.col("size").cum_sum(reverse=True).over(by))
    by_flow = sizes.select(key).join(by_period, key, how="left", nulls_equal=True, maintain_order="left")
    return ratio(vector(by_flow["at_start"] - by_flow["size"]), vector(by_flow["at_start"]))
