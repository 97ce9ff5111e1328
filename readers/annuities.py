"""Reads the annuitants and the life tables."""

import numpy as np
import polars as pl

from ..errors import InputError
from ..methods.annuities import from_death_rates
from ..methods.arrays import Vector, floats
from ..params.sources import AnnuitiesFile, MortalityFile
from ..schemas.table import RowRule
from ..sql.database import Database
from .source import Source, refuse_any
from .tabular.extract import Extract, read_extract
from .tabular.layout import Field, Layout, optional, segment_field

RULES = (
    RowRule("yearly_amount", "yearly_amount >= 0", "is negative"),
    RowRule("indexation", "indexation between -0.1 and 0.3", "is not a yearly rate as a decimal"),
    RowRule("end_age", "end_age between 0 and 150", "is not an age"),
)


def read_annuitants(source: Source[AnnuitiesFile], db: Database) -> Extract:
    fields = [
        segment_field(source.keys),
        Field("birth_date", "date"),
        Field("sex", "text"),
        Field("yearly_amount", "amount"),
        optional("indexation", "rate"),
        optional("end_age", "rate"),
        optional("claim_id", "text"),
        optional("currency", "text"),
        optional("accident_date", "date"),
        optional("start_date", "date"),
        optional("set_up_date", "date"),
    ]
    extract = read_extract(Layout(source, fields, RULES, amount="yearly_amount"), db, may_be_empty=True)
    if extract.rows == 0:
        raise InputError(
            f"{source.files[0].name} has a header but no rows. Fill it in. If the last annuity has ended, keep its row "
            "with a yearly_amount of 0, so that the annuities' claims stay out of the triangles."
        )
    return extract


def read_life_table(source: Source[MortalityFile], db: Database) -> tuple[int, Vector]:
    """The table's first age, and the survivors l_x from age 0. Nobody dies before that first age."""
    fields = [optional(name, "rate") for name in MortalityFile.known_columns]
    extract = read_extract(Layout(source, fields), db)
    age_column = _first_present(extract, "age", "x")
    figure_column = _first_present(extract, "lx", "qx")
    if age_column is None or figure_column is None:
        raise InputError(
            f"{source.files[0].name} needs the columns age, and lx or qx. Name yours in {source.key}.columns."
        )

    rows = extract.frame(db).sort(age_column)
    age = pl.col(age_column)
    follows_previous_age = age.diff().fill_null(1) == 1
    is_whole_age = (age % 1 == 0) & (age >= 0)
    _require(rows, follows_previous_age & is_whole_age, "the ages must be whole years that follow one another")

    if figure_column == "qx":
        _require(rows, pl.col("qx").is_between(0, 1), "qx must lie between 0 and 1")
        survivors = from_death_rates(floats(rows["qx"].to_numpy()))
    else:
        does_not_rise = pl.col("lx").diff().fill_null(0) <= 0
        _require(rows, (pl.col("lx") >= 0) & does_not_rise, "lx must not be negative, or rise with age")
        survivors = floats(rows["lx"].to_numpy())

    first_age = int(rows[age_column][0])
    survivors_before_first_age = np.full(first_age, survivors[0])
    return first_age, np.append(survivors_before_first_age, survivors)


def _first_present(extract: Extract, *columns: str) -> str | None:
    return next((column for column in columns if extract.has(column)), None)


def _require(rows: pl.DataFrame, condition: pl.Expr, complaint: str) -> None:
    """Refuses the first row that fails the condition. An empty cell fails."""
    refuse_any(rows.filter(~condition.fill_null(False)), f"{complaint}. Correct the table.")
