"""What a user should know of how the treaties were applied."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Vector, ratio
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .booked_cession import BookedCession
from .cover import Cover
from .covered_segment import CoveredSegment
from .gross_claims import GrossClaims
from .layer_cession import LayerCession
from .past_claims import SegmentRecoveries

HALF_A_CENT = 0.005
RUNS_LOW = 0.1  # by more than this share of the reserve that the additive method gives
FAR_APART = 0.2  # between the ceded share of an origin's IBNR and that of its reported claims
MATERIAL = 0.01  # of the segment's gross reserve


def notice_treaties(treaties: Sequence[Treaty], results: Mapping[str, SegmentRecoveries], notices: NoticeLog) -> None:
    for number, treaty in enumerate(treaties):
        covered = [result for name, result in results.items() if treaty.covers(name)]
        segments = [result.segment for result in covered]
        _notice_price(number, treaty, segments, notices)
        if treaty.is_proportional:
            for result in covered:
                _notice_partly_covered_origins(number, treaty, result, notices)
        _notice_origins_without_ratio(number, treaty, segments, notices)
        if treaty.index_clause and treaty.has_annual_terms:
            notices.add(
                "index_clause_annual_terms",
                f"The index clause of treaties.{number} raises its retention and limit, but not its annual terms. "
                "Check that the treaty says so.",
            )


def notice_layer(cession: LayerCession, result: SegmentRecoveries, split: SplitKeys | None, notices: NoticeLog) -> None:
    number = cession.number
    gross = cession.gross
    name = gross.name
    if cession.method != cession.layer.ibnr_method:
        notices.add(
            "layer_ibnr_by_ratio",
            f"The tables of the step layer_history are missing, so treaties.{number} goes by a ratio for its IBNR.",
            name,
        )
        return
    if cession.method in ("ratio", "chain_ladder") and gross.is_in_claims.any():
        _notice_low_method(number, cession.method, cession.ibnr(Cover()), cession.ibnr_by("additive"), result, notices)
    _notice_doubtful_volume(number, cession.layer, gross, notices)

    is_open = (gross.total.reserve != 0) & (gross.writing.share(Cover.of(cession.layer)) > 0)
    is_partly_seen = (
        gross.timeline.has(gross.origins) & ~gross.is_in_claims & is_open & ~result.overrides[number].is_set
    )
    if is_partly_seen.any():
        notices.add(
            "layer_lacks_history",
            f"The claims lack the early movements of origin {some(gross.timeline.labels_of(is_partly_seen), 4)}. "
            f"Unless the extract starts with each claim's balances, treaties.{number} sees too little of that "
            "origin's open claims. Give the earlier movements, or set the treaty's overrides.",
            name,
        )
    by_days = [event.name for event in split.events if event.event_id is None] if split else []
    if by_days and cession.layer.per == "event":
        notices.add(
            "event_without_id",
            f"treaties.{number} knows an event only by its event_id, and {some(by_days)} is defined by its days. Give "
            "that event's claims one event_id, or else each claim is a loss of its own.",
            name,
        )
    _notice_large_claims(cession, notices)


def _notice_doubtful_volume(number: int, treaty: Treaty, gross: GrossClaims, notices: NoticeLog) -> None:
    if treaty.ibnr_method != "additive":
        return
    volume = treaty.ibnr_volume or gross.volumes.default
    so_far = gross.volumes.share_so_far(volume)
    if so_far.is_in_doubt:
        notices.add(
            "volume_so_far_in_doubt",
            f"treaties.{number} takes the {volume} of origin {gross.timeline.labels[-1]} as {so_far.share:.0%} of the "
            f"amount for its whole period, although that doesn't fit last year's amount. Check that the {volume} runs "
            'only to the valuation date, or set ibnr_volume = "gross_ultimate".',
            gross.name,
        )


def _notice_large_claims(cession: LayerCession, notices: NoticeLog) -> None:
    number = cession.number
    name = cession.gross.name
    history = next(iter(cession.histories.values()))
    if cession.method == "none" or history.threshold is None:
        return
    has_stated_ratio = cession.method == "ratio" and cession.layer.recovery_ratio is not None
    if has_stated_ratio and not history.can_ordinary_claims_reach:
        notices.add(
            "recovery_ratio_on_large_claims",
            f"No ordinary claim can reach treaties.{number}, so in the claims provision its recovery_ratio applies "
            "only to the IBNR of large claims and events. Check that the ratio suits those claims, or set ibnr = "
            '"additive".',
            name,
        )
    large = history.large_claims
    if not has_stated_ratio and large.ibnr.sum() > 0 and history.large_increments.is_empty():
        notices.add(
            "no_recovery_on_large_ibnr",
            f"The large claims have an IBNR, but no large claim shows what treaties.{number} takes of such a claim, "
            "so the treaty recovers nothing on that IBNR. Set the treaty's overrides.",
            name,
        )


def notice_booked(cession: BookedCession, result: SegmentRecoveries, notices: NoticeLog) -> None:
    number = cession.number
    segment = cession.segment
    notices.extend(cession.notices(), segment.name)
    has_ceded_payments = cession.paid.sum() != 0
    has_ceded_reserves = (cession.incurred != cession.paid).any()
    has_gross_reserves = segment.gross.total.case_reserve.sum() != 0
    if has_ceded_payments and has_gross_reserves and not has_ceded_reserves:
        notices.add(
            "no_ceded_case_reserves",
            f"treaties.{number} has ceded payments but no ceded case reserves. Check that the sources hold them.",
            segment.name,
        )

    _notice_doubtful_volume(number, cession.treaty, segment.gross, notices)
    method = cession.method
    if method in ("ratio", "chain_ladder") and cession.has_dated_amounts:
        _notice_low_method(number, method, cession.ibnr_by(method), cession.ibnr_by_history(), result, notices)
    elif method == "chain_ladder" and segment.periods.elapsed(segment.valuation_date) < 1:
        notices.add(
            "ceded_interpolated",
            f"The ceded amounts of treaties.{number} have no dates, so their chain ladder is interpolated within the "
            "period.",
            segment.name,
        )


def _notice_low_method(
    number: int, method: str, ibnr: Vector, additive: Vector, result: SegmentRecoveries, notices: NoticeLog
) -> None:
    """The additive method allows for claims that reach a treaty late, which the other two don't."""
    by_method = ~result.overrides[number].is_set
    case_reserve = result.own_reserves[number].source.total.case_reserve[by_method].sum()
    own = ibnr[by_method].sum()
    by_history = additive[by_method].sum()
    if by_history - own > max(RUNS_LOW * abs(case_reserve + by_history), HALF_A_CENT):
        notices.add(
            "layer_ibnr_low",
            f'ibnr = "{method}" runs low for treaties.{number}: it gives an IBNR of {own:,.2f}, and the treaty\'s own '
            f'history shows {by_history:,.2f}. Consider ibnr = "additive".',
            result.segment.name,
            amount=by_history - own,
        )


