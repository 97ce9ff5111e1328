"""`method = "roll_forward"`: an earlier version's ultimates, carried to the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Index, Mask, Vector, ratio, sum_by
from ...methods.exposure import expected_claims
from ...methods.monthly_pattern import MonthlyPattern
from ...methods.pattern import shares_of
from ...methods.roll_forward import after_actual_payments, after_expected_payments, released_from_reserve, unpaid_share
from ...params.reserving import SplitKeys
from ...params.segments import ReservingKeys
from ...params.settings import Settings
from ...schemas.record import Notice
from ...schemas.reserving import FOR_ROLL_FORWARD, ORDINARY_CLAIMS
from ..shared.frames import vector
from ..step import WantedVersion
from .experience import Experience, Opening
from .load_experience import by_origin
from .projection import Projection
from .within_period import DECIMALS_OF_A_SHARE, measured_pattern, movements_per_ultimate


def rolled_from(settings: Settings) -> Iterator[WantedVersion]:
    """The earlier version that each rolled segment starts from, with the setting that names it."""
    for name, keys in settings.segments.items():
        if not keys.rolls_forward:
            continue
        if keys.from_version:
            yield WantedVersion(str(keys.from_version), f"segments.{name}.from_version")
        else:
            yield WantedVersion(str(settings.valuation.opening_version), "valuation.opening_version")


@dataclass(frozen=True)
class RolledVersion:
    """One segment's rows in the earlier version's tables, and in today's tables of what has moved since."""

    date: date
    parts: pl.DataFrame
    ultimates: pl.DataFrame
    pattern: pl.DataFrame
    paid_by: pl.DataFrame
    moved: pl.DataFrame
    transfers: pl.DataFrame


def check_earlier_settings(earlier: Settings, segment: str, keys: ReservingKeys, notices: list[Notice]) -> None:
    """Refuses a version that can't be rolled forward, and names its adjustments, which are not carried along."""
    earlier_keys = earlier.segments.get(segment)
    if not keys.rolls_forward or not earlier_keys:
        return
    key = f"segments.{segment}.from_version"
    if earlier_keys.basis != keys.basis or earlier_keys.currency != keys.currency:
        raise InputError(
            f"{key}: that version has another basis or currency. Use the same basis and currency at both dates."
        )

    # Events may come and go, since their claims are followed one by one.
    then = SplitKeys.of(earlier_keys)
    now = SplitKeys.of(keys)
    if then.apart != now.apart or bool(then.large_claims) != bool(now.large_claims):
        raise InputError(f"{key}: that version reserves other parts apart. Reserve the same parts apart at both dates.")
    is_projected = then.projects_large_claims or now.projects_large_claims
    is_classed_alike = then.projects_large_claims == now.projects_large_claims and then.large_claims == now.large_claims
    if is_projected and not is_classed_alike:
        raise InputError(
            f"{key}: that version classes its large claims otherwise. Project them at both dates, with one threshold, "
            "or hold them at case reserves at both."
        )

    for adjustment in earlier.adjustments:
        if adjustment.segment == segment and adjustment.provision == "claims":
            notices.append(
                Notice(
                    "adjustment_not_rolled",
                    f'The earlier adjustment of {adjustment.amount:,.2f} ("{adjustment.reason}") is not in the '
                    "ultimates that are rolled forward, though any payment on it is deducted. If it still holds, enter "
                    "it again, in full.",
                    amount=adjustment.amount,
                )
            )


def with_opening(experience: Experience, version: RolledVersion, keys: ReservingKeys) -> Experience:
    """The experience with the figures of the earlier version, if that version has the segment."""
    if version.pattern.is_empty():
        return experience
    labels = experience.labels
    if version.parts.height and set(version.parts["origin"]).isdisjoint(labels):
        raise InputError(f"{experience.key}.from_version: that version has none of today's origins. Check the grain.")

    ordinary = version.parts.filter(part=ORDINARY_CLAIMS).with_columns(pl.col("expected_paid").fill_null(0.0))
    reserve = by_origin(ordinary, "reserve", labels)
    moved_case_reserve = np.nan_to_num(by_origin(version.moved, "case_reserve", labels))
    opening = Opening(
        date=version.date,
        ultimate=by_origin(ordinary, "paid", labels) + by_origin(ordinary, "expected_paid", labels) + reserve,
        reserve=reserve,
        has_ibnr=by_origin(version.ultimates, "ibnr", labels) != 0,
        premium=by_origin(version.ultimates, "earned_premium", labels),
        shares=_earlier_shares(experience, version, keys),
        moved_paid=np.nan_to_num(by_origin(version.moved, "paid", labels)),
        moved_case_reserve=moved_case_reserve + _transferred_since(experience, version),
    )
    return replace(experience, opening=opening)


def _earlier_shares(experience: Experience, version: RolledVersion, keys: ReservingKeys) -> Vector:
    """A version of release 0.1.0 has only the pattern of new claims, and classed large claims by hindsight."""
    paid_by = version.paid_by.filter(pattern=FOR_ROLL_FORWARD)
    if paid_by.height:
        return shares_of(vector(paid_by["share"]))
    if keys.rolls_forward and keys.large_claims and keys.large_claims.is_projected:
        raise InputError(
            f"{experience.key}.from_version: that version classed its large claims by their size at its own date. "
            "Value that date again, and name the new version."
        )
    return vector(version.pattern["share"])


