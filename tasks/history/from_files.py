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
from ...schemas.record import NoticeLog
from ..shared.frames import as_matrix
from .segment_triangles import OlderOrigin, SegmentTriangles, refuse_too_many_periods


def triangles_from_cells(
    cells: pl.DataFrame, segment: str, periods: Periods, now: int, oldest_kept: int, notices: NoticeLog
) -> SegmentTriangles:
    """The triangles as they stood at the end of period `now`, from the cells observed by then.

    The paid cells decide which origins there are.
    """
    paid_cells = cells.filter(measure="paid")
    origins = np.unique(paid_cells.filter(pl.col("origin") >= oldest_kept)["origin"].to_numpy())
    if not len(origins):
        raise InputError(
            f"segments.{segment}: its triangle has no paid cell by {periods.last_day(now)}. "
            "Give it paid amounts, and check valuation.date."
        )
    refuse_too_many_periods(segment, periods, int(origins[0]), now)

    kept_cells = cells.filter(pl.col("origin").is_in(origins.tolist()))
    measures = {
        str(measure): as_matrix(cells_of_measure, origins.tolist())
        for (measure,), cells_of_measure in kept_cells.partition_by("measure", as_dict=True).items()
    }
    paid = measures["paid"]
    _check_last_diagonal(paid, origins, paid_cells, segment, periods, now)
    _notice_gaps(paid, origins, segment, periods, now, notices)
    _check_is_cumulative(paid, segment, paid_cells["file"][0])
    return SegmentTriangles(origins, measures, older=_older_origins(cells.filter(pl.col("origin") < oldest_kept)))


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


def _last_development(paid: Matrix, origins: Index, now: int) -> Index:
    """Each origin's column on the last diagonal, or the triangle's last column if the origin has passed that."""
    last_column: int = paid.shape[1] - 1
    return np.minimum(now - origins, last_column)


def _check_last_diagonal(
    paid: Matrix, origins: Index, paid_cells: pl.DataFrame, segment: str, periods: Periods, now: int
) -> None:
    """Every origin needs its amount paid to date."""
    last_development = _last_development(paid, origins, now)
    paid_to_date = paid[np.arange(len(origins)), last_development]
    empty_rows = np.flatnonzero(np.isnan(paid_to_date))
    if len(empty_rows):
        place_of = {cell["origin"]: place(cell["file"], cell["line"]) for cell in paid_cells.iter_rows(named=True)}
        problems = [
            f'{place_of[origins[row]]}: segment "{segment}" has no paid amount for origin '
            f"{periods.label(origins[row])}, development {last_development[row]}, which is on the last diagonal."
            for row in empty_rows
        ]
        advice = f"Fill in the amount paid to date in {periods.label(now)}, or check valuation.date and the grain."
        raise InputError(report(problems, advice))


def _notice_gaps(paid: Matrix, origins: Index, segment: str, periods: Periods, now: int, notices: NoticeLog) -> None:
    """Points out the cells and columns that the paid triangle lacks."""

    def labels_of(numbers: Index) -> str:
        return some([periods.label(origin) for origin in numbers])

    last_development = _last_development(paid, origins, now)
    is_observed = np.arange(paid.shape[1]) <= last_development[:, None]
    is_unknown = np.isnan(paid) & is_observed
    if is_unknown.any():
        notices.add(
            f"{counted(int(is_unknown.sum()), 'paid cell')} of origin {labels_of(origins[is_unknown.any(axis=1)])} "
            "had no amount, and counts as unknown. Write 0 if nothing was paid.",
            segment,
        )
    past_the_end = origins[now - origins > last_development]
    if len(past_the_end):
        notices.add(
            f"The triangle ends at development {paid.shape[1] - 1}, which origin {labels_of(past_the_end)} has passed. "
            "Its last cell is taken as the amount paid to date.",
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
