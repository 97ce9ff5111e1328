"""Results go to standard output. Progress, notices and errors go to standard error."""

import csv
import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import TextIO

from ..errors import by_message, counted
from ..flows.request import Listener
from .options import Format

MOST_NOTICES = 30
WHOLE_UNITS_FROM = 10_000
UNLIMITED_WIDTH = 10_000  # for output that goes to a file or a pipe
NARROWEST_PROSE = 24  # in characters
COLUMN_GAP = 2
# A column's name decides how its values are printed.
RATIOS = {"factor", "estimate", "tail", "share", "rate", "basic_rate"}  # to six places
PROSE = {"message", "reason", "changes", "name", "note", "basis", "result"}  # may wrap
COUNTS = {"rows"}  # with separators of thousands, which a year or a line's number must not have

Row = Sequence[object]


def plain(text: str) -> str:
    """A user's text, with nothing in it that could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def say(text: str = "") -> None:
    """Prints a remark, to standard error."""
    print(plain(text), file=sys.stderr)


def tell(text: str = "") -> None:
    """Prints a result, to standard output."""
    print(plain(text), flush=True)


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
    columns: Sequence[str], rows: Sequence[Row], total: Row | None = None, places: int | None = None
) -> None:
    """A figure is never cut short: the table is wider than the terminal if it has to be."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows_and_total = [*rows, total] if total else rows
    text_columns = [
        _TextColumn.of(name, [row[index] for row in rows_and_total], places) for index, name in enumerate(columns)
    ]

    table = Table(box=box.SIMPLE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_footer=bool(total))
    for column in text_columns:
        table.add_column(
            Text(plain(column.name)),
            footer=Text(column.cells[-1] if total else ""),
            justify="right" if column.has_figures else "left",
            no_wrap=not column.is_prose,
            overflow="fold",
            min_width=column.least_width,
        )
    for index in range(len(rows)):
        table.add_row(*(Text(column.cells[index]) for column in text_columns))

    least_width = sum(column.least_width + COLUMN_GAP for column in text_columns)
    Console(width=max(_width_of(sys.stdout), least_width), highlight=False).print(table, crop=False)


@dataclass(frozen=True)
class _TextColumn:
    """A column of a table, with its values written out."""

    name: str
    cells: list[str]
    has_figures: bool
    is_prose: bool
    least_width: int

    @classmethod
    def of(cls, name: str, values: Sequence[object], places: int | None) -> "_TextColumn":
        from rich.cells import cell_len

        if places is None:
            places = _usual_places(name, values)
        cells = [_cell_text(value, places, is_count=name in COUNTS) for value in values]
        is_prose = name.lower() in PROSE

        heading_width = max(cell_len(line) for line in name.split("\n"))
        cell_width = max(map(cell_len, cells), default=0)
        if is_prose:
            cell_width = min(cell_width, NARROWEST_PROSE)
        return cls(
            name=name,
            cells=cells,
            has_figures=any(map(_is_figure, values)),
            is_prose=is_prose,
            least_width=max(heading_width, cell_width),
        )


def _is_figure(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _usual_places(name: str, values: Sequence[object]) -> int:
    """Six places for ratios, and two for amounts. A column whose figures are all below ten is taken for ratios."""
    largest = max((abs(float(value)) for value in values if isinstance(value, float | Decimal)), default=0)
    looks_like_ratios = 0 < largest < 10 and name != "seconds"
    return 6 if name in RATIOS or looks_like_ratios else 2


def _cell_text(value: object, places: int, is_count: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float | Decimal):
        return f"{value:z,.{places}f}"
    if isinstance(value, int) and is_count:
        return f"{value:,}"
    return plain(str(value))


def _width_of(stream: TextIO) -> int:
    return shutil.get_terminal_size().columns if stream.isatty() else UNLIMITED_WIDTH


def print_notices(notices: Iterable[tuple[str, str | None, str]], where_else: str = "") -> None:
    """Prints every notice, or only the first of them if `where_else` says where the rest can be read."""
    texts = by_message(notices)
    if not texts:
        return
    say(f"\n{counted(len(texts), 'notice')}:")
    shown = texts[:MOST_NOTICES] if where_else else texts
    width = _width_of(sys.stderr)
    for text in shown:
        say(textwrap.fill(text, width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))
    if len(texts) > len(shown):
        say(f"... and {len(texts) - len(shown):,} more. {where_else}")


@contextmanager
def progress() -> Iterator[Listener | None]:
    """A bar on a terminal, and nothing elsewhere."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn("line"),  # in ASCII, which any terminal can show
        BarColumn(20),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1)

        def show_step(step: str, done: int, total: int) -> None:
            bar.update(task, description=step, completed=done, total=total, refresh=True)

        yield show_step
