"""The accounts' provisions, by segment or by line."""

import polars as pl

from ..errors import InputError
from ..params.sources import BookedFile
from ..sql.database import Database
from .source import Source, refuse_any
from .tabular.extract import read_extract
from .tabular.layout import Layout, line_of_business, optional

FIGURES = BookedFile.known_columns[2:]


def read_booked(source: Source[BookedFile], db: Database) -> tuple[pl.DataFrame, list[str], list[str]]:
    """The rows, the columns that they lack, and remarks. Each row has a `segment` or a `line_of_business`.
    An empty amount is nil."""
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
    named = pl.coalesce(pl.col("segment").str.to_lowercase(), "line_of_business")
    faults = {
        "it has neither a segment nor a line. Give it one": named.is_null(),
        "an earlier row has the same segment or line. Give each one row": ~named.is_first_distinct(),
        **{
            f"{it} is negative. Write assets and liabilities alike as positive amounts": pl.col(it) < 0
            for it in FIGURES
            if it != "ibnr"
        },
        "reinsurers_share_of_premium is a part of reinsurers_share. Add it to that": (
            pl.col("reinsurers_share_of_premium") > pl.col("reinsurers_share")
        ),
    }
    for complaint, fault in faults.items():
        refuse_any(rows.filter(fault), f"{complaint}.")
    return rows, [it for it in FIGURES if not extract.has(it)], extract.notices_with_unread()
