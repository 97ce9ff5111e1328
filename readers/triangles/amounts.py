"""Checks one segment's cells of a file once they are placed, and gives each its amount to date."""

import polars as pl

from ...errors import InputError, report
from ..source import place
from .cells import HAS_AMOUNT
from .reading import Reading
from .shape import Shape

ROW = ("measure", "start")
CELL = ("measure", "start", "seen")
PLACE = ("file", "line", "column")
MOST_CELLS_DESCRIBED = 50


def amounts_to_date(cells: pl.DataFrame, shape: Shape, reading: Reading) -> pl.DataFrame:
    """Each cell's `value` becomes cumulative, and its `step` is the increase on the cell before it.

    `is_read` is false for a nil cell that the file doesn't have.
    """
    # Under calendar headers, the cells before an origin begins are empty or nil.
    is_early = pl.col("seen") < pl.col("start")
    advice = "Correct it."
    if reading.file.is_wide:
        advice += f" If origin and development are swapped here, set origins_across in {reading.key}."
    _refuse_cells(cells.filter(is_early & HAS_AMOUNT), "has an amount before its origin begins", advice)
    cells = cells.filter(~is_early).sort(*CELL, "file", "line")

    repeats = cells.filter(~pl.struct(CELL).is_first_distinct())
    advice = (
        "Cells are never added up. Keep one, or give the other its own segment. If they are of two tables, name one "
        "with range. If a column tells their measures apart, name it as columns.series."
    )
    _refuse_cells(repeats, "is given twice", advice)

    is_late = pl.col("seen") > reading.valuation_month
    errors = cells.filter(pl.col("is_error") & ~is_late)
    _refuse_cells(errors, "holds an error, which is not an amount", "Correct it, or leave it empty if it is unknown.")

    cells = cells.with_columns(is_read=pl.col("value").is_not_null())
    if reading.keys.absent_is_nil:
        cells = _with_nil_cells(cells, shape, reading)

    # Beside increments in a long file, a case reserve is still a balance.
    is_increment = pl.lit(not reading.keys.cumulative)
    if not reading.file.is_wide:
        is_increment &= pl.col("measure") != "case_reserve"
    if not reading.keys.cumulative:
        _refuse_gaps(cells.filter(is_increment & ~is_late), shape, reading)

    value = pl.col("value")
    is_padding = is_late & ~HAS_AMOUNT
    to_date = pl.when(is_increment).then(value.cum_sum().over(ROW)).when(~is_padding).then(value)
    cells = cells.with_columns(value=to_date)
    previous_known_value = value.forward_fill().shift().fill_null(0).over(ROW)
    return cells.with_columns(step=value - previous_known_value, is_read=pl.col("is_read") & value.is_not_null())


def on_diagonals(cells: pl.DataFrame, starts: list[int], diagonals: list[int]) -> pl.DataFrame:
    """A row for each measure, each of these origins and each of these diagonals since it began.

    A cell that is not among `cells` has no value, and the place of the nearest that is.
    """
    measures = cells.select(pl.col("measure").unique(maintain_order=True))
    every_cell = measures.join(pl.DataFrame({"start": starts}, {"start": pl.Int64}), how="cross")
    every_cell = every_cell.join(pl.DataFrame({"seen": diagonals}, {"seen": pl.Int64}), how="cross")
    every_cell = every_cell.filter(pl.col("seen") >= pl.col("start")).join(cells, on=CELL, how="left").sort(CELL)
    nearest = [pl.col(name).forward_fill().backward_fill() for name in PLACE]
    return every_cell.with_columns(column.over(ROW) for column in nearest).with_columns(nearest)


def _with_nil_cells(cells: pl.DataFrame, shape: Shape, reading: Reading) -> pl.DataFrame:
    """Fills in the triangle from its first amount to its last diagonal. A wide one keeps its rows and its width."""
    diagonals = [month for month in shape.diagonals if month <= reading.valuation_month]
    started = cells.filter(HAS_AMOUNT)["start"]
    if not diagonals or started.is_empty():
        return cells
    last_start = diagonals[-1]
    is_inside = pl.lit(True)
    if reading.file.is_wide:
        last_start = min(last_start, int(cells["start"].to_numpy().max()))
        age = pl.col("seen") - pl.col("start")
        is_inside = age <= cells.select(age.max()).item()
    starts = list(range(int(started.to_numpy().min()), last_start + 1, shape.origin_months))

    is_absent = pl.col("is_read").is_null()
    filled = on_diagonals(cells, starts, diagonals).filter(is_inside)
    filled = filled.with_columns(
        pl.col("value").fill_null(0),
        pl.col("is_read").fill_null(False),
        column=pl.when(is_absent).then(pl.lit("(no row)")).otherwise("column"),
    )
    later = cells.filter(pl.col("seen") > diagonals[-1], pl.col("start") >= starts[0] if starts else False)
    return pl.concat([filled, later], how="diagonal").sort(CELL)


def _refuse_gaps(increments: pl.DataFrame, shape: Shape, reading: Reading) -> None:
    known = increments.drop_nulls("value")
    diagonals = pl.Series(shape.diagonals, dtype=pl.Int64)
    diagonals_before = diagonals.search_sorted(known["seen"]) - diagonals.search_sorted(known["start"])
    known_cells_before = pl.int_range(pl.len()).over(ROW)
    after_a_gap = known.filter(known_cells_before != diagonals_before)
    _refuse_cells(
        after_a_gap.unique(ROW, keep="first").sort(ROW),
        "follows an empty cell, so the amount to date is unknown",
        f"Write 0 where nothing was paid, or set absent_is_nil = true in {reading.key} if all such cells are nil. If "
        "they are unknown, give the triangle as cumulative amounts.",
    )


def _refuse_cells(cells: pl.DataFrame, complaint: str, advice: str) -> None:
    """Refuses the file if `cells` holds any."""
    if cells.height:
        problems = [
            f"{place(cell['file'], cell['line'], cell['column'])}: the cell of origin {cell['origin']}, "
            f"development {cell['development']} {complaint}."
            for cell in cells.head(MOST_CELLS_DESCRIBED).iter_rows(named=True)
        ]
        raise InputError(report(problems, advice, total=cells.height))
