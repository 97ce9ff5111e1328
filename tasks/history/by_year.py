"""A segment's whole history by financial year, with the origins that are too old for its triangles."""

from typing import Any

import numpy as np
import polars as pl

from ...methods.arrays import Matrix
from ...methods.periods import Periods
from ..shared.frames import nullable, vector
from .from_movements import History


def claims_by_year(
    segment: str, sums: pl.DataFrame, cells: pl.DataFrame | None, history: History | None, periods: Periods, now: int
) -> dict[str, Any]:
    """A block of `ClaimsByYear`. `cells` are those of a triangle file, which the movements in `sums` may follow."""
    first = min(frame.select(pl.min("origin")).item() for frame in (sums, cells) if frame is not None and frame.height)
    first -= first % periods.per_year
    span = np.arange(first, now + 1)
    # Both have a row per origin and a column per calendar period.
    paid, case = np.full((2, len(span), len(span)), np.nan)
    if sums.height and history:
        paid, case = _from_movements(sums, span, history, periods)
    if cells is not None:
        _from_cells(cells, span, paid, case, followed=bool(sums.height))
    before_it_began = span[:, None] > span
    starts = np.arange(0, len(span), periods.per_year)
    ends = np.minimum(starts + periods.per_year, len(span)) - 1
    paid = np.add.reduceat(np.add.reduceat(np.where(before_it_began, 0.0, paid), starts), starts, axis=1)
    case = np.add.reduceat(np.where(before_it_began, 0.0, case)[:, ends], starts)
    origin, year = np.triu_indices(len(starts))
    return {
        "segment": segment,
        "origin": origin + first // periods.per_year,
        "year": year + first // periods.per_year,
        "has_every_origin": cells is None,
        "paid": nullable(paid[origin, year].round(4)),
        "case_reserve": nullable(case[origin, year].round(4)),
    }


def _from_movements(sums: pl.DataFrame, span: np.ndarray, history: History, periods: Periods) -> tuple[Matrix, Matrix]:
    paid, change = np.zeros((2, len(span), len(span)))
    place = (sums["origin"].to_numpy() - span[0], sums["booked"].to_numpy() - span[0])
    paid[place], change[place] = vector(sums["paid"]), vector(sums["case_change"].fill_null(0))
    case = change.cumsum(axis=1) if sums["case_change"].is_not_null().any() else np.full_like(change, np.nan)
    start = history.keys.history_from
    # An extract that starts long after its oldest accidents says nothing of the time before it.
    if start is None and not history.reaches(periods.first_day(int(span[0]))):
        start = periods.first_day(periods.containing(history.first_movement))
    if start is not None:
        whole_from = periods.containing(start) + (
            periods.first_day(periods.containing(start)) < start or history.keys.opening_balances
        )
        older = span < periods.containing(start) + (periods.first_day(periods.containing(start)) < start)
        paid[np.ix_(older, span < whole_from)] = np.nan
        case[np.ix_(older, span < periods.containing(start)) if history.keys.opening_balances else older] = np.nan
    return paid, case


def _from_cells(cells: pl.DataFrame, span: np.ndarray, paid: Matrix, case: Matrix, followed: bool) -> None:
    to_date = {}
    for measure in ("paid", "incurred"):
        known = cells.filter(
            pl.col("measure") == measure, pl.col("origin") + pl.col("development") <= span[-1]
        ).drop_nulls("value")
        origin = known["origin"].to_numpy() - span[0]
        to_date[measure] = np.where(span[:, None] > span, 0.0, np.nan)
        to_date[measure][origin, origin + known["development"].to_numpy()] = vector(known["value"])
    rows = np.isin(span, cells["origin"].to_numpy())
    last = np.flatnonzero(np.triu(~np.isnan(to_date["paid"])).any(axis=0)).max(initial=0) if followed else len(span)
    paid[rows, : last + 1] = np.diff(to_date["paid"], prepend=0.0)[rows, : last + 1]
    case[rows] = (to_date["incurred"] - to_date["paid"])[rows]
    # The periods before a file's first origin in the same year hold no business.
    paid[: np.argmax(rows)], case[: np.argmax(rows)] = (np.nan_to_num(it[: np.argmax(rows)]) for it in (paid, case))