def notice_net_reserves(net: pl.DataFrame, segment: str, notices: NoticeLog) -> None:
    """`net` has the segment's rows of `NetUltimates`."""
    negative = net.filter(pl.col("net_reserve") < -HALF_A_CENT)
    if negative.height:
        notices.add(
            "negative_net_reserve",
            f"The net reserve is negative on origin {some(negative['origin'].to_list())}, by "
            f"{-negative['net_reserve'].sum():,.2f} in all. Check the gross and the ceded reserves in net_ultimates.",
            segment,
            amount=float(negative["net_reserve"].sum()),
        )

    owing = net.filter(pl.col("ceded_reserve") < -HALF_A_CENT, pl.col("gross_reserve") >= 0)
    if owing.height:
        notices.add(
            "negative_ceded_reserve",
            f"The ceded reserve is negative on origin {some(owing['origin'].to_list())}, although the gross reserve is "
            "not. Check the ceded case reserves in net_ultimates.",
            segment,
            amount=float(owing["ceded_reserve"].sum()),
        )

    gross_ibnr = vector(net["gross_ibnr"])
    ceded_ibnr = vector(net["ceded_ibnr"])
    gross_reported = vector(net["gross_paid"] + net["gross_case_reserve"].fill_null(0.0))
    share_of_reported = ratio(vector(net["ceded_paid"] + net["ceded_case_reserve"].fill_null(0.0)), gross_reported)
    like_reported = share_of_reported * gross_ibnr
    gap = np.abs(ceded_ibnr - like_reported)
    least_gap = max(MATERIAL * np.abs(vector(net["gross_reserve"])).sum(), HALF_A_CENT)
    is_far = (gap > FAR_APART * np.abs(gross_ibnr)) & (gap > least_gap) & (gross_reported > 0)
    if is_far.any():
        origins = [
            f"{net['origin'][row]} ({ceded_ibnr[row]:,.0f} of {gross_ibnr[row]:,.0f} IBNR is ceded, where the "
            f"{share_of_reported[row]:.0%} of reported claims would give {like_reported[row]:,.0f})"
            for row in np.flatnonzero(is_far).tolist()
        ]
        notices.add(
            "ceded_ibnr_share",
            f"The ceded share of the IBNR is far from that of the reported claims on origin {some(origins)}. "
            "Check it in net_ultimates.",
            segment,
        )


