"""S.18.01, the undiscounted cash flows by year."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from .cells import Cells, code, sheet_of
from .s17 import EXPENSES, FLOW_PLACE

TABLE = "S.18.01.01.01"
LAST_ROW = 31  # and the years after it
CEDED = 8


def by_year(gross: pl.DataFrame, ceded: pl.DataFrame) -> np.ndarray:
    """A row per future year and the template's nine columns, from flows with a `year`."""
    years = max(LAST_ROW, *(it["year"].to_numpy().max(initial=0) for it in (gross, ceded)))
    amounts = np.zeros((years, CEDED + 1))
    place = gross["kind"].replace_strict(FLOW_PLACE, default=EXPENSES, return_dtype=pl.Int64).to_numpy()
    column = place + 4 * (gross["provision"] == "claims").to_numpy()
    np.add.at(
        amounts,
        (gross["year"].to_numpy() - 1, column),
        gross["undiscounted"].to_numpy() * np.where(place > EXPENSES, -1, 1),
    )
    np.add.at(amounts[:, CEDED], ceded["year"].to_numpy() - 1, ceded["undiscounted"].to_numpy())
    return amounts


def fill(cells: Cells, amounts: np.ndarray, lines: Iterable[int]) -> None:
    rows = np.add.reduceat(amounts, np.arange(LAST_ROW))
    for (year, column), amount in np.ndenumerate(rows):
        cells.put(TABLE, code("R", 10 * year + 10), code("C", 10 * column + 10), float(amount))
    cells.put("S.18.01.01.02", "R1000", "C1000", ",".join(map(str, sorted({*map(sheet_of, lines)}))))
