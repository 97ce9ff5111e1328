"""The annuitants, and the life tables."""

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
        *(optional(name, "rate") for name in ("indexation", "end_age")),
        *(optional(name, "text") for name in ("claim_id", "currency")),
        *(optional(name, "date") for name in ("accident_date", "start_date")),
    ]
    return read_extract(Layout(source, fields, RULES, amount="yearly_amount"), db)


def read_life_table(source: Source[MortalityFile], db: Database) -> tuple[int, Vector]:
    """Its first age, and the survivors from age 0. Nobody dies before that first age."""
    extract = read_extract(Layout(source, [optional(it, "rate") for it in MortalityFile.known_columns]), db)
    age, figure = (next(filter(extract.has, names), None) for names in (("age", "x"), ("lx", "qx")))
    if age is None or figure is None:
        raise InputError(
            f"{source.files[0].name} needs the columns age, and lx or qx. Name yours in {source.key}.columns."
        )
    rows, value = extract.frame(db).sort(age), pl.col(figure)
    plausible = value.is_between(0, 1) if figure == "qx" else (value >= 0) & (value.diff().fill_null(0) <= 0)
    checks = {
        "the ages must be whole years that follow one another": (pl.col(age).diff().fill_null(1) == 1)
        & (pl.col(age) % 1 == 0)
        & (pl.col(age) >= 0),
        "qx must lie between 0 and 1" if figure == "qx" else "lx must not be negative, or rise with age": plausible,
    }
    for complaint, holds in checks.items():
        refuse_any(rows.filter(~holds.fill_null(False)), f"{complaint}. Correct the table.")
    first, given = int(rows[age][0]), floats(rows[figure].to_numpy())
    survivors = from_death_rates(given) if figure == "qx" else given
    return first, np.append(np.full(first, survivors[0]), survivors)
