"""A version as a folder of CSV files."""

from pathlib import Path

import polars as pl

from ..schemas.catalogue import models
from .filing import cover, datapoints, result_tables
from .stored import Stored


def write_folder(version: Stored, folder: Path) -> None:
    heading = pl.DataFrame(list(cover(version).items()), ["item", "value"], orient="row")
    tables = {"cover": heading, "qrt_datapoints": datapoints(version), "qrt_checks": version.frame("qrt_checks")}
    for name, table in (tables | dict(result_tables(version))).items():
        table.with_columns(_as_text(pl.col(pl.String))).write_csv(folder / f"{name}.csv")


def remove_earlier_export(folder: Path) -> None:
    """Another version's table must not stay on under this one's cover."""
    for model in (it for it in models() if it.traits().public and not it.traits().row_rules):
        (folder / f"{model.traits().name}.csv").unlink(missing_ok=True)


def _as_text(column: pl.Expr) -> pl.Expr:
    """An apostrophe keeps a spreadsheet from taking text for a formula. A plain number needs none."""
    return column.str.replace(r"^([=+@\t\r]|-$|-\D|-\d+\D)", "'$1")
