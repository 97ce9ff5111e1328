"""A valuation's flows, and their worth by line at another date or on other terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.curve import Curve
from ...methods.periods import Periods, month_number
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.tabular.labels import calendar_label
from ..shared.frames import summed, vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market

IS_CLAIMS = pl.col("provision") == "claims"


def flows_of(claims: pl.DataFrame, premium: pl.DataFrame, ceded: pl.DataFrame) -> pl.DataFrame:
    gross = pl.concat([claims, premium]).with_columns(lag=0.0)
    return pl.concat([gross.with_columns(ceded=False), ceded.select(gross.columns).with_columns(ceded=True)])


@dataclass(frozen=True)
class TotalsByLine:
    numbers: Sequence[int]  # of the lines of either date

    def by_line(self, rows: pl.DataFrame, gross: pl.Expr, ceded: pl.Expr) -> Matrix:
        """From a table with a row per line. The result has a row each for gross and recoverables."""
        found = np.zeros((2, len(self.numbers)))
        found[:, np.searchsorted(self.numbers, rows["line"].to_numpy())] = (
            rows.select(gross=gross, ceded=ceded).to_numpy().T
        )
        return found

    def worth(self, flows: pl.DataFrame, segments: Mapping[str, MovementKeys], value: Vector | None = None) -> Matrix:
        lines = Lines(segments)
        valued = flows if value is None else flows.with_columns(discounted=value)
        own = valued.filter(pl.col("segment").is_in(list(segments)))
        totals = {
            name: lines.total(own.filter(ceded=it), "discounted") for name, it in (("gross", False), ("ceded", True))
        }
        return self.by_line(
            pl.DataFrame({"line": pl.Series(lines.numbers, dtype=pl.Int64), **totals}), pl.col("gross"), pl.col("ceded")
        )


def _extended(curve: Curve, time: Vector) -> Vector:
    """Beyond its last maturity, a curve's last rate holds."""
    return floats(curve.discount(np.minimum(time, curve.last_maturity)) ** np.maximum(1.0, time / curve.last_maturity))


def forward_discount(flows: pl.DataFrame, then: Market, now: Market, passed: float, from_then: bool = False) -> Vector:
    """Today's discount factors as the opening curves foresaw them. `from_then` says that the times count from then."""
    time, factors = vector(flows["time"]) + passed * (not from_then), np.ones(flows.height)
    earlier = {currency: then.curve(name) for name, currency in then.currency.items()}
    for name in flows["segment"].unique():
        rows = (flows["segment"] == name).to_numpy()
        if curve := earlier.get(now.currency[name]):
            factors[rows] = _extended(curve, time[rows]) / _extended(curve, floats(passed))
        else:
            factors[rows] = now.curve(name).discount(time[rows] - passed)
    return factors


def _in_periods(flows: pl.DataFrame, segments: Mapping[str, MovementKeys]) -> tuple[Vector, Vector]:
    """Each flow's periods a year, and its own. A recovery leaves the provisions when its claim is paid."""
    per_year = {name: keys.payments_a_year if keys.is_annuity else keys.per_year for name, keys in segments.items()}
    periods = vector(flows["segment"].replace_strict(per_year, default=1))
    return periods, np.ceil(np.round(vector(flows["time"] - flows["lag"]) * periods, 9))


def _left_unpaid(flows: pl.DataFrame, by: list[str], period: Vector, at: Vector | float) -> Vector:
    """For each flow, the share of its group's reserve at the start of the period `at` that is left at its end."""
    size = np.abs(vector(flows["undiscounted"]))
    rows = flows.select(by).with_columns(before=pl.Series(size * (period >= at)), after=pl.Series(size * (period > at)))
    sums = rows.select(by).join(
        summed(rows, by, ["before", "after"]), by, how="left", nulls_equal=True, maintain_order="left"
    )
    return ratio(vector(sums["after"]), vector(sums["before"]))


def share_due(flows: pl.DataFrame, segments: Mapping[str, MovementKeys], passed: float) -> Vector:
    """Within a period, what is left of a reserve falls at a steady rate, or in a straight line where it reaches nil."""
    periods, own = _in_periods(flows, segments)
    part = np.clip(np.round(passed * periods - own + 1, 9), 0.0, 1.0)
    left = _left_unpaid(flows, ["segment", "provision", "origin", "kind", "ceded"], own, np.ceil(passed * periods))
    is_falling = (left > 0) & (left < 1) & flows["adjustment"].is_null().to_numpy()
    return np.where(is_falling, ratio(1 - left**part, 1 - left), part)


def share_old(
    flows: pl.DataFrame, segments: Mapping[str, MovementKeys], then: CalendarKeys, now: CalendarKeys
) -> Vector:
    """Of each claims flow, the part on accidents by the opening date."""
    before, so_far = exposed(flows, segments, then, now)
    # Of an origin that spans that date, the later accidents are the less paid, by the rate at which its reserve falls.
    left = _left_unpaid(
        flows.with_columns(pl.col("undiscounted") * (IS_CLAIMS & ~pl.col("ceded"))),
        ["segment", "origin"],
        _in_periods(flows, segments)[1],
        1,
    )
    rate = -np.log(np.where((left > 0) & (left < 1), left, 1 - 1e-9))
    return ratio(np.expm1(rate * before), np.expm1(rate * so_far)) * vector(flows.select(IS_CLAIMS).to_series())


def exposed(rows: pl.DataFrame, segments: Mapping[str, MovementKeys], then: CalendarKeys, now: CalendarKeys) -> Matrix:
    """For each of the two dates, the share of each row's origin period that had passed."""

    def passed(segment: str, origin: str | None) -> list[float]:
        periods: Periods = now.periods(segments[segment].months)
        if (label := calendar_label(origin or "")) is None:
            return [1.0, 1.0]
        first = label.period(periods) * periods.months - periods.shift
        return [float(np.clip((month_number(it.date) + 1 - first) / periods.months, 0, 1)) for it in (then, now)]

    origins = rows.select("segment", "origin").unique().with_row_index("place")
    shares = floats([passed(*row) for _, *row in origins.rows()]).reshape(-1, 2)
    joined = rows.join(origins, on=["segment", "origin"], how="left", nulls_equal=True, maintain_order="left")
    return floats(shares[joined["place"].to_numpy()].T)


def share_earned_then(flows: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame) -> Vector:
    """An underwriting year has accidents after its end. Of each claims flow, the part that was earned at the opening,
    by the unearned shares of the two tables of ultimates."""
    key, earned = ["segment", "origin"], 1 - pl.col("unearned") / pl.col("reserve")
    for name, ultimates in (("then", then), ("now", now)):
        shares = ultimates.filter(pl.col("reserve") > 0).select(*key, earned.alias(name))
        flows = flows.join(shares, on=key, how="left", maintain_order="left")
    share = pl.col("then").fill_null(1.0) / pl.col("now").fill_null(1.0)
    return vector(flows.select(share.fill_nan(1.0).clip(0.0, 1.0)).to_series())
