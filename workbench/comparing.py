"""Says whether an earlier version's figures can stand beside today's."""

from ..reports.stored import Stored
from ..store.versions import valuation_date


def in_same_currency(earlier: Stored | None, now: Stored) -> Stored | None:
    return earlier if earlier is not None and earlier.currency() == now.currency() else None


def with_segment(earlier: Stored | None, now: Stored, segment: str) -> Stored | None:
    """The earlier version, if it has the segment in the same currency."""
    if earlier is None or segment not in earlier.settings["segments"]:
        return None
    return earlier if earlier.currency(segment) == now.currency(segment) else None


def with_same_origins(earlier: Stored | None, now: Stored, segment: str) -> Stored | None:
    """The earlier version, if an origin's label means the same there."""
    if earlier is None or with_segment(earlier, now, segment) is None:
        return None
    then = earlier.settings["segments"][segment]
    today = now.settings["segments"][segment]
    return earlier if (then["grain"], then["basis"]) == (today["grain"], today["basis"]) else None


def name_of(version: Stored, now: Stored) -> str:
    """The date is given if it is another."""
    day = valuation_date(version.manifest)
    name = f"version {version.manifest['version']}"
    return name if day == valuation_date(now.manifest) else f"{name} at {day}"
