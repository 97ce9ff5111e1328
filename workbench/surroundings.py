"""What a valuation reads beside its settings: the source files, and the versions in the store."""

from contextlib import suppress
from dataclasses import dataclass

from ..errors import InputError, StoreError
from ..flows.engine.source_files import locate
from ..flows.request import Request
from ..flows.sources_in_use import source_patterns
from ..params.settings import Settings
from ..reports.stored import Stored
from ..store.versions import find_manifest, newest_to_compare

Stamps = dict[str, tuple[int, int]]  # each file's size and time of change, by its path


def stamps_of(request: Request, patterns: set[str]) -> Stamps:
    """They change whenever a source does, and with every version and sign-off. A missing file has none."""
    files = [request.store.head]
    for pattern in patterns:
        with suppress(InputError):
            files += locate(request.file.parent, "", pattern).values()
    stamps = {}
    for file in files:
        with suppress(OSError):
            status = file.stat()
            stamps[str(file)] = (status.st_size, status.st_mtime_ns)
    return stamps


@dataclass(frozen=True)
class Surroundings:
    patterns: set[str]
    stamps: Stamps
    published: Stored | None  # the version that a change is measured from
    opening: Stored | None

    @classmethod
    def of(cls, request: Request, settings: Settings) -> "Surroundings":
        store = request.store
        patterns = {pattern for _, pattern in source_patterns(settings)}
        stamps = stamps_of(request, patterns)
        published = newest_to_compare(store, str(settings.valuation.date))
        opening = None
        if settings.valuation.opening_version:
            with suppress(StoreError):  # the run refuses it, and says why
                opening = find_manifest(store, settings.valuation.opening_version)
        return cls(
            patterns=patterns,
            stamps=stamps,
            published=Stored(store, published) if published else None,
            opening=Stored(store, opening) if opening else None,
        )


NO_SURROUNDINGS = Surroundings(patterns=set(), stamps={}, published=None, opening=None)
