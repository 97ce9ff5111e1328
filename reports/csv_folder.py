"""A version as a folder of CSV files."""

from pathlib import Path

import polars as pl

from ..schemas.catalogue import models
from .datapoints import datapoints
from .filing import cover, result_tables
from .stored import Stored

# How a text starts if a spreadsheet could take it for a formula. A plain negative number doesn't match.
START_OF_FORMULA = r"^([=+@\t\r]|-$|-\D|-\d+\D)"


def write_folder(version: Stored, folder: Path) -> None:
    tables = {
        "cover": pl.DataFrame(list(cover(version).items()), ["item", "value"], orient="row"),
        "qrt_datapoints": datapoints(version),
        "qrt_checks": version.frame("qrt_checks"),
        **dict(result_tables(version)),
    }
    # An apostrophe keeps a spreadsheet from taking text for a formula.
    guarded_texts = pl.col(pl.String).str.replace(START_OF_FORMULA, "'$1")
    for name, table in tables.items():
        table.with_columns(guarded_texts).write_csv(folder / f"{name}.csv")


def remove_earlier_export(folder: Path) -> None:
    """Removes each table that an export may have written, so that none stays on under another version's cover."""
    for model in models():
        traits = model.traits()
        if traits.public and not traits.row_rules:
            (folder / f"{traits.name}.csv").unlink(missing_ok=True)
