"""The step that ranks the reserving methods by how well each would have forecast the last years' payments."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.backtest import ForecastScore, score_forecast
from ...params.segments import ReservingKeys
from ...params.uncertainty import BacktestKeys
from ...params.valuation import CalendarKeys
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import Origins, PartTriangles, Premiums, PriceIndex, ReportingYears, Triangles, WithinPeriods
from ...schemas.uncertainty import Backtest, BacktestPeriods
from ..reserving.load_experience import HistoryTables, experiences
from ..step import step_with
from .past_forecasts import SELECTION, PastForecast, past_forecasts

MATERIAL_BIAS = 0.05  # the least bias that is worth a word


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
    """Values with what was known some years ago, and compares each forecast with the payments since (Art. 264).

    It gives each method's forecast for each of those years, and a ranking of the methods.
    """
    notices = NoticeLog()
    yearly_rows = []
    ranking_rows = []
    misses = []
    history = HistoryTables.of(triangles, parts, origins, reporting, within, premiums, index)
    for name, experience in experiences(segments, calendar, history, NoticeLog()):
        try:
            forecasts = past_forecasts(experience.without_parts(), segments[name], keys.years)
        except MethodError as error:
            notices.add("not_backtested", f"It isn't back-tested, since {error}.", name)
            continue
        own_score = None
        for past in forecasts:
            score = score_forecast(past.forecast, past.actual, past.missed_within, MATERIAL_BIAS)
            yearly_rows.append(_yearly_rows(name, past))
            ranking_rows.append(_ranking_row(name, past, score))
            misses.append(round(score.miss, 6))  # methods that differ only by float error share a rank
            if past.kind == SELECTION:
                own_score = score
        _notice_own_selection(notices, name, own_score)

    ranking = (
        Backtest.stack(ranking_rows)
        .with_columns(miss=pl.Series(misses, dtype=pl.Float64))
        .with_columns(rank=pl.col("miss").rank("min").over("segment"))
        .sort(Backtest.traits().key)
    )
    return BacktestTables(Backtest.of(ranking), BacktestPeriods.stack(yearly_rows), notices.table())


def _yearly_rows(segment: str, past: PastForecast) -> dict[str, object]:
    return {
        "segment": segment,
        "kind": past.kind,
        "method": past.method,
        "year": np.arange(1, len(past.year_ends) + 1),
        "ends": past.year_ends,
        "forecast": past.forecast,
        "actual": past.actual,
    }


def _ranking_row(segment: str, past: PastForecast, score: ForecastScore) -> dict[str, object]:
    return {
        "segment": segment,
        "kind": past.kind,
        "method": past.method,
        "rank": 1,  # until all methods are scored
        "forecast": float(past.forecast.sum()),
        "actual": float(past.actual.sum()),
        "error": score.error,
        "bias": score.bias,
        "steady": _steady_side(score),
    }


def _steady_side(score: ForecastScore) -> str | None:
    if score.bias is None or not score.is_steady:
        return None
    return "too high" if score.bias > 0 else "too low"


def _notice_own_selection(notices: NoticeLog, segment: str, score: ForecastScore | None) -> None:
    if score is None:
        notices.add(
            "not_backtested",
            "The segment's own selection has no result on the shorter triangle, and is left out of the back-test.",
            segment,
        )
    elif score.is_steady and score.bias is not None:
        notices.add(
            "backtest_bias",
            f"In the back-test, the payments that the segment's selected methods forecast were {_steady_side(score)} "
            f"in every year, by {abs(score.bias):.0%} in all.",
            segment,
            amount=score.miss,
        )
