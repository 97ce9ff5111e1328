"""The close as a Prefect deployment: on a schedule, or started from Prefect's UI."""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from .prefect_setup import prepare

prepare()

from prefect import Task, flow, serve
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from ..errors import BestimateError
from ..store.versions import heading
from .closes import Period, at_date, await_extracts, close_before
from .engine.source_files import NotArrived
from .prefect_flow import connected, value_with_tasks
from .request import Request

ATTEMPTS = 3  # at the valuation itself, if a file is replaced just as it is read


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
    request = Request(Path(file), Path(store) if store else None, settings or {}, from_step or None, None, message)
    arrival = Task(
        lambda: await_extracts(request, settle_seconds),
        name="extracts",
        task_run_name="extracts",
        description="Waits until every source file is there and complete.",
        cache_policy=NO_CACHE,
        retries=int(wait_hours * 3600 / max(1.0, retry_seconds)),
        retry_delay_seconds=retry_seconds,
        retry_condition_fn=lambda task, run, state: isinstance(state.data, NotArrived),
    )
    try:
        if valuation_date or "valuation.date" not in request.changes:
            scheduled = flow_run.scheduled_start_time.astimezone(ZoneInfo(timezone)).date()
            request = at_date(request, valuation_date or close_before(scheduled, period, request))
        for attempts_left in reversed(range(ATTEMPTS)):
            arrival()
            try:
                outcome = value_with_tasks(replace(request))  # the settings as they are after the wait
                break
            except NotArrived:
                if not attempts_left:
                    raise
    except BestimateError as refusal:
        return _told(Failed, str(refusal))
    return _told(Completed, heading(outcome.manifest or {}) + ("" if outcome.is_new else " (nothing changed)"))


def _told(state: Callable[..., State[Any]], message: str) -> State[Any]:
    """The process that serves the deployment passes its runs' output on."""
    print(f"{datetime.now():%Y-%m-%d %H:%M} {state.__name__}: {message}", file=sys.stderr, flush=True)
    return state(message=message)


def serve_close(server: str, name: str, cron: str, parameters: dict[str, Any], announce: Callable[[str], None]) -> None:
    """`announce` is told the deployment's name. Runs until it is interrupted."""
    with connected(server):
        deployment: Any = close.to_deployment(
            re.sub(r"[/%&><]", "-", name),
            schedule=Cron(cron, timezone=parameters["timezone"]),
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        announce(f"{close.name}/{deployment.name}")
        # A close that falls due while this process is down must still be there when it comes back.
        serve(deployment, pause_on_shutdown=False, print_starting_message=False)
