"""Values a version again from the sources and settings in the store alone, and compares."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from .._release import RELEASE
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
from .table_differences import difference_by_key, difference_by_position
from .tolerances import ROUNDING, SEARCHED_TAIL
from .valuation import CODE_HASHES, evaluate, open_runner, rank_notices_of_run


@dataclass(frozen=True)
class Recomputation:
    """What came of valuing a version again."""

    differences: dict[str, str]  # how each table differs from the stored one, if it does
    tables_compared: int
    new_revaluation_notices: list[str]


def has_same_code(manifest: Manifest) -> bool:
    """Whether this release made the version, and every step has the code and rule data that it had then."""
    return manifest["software"]["bestimate"] == RELEASE and manifest["code"] == CODE_HASHES


def recompute(store: Store, manifest: Manifest, listener: Listener | None = None) -> Recomputation:
    """Compares each public table with the stored one.

    The work is done in an empty store elsewhere, so nothing is reused. If other code made the version, the rows,
    columns and tables that today's code adds are no difference.
    """
    settings = validate(manifest.get("document") or manifest["settings"], f"version {manifest['version']}")
    is_strict = has_same_code(manifest)
    left_out = ["steps"]  # which holds timings
    steps = list(STEPS)
    if not is_strict:
        left_out.append("notices")  # which another release may word differently
        # These steps change no figure, and may refuse data that the other release had no check for.
        steps = [step for step in STEPS if not step.only_gives_notices]
    names = [name for name in public_tables(manifest) if name not in left_out]
    with (
        tempfile.TemporaryDirectory() as folder,
        open_runner(settings, Store(Path(folder)), (store, manifest)) as runner,
    ):
        evaluate(runner, steps, listener)
        rank_notices_of_run(runner)
        tolerance = SEARCHED_TAIL if _has_searched_tail(runner) else ROUNDING
        compared = {
            name: _difference(name, store, manifest["tables"][name], runner, is_strict, tolerance) for name in names
        }
        return Recomputation(
            differences={name: difference for name, difference in compared.items() if difference},
            tables_compared=len(compared),
            new_revaluation_notices=_new_revaluation_notices(store, manifest, runner),
        )


def _has_searched_tail(runner: Runner) -> bool:
    """Whether the provisions themselves rest on a search for a best fit."""
    return "bondy_generalised" in runner.frame("tails")["method"]


def _new_revaluation_notices(store: Store, manifest: Manifest, runner: Runner) -> list[str]:
    """Today's notices from the steps that ask for revaluations, unless the version has them too.

    Such a step may go on without a revaluation that is now refused. Only its notice then says why its table differs.
    """
    revaluing_steps = [step.name for step in STEPS if step.variants_in]
    stored = read_table(store, manifest["tables"]["notices"])
    todays = runner.frame("notices").filter(pl.col("step").is_in(revaluing_steps))
    return todays.join(stored, on="message", how="anti", maintain_order="left")["message"].to_list()


def _difference(
    name: str, store: Store, stored: TableEntry, runner: Runner, is_strict: bool, tolerance: float
) -> str | None:
    """Only the stored table's columns are compared, since a later release may add columns."""
    recomputed = runner.tables().get(name)
    if recomputed is None:
        return "is not computed any more" if read_table(store, stored).height else None
    lost_columns = [column for column in stored["columns"] if column not in recomputed["columns"]]
    if lost_columns:
        return f"no longer has {counted(len(lost_columns), 'column')}: {some(lost_columns)}"
    if stored["row_level"]:
        return _row_level_difference(store, stored, recomputed, runner, is_strict)
    compare = difference_by_position if is_strict else difference_by_key
    return compare(name, read_table(store, stored), runner.frame(name), tolerance)


def _row_level_difference(
    store: Store, stored: TableEntry, recomputed: TableEntry, runner: Runner, is_strict: bool
) -> str | None:
    """Such a table may be too large for memory, so DuckDB counts the rows that only one side has."""
    query = script(
        "count_unequal_rows",
        columns=joined(map(identifier, stored["columns"])),
        before=parquet(map(store.table_file, stored["files"])),
        after=parquet(map(runner.space.store.table_file, recomputed["files"])),
    )
    counts = runner.db.row(query)
    if is_strict:
        unequal_rows = counts["only_before"] + counts["only_after"]
        return f"differs in {counted(unequal_rows, 'row')}" if unequal_rows else None
    lost_rows = counts["only_before"]
    return f"has changed or lost {counted(lost_rows, 'stored row')}" if lost_rows else None
