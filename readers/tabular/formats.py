"""Opens a file by what it holds, whatever its name says."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from ...errors import InputError, some
from ...params.files import FileKeys
from ...sql.database import Database
from ..source import KeptFile
from .csv_file import csv_grid
from .grid import Grid, Header, HeaderFit, RowBatch, find_header
from .limits import MOST_TITLE_ROWS
from .sheet import Sheet, whole_sheets
from .sheet_header import remarks_on_empty_cells, with_merged_titles
from .workbook import is_workbook, text_rows

ROWS_IN_BATCH = 491_520  # four of DuckDB's row groups
OPENING_ROWS = 1_000
PARQUET_SIGNATURE = b"PAR1"


def open_grid(file: KeptFile, keys: FileKeys, fit: HeaderFit, db: Database, ragged: bool = False) -> Grid:
    """`ragged` allows rows that stop short of the header's last column, as a triangle's do."""
    if is_parquet(file):
        if keys.range:
            raise InputError(f"{file.name} holds one table, and has no range of cells. Remove range from its settings.")
        return _parquet_grid(file, fit, keys.timezone)
    if keys.range or is_workbook(file):
        return _sheet_grid(file, keys, fit)
    return csv_grid(file, keys.encoding, fit, db, ragged)


def is_parquet(file: KeptFile) -> bool:
    with file.path.open("rb") as stream:
        return stream.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE


def _sheet_grid(file: KeptFile, keys: FileKeys, fit: HeaderFit) -> Grid:
    """The named sheet, or else the one sheet that has the columns."""
    fitting: dict[str, Grid] = {}
    others: list[Grid] = []
    for whole in whole_sheets(file, keys):
        sheet = whole.within(keys.cell_range) if keys.cell_range else whole
        header = find_header(text_rows(sheet.cells, MOST_TITLE_ROWS + 1), fit, file.name)
        if header.fit < 1:
            # It is returned without rows, so that the refusal can show its header.
            others.append(grid_of_sheet(file.name, replace(sheet, cells=sheet.cells.clear()), header))
            continue
        header = with_merged_titles(header, sheet.merged_across, sheet.cells)
        if sheet.name is None:
            sheet = _with_misshapen_rows(sheet, whole, header)
        fitting[sheet.name or file.name] = grid_of_sheet(file.name, sheet, header)
    if len(fitting) > 1:
        names = some(list(fitting))
        raise InputError(f"{file.name}: the sheets {names} all have the columns. Set sheet to one of them.")
    return max([*fitting.values(), *others], key=lambda grid: grid.header.fit)


def _with_misshapen_rows(sheet: Sheet, whole: Sheet, header: Header) -> Sheet:
    """In CSV, a separator that isn't in quotes pushes a row's last cell out of the range, and beyond the header."""
    fields = whole.cells["fields"].slice(sheet.first_row, sheet.cells.height)
    is_too_long = pl.lit(fields > fields[header.line - 1])
    complaint = pl.lit("has more fields than the header; is a separator not in quotes?")
    return replace(sheet, cells=sheet.cells.with_columns(misshapen=pl.when(is_too_long).then(complaint)))


def grid_of_sheet(name: str, sheet: Sheet, header: Header) -> Grid:
    """The rows below a header, whose line is counted within `sheet.cells`. The grid counts the file's own lines."""
    table = sheet.cells.with_columns(pl.col(pl.String).replace("", None))
    skipped = sheet.first_row

    def cells(lines: range, columns: Iterable[int]) -> pl.DataFrame:
        return table.slice(lines.start - skipped - 1, len(lines))

    placed = replace(header, line=skipped + header.line, above=[*[[]] * skipped, *header.above])
    grid = _grid_of_rows(name, placed, range(placed.line + 1, skipped + table.height + 1), cells)
    grid.detected += sheet.detected
    if not sheet.shows_errors and table.height:
        grid.detected += remarks_on_empty_cells(header, sheet.cells)
    return grid


def _parquet_grid(file: KeptFile, fit: HeaderFit, zone: str | None) -> Grid:
    """The columns' names are the header, and the first row counts as line 1."""
    rows = pl.scan_parquet(file.path, glob=False, hive_partitioning=False)

    def collected(query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect(engine="in-memory")
        except (pl.exceptions.PolarsError, OSError):
            raise InputError(f"{file.name} is a Parquet file that is cut short or damaged. Export it again.") from None

    def cells(lines: range, columns: Iterable[int]) -> pl.DataFrame:
        chosen = [pl.nth(index).alias(f"c{index}") for index in sorted(set(columns))]
        return collected(rows.slice(lines.start - 1, len(lines)).select(chosen))

    types = collected(rows.head(0)).schema
    height = collected(rows.select(pl.len())).item()
    grid = _grid_of_rows(file.name, find_header([list(types)], fit, file.name), range(1, height + 1), cells)
    zones = {dtype.time_zone for dtype in types.values() if isinstance(dtype, pl.Datetime) and dtype.time_zone}
    grid.detected += [f"times in the zone {own_zone}" for own_zone in sorted(zones) if not zone]
    return grid


def _grid_of_rows(
    name: str, header: Header, lines: range, cells: Callable[[range, Iterable[int]], pl.DataFrame]
) -> Grid:
    """A grid of a file in which any lines can be read at once. `cells` takes the lines and the columns."""

    def batch(batch_lines: range) -> RowBatch:
        return RowBatch(batch_lines, partial(cells, batch_lines))

    def batches() -> Iterator[RowBatch]:
        for start in range(0, len(lines), ROWS_IN_BATCH):
            yield batch(lines[start : start + ROWS_IN_BATCH])

    def opening() -> RowBatch | None:
        return batch(lines[:OPENING_ROWS]) if lines else None

    return Grid(name, header, batches, opening)
