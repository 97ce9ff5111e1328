"""What the treaties take of one segment's unexpired cover and future premium, each in its order."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats, ratio
from ...methods.reinsurance import share_within_retained_claims
from ...params.reinsurance import Treaty
from ...params.treaty_order import in_order
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .cover import Cover
from .cover_portion import CoverPortion, share_of_claim_flows, total_of
from .covered_segment import IS_CLAIM, CoveredSegment, months_covered
from .layer_outlook import LayerOutlook
from .written_premium import booked_rate


def cede_future_cover(
    treaties: Sequence[Treaty], outlooks: Mapping[int, LayerOutlook], segment: CoveredSegment, notices: NoticeLog
) -> dict[int, CoverPortion]:
    """Applies a segment's treaties in their order, and gives the portion that each takes, by its number."""
    whole = CoverPortion.whole(segment)
    retained = whole
    ceded: dict[int, CoverPortion] = {}
    for group in in_order(treaties, segment.name):
        left_by_earlier_groups = retained
        for number in group:
            treaty = treaties[number]
            if treaty.type == "excess_of_loss":
                ceded[number] = _layer_portion(number, treaty, outlooks[number], whole, retained, segment, notices)
            elif treaty.is_proportional:
                ceded[number] = _proportional_portion(treaty, left_by_earlier_groups, segment, notices)
            else:  # booked cessions are stated as a share of the gross premium
                ceded[number] = _proportional_portion(treaty, whole, segment, notices)
            retained = retained.without(ceded[number])
    return ceded


def _layer_portion(
    number: int,
    layer: Treaty,
    outlook: LayerOutlook,
    whole: CoverPortion,
    retained: CoverPortion,
    segment: CoveredSegment,
    notices: NoticeLog,
) -> CoverPortion:
    """A layer takes its expected recoveries, as far as the other treaties leave claims to recover, for its price."""
    share_covered = segment.earning_covered(Cover.of(layer))
    flows = outlook.flows.filter(segment=segment.name)
    claims_covered = whole.claims * share_covered
    recoveries = claims_covered * ratio(total_of(flows.filter(IS_CLAIM)), claims_covered.sum())

    share_that_fits = share_within_retained_claims(recoveries, retained.claims)
    if (share_that_fits < 1 - 1e-9).any():
        flows = share_of_claim_flows(flows, recoveries, share_that_fits, segment)
        recoveries = recoveries * share_that_fits
        notices.add(
            "recoveries_held",
            f"treaties.{number} would recover more of the future claims than the other treaties leave, and is held to "
            "what they leave. Check its recovery_ratio, which is per unit of gross claims.",
            segment.name,
        )
    price = outlook.premium_rate * whole.premium * share_covered
    return _paid_for_as_earned(flows, recoveries, price, segment)


def _proportional_portion(
    treaty: Treaty, subject: CoverPortion, segment: CoveredSegment, notices: NoticeLog
) -> CoverPortion:
    """A proportional treaty, or one as booked, takes the same share of its subject's premium and claims."""
    shares = _ceded_shares(treaty, segment, notices)
    share_today = 0.0
    if treaty.is_proportional and treaty.cedes_unearned and treaty.runs_on(segment.valuation_date):
        share_today = treaty.share_of(segment.valuation_date.year)

    claim_flows = share_of_claim_flows(subject.claim_flows, subject.claims, shares, segment, share_today)
    claims = shares * subject.claims
    premium = shares * subject.premium
    if treaty.first_day > segment.valuation_date:  # none of its premium has been ceded yet
        return _paid_for_as_earned(claim_flows, claims, premium, segment)
    return CoverPortion(
        claim_flows=claim_flows,
        claims=claims,
        premium=premium,
        premium_due=shares * subject.premium_due,
        premium_as_earned=shares * subject.premium_as_earned,
        share_of_other_flows=share_today * subject.share_of_other_flows,
        due_for_past_cover=_shares_of_past_cover(treaty, segment) * subject.due_for_past_cover,
    )


def _paid_for_as_earned(
    claim_flows: pl.DataFrame, claims: Vector, premium: Vector, segment: CoveredSegment
) -> CoverPortion:
    """A portion whose whole premium is still to be paid, month by month, whenever the policyholders pay theirs."""
    return CoverPortion(
        claim_flows=claim_flows,
        claims=claims,
        premium=premium,
        premium_due=np.zeros_like(premium),
        premium_as_earned=premium,
        share_of_other_flows=0.0,
        due_for_past_cover=np.zeros(segment.past_cover.height),
    )


def _shares_of_past_cover(treaty: Treaty, segment: CoveredSegment) -> Vector:
    """Premium for cover that has run goes to the treaties that had that cover.

    A treaty that cedes no unearned premium is paid as the cover is earned, and so has had that premium already.
    """
    if not treaty.cedes_unearned:
        return np.zeros(segment.past_cover.height)
    if treaty.is_proportional:
        return _proportional_shares(treaty, segment.past_cover, segment)
    return np.full(segment.past_cover.height, booked_rate(segment) or 0.0)


def _proportional_shares(treaty: Treaty, rows: pl.DataFrame, segment: CoveredSegment) -> Vector:
    """Of rows with a `month` of cover and an `inception_month`."""
    origin_month = "inception_month" if segment.keys.basis == "underwriting" else "month"
    financial_years = (rows[origin_month].to_numpy() + segment.periods.shift) // 12
    ceded_shares = floats([treaty.share_of(int(year)) for year in financial_years])
    return ceded_shares * months_covered(rows, Cover.of(treaty))


def _ceded_shares(treaty: Treaty, segment: CoveredSegment, notices: NoticeLog) -> Vector:
    """The share of each row of the earning that a proportional treaty, or one as booked, takes."""
    earning = segment.earning
    if not treaty.cedes_unearned or earning.is_empty():
        return np.zeros(earning.height)
    if treaty.is_proportional:
        return _proportional_shares(treaty, earning, segment)
    if earning["ceded_as_booked"].is_not_null().any():
        return ratio(vector(earning["ceded_as_booked"].fill_null(0.0)), vector(earning["premium"]))
    if segment.booked_share is None:
        notices.add(
            "no_ceded_premium",
            "No source has a ceded_premium for the newest origin, so the treaty as booked takes nothing of the "
            "premium provision.",
            segment.name,
        )
    return np.full(earning.height, segment.booked_share or 0.0)
