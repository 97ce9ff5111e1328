"""A made-up insurer that knows every later payment. Nothing here uses bestimate.

Each month has one claim of every kind in `CLAIMS`, so every year is alike, and a method that is right is exact.
Months go by their numbers, from January of the year 0.
"""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl

LOSS_RATIO = 0.7
THRESHOLD = 10_000
ANNUITY_AFTER = 18  # months. The claim's case reserve is then paid out in twelve monthly parts
SEASONS = [1.0, 2.0, 1.25, 2.5]  # the size of each quarter's claims, in a seasonal book

# A movement has the months since the accident, the payment, the case reserve after it, and the type of payment.
CLAIMS = {
    "quick": [(0, 60, 140), (2, 100, 40), (5, 40, 0)],
    "reported late": [(14, 0, 300), (20, 100, 250), (31, 260, 0)],
    "rises and falls": [(0, 10, 100), (1, 0, 900), (4, 0, 150), (9, 150, 0), (37, 0, 600), (39, 0, 0)],
    "reopens": [(0, 100, 0), (18, 0, 200), (26, 200, 0)],
    "salvage": [(0, 400, 0), (5, -25, 0, "recovery"), (17, -20, 0, "recovery")],
    "lawyer": [(0, 5, 0), (3, 30, 0, "expense"), (19, 20, 0, "expense")],
    "grows large": [(0, 10, 90), (5, -5, 0, "recovery"), (22, 0, 30_000), (34, 30_000, 0)],
    "shrinks back": [(1, 50, 20_000), (11, 0, 400), (17, 400, 0)],
    "large at once": [(0, 2_000, 18_000), (8, 18_000, 0)],
    "annuity": [(0, 20, 500), (10, 100, 1_200)],
}
# In a book by accidents, how long the policy of each kind of claim has run. The others happen in its first month.
MONTHS_IN_FORCE = {"reported late": 9, "reopens": 4, "grows large": 7, "large at once": 2, "storm": 6}
EVER_LARGE = ["grows large", "shrinks back", "large at once"]
ENDS_LARGE = ["grows large", "large at once"]
# One storm, whose case reserve is right from the start.
STORM_MONTH = 2024 * 12 + 10
STORM = [(0, 3_000, 9_000), (7, 4_000, 5_000), (16, 2_000, 3_000), (28, 3_000, 0)]


def month_end(month):
    year, number = divmod(month, 12)
    return date(year, number + 1, calendar.monthrange(year, number + 1)[1])


def month_start(month):
    return month_end(month).replace(day=1)


