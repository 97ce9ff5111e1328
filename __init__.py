"""Solvency II non-life technical provisions, from raw claims and policies to versioned tables."""

import datetime as _datetime
import os as _os
import typing as _typing
import warnings as _warnings
from collections.abc import Mapping as _Mapping
from pathlib import Path as _Path

from ._moved import keep_old_paths as _keep_old_paths
from ._version import Version
from .errors import BestimateError, InputError, MethodError, StoreError

if _typing.TYPE_CHECKING:
    import polars as _pl

    from .flows.one_triangle import Reserve as _Reserve

__all__ = [
    "BestimateError",
    "InputError",
    "MethodError",
    "StoreError",
    "Version",
    "open_version",
    "plan",
    "reserve",
    "run",
]

_keep_old_paths()


def run(
    path: str | _os.PathLike[str] = ".",
    store: str | _os.PathLike[str] | None = None,
    direct: bool = False,
    *,
    set: _Mapping[str, object] | None = None,
    from_step: str | None = None,
    message: str | None = None,
    publish: bool = True,
) -> Version:
    """Values the `valuation.toml` at `path`, or in that folder, as `bestimate run` does.

    `set` changes settings by their dotted keys. If nothing has changed, the newest version is returned. With
    `publish=False` the result is a trial, which is no version and shows its change from the newest one.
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
        publish=publish,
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


def plan(
    path: str | _os.PathLike[str] = ".",
    store: str | _os.PathLike[str] | None = None,
    *,
    set: _Mapping[str, object] | None = None,
    from_step: str | None = None,
) -> "_pl.DataFrame":
    """Each `step` with its `status` and the `reason` for it, as `bestimate plan` lists them. Nothing is computed."""
    import polars as pl

    from .flows import planning
    from .flows.request import Request

    request = Request(_Path(path), _Path(store) if store else None, changes=set or {}, first_step=from_step)
    rows = [(planned.step, planned.status, planned.reason) for planned in planning.plan(request).steps]
    return pl.DataFrame(rows, schema=dict.fromkeys(["step", "status", "reason"], pl.String), orient="row")


def reserve(triangle: object, *, incurred: object = None, premium: object = None, **keys: object) -> "_Reserve":
    """The reserve and Mack's error of one cumulative triangle, with no file and no store.

    The triangle is a polars or pandas frame, or an array, with a row for each origin. `incurred` is a second triangle
    beside the payments, and `premium` has an amount for each origin. `keys` are a segment's, such as `tail=1.05`.
    """
    from .flows.one_triangle import reserve_triangle

    return reserve_triangle(triangle, incurred, premium, keys)
