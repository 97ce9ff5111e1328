"""What a section is made of, and how figures are written."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

Writer = Callable[[Any], str]


@dataclass(frozen=True)
class Cell:
    text: str
    kind: str = ""  # a class of the style sheet
    title: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    has_total: bool = False
    note: str = ""
    form: str = "table"


@dataclass(frozen=True)
class Charts:
    """Side by side."""

    titled: Sequence[tuple[str, str]]  # each with its SVG
    beside: str = ""
    form: str = "charts"


@dataclass(frozen=True)
class Words:
    title: str
    lines: Sequence[str]
    form: str = "list"  # or "text"


Block = Table | Charts | Words


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
    new_page: bool = False


def text(value: Any) -> str:
    return str(value)


def words(value: str) -> str:
    """One of our own names."""
    return value[:1].upper() + value[1:].replace("_ii", " II").replace("_", " ")


def number(places: int) -> Writer:
    return lambda value: f"{round(value, places) + 0:,.{places}f}".replace("-", "−") if round(value, places) else "–"


def percent(value: float) -> str:
    return f"{value:.1%}".replace("-", "−")


def signed_percent(value: float) -> str:
    return f"{value:+.1%}".replace("-", "−") if round(value, 3) else "–"


def table(
    title: str,
    frame: pl.DataFrame,
    columns: Mapping[str, tuple[str, Writer]],
    total: Iterable[str] = (),
    note: str = "",
) -> list[Block]:
    """Nothing if there are no rows. A column that is null throughout is left out."""
    if frame.is_empty():
        return []
    shown = {name: it for name, it in columns.items() if frame[name].null_count() < frame.height}
    rows, summed = frame.select(list(shown)).to_dicts(), [name for name in total if name in shown] * (frame.height > 1)
    kinds = {name: "" if write in (text, words) else "figure" for name, (_, write) in shown.items()}
    cells = [
        [Cell("" if it[name] is None else write(it[name]), kinds[name]) for name, (_, write) in shown.items()]
        for it in rows
    ]
    if summed:
        sums = [
            Cell(write(frame[name].sum()) if name in summed else "", kinds[name]) for name, (_, write) in shown.items()
        ]
        cells.append([Cell("Total"), *sums[1:]])
    return [
        Table(title, [Cell(heading, kinds[name]) for name, (heading, _) in shown.items()], cells, bool(summed), note)
    ]
