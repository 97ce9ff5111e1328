"""The rows that show how a segment's ordinary claims have been handled, and any restatement of their past."""

import numpy as np

from ...methods.arrays import ratio
from ...schemas.selecting import Diagnostics, RestatedTriangles
from ..shared.frames import nullable
from .experience import Experience
from .projection import Projection
from .restatement import KEY_OF_MEASURE
from .segment_rows import SegmentRows

MILLION = 1_000_000


def add_diagnostics(rows: SegmentRows, experience: Experience) -> None:
    """A row for each cell up to the latest diagonal. A figure whose data is lacking is null."""
    paid = experience.measures["paid"]
    incurred = experience.measures.get("incurred", np.nan)
    reported = experience.measures.get("reported_count", np.nan)
    closed = experience.closed_claims
    premium = experience.premium[:, None]
    quotients = {
        "paid_over_incurred": (paid, incurred),
        "average_case_reserve": (experience.case_reserves, reported - closed),
        "average_paid_per_closed": (paid, closed),
        "share_closed": (closed, reported),
        "frequency": (reported, experience.exposure[:, None]),
        "incurred_loss_ratio": (incurred, premium),
        "claims_per_million": (reported, premium / MILLION),
    }
    origin, development = np.nonzero(np.arange(experience.width) <= experience.development[:, None])
    figures = {}
    for name, (numerator, denominator) in quotients.items():
        by_cell = np.broadcast_to(ratio(numerator, denominator, where_nil=np.nan), paid.shape)
        figures[name] = nullable(by_cell[origin, development])
    rows.add(Diagnostics, origin=np.array(experience.labels)[origin], development=development, **figures)


def add_restated_triangles(rows: SegmentRows, projection: Projection) -> None:
    for measure in KEY_OF_MEASURE:
        if projection.restatement.touches(measure):
            triangle = projection.restatement.of(measure, projection.experience.measures[measure])
            origin, development = np.nonzero(~np.isnan(triangle))
            rows.add(
                RestatedTriangles,
                measure=measure,
                origin=np.array(projection.experience.labels)[origin],
                development=development,
                value=triangle[origin, development],
            )
