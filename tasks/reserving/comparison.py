"""Every method's result beside the selected reserve, or the reason why the method has none."""

import numpy as np

from ...errors import MethodError
from ...methods import diagnostics
from ...methods.arrays import Vector, ratio
from ...schemas.evidence import AbsentMethods, MethodResults
from ...schemas.record import Notice
from ..shared.frames import nullable
from .early_close import payments_not_in_data
from .experience import Experience
from .methods import METHODS, apply
from .projection import Projection
from .segment_rows import SegmentRows
from .selection import SelectedReserves
from .workings import working_of


def add_method_results(
    rows: SegmentRows,
    experience: Experience,
    ordinary: SelectedReserves,
    reserved_apart: Vector,
    is_early_close: bool,
    notices: list[Notice],
) -> None:
    """Each method is applied to the ordinary claims, and the selected reserves of the other parts are added."""
    labels = np.array(experience.labels)
    paid = experience.paid_to_date
    methods_with_result = 0
    for name, method in METHODS.items():
        for measure in method.measures:
            if method.is_of_auto and (name, measure) not in ordinary.choices:
                continue
            result = apply(ordinary.projection, name, measure)
            if result.gap:
                sentence = f"{result.gap[0].upper()}{result.gap[1:]}."
                rows.add(AbsentMethods, method=name, measure=measure, reason=sentence)
            has_result = ~np.isnan(result.reserves)
            if not has_result.any():
                continue

            if not method.is_of_auto:
                methods_with_result += 1
            working = working_of(ordinary.projection, name, measure)
            reserves = result.reserves + reserved_apart
            ultimates = paid + reserves
            if name == "roll_forward" and is_early_close:
                ultimates = ultimates + payments_not_in_data(ordinary.projection)
            rows.add(
                MethodResults,
                method=name,
                measure=measure,
                origin=labels[has_result],
                ultimate=ultimates[has_result],
                reserve=reserves[has_result],
                weight=ordinary.weight_of(name, measure)[has_result],
                r_squared=_fit_to_payments(ordinary.projection, result.reserves),
                note=method.note,
                loss_ratio=nullable(ratio(ultimates, experience.premium, where_nil=np.nan)[has_result]),
                latest=nullable(working.latest[has_result]),
                developed=nullable(working.developed[has_result]),
                premium=nullable(working.premium[has_result]),
                prior_loss_ratio=nullable(working.prior_loss_ratio[has_result]),
            )
    if methods_with_result == 1:
        notices.append(
            Notice(
                "single_method",
                "Only one method could be computed, so there is no second method to check the reserve against. "
                "`bestimate compare` says what the other methods need.",
            )
        )


def _fit_to_payments(projection: Projection, reserves: Vector) -> float | None:
    """The R² of a method's ultimates, spread by the paid pattern, against the payments of whole periods."""
    try:
        development = projection.development("paid", restated=False)
    except MethodError:  # a tail may fit the restated payments alone
        return None
    experience = projection.experience
    own_shares = development.shares_by_period(experience.width)
    benchmark_shares = development.shares_by_period(experience.width, benchmark=True)
    shares = np.where(development.on_benchmark[:, None], benchmark_shares, own_shares)
    ultimates = projection.paid + reserves
    fitted = ultimates[:, None] * shares

    payments = np.diff(experience.measures["paid"], prepend=0.0)
    is_whole_period = np.arange(experience.width) <= experience.last_whole_period[:, None]
    return diagnostics.r_squared(np.where(is_whole_period, payments, np.nan), fitted)
