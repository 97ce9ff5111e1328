"""The valuation as a Prefect flow, with a task for each step. Tasks pass keys, never tables."""

import re
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .prefect_setup import INCOMPLETE_RECORD, prepare

prepare()

from prefect import Task, flow
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.states import Completed

from ..reports.notices import said_once
from ..store.versions import heading, is_trial, read_table
from .engine.graph import AnyStep, upstream
from .engine.runner import Runner
from .prefect_connection import connected
from .prefect_patience import call_patiently, hand_over
from .request import Listener, Outcome, Request
from .valuation import value

# The listener is not a parameter of the flow, since Prefect stores a flow's parameters on its server.
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@flow(name="bestimate", persist_result=False)
def valuation(
    file: str,
    store: str | None = None,
    settings: dict[str, Any] | None = None,
    from_step: str | None = None,
    only_step: str | None = None,
    message: str | None = None,
    publish: bool = True,
) -> Outcome:
    """Values an insurer, and publishes the result as a version unless `publish` is false."""
    request = Request(
        path=Path(file),
        store_folder=Path(store) if store else None,
        changes=settings or {},
        first_step=from_step,
        only_step=only_step,
        message=message,
        publish=publish,
    )
    outcome = hand_over(lambda: value_with_tasks(request))
    show_result(outcome)
    return outcome


def value_with_tasks(request: Request) -> Outcome:
    """Values a request, with each step as a task of the flow that this is called in."""
    futures: dict[AnyStep, PrefectFuture[Any]] = {}

    def execute(runner: Runner, step: AnyStep) -> None:
        def run_step(keys_of_inputs: list[str]) -> Any:
            # The argument only lets Prefect draw the graph. The runner finds the inputs in the store.
            run = runner.run(step)
            if run.status == "reused":
                return Completed(name="Cached", message="Reused", data=run.key)
            return run.key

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

    return value(request, _listener.get(), execute)


def title_of(outcome: Outcome) -> str:
    """The heading of the version that a whole valuation published or confirmed."""
    manifest = outcome.published_manifest()
    title = heading(manifest)
    return title if outcome.is_new or is_trial(manifest) else f"{title} (nothing changed)"


def show_result(outcome: Outcome) -> None:
    """Shows the technical provisions and the notices in Prefect's UI."""
    if outcome.manifest is None:
        return
    title = _as_markdown_text(title_of(outcome))
    provisions = read_table(outcome.store, outcome.tables["technical_provisions"])
    rows = [{name: round(figure, 2) for name, figure in row.items()} for row in provisions.to_dicts()]
    create_table_artifact(rows, key="technical-provisions", description=title)

    notices = read_table(outcome.store, outcome.tables["notices"])
    texts = said_once(notices, outcome.settings.valuation.currency, keep_figures=True)
    bullets = [f"- {_as_markdown_text(text)}" for text in texts]
    if bullets:
        create_markdown_artifact("\n".join(bullets), key="notices", description=title)


def _as_markdown_text(text: str) -> str:
    """The text on one line, with a backslash before each character that Markdown would act on."""
    one_line = " ".join(text.split())
    return re.sub(r"([\\`*_\[\]<>&!|#])", r"\\\1", one_line)


def call_flow(request: Request, listener: Listener | None = None) -> Outcome:
    """Calls the flow with a request's fields as its parameters. The run goes on if Prefect's server fails."""

    def with_prefect() -> None:
        _listener.set(listener)
        valuation(
            file=str(request.path),
            store=str(request.store_folder) if request.store_folder else None,
            settings=dict(request.changes),
            from_step=request.first_step,
            only_step=request.only_step,
            message=request.message,
            publish=request.publish,
        )

    outcome, is_complete = call_patiently(with_prefect, without_prefect=lambda: value(request, listener))
    return outcome if is_complete else outcome.with_warning(INCOMPLETE_RECORD)


def run_flow(request: Request, address: str, listener: Listener | None) -> Outcome:
    """Runs the flow against the Prefect server at `address`."""
    with connected(address):
        return call_flow(request, listener)
