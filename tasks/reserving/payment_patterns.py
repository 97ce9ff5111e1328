"""The patterns by which a segment's selected reserves are paid. They are paid patterns, in the money of the day."""

from dataclasses import dataclass

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Mask, Matrix, Vector, floats, ratio
from ...methods.pattern import shares_of
from ...params.segments import ReservingKeys
from ...schemas.reserving import (
    FOR_NEW_CLAIMS,
    FOR_ROLL_FORWARD,
    ORDINARY_CLAIMS,
    PaidBy,
    PaymentsByMonth,
    ReservesToPay,
)
from .additive import movements_per_volume, project_additively
from .development import Development
from .experience import Experience
from .parts import Parts, classed_together, lacks_future_accidents
from .segment_rows import SegmentRows
from .selection import SelectedReserves
from .within_period import by_accident_month, columns_by_month, dated_cells, steps_of_periods


@dataclass(frozen=True)
class Timing:
    """When one part's claims are paid."""

    ahead: Matrix  # by origin and future period, per `unit`
    unit: Vector  # what the shares ahead are of, by the method that gave them
    is_projected: Mask  # the origins whose selected reserve is the sum of those very payments
    amounts_ahead: Matrix  # the payments that go with the selected ultimates
    of_new_claims: Vector  # by development period, adding up to 1
    development: Development | None = None  # if the shares ahead are its patterns as they stand


def add_payment_patterns(rows: SegmentRows, parts: Parts, unearned: dict[str, Vector], keys: ReservingKeys) -> None:
    """The segment's patterns, and for each reserve the name of the pattern that it follows."""
    together = classed_together(parts, keys)
    # A part follows the ordinary claims unless it is projected on its own payments.
    timings = {
        name: _timing(selected, may_be_additive=name != ORDINARY_CLAIMS)
        for name, selected in parts.items()
        if name == ORDINARY_CLAIMS or name in together or _rests_on_own_payments(selected)
    }
    _add_pattern(rows, FOR_ROLL_FORWARD, _cumulative(timings[ORDINARY_CLAIMS].of_new_claims))
    if together:
        joint = _joint_timing([(parts[name], timings.pop(name)) for name in together])
        timings[ORDINARY_CLAIMS] = joint
    _add_pattern(rows, FOR_NEW_CLAIMS, _cumulative(timings[ORDINARY_CLAIMS].of_new_claims))

    experience = parts[ORDINARY_CLAIMS].projection.experience
    patterns = {name: _add_patterns_in_use(rows, name, timing, experience) for name, timing in timings.items()}
    for name, selected in parts.items():
        follows = name if name in timings else ORDINARY_CLAIMS
        is_projected = timings[follows].is_projected & (follows == name)
        # If no share is left, an incurred method's reserve is paid over the tail's periods, and any other at once.
        spread = np.where(selected.is_on_incurred, "by_shares_or_tail", "by_shares")
        rows.add(
            ReservesToPay,
            part=name,
            origin=experience.labels,
            age=experience.age,
            pattern=patterns[follows],
            spread=np.where(is_projected, "projected", spread),
            reserve=selected.reserves,
            unearned=unearned[name],
            ultimate=timings[follows].unit,
            lacks_future_accidents=lacks_future_accidents(name, selected, experience.earned_share),
        )


def add_payments_by_month(rows: SegmentRows, parts: Parts) -> None:
    """The past payments of each kind month by month, where the dated movements are at hand. An event is no guide."""
    ordinary = parts[ORDINARY_CLAIMS]
    counted = dated_cells(ordinary.projection.experience)
    if not counted.any():
        return
    by_kind: dict[str, Matrix] = {}
    for name, selected in parts.items():
        if not name.startswith("event "):
            kind = name if name in ("recoveries", "allocated_expenses") else "claims"
            shares = movements_per_volume(selected.projection.experience, "paid", ordinary.ultimates, counted)
            by_kind[kind] = by_kind.get(kind, 0.0) + shares
    for kind, as_measured in by_kind.items():
        shares = by_accident_month(as_measured, ordinary.projection.experience)
        rows.add(PaymentsByMonth, kind=kind, **columns_by_month(shares))


def _rests_on_own_payments(selected: SelectedReserves) -> bool:
    return any(
        method == "additive" or (measure == "paid" and method != "expected_loss_ratio")
        for method, measure in selected.choices
    )


def _timing(selected: SelectedReserves, may_be_additive: bool) -> Timing:
    """By the paid chain ladder, or by the additive method if that is selected.

    A part whose payments grow from nil has no paid factors, and is timed by the additive method too.
    """
    projection = selected.projection
    key = projection.experience.key
    uses_additive = any(method == "additive" for method, _ in selected.choices)
    try:
        if projection.keys.method == "additive" and uses_additive:
            return _by_additive_method(selected)
        gap = projection.development("paid").gap
        if gap and (may_be_additive or uses_additive):
            return _by_additive_method(selected)
    except MethodError as error:
        raise MethodError(f"{key}: {error}.") from None
    if gap:
        raise MethodError(
            f"{key}: {gap}. Or give a benchmark pattern, since the payments are always timed by a paid pattern."
        )
    return _by_chain_ladder(selected)


