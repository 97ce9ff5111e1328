"""Checks each table that a step gives, and puts it in the store."""

import io
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import polars as pl
from pandera.errors import SchemaError

from ...errors import MethodError
from ...schemas.checks import checked
from ...schemas.table import Rows, Table
from ...sql.database import THREADS, Database
from ...sql.text import Sql, identifier, joined, literal, parquet
from ...store.folder import Record
from ...store.workspace import Workspace

ROWS_FOR_PANDERA = 2_000


def store_frame(space: Workspace, model: type[Table], frame: pl.DataFrame, step: str) -> tuple[Record, pl.DataFrame]:
    """A small table counts by its sorted content, so that a fix which leaves it unchanged stops here."""
    if model.traits().collected and "step" in frame.columns:
        frame = frame.with_columns(step=pl.lit(step))
    frame = _checked(model, frame, step)
    name = put_frame(space, frame)
    return _entry(model, [name], name, row_level=False), frame


def put_frame(space: Workspace, frame: pl.DataFrame) -> str:
    return space.put_table(_as_parquet(frame) if frame.height else _no_rows(tuple(frame.schema.items())))


def _as_parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer, statistics=False, row_group_size=max(1, frame.height))
    return buffer.getvalue()


@cache
def _no_rows(columns: tuple[tuple[str, pl.DataType], ...]) -> bytes:
    return _as_parquet(pl.DataFrame(schema=columns))


def store_rows(space: Workspace, model: type[Table], rows: Rows[Table], step: str, key: str, db: Database) -> Record:
    """pandera checks the first rows, and SQL derived from the same model checks them all.
    The table counts by its step's key, since Parquet's bytes can differ for the same rows."""
    columns, source = joined(map(identifier, model.types())), parquet(rows.files)
    first = db.frame(Sql(f"select {columns} from {source} limit {ROWS_FOR_PANDERA}"))
    if _checked(model, first, step).is_empty():
        return _entry(model, [*map(space.put_table, rows.files)], key, row_level=True)
    conditions = [rule.condition for rule in model.traits().row_rules]
    for name, column in model.to_schema().columns.items():
        conditions += [f"{identifier(name)} is not null"] * (not column.nullable)
        conditions += [_condition(identifier(name), check.statistics or {}) for check in column.checks]
    # Apart, most conditions are settled by the files' own statistics.
    broken = joined((f"select count(*) as rows from {source} where not ({it})" for it in conditions), " union all ")
    if count := db.frame(broken)["rows"].sum():
        raise _unsound(step, model, f"{count:,} rows break its rules")
    with ThreadPoolExecutor(THREADS) as pool:
        return _entry(model, list(pool.map(space.put_table, rows.files)), key, row_level=True)


def _condition(column: str, statistics: dict[str, object]) -> str:
    match statistics:
        case {"allowed_values": list(allowed) | tuple(allowed)}:
            return f"{column} in {literal(allowed)}"
        case {"min_value": lowest}:
            return f"{column} >= {literal(lowest)}"
    raise TypeError(f"the check {statistics} has no form in SQL")


def _checked(model: type[Table], frame: pl.DataFrame, step: str) -> pl.DataFrame:
    try:
        return checked(model, frame)
    except SchemaError as error:
        raise _unsound(step, model, str(error).splitlines()[0][:300]) from None


def _unsound(step: str, model: type[Table], cause: str) -> MethodError:
    return MethodError(
        f"The step {step} gave an unsound table {model.traits().name}: {cause}. Nothing is published. "
        "Look for an extreme setting or amount; if there is none, report this as a fault."
    )


def _entry(model: type[Table], files: list[str], content: str, row_level: bool) -> Record:
    traits = model.traits()
    return {
        "files": files,
        "content": content,
        "columns": model.types().names(),
        "public": traits.public,
        "part_of": traits.part_of,
        "row_level": row_level,
    }
