"""Brings the cells of the triangle files to their segments, and records what each file held."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ...errors import InputError
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.control import check_totals, refuse_ledger
from ...readers.triangle_files import TriangleFileCells
from ...schemas.table import Frame
from ...schemas.triangles import TriangleCells
from ...sql.database import Database
from ..intake.row_reconciliation import RowReconciliation, RowTotal
from ..intake.segment_matching import match_segments, spellings_in
from .cell_positions import place_cells


def cells_by_segment(
    files: list[TriangleFileCells],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    reconciliation: RowReconciliation,
    db: Database,
) -> dict[str, pl.DataFrame]:
    """Each segment's placed cells, with the `source` of each. A segment that no file covers is absent.

    The reconciliation of a triangle file counts its paid cells, and their amount paid to date.
    """
    tables_of: dict[str, list[pl.DataFrame]] = {}
    for file in files:
        source = file.source.name
        reconciliation.take(file.extract, None, db)
        refuse_ledger(file.source)
        segment_of = match_segments(spellings_in(file.frame), segments, scope, reconciliation.notices, source)
        cells = file.frame.with_columns(valued_as=pl.col("segment").replace_strict(segment_of, return_dtype=pl.String))

        paid_read = RowTotal()
        for rows in cells.partition_by("valued_as"):
            segment = rows["valued_as"][0]
            if segment is None:
                paid = _paid_in_ignored_segments(rows, file.cumulative)
                reconciliation.add(source, "ignored", paid.rows, paid.amount)
            else:
                placed = place_cells(rows, file, scope.periods(segments[segment].months), scope.date)
                tables = tables_of.setdefault(segment, [])
                _refuse_measures_given_twice(placed, tables, segment, file.source.key)
                amounts = pl.col("value", "step").cast(pl.Decimal(38, 4))
                tables.append(placed.with_columns(amounts, source=pl.lit(source)))
                paid = _paid_in_placed_cells(placed)
            paid_read = paid_read.plus(paid)

        check_totals(file.source, file.extract.rows, {"paid": paid_read.amount if paid_read.rows else None})
        # What a cell that is set aside held shows in the next cell, so it takes no amount with it.
        cells_set_aside = file.extract.set_aside.height
        reconciliation.add(source, "read", paid_read.rows + cells_set_aside, paid_read.amount)
        reconciliation.add(source, "set_aside", cells_set_aside, 0)
    return {segment: pl.concat(tables) for segment, tables in tables_of.items()}


def cells_with_their_lines(
    cells: Mapping[str, pl.DataFrame], segments: Mapping[str, TriangleKeys], scope: ScopeKeys
) -> Frame[TriangleCells]:
    """Every cell that has an amount, with its file and line, so that a figure can be traced to its source."""
    tables = [TriangleCells.stack([])]
    for segment, placed in cells.items():
        periods = scope.periods(segments[segment].months)
        labels = {origin: periods.label(origin) for origin in placed["origin"].unique()}
        labelled = placed.with_columns(
            origin=pl.col("origin").replace_strict(labels, return_dtype=pl.String), segment=pl.lit(segment)
        )
        tables.append(TriangleCells.of(labelled.drop_nulls("value")))
    return TriangleCells.of(pl.concat(tables))


def _refuse_measures_given_twice(
    placed: pl.DataFrame, earlier_tables: list[pl.DataFrame], segment: str, source_key: str
) -> None:
    earlier_measures = {measure for table in earlier_tables for measure in table["measure"].unique()}
    given_twice = earlier_measures & set(placed["measure"].unique())
    if given_twice:
        raise InputError(
            f"segments.{segment}: both sources.triangles and {source_key} give its {min(given_twice)} "
            "amounts. Keep one of them."
        )


def _paid_in_placed_cells(placed: pl.DataFrame) -> RowTotal:
    paid = placed.filter(measure="paid")
    return RowTotal(rows=paid["value"].count(), amount=Decimal(paid["step"].sum()))


def _paid_in_ignored_segments(rows: pl.DataFrame, is_cumulative: bool) -> RowTotal:
    """An ignored segment has no grain, so its latest cells are found by the digits of their labels."""
    paid = rows.filter(measure="paid").drop_nulls("value")
    adding_up = paid
    if is_cumulative:
        digits = pl.col("development").str.replace_all(r"\D", "").cast(pl.Float64)
        adding_up = paid.sort(digits).unique(["segment", "origin"], keep="last")
    return RowTotal(rows=paid.height, amount=Decimal(adding_up["value"].sum()))
