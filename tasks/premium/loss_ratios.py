"""The loss ratio of a segment's unexpired cover, and the ratio that its recent origins suggest."""

from dataclasses import dataclass

import polars as pl

from ...errors import InputError
from ...methods.premium import trend_factors, trended_loss_ratio, years_until_unexpired_cover
from ...params.segments import PremiumKeys
from ...schemas.cash_flows import LossRatios
from ...schemas.record import NoticeLog
from ...schemas.table import Frame
from ..shared.frames import vector

FAR_FROM_HISTORY = 0.15  # a set loss ratio gets a notice if it differs by more than this share of premium


@dataclass(frozen=True)
class SelectedLossRatio:
    ratio: float | None  # None if the settings give none
    working: Frame[LossRatios]  # of the history's ratio. It is empty if no recent origin has premium


def select_loss_ratio(
    segment: str, keys: PremiumKeys, ultimates: pl.DataFrame, elapsed: float, notices: NoticeLog
) -> SelectedLossRatio:
    """The loss ratio as set, or that of the history. `elapsed` is the share of the current origin that has passed."""
    recent_periods = keys.loss_ratio_years * keys.per_year
    if elapsed < 1:  # an incomplete origin counts on top of the whole years
        recent_periods += 1
    recent = ultimates.filter(pl.col("age") < recent_periods, pl.col("earned_premium") > 0)
    recent = recent.with_columns(ultimate=pl.col("ultimate") + pl.col("transferred"))  # annuities are a cost too
    if recent.is_empty():
        if keys.loss_ratio == "history":
            raise InputError(
                f"segments.{segment}.loss_ratio: its recent origins have no earned premium. Give sources.premiums or "
                "sources.policies.complete_from, or set a number."
            )
        return SelectedLossRatio(keys.loss_ratio, LossRatios.stack([]))

    years = years_until_unexpired_cover(vector(recent["age"]), elapsed, keys.per_year)
    history = trended_loss_ratio(vector(recent["ultimate"]), vector(recent["earned_premium"]), years, keys.trend)
    working = LossRatios.of(recent.with_columns(trend_factor=trend_factors(keys.trend, years), history=history))

    origins = f"origins {recent['origin'][0]} to {recent['origin'][-1]}"
    if keys.loss_ratio == "history":
        notices.add(
            "loss_ratio_from_history",
            f"The loss ratio is {history:.1%}, from {origins}. `bestimate show loss_ratios` has the working.",
            segment,
        )
        return SelectedLossRatio(history, working)
    if keys.loss_ratio is not None and abs(keys.loss_ratio - history) > FAR_FROM_HISTORY:
        notices.add(
            "loss_ratio_far_from_history",
            f"loss_ratio is {keys.loss_ratio:.0%}, far from the {history:.0%} of {origins}.",
            segment,
        )
    return SelectedLossRatio(keys.loss_ratio, working)
