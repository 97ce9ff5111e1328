"""What a triangle with shorter periods than its segment's says of the months within the past periods."""

import polars as pl

from ...methods.periods import Periods
from ...readers.triangles.amounts import ROW
from ...readers.triangles.reading import Reading
from ..shared.frames import summed
from .cell_positions import PlacedCells, period_of

MONTH_KEY = ("origin", "development", "accident_month", "month")
MEASURES = ("paid", "incurred", "case_reserve")
NO_MONTHS = pl.DataFrame(schema={"measure": pl.String, **dict.fromkeys(MONTH_KEY, pl.Int64), "value": pl.Float64})


def shows_part_period(length: int, periods: Periods, months_passed: int, is_early_close: bool) -> bool:
    """Whether a period of this length ends at the valuation date. An early close needs every month."""
    if is_early_close:
        return length == 1
    return length < periods.months and months_passed < periods.months and months_passed % length == 0


def movements_by_month(
    placed: PlacedCells, reading: Reading, needed_step: int, by_accident_month: bool
) -> pl.DataFrame:
    """The movements of each origin that is known every `needed_step` months, with the columns of `NO_MONTHS`.

    A movement is divided evenly among the months since the cell before, and among those of its origin. Unless it is
    wanted `by_accident_month`, it stands under the first of them.
    """
    assert placed.finer is not None
    shape = placed.shape
    periods = reading.periods
    now = periods.containing(reading.valuation_date)
    origin = period_of("start", periods)
    is_needed = pl.col("seen") == reading.period_end(pl.col("seen"), needed_step)
    cells = placed.finer.filter(pl.col("measure").is_in(MEASURES), period_of("seen", periods) < now)
    cells = cells.filter(is_needed | pl.col("value").is_not_null()).with_columns(
        origin=origin,
        development=period_of("seen", periods) - origin,
        value=(pl.col("value") - pl.col("value").shift(fill_value=0).over(ROW)).cast(pl.Float64),
        months=pl.col("seen") - pl.col("seen").shift().over(ROW).fill_null(pl.col("start") - 1),
    )
    cells = cells.filter(pl.col("value").null_count().over("measure", "origin") == 0)

    months_of_accidents = shape.origin_months if by_accident_month else 1
    first_accident_month = (
        reading.months_into_period(pl.col("start"), periods.months) if by_accident_month else pl.lit(0)
    )
    last_month = reading.months_into_period(pl.col("seen"), periods.months)
    movements = cells.with_columns(
        accident_month=pl.int_ranges(first_accident_month, first_accident_month + months_of_accidents),
        month=pl.int_ranges(last_month + 1 - pl.col("months"), last_month + 1),
        value=pl.col("value") / (months_of_accidents * pl.col("months")),
    )
    movements = movements.explode("accident_month").explode("month")
    return summed(movements, ["measure", *MONTH_KEY], ["value"]).cast(NO_MONTHS.schema)


def within_rows(movements: pl.DataFrame, segment: str, now: int, origins: list[int], width: int) -> pl.DataFrame:
    """The rows of `WithinPeriods`, of the origins whose months are known in every measure that has any."""
    movements = movements.filter(pl.col("origin").is_in(origins), pl.col("development") < width)
    movements = movements.filter(pl.col("measure").n_unique().over("origin") == pl.col("measure").n_unique())
    amounts = {
        measure: pl.when(pl.col("measure") == measure).then("value").otherwise(0.0) for measure in ("paid", "incurred")
    }
    return summed(movements.with_columns(**amounts), MONTH_KEY, list(amounts)).with_columns(
        segment=pl.lit(segment),
        is_alternative=False,
        part=pl.lit(None, pl.String),
        age=now - pl.col("origin"),
        moved=0.0,
    )
