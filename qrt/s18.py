"""S.18.01, the undiscounted cash flows by year."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ..methods.arrays import Matrix
from .cells import Cells, code, sheet_of
from .s17 import EXPENSES, FLOW_PLACE, INFLOWS

TABLE = "S.18.01.01.01"
LAST_ROW = 31  # this year's row also holds the years after it
# Counted from 0, the columns are four for the premium provision, four for the claims provision, and the recoverables.
FIRST_PREMIUM_COLUMN = 0
FIRST_CLAIMS_COLUMN = 4
CEDED_COLUMN = 8


def by_year(gross: pl.DataFrame, ceded: pl.DataFrame) -> Matrix:
    """A row per future year and the template's nine columns, from flows with a `year` that counts from 1."""
    gross_year = gross["year"].to_numpy()
    ceded_year = ceded["year"].to_numpy()
    years = max(LAST_ROW, gross_year.max(initial=0), ceded_year.max(initial=0))

    place = gross["kind"].replace_strict(FLOW_PLACE, default=EXPENSES, return_dtype=pl.Int64).to_numpy()
    is_claims = (gross["provision"] == "claims").to_numpy()
    column = np.where(is_claims, FIRST_CLAIMS_COLUMN, FIRST_PREMIUM_COLUMN) + place
    outflow = gross["undiscounted"].to_numpy()
    as_filed = np.where(np.isin(place, INFLOWS), -outflow, outflow)  # inflows are filed as positive

    amounts = np.zeros((years, CEDED_COLUMN + 1))
    np.add.at(amounts, (gross_year - 1, column), as_filed)
    np.add.at(amounts[:, CEDED_COLUMN], ceded_year - 1, ceded["undiscounted"].to_numpy())
    return amounts


def fill(cells: Cells, amounts: Matrix, lines: Iterable[int]) -> None:
    """Fills the cash flows from `by_year`, and the list of the lines that they include."""
    rows = np.add.reduceat(amounts, np.arange(LAST_ROW))  # each year by itself, but the last row sums all the rest
    for (row, column), amount in np.ndenumerate(rows):
        cells.put(TABLE, code("R", 10 + 10 * row), code("C", 10 + 10 * column), float(amount))
    included = sorted({sheet_of(line) for line in lines})
    cells.put("S.18.01.01.02", "R1000", "C1000", ",".join(str(line) for line in included))
