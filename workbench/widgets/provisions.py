"""The provisions by line of business, beside those of earlier versions."""

from collections.abc import Mapping

from ...params.rules import lines
from ...reports.stored import Stored
from . import figures
from .grid import Cell, Column, Grid, Row, label_column

FIGURES = {
    "claims_provision": "Claims provision",
    "premium_provision": "Premium provision",
    "risk_margin": "Risk margin",
    "recoverables": "Recoverables",
    "technical_provisions": "Technical provisions",
}
TOTAL = "total"


def line_label(line: int | None) -> Cell:
    return Cell("Total" if line is None else f"{line} {lines()[line].name}")


def show_provisions(grid: Grid, now: Stored, earlier: Mapping[str, Stored]) -> None:
    """`earlier` has the versions to compare with, by their headings. A line that a version lacks is zero there."""
    columns = [label_column("line", "Line of business", 14)]
    columns += [Column(name, heading, least_characters=11) for name, heading in FIGURES.items()]
    for place, heading in enumerate(earlier):
        columns.append(Column(f"earlier{place}", heading, least_characters=16))
        columns.append(Column(f"change{place}", "Change", least_characters=11))

    versions = [now, *earlier.values()]
    every_line = sorted({line for version in versions for line in version.frame("technical_provisions")["line"]})
    money = figures.money([provision(now, "technical_provisions")])
    rows = []
    for line in [*every_line, None]:
        cells = {name: Cell(money(provision(now, name, line))) for name in FIGURES}
        total = provision(now, "technical_provisions", line)
        cells["technical_provisions"] = Cell(money(total), "strong")
        for place, version in enumerate(earlier.values()):
            before = provision(version, "technical_provisions", line)
            cells[f"earlier{place}"] = Cell(money(before))
            cells[f"change{place}"] = Cell(figures.change(total, before, money))
        rows.append(Row(str(line or TOTAL), {"line": line_label(line), **cells}, "" if line else TOTAL))
    grid.show(columns, rows)


def provision(version: Stored, figure: str, line: int | None = None) -> float:
    """Of one line, or of all."""
    if line is None:
        return version.total("technical_provisions", figure)
    return version.total("technical_provisions", figure, line=line)
