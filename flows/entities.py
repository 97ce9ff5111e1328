"""Values several entities, each in its own store. One failure doesn't stop the others."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import BestimateError, InputError
from ..params.load import FILE_NAME
from .attempt import EntityResult, attempt
from .prefect_setup import INCOMPLETE_RECORD
from .request import Listener, Outcome, Request
from .start import prefect_server, start

CONNECT_SECONDS = 15


def in_own_stores(request: Request, paths: Sequence[Path]) -> list[Request]:
    """The same request for each entity's path. Two entities that would share a store are refused."""
    requests = []
    paths_by_store: dict[Path, Path] = {}
    for path in paths:
        store = _store_of_entity(path, request.store_folder)
        if store.resolve() in paths_by_store:
            raise InputError(
                f"{paths_by_store[store.resolve()]} and {path} would share the store {store}. Put each entity's "
                "settings in a folder with a different name. With --store DIR, different file names are enough."
            )
        paths_by_store[store.resolve()] = path
        requests.append(replace(request, path=path, store_folder=store))
    return requests


def _store_of_entity(path: Path, folder_of_stores: Path | None) -> Path:
    """By default the store is beside the settings. Within --store, it is named after the entity's folder or file."""
    is_folder = path.is_dir() or not path.suffix
    folder = path if is_folder else path.parent
    if folder_of_stores is None:
        return folder / "store"
    if is_folder or path.name == FILE_NAME:
        return folder_of_stores / folder.resolve().name
    return folder_of_stores / path.stem


def value_each(requests: Sequence[Request], direct: bool, listener: Listener | None) -> list[EntityResult]:
    """Values the entities one after another."""
    if direct:
        return [attempt(start, request, direct, listener) for request in requests]
    server = prefect_server(listener)
    from .prefect_connection import connected
    from .prefect_flow import call_flow

    with connected(server):
        return [attempt(call_flow, request, listener) for request in requests]


def value_on_cluster(requests: Sequence[Request], address: str, direct: bool) -> list[EntityResult]:
    """Values the entities on a Dask cluster. A whole valuation is one task, since a task costs more than most steps."""
    requests = [_with_absolute_paths(request) for request in requests]
    # Even a run through Prefect connects here first, so that a wrong address is refused before a server starts.
    with _cluster(address) as client:

        def without_prefect(requests: Sequence[Request]) -> list[EntityResult]:
            futures = [client.submit(attempt, start, request, True, pure=False) for request in requests]
            return [attempt(future.result) for future in futures]

        if direct:
            return without_prefect(requests)
        server = prefect_server(listener=None)
        from .prefect_entities import run_on_cluster

        results, is_complete = run_on_cluster(requests, address, server, without_prefect)
    return results if is_complete else [_not_recorded(result) for result in results]


def _not_recorded(result: EntityResult) -> EntityResult:
    return result.with_warning(INCOMPLETE_RECORD) if isinstance(result, Outcome) else result


def _with_absolute_paths(request: Request) -> Request:
    """A worker has another working folder than this process."""
    store_folder = request.store_folder.absolute() if request.store_folder else None
    return replace(request, path=request.path.absolute(), store_folder=store_folder)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    """A client of a Dask cluster that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise BestimateError('--dask needs the optional extra. Install it with: pip install ".[dask]"') from None
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise BestimateError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from None
    with client:
        if not client.nthreads():
            raise BestimateError(f"The Dask cluster has no worker. Start one with `dask worker {address}`.")
        yield client
