"""Values several entities, each in its own store. One failure doesn't stop the others."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import BestimateError, InputError
from ..params.load import FILE_NAME
from .request import Listener, Outcome, Request
from .start import server_address, start

Result = Outcome | str  # or why there is none
CONNECT_SECONDS = 15


def in_own_stores(request: Request, paths: Sequence[Path]) -> list[Request]:
    """A store that is named holds a folder for each entity, named after its folder or file."""
    requests = []
    taken: dict[Path, Path] = {}
    for path in paths:
        folder, name = (path, FILE_NAME) if path.is_dir() or not path.suffix else (path.parent, path.name)
        own_name = folder.resolve().name if name == FILE_NAME else path.stem
        store = request.store_folder / own_name if request.store_folder else folder / "store"
        if store.resolve() in taken:
            raise InputError(
                f"{taken[store.resolve()]} and {path} would share the store {store}. Give each entity a folder of "
                "its own name, or with --store DIR a file of its own name."
            )
        taken[store.resolve()] = path
        requests.append(replace(request, path=path, store_folder=store))
    return requests


def attempt(work: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return work(*arguments)
    except (BestimateError, OSError) as error:
        return str(error)
    except Exception:  # a fault of ours in one entity must not cost the others their run
        return f"An unexpected fault; please report it.\n{traceback.format_exc()}"


def value_each(requests: Sequence[Request], direct: bool, listener: Listener | None) -> list[Result]:
    return [attempt(start, request, direct, listener) for request in requests]


def value_on_cluster(requests: Sequence[Request], address: str, direct: bool) -> list[Result]:
    """A whole valuation is one Dask task, since a task costs more than most steps do."""
    shared = [
        replace(it, path=it.path.absolute(), store_folder=it.store_folder and it.store_folder.absolute())
        for it in requests
    ]
    with _cluster(address) as client:
        if direct:
            futures = [client.submit(attempt, start, request, True, pure=False) for request in shared]
            return [attempt(future.result) for future in futures]
    server = server_address(None)
    from .prefect_entities import run_on_cluster

    return run_on_cluster(shared, address, server())


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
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
