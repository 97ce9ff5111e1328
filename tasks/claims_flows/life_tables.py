"""Gives each annuitant a life table, and refuses those whom no table covers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.annuities import Lives
from ...methods.arrays import Vector
from ...params.keys import folded
from ...params.sources import MortalityFile
from ...readers.annuities import read_life_table
from ...readers.source import Source, place, shown
from ...sql.database import Database
from ..shared.frames import vector

BATCH_SIZE = 2000  # limits memory, since each annuitant has a figure for every future payment
NEGLIGIBLE_SURVIVAL = 0.001  # the share of annuitants who may outlive a table


@dataclass(frozen=True)
class LifeTable:
    name: str  # a sex, or "all"
    first_age: int
    survivors: Vector  # at each whole age from 0


@dataclass(frozen=True)
class AnnuitantBatch:
    """Annuitants who share a life table, as rows and as arrays."""

    rows: pl.DataFrame
    lives: Lives
    survivors: Vector


def read_life_tables(mortality: Mapping[str, Source[MortalityFile]], db: Database) -> dict[str, LifeTable]:
    tables = {}
    for sex, source in mortality.items():
        first_age, survivors = read_life_table(source, db)
        tables[folded(sex)] = LifeTable(folded(sex), first_age, survivors)
    return tables


def batches_by_table(annuitants: pl.DataFrame, tables: Mapping[str, LifeTable]) -> Iterator[AnnuitantBatch]:
    for (sex,), of_sex in annuitants.partition_by("sex", as_dict=True).items():
        table = _table_for(folded(str(sex)), tables)
        if table is None:
            raise InputError(
                f"{place(of_sex['file'][0], of_sex['line'][0])}: there is no life table for the sex {shown(str(sex))}. "
                f"sources.mortality has {some(list(tables))}. Add one, or name one all."
            )
        for rows in of_sex.iter_slices(BATCH_SIZE):
            lives = Lives(
                age=vector(rows["age"]),
                yearly_amount=vector(rows["yearly_amount"]),
                indexation=vector(rows["indexation"]),
                end_age=vector(rows["end_age"].fill_null(np.inf)),
                deferral=vector(rows["deferral"]),
                next_rise=vector(rows["next_rise"]),
            )
            _refuse_ages_outside(table, rows, lives)
            yield AnnuitantBatch(rows, lives, table.survivors)


def _table_for(sex: str, tables: Mapping[str, LifeTable]) -> LifeTable | None:
    """The table of that name, or the only one that begins alike (`f` is `female`), or else the table for all."""
    if sex in tables:
        return tables[sex]
    alike = [name for name in tables if name != "all" and (name.startswith(sex) or sex.startswith(name))]
    if len(alike) == 1:
        return tables[alike[0]]
    return tables.get("all")


def _refuse_ages_outside(table: LifeTable, rows: pl.DataFrame, lives: Lives) -> None:
    ages = np.arange(len(table.survivors))
    survivors_now = np.interp(lives.age, ages, table.survivors, right=0.0)
    is_too_young = lives.age < table.first_age
    is_too_old = survivors_now == 0
    may_outlive_table = (lives.end_age > ages[-1]) & (table.survivors[-1] > NEGLIGIBLE_SURVIVAL * survivors_now)
    outside = rows.filter(is_too_young | is_too_old | may_outlive_table)
    if outside.height:
        file, line, age = outside.select("file", "line", "age").row(0)
        raise InputError(
            f"{place(file, line)}: the annuitant is {age:.0f}, and sources.mortality.{table.name} doesn't cover the "
            "ages from there to the annuity's end. Check the birth date, or extend the table."
        )
