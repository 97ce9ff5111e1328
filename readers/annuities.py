"""Reads the annuitants and the life tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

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
from .tabular.grid import Grid
from .tabular.labels import plain_number
from .tabular.layout import Field, Layout, optional, segment_field

RULES = (
    RowRule("yearly_amount", "yearly_amount >= 0", "is negative"),
    RowRule("indexation", "indexation between -0.1 and 0.3", "is not a yearly rate as a decimal"),
    RowRule("end_age", "end_age between 0 and 150", "is not an age"),
)
# A life table's columns. Where it has both of a pair, the first is used.
AGE_COLUMNS = ("age", "x")
FIGURE_COLUMNS = ("lx", "qx")
# What marks the last age as open-ended: 110+, >=110 or "110 and over".
AND_OLDER = r"(?i)^(>=|≥) ?| ?\+$| (years )?(and|or) (over|older|above|more)$"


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
    extract = read_extract(_LifeTableLayout(source), db)
    age_column = _first_present(extract.fields, AGE_COLUMNS)
    figure_column = _first_present(extract.fields, FIGURE_COLUMNS)

    rows = extract.frame(db).with_columns(
        age=plain_number(pl.col(age_column).str.replace(AND_OLDER, "")),
        is_open_ended=pl.col(age_column).str.contains(AND_OLDER),
    )
    rows = rows.sort("age")
    age = pl.col("age")
    _require(rows, (age % 1 == 0) & (age >= 0), "the age must be one whole year, such as 65, or 110+ for the last")
    _require(rows, age.diff().fill_null(1) == 1, "the ages must be whole years that follow one another")
    _require(rows, ~pl.col("is_open_ended") | (age == age.max()), "only the last age can stand for all that are older")

    if figure_column == "qx":
        _require(rows, pl.col("qx").is_between(0, 1), "qx must lie between 0 and 1")
        survivors = from_death_rates(floats(rows["qx"].to_numpy()))
    else:
        does_not_rise = pl.col("lx").diff().fill_null(0) <= 0
        _require(rows, (pl.col("lx") >= 0) & does_not_rise, "lx must not be negative, or rise with age")
        survivors = floats(rows["lx"].to_numpy())

    first_age = int(rows["age"][0])
    survivors_before_first_age = np.full(first_age, survivors[0])
    return first_age, np.append(survivors_before_first_age, survivors)


class _LifeTableLayout(Layout):
    """The ages and the figures each have two possible columns. Those that are used need a value in every row."""

    def __init__(self, source: Source[MortalityFile]) -> None:
        ages = [optional(name, "label") for name in AGE_COLUMNS]
        figures = [optional(name, "rate") for name in FIGURE_COLUMNS]
        super().__init__(source, ages + figures, one_of=[AGE_COLUMNS, FIGURE_COLUMNS])

    def bind(self, grid: Grid) -> list[Field]:
        fields = {field.name: field for field in super().bind(grid)}
        used = (_first_present(fields, AGE_COLUMNS), _first_present(fields, FIGURE_COLUMNS))
        return [replace(field, filled=name in used) for name, field in fields.items()]


def _first_present(fields: Mapping[str, Field], names: Sequence[str]) -> str:
    return next(name for name in names if fields[name].present)


def _require(rows: pl.DataFrame, condition: pl.Expr, complaint: str) -> None:
    """Refuses the first row that fails the condition. An empty cell fails."""
    refuse_any(rows.filter(~condition.fill_null(False)), f"{complaint}. Correct the table.")
