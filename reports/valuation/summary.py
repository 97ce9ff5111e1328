"""The provisions by line, as the first page and a notebook show them."""

import polars as pl

from ...params import rules
from ..stored import Stored
from .blocks import Block, Writer, number, table, text

COLUMNS = {
    "claims_provision": "Claims provision",
    "premium_provision": "Premium provision",
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "technical_provisions": "Technical provisions",
    "recoverables": "Recoverables",
    "net_technical_provisions": "Net provisions",
}


def money(version: Stored) -> Writer:
    return number(0 if version.frame("technical_provisions")["technical_provisions"].abs().sum() >= 10_000 else 2)


def with_line_names(frame: pl.DataFrame) -> pl.DataFrame:
    names = {line: f"{line} {it.name}" for line, it in rules.lines().items()}
    return frame.with_columns(pl.col("line").replace_strict(names, return_dtype=pl.String))


def amounts(
    version: Stored,
    title: str,
    frame: pl.DataFrame,
    labels: dict[str, str],
    figures: dict[str, str],
    total: bool = True,
    note: str = "",
) -> list[Block]:
    """A table of labels, and then of amounts."""
    columns = {name: (it, text) for name, it in labels.items()} | {
        name: (it, money(version)) for name, it in figures.items()
    }
    return table(title, with_line_names(frame) if "line" in labels else frame, columns, figures if total else (), note)


def provisions(version: Stored) -> list[Block]:
    return amounts(
        version,
        f"Provisions by line of business, in {version.currency()}",
        version.frame("technical_provisions"),
        {"line": "Line"},
        COLUMNS,
    )
