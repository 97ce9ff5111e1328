"""One segment's flows on the cover that is still to run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods import premium as formulas
from ...methods.arrays import Mask, Vector, floats, ratio, sum_by
from ...methods.curve import Curve
from ...methods.periods import DAYS_IN_YEAR, Periods, month_end, month_number
from ...params.segments import PremiumKeys
from ..shared.cash_flow import CashFlow
from ..shared.frames import Block, vector
from ..shared.loadings import running_costs


@dataclass(frozen=True)
class Cover:
    segment: str
    keys: PremiumKeys
    day: date
    periods: Periods
    shares: Vector  # the payment pattern
    loss_ratio: float | None
    handling_ratio: float
    unearned_claims: Mapping[str, float]  # of the origins whose ultimates hold them

    def flow(
        self, kind: str, time: Vector, amounts: Vector, origin: pl.Series | None = None, ends: Vector | None = None
    ) -> Block:
        place = {"segment": self.segment, "provision": "premium", "kind": kind, "origin": origin, "adjustment": None}
        return {**place, "time": time, "incurred_by": ends, "undiscounted": amounts}


class Future:
    """Months of earning, grouped into periods. These count from the valuation date, and a new origin begins another."""

    def __init__(self, cover: Cover, rows: pl.DataFrame) -> None:
        now, periods, months = month_number(cover.day), cover.periods, rows["month"].to_numpy()
        by_inception = cover.keys.basis == "underwriting"
        placed = rows["inception_month"].to_numpy() if by_inception else months
        pairs = np.stack([(months - now - 1) // periods.months + 1, (placed + periods.shift) // periods.months])
        (period, origin), self.of_row = np.unique(pairs, axis=1, return_inverse=True)
        self.ends = period / periods.per_year
        self.origin = pl.Series([periods.label(int(it)) for it in origin], dtype=pl.String)
        first, last = now + (period - 1) * periods.months, now + period * periods.months
        if not by_inception:
            first = np.maximum(first, origin * periods.months - periods.shift - 1)
            last = np.minimum(last, (origin + 1) * periods.months - periods.shift - 1)
        self._first_day, self._last_day = (
            floats([(month_end(int(it)) - cover.day).days for it in ends]) + half
            for ends, half in ((first, 0.5), (last, -0.5))
        )

    def total(self, by_row: Vector) -> Vector:
        return sum_by(self.of_row, by_row, len(self.ends))

    def mean_time(self, amounts: Vector, weighted_by_day: Vector) -> Vector:
        """Cancellations can nearly offset a period's premium, and must not throw its mean time out of the period."""
        day = ratio(self.total(weighted_by_day), self.total(amounts))
        return np.clip(day, self._first_day, self._last_day) / DAYS_IN_YEAR


def _claims(cover: Cover, future: Future, claims: Vector, time: Vector) -> Block:
    row, development = np.divmod(np.arange(len(claims) * len(cover.shares)), len(cover.shares))
    paid_at = time[row] + development / cover.periods.per_year
    return cover.flow("claims", paid_at, claims[row] * cover.shares[development], future.origin[row], future.ends[row])


def _with_their_costs(cover: Cover, paid: Block) -> list[Block]:
    handling = {**paid, "kind": "claims_handling", "undiscounted": cover.handling_ratio * paid["undiscounted"]}
    return [paid, handling, *map(vars, running_costs(CashFlow(**paid), cover.keys))]


def _earning(cover: Cover, future: Future, months: pl.DataFrame, **amounts: Vector | pl.Series | None) -> Block:
    place = {"segment": cover.segment, "month": months["month"], "inception_month": months["inception_month"]}
    return {**place, "origin": future.origin[future.of_row], "ends": future.ends[future.of_row], **amounts}


def by_policy(cover: Cover, months: pl.DataFrame, dated: pl.DataFrame) -> tuple[list[Block], Block]:
    """The flows, and the premium that is earned."""
    keys, future = cover.keys, Future(cover, months)
    earned, days = vector(months["earned"]), vector(months["earned_days"])
    month_time = (months["month"].to_numpy() - month_number(cover.day) - 0.5) / 12
    in_force = (1 - keys.cancellation_rate) ** month_time
    time = future.mean_time(earned * in_force, days * in_force)

    rated, unrated, expected = (
        vector(months[it].fill_null(0.0)) for it in ("rated_claims", "unrated_premium", "expected_claims")
    )
    is_held, held = _held_in_ultimates(cover, future, months)
    if cover.loss_ratio is None and unrated[~is_held].any():
        raise InputError(
            f"segments.{cover.segment}.loss_ratio: the selected ultimates hold no claims for some of its unexpired "
            "policies. Set the claims expected per unit of premium."
        )
    claims = np.where(is_held, held, rated + expected + (cover.loss_ratio or 0.0) * unrated)
    claims = (claims + keys.loss_ratio_shift * earned) * in_force
    paid = _claims(cover, future, future.total(claims - held) * (1 + keys.enid), time)
    flows = [
        *_with_their_costs(cover, paid),
        cover.flow("administration", time, keys.admin_expense_ratio * future.total(earned * in_force), future.origin),
        # On average, cover that is cancelled before a day is cancelled half-way to it.
        cover.flow("refunds", time / 2, future.total(earned * (1 - in_force))),
        *_premium_to_come(cover, future, months, dated),
    ]
    amounts = {"premium": earned * in_force, "claims": claims, "due": vector(months["to_come"])}
    booked = months["ceded_as_booked"] * pl.Series(in_force)
    return flows, _earning(cover, future, months, ceded_as_booked=booked, **amounts)


