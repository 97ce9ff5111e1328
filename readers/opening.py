"""The opening provisions by line, from another tool."""

import polars as pl

from ..errors import InputError
from ..params import rules
from ..params.opening import OpeningFile
from ..sql.database import Database
from .extract import read_extract
from .layout import Field, Layout, line_of_business, optional
from .source import Source, place

FIGURES = OpeningFile.known_columns[1:]


def read_opening(source: Source[OpeningFile], db: Database) -> tuple[pl.DataFrame, list[str]]:
    """An amount that is empty is nil."""
    fields = [line_of_business(), Field(FIGURES[0], "amount"), *(optional(it, "amount") for it in FIGURES[1:])]
    extract = read_extract(Layout(source, fields), db)
    rows, number = extract.frame(db), pl.col("line_of_business").cast(pl.Int64, strict=False)
    for file, line in rows.filter(~(number.is_in(list(rules.lines())) & number.is_first_distinct()).fill_null(False))[
        "file", "line"
    ].rows():
        raise InputError(
            f"{place(file, line)}: it needs the number of a line of business that no other row has. Correct it."
        )
    unread = [f"{source.files[0].name}: not read: {', '.join(extract.unread)}."] * bool(extract.unread)
    return rows.select(pl.col(FIGURES).cast(pl.Float64).fill_null(0.0), line=number), extract.notices + unread
