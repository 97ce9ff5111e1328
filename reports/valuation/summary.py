"""Tables of amounts, and above all the provisions by line, as the first page and a notebook show them."""

import polars as pl

from ...params import rules
from ..stored import Stored
from .blocks import PrintedColumn, SectionItem, table
from .formats import Formatter, number

PROVISION_HEADINGS = {
    "claims_provision": "Claims provision",
    "premium_provision": "Premium provision",
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "technical_provisions": "Technical provisions",
    "recoverables": "Recoverables",
    "net_technical_provisions": "Net provisions",
}
WHOLE_UNITS_FROM = 10_000


def provisions(version: Stored) -> list[SectionItem]:
    return amounts_table(
        version,
        f"Provisions by line of business, in {version.currency()}",
        version.frame("technical_provisions"),
        labels={"line": "Line"},
        amounts=PROVISION_HEADINGS,
    )


def money_format(version: Stored) -> Formatter:
    """All the amounts of a report are in whole units, unless the provisions are small enough to need two places."""
    size = version.frame("technical_provisions")["technical_provisions"].abs().sum()
    return number(0 if size >= WHOLE_UNITS_FROM else 2)


def amounts_table(
    version: Stored,
    title: str,
    frame: pl.DataFrame,
    *,
    labels: dict[str, str],
    amounts: dict[str, str],
    with_total: bool = True,
    note: str = "",
) -> list[SectionItem]:
    """A table of labels, and then of amounts. Both map a column's name to its heading."""
    money = money_format(version)
    label_columns = {name: PrintedColumn(heading) for name, heading in labels.items()}
    amount_columns = {name: PrintedColumn(heading, money) for name, heading in amounts.items()}
    if "line" in labels:
        frame = _with_line_names(frame)
    return table(title, frame, label_columns | amount_columns, totalled=amounts if with_total else (), note=note)


def _with_line_names(frame: pl.DataFrame) -> pl.DataFrame:
    names = {line: f"{line} {definition.name}" for line, definition in rules.lines().items()}
    return frame.with_columns(pl.col("line").replace_strict(names, return_dtype=pl.String))
