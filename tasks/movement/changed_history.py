"""The step that says how the history up to the opening date has changed since the opening version (Art. 19)."""

from collections.abc import Mapping

import polars as pl

from ...errors import counted, some
from ...params.segments import TriangleKeys
from ...params.settings import Settings
from ...params.valuation import ScopeKeys
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...schemas.triangles import Origins, TriangleCells, Triangles
from ...sql.database import Database, script
from ..history.spellings import segments_by_spelling
from ..intake.segment_matching import segments_table
from ..shared.frames import by_segment
from ..step import Earlier, EarlierRows, step_with
from .revaluations import opening_version

ROUNDING = 0.005


@step_with(when=lambda settings: settings.valuation.opening_version, earlier=opening_version)
def changed_history(
    claims: Rows[Claims],
    file_cells: Frame[TriangleCells],
    origins: Frame[Origins],
    stored_claims: EarlierRows[Claims],
    stored_triangles: Earlier[Triangles],
    stored_origins: Earlier[Origins],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
) -> Frame[Notices]:
    """Compares the rows that are dated up to the opening date with those that the opening version read.

    It gives a notice of the rows and amounts that were added or removed, by segment.
    """
    notices = NoticeLog()
    ((version, then),) = stored_origins.settings.items()
    continued = {name: keys for name, keys in segments.items() if name in then.segments}
    if then.sources.claims and version in stored_claims:
        _notice_changed_rows(stored_claims[version], claims, continued, then, notices, db)

    stored_cells = stored_triangles[version].join(stored_origins[version], on=["segment", "origin"])
    cells_then = by_segment(stored_cells, continued)
    at_valuation_point = set(origins.filter("at_valuation_point")["segment"])
    for name, cells_now in by_segment(file_cells, continued).items():
        keys_then = then.segments[name]
        if cells_now.height and (keys_then.grain, keys_then.basis) == (segments[name].grain, segments[name].basis):
            comparable = _cells_of_same_dates(
                cells_then[name], name in at_valuation_point, keys_then.months, then, scope
            )
            _notice_changed_cells(name, comparable, cells_now, then, notices)
    return notices.table()


def _cells_of_same_dates(
    cells: pl.DataFrame, is_at_valuation_point: bool, months: int, then: Settings, scope: ScopeKeys
) -> pl.DataFrame:
    """Those of the earlier version's cells that lie at the same point of their periods as today's earlier diagonals."""
    periods = scope.periods(months)
    point_now = periods.months_passed(scope.date) if is_at_valuation_point else months
    was_at_valuation_point = pl.col("development") == pl.col("age")
    if "at_valuation_point" in cells.columns:  # which a version of release 0.1.0 lacks
        was_at_valuation_point |= pl.col("at_valuation_point").fill_null(False)
    point_then = pl.when(was_at_valuation_point).then(periods.months_passed(then.valuation.date)).otherwise(months)
    return cells.filter(point_then == point_now)


def _notice_changed_rows(
    before: Rows[Claims],
    after: Rows[Claims],
    segments: Mapping[str, TriangleKeys],
    then: Settings,
    notices: NoticeLog,
    db: Database,
) -> None:
    known = segments_table(dict(segments_by_spelling(Rows((*before.files, *after.files)), segments, db)))
    day = then.valuation.date
    changes = db.frame(script("changed_history", before=before, after=after, date=day), segments=known)
    for name, of_segment in by_segment(changes, segments).items():
        clauses = [
            f"{counted(rows, 'row')} {change}, with {paid:,.2f} paid and {case_change:,.2f} of case reserves"
            for _, change, rows, paid, case_change in of_segment.rows()
        ]
        if clauses:
            notices.add(
                "history_changed",
                f"The claims up to {day} have changed since the opening version: {'; '.join(clauses)}.",
                name,
            )


def _notice_changed_cells(
    segment: str, before: pl.DataFrame, after: pl.DataFrame, then: Settings, notices: NoticeLog
) -> None:
    """Cells are cumulative, so the change in an origin is that of its latest cell."""
    both = after.join(before, on=["measure", "origin", "development"], suffix="_then").sort("origin", "development")
    both = both.with_columns(change=pl.col("value") - pl.col("value_then"))
    for measure in ("paid", "incurred"):
        cells = both.filter(measure=measure)
        changed = cells.filter(pl.col("change").abs() > ROUNDING)
        if changed.height:
            change_to_date = sum(cells.unique("origin", keep="last", maintain_order=True)["change"])
            origins = changed["origin"].unique(maintain_order=True).to_list()
            notices.add(
                "history_changed",
                f"The {measure} triangle up to {then.valuation.date} has changed since the opening version, in "
                f"{counted(changed.height, 'cell')} of origin {some(origins)}, and by {change_to_date:+,.2f} in all.",
                segment,
            )
