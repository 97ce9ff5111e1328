from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from ...errors import BestimateError, MethodError, counted
from ...methods.arrays import Vector, ratio
from ...methods.averages import AVERAGES
from ...methods.pattern import spread_reserve
from ...params.development import TailFit
from ...params.segments import ReservingKeys
from ...params.uncertainty import BacktestKeys
from ...params.valuation import CalendarKeys
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import Origins, PartTriangles, Premiums, PriceIndex, ReportingYears, Triangles, WithinPeriods
from ...schemas.uncertainty import Backtest, BacktestPeriods
from ..reserving.experience import Experience
from ..reserving.load_experience import Tables, experiences
from ..reserving.methods import METHODS, apply
from ..reserving.projection import Projection
from ..reserving.selection import AUTO, Choice, stated_weights, without_auto
from ..reserving.tail_choice import TAILS
from ..step import step_with

STEADY = 0.05  # the least bias that is worth a word
Weights = dict[Choice, Vector]


@dataclass(frozen=True)
class BacktestTables:
    ranking: Frame[Backtest]
    periods: Frame[BacktestPeriods]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.backtest)
def backtest(
    triangles: Frame[Triangles],
    parts: Frame[PartTriangles],
    origins: Frame[Origins],
    reporting: Frame[ReportingYears],
    within: Frame[WithinPeriods],
    premiums: Frame[Premiums] | None,
    index: Frame[PriceIndex] | None,
    calendar: CalendarKeys,
    keys: BacktestKeys,
    segments: dict[str, ReservingKeys],
) -> BacktestTables:
    """Values with what was known some years ago, and compares each forecast with the payments since (Art. 264)."""
    notices, by_year, totals = NoticeLog(), [], []
    known = Tables.of(triangles, parts, origins, reporting, within, premiums, index)
    for name, experience in experiences(segments, calendar, known, NoticeLog()):
        try:
            rows = list(_tried(experience.without_parts(), segments[name], keys.years))
        except MethodError as error:
            notices.add(f"It isn't back-tested, since {error}.", name)
            continue
        by_year += [{"segment": name, **row} for row in rows]
        totals += [
            {"segment": name, **row, **_score(row["forecast"], row["actual"], row["missed_within"])} for row in rows
        ]
        own = next((it for it in totals[-len(rows) :] if it["kind"] == "selection"), None)
        if own is None:
            notices.add(
                "Its own selection has no result on the shorter triangle, and is left out of the back-test.", name
            )
        elif own["steady"]:
            notices.add(
                f"In the back-test, its selection forecast {own['steady']} in every year, by "
                f"{abs(own['bias']):.0%} in all.",
                name,
            )
    ranks = pl.Series([round(it["miss"], 6) for it in totals], dtype=pl.Float64)
    ranking = Backtest.stack({**it, "year": None, "ends": None, "missed_within": None} for it in totals).with_columns(
        miss=ranks
    )
    ranking = ranking.with_columns(rank=pl.col("miss").rank("min").over("segment")).sort(Backtest.traits().key)
    return BacktestTables(Backtest.of(ranking), BacktestPeriods.stack(by_year), notices.table())


def _score(forecast: Vector, actual: Vector, missed_within: Vector) -> dict[str, Any]:
    """The cut takes the last factors with it, so a bias is steady only if it also shows within the cut triangle."""
    misses, size = forecast - actual, float(np.abs(actual).sum())
    bias = float(misses.sum()) / size if size else None
    one_way = len(misses) > 1 and abs(np.sign(misses).sum()) == len(misses) and abs(bias or 0) > STEADY
    one_way = one_way and np.sign(misses[0]) * missed_within.sum() > STEADY * size
    return {
        "rank": 1,
        "forecast": float(forecast.sum()),
        "actual": float(actual.sum()),
        "miss": float(np.abs(misses).sum()),
        "error": float(np.abs(misses).sum()) / size if size else None,
        "bias": bias,
        "steady": ("too high" if misses[0] > 0 else "too low") if one_way else None,
    }


