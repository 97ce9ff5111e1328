"""Results go to standard output. Progress, notices and errors go to standard error."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from ..flows.request import Listener

UNLIMITED_WIDTH = 10_000


def plain(text: str) -> str:
    """A user's text, with nothing in it that could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def say(text: str = "") -> None:
    """Prints a remark, to standard error."""
    print(plain(text), file=sys.stderr)


def tell(text: str = "") -> None:
    """Prints a result, to standard output."""
    print(plain(text), flush=True)


def _width_of(stream: TextIO) -> int:
    """A terminal's columns. A file or a pipe takes lines of any length."""
    return shutil.get_terminal_size().columns if stream.isatty() else UNLIMITED_WIDTH


def width_for_tables() -> int:
    """The variable COLUMNS also limits the tables that go to a pipe, as for a pager."""
    asked = os.environ.get("COLUMNS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return _width_of(sys.stdout)


def wrapped(text: str, stream: TextIO, first_indent: str = "", indent: str = "") -> str:
    """One line of text, in as many lines as it needs to fit the stream."""
    return textwrap.fill(
        text, _width_of(stream), initial_indent=first_indent, subsequent_indent=indent, break_on_hyphens=False
    )


def list_entry(text: str, stream: TextIO) -> str:
    """The text after a dash. Any further lines of the text stay lines of their own."""
    first_line, *further_lines = text.split("\n")
    lines = [wrapped(first_line, stream, first_indent="- ", indent="  ")]
    lines += [wrapped(line, stream, indent="  ") for line in further_lines]
    return "\n".join(lines)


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