def _held_in_ultimates(cover: Cover, future: Future, months: pl.DataFrame) -> tuple[Mask, Vector]:
    """An underwriting period's ultimate holds the claims of the policies that have begun.
    Gives those rows, and their part of them."""
    origins = list(cover.unearned_claims)
    origin = future.origin.replace_strict(origins, range(len(origins)), default=-1).to_numpy() if origins else None
    if origin is None or months.is_empty():
        return np.zeros(months.height, dtype=bool), np.zeros(months.height)
    place = np.where(months["inception_month"].to_numpy() <= month_number(cover.day), origin[future.of_row], -1) + 1
    earned = vector(months["earned"])
    per_premium = ratio([0.0, *cover.unearned_claims.values()], sum_by(place, earned, len(origins) + 1))
    return place > 0, earned * per_premium[place]


def _premium_to_come(cover: Cover, future: Future, months: pl.DataFrame, dated: pl.DataFrame) -> Iterator[Block]:
    undated, on_the_day = vector(months["due"].fill_null(0.0)), vector(dated["day"]) / DAYS_IN_YEAR
    time = np.append(future.mean_time(undated, vector(months["due_days"].fill_null(0.0))), on_the_day)
    premium = np.append(future.total(undated), vector(dated["due"]))
    yield cover.flow("premium", time, -premium)
    yield cover.flow("acquisition", time, cover.keys.acquisition_expense_ratio * premium)
    yield cover.flow("fees", on_the_day, -cover.keys.instalment_fee * vector(dated["instalments"]))
    yield cover.flow("refunds", on_the_day, vector(dated["refund"]))


def _as_yearly_policies(cover: Cover, premium: float, due: float = 0.0) -> tuple[Future, Vector, Vector, Block]:
    """Unearned premium of yearly policies that were written evenly: its periods, their premium and their times."""
    ahead, age = (it[np.add.outer(np.arange(12), np.arange(12)) < 12] for it in np.indices((12, 12)))
    weights = np.where(ahead + age == 11, 0.5, 1.0) / 72
    now = month_number(cover.day)
    months = pl.DataFrame({"month": now + 1 + ahead, "inception_month": now - age})
    future = Future(cover, months)
    time = future.mean_time(weights, weights * (ahead + 0.5) * DAYS_IN_YEAR / 12)
    amounts = {"premium": premium * weights, "claims": premium * weights, "due": due * weights}
    return future, future.total(weights), time, _earning(cover, future, months, ceded_as_booked=None, **amounts)


def without_policies(cover: Cover, premium: float) -> tuple[list[Block], Block]:
    """For the premium behind an underwriting period's unearned claims: what a shift of the loss ratio adds."""
    future, weights, time, earning = _as_yearly_policies(cover, premium)
    more = cover.keys.loss_ratio_shift * premium * weights * (1 + cover.keys.enid)
    return _with_their_costs(cover, _claims(cover, future, more, time)), earning


def by_proxy(cover: Cover, curve: Curve) -> tuple[list[Block], Block]:
    """Claims follow the pattern, scaled by one factor so that the flows discount to the formula's provision."""
    keys = cover.keys
    unearned = (keys.unearned_premium or 0.0) / (1 - keys.commission_deducted)
    to_come = keys.future_premium if keys.premium_method == "combined_ratio" else 0.0
    if keys.premium_method == "combined_ratio":
        provision = formulas.combined_ratio_provision(
            keys.combined_ratio or 0.0, unearned, to_come, keys.acquisition_expense_ratio
        )
    else:
        provision = formulas.accounting_provision(
            unearned, keys.unexpired_risk_reserve, 1 / float(curve.discount(1)) - 1
        )
    future, weights, time, earning = _as_yearly_policies(cover, unearned + to_come, to_come)

    def worth(block: Block, value: float) -> Block:
        return {
            **block,
            "undiscounted": block["undiscounted"]
            * value
            / float(block["undiscounted"] @ curve.discount(block["time"])),
        }

    cost = provision + (1 - keys.acquisition_expense_ratio) * to_come
    # With a loss ratio, the rest of the cost is expenses, which reinsurers don't share.
    claims = cost if cover.loss_ratio is None else min(cost, cover.loss_ratio * (unearned + to_come))
    values = {
        "administration": cost - claims,
        "premium": -to_come,
        "acquisition": keys.acquisition_expense_ratio * to_come,
    }
    flows = [worth(cover.flow(kind, time, weights), value) for kind, value in values.items()]
    claims += keys.loss_ratio_shift * (unearned + to_come)
    return [worth(_claims(cover, future, weights, time), claims), *flows], earning
