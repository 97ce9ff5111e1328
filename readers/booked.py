"""Reads the provisions in the accounts, by segment or by line."""

import polars as pl

from ..params.sources import BookedFile
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, refuse_any
from .tabular.extract import read_extract
from .tabular.labels import whole_number
from .tabular.layout import Layout, line_of_business, optional
from .tabular.named_totals import without_totals

FIGURES = tuple(name for name in BookedFile.known_columns if name not in ("segment", "line"))
NAMES = ("segment", "line_of_business")
NOTE = r"^[#*]|^\w+: "


def read_booked(source: Source[BookedFile], db: Database) -> tuple[pl.DataFrame, list[str], list[Notice]]:
    """The rows, the figures that the file has no column for, and the notices.

    Each row has a `segment` or a `line_of_business`. An empty amount is nil.
    """
    fields = [
        optional("segment", "text"),
        line_of_business(required=False),
        *(optional(figure, "amount") for figure in FIGURES),
    ]
    extract = read_extract(Layout(source, fields, one_of=[("segment", "line"), FIGURES]), db)
    rows = _without_notes(extract.frame(db))
    rows = rows.with_columns(
        pl.col(FIGURES).cast(pl.Float64).fill_null(0.0),
        # A line that is written as 4.0 is line 4. Any other text stays, for the refusal to show.
        line_of_business=pl.coalesce(whole_number(pl.col("line_of_business")).cast(pl.String), "line_of_business"),
    )
    rows, total_notices = without_totals(rows, NAMES, FIGURES, db)
    _refuse_bad_rows(rows)
    absent_figures = [figure for figure in FIGURES if not extract.has(figure)]
    return rows, absent_figures, extract.notices_with_unread() + total_notices


def _without_notes(rows: pl.DataFrame) -> pl.DataFrame:
    """Leaves out the rows without a figure that are empty, or hold a note such as `Source: general ledger`."""
    has_figure = pl.any_horizontal(pl.col(FIGURES).is_not_null())
    name = pl.coalesce(NAMES)
    return rows.filter(has_figure | (name.is_not_null() & ~name.str.contains(NOTE)))


def _refuse_bad_rows(rows: pl.DataFrame) -> None:
    segment_or_line = pl.coalesce(pl.col("segment").str.to_lowercase(), "line_of_business")
    refuse_any(rows.filter(segment_or_line.is_null()), "it has neither a segment nor a line. Give it one.")
    refuse_any(
        rows.filter(~segment_or_line.is_first_distinct()),
        "an earlier row has the same segment or line. Give each one row.",
    )
    for figure in FIGURES:
        if figure != "ibnr":  # IBNR is negative where the case reserves are expected to be too high
            refuse_any(
                rows.filter(pl.col(figure) < 0),
                f"{figure} is negative. Write assets and liabilities alike as positive amounts.",
            )
    refuse_any(
        rows.filter(pl.col("reinsurers_share_of_premium") > pl.col("reinsurers_share")),
        "reinsurers_share_of_premium is a part of reinsurers_share, and can't be larger. Include it in "
        "reinsurers_share.",
    )