def _notice_price(number: int, treaty: Treaty, segments: Sequence[CoveredSegment], notices: NoticeLog) -> None:
    if treaty.type != "excess_of_loss":
        return
    covers_future = any(segment.earning_covered(Cover.of(treaty)).any() for segment in segments)
    if covers_future and treaty.premium_rate is None and treaty.premium_due is None:
        notices.add(
            "treaty_premium_paid",
            f"treaties.{number} has no premium_rate or premium_due, so its future cover counts as paid for.",
        )
    if treaty.premium_due and not covers_future:
        notices.add(
            "treaty_premium_payable",
            f"treaties.{number}.premium_due is a payable outside the provisions, since it covers no unexpired risk.",
        )


def _notice_partly_covered_origins(number: int, treaty: Treaty, result: SegmentRecoveries, notices: NoticeLog) -> None:
    """Says what stands in for the dates of the claims that are not known yet."""
    cover = Cover.of(treaty)
    if cover.is_everything:
        return
    gross = result.segment.gross
    share = result.gross.whole().part(cover, np.ones(gross.timeline.size)).share_covered
    is_cut = (share > 0) & (share < 1) & (gross.total.reserve != 0)
    if not is_cut.any():
        return

    by_writing = "as if claims came evenly"
    if cover.depends_on_writing(gross.timeline.basis):
        by_writing = (
            "by the policies' inceptions" if gross.writing.has_policies else "as if policies were written evenly"
        )
    lacks_dates = gross.history.lacks_inceptions.any() and not cover.inceptions.is_unbounded
    has_history = gross.expected[is_cut].any() and not lacks_dates
    rule = "by the dates of the earlier origins' claims" if has_history else f"by time, {by_writing}"
    notices.add(
        "origin_partly_covered",
        f"treaties.{number} covers a part of origin {some(gross.timeline.labels_of(is_cut), 4)}, so the IBNR, and any "
        f"claim without its date, is ceded {rule}.",
        gross.name,
    )


def _notice_origins_without_ratio(
    number: int, treaty: Treaty, segments: Sequence[CoveredSegment], notices: NoticeLog
) -> None:
    if not isinstance(treaty.net_ratio, dict):
        return
    first_year = min(treaty.net_ratio)
    is_open_and_older = (pl.col("reserve") != 0) & (pl.col("origin") < first_year)
    if any(segment.gross.ultimates.filter(is_open_and_older).height for segment in segments):
        notices.add(
            "no_net_ratio",
            f"treaties.{number}.net_ratio has no ratio for the origins before {first_year}, which cede nothing.",
        )
