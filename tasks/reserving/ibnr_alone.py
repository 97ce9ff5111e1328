"""The IBNR of a segment that has an incurred triangle and no payments. It has no reserve, and so no provision."""

import numpy as np

from ...errors import InputError
from ...methods.arrays import ratio
from ...params.segments import ReservingKeys
from ...schemas.record import Notice
from ...schemas.reserving import Ultimates
from ...schemas.triangles import NEEDS_PAYMENTS
from ..shared.frames import nullable
from .experience import Experience
from .notices import factor_notices
from .projection import Projection
from .segment_rows import SegmentRows
from .selection import select_part

# The methods whose ultimate doesn't depend on what has been paid.
WITHOUT_PAYMENTS = ("chain_ladder", "bornhuetter_ferguson", "benktander", "cape_cod", "additive", "average_cost")


def add_ibnr_alone(rows: SegmentRows, experience: Experience, keys: ReservingKeys, notices: list[Notice]) -> None:
    """Adds each origin's ultimate and IBNR, by the selected methods on the incurred claims."""
    methods = [keys.method, *(name.removeprefix("incurred_") for entry in keys.selection for name in entry.weights)]
    if keys.overrides or not set(methods) <= set(WITHOUT_PAYMENTS):
        raise InputError(
            f"{experience.key}: it has incurred claims alone, and its selection needs payments. {NEEDS_PAYMENTS}"
        )

    projection = Projection(experience, keys.model_copy(update={"measure": "incurred"}), keys)
    selected = select_part(projection, experience.paid_to_date)
    notices.extend(factor_notices(projection, "incurred"))
    rows.add(
        Ultimates,
        origin=experience.labels,
        age=experience.age,
        method=selected.method_names(),
        paid=None,
        ultimate=selected.ultimates,
        reserve=None,
        case_reserve=None,
        ibnr=selected.reserves,
        earned_premium=nullable(experience.premium),
        unearned=0.0,
        unearned_premium=None,
        expected_paid=0.0,
        transferred=0.0,
        loss_ratio=nullable(ratio(selected.ultimates, experience.premium, where_nil=np.nan)),
    )
