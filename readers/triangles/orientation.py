"""Tells whether a wide triangle has its origins across the top.

As such a triangle is read, `origin` is the label of a cell's row, and `development` that of its column.
"""

import math
import re
from collections.abc import Mapping

import polars as pl

from ...errors import InputError
from ...params.triangle_sources import WideTriangleFile
from ..tabular.labels import RELATIVE_STYLE, CountedLabel, counts_of, label_position
from .cells import HAS_AMOUNT
from .reading import Reading

AGE_STYLE = rf"^d|lag|#-#|{RELATIVE_STYLE}"  # of DY1, lag 1, 0-1 and N+1


def oriented(rows: pl.DataFrame, reading: Reading) -> tuple[pl.DataFrame, list[str]]:
    """The cells with their labels under the right names, and a remark if those were swapped."""
    if _has_origins_across(rows, reading):
        return rows.rename({"origin": "development", "development": "origin"}), ["the origins stand across the top"]
    return rows, []


def _has_origins_across(rows: pl.DataFrame, reading: Reading) -> bool:
    keys = reading.keys
    if not isinstance(keys, WideTriangleFile):
        return False
    if keys.origins_across is not None:
        return keys.origins_across

    amounts = rows.with_columns(row=_positions(rows["origin"]), col=_positions(rows["development"])).filter(HAS_AMOUNT)
    amounts = amounts.drop_nulls(["row", "col"])  # A label that can't be read is refused later.
    down = counts_of(rows["origin"].unique().to_list())
    across = counts_of(rows["development"].unique().to_list())
    if amounts.is_empty() or (down and _count_back(down)):
        return False
    if across and _count_back(across):
        return True
    if down and across:
        if _are_ages(down) != _are_ages(across):
            return _are_ages(down)
        _refuse_if_columns_develop(amounts, reading)
        return False
    if down:
        return not _gains_origins(amounts, diagonal="col", origin="row")
    if across:
        return not _are_ages(across) and _gains_origins(amounts, diagonal="row", origin="col")
    # With the calendar on both sides, the oldest origin is seen long after it begins, and none long before.
    months_later = amounts["col"].to_numpy() - amounts["row"].to_numpy()
    return bool(-months_later.min() > months_later.max())


def _gains_origins(amounts: pl.DataFrame, diagonal: str, origin: str) -> bool:
    """Whether the calendar's labels are diagonals: the first has only the oldest origin, and the last the newest.

    If they were origins, the first would reach the highest number, and the last only the lowest.
    """
    reach = amounts.group_by(diagonal).agg(pl.max(origin)).sort(diagonal)[origin].to_numpy()
    return bool(reach[0] == amounts[origin].min() and reach[0] < reach[-1] == reach.max())


def _count_back(counts: Mapping[str, CountedLabel]) -> bool:
    """Whether these are origins such as N-2."""
    return any(count.style == RELATIVE_STYLE and count.number < 0 for count in counts.values())


def _are_ages(counts: Mapping[str, CountedLabel]) -> bool:
    """Origins are only numbered, one by one. Ages may go in months, or say what they are."""
    if all(re.search(AGE_STYLE, count.style) for count in counts.values()):
        return True
    lowest = min(count.number for count in counts.values())
    return math.gcd(*(count.number - lowest for count in counts.values())) > 1


def _refuse_if_columns_develop(amounts: pl.DataFrame, reading: Reading) -> None:
    """With numbers on both sides, only the amounts give a sign.

    Payments to date don't fall as an origin develops. Failing that sign, amounts differ more from one development to
    the next than from one origin to the next.
    """
    cells = amounts.with_columns(pl.col("value").cast(pl.Float64))

    def falls_and_change(along: str, within: str) -> tuple[int, float]:
        value = pl.col("value")
        before = value.shift().over(within)
        change = (value - before).abs() / (value.abs() + before.abs())
        falls, mean_change = cells.sort(along).select((value < before).sum(), change=change.mean().fill_null(0)).row(0)
        return falls, mean_change

    falls_along, change_along = falls_and_change("col", within="row")
    falls_down, change_down = falls_and_change("row", within="col")
    columns_develop = change_down > change_along
    if reading.keys.cumulative and falls_along != falls_down and "paid" in cells["measure"]:
        columns_develop = falls_along > falls_down
    if columns_develop:
        raise InputError(
            f"{reading.name}: both its sides are only numbered, and its amounts seem to develop down the columns. If "
            f"each column is an origin, set origins_across = true in {reading.key}. If each row is, set it to false."
        )


def _positions(labels: pl.Series) -> pl.Series:
    """The labels as numbers in their order."""
    positions = {text: position.number for text in labels.unique() if (position := label_position(text))}
    return labels.replace_strict(positions, default=None, return_dtype=pl.Int64)
