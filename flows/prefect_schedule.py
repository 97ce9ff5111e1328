"""The close as a Prefect deployment: on a schedule, or started from Prefect's UI."""

import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from .prefect_setup import INCOMPLETE_RECORD, prepare

prepare()

from prefect import Task, flow, serve
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.runtime import deployment as deployment_run
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from ..errors import BestimateError
from .closes import Period, at_date, await_extracts, close_before
from .engine.source_files import NotArrived
from .prefect_connection import connected, is_lost
from .prefect_flow import show_result, title_of, value_with_tasks
from .request import Outcome, Request

ATTEMPTS = 3  # at the valuation itself, if a file is replaced just as it is read
SECONDS_IN_HOUR = 3600


@flow(name="bestimate-close", persist_result=False)
def close(
    file: str,
    valuation_date: date | None = None,
    settings: dict[str, Any] | None = None,
    from_step: str | None = None,
    message: str | None = None,
    store: str | None = None,
    period: Period = "quarter",
    timezone: str = "UTC",
    wait_hours: float = 24,
    retry_seconds: float = 60,
    settle_seconds: float = 20,
) -> State[Any]:
    """Waits for the extracts, values the close, and publishes it as a version.

    Args:
        file: The valuation.toml.
        valuation_date: By default the last end of a period before the run's scheduled time.
        settings: Changes by dotted key, such as {"segments.motor.tail": 1.03}.
        from_step: Forces this step and all after it.
        message: Why the run is made. It is kept with the version.
        store: By default store/ beside the file.
        period: Whether closes are the ends of quarters or of years.
        timezone: In which the scheduled time is read.
        wait_hours: How long to wait for an extract.
        retry_seconds: How often to look for it.
        settle_seconds: How long a new file must stay unchanged to count as complete.
    """
    request = Request(
        path=Path(file),
        store_folder=Path(store) if store else None,
        changes=settings or {},
        first_step=from_step or None,
        message=message,
    )
    try:
        if valuation_date:
            request = at_date(request, valuation_date)
        elif "valuation.date" not in request.changes:
            scheduled_day = flow_run.scheduled_start_time.astimezone(ZoneInfo(timezone)).date()
            request = at_date(request, close_before(scheduled_day, period, request))
        wait_for_extracts = _waiting_task(request, wait_hours, retry_seconds, settle_seconds)
        outcome = _value_on_arrival(request, wait_for_extracts)
    except BestimateError as refusal:
        return _final_state(Failed, str(refusal))
    lines = [title_of(outcome), *(f"Warning: {warning}" for warning in outcome.warnings)]
    completed = _final_state(Completed, "\n".join(lines))
    show_result(outcome)
    return completed


def _waiting_task(
    request: Request, wait_hours: float, retry_seconds: float, settle_seconds: float
) -> Callable[[], object]:
    """A task that Prefect tries again and again, for as long as a file has not arrived."""
    return Task(
        lambda: await_extracts(request, settle_seconds),
        name="extracts",
        task_run_name="extracts",
        description="Waits until every source file is there and complete.",
        cache_policy=NO_CACHE,
        retries=int(wait_hours * SECONDS_IN_HOUR / max(1.0, retry_seconds)),
        retry_delay_seconds=retry_seconds,
        retry_condition_fn=lambda task, run, state: isinstance(state.data, NotArrived),
    )


def _value_on_arrival(request: Request, wait_for_extracts: Callable[[], object]) -> Outcome:
    attempts = 0
    while True:
        wait_for_extracts()
        attempts += 1
        try:
            # A copy of the request reads the settings afresh, as they are after the wait.
            return value_with_tasks(replace(request))
        except NotArrived:
            if attempts == ATTEMPTS:
                raise


def _final_state(state: Callable[..., State[Any]], message: str) -> State[Any]:
    """The message is printed too, since the process that serves the deployment passes its runs' output on."""
    print(f"{datetime.now():%Y-%m-%d %H:%M} {state.__name__}: {message}", file=sys.stderr, flush=True)
    if is_lost():
        print(f"Warning: {INCOMPLETE_RECORD}", file=sys.stderr, flush=True)
        if deployment_run.id:
            # This process serves only this run, and Prefect would keep it trying for minutes.
            os._exit(1 if state is Failed else 0)
    return state(message=message)


def serve_close(server: str, name: str, cron: str, parameters: dict[str, Any], announce: Callable[[str], None]) -> None:
    """Serves the deployment until the process is interrupted. `announce` is told the deployment's name."""
    with connected(server):
        deployment: Any = close.to_deployment(
            re.sub(r"[/%&><]", "-", name),  # Prefect allows none of these in a name
            schedule=Cron(cron, timezone=parameters["timezone"]),
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        announce(f"{close.name}/{deployment.name}")
        # A close that falls due while this process is down must still be there when it comes back.
        serve(deployment, pause_on_shutdown=False, print_starting_message=False)
