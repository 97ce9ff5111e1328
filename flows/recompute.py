"""Values a version again from the sources and settings in the store alone, and compares."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from ..errors import counted, some
from ..params.load import validate
from ..sql.database import script
from ..sql.text import identifier, joined, parquet
from ..store.folder import Store
from ..store.records import Manifest, TableEntry
from ..store.versions import public_tables, read_table
from .engine.graph import STEPS
from .engine.runner import Runner
from .request import Listener
from .valuation import CODE_HASHES, evaluate, open_runner

# Another processor or release of numpy may round the last digits differently.
RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-9


def has_same_code(manifest: Manifest) -> bool:
    """Whether every step has the code and rule data that it had when the version was made."""
    return all(manifest["code"].get(step) == code for step, code in CODE_HASHES.items())


def recompute(store: Store, manifest: Manifest, listener: Listener | None = None) -> dict[str, str | None]:
    """How each public table differs from the stored one, or None if it doesn't.

    The work is done in an empty store elsewhere, so nothing is reused.
    """
    settings = validate(manifest.get("document") or manifest["settings"], f"version {manifest['version']}")
    left_out = ["steps"]  # which holds timings
    if not has_same_code(manifest):
        left_out.append("notices")  # which another release may word differently
    names = [name for name in public_tables(manifest) if name not in left_out]
    with (
        tempfile.TemporaryDirectory() as folder,
        open_runner(settings, Store(Path(folder)), (store, manifest)) as runner,
    ):
        evaluate(runner, STEPS, listener)
        return {name: _difference(name, store, manifest["tables"][name], runner) for name in names}


def _difference(name: str, store: Store, stored: TableEntry, runner: Runner) -> str | None:
    """Only the stored table's columns are compared, since a later release may add columns."""
    recomputed = runner.tables().get(name)
    if recomputed is None:
        return "is not computed any more" if read_table(store, stored).height else None
    if not stored["row_level"]:
        return _frame_difference(read_table(store, stored), runner.frame(name).select(stored["columns"]))

    query = script(
        "count_unequal_rows",
        columns=joined(map(identifier, stored["columns"])),
        before=parquet(map(store.table_file, stored["files"])),
        after=parquet(map(runner.space.store.table_file, recomputed["files"])),
    )
    unequal_rows = runner.db.row(query)["rows"]
    return f"differs in {counted(unequal_rows, 'row')}" if unequal_rows else None


def _frame_difference(stored: pl.DataFrame, recomputed: pl.DataFrame) -> str | None:
    """Names the columns that differ, and shows the first difference in the first of them."""
    if stored.height != recomputed.height:
        return f"has {counted(stored.height, 'row')} as stored, and {recomputed.height:,} now"
    unequal_rows = {column: _unequal_rows(stored[column], recomputed[column]) for column in stored.columns}
    unequal_columns = [column for column, rows in unequal_rows.items() if len(rows)]
    if not unequal_columns:
        return None
    column = unequal_columns[0]
    row = int(unequal_rows[column][0])
    return (
        f"differs in {some(unequal_columns, 4)}: in row {row + 1:,}, {column} is {stored[column][row]} as stored, "
        f"and {recomputed[column][row]} now"
    )


def _unequal_rows(stored: pl.Series, recomputed: pl.Series) -> np.ndarray:
    """The positions at which two columns differ. Two nulls are equal."""
    if stored.dtype.is_float():
        is_same = np.isclose(
            stored.to_numpy(), recomputed.to_numpy(), rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE, equal_nan=True
        )
    else:
        is_same = stored.eq_missing(recomputed).to_numpy()
    return np.flatnonzero(~is_same)
