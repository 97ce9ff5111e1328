"""A whole run: from the settings, through the steps, to a published version."""

import platform
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from .._release import RELEASE
from ..errors import BestimateError, InputError
from ..params.files import ExtractKeys
from ..params.settings import Settings
from ..readers.query import copy_query
from ..sql.database import Database
from ..store.folder import Store
from ..store.publish import publish, refresh_warehouse
from ..store.records import Manifest, ManifestDraft, SourceFile, TableEntry
from ..store.versions import entity_of, intact, read_table
from ..store.workspace import Workspace, workspace, write_failure
from .engine.code_hash import code_hash, library_versions
from .engine.earlier import EarlierVersions
from .engine.graph import STEPS, AnyStep, from_step, needed_for, step_named
from .engine.runner import Resources, Runner
from .engine.source_files import SourceFiles
from .engine.stored_tables import put_public_table
from .notices import ranked_notices
from .request import Listener, Outcome, Request

# How a step is run: by a plain call, or as a Prefect task.
Execute = Callable[[Runner, AnyStep], object]

# Hashed at import, so that a process which lives through an upgrade still names the code that it has loaded.
CODE_HASHES = {step.name: code_hash(step) for step in STEPS}


def value(request: Request, listener: Listener | None = None, execute: Execute = Runner.run) -> Outcome:
    """Runs the steps that a request needs, and publishes a version unless a trial or one step was asked for."""
    settings = request.settings()
    store = request.store
    forced = forced_steps(request)
    with open_runner(settings, store, request.file.parent, forced) as runner:
        evaluate(runner, wanted_steps(request, settings), listener, execute)
        statuses: dict[str, str] = {run.step: run.status for run in runner.runs}
        if request.only_step:
            return Outcome(store, settings, tables=_tables_of_last_step(runner), statuses=statuses, manifest=None)
        rank_notices_of_run(runner)
        if not request.publish:
            trial = trial_manifest(request, runner)
            return Outcome(store, settings, tables=trial["tables"], statuses=statuses, manifest=trial)

        # A forced run is on record even if it confirms the figures.
        manifest, is_new = publish(runner.space, _draft(request, runner), even_if_same=bool(forced))
        warnings = [refresh_warehouse(runner.space, runner.db), _other_entity_warning(store, manifest)]
        return Outcome(
            store=store,
            settings=settings,
            tables=manifest["tables"],
            statuses=statuses,
            manifest=manifest,
            is_new=is_new,
            warnings=tuple(filter(None, warnings)),
        )


def forced_steps(request: Request) -> dict[AnyStep, str]:
    """The steps that must run even if the store has their result, each with the flag that forces it."""
    forced: dict[AnyStep, str] = {}
    if request.first_step:
        for step in from_step(step_named(request.first_step)):
            forced[step] = "--from"
    if request.only_step:
        forced[step_named(request.only_step)] = "--only"
    return forced


def wanted_steps(request: Request, settings: Settings) -> Sequence[AnyStep]:
    """The one step of `--only`, or else all. A flag that names a step which the settings don't call for is refused."""
    for flag, name in (("--only", request.only_step), ("--from", request.first_step)):
        if name and not step_named(name).applies(settings):
            raise InputError(
                f"{flag} {name}: these settings don't call for that step. `bestimate plan` lists the steps that they "
                "do call for."
            )
    if request.only_step:
        return [step_named(request.only_step)]
    return STEPS


@contextmanager
def open_runner(
    settings: Settings, store: Store, sources: Path | tuple[Store, Manifest], forced: Collection[AnyStep] = ()
) -> Iterator[Runner]:
    """A runner that writes to `store`.

    `sources` is the folder of the user's files, or a store and the version in it whose kept files are to be read.
    """
    with workspace(store) as space, closing(Database(space.scratch)) as db:
        if isinstance(sources, Path):
            kept = _KeptSources(store, space, db)
            files = SourceFiles.in_folder(sources, kept.keep_file, kept.keep_query)
            earlier = EarlierVersions(store)
        else:
            store_of_version, manifest = sources
            kept = _KeptSources(store_of_version, space, db)
            files = SourceFiles.of_version(manifest)
            earlier = EarlierVersions.read_by(store_of_version, manifest)
        resources = Resources(sources=files, earlier=earlier, kept_path=kept.path, space=space, db=db)
        with _plain_refusals(store):
            yield Runner(settings, resources, forced)


