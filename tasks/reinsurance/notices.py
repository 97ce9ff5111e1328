"""What a user should know of how the treaties were applied."""

from collections.abc import Sequence

import polars as pl

from ...params.reinsurance import Treaty
from ...schemas.record import NoticeLog
from .attachment import origins_covered
from .covered_segment import CoveredSegment


def notice_treaties(treaties: Sequence[Treaty], segments: Sequence[CoveredSegment], notices: NoticeLog) -> None:
    for number, treaty in enumerate(treaties):
        covered = [segment for segment in segments if treaty.covers(segment.name)]
        _notice_price(number, treaty, covered, notices)
        for segment in covered:
            if treaty.type == "as_booked":
                _notice_missing_case_reserves(number, segment, notices)
            if treaty.is_proportional:
                _notice_partly_covered_origins(number, treaty, segment, notices)
        _notice_origins_without_ratio(number, treaty, covered, notices)


def _notice_price(number: int, treaty: Treaty, segments: Sequence[CoveredSegment], notices: NoticeLog) -> None:
    covers_future = any(segment.earning_covered(treaty).any() for segment in segments)
    has_price = treaty.premium_rate is not None or treaty.premium_due is not None
    if treaty.type == "excess_of_loss" and covers_future and not has_price:
        notices.add(f"treaties.{number} has no premium_rate or premium_due, so its future cover counts as paid for.")
    if treaty.premium_due and not covers_future:
        notices.add(
            f"treaties.{number}.premium_due is a payable outside the provisions, since it covers no unexpired risk."
        )


def _notice_missing_case_reserves(number: int, segment: CoveredSegment, notices: NoticeLog) -> None:
    booked = segment.taken_so_far(number)
    has_ceded_payments = booked["paid"].sum() != 0
    has_ceded_reserves = (booked["incurred"] != booked["paid"]).any()
    has_gross_reserves = segment.ultimates["case_reserve"].sum() != 0
    if has_ceded_payments and has_gross_reserves and not has_ceded_reserves:
        notices.add(
            f"treaties.{number} has ceded payments but no ceded case reserves. Check that the sources hold them.",
            segment.name,
        )


def _notice_partly_covered_origins(number: int, treaty: Treaty, segment: CoveredSegment, notices: NoticeLog) -> None:
    share_covered = origins_covered(treaty, segment.origin_periods(segment.ultimates["origin"]))
    if ((share_covered > 0) & (share_covered < 1)).any():
        notices.add(
            f"treaties.{number} covers a part of some origins, so their IBNR, and any claim without its "
            "date, is ceded by time, as if claims came evenly.",
            segment.name,
        )


def _notice_origins_without_ratio(
    number: int, treaty: Treaty, segments: Sequence[CoveredSegment], notices: NoticeLog
) -> None:
    if not isinstance(treaty.net_ratio, dict):
        return
    first_year = min(treaty.net_ratio)
    is_open_and_older = (pl.col("reserve") != 0) & (pl.col("origin") < first_year)
    if any(segment.ultimates.filter(is_open_and_older).height for segment in segments):
        notices.add(
            f"treaties.{number}.net_ratio has no ratio for the origins before {first_year}, which cede nothing."
        )
