"""The usual averages of each column of a triangle, beside the factor that is selected."""

from typing import Literal

import numpy as np

from ...methods.arrays import ratio
from ...params.development import DevelopmentKeys
from ...schemas.selecting import FactorAverages
from ..shared.frames import nullable
from .development import Development
from .factors import average_of, ratios_with_extremes
from .projection import Projection
from .segment_rows import SegmentRows

# Each column of the table, with its average and its window.
USUAL_AVERAGES = {
    "volume": ("volume", None),
    "volume_last_5": ("volume", 5),
    "volume_last_3": ("volume", 3),
    "recent": ("recent", None),
    "simple": ("simple", None),
    "medial": ("medial", None),
    "median": ("median", None),
}


def add_factor_averages(rows: SegmentRows, name: str, projection: Projection, measure: str) -> None:
    """`name` is the triangle's name in the tables."""
    experience = projection.experience
    keys = projection.keys
    development = projection.development(measure)
    triangle = development.factors.triangle
    columns = len(development.factors.selected)

    counted = {}
    for last in {last for _, last in USUAL_AVERAGES.values()}:
        with_window = keys.model_copy(update={"last": last})
        counted[last] = ratios_with_extremes(experience, triangle, measure, with_window, development.ratios_may_count)
    averages = {
        column: nullable(average_of(average, triangle, counted[last], keys, experience)[:columns])
        for column, (average, last) in USUAL_AVERAGES.items()
    }
    selected = development.factors.selected
    developed = development.by_ends(columns + 1, benchmark=development.is_all_on_benchmark)
    if development.is_all_on_benchmark:
        selected = ratio(developed[1:], developed[:-1], where_nil=np.nan)
    rows.add(
        FactorAverages,
        measure=name,
        development=np.arange(columns),
        ratios=counted[None].sum(axis=0)[:columns],
        **averages,
        selected=nullable(selected),
        selected_by=_selected_by(development, keys, measure),
        to_ultimate=nullable(ratio(1.0, developed[:-1], where_nil=np.nan)),
    )


def _selected_by(development: Development, keys: DevelopmentKeys, measure: str) -> list[str]:
    columns = len(development.factors.selected)
    if development.is_all_on_benchmark:
        return ["benchmark"] * columns
    by_hand = {entry.development for entry in keys.factors_of(measure)}
    choices = zip(keys.averages_of(measure, columns), keys.windows_of(measure, columns), strict=True)
    names = []
    for column, (average, window) in enumerate(choices):
        if column in by_hand:
            names.append("by hand")
        elif column in development.factors.reasons:
            names.append("fitted")
        else:
            names.append(name_of_average(average, window))
    return names


def name_of_average(average: str, window: int | Literal["all"]) -> str:
    """As the column `selected_by` has it."""
    return average if window == "all" else f"{average}, last {window}"
