"""The settings that the known-future tests combine, and how each shapes the insurer's files and `valuation.toml`.

To add a setting, give it a field in `Case`, list its values in `CHOICES`, and say in `Case.keys` or `Case.write` what
it changes. If some combination is refused or approximate, add that to `outcomes.py`.
"""

import itertools
import random
from dataclasses import asdict, dataclass, replace
from functools import cache

import polars as pl
from insurer import ENDS_LARGE, LOSS_RATIO, NOTICE_DAYS, THRESHOLD, Insurer, month_end, policies_at

from bestimate.params.cell_range import CellRange
from support import workbook

MONTHS_IN = {"year": 12, "half_year": 6, "quarter": 3, "month": 1}
CHOICES = {
    "closing_month": [12, 1, 3, 6, 9, 11],
    "year_end_month": [12, 6],
    "grain": list(MONTHS_IN),
    "basis": ["accident", "underwriting"],
    "source": [
        "movements",
        "balances",
        "triangles",
        "one sheet",
        "monthly columns",
        "monthly origins",
        "own diagonals",
    ],
    "method": [
        *("paid chain_ladder", "incurred chain_ladder", "paid additive", "incurred additive"),
        *("paid expected_loss_ratio", "paid bornhuetter_ferguson", "incurred benktander", "incurred cape_cod"),
        *("paid average_cost", "incurred average_cost", "paid separation", "paid auto"),
    ],
    "parts": ["none", "large held", "large additive", "large chain ladder", "event", "payment types", "all"],
    "volume": ["premium", "exposure", "none"],
    "inflation": ["none", "indexed", "not indexed"],
    "is_seasonal": [False, True],
    "has_annuities": [False, True],
    "has_policies": [False, True],
    "currency": ["EUR", "SEK"],
    "allocation": ["one line", "two lines"],
    "opening": ["none", "last quarter", "last year", "rolled forward", "early close"],
    "judgement": ["none", "adjustment", "override"],
    "factors": ["usual", "by column", "recent", "restated"],
    "auto_model": [1, 2],
}
MONTHS_SINCE_OPENING = {"none": 0, "last quarter": 3, "last year": 12, "rolled forward": 3, "early close": 1}
INTEREST = 0.03
ADMIN_EXPENSE_RATIO = 0.1
EXCHANGE_RATES = {"EUR": 1.0, "SEK": 0.09}
LINES = {"one line": {"4": 1.0}, "two lines": {"4": 0.75, "5": 0.25}}
COURT_CASE = 5_000  # which no system knows of, and which is paid in the third year
JUDGED_MONTH = 2024 * 12 + 1  # its origin takes the adjustment, or the override

insurer_of = cache(Insurer)


