"""Seeded claims and policies for a made-up insurer."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

FIRST_ACCIDENT = np.datetime64("2016-01-01")


@dataclass(frozen=True)
class Product:
    segment: str
    claims_a_year: int
    mean_claim: float
    days_to_report: float
    days_between_payments: float
    payments: float  # the mean number on a claim
    loss_ratio: float
    policies: int

    @property
    def yearly_premium(self) -> float:
        return self.claims_a_year * self.mean_claim / self.loss_ratio


PRODUCTS = (
    Product("motor_liability", 330, 11_000, 25, 300, 2.6, 0.74, 2_200),
    Product("motor_damage", 420, 2_900, 6, 45, 1.3, 0.66, 1_500),
    Product("household", 300, 5_200, 12, 110, 1.7, 0.57, 1_800),
    Product("accident", 120, 7_500, 35, 220, 2.2, 0.62, 700),
)


def simulate(until: date, seed: int = 2025) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The claims and the policies as extracts taken on this day."""
    random = np.random.default_rng(seed)
    end = np.datetime64(until)
    claims = pl.concat([_claims(product, end, random) for product in PRODUCTS])
    policies = pl.concat([_policies(product, end, random) for product in PRODUCTS])
    return claims.filter(pl.col("transaction_date") <= until).sort("transaction_date", "claim_id"), policies


def _days(amounts: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(amounts), dtype=np.int64).view("timedelta64[D]")


def _ids(prefix: str, product: Product, numbers: np.ndarray) -> pl.Series:
    return f"{prefix}{PRODUCTS.index(product) + 1}-" + pl.Series(numbers + 1).cast(pl.String).str.zfill(6)


def _claims(product: Product, end: np.datetime64, random: np.random.Generator) -> pl.DataFrame:
    """A claim is reported with a case reserve, which its payments then release."""
    span = int((end - FIRST_ACCIDENT).astype(int))
    count = round(product.claims_a_year * span / 365.25)
    accident = FIRST_ACCIDENT + _days(np.sort(random.integers(0, span + 1, count)))
    report = accident + _days(random.exponential(product.days_to_report, count))
    cost = product.mean_claim * random.lognormal(-0.405, 0.9, count)
    payments = 1 + random.poisson(product.payments - 1, count)
    release = np.round(cost * random.lognormal(-0.08, 0.25, count) / payments, 2)

    claim = np.repeat(np.arange(count), payments)
    waits = np.cumsum(random.exponential(product.days_between_payments, len(claim)))
    since_report = waits - np.append(0.0, waits)[np.cumsum(payments) - payments][claim]
    paid = (cost / payments)[claim] * random.lognormal(-0.02, 0.2, len(claim))
    row = np.append(np.arange(count), claim)
    return pl.DataFrame(
        {
            "claim_id": _ids("C", product, row),
            "segment": product.segment,
            "accident_date": accident[row],
            "report_date": report[row],
            "transaction_date": np.append(report, report[claim] + _days(since_report)),
            "paid": np.append(np.zeros(count), paid).round(2),
            "case_change": np.append(release * payments, -release[claim]).round(2),
        }
    )


def _policies(product: Product, end: np.datetime64, random: np.random.Generator) -> pl.DataFrame:
    """Yearly policies. Some pay half of their premium after six months, and some have yet to begin."""
    count = product.policies
    inception = end + _days(np.sort(random.integers(-364, 30, count)))
    bound = np.minimum(inception - _days(random.integers(0, 45, count)), end)
    premium = (product.yearly_premium / count * 394 / 365 * random.lognormal(-0.08, 0.4, count)).round(2)
    second_half = inception + np.timedelta64(182, "D")
    pays_in_halves = random.random(count) < 0.4
    second_half_due = np.where(pays_in_halves & (second_half > end), premium / 2, 0.0)
    due = np.where(inception > end, premium, second_half_due)
    return pl.DataFrame(
        {
            "policy_id": _ids("P", product, np.arange(count)),
            "segment": product.segment,
            "bound_date": bound,
            "inception_date": inception,
            "expiry_date": inception + np.timedelta64(364, "D"),
            "written_premium": premium,
            "premium_due": due.round(2),
            "due_date": np.where(inception > end, inception, second_half),
        }
    ).with_columns(due_date=pl.when(pl.col("premium_due") > 0).then("due_date"))
