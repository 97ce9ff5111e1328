"""What a user should know of how the treaties were applied."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...params.reinsurance import Treaty
from ...schemas.record import NoticeLog
from .attachment import origins_covered
from .covered_segment import CoveredSegment


def notice_treaties(treaties: Sequence[Treaty], exposures: Mapping[str, CoveredSegment], notices: NoticeLog) -> None:
    for number, treaty in enumerate(treaties):
        own = [it for name, it in exposures.items() if treaty.covers(name)]
        has_future = any(it.future_cover(treaty).any() for it in own)
        if treaty.type == "excess_of_loss" and has_future and treaty.premium_rate is treaty.premium_due is None:
            notices.add(
                f"treaties.{number} has no premium_rate or premium_due, so its future cover counts as paid for."
            )
        if treaty.premium_due and not has_future:
            notices.add(
                f"treaties.{number}.premium_due is a payable outside the provisions, since it covers no unexpired risk."
            )
        for it in own if treaty.type == "as_booked" else ():
            booked = it.taken(number)
            if (
                booked["paid"].sum()
                and (booked["incurred"] == booked["paid"]).all()
                and it.ultimates["case_reserve"].sum()
            ):
                notices.add(
                    f"treaties.{number} has ceded payments but no ceded case reserves. Check that the "
                    "sources hold them.",
                    it.segment,
                )
        for it in own if treaty.is_proportional else ():
            covered = origins_covered(treaty, it.numbers(it.ultimates["origin"]), it.periods, it.day, it.basis)
            if ((covered > 0) & (covered < 1)).any():
                notices.add(
                    f"treaties.{number} covers a part of some origins, so their IBNR, and any claim without its "
                    "date, is ceded by time, as if claims came evenly.",
                    it.segment,
                )
        if isinstance(treaty.net_ratio, dict) and any(
            it.ultimates.filter(pl.col("reserve") != 0, pl.col("origin") < min(treaty.net_ratio)).height for it in own
        ):
            notices.add(
                f"treaties.{number}.net_ratio has no ratio for the origins before {min(treaty.net_ratio)}, which "
                "cede nothing."
            )
