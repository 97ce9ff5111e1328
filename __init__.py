"""Solvency II non-life technical provisions, from raw claims and policies to versioned tables."""

import datetime as _datetime
import os as _os
import warnings as _warnings
from collections.abc import Mapping as _Mapping
from pathlib import Path as _Path

from ._moved import keep_old_paths as _keep_old_paths
from ._version import Version
from .errors import BestimateError, InputError, MethodError, StoreError

__all__ = ["BestimateError", "InputError", "MethodError", "StoreError", "Version", "open_version", "run"]

_keep_old_paths()


def run(
    path: str | _os.PathLike[str] = ".",
    store: str | _os.PathLike[str] | None = None,
    direct: bool = False,
    *,
    set: _Mapping[str, object] | None = None,
    from_step: str | None = None,
    message: str | None = None,
) -> Version:
    """Values the `valuation.toml` at `path`, or in that folder, as `bestimate run` does.

    `set` changes settings by their dotted keys. If nothing has changed, the newest version is returned.
    """
    # Imported on use, so that `import bestimate` stays quick.
    from .flows.request import Request
    from .flows.start import start

    request = Request(
        path=_Path(path),
        store_folder=_Path(store) if store else None,
        changes=set or {},
        first_step=from_step,
        message=message,
    )
    outcome = start(request, direct)
    for warning in outcome.warnings:
        _warnings.warn(warning, stacklevel=2)
    return Version(outcome.store, outcome.published_manifest())


def open_version(
    store: str | _os.PathLike[str] = "store", version: int | str | _datetime.date | None = None
) -> Version:
    """A stored version: the newest, one by number, or a valuation date's signed one, else its newest."""
    from .store.folder import Store
    from .store.versions import find_manifest

    opened = Store.open(_Path(store))
    return Version(opened, find_manifest(opened, version))
