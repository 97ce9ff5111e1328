"""Opens a file by what it holds, whatever its name says."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import polars as pl

from ...errors import InputError, some
from ...params.sources import FileKeys
from ...sql.database import Database
from ..source import KeptFile
from .csv_file import csv_grid
from .grid import Grid, Header, HeaderFit, RowBatch, find_header
from .limits import MOST_TITLE_ROWS
from .sheet_header import remarks_on_empty_cells, with_merged_titles
from .workbook import Workbook, is_workbook, text_rows

ROWS_IN_BATCH = 491_520  # four of DuckDB's row groups
OPENING_ROWS = 1_000
PARQUET_SIGNATURE = b"PAR1"
OLD_MAC_DATES = "the 1904 date system"


def open_grid(file: KeptFile, keys: FileKeys, fit: HeaderFit, db: Database, ragged: bool = False) -> Grid:
    """`ragged` allows rows that stop short of the header's last column, as a triangle's do."""
    if is_workbook(file):
        return _sheet_grid(file, keys.sheet, fit)
    with file.path.open("rb") as stream:
        if stream.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE:
            return _parquet_grid(file, fit, keys.timezone)
    return csv_grid(file, keys.encoding, fit, db, ragged)


def _sheet_grid(file: KeptFile, sheet: str | None, fit: HeaderFit) -> Grid:
    """The named sheet, or else the one sheet that has the columns."""
    workbook = Workbook(file)
    candidates = [workbook.sheet_named(sheet)] if sheet else workbook.sheets
    if not candidates:
        raise InputError(f"{file.name} has no sheet with cells. Save the data in it.")

    headers: dict[str, Header] = {}
    fitting = []
    remarks: list[str] = []
    table = pl.DataFrame()
    for name in candidates:
        cells = workbook.cells(name)
        headers[name] = find_header(text_rows(cells, MOST_TITLE_ROWS + 1), fit, file.name)
        if headers[name].fit >= 1:
            fitting.append(name)
            headers[name] = with_merged_titles(headers[name], workbook.merged_across(name), cells)
            if not workbook.shows_errors:
                remarks = remarks_on_empty_cells(headers[name], cells)
            table = cells.with_columns(pl.col(pl.String).replace("", None))
    if len(fitting) > 1:
        raise InputError(f"{file.name}: the sheets {some(fitting)} all have the columns. Set sheet to one of them.")

    # If no sheet has the columns, the nearest is returned without rows, so that the refusal can show its header.
    chosen = max(headers, key=lambda name: headers[name].fit)
    header = headers[chosen]
    data_lines = range(header.line + 1, table.height + 1)
    grid = _grid_of_rows(file.name, header, data_lines, lambda lines, columns: table.slice(lines.start - 1, len(lines)))
    if workbook.counts_from_1904:
        grid.detected.append(OLD_MAC_DATES)
    if len(headers) > 1:
        grid.detected.append(f'sheet "{chosen}"')
    grid.detected += remarks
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
