"""The valuation as a Prefect flow, with a task for each step. Tasks pass keys, never tables."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .prefect_setup import prepare

prepare()

from prefect import Task, flow
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.futures import PrefectFuture
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed

from ..errors import BestimateError
from ..store.versions import heading, read_table
from .engine.graph import AnyStep, upstream
from .engine.runner import Runner
from .request import Listener, Outcome, Request
from .valuation import value

# Not a parameter of the flow, since Prefect stores those on its server.
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@flow(name="bestimate", persist_result=False)
def valuation(
    file: str,
    store: str | None = None,
    settings: dict[str, Any] | None = None,
    from_step: str | None = None,
    only_step: str | None = None,
    message: str | None = None,
) -> Outcome:
    """Values an insurer, and publishes the result as a version."""
    request = Request(Path(file), Path(store) if store else None, settings or {}, from_step, only_step, message)
    return value_with_tasks(request)


def value_with_tasks(request: Request) -> Outcome:
    """Call this inside a flow."""
    futures: dict[AnyStep, PrefectFuture[Any]] = {}

    def execute(runner: Runner, step: AnyStep) -> None:
        def run_step(keys_of_inputs: list[str]) -> Any:
            run = runner.run(step)
            return run.key if run.status == "ran" else Completed(name="Cached", message="Reused", data=run.key)

        as_task = Task(
            run_step,
            name=step.name,
            task_run_name=step.name,
            description=step.summary,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        inputs: list[Any] = [futures[earlier] for earlier in upstream(step) if earlier in futures]
        futures[step] = as_task.submit(inputs)
        futures[step].result()

    outcome = value(request, _listener.get(), execute)
    _show_result(outcome)
    return outcome


def _show_result(outcome: Outcome) -> None:
    if outcome.manifest is None:
        return
    title = heading(outcome.manifest) + ("" if outcome.is_new else " (nothing changed)")
    provisions = read_table(outcome.store, outcome.tables["technical_provisions"])
    rows = [{name: round(figure, 2) for name, figure in row.items()} for row in provisions.to_dicts()]
    create_table_artifact(rows, key="technical-provisions", description=_as_text(title))
    notices = read_table(outcome.store, outcome.tables["notices"]).iter_rows()
    if lines := [f"- {_as_text(f'{segment}: {message}' if segment else message)}" for _, segment, message in notices]:
        create_markdown_artifact("\n".join(lines), key="notices", description=_as_text(title))


def _as_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&!|#])", r"\\\1", " ".join(text.split()))


@contextmanager
def connected(address: str) -> Iterator[None]:
    with temporary_settings({PREFECT_API_URL: address}):
        try:
            with get_client(sync_client=True) as client:
                healthy = client.api_healthcheck() is None
        except Exception:  # whatever is wrong with the address, the advice is the same
            healthy = False
        if not healthy:
            raise BestimateError(
                f"No Prefect server answers at PREFECT_API_URL ({re.sub('//.*@', '//', address)}). Start it with "
                "`prefect server start`, unset the variable for a temporary one, or use --direct."
            )
        yield


def call_flow(request: Request) -> Outcome:
    store = str(request.store_folder) if request.store_folder else None
    return valuation(
        str(request.path), store, dict(request.changes), request.first_step, request.only_step, request.message
    )


def run_flow(request: Request, address: str, listener: Listener | None) -> Outcome:
    token = _listener.set(listener)
    try:
        with connected(address):
            return call_flow(request)
    finally:
        _listener.reset(token)
