"""Brings the triangle files to their segments."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ...errors import InputError
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.control import check_totals, refuse_ledger
from ...readers.triangle_files import Cells
from ...schemas.table import Frame
from ...schemas.triangles import TriangleCells
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, spellings_in
from .from_files import paid_to_date, place_cells


def cells_by_segment(
    files: list[Cells], segments: Mapping[str, TriangleKeys], scope: ScopeKeys, account: RowReconciliation
) -> dict[str, pl.DataFrame]:
    """Each segment's placed cells, with the `source` of each."""
    found: dict[str, list[pl.DataFrame]] = {}
    for cells in files:
        name = cells.source.name
        account.take(cells.extract)
        refuse_ledger(cells.source)
        matched = match_segments(spellings_in(cells.frame), segments, scope, account.notices, name)
        named = cells.frame.with_columns(valued_as=pl.col("segment").replace_strict(matched, return_dtype=pl.String))
        paid, rows = Decimal(0), 0
        for (segment,), part in named.partition_by("valued_as", as_dict=True).items():
            if segment is None:
                ignored = part.filter(pl.col("measure") == "paid").drop_nulls("value")
                amount = _paid_in_ignored(ignored, cells.cumulative)
                account.add(name, "ignored", ignored.height, amount)
                paid, rows = paid + amount, rows + ignored.height
                continue
            placed = place_cells(part, cells, scope.periods(segments[str(segment)].months), scope.date)
            others = found.setdefault(str(segment), [])
            if twice := sorted(
                {*placed["measure"]} & {measure for other in others for measure in other["measure"].unique()}
            ):
                raise InputError(
                    f"segments.{segment}: both sources.triangles and {cells.source.key} give its {twice[0]} "
                    "amounts. Keep one of them."
                )
            others.append(placed.with_columns(pl.col("value", "step").cast(pl.Decimal(38, 4)), source=pl.lit(name)))
            paid += paid_to_date(placed)
            rows += placed.filter(pl.col("measure") == "paid")["value"].count()
        check_totals(cells.source, cells.extract.rows, {"paid": paid if rows else None})
        # What a cell that is set aside held shows in the next one, so it takes no amount with it.
        account.add(name, "read", rows + cells.extract.set_aside.height, paid)
        account.add(name, "set_aside", cells.extract.set_aside.height, 0)
    return {segment: pl.concat(parts) for segment, parts in found.items()}


def with_their_places(
    cells: Mapping[str, pl.DataFrame], segments: Mapping[str, TriangleKeys], scope: ScopeKeys
) -> Frame[TriangleCells]:
    tables = [TriangleCells.stack([])]
    for name, placed in cells.items():
        periods = scope.periods(segments[name].months)
        labels = {origin: periods.label(origin) for origin in placed["origin"].unique()}
        named = placed.with_columns(
            pl.col("origin").replace_strict(labels, return_dtype=pl.String), segment=pl.lit(name)
        )
        tables.append(TriangleCells.of(named.drop_nulls("value")))
    return TriangleCells.of(pl.concat(tables))


def _paid_in_ignored(cells: pl.DataFrame, cumulative: bool) -> Decimal:
    """An ignored segment has no grain, so its latest cells are found by the digits of their labels."""
    if cumulative:
        digits = pl.col("development").str.replace_all(r"\D", "").cast(pl.Float64)
        cells = cells.sort(digits).unique(["segment", "origin"], keep="last")
    return Decimal(cells["value"].sum())
