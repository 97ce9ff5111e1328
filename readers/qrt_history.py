"""Reads cells of the reported claims triangles from before the store or the extracts begin."""

import polars as pl

from ..errors import InputError, report
from ..params.sources import QrtHistoryFile
from ..params.taxonomy import LINE_MEMBERS
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.labels import whole_number, year_number
from .tabular.layout import Field, Layout, line_of_business, optional

KEYS = ("line", "origin", "year", "basis", "currency")
MEASURES = tuple(name for name in QrtHistoryFile.known_columns if name not in KEYS)
PRIOR = 0  # as an origin: all origins that are older than those named anywhere
FIRST_YEAR = 1920
LAST_YEAR = 2150


def read_history(source: Source[QrtHistoryFile], db: Database) -> tuple[pl.DataFrame, list[Notice]]:
    """A table with a row per `line` of business, `origin` and `year`, and the notices.

    `file` and `place` say where each row stands in the user's files.
    """
    fields = [
        line_of_business(),
        Field("origin", "text"),
        Field("year", "label"),
        *(optional(measure, "amount") for measure in MEASURES),
        Field("basis", "text", required=False, filled=False, choices=("accident", "underwriting")),
        optional("currency", "text"),
    ]
    extract = read_extract(Layout(source, fields), db)
    rows = extract.frame(db)

    line_number = whole_number(pl.col("line_of_business"))
    year = year_number(pl.col("year"))
    is_prior = pl.col("origin").str.to_lowercase() == "prior"
    origin = pl.when(is_prior).then(PRIOR).otherwise(year_number(pl.col("origin")))

    is_reported_line = line_number.is_in(list(LINE_MEMBERS))
    is_year = year.is_between(FIRST_YEAR, LAST_YEAR)
    is_origin = origin.is_between(FIRST_YEAR, year) | (origin == PRIOR)
    is_first_of_its_cell = pl.struct("basis", "currency", line_number, origin, year).is_first_distinct()
    not_a_line = "is not a sheet's line: 1 to 12, each with its proportional reinsurance, or 25 to 28"
    problems = [
        *_problems(extract, rows, "line_of_business", is_reported_line, not_a_line),
        *_problems(extract, rows, "year", is_year, "is not a financial year"),
        *_problems(extract, rows, "origin", is_origin, "is neither Prior nor a year up to that of its row"),
        *_problems(extract, rows, "origin", is_first_of_its_cell, "is given twice for this line and year"),
    ]
    if problems:
        raise InputError(report(problems, "Correct the history."))

    history = rows.select(
        pl.col(MEASURES).cast(pl.Float64),
        "basis",
        pl.col("currency").str.to_uppercase(),
        "file",
        place="line",
        line=line_number,
        origin=origin,
        year=year,
    )
    return history, extract.notices


def _problems(extract: Extract, rows: pl.DataFrame, column: str, condition: pl.Expr, complaint: str) -> list[str]:
    """A sentence for each row that fails the condition."""
    failing = rows.filter(~condition.fill_null(False))
    return [
        f"{place(file, line, extract.fields[column].title)}: {shown(value)} {complaint}."
        for file, line, value in failing.select("file", "line", column).rows()
    ]
