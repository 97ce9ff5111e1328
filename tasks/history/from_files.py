"""From the placed cells of a segment's triangle files to its triangles.

Periods go by their numbers. `now` is the last period that the files are to cover.
"""

import numpy as np
import polars as pl

from ...errors import InputError, counted, report, some
from ...methods.arrays import Index, Matrix
from ...methods.chain_ladder import latest_diagonal
from ...methods.periods import Periods
from ...readers.source import place
from ...readers.triangles.cells import HAS_AMOUNT
from ...schemas.record import NoticeLog
from ...schemas.triangles import NEEDS_PAYMENTS
from ..shared.frames import as_matrix
from .segment_triangles import OlderOrigin, SegmentTriangles, refuse_too_many_periods


def leading_measure(cells: pl.DataFrame) -> str:
    """The measure whose cells decide which origins there are: the payments, unless the files have none."""
    known = cells.drop_nulls("value")["measure"]
    return "incurred" if "incurred" in known and "paid" not in known else "paid"


def triangles_from_cells(
    cells: pl.DataFrame,
    segment: str,
    periods: Periods,
    now: int,
    oldest_kept: int,
    hints: str,
    notices: NoticeLog,
) -> SegmentTriangles:
    """The triangles as they stood at the end of period `now`, from the cells observed by then.

    `hints` go with the refusal of a gap in the last diagonal.
    """
    measure = leading_measure(cells)
    leading_cells = cells.filter(measure=measure)
    origins = np.unique(leading_cells.filter(pl.col("origin") >= oldest_kept)["origin"].to_numpy())
    if not len(origins):
        raise InputError(
            f"segments.{segment}: its triangle has no paid cell by {periods.last_day(now)}. "
            "Give it paid amounts, and check valuation.date."
        )
    refuse_too_many_periods(segment, periods, int(origins[0]), now)
    _refuse_origins_without_payments(cells.filter(pl.col("origin") >= oldest_kept), origins, segment, periods)

    kept_cells = cells.filter(pl.col("origin").is_in(origins.tolist()))
    measures = {
        str(name): as_matrix(cells_of_measure, origins.tolist())
        for (name,), cells_of_measure in kept_cells.partition_by("measure", as_dict=True).items()
    }
    _check_last_diagonal(measures[measure], origins, leading_cells, segment, periods, now, hints)
    _refuse_filling_as_last_diagonal(measures[measure], origins, leading_cells["file"][0], segment, periods, now)
    _notice_gaps(measures[measure], measure, origins, segment, periods, now, notices)
    if measure == "paid":
        _check_is_cumulative(measures["paid"], segment, leading_cells["file"][0])
    else:
        measures.pop("paid", None)  # an empty column
        notices.add("incurred_only", f"It has incurred claims alone, which give its IBNR. {NEEDS_PAYMENTS}", segment)
    return SegmentTriangles(origins, measures, older=_older_origins(cells.filter(pl.col("origin") < oldest_kept)))


def _refuse_origins_without_payments(cells: pl.DataFrame, origins: Index, segment: str, periods: Periods) -> None:
    """An origin that only the incurred triangle has would get no reserve."""
    others = cells.filter(HAS_AMOUNT, ~pl.col("origin").is_in(origins.tolist()), measure="incurred")
    if others.height:
        labels = some([periods.label(origin) for origin in others["origin"].unique().sort()])
        raise InputError(
            f'{place(others["file"][0], others["line"][0])}: segment "{segment}" has incurred or outstanding '
            f"claims for origin {labels}, but no paid amount. Add that origin to each triangle, with 0 if nothing was "
            "paid, or keep fewer origins."
        )


def _older_origins(cells: pl.DataFrame) -> dict[int, OlderOrigin]:
    """An origin's case reserve is known only if its latest paid and incurred cells are of the same development."""
    older = {}
    for cells_of_origin in cells.drop_nulls("value").partition_by("origin"):
        # The cells are in the order of their development, so each measure's last one stays.
        latest_cells = {cell["measure"]: cell for cell in cells_of_origin.iter_rows(named=True)}
        paid = latest_cells.get("paid")
        incurred = latest_cells.get("incurred")
        if paid and incurred and paid["development"] == incurred["development"]:
            case_reserve = incurred["value"] - paid["value"]
            older[paid["origin"]] = OlderOrigin(paid=float(paid["value"]), case_reserve=float(case_reserve))
    return older


