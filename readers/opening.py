"""The opening provisions by line, from another tool."""

import polars as pl

from ..params import rules
from ..params.opening import OpeningFile
from ..sql.database import Database
from .source import Source, refuse_any
from .tabular.extract import read_extract
from .tabular.layout import Field, Layout, line_of_business, optional

FIGURES = OpeningFile.known_columns[1:]


def read_opening(source: Source[OpeningFile], db: Database) -> tuple[pl.DataFrame, list[str]]:
    """An amount that is empty is nil."""
    fields = [line_of_business(), Field(FIGURES[0], "amount"), *(optional(it, "amount") for it in FIGURES[1:])]
    extract = read_extract(Layout(source, fields), db)
    rows, number = extract.frame(db), pl.col("line_of_business").cast(pl.Int64, strict=False)
    is_sound = number.is_in(list(rules.lines())) & number.is_first_distinct()
    complaint = "it needs the number of a line of business that no other row has. Correct it."
    refuse_any(rows.filter(~is_sound.fill_null(False)), complaint)
    return rows.select(pl.col(FIGURES).cast(pl.Float64).fill_null(0.0), line=number), extract.notices_with_unread()
