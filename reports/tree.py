"""A figure with its parts, and what stands behind it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..params.dotted import flattened, written


@dataclass(frozen=True)
class Node:
    """The amounts of `parts` add up to this one's. `workings` only show how it came about."""

    label: str
    amount: float | None
    basis: str = ""  # the article and the settings
    parts: Sequence["Node"] = ()
    workings: Sequence["Node"] = ()

    def lines(self, lead: str = "", indent: str = "") -> Iterator[tuple[str, "Node"]]:
        """Each node with the branches that lead to it."""
        yield lead, self
        for number, part in enumerate(self.parts, start=1):
            last = number == len(self.parts) and not self.workings
            yield from part.lines(indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "))
        for working in self.workings:
            yield from working.lines(indent + "·  ", indent + "   ")


def basis(article: str, keys: Mapping[str, Any] | None = None, *names: str) -> str:
    """An article, and those of the named settings that are set."""
    flat = list(flattened("", dict(keys or {})))
    settings = ((key, value) for name in names for key, value in flat if key == name or key.startswith(f"{name}."))
    stated = ", ".join(f"{key} = {written(value)}" for key, value in settings if value is not None)
    return "; ".join(filter(None, (article, stated)))
