"""Reads the opening provisions by line of business, as another tool valued them."""

from dataclasses import replace

import polars as pl

from ..params import rules
from ..params.opening import OpeningFile
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, refuse_any
from .tabular.extract import read_extract
from .tabular.labels import whole_number
from .tabular.layout import Field, Layout, line_of_business, optional
from .tabular.named_totals import without_totals

FIGURES = tuple(name for name in OpeningFile.known_columns if name != "line")
REQUIRED_FIGURE = "claims_provision"


def read_opening(source: Source[OpeningFile], db: Database) -> tuple[pl.DataFrame, list[Notice]]:
    """The figures with a row per `line`, and the notices. An empty amount is nil."""
    fields = [
        replace(line_of_business(), filled=False),  # a total may have no name
        Field(REQUIRED_FIGURE, "amount"),
        *(optional(figure, "amount") for figure in FIGURES if figure != REQUIRED_FIGURE),
    ]
    extract = read_extract(Layout(source, fields), db)
    rows = extract.frame(db).with_columns(pl.col(FIGURES).cast(pl.Float64).fill_null(0.0))
    rows, total_notices = without_totals(rows, ["line_of_business"], FIGURES, db)

    line_number = whole_number(pl.col("line_of_business"))
    is_sound = line_number.is_in(list(rules.lines())) & line_number.is_first_distinct()
    refuse_any(
        rows.filter(~is_sound.fill_null(False)),
        "it needs the number of a line of business that no other row has. Correct it.",
    )
    return rows.select(*FIGURES, line=line_number), extract.notices_with_unread() + total_notices
