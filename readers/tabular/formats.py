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
from .grid import Grid, Header, HeaderFit, Part, find_header
from .limits import MOST_TITLE_ROWS
from .workbook import Workbook, is_workbook, text_rows

ROWS_IN_PART = 983_040  # eight of DuckDB's row groups
OPENING_ROWS = 1_000
OLD_MAC_DATES = "the 1904 date system"


def open_grid(file: KeptFile, keys: FileKeys, fit: HeaderFit, db: Database, ragged: bool = False) -> Grid:
    """`ragged` allows rows that stop short of the header's last column, as a triangle's do."""
    if is_workbook(file):
        return _sheet_grid(file, keys.sheet, fit, db)
    with file.path.open("rb") as stream:
        if stream.read(4) == b"PAR1":
            return _parquet_grid(file, fit, db)
    return csv_grid(file, keys.encoding, fit, db, ragged)


def _sheet_grid(file: KeptFile, sheet: str | None, fit: HeaderFit, db: Database) -> Grid:
    workbook = Workbook(file)
    headers: dict[str, Header] = {}
    target, height = db.scratch_file(), 0
    for name in [workbook.sheet_named(sheet)] if sheet else workbook.sheets:
        cells = workbook.cells(name)
        headers[name] = find_header(text_rows(cells, MOST_TITLE_ROWS + 1), fit, file.name)
        if headers[name].fit >= 1:
            cells.write_parquet(target)
            height = cells.height
    if len(fitting := [name for name, header in headers.items() if header.fit >= 1]) > 1:
        raise InputError(f"{file.name}: the sheets {some(fitting)} all have the columns. Set sheet to one of them.")
    if not headers:
        raise InputError(f"{file.name} has no sheet with cells. Save the data in it.")
    chosen = max(headers, key=lambda name: headers[name].fit)
    header = headers[chosen]
    grid = _stored_grid(file.name, header, target, Sql("columns('^[cn]\\d+$')"), range(header.line + 1, height + 1))
    grid.detected += [OLD_MAC_DATES] * workbook.counts_from_1904
    if len(headers) > 1:
        grid.detected.append(f'sheet "{chosen}"')
    return grid


def _parquet_grid(file: KeptFile, fit: HeaderFit, db: Database) -> Grid:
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
    if isinstance(dtype, pl.Datetime):
        local = f"timezone({literal(dtype.time_zone)}, {column})" if dtype.time_zone else column
        return f"{local}::date::varchar"
    if dtype.is_float():
        return f"regexp_replace({column}::varchar, '\\.0$', '')"
    return f"{column}::varchar"


def _stored_grid(name: str, header: Header, path: Path, cells: Sql, lines: range) -> Grid:
    def part(within: range) -> Part:
        query = (
            f"select file_row_number + 1 as line, null::varchar as misshapen, {cells} "
            f"from {parquet([path], 'file_row_number = true')} "
            f"where file_row_number between {within.start - 1} and {within.stop - 2}"
        )
        return Part(Sql(query), within)

    def parts() -> Iterator[Part]:
        return (part(lines[start : start + ROWS_IN_PART]) for start in range(0, len(lines), ROWS_IN_PART))

    return Grid(name, header, parts, lambda: part(lines[:OPENING_ROWS]) if lines else None)
