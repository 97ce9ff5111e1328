"""A version as a folder of CSV files."""

import polars as pl

from .datapoints import datapoints
from .filing import cover, result_tables
from .stored import Stored

# How a text starts if a spreadsheet could take it for a formula. A plain negative number doesn't match.
START_OF_FORMULA = r"^([=+@\t\r]|-$|-\D|-\d+\D)"


def csv_files(version: Stored) -> dict[str, bytes]:
    """The content of each file, by the file's name."""
    tables = {
        "cover": pl.DataFrame(list(cover(version).items()), ["item", "value"], orient="row"),
        "qrt_datapoints": datapoints(version),
        "qrt_checks": version.frame("qrt_checks"),
        **dict(result_tables(version)),
    }
    # An apostrophe keeps a spreadsheet from taking text for a formula.
    guarded_texts = pl.col(pl.String).str.replace(START_OF_FORMULA, "'$1")
    return {f"{name}.csv": table.with_columns(guarded_texts).write_csv().encode() for name, table in tables.items()}