def _last_development(triangle: Matrix, origins: Index, now: int) -> Index:
    """Each origin's column on the last diagonal, or the triangle's last column if the origin has passed that."""
    last_column: int = triangle.shape[1] - 1
    return np.minimum(now - origins, last_column)


def _check_last_diagonal(
    triangle: Matrix,
    origins: Index,
    cells: pl.DataFrame,
    segment: str,
    periods: Periods,
    now: int,
    hints: str,
) -> None:
    """Every origin needs its amount to date."""
    measure = cells["measure"][0]
    last_development = _last_development(triangle, origins, now)
    to_date = triangle[np.arange(len(origins)), last_development]
    empty_rows = np.flatnonzero(np.isnan(to_date))
    if len(empty_rows):
        place_of = {cell["origin"]: place(cell["file"], cell["line"]) for cell in cells.iter_rows(named=True)}
        problems = [
            f'{place_of[origins[row]]}: segment "{segment}" has no {measure} amount for origin '
            f"{periods.label(origins[row])}, development {last_development[row]}, which is on the last diagonal."
            for row in empty_rows
        ]
        advice = f"Fill in the amount {measure} to date in {periods.label(now)}, or check valuation.date and the grain."
        raise InputError(report(problems, f"{advice} {hints}".strip()))


def _refuse_filling_as_last_diagonal(
    triangle: Matrix, origins: Index, file: str, segment: str, periods: Periods, now: int
) -> None:
    """Zeros fill the cells that are still to come. If the file is a period old, they would be its amounts to date."""
    age = now - origins
    rows = np.flatnonzero((age > 0) & (age < triangle.shape[1]))
    to_date = triangle[rows, age[rows]]
    a_period_before = np.nan_to_num(triangle[rows, age[rows] - 1])
    if len(rows) > 1 and a_period_before.all() and not to_date.any():
        raise InputError(
            f'{file}: every amount of segment "{segment}" falls to 0 by {periods.label(now)}, so its triangle seems to '
            "end earlier. Add the last diagonal, or check valuation.date and any first_origin."
        )


def _notice_gaps(
    triangle: Matrix, measure: str, origins: Index, segment: str, periods: Periods, now: int, notices: NoticeLog
) -> None:
    """Points out the cells and columns that the leading triangle lacks."""

    def labels_of(numbers: Index) -> str:
        return some([periods.label(origin) for origin in numbers])

    last_development = _last_development(triangle, origins, now)
    is_earlier = np.arange(triangle.shape[1]) < last_development[:, None]
    is_unknown = np.isnan(triangle) & is_earlier
    if is_unknown.any() and (is_unknown == is_earlier).all():
        notices.add(
            "latest_amounts_only",
            f"Only the amounts {measure} to date are given, so they have no factors of their own.",
            segment,
        )
    elif is_unknown.any():
        notices.add(
            "unknown_cells",
            f"{counted(int(is_unknown.sum()), f'{measure} cell')} of origin "
            f"{labels_of(origins[is_unknown.any(axis=1)])} had no amount, and counts as unknown. Write 0 if nothing "
            f"was {measure}.",
            segment,
        )
    past_the_end = origins[now - origins > last_development]
    if len(past_the_end):
        notices.add(
            "triangle_ends_early",
            f"The triangle ends at development {triangle.shape[1] - 1}, which origin {labels_of(past_the_end)} has "
            f"passed. Its last cell is taken as the amount {measure} to date.",
            segment,
        )


def _check_is_cumulative(paid: Matrix, segment: str, file: str) -> None:
    """Refuses incremental amounts that were given as cumulative.

    Such amounts fall more often than they rise, and the oldest origin ends at less than half of its peak.
    """
    changes = np.diff(paid, axis=1)
    falls = (changes < 0).sum()
    rises = (changes > 0).sum()
    if falls > max(2, rises) and latest_diagonal(paid)[0] < np.nanmax(paid[0]) / 2:
        raise InputError(
            f'{file}: the paid amounts of segment "{segment}" mostly fall as they develop, so they '
            "are not cumulative. Set cumulative = false on the source."
        )
