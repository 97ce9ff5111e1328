"""Opens a file by what it holds, whatever its name says."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

from ...errors import InputError, some
from ...params.sources import FileKeys
from ...sql.database import Database
from ...sql.text import Sql, identifier, joined, literal, parquet
from ..source import KeptFile
from .csv_file import csv_grid
from .grid import Grid, Header, HeaderFit, RowBatch, find_header
from .limits import MOST_TITLE_ROWS
from .workbook import Workbook, is_workbook, text_rows

ROWS_IN_BATCH = 983_040  # eight of DuckDB's row groups
OPENING_ROWS = 1_000
PARQUET_SIGNATURE = b"PAR1"
OLD_MAC_DATES = "the 1904 date system"


def open_grid(file: KeptFile, keys: FileKeys, fit: HeaderFit, db: Database, ragged: bool = False) -> Grid:
    """`ragged` allows rows that stop short of the header's last column, as a triangle's do."""
    if is_workbook(file):
        return _sheet_grid(file, keys.sheet, fit, db)
    with file.path.open("rb") as stream:
        if stream.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE:
            return _parquet_grid(file, fit, db)
    return csv_grid(file, keys.encoding, fit, db, ragged)


def _sheet_grid(file: KeptFile, sheet: str | None, fit: HeaderFit, db: Database) -> Grid:
    """The named sheet, or else the one sheet that has the columns. Its cells are copied to Parquet for DuckDB."""
    workbook = Workbook(file)
    candidates = [workbook.sheet_named(sheet)] if sheet else workbook.sheets
    if not candidates:
        raise InputError(f"{file.name} has no sheet with cells. Save the data in it.")

    headers: dict[str, Header] = {}
    fitting = []
    copy = db.scratch_file()
    last_line = 0
    for name in candidates:
        cells = workbook.cells(name)
        headers[name] = find_header(text_rows(cells, MOST_TITLE_ROWS + 1), fit, file.name)
        if headers[name].fit >= 1:
            fitting.append(name)
            cells.write_parquet(copy)
            last_line = cells.height
    if len(fitting) > 1:
        raise InputError(f"{file.name}: the sheets {some(fitting)} all have the columns. Set sheet to one of them.")

    # If no sheet has the columns, the nearest is returned without rows, so that the refusal can show its header.
    chosen = max(headers, key=lambda name: headers[name].fit)
    header = headers[chosen]
    data_lines = range(header.line + 1, last_line + 1)
    grid = _stored_grid(file.name, header, copy, Sql("columns('^[cn]\\d+$')"), data_lines)
    if workbook.counts_from_1904:
        grid.detected.append(OLD_MAC_DATES)
    if len(headers) > 1:
        grid.detected.append(f'sheet "{chosen}"')
    return grid


def _parquet_grid(file: KeptFile, fit: HeaderFit, db: Database) -> Grid:
    """The columns' names are the header, and the first row counts as line 1."""
    try:
        with file.path.open("rb") as stream:
            types = pl.read_parquet_schema(stream)
        height = db.row(Sql(f"select count(*) as rows from {parquet([file.path])}"))["rows"]
        names = db.frame(Sql(f"from (describe from {parquet([file.path])})"))["column_name"]
    except (pl.exceptions.PolarsError, duckdb.Error):
        raise InputError(f"{file.name} is a Parquet file that is cut short or damaged. Export it again.") from None
    header = find_header([list(types)], fit, file.name)
    cells = joined(
        f"coalesce({_as_text(identifier(name), dtype)}, '') as c{index}, {dtype.is_numeric()} as n{index}"
        for index, (name, dtype) in enumerate(zip(names, types.values(), strict=True))
    )
    grid = _stored_grid(file.name, header, file.path, cells, range(1, height + 1))
    zones = {dtype.time_zone for dtype in types.values() if isinstance(dtype, pl.Datetime) and dtype.time_zone}
    grid.detected += [f"times in the zone {zone}" for zone in sorted(zones)]
    return grid


def _as_text(column: str, dtype: pl.DataType) -> str:
    """SQL for a Parquet column as text. A time becomes the day in its own zone, and 5.0 becomes 5."""
    if isinstance(dtype, pl.Datetime):
        local = f"timezone({literal(dtype.time_zone)}, {column})" if dtype.time_zone else column
        return f"{local}::date::varchar"
    if dtype.is_float():
        return f"regexp_replace({column}::varchar, '\\.0$', '')"
    return f"{column}::varchar"


def _stored_grid(name: str, header: Header, path: Path, cells: Sql, lines: range) -> Grid:
    """A grid of these lines of a Parquet file. `cells` selects the `c<i>` and `n<i>` of a batch."""

    def batch(batch_lines: range) -> RowBatch:
        # Parquet numbers its rows from 0.
        first_row = batch_lines[0] - 1
        last_row = batch_lines[-1] - 1
        query = (
            f"select file_row_number + 1 as line, null::varchar as misshapen, {cells} "
            f"from {parquet([path], 'file_row_number = true')} "
            f"where file_row_number between {first_row} and {last_row}"
        )
        return RowBatch(Sql(query), batch_lines)

    def batches() -> Iterator[RowBatch]:
        for start in range(0, len(lines), ROWS_IN_BATCH):
            yield batch(lines[start : start + ROWS_IN_BATCH])

    def opening() -> RowBatch | None:
        return batch(lines[:OPENING_ROWS]) if lines else None

    return Grid(name, header, batches, opening)
