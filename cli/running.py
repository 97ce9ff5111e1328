"""The commands that value."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..flows.request import Request
from ..outputs import refuse_others_files
from ..store.versions import heading
from . import exporting
from .options import AsFormat, Changes, Dask, Direct, Format, FromStep, Message, OnlyStep, RunStore, Trial, Valuations
from .outcomes import print_entities, print_outcome
from .printing import progress, say
from .tables import print_rows


def run(
    paths: Valuations = None,
    store: RunStore = None,
    direct: Direct = False,
    changes: Changes = None,
    first_step: FromStep = None,
    only_step: OnlyStep = None,
    message: Message = None,
    dask: Dask = None,
    trial: Trial = False,
) -> None:
    """Value an insurer, and store the result as a numbered version.

    It prints the provisions by line of business, and then the notices. A step whose inputs have not changed is reused
    from an earlier run.
    """
    requests = _requests(paths, store, changes, first_step, only_step, message, trial)
    if len(requests) == 1 and dask is None:
        _run_and_print(requests[0], direct)
        return
    from ..flows.entities import value_each, value_on_cluster

    with progress() as listener:
        results = value_on_cluster(requests, dask, direct) if dask else value_each(requests, direct, listener)
    print_entities(requests, results)


def plan(
    paths: Valuations = None,
    store: RunStore = None,
    direct: Direct = False,
    changes: Changes = None,
    first_step: FromStep = None,
    only_step: OnlyStep = None,
    message: Message = None,
    dask: Dask = None,
    form: AsFormat = Format.table,
    trial: Trial = False,
) -> None:
    """List the steps that `run` would repeat, and why.

    It takes the same options as `run`, and computes nothing.
    """
    from ..flows import planning

    requests = _requests(paths, store, changes, first_step, only_step, message, trial)
    names_valuations = len(requests) > 1
    columns = ["step", "status", "reason"]
    if names_valuations:
        columns.append("valuation")
    rows = []
    for request in requests:
        planned_steps, baseline = planning.plan(request)
        if baseline:
            say(f"Compared with {heading(baseline)}")
        for planned in planned_steps:
            row = [planned.step, planned.status, planned.reason]
            if names_valuations:
                row.append(str(request.path))
            rows.append(row)
    print_rows(columns, rows, form)


def _requests(
    paths: list[Path] | None,
    store: Path | None,
    changes: list[str] | None,
    first_step: str | None,
    only_step: str | None,
    message: str | None,
    trial: bool,
) -> list[Request]:
    """A request for each valuation that is named, by default the one in the current folder."""
    from ..flows.entities import in_own_stores
    from ..params.changes import parse_changes

    paths = paths or [Path()]
    request = Request(
        path=paths[0],
        store_folder=store,
        changes=parse_changes(changes or []),
        first_step=first_step,
        only_step=only_step,
        message=message,
        publish=not trial,
    )
    return [request] if len(paths) == 1 else in_own_stores(request, paths)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the insurer into.")] = Path(
        "bestimate-demo"
    ),
    direct: Direct = False,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Value at this month's end instead, on a flat curve."),
    ] = None,
) -> None:
    """Value a made-up insurer, and write its report.

    It writes the insurer's files and settings, and values two year ends, so that there is an analysis of change.
    """
    from ..demo.insurer import write_demo
    from ..flows.start import start
    from ..reports.marks import is_own_report

    report = folder / "report.html"
    refuse_others_files([report], is_own=is_own_report, advice="Name another folder.")
    remark, opening = write_demo(folder, date.date() if date else None)
    say(remark)
    with progress() as listener:
        start(Request(opening), direct=True, listener=listener)
    _run_and_print(Request(folder), direct)
    say("")
    exporting.report(report, folder)
    say(
        f"\nNext, try:\n  bestimate show ultimates --store {folder}\n  bestimate explain --line 4 --store {folder}\n"
        f"  bestimate workbench {folder}"
    )


def _run_and_print(request: Request, direct: bool) -> None:
    from ..flows.start import start

    with progress() as listener:
        outcome = start(request, direct, listener)
    print_outcome(outcome, request)
