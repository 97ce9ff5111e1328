"""Copies the large extracts into the store on one core, while the steps are imported on another."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import BestimateError
from ..store.workspace import workspace
from .engine.source_files import locate
from .request import Request

LARGE = 20_000_000  # bytes
Stamp = tuple[Path, int, int]


def stamp(path: Path) -> Stamp:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


@contextmanager
def early_copies(request: Request) -> Iterator[dict[Stamp, str]]:
    """Once it is left, the mapping has each copy's hash. Whatever fails here is left for the run to report."""
    sources, kept = request.settings().sources, {}

    def keep(pattern: str) -> None:
        with suppress(BestimateError, OSError):
            for before in map(stamp, locate(request.file.parent, "", pattern).values()):
                if before[1] > LARGE:
                    with workspace(request.store) as space:
                        kept[before] = space.keep_source(before[0])

    with ThreadPoolExecutor(1) as pool:
        for pattern in (pattern for it in (sources.claims, sources.policies) if it for pattern in it.path):
            pool.submit(keep, pattern)
        yield kept
