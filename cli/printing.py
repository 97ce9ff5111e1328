"""Results go to standard output. Progress, notices and errors go to standard error."""

import csv
import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from ..errors import by_message, counted
from ..flows.request import Listener
from .options import Format

MOST_NOTICES = 30
RATIOS = {"factor", "estimate", "tail", "share", "rate", "basic_rate"}
PROSE = {"message", "reason", "changes", "name", "note", "basis", "result"}
COUNTS = {"rows"}


def plain(text: str) -> str:
    """A user's text, with nothing in it that could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def say(text: str = "") -> None:
    print(plain(text), file=sys.stderr)


def tell(text: str = "") -> None:
    print(plain(text), flush=True)


def print_rows(columns: Sequence[str], rows: Sequence[Sequence[Any]], form: Format = Format.table) -> None:
    if form is Format.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    elif form is Format.json:
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=1, default=_json))
    else:
        print_table(columns, rows)


def _json(value: object) -> object:
    return float(value) if isinstance(value, Decimal) else str(value)


def print_table(
    columns: Sequence[str], rows: Sequence[Sequence[Any]], total: Sequence[Any] | None = None, places: int | None = None
) -> None:
    """A figure is never cut short: the table is wider than the terminal if it has to be."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_footer=bool(total))
    texts, narrowest = [], 0
    for index, name in enumerate(columns):
        values = [row[index] for row in [*rows, *([total] if total else [])]]
        cells = _cells(name, values, places)
        widest = max(map(cell_len, cells), default=0)
        width = max(*map(cell_len, name.split("\n")), min(widest, 24) if name.lower() in PROSE else widest)
        is_figure = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
        table.add_column(
            Text(plain(name)),
            footer=Text(cells[-1] if total else ""),
            justify="right" if is_figure else "left",
            no_wrap=name.lower() not in PROSE,
            overflow="fold",
            min_width=width,
        )
        texts.append(cells[: len(rows)])
        narrowest += width + 2
    for cells_of_row in zip(*texts, strict=True):
        table.add_row(*map(Text, cells_of_row))
    available = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    Console(width=max(available, narrowest), highlight=False).print(table, crop=False)


def _cells(name: str, values: Sequence[Any], places: int | None) -> list[str]:
    if places is None:
        largest = max((abs(float(value)) for value in values if isinstance(value, float | Decimal)), default=0)
        places = 6 if name in RATIOS or (name != "seconds" and 0 < largest < 10) else 2
    return [_cell(value, places, name in COUNTS) for value in values]


def _cell(value: Any, places: int, is_count: bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float | Decimal):
        return f"{value:z,.{places}f}"
    return "" if value is None else f"{value:,}" if is_count and isinstance(value, int) else plain(str(value))


def print_notices(notices: Iterable[tuple[str, str | None, str]], where_else: str = "") -> None:
    if not (texts := by_message(notices)):
        return
    say(f"\n{counted(len(texts), 'notice')}:")
    width = shutil.get_terminal_size().columns if sys.stderr.isatty() else 10_000
    most = MOST_NOTICES if where_else else len(texts)
    for text in texts[:most]:
        say(textwrap.fill(text, width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))
    if len(texts) > most:
        say(f"... and {len(texts) - most:,} more. {where_else}")


@contextmanager
def progress() -> Iterator[Listener | None]:
    """A bar on a terminal, and nothing elsewhere."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        BarColumn(20),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda step, done, total: bar.update(task, description=step, completed=done, total=total, refresh=True)
