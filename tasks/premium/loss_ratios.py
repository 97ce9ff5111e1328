"""The loss ratio that a segment's recent origins suggest for its unexpired cover."""

import polars as pl

from ...errors import InputError
from ...methods.premium import trended_loss_ratio
from ...params.segments import PremiumKeys
from ...schemas.record import NoticeLog
from ..shared.frames import Block, vector

FAR = 0.15  # points of premium
MEAN_EARNING_TIME = 1 / 3  # of the unexpired part of yearly policies


def loss_ratio(
    segment: str, keys: PremiumKeys, ultimates: pl.DataFrame, elapsed: float, notices: NoticeLog
) -> tuple[float | None, list[Block]]:
    """The ratio to use, and the history's working if there is any."""
    recent = ultimates.filter(
        pl.col("age") < keys.loss_ratio_years * keys.per_year + (elapsed < 1), pl.col("earned_premium") > 0
    )
    if recent.is_empty():
        if keys.loss_ratio == "history":
            raise InputError(
                f"segments.{segment}.loss_ratio: its recent origins have no earned premium. Give sources.premiums or "
                "sources.policies.complete_from, or set a number."
            )
        return keys.loss_ratio, []
    age = vector(recent["age"])
    years = (age + elapsed - 0.5 + (age == 0) * (1 - elapsed) / 2) / keys.per_year + MEAN_EARNING_TIME
    history = trended_loss_ratio(vector(recent["ultimate"]), vector(recent["earned_premium"]), years, keys.trend)
    working = {name: recent[name] for name in ("origin", "earned_premium", "ultimate")}
    working_rows = [{"segment": segment, **working, "trend_factor": (1 + keys.trend) ** years, "history": history}]
    origins = f"origins {recent['origin'][0]} to {recent['origin'][-1]}"
    if keys.loss_ratio == "history":
        notices.add(
            f"The loss ratio is {history:.1%}, from {origins}. `bestimate show loss_ratios` has the working.", segment
        )
        return history, working_rows
    if keys.loss_ratio is not None and abs(keys.loss_ratio - history) > FAR:
        notices.add(f"loss_ratio is {keys.loss_ratio:.0%}, far from the {history:.0%} of {origins}.", segment)
    return keys.loss_ratio, working_rows
