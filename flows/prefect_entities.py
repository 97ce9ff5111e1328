"""Several entities as one Prefect flow, whose tasks run on a Dask cluster."""

from collections.abc import Callable, Sequence
from typing import Any

from .prefect_setup import prepare

prepare()

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect_dask.task_runners import DaskTaskRunner

from .attempt import EntityResult, attempt
from .prefect_connection import connected
from .prefect_flow import call_flow
from .prefect_patience import Recorded, call_patiently, hand_over
from .request import Request


@task(cache_policy=NO_CACHE, persist_result=False)
def entity(request: Request) -> EntityResult:
    """Values one entity in a flow of its own, which shows any refusal."""
    return attempt(call_flow, request)


def run_on_cluster(
    requests: Sequence[Request],
    cluster: str,
    server: str,
    without_prefect: Callable[[Sequence[Request]], list[EntityResult]],
) -> Recorded[list[EntityResult]]:
    """`cluster` is the address of the Dask scheduler, and `server` that of the Prefect server."""
    task_runner: Any = DaskTaskRunner(address=cluster)

    def value_as_tasks() -> list[EntityResult]:
        futures = []
        for request in requests:
            run_name = str(request.path).replace("{", "{{").replace("}", "}}")  # Prefect reads it as a template
            futures.append(entity.with_options(task_run_name=run_name).submit(request))
        return [attempt(future.result) for future in futures]

    @flow(name="bestimate-entities", task_runner=task_runner, persist_result=False)
    def entities(files: list[str]) -> list[EntityResult]:
        return hand_over(value_as_tasks)

    files = [str(request.path) for request in requests]
    with connected(server):
        return call_patiently(lambda: entities(files), without_prefect=lambda: without_prefect(requests))
