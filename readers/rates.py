"""A user's own curve: a row per maturity."""

import polars as pl

from ..errors import InputError, report, some
from ..params.curve import CurveFile
from ..sql.database import Database
from .source import Source, place
from .tabular.extract import read_extract
from .tabular.layout import Field, Layout, optional

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.75


def read_rates(source: Source[CurveFile], currency: str, db: Database) -> tuple[pl.DataFrame, list[str]]:
    """`currency`, `maturity`, `rate` and, if the file has it, `rate_with_va`; and the notices."""
    fields = [Field("maturity", "rate"), Field("rate", "rate"), Field("rate_with_va", "rate", required=False)]
    extract = read_extract(Layout(source, [*fields, optional("currency", "text")]), db)
    rows = (
        extract.frame(db)
        .with_columns(pl.col("currency").str.to_uppercase().fill_null(currency))
        .sort("maturity", "line")
    )
    every_year = source.keys.instruments is None
    columns = [ours.name for ours in fields[1:] if extract.has(ours.name)]
    maturity = pl.col("maturity")
    checks = [
        (
            "maturity",
            ((maturity != maturity.round()) | (maturity < 1)) & every_year,
            "is not a whole number of years from 1",
        ),
        ("maturity", ~maturity.is_between(0.01, 150) & (not every_year), "is not a number of years"),
        ("maturity", ~pl.struct("currency", "maturity").is_first_distinct(), "is given twice"),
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
    for its in rows.partition_by("currency") if every_year else ():
        if missing := sorted(set(range(1, its.height + 1)) - set(its["maturity"])):
            raise InputError(
                f"{source.files[0].name} has no rate for maturity {some([str(year) for year in missing])}. "
                "Give every whole year up to the last, or set curve.instruments for market rates."
            )
    return rows.select("currency", "maturity", *columns), extract.notices