def _by_chain_ladder(selected: SelectedReserves) -> Timing:
    projection = selected.projection
    development = projection.development("paid")
    ahead = projection.payments_ahead
    paid = projection.latest(projection.triangle("paid"))
    unit_of_selected = selected.ultimates
    if projection.is_restated:  # the shares are of an ultimate at today's prices
        unit_of_selected = selected.ultimates * ratio(1 - projection.developed("paid"), ahead.sum(axis=1))
    if development.benchmark is None:
        steps = steps_of_periods(shares_of(development.own, projection.tail_periods), projection.experience)
    else:
        steps = shares_of(development.benchmark, projection.tail_periods)
    return Timing(
        ahead=ahead,
        unit=np.nan_to_num(ratio(paid, development.developed)),
        is_projected=selected.is_projected & (development.place == projection.experience.age),
        amounts_ahead=unit_of_selected[:, None] * ahead,
        of_new_claims=_at_prices_of_their_time(steps, selected),
        development=None if projection.is_restated else development,
    )


def _by_additive_method(selected: SelectedReserves) -> Timing:
    additive = project_additively(selected.projection, "paid")
    if np.isnan(additive.steps).any():
        raise MethodError("payments follow the paid increments, and some development periods have none that count")
    if selected.projection.experience.given_volume is None and not additive.steps.sum():
        raise MethodError("its payments add up to nil, so they give no pattern. Select a method with a benchmark")
    # Recoveries are negative. Their shares are kept positive, as those of any pattern are.
    sign = -1.0 if additive.steps.sum() < 0 else 1.0
    volume = np.nan_to_num(additive.volume)
    return Timing(
        ahead=sign * additive.ahead,
        unit=sign * volume,
        is_projected=~selected.by_hand & (selected.weight_of("additive", "paid") == 1),
        amounts_ahead=volume[:, None] * additive.ahead,
        of_new_claims=_at_prices_of_their_time(
            steps_of_periods(additive.steps[:-1], selected.projection.experience), selected
        ),
    )


def _at_prices_of_their_time(steps: Vector, selected: SelectedReserves) -> Vector:
    """Under inflation the steps are at today's prices, so the later ones must weigh more."""
    projection = selected.projection
    has_no_history = not len(projection.paid)
    if projection.is_restated or has_no_history:
        steps = steps * projection.future_index(len(steps))
    return ratio(steps, steps.sum())


def _joint_timing(parts: list[tuple[SelectedReserves, Timing]]) -> Timing:
    """The sum of the parts' payments, in which the claims that move from one triangle to the other cancel."""
    amounts = padded_sum([timing.amounts_ahead for _, timing in parts])
    of_new_claims = padded_sum([part.ultimates.sum() * timing.of_new_claims for part, timing in parts])
    size = np.sum([np.abs(timing.amounts_ahead).sum(axis=1) for _, timing in parts], axis=0)
    return Timing(
        ahead=np.round(ratio(amounts, size[:, None]), 12),  # so that what cancels leaves exactly nil
        unit=size,
        is_projected=np.zeros(len(size), dtype=bool),
        amounts_ahead=amounts,
        of_new_claims=ratio(of_new_claims, of_new_claims.sum()),
    )


def padded_sum(arrays: list[Matrix]) -> Matrix:
    """The sum of arrays whose last axes differ in length."""
    total = np.zeros((*arrays[0].shape[:-1], max(array.shape[-1] for array in arrays)))
    for array in arrays:
        total[..., : array.shape[-1]] += array
    return total


def _add_patterns_in_use(rows: SegmentRows, part: str, timing: Timing, experience: Experience) -> list[str]:
    """Adds the part's patterns, and returns the name of the one that each origin follows."""
    development = timing.development
    if development is not None:
        for name, paid_by in development.patterns.items():
            if name in development.follows:
                _add_pattern(rows, f"{part} {name}", paid_by)
        return [f"{part} {name}" for name in development.follows]

    names = [f"{part} of {label}" for label in experience.labels]
    for name, age, ahead in zip(names, experience.age.tolist(), timing.ahead, strict=True):
        steps = np.concatenate([np.zeros(age + 1), np.trim_zeros(ahead, "b")])
        _add_pattern(rows, name, _cumulative(steps))
    return names


def _cumulative(steps: Vector) -> Vector:
    """Counted back from 1, so that the pattern leaves no rounding error to be paid as a tail."""
    still_to_come = np.append(np.cumsum(steps[:0:-1])[::-1], 0.0)
    return floats(1 - still_to_come)


def _add_pattern(rows: SegmentRows, name: str, paid_by: Vector) -> None:
    rows.add(PaidBy, pattern=name, development=np.arange(len(paid_by)), share=paid_by)
