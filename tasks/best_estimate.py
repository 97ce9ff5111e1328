from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError, MethodError, counted, report, some
from ..methods import chain_ladder
from ..methods.arrays import Matrix, Vector
from ..methods.truncation import with_early_payments
from ..params.segments import ReservingKeys
from ..schemas.record import Notebook, Notices
from ..schemas.reserving import DevelopmentFactors, OlderOrigins, Origins, Tails, Triangles, Ultimates
from ..schemas.table import Frame
from ._frames import as_matrix, by_segment
from .step import step

FINISHED = 1.001  # a last factor above this shows that claims are still being paid


@dataclass(frozen=True)
class BestEstimate:
    factors: Frame[DevelopmentFactors]
    tails: Frame[Tails]
    ultimates: Frame[Ultimates]
    notices: Frame[Notices]


@step
def best_estimate(
    triangles: Frame[Triangles],
    origins: Frame[Origins],
    older: Frame[OlderOrigins],
    segments: dict[str, ReservingKeys],
) -> BestEstimate:
    """Projects each origin to ultimate by the chain ladder on paid claims (Directive Art. 77(2))."""
    notices = Notebook()
    cells = by_segment(triangles.filter(pl.col("measure") == "paid"), segments)
    rows = by_segment(origins, segments)
    factor_blocks: list[dict[str, Any]] = []
    tail_blocks, ultimate_blocks, problems = [], [], []
    for name, keys in segments.items():
        labels, tail = rows[name]["origin"].to_list(), keys.tail or 1.0
        try:
            paid = as_matrix(cells[name], labels) if labels else _without_history(name, keys, notices)
            whole = _with_early_payments(paid, rows[name], name)
            estimates = chain_ladder.development_factors(whole)
            factors = _selected(estimates, keys, name)
        except (InputError, MethodError) as problem:
            problems.append(problem)
            continue
        _notice_tail(factors, keys, name, notices)
        reasons = {entry.development: entry.reason for entry in keys.factors}
        factor_blocks.append(
            {
                "segment": name,
                "measure": "paid",
                "development": np.arange(len(factors)),
                "factor": factors,
                "estimate": pl.Series(estimates).fill_nan(None),
                "reason": [reasons.get(development) for development in range(len(factors))],
            }
        )
        tail_blocks.append({"segment": name, "measure": "paid", "development": len(factors), "tail": tail})
        if labels:
            to_date = chain_ladder.latest_diagonal(paid)
            reserve = chain_ladder.ultimates(whole, factors, tail) - chain_ladder.latest_diagonal(whole)
            figures = {"paid": to_date, "ultimate": to_date + reserve, "reserve": reserve}
            ultimate_blocks.append(
                {
                    "segment": name,
                    "origin": labels,
                    "age": rows[name]["age"],
                    "method": "chain_ladder",
                    **figures,
                }
            )
            _notice_reserves(labels, to_date, reserve, name, notices)
    if problems:
        raise type(problems[0])(report([str(problem) for problem in problems]))
    as_they_stand = older.with_columns(
        method=pl.lit("case_reserve"),
        reserve="case_reserve",
        ultimate=pl.col("paid") + pl.col("case_reserve"),
    )
    return BestEstimate(
        DevelopmentFactors.stack(factor_blocks),
        Tails.stack(tail_blocks),
        Ultimates.of(pl.concat([Ultimates.stack(ultimate_blocks), Ultimates.of(as_they_stand)])),
        notices.table(),
    )


def _without_history(segment: str, keys: ReservingKeys, notices: Notebook) -> Matrix:
    """A new segment has no reserve, but its future claims need a pattern."""
    if not keys.factors:
        raise InputError(
            f"segments.{segment}: no source has claims of this segment by the valuation date. Check its name, "
            "or remove it. If it is new, give the pattern of its future claims as factors."
        )
    notices.add("There are no claims yet, so the reserve is nil and the pattern is the one set by hand.", segment)
    return np.zeros((0, len(keys.factors) + 1))


def _with_early_payments(paid: Matrix, origins: pl.DataFrame, segment: str) -> Matrix:
    try:
        return with_early_payments(paid, origins["paid_from"].to_numpy())
    except MethodError as error:
        raise MethodError(
            f"segments.{segment}: before sources.claims.history_from, {error}. Keep fewer origins and set a tail, "
            "or give the segment a paid_triangle for the earlier cells."
        ) from None


def _selected(estimates: Vector, keys: ReservingKeys, segment: str) -> Vector:
    factors = estimates.copy()
    for entry in keys.factors:
        if entry.development >= len(factors):
            raise InputError(
                f"segments.{segment}.factors: there is no factor at development {entry.development}, since the "
                f"triangle has {counted(len(factors), 'factor')}, counted from 0. Beyond them, set tail."
            )
        factors[entry.development] = entry.factor
    if unusable := np.flatnonzero(~(factors > 0)).tolist():
        first = unusable[0]
        cause = "that column sums to zero or is unknown" if np.isnan(factors[first]) else f"it is {factors[first]:g}"
        others = f" Nor can those at development {some([*map(str, unusable[1:])])}." if unusable[1:] else ""
        raise MethodError(
            f"segments.{segment}: the paid factor from development {first} to {first + 1} can't be estimated, "
            f"since {cause}.{others} Set it by hand: "
            f'factors = [{{ development = {first}, factor = ..., reason = "..." }}].'
        )
    return factors


def _notice_tail(factors: Vector, keys: ReservingKeys, segment: str, notices: Notebook) -> None:
    if keys.tail is None and (not len(factors) or factors[-1] > FINISHED):
        sign = f"the last factor is {factors[-1]:.4f}" if len(factors) else "the triangle has one period"
        notices.add(f"Development looks unfinished ({sign}) and no tail is set. Set tail, if only to 1.", segment)


def _notice_reserves(origins: list[str], paid: Vector, reserve: Vector, segment: str, notices: Notebook) -> None:
    if negative := [origins[row] for row in np.flatnonzero(reserve < -1e-9 * np.abs(paid).max())]:
        notices.add(f"The reserve is negative for origin {some(negative)}, and is not floored.", segment)
    if paid[-1] == 0:
        notices.add(f"Nothing is paid yet on origin {origins[-1]}, so the chain ladder gives it no reserve.", segment)
