"""Prints rows as CSV, as JSON, or as a table that fits the terminal."""

import csv
import json
import sys
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from .options import Format
from .printing import plain, tell, width_for_tables, wrapped

WHOLE_UNITS_FROM = 10_000
# Widths are in characters.
COLUMN_GAP = 2
LONG_TEXT = 40  # a longer text may wrap, whatever its column
# A column that wraps asks for half of its longest text, but within these bounds.
NARROWEST_PROSE = 14
WIDEST_DEMAND = 22
# A column's name decides how its values are printed.
RATIOS = {"factor", "estimate", "tail", "share", "rate", "basic_rate"}  # to six places
PROSE = {"message", "reason", "changes", "name", "note", "basis", "result"}  # may wrap
COUNTS = {"rows"}  # with separators of thousands, which a year or a line's number must not have

Row = Sequence[object]


@dataclass(frozen=True)
class Marked:
    """A figure that a table prints in square brackets."""

    value: float


def places_for(amounts: Iterable[float | None]) -> int:
    """The decimal places for a table with these totals: none, unless all of them are small."""
    largest = max((abs(amount) for amount in amounts if amount is not None), default=0)
    return 0 if largest >= WHOLE_UNITS_FROM else 2


def print_rows(columns: Sequence[str], rows: Sequence[Row], form: Format = Format.table) -> None:
    if form is Format.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    elif form is Format.json:
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        print(json.dumps(records, indent=1, default=_json_value))
    else:
        print_table(columns, rows)


def _json_value(value: object) -> object:
    """What stands for a value that JSON has no type for."""
    return float(value) if isinstance(value, Decimal) else str(value)


def print_table(
    columns: Sequence[str],
    rows: Sequence[Row],
    total: Row | None = None,
    places: int | None = None,
    unwrapped: Collection[str] = (),
    gap_after: int | None = None,
) -> None:
    """Nothing is ever cut short. Long texts wrap, empty columns are only named, and the rest follow in blocks.

    `unwrapped` names the columns whose texts must keep their own lines. `gap_after` is the number of rows that
    stand above an empty line.
    """
    rows_and_total = [*rows, total] if total else rows
    text_columns = [
        _TextColumn.of(name, [row[index] for row in rows_and_total], places, may_wrap=name not in unwrapped)
        for index, name in enumerate(columns)
    ]
    width = width_for_tables()
    left_out = []
    filled_columns = [column for column in text_columns if any(column.cells)]
    if filled_columns and _width_of_block(text_columns) > width:
        left_out = [column.name for column in text_columns if not any(column.cells)]
        text_columns = filled_columns

    for number, block in enumerate(_in_blocks(text_columns, width)):
        if number > 0:
            tell()
        _print_block(_widened(block, width), has_total=bool(total), gap_after=gap_after)
    if left_out:
        tell("\n" + wrapped(f"Empty in every row: {', '.join(left_out)}.", sys.stdout))


@dataclass(frozen=True)
class _TextColumn:
    """A column of a table, with its values written out."""

    name: str
    cells: list[str]
    has_figures: bool
    width: int  # at first the least that the column can do with
    full_width: int  # at which no cell wraps

    @classmethod
    def of(cls, name: str, values: Sequence[object], places: int | None, may_wrap: bool = True) -> "_TextColumn":
        if places is None:
            places = _usual_places(name, values)
        cells = [_cell_text(value, places, is_count=name in COUNTS) for value in values]
        has_figures = any(map(_is_figure, values))

        full_width = _widest([name, *cells])
        width = full_width
        is_prose = name.lower() in PROSE or full_width > LONG_TEXT
        if may_wrap and is_prose and not has_figures:
            demand = min(max(full_width // 2, NARROWEST_PROSE), WIDEST_DEMAND)
            heading_width = min(_widest([name]), LONG_TEXT)
            width = min(full_width, max(demand, heading_width))
        return cls(name, cells, has_figures, width, full_width)


def _widest(texts: Iterable[str]) -> int:
    from rich.cells import cell_len

    return max(cell_len(line) for text in texts for line in text.split("\n"))


def _width_of_block(columns: Sequence[_TextColumn]) -> int:
    return sum(column.width for column in columns) + COLUMN_GAP * (len(columns) - 1)


def _in_blocks(columns: list[_TextColumn], width: int) -> list[list[_TextColumn]]:
    """The columns from left to right, in blocks that fit the width. Each block begins with the rows' labels."""
    if _width_of_block(columns) <= width:
        return [columns]
    labels = _labels_of_rows(columns, most_width=width // 2)
    other_columns = columns[len(labels) :]
    if not labels:
        numbers = range(1, len(columns[0].cells) + 1)
        labels = [_TextColumn.of("#", numbers, places=0)]

    blocks = [list(labels)]
    for column in other_columns:
        is_full = _width_of_block([*blocks[-1], column]) > width
        if is_full and len(blocks[-1]) > len(labels):
            blocks.append(list(labels))
        blocks[-1].append(column)
    return blocks


def _labels_of_rows(columns: list[_TextColumn], most_width: int) -> list[_TextColumn]:
    """The fewest columns from the left that label every row differently, or none if those would be too wide."""
    for count in range(1, len(columns)):
        labels = columns[:count]
        if _width_of_block(labels) > most_width:
            break
        rows = list(zip(*(column.cells for column in labels), strict=True))
        if len(set(rows)) == len(rows) and all(map(any, rows)):
            return labels
    return []


def _widened(columns: list[_TextColumn], width: int) -> list[_TextColumn]:
    """Shares the room that is left among the columns that wrap."""
    spare = max(width - _width_of_block(columns), 0)
    lacking = sum(column.full_width - column.width for column in columns)
    if lacking <= spare:
        return [replace(column, width=column.full_width) for column in columns]
    return [
        replace(column, width=column.width + (column.full_width - column.width) * spare // lacking)
        for column in columns
    ]


def _print_block(columns: list[_TextColumn], has_total: bool, gap_after: int | None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_footer=has_total)
    for column in columns:
        table.add_column(
            Text(plain(column.name)),
            footer=Text(column.cells[-1] if has_total else ""),
            justify="right" if column.has_figures else "left",
            overflow="fold",
            width=column.width,
        )
    rows = list(zip(*(column.cells for column in columns), strict=True))
    for number, row in enumerate(rows[:-1] if has_total else rows, start=1):
        table.add_row(*map(Text, row), end_section=number == gap_after)
    # rich would squeeze a table that is wider than its console, so the console has room to spare.
    Console(width=_width_of_block(columns) + COLUMN_GAP, highlight=False).print(table, crop=False)


def _is_figure(value: object) -> bool:
    return isinstance(value, int | float | Decimal | Marked) and not isinstance(value, bool)


def _usual_places(name: str, values: Sequence[object]) -> int:
    """Six places for ratios, and two for amounts. A column whose figures are all below ten is taken for ratios."""
    largest = max((abs(float(value)) for value in values if isinstance(value, float | Decimal)), default=0)
    looks_like_ratios = 0 < largest < 10 and name != "seconds"
    return 6 if name in RATIOS or looks_like_ratios else 2


def _cell_text(value: object, places: int, is_count: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, Marked):
        return f"[{_cell_text(value.value, places, is_count)}]"
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float | Decimal):
        return f"{value:z,.{places}f}"
    if isinstance(value, int) and is_count:
        return f"{value:,}"
    return plain(str(value))
