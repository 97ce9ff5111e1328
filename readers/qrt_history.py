"""Cells of the claims triangles from before the store or the extracts begin."""

import polars as pl

from ..errors import InputError, report
from ..params.sources import QrtHistoryFile
from ..params.taxonomy import LINE_MEMBERS
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import read_extract
from .tabular.layout import Field, Layout, line_of_business, optional

MEASURES = QrtHistoryFile.known_columns[3:-2]
PRIOR = 0  # as an origin: all that are older than those named anywhere


def read_history(source: Source[QrtHistoryFile], db: Database) -> tuple[pl.DataFrame, list[str]]:
    """A row per `line`, `origin` and `year`; and the notices."""
    fields = [
        line_of_business(),
        Field("origin", "text"),
        Field("year", "text"),
        *(optional(it, "amount") for it in MEASURES),
        Field("basis", "text", False, False, choices=("accident", "underwriting")),
        optional("currency", "text"),
    ]
    extract = read_extract(Layout(source, fields), db)
    rows = extract.frame(db)
    whole = {name: pl.col(name).cast(pl.Int64, strict=False) for name in ("line_of_business", "origin", "year")}
    whole["origin"] = pl.when(pl.col("origin").str.to_lowercase() == "prior").then(PRIOR).otherwise(whole["origin"])
    checks = (
        (
            "line_of_business",
            whole["line_of_business"].is_in(list(LINE_MEMBERS)),
            "is not a sheet's line: 1 to 12, each with its proportional reinsurance, or 25 to 28",
        ),
        ("year", whole["year"].is_between(1920, 2150), "is not a financial year"),
        (
            "origin",
            whole["origin"].is_between(1920, whole["year"]) | (whole["origin"] == PRIOR),
            "is neither Prior nor a year up to that of its row",
        ),
        (
            "origin",
            pl.struct("basis", "currency", *whole.values()).is_first_distinct(),
            "is given twice for this line and year",
        ),
    )
    problems = [
        f"{place(file, line, extract.fields[column].title)}: {shown(value)} {complaint}."
        for column, holds, complaint in checks
        for file, line, value in rows.filter(~holds.fill_null(False)).select("file", "line", column).rows()
    ]
    if problems:
        raise InputError(report(problems, "Correct the history."))
    table = rows.select(
        pl.col(MEASURES).cast(pl.Float64), "basis", pl.col("currency").str.to_uppercase(), "file", place="line", **whole
    )
    return table.rename({"line_of_business": "line"}), extract.notices
