"""A user's own curve: a row per maturity."""

import polars as pl

from ..errors import InputError, report, some
from ..params.sources import CurveFile
from ..sql.database import Database
from .extract import read_extract
from .layout import Field, Layout
from .source import Source, place

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.75


def read_rates(source: Source[CurveFile], db: Database) -> tuple[pl.DataFrame, list[str]]:
    """`maturity` 1, 2, 3 ..., its `rate` and, if the file has it, `rate_with_va`; and the notices."""
    fields = [Field("maturity", "rate"), Field("rate", "rate"), Field("rate_with_va", "rate", required=False)]
    extract = read_extract(Layout(source, fields), db)
    rows = extract.frame(db).sort("maturity", "line")
    columns = [ours.name for ours in fields[1:] if extract.has(ours.name)]
    maturity = pl.col("maturity")
    checks = [
        (
            "maturity",
            (maturity != maturity.round()) | (maturity < 1),
            "is not a whole number of years from 1",
        ),
        ("maturity", ~maturity.is_first_distinct(), "is given twice"),
        *(
            (column, ~pl.col(column).is_between(LOWEST_RATE, HIGHEST_RATE), "is not a rate as a decimal")
            for column in columns
        ),
    ]
    problems = [
        f"{place(file, line, extract.fields[column].title)}: {value:g} {complaint}."
        for column, fails, complaint in checks
        for file, line, value in rows.filter(fails).select("file", "line", column).iter_rows()
    ]
    if problems:
        raise InputError(report(problems, "Give each whole year one row, and write 2.5% as 0.025."))
    if missing := sorted(set(range(1, rows.height + 1)) - set(rows["maturity"])):
        raise InputError(
            f"{source.files[0].name} has no rate for maturity {some([str(year) for year in missing])}. "
            "Give every whole year up to the last."
        )
    return rows.select("maturity", *columns), extract.notices
