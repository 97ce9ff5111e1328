"""Reads a user's own curve, which has a row per maturity."""

import polars as pl

from ..errors import InputError, report, some
from ..params.curve import CurveFile
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.labels import years_of_tenor
from .tabular.layout import Field, Layout, optional

# A rate outside these bounds is most likely a percentage that lacks its sign.
LOWEST_RATE = -0.1
HIGHEST_RATE = 0.75


def read_rates(source: Source[CurveFile], currency: str, db: Database) -> tuple[pl.DataFrame, list[Notice]]:
    """A table of `currency`, `maturity`, `rate` and, if the file has it, `rate_with_va`; and the notices.

    A row that names no currency is in the given currency. Spot rates are needed for every whole year, but the rates
    of market instruments may be for any maturities.
    """
    fields = [
        Field("maturity", "label"),
        Field("rate", "rate"),
        Field("rate_with_va", "rate", required=False),
        optional("currency", "text"),
    ]
    extract = read_extract(Layout(source, fields), db)
    rows = extract.frame(db).with_columns(pl.col("currency").str.to_uppercase().fill_null(currency))
    rows = _with_maturities_in_years(extract, rows).sort("maturity", "line")
    rate_columns = [column for column in ("rate", "rate_with_va") if extract.has(column)]

    needs_every_year = source.keys.instruments is None
    _refuse_bad_rows(extract, rows, rate_columns, needs_every_year)
    if needs_every_year:
        _refuse_missing_years(rows, source.files[0].name)
    return rows.select("currency", "maturity", *rate_columns), extract.notices


def _with_maturities_in_years(extract: Extract, rows: pl.DataFrame) -> pl.DataFrame:
    years = years_of_tenor(pl.col("maturity"))
    problems = [
        f"{place(file, line, extract.fields['maturity'].title)}: {shown(text)} is not a maturity."
        for file, line, text in rows.filter(years.is_null()).select("file", "line", "maturity").iter_rows()
    ]
    if problems:
        raise InputError(report(problems, "Write a number of years, or a tenor such as 10Y or 6M."))
    return rows.with_columns(maturity=years)


def _refuse_bad_rows(extract: Extract, rows: pl.DataFrame, rate_columns: list[str], needs_every_year: bool) -> None:
    problems = []

    def complain(column: str, is_bad: pl.Expr, complaint: str) -> None:
        for file, line, value in rows.filter(is_bad).select("file", "line", column).iter_rows():
            problems.append(f"{place(file, line, extract.fields[column].title)}: {value:g} {complaint}.")

    maturity = pl.col("maturity")
    if needs_every_year:
        complain("maturity", (maturity != maturity.round()) | (maturity < 1), "is not a whole number of years from 1")
    else:
        complain("maturity", ~maturity.is_between(0.01, 150), "is not a number of years")
    complain("maturity", ~pl.struct("currency", "maturity").is_first_distinct(), "is given twice")
    for column in rate_columns:
        complain(column, ~pl.col(column).is_between(LOWEST_RATE, HIGHEST_RATE), "is not a rate as a decimal")
    if problems:
        raise InputError(report(problems, "Give each whole year one row, and write 2.5% as 0.025."))


def _refuse_missing_years(rows: pl.DataFrame, file_name: str) -> None:
    for curve in rows.partition_by("currency"):
        missing_years = sorted(set(range(1, curve.height + 1)) - set(curve["maturity"]))
        if missing_years:
            raise InputError(
                f"{file_name} has no rate for maturity {some([str(year) for year in missing_years])}. "
                "Give every whole year up to the last, or set curve.instruments for market rates."
            )
