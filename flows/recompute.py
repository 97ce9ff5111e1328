"""Values a version again from the sources and settings in the store alone, and compares."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from ..errors import counted, some
from ..params.load import validate
from ..sql.database import script
from ..sql.text import identifier, joined, parquet
from ..store.folder import Record, Store
from ..store.versions import public_tables, read_table
from .engine.code_hash import code_hash
from .engine.graph import STEPS
from .engine.runner import Runner
from .request import Listener
from .valuation import evaluate, open_runner

# Another processor or release of numpy may round the last digits differently.
RELATIVE, ABSOLUTE = 1e-9, 1e-9


def has_same_code(manifest: Record) -> bool:
    return all(manifest["code"].get(step.name) == code_hash(step.function.__module__) for step in STEPS)


def recompute(store: Store, manifest: Record, listener: Listener | None = None) -> dict[str, str | None]:
    """How each table differs, or None. The work is done in an empty store elsewhere, so nothing is reused."""
    settings = validate(manifest.get("document") or manifest["settings"], f"version {manifest['version']}")
    # Another release may word its notices differently.
    left_out = ["steps"] if has_same_code(manifest) else ["steps", "notices"]
    with (
        tempfile.TemporaryDirectory() as folder,
        open_runner(settings, Store(Path(folder)), (store, manifest)) as runner,
    ):
        evaluate(runner, STEPS, listener)
        names = [name for name in public_tables(manifest) if name not in left_out]
        return {name: _difference(name, store, manifest["tables"][name], runner) for name in names}


def _difference(name: str, store: Store, stored: Record, runner: Runner) -> str | None:
    if (again := runner.tables().get(name)) is None:
        return "is not computed any more" if read_table(store, stored).height else None
    if not stored["row_level"]:
        return _frames_differ(read_table(store, stored), runner.frame(name).select(stored["columns"]))
    found = runner.db.row(
        script(
            "count_unequal_rows",
            columns=joined(map(identifier, stored["columns"])),
            before=parquet(map(store.table_file, stored["files"])),
            after=parquet(map(runner.space.store.table_file, again["files"])),
        )
    )
    return f"differs in {counted(found['rows'], 'row')}" if found["rows"] else None


def _frames_differ(stored: pl.DataFrame, again: pl.DataFrame) -> str | None:
    if stored.height != again.height:
        return f"has {counted(stored.height, 'row')} as stored, and {again.height:,} now"
    unequal = {}
    for old, new in zip(stored, again, strict=True):
        if old.dtype.is_float():
            same = np.isclose(old.to_numpy(), new.to_numpy(), RELATIVE, ABSOLUTE, equal_nan=True)
        else:
            same = old.eq_missing(new).to_numpy()
        if len(rows := np.flatnonzero(~same)):
            unequal[old.name] = int(rows[0])
    if not unequal:
        return None
    column, row = next(iter(unequal.items()))
    return (
        f"differs in {some(list(unequal), 4)}: in row {row + 1:,}, {column} is {stored[column][row]} as stored, "
        f"and {again[column][row]} now"
    )