@dataclass(frozen=True)
class Case:
    closing_month: int = 12
    year_end_month: int = 12
    grain: str = "year"
    basis: str = "accident"
    source: str = "movements"
    method: str = "paid chain_ladder"
    parts: str = "none"
    volume: str = "premium"
    inflation: str = "none"
    is_seasonal: bool = False
    has_annuities: bool = False
    has_policies: bool = False
    currency: str = "EUR"
    allocation: str = "one line"
    opening: str = "none"
    judgement: str = "none"
    factors: str = "usual"
    auto_model: int = 1

    def __str__(self):
        usual = asdict(Case())
        return ", ".join(f"{key}={value}" for key, value in asdict(self).items() if value != usual[key]) or "plain"

    @property
    def month(self):
        return 2026 * 12 + self.closing_month - 1

    @property
    def opening_month(self):
        return self.month - MONTHS_SINCE_OPENING[self.opening]

    @property
    def is_rolled(self):
        return self.opening in ("rolled forward", "early close")

    @property
    def is_from_triangles(self):
        return self.source not in ("movements", "balances")

    @property
    def has_only_period_ends(self):
        """Whether its triangles have no earlier diagonal within a period."""
        return self.source in ("triangles", "one sheet", "paid to date")

    @property
    def has_exposure(self):
        """Without one, separation takes the number of claims, which doesn't know that their sizes are seasonal."""
        return self.volume == "exposure" or (self.method == "paid separation" and self.is_seasonal)

    @property
    def insurer(self):
        return insurer_of(
            first_month=2019 * 12 + self.year_end_month % 12,
            by_inception=self.basis == "underwriting",
            inflation=0.0 if self.inflation == "none" else 0.1,
            is_seasonal=self.is_seasonal,
            has_annuities=self.has_annuities,
            has_storm=self.parts in ("event", "all"),
        )

    def is_within_period(self, month):
        return (month + 1 - self.insurer.first_month) % MONTHS_IN[self.grain] != 0

    def label(self, month):
        """An origin is named by the year, half, quarter or month in which it ends."""
        length = MONTHS_IN[self.grain]
        end = month_end(month - (month - self.insurer.first_month) % length + length - 1)
        part = (end.month - 1) // length + 1
        return {12: f"{end.year}", 6: f"{end.year}H{part}", 3: f"{end.year}Q{part}", 1: f"{end:%Y-%m}"}[length]

    def keys(self, month):
        """The segment's keys at a month's end."""
        measure, method = self.method.split()
        keys = {
            "line": LINES[self.allocation],
            "grain": self.grain,
            "basis": self.basis,
            "currency": self.currency,
            "method": method,
            "measure": measure,
            "loss_ratio": LOSS_RATIO,
            "admin_expense_ratio": ADMIN_EXPENSE_RATIO,
            "auto_model": self.auto_model,
            "reason": "The future is known",
            "commentary": "Every month is like the one before.",
            **self._keys_of_parts(),
            **self._keys_of_factors(),
        }
        if self.source in ("monthly columns", "own diagonals"):
            keys["seasonality"] = self.insurer.seasonality()
        if method == "additive":
            keys["trend"] = self._trend
        if self.inflation == "indexed":
            keys["inflation"] = {"path": "index.csv", "future": 0.1}
        if self.has_policies:
            keys["renewals"] = {"notice_days": NOTICE_DAYS}
        if self.judgement == "override":
            keys["overrides"] = [
                {"origin": self.label(JUDGED_MONTH), "reserve": self._true_reserve(month), "reason": "Known"}
            ]
        if self.is_rolled and month == self.month:
            keys |= {"method": "roll_forward", "measure": "paid"}
            keys["payments_since"] = "expected" if self.opening == "early close" else "actual"
        return keys

    @property
    def _trend(self):
        """Of claims per unit of volume."""
        return 0.1 if self.has_exposure and self.inflation == "not indexed" else 0.0

    def _keys_of_factors(self):
        """A window is of whole years, so that it holds every season alike."""
        per_year = 12 // MONTHS_IN[self.grain]
        return {
            "usual": {},
            "by column": {
                "average": {"paid": ["recent", "simple", "volume"], "incurred": ["volume", "median", "regression"]},
                "last": {"paid": [2 * per_year, "all", 3 * per_year], "incurred": 3 * per_year},
            },
            "recent": {"average": "recent", "recent_decay": 0.5},
            "restated": {
                "restate_settlement": True,
                "restate_case_reserves": {"trend": self.insurer.inflation},
            },
        }[self.factors]

    def _keys_of_parts(self):
        """With the true loss ratio of the ordinary claims, as their prior."""
        large = {"threshold": THRESHOLD}
        event = {"events": [{"name": "Storm", "event_id": "S"}]}
        additive = {"method": "additive", "trend": self._trend}
        by_type = {"recoveries": additive, "allocated_expenses": additive}
        keys = {
            "none": {},
            "large held": {"large_claims": large | {"trend": self._trend}},
            "large additive": {"large_claims": large | additive | {"measure": "incurred"}},
            "large chain ladder": {"large_claims": large | {"method": "chain_ladder", "measure": "incurred"}},
            "event": event,
            "payment types": by_type,
            "all": {"large_claims": large | additive, **event, **by_type},
        }[self.parts]
        prior = self.insurer.loss_ratio_without(
            kinds=ENDS_LARGE if "large_claims" in keys else [],
            payment_types=["recovery", "expense"] if "recoveries" in keys else [],
        )
        return keys | {"prior_loss_ratio": prior}

    def _true_reserve(self, month):
        """Of the judged origin, without the annuities that have been set up."""
        is_not_set_up = pl.col("set_up").is_null() | (pl.col("set_up") > month)
        later = self.insurer.movements.filter(pl.col("origin") <= month, pl.col("booked") > month, is_not_set_up)
        months = [origin for origin in later["origin"].unique() if self.label(origin) == self.label(JUDGED_MONTH)]
        return later.filter(pl.col("origin").is_in(months))["paid"].sum()

    def _triangles(self, month):
        """A triangle file, and the keys that it needs."""
        insurer = self.insurer
        length = MONTHS_IN[self.grain]
        months = range(insurer.first_month, month + 1)
        if self.source == "monthly columns":
            cells = insurer.triangles(month, length, self.label, list(months))
            outstanding = cells.with_columns(case_reserve=pl.col("incurred") - pl.col("paid")).drop("incurred")
            return outstanding, {"development_months": 1}
        if self.source == "monthly origins":
            cells = insurer.increments(month).select(
                "paid", "incurred", "origin", segment=pl.lit("motor"), development=pl.col("booked") - pl.col("origin")
            )
            numbered = cells.with_columns(pl.col("origin") - insurer.first_month)
            first_origin = f"{month_end(insurer.first_month):%Y-%m}"
            return numbered, {"first_origin": first_origin, "cumulative": False, "absent_is_nil": True}
        if self.source == "own diagonals":
            diagonals = list(months[(len(months) - 1) % length :: length])
            return insurer.triangles(month, length, self.label, diagonals), {"diagonal_month": month % 12 + 1}
        return insurer.triangles(month, length, self.label), {}

    def _on_one_sheet(self, book, month):
        """Paid above outstanding claims, with the origins across the top. Years are counted back from N."""
        cells = self.insurer.triangles(month, MONTHS_IN[self.grain], self.label)
        cells = cells.with_columns(case_reserve=pl.col("incurred") - pl.col("paid"))
        origins = cells["origin"].unique(maintain_order=True).to_list()
        if self.grain == "year":
            origins = [f"N-{back}".removesuffix("-0") for back in reversed(range(len(origins)))]
        rows = []
        for measure in ("paid", "case_reserve"):
            table = cells.pivot("origin", index="development", values=measure)
            area = CellRange(range(len(rows), len(rows) + table.height + 1), range(table.width))
            rows += [["Development", *origins], *map(list, table.rows()), []]
            keys = {"path": "triangles.xlsx", "range": str(area), "origins_across": True, "as_at": month_end(month)}
            book.motor(**{f"{measure}_triangle": keys})
        book.write("triangles.xlsx", workbook({"Motor": rows}))

    def _with_paid_to_date(self, book, month):
        """An incurred triangle, each origin's payments so far, and the oldest origin's as the pattern."""
        cells = self.insurer.triangles(month, MONTHS_IN[self.grain], self.label)
        # Beside an index, a pattern is at constant prices.
        steady = replace(self, inflation="none") if self.inflation == "indexed" else self
        oldest = steady.insurer.triangles(month, MONTHS_IN[self.grain], self.label).filter(origin=cells["origin"][0])[
            "paid"
        ]
        book.write("incurred.csv", cells.pivot("development", index="origin", values="incurred").write_csv())
        book.write("paid.csv", cells.unique("origin", keep="last").select("origin", "paid").write_csv())
        book.motor(incurred_triangle="incurred.csv", pattern={"cumulative": (oldest / oldest[-1]).to_list()})
        book.motor(paid_to_date={"path": "paid.csv", "as_at": month_end(month)})

    def write(self, book, month):
        """Puts the files and the settings of a month's end into the book."""
        insurer = self.insurer
        today = month_end(month)
        data_month = self.opening_month if self.opening == "early close" else month

        def source(kind, table, **keys):
            book.source(kind, table.write_csv(float_precision=4), **keys)

        book.set(segments={"motor": None}).motor(**self.keys(month)).set(
            valuation={"date": today, "year_end_month": self.year_end_month, "exchange_rates": EXCHANGE_RATES},
            curve={"flat": INTEREST},
            accepted=[{"code": "no_claims_handling", "segment": "motor", "reason": "Claims handle themselves"}],
            governance={"require_reasons": True},
            risk_margin={"method": "percentage", "percentage": 0.0},
        )
        book.set(valuation={"materiality": 1_000, "commentary": "No key for reviewers may change a figure."})
        if month > self.opening_month:
            book.set(valuation={"opening_version": 1})
        if self.has_exposure:
            source("premiums", insurer.premiums(month, self.label))
        elif self.volume == "premium":
            source("premiums", insurer.premiums(month, self.label).drop("exposure"))
        if self.source == "one sheet":
            self._on_one_sheet(book, data_month)
        elif self.source == "paid to date":
            self._with_paid_to_date(book, data_month)
        elif self.is_from_triangles:
            table, keys = self._triangles(data_month)
            source("triangles", table, **keys)
        else:
            source("claims", insurer.claims(data_month, as_balances=self.source == "balances"), shape=self.source)
        if self.inflation == "indexed":
            book.write("index.csv", insurer.price_index(month).write_csv())
        if self.has_policies:
            source("policies", pl.DataFrame([row for policy in policies_at(month) for row in policy.rows(today)]))
        if self.has_annuities:
            source("annuities", insurer.annuitants(data_month))
            book.source("mortality", "age,qx\n" + "".join(f"{age},0\n" for age in range(100)))
            book.set(segments={"annuities": {"line": 34, "currency": self.currency}})
        if self.judgement == "adjustment":
            entry = {"segment": "motor", "provision": "claims", "origin": self.label(JUDGED_MONTH), "date": today}
            book.set(adjustments=[entry | {"amount": COURT_CASE, "pattern": [0, 0, 1], "reason": "A court case"}])
        return book


def pairs_in(values):
    return set(itertools.combinations(values.items(), 2))


def every_pair(is_refused, seed=1):
    """Cases that hold every pair of values. A refusal proves little, so each pair also runs unrefused if it can."""
    chance = random.Random(seed)
    missing = {
        ((one, value), (other, other_value))
        for one, other in itertools.combinations(CHOICES, 2)
        for value, other_value in itertools.product(CHOICES[one], CHOICES[other])
    }
    cases = []
    while missing:
        pair = min(missing, key=lambda pair: (-len(CHOICES[pair[0][0]]) * len(CHOICES[pair[1][0]]), str(pair)))
        candidates = [_drawn(chance) | dict(pair) for _ in range(60)] + [asdict(Case()) | dict(pair)]
        valued = [values for values in candidates if not is_refused(Case(**values))]
        best = max(valued or candidates, key=lambda values: len(pairs_in(values) & missing))
        missing -= pairs_in(best) if valued else {pair}
        cases.append(Case(**best))
    return cases


def drawn(count, seed):
    chance = random.Random(seed)
    return [Case(**_drawn(chance)) for _ in range(count)]


def _drawn(chance):
    return {key: chance.choice(values) for key, values in CHOICES.items()}
