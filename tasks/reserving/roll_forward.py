"""`method = "roll_forward"`: an earlier version's ultimates, carried to the valuation date."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Mask, Vector
from ...methods.exposure import expected_claims
from ...methods.roll_forward import after_actual_payments, after_expected_payments, unpaid_share
from ...params.segments import ReservingKeys
from ...params.settings import Settings
from ..shared.frames import vector
from .experience import ORDINARY_CLAIMS, Experience, Opening
from .load_experience import by_origin
from .projection import Projection


def check_earlier_settings(earlier: Settings, segment: str, keys: ReservingKeys, notices: list[str]) -> None:
    """Refuses a version that can't be rolled forward, and names its adjustments, which are not carried along."""
    earlier_keys = earlier.segments.get(segment)
    if not keys.rolls_forward or not earlier_keys:
        return
    if earlier_keys.basis != keys.basis or earlier_keys.currency != keys.currency:
        raise InputError(f"segments.{segment}.from_version: that version has another basis or currency. Use the same.")
    for adjustment in earlier.adjustments:
        if adjustment.segment == segment and adjustment.provision == "claims":
            notices.append(
                f'The earlier adjustment of {adjustment.amount:,.2f} ("{adjustment.reason}") is not in the ultimates '
                "that are rolled forward, though any payment on it is deducted. If it still holds, enter it again, in "
                "full."
            )


def with_opening(
    experience: Experience, segment: str, day: date, parts: pl.DataFrame, ultimates: pl.DataFrame, pattern: pl.DataFrame
) -> Experience:
    """The experience with the figures of the version at `day`, if that version has the segment."""
    parts = parts.filter(segment=segment)
    ultimates = ultimates.filter(segment=segment)
    pattern = pattern.filter(segment=segment)
    if pattern.is_empty():
        return experience
    if parts.height and set(parts["origin"]).isdisjoint(experience.labels):
        raise InputError(f"{experience.key}.from_version: that version has none of today's origins. Check the grain.")

    ordinary = parts.filter(part=ORDINARY_CLAIMS)
    paid = by_origin(ordinary, "paid", experience.labels)
    reserve = by_origin(ordinary, "reserve", experience.labels)
    opening = Opening(
        date=day,
        parts=set(parts["part"]) - {ORDINARY_CLAIMS},
        ultimate=paid + reserve,
        reserve=reserve,
        premium=by_origin(ultimates, "earned_premium", experience.labels),
        shares=vector(pattern["share"]),
    )
    return replace(experience, opening=opening)


@dataclass(frozen=True)
class RolledUltimates:
    """The two parts of each origin's ultimate in a roll-forward."""

    opening: Opening
    earlier: Vector  # the earlier version's ultimates
    new_claims: Vector  # the claims expected on the premium earned since


def rolled_ultimates(projection: Projection) -> RolledUltimates:
    experience = projection.experience
    opening = experience.opening
    if opening is None:
        raise MethodError("it needs a from_version that has this segment")
    is_new = experience.origin_periods > experience.periods.containing(opening.date)
    was_running = _was_running(experience, opening)
    if (was_running & np.isnan(opening.premium)).any():
        raise MethodError(
            "the earlier version has no earned premium for its newest origin. Give it one, or name a year end"
        )

    earned_since = experience.premium - np.where(is_new, 0.0, opening.premium)
    new_claims = np.where(is_new | was_running, expected_claims(projection.prior_loss_ratios, earned_since), 0.0)
    # An older origin that the earlier version didn't have gets no reserve.
    earlier = np.where(np.isnan(opening.ultimate), experience.paid_to_date, opening.ultimate)
    return RolledUltimates(opening, earlier=np.where(is_new, 0.0, earlier), new_claims=new_claims)


def _was_running(experience: Experience, opening: Opening) -> Mask:
    """The origin whose period had begun at the earlier date but not ended, if there is one."""
    if experience.periods.elapsed(opening.date) == 1:
        return np.zeros(len(experience.age), dtype=bool)
    return np.asarray(experience.origin_periods == experience.periods.containing(opening.date))


def has_stale_premium(experience: Experience) -> bool:
    """Whether the origin that was still running at the earlier date has earned nothing since."""
    opening = experience.opening
    if opening is None:
        return False
    has_not_grown = (opening.premium > 0) & (experience.premium <= opening.premium)
    return bool((_was_running(experience, opening) & has_not_grown).any())


def roll_forward(projection: Projection, measure: str) -> Vector:
    """Deducts what has been paid since or, for an early close, what the earlier pattern expects to be paid."""
    experience = projection.experience
    rolled = rolled_ultimates(projection)
    # A part that is reserved apart has no key `payments_since`.
    if getattr(projection.keys, "payments_since", "actual") == "actual":
        return after_actual_payments(rolled.earlier, rolled.new_claims, experience.paid_to_date)

    opening = rolled.opening
    periods_since = experience.now - experience.periods.containing(opening.date)
    age_then = np.maximum(experience.age - periods_since, 0)
    unpaid_then = unpaid_share(opening.shares, age_then, experience.periods.elapsed(opening.date), experience.cover)
    unpaid_now = unpaid_share(opening.shares, experience.age, experience.elapsed, experience.cover)
    return after_expected_payments(opening.reserve, rolled.new_claims, unpaid_then, unpaid_now)
