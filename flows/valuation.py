"""A whole run: from the settings, through the steps, to a published version."""

import platform
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from functools import partial
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl

from ..errors import BestimateError, InputError
from ..params.settings import Settings
from ..params.sources import ExtractKeys
from ..readers.query import copy_query
from ..sql.database import Database
from ..store.folder import Record, Store, read_sealed
from ..store.publish import publish, refresh_warehouse
from ..store.versions import intact
from ..store.workspace import workspace, write_failure
from .early_copies import Stamp, stamp
from .engine.code_hash import code_hash, library_versions
from .engine.earlier import EarlierVersions
from .engine.graph import STEPS, AnyStep, from_step, needed_for, step_named
from .engine.runner import Resources, Runner
from .engine.source_files import SourceFiles
from .engine.stored_tables import put_frame
from .request import Listener, Outcome, Request

# How a step is run: by a plain call, or as a Prefect task.
Execute = Callable[[Runner, AnyStep], object]

# Hashed now, so that a process which lives through an upgrade still names the code that it has loaded.
for _step in STEPS:
    code_hash(_step.function.__module__)


@contextmanager
def open_runner(
    settings: Settings,
    store: Store,
    sources: Path | tuple[Store, Record],
    forced: Collection[AnyStep] = (),
    kept: Mapping[Stamp, str] | None = None,
) -> Iterator[Runner]:
    """`sources` is the folder of the user's files, or a version whose kept files are to be read."""
    # Only small tables reach polars, and on those its streaming engine costs more than the work.
    with workspace(store) as space, closing(Database(space.scratch)) as db, pl.Config(engine_affinity="in-memory"):
        hashed: set[str] = set()  # the kept sources that this run has seen to be whole

        def keep(path: Path) -> str:
            hashed.add(name := (kept or {}).get(stamp(path)) or space.keep_source(path))
            return name

        def copy(key: str, keys: ExtractKeys) -> str:
            return keep(copy_query(key, str(keys.query), str(keys.connection_env), db))

        def kept_source(name: str) -> Path:
            path = home.source_file(name) if name in hashed else intact(home, home.source_file(name))
            hashed.add(name)
            return path

        if isinstance(sources, Path):
            home, files = store, SourceFiles.in_folder(sources, keep, copy)
            earlier = EarlierVersions(store)
        else:
            home, files = sources[0], SourceFiles.of_version(sources[1])
            earlier = EarlierVersions(home, sources[1].get("earlier", {}))
        try:
            yield Runner(settings, Resources(files, earlier, kept_source, space, db), forced)
        except (duckdb.IOException, pl.exceptions.ComputeError) as error:
            if isinstance(error, duckdb.IOException) or "os error" in str(error):
                raise write_failure(store, error) from None
            raise
        except duckdb.OutOfMemoryException:
            raise BestimateError("DuckDB ran out of memory or scratch space. Free some, and run again.") from None


def evaluate(
    runner: Runner, wanted: Sequence[AnyStep], listener: Listener | None = None, execute: Execute = Runner.run
) -> None:
    """Computes the wanted steps and only what they need, through the store."""
    steps = needed_for(wanted, runner.settings)
    with ThreadPoolExecutor(1) as pool:
        aside = []
        for done, step in enumerate(steps):
            if listener:
                listener(step.name, done, len(steps))
                runner.db.on_progress = partial(_within_step, listener, step.name)
            if step.only_gives_notices:  # nothing waits for it, and the steps after it leave a core idle
                aside.append(pool.submit(copy_context().run, execute, runner, step))
            else:
                execute(runner, step)
        for running in aside:
            running.result()


def _within_step(listener: Listener, step: str, what: str, done: int, total: int) -> None:
    listener(f"{step}: {what}", done, total)


def forced_steps(request: Request) -> Sequence[AnyStep]:
    forced = from_step(step_named(request.first_step)) if request.first_step else []
    return [*forced, *([step_named(request.only_step)] if request.only_step else [])]


def wanted_steps(request: Request, settings: Settings) -> Sequence[AnyStep]:
    for flag, name in (("--only", request.only_step), ("--from", request.first_step)):
        if name and not step_named(name).applies(settings):
            raise InputError(f"{flag} {name}: these settings don't call for that step. `plan` lists theirs.")
    return [step_named(request.only_step)] if request.only_step else STEPS


def value(
    request: Request,
    listener: Listener | None = None,
    execute: Execute = Runner.run,
    kept: Mapping[Stamp, str] | None = None,
) -> Outcome:
    settings, store, forced = request.settings(), request.store, forced_steps(request)
    with open_runner(settings, store, request.file.parent, forced, kept) as runner:
        evaluate(runner, wanted_steps(request, settings), listener, execute)
        statuses: dict[str, str] = {run.step: run.status for run in runner.runs}
        if request.only_step:
            return Outcome(store, settings, runner.runs[-1].outputs, statuses, None)
        # A forced run is on record even if it confirms the figures.
        manifest, is_new = publish(runner.space, _draft(request, runner), even_if_same=bool(forced))
        warning = refresh_warehouse(runner.space, runner.db) or _other_entity(store, manifest)
        return Outcome(store, settings, manifest["tables"], statuses, manifest, is_new, warning)


def _other_entity(store: Store, manifest: Record) -> str | None:
    before = read_sealed(store.numbered_file("versions", manifest["version"] - 1)) or manifest
    then, now = (it["settings"]["valuation"]["entity"] for it in (before, manifest))
    if then == now:
        return None
    return f'Version {before["version"]} is of "{then}". Unless "{now}" is its new name, give it a store of its own.'


def _draft(request: Request, runner: Runner) -> Record:
    steps = pl.DataFrame([{"step": run.step, "status": run.status, "seconds": run.seconds} for run in runner.runs])
    steps_table = {
        "files": [put_frame(runner.space, steps)],
        "columns": steps.columns,
        "public": True,
        "row_level": False,
    }
    return {
        "message": request.message,
        "changes": dict(request.changes),
        "technical_provisions": float(runner.frame("technical_provisions")["technical_provisions"].sum()),
        "software": {
            "bestimate": version("bestimate"),
            "python": platform.python_version(),
            **library_versions(),
        },
        "code": {step.name: code_hash(step.function.__module__) for step in STEPS},
        "settings": runner.settings.model_dump(mode="json"),
        "document": runner.settings.document,
        "settings_file": {"name": request.file.name, "digest": runner.space.keep_content(request.content)},
        "sources": runner.resources.sources.found,
        "earlier": runner.resources.earlier.numbers,
        "revaluations": sorted(runner.resources.records.keys() - {run.key for run in runner.runs}),
        "steps": {run.step: run.key for run in runner.runs},
        "tables": {**runner.tables(), "steps": steps_table},
    }
