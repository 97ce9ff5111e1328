"""Reads a triangle before there are any settings, and guesses those that it needs, for `bestimate init` to propose."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ...methods.periods import Periods, month_end
from .amounts import amounts_to_date
from .cells import HAS_AMOUNT, TriangleFileCells
from .orientation import oriented
from .origins import read_origins
from .reading import Reading
from .shape import find_shape

CALENDAR_YEARS = Periods(months=12)


@dataclass(frozen=True)
class Survey:
    """One measure of one segment, as it is understood."""

    segment: str
    measure: str
    months: int  # in the shortest grain that it can be valued at
    shape: str  # in words
    latest: list[tuple[str, float]]  # each origin's label and amount to date

    @property
    def total(self) -> float:
        return sum(amount for _, amount in self.latest)


def last_diagonal(file: TriangleFileCells, year_end: date) -> date:
    """The date that the file seems to run to. `year_end` stands in where its labels have no dates."""
    reading = Reading(file, CALENDAR_YEARS, year_end)
    rows, _ = oriented(file.frame, reading)
    origins = read_origins(rows, reading)
    newest_ends = max(origins.first_month.values()) + origins.months - 1
    cells, _ = find_shape(file.frame, replace(reading, valuation_date=month_end(newest_ends)))
    seen = cells.filter(HAS_AMOUNT).unique(["start", "seen"])["seen"].to_numpy()
    last = int(seen.max(initial=0))
    # A square that is filled in beyond its newest origin has a single cell in its last diagonal.
    if not last or (last > newest_ends and (seen == last).sum() == 1):
        return month_end(newest_ends)
    return month_end(last)


def looks_incremental(file: TriangleFileCells, day: date) -> bool:
    """Increments mostly fall as an origin develops, and the oldest origin ends at less than half of its peak."""
    cells, _ = find_shape(file.frame, Reading(file, CALENDAR_YEARS, day))
    measure = "paid" if "paid" in cells["measure"] else "incurred"
    amounts = cells.filter(HAS_AMOUNT, measure=measure).sort("segment", "start", "seen")
    if amounts.is_empty():
        return False
    changes = amounts.select(pl.col("value").diff().over("segment", "start")).to_series()
    oldest = (
        amounts.filter(segment=amounts["segment"][0], start=amounts["start"][0])["value"].cast(pl.Float64).to_numpy()
    )
    return bool((changes < 0).sum() >= (changes > 0).sum() and oldest[-1] < oldest.max() / 2)


def survey(file: TriangleFileCells, day: date) -> list[Survey]:
    """Each triangle in the file, as a valuation at that date reads it."""
    reading = Reading(file, CALENDAR_YEARS, day)
    surveys = []
    for rows in file.frame.partition_by("segment"):
        cells, shape = find_shape(rows, reading)
        known = (
            amounts_to_date(cells, shape, reading).filter(pl.col("seen") <= reading.valuation_month).drop_nulls("value")
        )
        for amounts in known.partition_by("measure"):
            latest = amounts.unique("start", keep="last", maintain_order=True).select("start", "value")
            surveys.append(
                Survey(
                    segment=amounts["segment"][0],
                    measure=amounts["measure"][0],
                    months=max(shape.origin_months, shape.step),
                    shape="; ".join([shape.describe(amounts, reading), *shape.remarks]),
                    latest=[
                        (reading.label_of(start, shape.origin_months), float(value)) for start, value in latest.rows()
                    ],
                )
            )
    return surveys
