"""The patterns by which a segment's selected reserves are paid. They are always paid patterns."""

from collections.abc import Mapping

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Vector, ratio
from ...schemas.reserving import FOR_NEW_CLAIMS, PaidBy, ReservesToPay
from .development import Development
from .experience import ORDINARY_CLAIMS
from .segment_rows import SegmentRows
from .selection import SelectedReserves


def add_payment_patterns(rows: SegmentRows, parts: Mapping[str, SelectedReserves]) -> None:
    """The segment's patterns, and for each reserve the name of the pattern that it follows."""
    ordinary = _paid_development(parts[ORDINARY_CLAIMS])
    _add_patterns_in_use(rows, ORDINARY_CLAIMS, ordinary)
    _add_pattern(rows, FOR_NEW_CLAIMS, ordinary.own if ordinary.benchmark is None else ordinary.benchmark)

    for part, selected in parts.items():
        # A part follows the ordinary claims unless it is projected on its own payments.
        if part != ORDINARY_CLAIMS and _rests_on_own_payments(selected):
            development = _paid_development(selected)
            _add_patterns_in_use(rows, part, development)
            _add_reserves_to_pay(rows, part, selected, development, patterns_of=part)
        else:
            _add_reserves_to_pay(rows, part, selected, ordinary, patterns_of=ORDINARY_CLAIMS)


def _rests_on_own_payments(selected: SelectedReserves) -> bool:
    return any(measure == "paid" and method != "expected_loss_ratio" for method, measure in selected.choices)


def _paid_development(selected: SelectedReserves) -> Development:
    """The paid development, which is refused if it lacks a factor."""
    key = selected.projection.experience.key
    try:
        development = selected.projection.development("paid")
    except MethodError as error:
        raise MethodError(f"{key}: {error}.") from None
    if development.gap:
        raise MethodError(
            f"{key}: {development.gap}. Or give a benchmark pattern, since payments always follow a paid one."
        )
    return development


def _add_patterns_in_use(rows: SegmentRows, part: str, development: Development) -> None:
    for name, paid_by in development.patterns.items():
        if name in development.follows:
            _add_pattern(rows, f"{part} {name}", paid_by)


def _add_pattern(rows: SegmentRows, name: str, paid_by: Vector) -> None:
    rows.add(PaidBy, pattern=name, development=np.arange(len(paid_by)), share=paid_by)


def _add_reserves_to_pay(
    rows: SegmentRows, part: str, selected: SelectedReserves, development: Development, patterns_of: str
) -> None:
    """`development` is that of the part `patterns_of`.

    A reserve by the paid chain ladder is paid as it is projected. Any other is spread by the pattern's remaining
    shares. If no share is left, an incurred method's reserve is paid over the tail's periods, and any other at once.
    """
    projection = selected.projection
    experience = projection.experience
    is_within_pattern = development.place == experience.age
    spread = np.where(selected.is_on_incurred, "by_shares_or_tail", "by_shares")
    spread = np.where(selected.is_projected & is_within_pattern, "projected", spread)
    paid = projection.latest(projection.triangle("paid"))
    rows.add(
        ReservesToPay,
        part=part,
        origin=experience.labels,
        age=experience.age,
        pattern=[f"{patterns_of} {name}" for name in development.follows],
        spread=spread,
        reserve=selected.reserves,
        unearned=selected.unearned,
        ultimate=np.nan_to_num(ratio(paid, development.developed)),  # by the paid chain ladder
    )
