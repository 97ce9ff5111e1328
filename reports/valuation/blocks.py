"""What a section of the report is made of: tables, rows of charts, lists and paragraphs.

`blocks.html` writes each of these as HTML, and tells them apart by their `form`.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import polars as pl

from .formats import Formatter, text, words


@dataclass(frozen=True)
class PrintedCell:
    text: str
    css_class: str = ""
    tooltip: str = ""


@dataclass(frozen=True)
class PrintedTable:
    form: ClassVar[str] = "table"

    title: str
    headings: Sequence[PrintedCell]
    rows: Sequence[Sequence[PrintedCell]]
    has_total: bool = False  # whether the last row is set apart
    note: str = ""


class TitledChart(NamedTuple):
    title: str
    svg: str


@dataclass(frozen=True)
class ChartRow:
    """Charts side by side, or a chart with a sentence beside it."""

    form: ClassVar[str] = "charts"

    charts: Sequence[TitledChart]
    beside: str = ""


@dataclass(frozen=True)
class BulletList:
    form: ClassVar[str] = "list"

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Paragraphs:
    form: ClassVar[str] = "text"

    lines: Sequence[str]


@dataclass(frozen=True)
class Footnote:
    """Small print on what stands above it."""

    form: ClassVar[str] = "footnote"

    text: str


SectionItem = PrintedTable | ChartRow | BulletList | Paragraphs | Footnote


@dataclass(frozen=True)
class Section:
    title: str
    items: list[SectionItem]
    new_page: bool = False


@dataclass(frozen=True)
class PrintedColumn:
    """How a column of a stored table is shown."""

    heading: str
    formatter: Formatter = text

    def cell(self, value: object) -> PrintedCell:
        return PrintedCell("" if value is None else self.formatter(value), self.css_class)

    @property
    def css_class(self) -> str:
        """Figures stand to the right of their cells, and words to the left."""
        return "" if self.formatter in (text, words) else "figure"


def table(
    title: str,
    frame: pl.DataFrame,
    columns: Mapping[str, PrintedColumn],
    totalled: Collection[str] = (),
    note: str = "",
) -> list[SectionItem]:
    """One table, or none if there are no rows. A column that is null throughout is left out.

    A table of several rows ends with the sums of the `totalled` columns.
    """
    if frame.is_empty():
        return []
    shown = {name: column for name, column in columns.items() if frame[name].null_count() < frame.height}
    headings = [PrintedCell(column.heading, column.css_class) for column in shown.values()]
    rows = [[column.cell(row[name]) for name, column in shown.items()] for row in frame.select(list(shown)).to_dicts()]

    has_total = frame.height > 1 and any(name in shown for name in totalled)
    if has_total:
        sums = [column.cell(frame[name].sum() if name in totalled else None) for name, column in shown.items()]
        rows.append([PrintedCell("Total"), *sums[1:]])
    return [PrintedTable(title, headings, rows, has_total=has_total, note=note)]


def commentary(text: str | None) -> list[SectionItem]:
    """The actuary's own words, in which an empty line parts the paragraphs."""
    return [Paragraphs(re.split(r"\n\s*\n", text))] if text else []
