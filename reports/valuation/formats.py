"""How the report writes a figure or a name. A negative figure has a true minus sign, and nil is a dash."""

from collections.abc import Callable
from typing import Any

import polars as pl

Formatter = Callable[[Any], str]
NIL = "–"


def text(value: object) -> str:
    return str(value)


def words(name: str) -> str:
    """One of our own names as a reader would write it: `risk_margin` becomes "Risk margin"."""
    return name[:1].upper() + name[1:].replace("_ii", " II").replace("_", " ")


def number(places: int) -> Formatter:
    """The formatter for figures with this many decimal places."""

    def formatted(value: float) -> str:
        rounded = round(value, places)
        if rounded == 0:
            return NIL
        return with_minus_sign(f"{rounded:,.{places}f}")

    return formatted


def percent(value: float) -> str:
    return with_minus_sign(f"{value:.1%}")


def signed_percent(value: float) -> str:
    if round(value, 3) == 0:
        return NIL
    return with_minus_sign(f"{value:+.1%}")


def with_minus_sign(figure: str) -> str:
    return figure.replace("-", "−")


def reworded(frame: pl.DataFrame, column: str, formatter: Formatter) -> pl.DataFrame:
    """The table with each name in one column put through a formatter."""
    return frame.with_columns(pl.Series(column, [formatter(name) for name in frame[column]], dtype=pl.String))