def _day(month, day):
    return pl.date(pl.col(month) // 12, pl.col(month) % 12 + 1, day)


def _movements(kinds):
    rows = [
        (kind, delay, float(paid), float(case), payment_type[0] if payment_type else "indemnity")
        for kind, movements in kinds.items()
        for delay, paid, case, *payment_type in movements
    ]
    return pl.DataFrame(rows, ["kind", "delay", "paid", "case_reserve", "payment_type"], orient="row")


@dataclass(frozen=True)
class Insurer:
    first_month: int = 2019 * 12
    last_month: int = 2027 * 12
    by_inception: bool = False  # whether the book starts with a month's policies, or with its accidents
    inflation: float = 0.0  # a year, month by month
    is_seasonal: bool = False
    has_annuities: bool = False
    has_storm: bool = False

    def price_level(self, month):
        return (1 + self.inflation) ** ((month - self.first_month) / 12)

    @cached_property
    def movements(self):
        """Every movement, past and future, with its `origin`, `accident` and `booked` months."""
        kinds = {kind: steps for kind, steps in CLAIMS.items() if kind != "annuity" or self.has_annuities}
        origins = pl.DataFrame({"origin": range(self.first_month, self.last_month)})
        # A month's policies have accidents in each of their twelve months.
        offsets = pl.DataFrame({"offset": range(12 if self.by_inception else 1)})
        season = (pl.col("origin") % 12 // 3).replace_strict(range(4), SEASONS if self.is_seasonal else [1.0] * 4)
        rows = (
            origins.join(offsets, how="cross")
            .join(_movements(kinds), how="cross")
            .with_columns(accident=pl.col("origin") + pl.col("offset"))
            .with_columns(booked=pl.col("accident") + pl.col("delay"))
            .with_columns(pl.col("paid", "case_reserve") * season * self.price_level(pl.col("booked")))
            .with_columns(pl.col("paid", "case_reserve").round(4), set_up=pl.lit(None, pl.Int64))
        )
        tables = [rows, self._annuity_payments(rows)]
        if self.has_storm:
            storm = _movements({"storm": STORM}).with_columns(origin=STORM_MONTH, offset=0, accident=STORM_MONTH)
            tables.append(storm.with_columns(booked=STORM_MONTH + pl.col("delay")))
        claim = pl.format("{} {} {}", "kind", "origin", "offset")
        inception = pl.col("origin")
        if not self.by_inception:
            inception -= pl.col("kind").replace_strict(MONTHS_IN_FORCE, default=0)
        movements = pl.concat(tables, how="diagonal_relaxed").with_columns(claim_id=claim, inception=inception)
        return movements.sort("claim_id", "booked")

    @staticmethod
    def _annuity_payments(rows):
        last_movements = rows.filter(kind="annuity", delay=CLAIMS["annuity"][-1][0])
        set_up = pl.col("accident") + ANNUITY_AFTER
        return (
            last_movements.join(pl.DataFrame({"part": range(12)}), how="cross")
            .with_columns(set_up=set_up, booked=set_up + pl.col("part"), paid=(pl.col("case_reserve") / 12).round(4))
            .with_columns(case_reserve=pl.col("paid") * (11 - pl.col("part")))
            .drop("part")
        )

    # The truth

    def later_payments(self, month):
        """What is still to be paid at a month's end, on the accidents so far."""
        return self.movements.filter(pl.col("accident") <= month, pl.col("booked") > month)

    def future_accidents(self, month):
        """What the accidents still to come will cost, on the policies that have begun."""
        return self.movements.filter(pl.col("origin") <= month, pl.col("accident") > month)["paid"].sum()

    def loss_ratio_without(self, kinds=(), payment_types=()):
        usual = self.movements.filter(pl.col("kind") != "storm")
        kept = usual.filter(~pl.col("kind").is_in(list(kinds)), ~pl.col("payment_type").is_in(list(payment_types)))
        return LOSS_RATIO * kept["paid"].sum() / usual["paid"].sum()

    # What the insurer's systems export at a month's end

    def claims(self, month, as_balances=False):
        account = ["claim_id", "payment_type"]
        amounts = {
            "paid": "paid",
            "case_change": pl.col("case_reserve").diff().over(account).fill_null(pl.col("case_reserve")),
        }
        if as_balances:
            amounts = {"paid": pl.col("paid").cum_sum().over(account), "case_reserve": "case_reserve"}
        return self.movements.filter(pl.col("booked") <= month).select(
            "claim_id",
            "payment_type",
            segment=pl.lit("motor"),
            inception_date=_day("inception", 1),
            accident_date=_day("accident", 10),
            transaction_date=_day("booked", 28),
            event_id=pl.when(pl.col("kind") == "storm").then(pl.lit("S")),
            **amounts,
        )

    def increments(self, month):
        """Each origin month's movements by month, without the annuities from their set-up."""
        rows = self.movements.filter(pl.col("booked") <= month).with_columns(
            case_reserve=pl.when(pl.col("set_up").is_null()).then("case_reserve").otherwise(0.0),
            paid=pl.when(pl.col("set_up").is_null()).then("paid").otherwise(0.0),
        )
        case_change = pl.col("case_reserve").diff().over("claim_id", "payment_type").fill_null(pl.col("case_reserve"))
        rows = rows.with_columns(incurred=pl.col("paid") + case_change)
        return rows.group_by("origin", "booked").agg(pl.sum("paid", "incurred")).sort("origin", "booked")

    def triangles(self, month, months_in_period, label, diagonals=None):
        """Cumulative, at the months in `diagonals` or else at each period's end. `label` names a month's origin."""
        starts = range(self.first_month, month + 1, months_in_period)
        diagonals = diagonals or [min(start + months_in_period - 1, month) for start in starts]
        start = pl.col("origin") - (pl.col("origin") - self.first_month) % months_in_period
        sums = self.increments(month).with_columns(origin=start).join(pl.DataFrame({"seen": diagonals}), how="cross")
        sums = (
            sums.filter(pl.col("booked") <= pl.col("seen")).group_by("origin", "seen").agg(pl.sum("paid", "incurred"))
        )
        cells = pl.DataFrame({"origin": starts}).join(pl.DataFrame({"seen": diagonals}), how="cross")
        cells = cells.filter(pl.col("seen") >= pl.col("origin")).join(sums, on=["origin", "seen"], how="left")
        return (
            cells.fill_null(0.0)
            .sort("origin", "seen")
            .select(
                "paid",
                "incurred",
                segment=pl.lit("motor"),
                development=pl.int_range(pl.len()).over("origin"),
                origin=pl.col("origin").replace_strict({start: label(start) for start in starts}),
            )
        )

    def seasonality(self):
        """Each month's share of the cost of the first year's origins."""
        first_year = self.movements.filter(pl.col("origin") < self.first_month + 12, pl.col("set_up").is_null())
        costs = first_year.group_by("origin").agg(pl.sum("paid")).sort("origin")["paid"]
        return (costs / costs.sum()).to_list()

    def premiums(self, month, label):
        """Each month earns the cost of its accidents over the loss ratio. Exposure is that without inflation."""
        begun = self.movements.filter(pl.col("origin") <= month, pl.col("kind") != "storm")
        labels = {origin: label(origin) for origin in range(self.first_month, month + 1)}
        return begun.group_by(pl.col("origin").replace_strict(labels), maintain_order=True).agg(
            segment=pl.lit("motor"),
            written_premium=pl.sum("paid") / LOSS_RATIO,
            earned_premium=pl.col("paid").filter(pl.col("accident") <= month).sum() / LOSS_RATIO,
            exposure=(pl.col("paid") / self.price_level(pl.col("accident"))).sum(),
        )

    def annuitants(self, month):
        """Each annuity ends on the sixtieth birthday, twelve months after it starts."""
        first_payments = self.movements.filter(pl.col("set_up") == pl.col("booked"), pl.col("set_up") <= month)
        return first_payments.with_columns(born=pl.col("set_up") + 11 - 60 * 12).select(
            "claim_id",
            segment=pl.lit("annuities"),
            birth_date=_day("born", 1).dt.month_end(),
            sex=pl.lit("f"),
            yearly_amount=12 * pl.col("paid"),
            end_age=60,
            start_date=_day("set_up", 1),
        )

    def price_index(self, month):
        months = range(self.first_month, month + 1)
        periods = [f"{month_end(number):%Y-%m}" for number in months]
        return pl.DataFrame({"period": periods, "index": [100 * self.price_level(number) for number in months]})


NOTICE_DAYS = 60
PREMIUM = 3_650


@dataclass(frozen=True)
class Policy:
    """A yearly policy. It renews unless it is cancelled, or its boundary is its expiry."""

    first_month: int
    kind: str

    @property
    def days(self):
        start = month_start(self.first_month)
        return [start + timedelta(days) for days in range((month_start(self.first_month + 12) - start).days)]

    @property
    def instalment_days(self):
        if self.kind in ("instalments", "cancelled"):
            return [month_start(self.first_month + months) for months in (0, 3, 6, 9)]
        return self.days[:1]

    def days_cancelled(self, today):
        """A cancellation takes effect after eight months, and is agreed forty days earlier."""
        takes_effect = month_start(self.first_month + 8)
        if self.kind != "cancelled" or takes_effect - timedelta(40) > today:
            return []
        return [day for day in self.days if day >= takes_effect]

    def premium_of(self, days):
        return round(PREMIUM * len(days) / len(self.days), 4)

    def unearned(self, today):
        cancelled = self.days_cancelled(today)
        return self.premium_of([day for day in self.days if day > today and day not in cancelled])

    def refund(self, today):
        """The insurer keeps a twentieth."""
        return round(0.95 * self.premium_of(self.days_cancelled(today)), 4)

    def still_to_come(self, today):
        """Less any refund. What is owed on cover that has ended is outside the provisions."""
        cancelled = self.days_cancelled(today)
        if cancelled and cancelled[0] <= today + timedelta(1):
            return 0
        instalments = PREMIUM * sum(day > today for day in self.instalment_days) / len(self.instalment_days)
        return instalments - self.refund(today)

    def is_bound_to_renew(self, today):
        may_renew = self.kind != "boundary" and not self.days_cancelled(today)
        return may_renew and today <= self.days[-1] <= today + timedelta(NOTICE_DAYS)

    def rows(self, today):
        row = {
            "segment": "motor",
            "policy_id": f"{self.kind} {self.first_month}",
            "bound_date": self.days[0],
            "inception_date": self.days[0],
            "expiry_date": self.days[-1],
            "boundary_date": self.days[-1] if self.kind == "boundary" else None,
            "instalments": len(self.instalment_days),
            "written_premium": float(PREMIUM),
        }
        yield row
        cancelled = self.days_cancelled(today)
        if cancelled:
            refund = {"written_premium": -self.refund(today), "inception_date": cancelled[0]}
            yield row | refund | {"bound_date": cancelled[0] - timedelta(40)}


def policies_at(month):
    """Those of the last fourteen months."""
    kinds = ("paid at once", "instalments", "cancelled", "boundary")
    return [Policy(first_month, kind) for first_month in range(month - 13, month + 1) for kind in kinds]
