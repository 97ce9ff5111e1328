"""The tree that `explain` prints: a figure with its parts, and what stands behind each."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..params.dotted import flattened, written

NARROWEST_LABEL = 12  # in characters
COLUMNS = {"depth": pl.Int64, "adds_up": pl.Boolean, "figure": pl.String, "amount": pl.Float64, "basis": pl.String}


@dataclass(frozen=True)
class Node:
    """A figure. The amounts of its `parts` add up to its amount. Its `workings` only show how it came about."""

    label: str
    amount: float | None
    basis: str = ""  # the article and the settings
    parts: Sequence["Node"] = ()
    workings: Sequence["Node"] = ()

    def lines(self) -> Iterator["TreeLine"]:
        """This node and all below it, in the order in which they are printed."""
        yield TreeLine(self, branches="", depth=0, adds_up=True)
        yield from self._lines_below(indent="", depth=1)

    def frame(self) -> pl.DataFrame:
        """A row for each of `lines`."""
        rows = [(line.depth, line.adds_up, line.node.label, line.node.amount, line.node.basis) for line in self.lines()]
        return pl.DataFrame(rows, schema=COLUMNS, orient="row")

    def _lines_below(self, indent: str, depth: int) -> Iterator["TreeLine"]:
        for number, part in enumerate(self.parts, start=1):
            is_last = number == len(self.parts) and not self.workings
            branch = "└─ " if is_last else "├─ "
            below_branch = "   " if is_last else "│  "
            yield TreeLine(part, indent + branch, depth, adds_up=True)
            yield from part._lines_below(indent + below_branch, depth + 1)
        for working in self.workings:
            yield TreeLine(working, indent + "·  ", depth, adds_up=False)
            yield from working._lines_below(indent + "   ", depth + 1)


class TreeLine(NamedTuple):
    """A node, and its place in the printed tree."""

    node: Node
    branches: str  # what is drawn before the node's label
    depth: int
    adds_up: bool  # False for a working, which is no part of the figure above

    def drawn(self, width: int) -> str:
        """The branches and the label. A label that is too long goes on below, beside the branches that pass it."""
        passing = self.branches.translate(str.maketrans("├└─·", "│   ")) + "  "
        width = max(width, len(passing) + NARROWEST_LABEL)
        return textwrap.fill(self.node.label, width, initial_indent=self.branches, subsequent_indent=passing)


def total_of(nodes: Iterable[Node]) -> float:
    return sum(node.amount or 0 for node in nodes)


def basis(article: str, settings: Mapping[str, object], *names: str) -> str:
    """An article, and those of the named settings that are set. The name of a table stands for all its keys."""
    dotted = list(flattened("", dict(settings)))
    stated = []
    for name in names:
        for key, value in dotted:
            is_named = key == name or key.startswith(f"{name}.")
            if is_named and value is not None:
                is_whole_number = isinstance(value, float) and value.is_integer()
                stated.append(f"{key} = {value:.0f}" if is_whole_number else f"{key} = {written(value)}")
    return clauses(article, ", ".join(stated))


def clauses(*texts: str | None) -> str:
    """The texts that are not empty, with semicolons between them."""
    return "; ".join(text for text in texts if text)