def _tried(today: Experience, keys: ReservingKeys, years: int) -> Iterator[dict[str, Any]]:
    periods = years * keys.per_year
    then = today.as_it_was(periods + (today.elapsed < 1))
    if len(then.age) < 2 or then.measures["paid"].shape[1] < 2:
        raise MethodError(f"too little is left of its triangle without the last {counted(years, 'year')}")
    paid, rows = today.measures["paid"][: len(then.age)], np.arange(len(then.age))[:, None]
    # A triangle that is wider than it is long says nothing of the periods beyond its last.
    columns = then.age[:, None] + np.arange(periods + 1)
    made = np.diff(paid[rows, np.minimum(columns, paid.shape[1] - 1)], axis=1)
    if np.isnan(made).any():
        raise MethodError("some payments of those years are unknown")
    seen = columns[:, 1:] < paid.shape[1]

    def yearly(amounts: np.ndarray) -> Vector:
        return np.asarray((amounts * seen).sum(axis=0).reshape(years, -1).sum(axis=1))

    ends = [then.periods.label(then.now + keys.per_year * (year + 1)) for year in range(years)]
    found = False
    for kind, method, basis, weights in _candidates(today, then, keys):
        with suppress(BestimateError), np.errstate(all="ignore"):
            if np.isfinite(payments := _payments(basis, without_auto(weights, basis), periods)).all():
                found, figures = True, {"forecast": yearly(payments), "actual": yearly(made)}
                figures["missed_within"] = yearly((payments - made) * (columns[:, 1:] < then.measures["paid"].shape[1]))
                yield {"kind": kind, "method": method, "year": np.arange(1, years + 1), "ends": ends, **figures}
    if not found:
        raise MethodError("no method has a result on the shorter triangle")


def _candidates(
    today: Experience, then: Experience, keys: ReservingKeys
) -> Iterator[tuple[str, str, Projection, Weights]]:
    """The actuary's weights go by age. Their exclusions, priors and factors stay, as far as the triangle reaches."""
    now, whole = Projection(today, keys, keys), np.ones(len(then.age))
    same_age = np.abs(then.age[:, None] - today.age).argmin(axis=1)
    own = now.prior_loss_ratios[: len(then.age)]
    ratios = np.where(np.isnan(own), now.prior_loss_ratios[same_age], own)
    priors = {label: float(it) for label, it in zip(then.labels, ratios, strict=True) if not np.isnan(it)}
    factors = [it for it in keys.factors if it.development < then.measures["paid"].shape[1] - 1]
    keys = keys.model_copy(update={"prior_loss_ratio": priors, "factors": factors})
    basis = Projection(then, keys, keys)
    yield "selection", "own selection", basis, {choice: it[same_age] for choice, it in stated_weights(now).items()}
    automatic = keys.model_copy(update={"method": "auto"})
    yield "method", "auto", Projection(then, automatic, keys), {AUTO: whole}
    for name, method in METHODS.items():
        yield from (("method", f"{name} {measure}", basis, {(name, measure): whole}) for measure in method.measures)
    for average, tail in product(AVERAGES, [None, *TAILS]):
        plain = ReservingKeys(grain=keys.grain, average=average, tail=tail and TailFit(method=tail))  # type: ignore[arg-type]
        yield (
            "grid",
            f"{average} average, {tail or 'no'} tail",
            Projection(then, plain, plain),
            {("chain_ladder", "paid"): whole},
        )


def _payments(basis: Projection, weights: Weights, periods: int) -> np.ndarray:
    """By origin and period after the cut."""
    pattern = basis.development("paid")
    ahead = np.pad(pattern.shares_ahead(), ((0, 0), (0, periods + basis.tail_periods)))
    ahead, payments = ahead * basis.future_index(ahead.shape[1]), np.zeros_like(ahead)
    for (name, measure), weight in weights.items():
        if (name, measure) == ("chain_ladder", "paid"):
            own = ratio(basis.latest(basis.triangle("paid")), pattern.developed, where_nil=np.nan)[:, None] * ahead
        else:
            own = spread_reserve(apply(basis, name, measure).reserves, ahead, basis.tail_periods)
        payments[weight > 0] += (weight[:, None] * own)[weight > 0]
    return payments[:, :periods]
