"""What the Python functions give back, where a plain frame would not do. Each displays in a notebook."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from .reports.difference import Change, Difference
from .reports.explain_origin import Origin
from .reports.tree import Node
from .reports.valuation.page import frames_as_html
from .sql.database import working_database
from .sql.text import Sql

UNLIMITED_WIDTH = 10_000
NO_BREAK_SPACE = "\u00a0"  # HTML would close the ordinary spaces of a tree's branches up


class Explanation:
    """A figure traced to its parts, as `bestimate explain` prints it."""

    def __init__(self, tree: Node, origin: Origin | None = None) -> None:
        self._tree = tree
        self._origin = origin

    @property
    def figures(self) -> pl.DataFrame:
        """A row for each figure of the tree, with its `depth`, `amount` and `basis`."""
        return self._tree.frame()

    @cached_property
    def rows(self) -> pl.DataFrame | None:
        """The source rows behind an origin, the largest first. A line of business has none."""
        if self._origin is None:
            return None
        with working_database() as db:
            return db.frame(Sql(self._origin.source_rows(db)))

    def _repr_html_(self) -> str:
        drawn = [line.drawn(UNLIMITED_WIDTH).replace("  ", 2 * NO_BREAK_SPACE) for line in self._tree.lines()]
        return frames_as_html(
            {"": self.figures.select("figure", "amount", "basis").with_columns(figure=pl.Series(drawn))}
        )

    def __repr__(self) -> str:
        lines = []
        for line in self._tree.lines():
            amount = "" if line.node.amount is None else f": {line.node.amount:,.2f}"
            lines.append(line.drawn(UNLIMITED_WIDTH) + amount)
        return "\n".join(lines)


@dataclass(frozen=True)
class Comparison:
    """What differs between two versions, as `bestimate diff` prints it."""

    settings: pl.DataFrame  # each `item` that the user changed, with its value `before` and `after`
    sources: pl.DataFrame  # the same for the files, by their hashes
    software: pl.DataFrame
    rows: dict[str, pl.DataFrame]  # the first rows that were added or removed, by the name of their table
    figures: pl.DataFrame  # each `figure` of each `line`, which is null for the total, with its `change`
    attribution: pl.DataFrame | None  # if it was asked for, each `cause` with its change in each figure

    def _repr_html_(self) -> str:
        totals = self.figures.filter(pl.col("line").is_null()).drop("line")
        frames = {"Settings": self.settings, "Sources": self.sources, "Software": self.software, "All lines": totals}
        if self.attribution is not None:
            frames["The change by its causes, in this order"] = self.attribution
        return frames_as_html(frames)


def comparison_of(difference: Difference, attribution: pl.DataFrame | None) -> Comparison:
    return Comparison(
        settings=_as_frame(difference.users_changes),
        sources=_as_frame(difference.sources),
        software=_as_frame(difference.software),
        rows={changed.table: changed.first_rows for changed in difference.rows},
        figures=difference.figures,
        attribution=attribution,
    )


def _as_frame(changes: list[Change]) -> pl.DataFrame:
    return pl.DataFrame(changes, schema=dict.fromkeys(Change._fields, pl.String), orient="row")