class _KeptSources:
    """The copies of the sources that steps read. Each copy is hashed only once in a run."""

    def __init__(self, store: Store, space: Workspace, db: Database) -> None:
        self._store = store  # which holds the copies
        self._space = space
        self._db = db
        self._known_intact: set[str] = set()

    def keep_file(self, path: Path) -> str:
        file_hash = self._space.keep_source(path)
        self._known_intact.add(file_hash)
        return file_hash

    def keep_query(self, key: str, keys: ExtractKeys) -> str:
        return self.keep_file(copy_query(key, str(keys.query), str(keys.connection_env), self._db))

    def path(self, file_hash: str) -> Path:
        path = self._store.source_file(file_hash)
        if file_hash not in self._known_intact:
            intact(self._store, path)
            self._known_intact.add(file_hash)
        return path


@contextmanager
def _plain_refusals(store: Store) -> Iterator[None]:
    """Words the libraries' errors about disk and memory so that the user knows what to do."""
    try:
        yield
    except duckdb.IOException as error:
        raise write_failure(store, error) from None
    except pl.exceptions.ComputeError as error:
        if "os error" in str(error):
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
        in_background = []
        for done, step in enumerate(steps):
            if listener:
                listener(step.name, done, len(steps))
                runner.db.on_progress = partial(_progress_within_step, listener, step.name)
            if step.only_gives_notices:
                # Nothing waits for such a step, and the steps after it leave a core idle.
                in_background.append(pool.submit(copy_context().run, execute, runner, step))
                continue
            try:
                execute(runner, step)
            except BestimateError:
                _await(in_background)  # A hole in the data may be why this step failed, so its refusal comes first.
                raise
            if any(future.done() and future.exception() for future in in_background):
                break
        _await(in_background)


def _await(steps: Sequence[Future[object]]) -> None:
    """Waits for the steps in the background, and raises the first one's refusal."""
    for future in steps:
        future.result()


def _progress_within_step(listener: Listener, step: str, activity: str, done: int, total: int) -> None:
    listener(f"{step}: {activity}", done, total)


def _other_entity_warning(store: Store, manifest: Manifest) -> str | None:
    """Warns if the version before is of another entity, since a store is meant to hold one."""
    previous = store.read_manifest(manifest["version"] - 1)
    if previous is None or entity_of(previous) == entity_of(manifest):
        return None
    return (
        f'Version {previous["version"]} is of "{entity_of(previous)}". '
        f'Unless "{entity_of(manifest)}" is its new name, give it a store of its own.'
    )


def trial_manifest(request: Request, runner: Runner) -> Manifest:
    """The manifest by which the steps that have run can be read. They must include the technical provisions."""
    return runner.space.as_trial(_draft(request, runner))


def _draft(request: Request, runner: Runner) -> ManifestDraft:
    """The manifest of a finished run, before it has a number."""
    step_keys = {run.step: run.key for run in runner.runs}
    revaluation_keys = runner.resources.records.keys() - step_keys.values()
    provisions_by_line = runner.frame("technical_provisions")["technical_provisions"]
    return ManifestDraft(
        message=request.message,
        changes=dict(request.changes),
        technical_provisions=float(provisions_by_line.sum()),
        software={"bestimate": RELEASE, "python": platform.python_version(), **library_versions()},
        code=CODE_HASHES,
        settings=runner.settings.model_dump(mode="json"),
        document=runner.settings.document,
        settings_file=SourceFile(name=request.file.name, digest=runner.space.keep_content(request.content)),
        sources=runner.resources.sources.files_read,
        earlier=runner.resources.earlier.numbers,
        revaluations=sorted(revaluation_keys),
        steps=step_keys,
        tables={**runner.tables(), "steps": _store_steps_table(runner)},
    )


def rank_notices_of_run(runner: Runner) -> None:
    runner.replace_table("notices", ranked_notices(runner.frame("notices"), runner.settings, is_whole_run=True))


def _tables_of_last_step(runner: Runner) -> dict[str, TableEntry]:
    tables: dict[str, TableEntry] = dict(runner.runs[-1].outputs)
    if "notices" in tables:
        notices = read_table(runner.space.store, tables["notices"])
        tables["notices"] = put_public_table(runner.space, ranked_notices(notices, runner.settings))
    return tables


def _store_steps_table(runner: Runner) -> TableEntry:
    """Stores the table `steps`, which says whether each step ran or was reused, and how long it took."""
    steps = pl.DataFrame([{"step": run.step, "status": run.status, "seconds": run.seconds} for run in runner.runs])
    return put_public_table(runner.space, steps)