def _transferred_since(experience: Experience, version: RolledVersion) -> Vector:
    """The ordinary claims' case reserves that have gone to annuities since the earlier date."""
    first_origin = int(experience.origin_periods.min(initial=experience.now))
    transfers = version.transfers.filter(
        pl.col("part").is_null(), pl.col("set_up_date") > version.date, pl.col("origin") >= first_origin
    )
    periods = experience.now - first_origin + 1
    by_period = sum_by(transfers["origin"].to_numpy() - first_origin, vector(transfers["amount"]), periods)
    return by_period[experience.origin_periods - first_origin]


@dataclass(frozen=True)
class RolledUltimates:
    """The parts of each origin's ultimate in a roll-forward."""

    opening: Opening
    earlier: Vector  # the earlier version's ultimates, without the claims that have left them
    new_claims: Vector  # the claims expected on the premium earned since
    released: Vector  # the part of the earlier reserves that went with the claims that left


def rolled_ultimates(projection: Projection) -> RolledUltimates:
    experience = projection.experience
    opening = experience.opening
    if opening is None:
        raise MethodError("it needs a from_version that has this segment")
    is_new = experience.origin_periods > experience.periods.containing(opening.date)
    was_running = _was_running(experience, opening)
    if (was_running & np.isnan(opening.premium)).any():
        raise MethodError(
            "the earlier version has no earned premium for its newest origin. Value that date again with the premium, "
            "or name a version at a year end"
        )

    earned_since = experience.premium - np.where(is_new, 0.0, opening.premium)
    new_claims = np.where(is_new | was_running, expected_claims(projection.prior_loss_ratios, earned_since), 0.0)
    # An older origin that the earlier version didn't have gets no reserve.
    earlier = np.where(np.isnan(opening.ultimate), experience.paid_to_date, opening.ultimate - opening.moved_paid)
    earlier = np.where(is_new, 0.0, earlier)
    released = released_from_reserve(
        leaving=opening.moved_case_reserve,
        reserves=after_actual_payments(earlier, new_claims, experience.paid_to_date),
        staying=np.nan_to_num(experience.case_reserve),
        has_ibnr=opening.has_ibnr,
    )
    return RolledUltimates(opening, earlier=earlier - released, new_claims=new_claims, released=released)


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
    earlier_reserves = opening.reserve - rolled.released
    monthly = monthly_pattern_at_cut_off(experience, opening)
    if monthly is not None:
        return _by_monthly_pattern(monthly, experience, opening.date, earlier_reserves, rolled.new_claims)

    periods_since = experience.now - experience.periods.containing(opening.date)
    age_then = np.maximum(experience.age - periods_since, 0)
    unpaid_then = unpaid_share(opening.shares, age_then, experience.periods.elapsed(opening.date), experience.cover)
    unpaid_now = unpaid_share(opening.shares, experience.age, experience.elapsed, experience.cover)
    return after_expected_payments(earlier_reserves, rolled.new_claims, unpaid_then, unpaid_now)


def monthly_pattern_at_cut_off(experience: Experience, opening: Opening) -> MonthlyPattern | None:
    """The earlier version's pattern month by month, from the periods that had ended by its date."""
    if experience.within.is_empty():
        return None
    last_whole_period = experience.periods.containing(opening.date)
    if experience.periods.elapsed(opening.date) < 1:
        last_whole_period -= 1
    had_ended = experience.origin_periods[:, None] + np.arange(experience.width) <= last_whole_period
    paid_by = np.cumsum(opening.shares)
    movements = movements_per_ultimate(experience, experience.measures["paid"], "paid", paid_by, counted=had_ended)
    return measured_pattern(opening.shares, movements, experience)


def _by_monthly_pattern(
    pattern: MonthlyPattern, experience: Experience, day: date, earlier_reserves: Vector, new_claims: Vector
) -> Vector:
    """The accidents up to the earlier date and those since each run off by their own months."""
    periods = experience.periods
    months_now = experience.age * periods.months + experience.months_passed
    periods_since = experience.now - periods.containing(day)
    months_then = (experience.age - periods_since) * periods.months + periods.months_passed(day)

    def unpaid(months_passed: Index, first_month: Index, end_month: Index) -> Vector:
        """For each origin, the share that is unpaid of its accidents from `first_month` up to `end_month`."""
        shares = np.zeros(len(months_passed))
        for origin, accident_months in enumerate(map(slice, np.maximum(first_month, 0), np.maximum(end_month, 0))):
            ultimate, left = pattern.still_to_come(np.array([0, months_passed[origin]]), accident_months)
            shares[origin] = ratio(left, ultimate, where_nil=1.0)
        return np.round(shares, DECIMALS_OF_A_SHARE)

    start = np.zeros_like(months_now)
    nil = np.zeros_like(new_claims)
    on_earlier_accidents = after_expected_payments(
        earlier_reserves,
        new_claims=nil,
        unpaid_then=unpaid(months_then, start, months_then),
        unpaid_now=unpaid(months_now, start, months_then),
    )
    return on_earlier_accidents + new_claims * unpaid(months_now, months_then, months_now)
