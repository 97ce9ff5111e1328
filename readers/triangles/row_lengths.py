"""Tells from the lengths of a triangle's rows how long its numbered development periods are.

With quarters, each year's row is four cells shorter than the one before. Where the rows leave a doubt, the user is
asked, since a wrong step gives a plausible wrong reserve. Months go by their numbers.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Index, Mask
from ...methods.periods import month_end
from .cells import HAS_AMOUNT
from .reading import ADJECTIVES, Reading

FEWEST_TO_SHOW = 2  # rows that end on one diagonal
FEWEST_TO_BE_SURE = 4  # Fewer may end on one diagonal by chance, where their last increments are nil.


@dataclass(frozen=True)
class _Rows:
    """Each origin's first month and its number of cells."""

    start: Index
    cells: Index
    origin_months: int
    reading: Reading

    @classmethod
    def of(cls, cells: pl.DataFrame, origin_months: int, reading: Reading) -> "_Rows":
        rows = cells.group_by("start").agg(cells=pl.max("column") + 1)
        return cls(rows["start"].to_numpy(), rows["cells"].to_numpy(), origin_months, reading)

    def last_months(self, step: int) -> Index:
        """Where each row ends. A step that is longer than the origins ends with the financial year's periods."""
        first_month = self.start
        if step > self.origin_months:
            first_month = self.reading.period_start(self.start, step)
        return first_month + self.cells * step - 1

    def ends_at_valuation_date(self, step: int) -> Mask:
        months_late = self.last_months(step) - self.reading.valuation_month
        return (months_late >= 0) & (months_late < step)

    def runs_past_valuation_date(self, step: int) -> bool:
        return bool((self.last_months(step) >= self.reading.valuation_month + step).any())

    def runs_to_valuation_date(self, step: int) -> bool:
        return bool(self.ends_at_valuation_date(step).any()) and not self.runs_past_valuation_date(step)

    def on_last_diagonal(self, step: int) -> Mask:
        last_months = self.last_months(step)
        return np.asarray(last_months == last_months.max())

    def show(self, step: int) -> bool:
        """Whether the rows end on one diagonal. The longest may be cut off before it by the last column."""
        is_shorter = self.cells < self.cells.max(initial=0)
        if not is_shorter.any():
            return False
        on_diagonal = self.on_last_diagonal(step)
        return bool(on_diagonal.all() or (on_diagonal[is_shorter].all() and is_shorter.sum() >= FEWEST_TO_SHOW))

    def leave_no_doubt(self, step: int) -> bool:
        on_diagonal = self.on_last_diagonal(step)
        is_whole_triangle = on_diagonal.all() and len(self.start) > FEWEST_TO_SHOW
        return self.show(step) and bool(is_whole_triangle or on_diagonal.sum() >= FEWEST_TO_BE_SURE)


def step_by_rows(cells: pl.DataFrame, origin_months: int, reading: Reading) -> int:
    """The months in a development period. Each cell has the `start` of its origin and its `column`, from 0."""
    step = _step(cells, origin_months, reading)
    for of_segment in cells.partition_by("segment") if cells["segment"].n_unique() > 1 else []:
        rows = _Rows.of(of_segment.drop_nulls("value"), origin_months, reading)
        if len(rows.start) and any(rows.leave_no_doubt(other) for other in ADJECTIVES if other != step):
            raise InputError(
                f'{reading.name}: its columns are {ADJECTIVES[step]}, but those of "{of_segment["segment"][0]}" '
                f"seem not to be. Give that segment a file of its own. If its columns are {ADJECTIVES[step]} after "
                f"all, set development_months = {step} in {reading.key}."
            )
    return step


def _step(cells: pl.DataFrame, origin_months: int, reading: Reading) -> int:
    # A zero at the end of a row may be an amount, or may only fill the rectangle. So both lengths are tried.
    written = _Rows.of(cells.drop_nulls("value"), origin_months, reading)
    amounts = _Rows.of(cells.filter(HAS_AMOUNT), origin_months, reading)
    if not amounts.runs_past_valuation_date(origin_months):
        return _longer_step(written, amounts, reading) or origin_months
    steps = [step for step in ADJECTIVES if step <= origin_months]
    if len(steps) == 1 or amounts.ends_at_valuation_date(origin_months).sum() >= FEWEST_TO_BE_SURE:
        return origin_months

    # Either the steps are shorter than the origins, or the file has later diagonals than the valuation.
    likely = next((step for step in steps if amounts.runs_to_valuation_date(step)), None)
    for rows in (written, amounts):
        for step in steps:
            if rows.leave_no_doubt(step) or (rows.show(step) and likely in (None, step)):
                return step

    is_square = len(amounts.start) > 1 and amounts.cells.min() == amounts.cells.max()
    periods_spanned = (max(reading.valuation_month, amounts.start.max()) - amounts.start.min()) // origin_months + 1
    is_too_wide = written.cells.max() >= max(3, 2 * periods_spanned)
    if (likely and not is_square) or is_too_wide or reading.keys.absent_is_nil:
        nearest = min(steps[1:], key=lambda step: abs(amounts.last_months(step).max() - reading.valuation_month))
        raise _ask(likely or nearest, amounts, reading)
    return origin_months


def _longer_step(written: _Rows, amounts: _Rows, reading: Reading) -> int | None:
    """Quarterly origins may have a column for each year end. Their rows then shorten only once a year."""
    if amounts.cells.max(initial=0) < FEWEST_TO_SHOW:
        return None
    for step in ADJECTIVES:
        if step <= amounts.origin_months or not amounts.runs_to_valuation_date(step):
            continue
        if written.show(amounts.origin_months) or amounts.show(amounts.origin_months):
            return None
        if written.show(step) or amounts.show(step):
            return step
        if reading.keys.absent_is_nil:
            raise _ask(step, amounts, reading)
    return None


def _ask(step: int, amounts: _Rows, reading: Reading) -> InputError:
    own = amounts.origin_months
    return InputError(
        f"{reading.name}: its columns are only numbered, and as {ADJECTIVES[own]} periods they would run to "
        f"{month_end(int(amounts.last_months(own).max()))}. Give their length in {reading.key}: development_months = "
        f"{step} if they are {ADJECTIVES[step]}, or {own} if they are {ADJECTIVES[own]}."
    )
