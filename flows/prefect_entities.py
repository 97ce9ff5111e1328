"""Several entities as one Prefect flow, whose tasks run on a Dask cluster."""

from collections.abc import Sequence
from typing import Any

from .prefect_setup import prepare

prepare()

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect_dask.task_runners import DaskTaskRunner

from .entities import Result, attempt
from .prefect_flow import call_flow, connected
from .request import Request


@task(cache_policy=NO_CACHE, persist_result=False)
def entity(request: Request) -> Result:
    """Its valuation is a flow of its own, which shows any refusal."""
    return attempt(call_flow, request)


def run_on_cluster(requests: Sequence[Request], cluster: str, server: str) -> list[Result]:
    runner: Any = DaskTaskRunner(address=cluster)

    @flow(name="bestimate-entities", task_runner=runner, persist_result=False)
    def entities(files: list[str]) -> list[Result]:
        names = [file.replace("{", "{{").replace("}", "}}") for file in files]
        futures = [entity.with_options(task_run_name=name).submit(it) for name, it in zip(names, requests, strict=True)]
        return [attempt(future.result) for future in futures]

    with connected(server):
        return entities([str(request.path) for request in requests])
