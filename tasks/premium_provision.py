from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..methods.arrays import Vector, ratio, sum_by
from ..methods.curve import Curve
from ..methods.periods import DAYS_IN_YEAR, Periods
from ..methods.premium import expected_profit_in_future_premiums
from ..params.segments import PremiumKeys
from ..params.valuation import ScopeKeys
from ..schemas.cash_flows import FLOW_KEY, Earning, PremiumProvision, SpotRates, UnexpiredCover
from ..schemas.extracts import Policies
from ..schemas.record import Notices, Reconciliation
from ..schemas.reserving import HandlingRatios, Pattern
from ..schemas.table import Frame, Rows
from ..sql.database import Database, script
from ._account import Account
from ._frames import basic_curve, by_segment, numbered, provisions_curve, summed, vector
from ._recognition import recognise
from .discounting import discounted
from .step import step

PERIOD_COLUMNS = {
    "segment": pl.String,
    "period": pl.Int64,
    "period_first_day": pl.Int64,
    "period_last_day": pl.Int64,
}


@dataclass(frozen=True)
class PremiumProvided:
    flows: Frame[PremiumProvision]
    earning: Frame[Earning]
    cover: Frame[UnexpiredCover]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def premium_provision(
    policies: Rows[Policies],
    pattern: Frame[Pattern],
    handling: Frame[HandlingRatios],
    rates: Frame[SpotRates],
    scope: ScopeKeys,
    segments: dict[str, PremiumKeys],
    db: Database,
) -> PremiumProvided:
    """Values the cover still to run: its claims and expenses, less the premium still to come (Art. 36(2))."""
    account = Account()
    recognised, last_days = recognise(policies, scope, segments, account, db)
    future = _future_periods(last_days, scope, segments)
    earned = db.frame(script("earn_premium", recognised=recognised), periods=future)
    earned_of = by_segment(earned.join(future, on=["segment", "period"], maintain_order="left"), segments)
    due_of = by_segment(db.frame(script("premium_due", recognised=recognised)), segments)
    shares_of, handling_of = by_segment(pattern, segments), dict(handling.rows())

    blocks: list[dict[str, Any]] = []
    earning = []
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        shares = vector(shares_of[name]["share"])
        flows = [
            *_cost_of_cover(earned_of[name], shares, handling_of[name], keys, periods, periods.containing(scope.date)),
            *_premium_to_come(earned_of[name], due_of[name], keys),
        ]
        blocks += [{"segment": name, "provision": "premium", "discounted": 0.0, **flow} for flow in flows]
        period = earned_of[name]["period"].to_numpy()
        earning.append(
            {
                "segment": name,
                "period": period,
                "ends": period / keys.per_year,
                "premium": earned_of[name]["earned"],
            }
        )
    undiscounted = summed(PremiumProvision.stack(blocks), [*FLOW_KEY, "incurred_by"], ["undiscounted"])
    valued = PremiumProvision.of(discounted(undiscounted.filter(pl.col("undiscounted") != 0), provisions_curve(rates)))
    unearned = Earning.stack(earning)
    cover = _unexpired_cover(valued, unearned, list(segments), rates)
    return PremiumProvided(valued, unearned, cover, account.reconciliation(), account.notices.table())


def _future_periods(
    last_days: Mapping[str, int], scope: ScopeKeys, segments: Mapping[str, PremiumKeys]
) -> pl.DataFrame:
    rows = []
    for name, last_day in last_days.items():
        periods = scope.periods(segments[name].months)
        now, period, ends = periods.containing(scope.date), 0, 0
        while ends < last_day:
            period, begins = period + 1, ends + 1
            ends = (periods.last_day(now + period) - scope.date).days
            rows.append((name, period, begins, ends))
    return pl.DataFrame(rows, schema=PERIOD_COLUMNS, orient="row")


def _mean_time(earned: pl.DataFrame, amount: str) -> Vector:
    """Cancellations can nearly offset a period's premium, and must not throw its mean time out of the period."""
    day = ratio(vector(earned[f"{amount}_days"]), vector(earned[amount]))
    return (
        np.clip(day, vector(earned["period_first_day"]) - 0.5, vector(earned["period_last_day"]) - 0.5) / DAYS_IN_YEAR
    )


def _cost_of_cover(
    earned: pl.DataFrame, shares: Vector, handling_ratio: float, keys: PremiumKeys, periods: Periods, now: int
) -> Iterator[dict[str, Any]]:
    period, premium, time = (
        earned["period"].to_numpy(),
        vector(earned["earned"]),
        _mean_time(earned, "earned"),
    )
    origin = pl.Series([periods.label(now + int(number)) for number in period], dtype=pl.String)
    administration = keys.admin_expense_ratio * premium
    yield {
        "kind": "administration",
        "origin": origin,
        "time": time,
        "incurred_by": None,
        "undiscounted": administration,
    }

    row, development = np.divmod(np.arange(len(period) * len(shares)), len(shares))
    claims = (keys.loss_ratio or 0.0) * premium[row] * (1 + keys.enid_loading) * shares[development]
    when = {"time": time[row] + development / keys.per_year, "incurred_by": period[row] / keys.per_year}
    yield {"kind": "claims", "origin": origin[row], **when, "undiscounted": claims}
    yield {
        "kind": "claims_handling",
        "origin": origin[row],
        **when,
        "undiscounted": handling_ratio * claims,
    }


def _premium_to_come(earned: pl.DataFrame, dated: pl.DataFrame, keys: PremiumKeys) -> Iterator[dict[str, Any]]:
    time = np.append(_mean_time(earned, "due"), vector(dated["due_day"]) / DAYS_IN_YEAR)
    premium = np.append(vector(earned["due"]), vector(dated["due"]))
    for kind, multiple in (("premium", -1.0), ("acquisition", keys.acquisition_expense_ratio)):
        yield {
            "kind": kind,
            "origin": None,
            "time": time,
            "incurred_by": None,
            "undiscounted": multiple * premium,
        }


def _unexpired_cover(
    flows: Frame[PremiumProvision], earning: Frame[Earning], segments: list[str], rates: Frame[SpotRates]
) -> Frame[UnexpiredCover]:
    segment, amount, kind = numbered(flows["segment"], segments), vector(flows["undiscounted"]), flows["kind"]
    unearned = sum_by(numbered(earning["segment"], segments), vector(earning["premium"]), len(segments))
    due = sum_by(segment, -amount * (kind == "premium").to_numpy(), len(segments))
    with_premium = kind.is_in(["premium", "acquisition"]).to_numpy()

    def profit(curve: Curve) -> Vector:
        value = amount * curve.discount(vector(flows["time"]))
        inflow, outflow = (sum_by(segment, value * part, len(segments)) for part in (with_premium, ~with_premium))
        return expected_profit_in_future_premiums(due, unearned, -inflow, outflow)

    figures = {
        "unearned_premium": unearned,
        "premium_due": due,
        "premium_provision": sum_by(segment, vector(flows["discounted"]), len(segments)),
        "epifp": profit(provisions_curve(rates)),
        "epifp_basic": profit(basic_curve(rates)),
    }
    return UnexpiredCover.stack([{"segment": segments, **figures}])
