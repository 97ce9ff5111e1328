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
from ...sql.text import Sql, identifier, joined, parquet
from ...store.records import StepOutput, TableEntry
from ...store.workspace import Workspace
from .graph import STEPS
from .row_conditions import row_conditions

ROWS_FOR_PANDERA = 2_000
# Worked out at import, so that a model which SQL can't check is refused before any run.
ROW_CONDITIONS = {
    slot.model: row_conditions(slot.model) for step in STEPS for slot in step.tables_out.values() if slot.row_level
}


def store_frame(
    space: Workspace, model: type[Table], frame: pl.DataFrame, step: str
) -> tuple[StepOutput, pl.DataFrame]:
    """A small table counts by its sorted content, so that a fix which leaves it unchanged stops here."""
    if model.traits().collected and "step" in frame.columns:
        frame = frame.with_columns(step=pl.lit(step))
    frame = _checked(model, frame, step)
    name = put_frame(space, frame)
    return _entry(model, [name], name, row_level=False), frame


def put_frame(space: Workspace, frame: pl.DataFrame) -> str:
    if frame.is_empty():
        return space.put_table(_no_rows(tuple(frame.schema.items())))
    return space.put_table(_as_parquet(frame))


def put_public_table(space: Workspace, frame: pl.DataFrame) -> TableEntry:
    """For a small table that no one step gives."""
    return TableEntry(files=[put_frame(space, frame)], columns=frame.columns, public=True, row_level=False)


def _as_parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer, statistics=False, row_group_size=max(1, frame.height))
    return buffer.getvalue()


@cache
def _no_rows(columns: tuple[tuple[str, pl.DataType], ...]) -> bytes:
    return _as_parquet(pl.DataFrame(schema=columns))


def store_rows(
    space: Workspace, model: type[Table], rows: Rows[Table], step: str, key: str, db: Database
) -> StepOutput:
    """pandera checks the first rows, and SQL derived from the same model checks them all.

    The table counts by its step's key, since Parquet's bytes can differ for the same rows.
    """
    columns = joined(identifier(name) for name in model.types())
    source = parquet(rows.files)
    first_rows = db.frame(Sql(f"select {columns} from {source} limit {ROWS_FOR_PANDERA}"))
    _checked(model, first_rows, step)
    if not first_rows.is_empty():
        # With a query for each, most conditions are settled by the files' own statistics.
        counts = [f"select count(*) as rows from {source} where not ({rule})" for rule in ROW_CONDITIONS[model]]
        broken_rows = db.frame(joined(counts, " union all "))["rows"].sum()
        if broken_rows:
            raise _unsound(step, model, f"{broken_rows:,} rows break its rules")
    with ThreadPoolExecutor(THREADS) as pool:
        files = list(pool.map(space.put_table, rows.files))
    return _entry(model, files, key, row_level=True)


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


def _entry(model: type[Table], files: list[str], content: str, row_level: bool) -> StepOutput:
    traits = model.traits()
    return {
        "files": files,
        "content": content,
        "columns": model.types().names(),
        "public": traits.public,
        "part_of": traits.part_of,
        "row_level": row_level,
    }
