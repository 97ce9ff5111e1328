"""The command that puts the close on a schedule."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..errors import BestimateError, InputError
from ..flows.request import Request
from .options import Changes, RunStore, Valuation
from .printing import say


class Every(StrEnum):
    """How often the books are closed."""

    quarter = "quarter"
    year = "year"


def serve(
    cron: Annotated[
        str, typer.Option(metavar="EXPR", help='When to run, as a cron expression such as "0 6 5 1,4,7,10 *".')
    ],
    path: Valuation = Path(),
    timezone: Annotated[
        str, typer.Option(metavar="TZ", help="The schedule's time zone, such as Europe/Berlin.")
    ] = "UTC",
    period: Annotated[
        Every | None,
        typer.Option(
            help="Whether each run values the last quarter end or the last year end. By default it is the quarter "
            "end if the schedule lists several months, or if no segment's periods are longer than a quarter."
        ),
    ] = None,
    store: RunStore = None,
    changes: Changes = None,
    name: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The deployment's name in Prefect. By default it names the entity and file."),
    ] = None,
    wait_hours: Annotated[
        float, typer.Option(min=0, metavar="N", help="How many hours a run waits for a source that is missing.")
    ] = 24,
    retry_seconds: Annotated[
        float, typer.Option(min=1, metavar="N", help="How many seconds pass between two looks for that source.")
    ] = 60,
    settle_seconds: Annotated[
        float,
        typer.Option(min=0, metavar="N", help="How many seconds a new file must stay unchanged before it is read."),
    ] = 20,
) -> None:
    """Run the close on a schedule, through a Prefect server.

    It keeps running until you stop it. Each scheduled run values the last quarter end or year end before it, once that
    date's sources have arrived.
    """
    from ..flows.closes import Period, at_date, close_before, next_times, usual_period
    from ..flows.prefect_setup import load_prefect, stated_server
    from ..params.changes import parse_changes

    times = next_times(cron, timezone)
    request = Request(path, store, parse_changes(changes or []))
    if "valuation.date" in request.changes:
        raise InputError("--set valuation.date: a scheduled run takes its date from its time. Remove it.")
    every: Period = period.value if period else usual_period(request, cron, times[0].date())
    closes = [close_before(time.date(), every, request) for time in times]
    settings = at_date(request, closes[0]).settings()  # a close that would be refused is better refused now
    load_prefect()
    server = stated_server()
    if server is None:
        raise BestimateError(
            "A schedule needs a Prefect server that stays up. Start one with `prefect server start`, and set "
            "PREFECT_API_URL to it, such as http://127.0.0.1:4200/api."
        )
    file = request.file.resolve()
    parameters = {
        "file": str(file),
        "settings": dict(request.changes),
        "store": str(store.resolve()) if store else None,
        "period": every,
        "timezone": timezone,
        "wait_hours": wait_hours,
        "retry_seconds": retry_seconds,
        "settle_seconds": settle_seconds,
    }

    def announce(deployment: str) -> None:
        say(f'Serving "{deployment}" until Ctrl-C. Each run values the last {every} end before it:')
        for time, day in zip(times, closes, strict=True):
            say(f"  {time:%Y-%m-%d %H:%M} {timezone} values {day}{_unless_refused(request, day)}")

    from ..flows.prefect_schedule import serve_close

    default_name = f"{settings.valuation.entity} ({file.parent.name}, {file.name})".strip()
    serve_close(server, name or default_name, cron, parameters, announce)


def _unless_refused(request: Request, day: date) -> str:
    """Nothing if the settings allow a close on this day, and else the end of a sentence that says what to mend."""
    from ..flows.closes import at_date

    try:
        at_date(request, day).settings()
    except InputError as refusal:
        return f", once this is mended: {refusal}"
    return ""
