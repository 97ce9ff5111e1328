"""The step that sets each column's averages and its selected factor beside the opening version's factor."""

import polars as pl

from ...params.segments import TriangleKeys
from ...schemas.reserving import DevelopmentFactors
from ...schemas.selecting import FactorAverages, FactorChoices
from ...schemas.table import Frame
from ..step import Earlier, step_with
from .revaluations import opening_version

COLUMN = ["segment", "measure", "development"]


@step_with(earlier=opening_version)
def factor_choices(
    averages: Frame[FactorAverages],
    stored_factors: Earlier[DevelopmentFactors],
    segments: dict[str, TriangleKeys],
) -> Frame[FactorChoices]:
    """Sets the usual averages of each column of link ratios beside the selected factor and the opening version's.

    It gives the table `factor_choices`. A segment whose grain or basis has changed has no opening factors.
    """
    opening = DevelopmentFactors.stack([])
    for version, factors in stored_factors.items():
        segments_then = stored_factors.settings[version].segments
        alike = [
            name
            for name, keys in segments.items()
            if name in segments_then
            and (segments_then[name].grain, segments_then[name].basis) == (keys.grain, keys.basis)
        ]
        opening = DevelopmentFactors.of(factors.filter(pl.col("segment").is_in(alike)))
    beside = averages.join(opening.select(*COLUMN, opening="factor"), on=COLUMN, how="left", maintain_order="left")
    return FactorChoices.of(beside)
