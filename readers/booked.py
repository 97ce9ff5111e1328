"""The accounts' provisions, by segment or by line."""

import polars as pl

from ..errors import InputError
from ..params.sources import BookedFile
from ..sql.database import Database
from .extract import read_extract
from .layout import Layout, line_of_business, optional
from .source import Source, place

FIGURES = BookedFile.known_columns[2:]


def read_booked(source: Source[BookedFile], db: Database) -> tuple[pl.DataFrame, list[str]]:
    """Each row has a `segment` or a `line_of_business`. An empty amount is nil."""
    fields = [
        optional("segment", "text"),
        line_of_business(required=False),
        *(optional(it, "amount") for it in FIGURES),
    ]
    extract = read_extract(Layout(source, fields), db)
    if not any(map(extract.has, FIGURES)):
        raise InputError(
            f"{source.files[0].name} has none of the columns {', '.join(FIGURES)}. Name yours in {source.key}.columns."
        )
    rows = extract.frame(db).with_columns(pl.col(FIGURES).cast(pl.Float64).fill_null(0.0))
    for file, line in rows.filter(pl.col("segment").is_null() & pl.col("line_of_business").is_null())[
        "file", "line"
    ].rows():
        raise InputError(f"{place(file, line)}: the row has neither a segment nor a line. Give it one.")
    unread = [f"{source.files[0].name}: not read: {', '.join(extract.unread)}."] * bool(extract.unread)
    return rows, extract.notices + unread
