"""Brings the cells of the triangle files to their segments, and records what each file held."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import polars as pl

from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.control import check_totals, refuse_ledger
from ...readers.triangles.amounts import amounts_to_date
from ...readers.triangles.cells import TriangleFileCells
from ...readers.triangles.reading import Reading
from ...readers.triangles.shape import find_shape
from ...schemas.table import Frame
from ...schemas.triangles import TriangleCells
from ...sql.database import Database
from ..intake.row_reconciliation import RowReconciliation, RowTotal
from ..intake.segment_matching import match_segments, spellings_in
from .cell_positions import period_of, place_cells
from .joined_files import FileTriangles, SourceCells, joined

MONEY = pl.Decimal(38, 4)


def triangles_by_segment(
    files: list[TriangleFileCells],
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    scope: ScopeKeys,
    reconciliation: RowReconciliation,
    db: Database,
) -> dict[str, FileTriangles]:
    """What the files hold of each segment. A segment that no file covers is absent.

    The reconciliation of a triangle file counts its paid cells, and their amount paid to date.
    """
    sources_of: dict[str, list[SourceCells]] = {}
    for file in files:
        source = file.source.name
        reconciliation.take(file.extract, None, db)
        refuse_ledger(file.source)
        segment_of = match_segments(spellings_in(file.frame), segments, scope, reconciliation.notices, source)
        cells = file.frame.with_columns(
            pl.col("value").cast(MONEY), valued_as=pl.col("segment").replace_strict(segment_of, return_dtype=pl.String)
        )

        paid_read = _paid_in_ignored_segments(cells.filter(pl.col("valued_as").is_null()), file.keys.cumulative)
        reconciliation.add(source, "ignored", paid_read.rows, paid_read.amount)
        for segment, of_segment in _placed(cells.drop_nulls("valued_as"), file, segments, splits, scope):
            sources_of.setdefault(segment, []).append(of_segment)
            reconciliation.notices.extend(of_segment.placed.notices, segment)
            paid_read = paid_read.plus(_total(of_segment.payments))

        check_totals(file.source, file.extract.rows, {"paid": paid_read.amount if paid_read.rows else None})
        # What a cell that is set aside held shows in the next cell, so it takes no amount with it.
        cells_set_aside = file.extract.set_aside.height
        reconciliation.add(source, "read", paid_read.rows + cells_set_aside, paid_read.amount)
        reconciliation.add(source, "set_aside", cells_set_aside, 0)

    return {
        segment: _with_implied_payments(
            joined(segment, sources, splits[segment].is_early_close, reconciliation.notices), sources, reconciliation
        )
        for segment, sources in sources_of.items()
    }


def cells_with_their_lines(
    files: Mapping[str, FileTriangles], segments: Mapping[str, TriangleKeys], scope: ScopeKeys
) -> Frame[TriangleCells]:
    """Every cell that has an amount, with its file and line, so that a figure can be traced to its source."""
    tables = [TriangleCells.stack([])]
    for segment, triangles in files.items():
        periods = scope.periods(segments[segment].months)
        labels = {origin: periods.label(origin) for origin in triangles.cells["origin"].unique()}
        labelled = triangles.cells.with_columns(
            origin=pl.col("origin").replace_strict(labels, return_dtype=pl.String), segment=pl.lit(segment)
        )
        tables.append(TriangleCells.of(labelled.drop_nulls("value")))
    return TriangleCells.of(pl.concat(tables))


def _placed(
    cells: pl.DataFrame,
    file: TriangleFileCells,
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    scope: ScopeKeys,
) -> Iterator[tuple[str, SourceCells]]:
    """Each segment's labels are read on their own.

    But a segment may lack the lowest number of the origins, or a whole diagonal where nil cells have no row. The
    segments of one grain are then read together.
    """
    months_of = {name: segments[name].months for name in cells["valued_as"].unique()}
    cells = cells.with_columns(grain=pl.col("valued_as").replace_strict(months_of, return_dtype=pl.Int64))
    are_read_together = file.keys.absent_is_nil or file.keys.first_origin is not None
    for group in cells.partition_by("grain" if are_read_together else "valued_as"):
        reading = Reading(file, scope.periods(group["grain"][0]), scope.date)
        placed_rows, shape = find_shape(group, reading)
        for rows in placed_rows.partition_by("valued_as"):
            segment = rows["valued_as"][0]
            amounts = amounts_to_date(rows, shape, reading)
            payments = (
                amounts.filter(measure="paid")
                .drop_nulls("value")
                .select(
                    origin=period_of("start", reading.periods),
                    is_late=pl.col("seen") > reading.valuation_month,
                    rows=pl.col("is_read").cast(pl.Int64),
                    step=pl.col("step").cast(MONEY),
                    source=pl.lit(file.source.name),
                )
            )
            placed = place_cells(amounts, shape, reading, splits[segment].is_early_close)
            yield segment, SourceCells(reading, placed, payments)


def _with_implied_payments(
    triangles: FileTriangles, sources: list[SourceCells], reconciliation: RowReconciliation
) -> FileTriangles:
    """Payments that are the incurred amounts less the case reserves count as read from the case reserves' source."""
    paid = triangles.cells.filter(measure="paid").drop_nulls("value")
    if triangles.payments.height or paid.is_empty():
        return triangles
    reading = next(source.reading for source in sources if "case_reserve" in source.measures)
    payments = paid.select(
        "origin",
        is_late=pl.col("origin") + pl.col("development") > reading.periods.containing(reading.valuation_date),
        rows=pl.lit(1, pl.Int64),
        step=pl.col("value") - pl.col("value").shift(fill_value=0).over("origin"),
        source=pl.lit(reading.file.source.name),
    )
    reconciliation.add(reading.file.source.name, "read", *_total(payments))
    return replace(triangles, payments=payments)


def _total(payments: pl.DataFrame) -> RowTotal:
    return RowTotal(rows=int(payments["rows"].sum()), amount=Decimal(payments["step"].sum()))


def _paid_in_ignored_segments(rows: pl.DataFrame, is_cumulative: bool) -> RowTotal:
    """An ignored segment has no grain, so its latest cells are found by the digits of their labels."""
    paid = rows.filter(measure="paid").drop_nulls("value")
    adding_up = paid
    if is_cumulative:
        digits = pl.col("development").str.replace_all(r"\D", "").cast(pl.Float64, strict=False)
        adding_up = paid.sort(digits).unique(["segment", "origin"], keep="last")
    return RowTotal(rows=paid.height, amount=Decimal(adding_up["value"].sum()))
