"""The unexpired cover of underwriting periods, whose claims are in the selected ultimates or follow the loss ratio."""

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import ratio
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .cash_flows import CoverProjection, without_policies
from .unexpired_cover import SegmentCover


def claims_in_ultimates(
    segment: str,
    ultimates: pl.DataFrame,
    reserves: pl.DataFrame,
    loss_ratio: float | None,
    has_policies: bool,
    notices: NoticeLog,
) -> dict[str, float]:
    """By origin, the future claims that the premium provision takes from the ultimates.

    If any part of an origin holds no future accidents, its ultimate has only some of the cover's claims. All of that
    cover then follows the loss ratio, as on the accident basis.
    """
    held = dict(ultimates.filter(pl.col("unearned") != 0).select("origin", "unearned").rows())
    incomplete = reserves.filter("lacks_future_accidents", pl.col("origin").is_in(list(held)))
    if incomplete.is_empty():
        return held

    origins = incomplete["origin"].unique().sort().to_list()
    parts = incomplete["part"].unique().sort().to_list()
    gap = f"The reserve for {some(parts)} holds nothing for the future accidents of origin {some(origins, 4)}"
    knows_premium = (
        has_policies or not ultimates.filter(pl.col("origin").is_in(origins))["unearned_premium"].has_nulls()
    )
    if loss_ratio is not None and knows_premium:
        notices.add("unexpired_cover_by_loss_ratio", f"{gap}, so the claims on that cover follow loss_ratio.", segment)
        return {origin: claims for origin, claims in held.items() if origin not in origins}

    remedy = "Set loss_ratio for all the segment's claims together, and give the premiums or the policies"
    if all(part.startswith("event ") for part in parts):
        notices.add(
            "no_future_events",
            f"{gap}, so no further event is provided for. {remedy}, to allow for further events.",
            segment,
        )
        return held
    raise InputError(
        f'segments.{segment}.loss_ratio: t{gap[1:]}. {remedy}. Or project that part, as by method = "additive".'
    )


def cover_without_policies(cover: SegmentCover, ultimates: pl.DataFrame, notices: NoticeLog) -> CoverProjection:
    """Yearly policies stand in. Where an origin's premium is unknown, it is its unearned claims over the loss ratio."""
    stated = vector(ultimates["unearned_premium"])
    implied = ratio(vector(ultimates["unearned"]), cover.loss_ratio or 1.0)
    premium = np.where(np.isnan(stated), implied, stated)
    is_held = ultimates["origin"].is_in(list(cover.unearned_claims)).to_numpy()

    if cover.keys.admin_expense_ratio and cover.loss_ratio is None and implied[np.isnan(stated)].any():
        raise InputError(
            f"segments.{cover.segment}.admin_expense_ratio: the unearned premium that it applies to is unknown. Give "
            "the premiums or the policies, or set loss_ratio."
        )
    follows_loss_ratio = cover.loss_ratio is not None and ultimates.height and premium[-1] != 0
    if ultimates.height and not is_held[-1] and not follows_loss_ratio:
        notices.add(
            "unexpired_cover_not_provided",
            f"Nothing is provided for the unexpired cover of origin {ultimates['origin'][-1]}. Give its "
            "policies, or select a method with a prior.",
            cover.segment,
        )
    return without_policies(cover, float(premium.sum()), premium_by_loss_ratio=float(premium[~is_held].sum()))
