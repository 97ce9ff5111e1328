"""An early close: the data ends at an earlier version's date, and the payments since are only expected."""

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Vector
from ...schemas.record import Notice
from ...schemas.reserving import ORDINARY_CLAIMS
from .parts import Parts
from .projection import Projection
from .roll_forward import monthly_pattern_at_cut_off, roll_forward, rolled_ultimates


def payments_not_in_data(projection: Projection) -> Vector:
    """What the roll-forward takes to be paid by the valuation date, beyond the payments that the data has."""
    rolled = rolled_ultimates(projection)
    ultimates = rolled.earlier + rolled.new_claims
    reserves = roll_forward(projection, "paid")
    return np.nan_to_num(ultimates - reserves - projection.experience.paid_to_date)


def expected_payments(parts: Parts, notices: list[Notice]) -> Vector:
    """The payments that the roll-forward has deducted although the data doesn't have them yet."""
    for part in parts.values():
        if part.develops("paid") or part.develops("incurred"):
            raise MethodError(
                f"{part.projection.experience.key}: it is projected from its triangle, which takes the movements that "
                'the data lacks as nil. With payments_since = "expected", roll it forward with the other claims, or '
                "hold it at case reserves or an override."
            )

    ordinary = parts[ORDINARY_CLAIMS]
    experience = ordinary.projection.experience
    rolled = rolled_ultimates(ordinary.projection)
    # A reserve that is set by hand is also one after these payments. An ultimate that is set by hand includes them.
    is_at_valuation_date = np.array(ordinary.method_names()) == "roll_forward"
    for override in ordinary.projection.keys.overrides:
        if override.reserve is not None:
            is_at_valuation_date |= experience.origins_named(override.origin, "overrides")
    expected = np.where(is_at_valuation_date, payments_not_in_data(ordinary.projection), 0.0)

    notices.append(
        Notice(
            "payments_expected",
            f"{expected.sum():,.2f} is expected to be paid by the valuation date, and is not in the data. That amount "
            "is deducted from the reserve, and shown as expected_paid.",
            amount=expected.sum(),
        )
    )
    if monthly_pattern_at_cut_off(experience, rolled.opening) is None:
        notices.append(
            Notice(
                "early_close_approximate",
                "Without dated movements of whole periods, the payments that are expected are interpolated.",
            )
        )
    if experience.transferred.any():
        notices.append(
            Notice(
                "early_close_approximate",
                "The reserve holds claims that have yet to become annuities. What is expected to be paid on them "
                "follows the other claims' pattern, and is approximate.",
            )
        )
    if any(part.reserves.any() for name, part in parts.items() if name != ORDINARY_CLAIMS):
        notices.append(
            Notice(
                "early_close_approximate",
                "What is reserved apart stays as the data has it, with no payments expected between the end of the "
                "data and the valuation date.",
            )
        )
    return expected
