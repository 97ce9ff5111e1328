"""How a segment's IBNR is expected to become incurred claims. A later valuation compares what happened."""

from contextlib import suppress

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Matrix
from ...methods.chain_ladder import grossed_up
from ...methods.movement import expected_emergence
from ...schemas.reserving import ORDINARY_CLAIMS, IncurredAhead, IncurredByMonth
from .additive import movements_per_volume, project_additively
from .experience import DECIMALS
from .parts import Parts
from .payment_patterns import padded_sum
from .segment_rows import SegmentRows
from .selection import SelectedReserves
from .within_period import DECIMALS_OF_A_SHARE, by_accident_month, columns_by_month, dated_cells


def add_incurred_ahead(rows: SegmentRows, parts: Parts) -> None:
    """Over all parts. An origin whose case reserves are unknown has no rows."""
    experience = parts[ORDINARY_CLAIMS].projection.experience
    if "incurred" not in experience.measures:
        return
    payments = np.zeros((len(experience.age), 1))
    with suppress(MethodError):
        payments = np.nan_to_num(parts[ORDINARY_CLAIMS].projection.development("paid").shares_ahead())
    expected = padded_sum([_expected_of_part(selected, payments) for selected in parts.values()])
    # A period without a net movement has its row too, since its claims may rise and fall again.
    periods_left = np.maximum(experience.width - experience.age, 1)
    may_move = (np.round(expected, DECIMALS) != 0) | (np.arange(expected.shape[1]) < periods_left[:, None])
    origin, period = np.nonzero(may_move & ~np.isnan(expected))
    rows.add(
        IncurredAhead,
        origin=np.array(experience.labels)[origin],
        period=period + 1,
        amount=expected[origin, period],
        ultimate=parts[ORDINARY_CLAIMS].ultimates[origin],
    )


def _expected_of_part(selected: SelectedReserves, payments: Matrix) -> Matrix:
    ibnr = selected.reserves - selected.projection.experience.case_reserve
    by_pattern = np.zeros_like(payments)
    with suppress(MethodError):  # without an incurred pattern, the IBNR emerges with the payments
        by_pattern = np.nan_to_num(_by_incurred_pattern(selected))
    is_held_at_case_reserves = selected.is_on_case_reserves & (ibnr == 0)
    by_pattern = np.where(is_held_at_case_reserves[:, None], 0.0, by_pattern)

    periods = max(by_pattern.shape[1], payments.shape[1])
    return expected_emergence(ibnr, _padded(by_pattern, periods), _padded(payments, periods))


def _by_incurred_pattern(selected: SelectedReserves) -> Matrix:
    """The movements that the incurred chain ladder projects, or the additive method if that is selected."""
    projection = selected.projection
    if any(method == "additive" for method, _ in selected.choices):
        additive = project_additively(projection, "incurred")
        return additive.volume[:, None] * np.round(additive.ahead, DECIMALS_OF_A_SHARE)
    if projection.auto_model == 2 and projection.keys.method == "auto":
        projection = projection.by_auto
    development = projection.development("incurred")
    ultimates = grossed_up(projection.experience.latest("incurred"), development.developed)
    # An origin without claims so far still follows the pattern, with its selected ultimate.
    ultimates = np.where(np.nan_to_num(ultimates) == 0, selected.ultimates, ultimates)
    return ultimates[:, None] * np.round(development.shares_ahead(), DECIMALS_OF_A_SHARE)


def _padded(by_period: Matrix, periods: int) -> Matrix:
    return np.pad(by_period, ((0, 0), (0, periods - by_period.shape[1])))


def add_incurred_by_month(rows: SegmentRows, parts: Parts) -> None:
    """The past incurred movements month by month, where they are at hand. Only a part that has an IBNR is a guide."""
    ordinary = parts[ORDINARY_CLAIMS]
    experience = ordinary.projection.experience
    counted = dated_cells(experience)
    if "incurred" not in experience.measures or not counted.any():
        return
    as_measured = np.sum(
        [
            movements_per_volume(selected.projection.experience, "incurred", ordinary.ultimates, counted)
            for name, selected in parts.items()
            if name == ORDINARY_CLAIMS or not (name.startswith("event ") or selected.is_on_case_reserves.all())
        ],
        axis=0,
    )
    shares = np.nan_to_num(by_accident_month(as_measured, experience))
    rows.add(IncurredByMonth, **columns_by_month(shares))
