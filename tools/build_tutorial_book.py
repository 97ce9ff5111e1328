"""Writes the made-up insurer of the tutorial into docs/tutorial, in the form that its own systems would export.

    python -m uv run python tools/build_tutorial_book.py

The files are committed, since the tutorial states their figures and numpy may change its random numbers.
"""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

FOLDER = Path(__file__).parent.parent / "docs/tutorial"
YEARS = np.arange(2018, 2026)
VALUATION_DATE = date(2025, 12, 31)
STORM_DAY = date(2025, 12, 18)
DATE_FORMAT = "%d/%m/%Y"
YEARLY_GROWTH = 1.04  # of the premiums and of the claims' sizes
SPOILT_ROW = 2_500  # whose booking date is made one that doesn't exist


class Product(NamedTuple):
    name: str
    claims_a_year: int
    first_mean_claim: float
    mean_days_to_report: float
    mean_days_between_payments: float
    payments_a_claim: int
    first_premium: int
    policies: int


MOTOR = Product("motor", 90, 13_000, 30, 400, 3, first_premium=1_600_000, policies=240)
PROPERTY = Product("property", 60, 8_000, 10, 60, 2, first_premium=800_000, policies=160)


def after(days: np.ndarray, waits: np.ndarray) -> np.ndarray:
    return days + np.ceil(waits).astype("timedelta64[D]")


def movements(product: Product, accidents: np.ndarray, costs: np.ndarray, random: np.random.Generator) -> pl.DataFrame:
    """A claim is reported with a case reserve, of which each of its equal payments releases an equal part."""
    claims = len(accidents)
    payments = product.payments_a_claim
    reports = after(accidents, random.exponential(product.mean_days_to_report, claims))
    gaps = 1 + random.exponential(product.mean_days_between_payments, (claims, payments))  # never two on one day
    waits = gaps.cumsum(axis=1)
    payment = np.round(costs / payments)
    release = np.round(payment * random.lognormal(-0.05, 0.15, claims))

    reported = pl.DataFrame({"Loss Date": accidents, "claim": np.arange(claims)}).with_columns(
        pl.Series("Booking Date", reports), pl.lit(0.0).alias("Paid"), pl.Series("Reserve Change", release * payments)
    )
    paid = [
        reported.with_columns(
            pl.Series("Booking Date", after(reports, waits[:, number])),
            pl.Series("Paid", payment),
            pl.Series("Reserve Change", -release),
        )
        for number in range(payments)
    ]
    return pl.concat([reported, *paid]).with_columns(Segment=pl.lit(product.name))


def ordinary_claims(product: Product, random: np.random.Generator) -> pl.DataFrame:
    years = np.repeat(YEARS, product.claims_a_year)
    accidents = after(years.astype(str).astype("datetime64[D]"), random.integers(0, 365, len(years)))
    mean_claims = product.first_mean_claim * YEARLY_GROWTH ** (years - YEARS[0])
    costs = mean_claims * random.lognormal(-0.18, 0.6, len(years))
    return movements(product, accidents, costs, random)


def storm_claims(random: np.random.Generator) -> pl.DataFrame:
    """They are reported within days, and hardly any is paid by the year end."""
    storm = PROPERTY._replace(mean_days_to_report=3, mean_days_between_payments=300)
    accidents = np.full(30, np.datetime64(STORM_DAY))
    return movements(storm, accidents, random.lognormal(9.3, 0.5, len(accidents)), random)


def large_claim() -> pl.DataFrame:
    """An injury of 2021, which is settled in one sum two years later."""
    return pl.DataFrame(
        {
            "Loss Date": date(2021, 9, 14),
            "claim": 0,
            "Booking Date": [date(2021, 10, 4), date(2023, 5, 22)],
            "Paid": [0.0, 600_000.0],
            "Reserve Change": [550_000.0, -550_000.0],
            "Segment": MOTOR.name,
        },
        schema_overrides={"claim": pl.Int64},
    )


def claims_extract(random: np.random.Generator) -> pl.DataFrame:
    groups = [ordinary_claims(MOTOR, random), ordinary_claims(PROPERTY, random), storm_claims(random), large_claim()]
    rows = pl.concat(group.with_columns(group=number) for number, group in enumerate(groups))
    booked = rows.filter(pl.col("Booking Date") <= VALUATION_DATE).sort("Booking Date", maintain_order=True)

    booking_dates = pl.col("Booking Date").dt.strftime(DATE_FORMAT)
    is_spoilt = pl.int_range(pl.len()) == SPOILT_ROW
    return booked.select(
        pl.struct("Loss Date", "group", "claim").rank("dense").alias("Claim No"),
        "Segment",
        "Loss Date",
        pl.when(is_spoilt)
        .then(booking_dates.str.replace(r"^\d\d", "32"))
        .otherwise(booking_dates)
        .alias("Booking Date"),
        pl.col("Paid", "Reserve Change").cast(pl.Int64),
    )


def premium_of(product: Product, years: np.ndarray) -> np.ndarray:
    return np.round(product.first_premium * YEARLY_GROWTH ** (years - YEARS[0]), -4).astype(int)


def earned_premiums(product: Product) -> pl.DataFrame:
    return pl.DataFrame({"segment": product.name, "origin": YEARS, "earned_premium": premium_of(product, YEARS)})


def policies_in_force(product: Product, random: np.random.Generator) -> pl.DataFrame:
    """Yearly policies that began in 2025, and whose premiums were paid at once."""
    inceptions = after(np.datetime64("2025-01-02"), np.sort(random.integers(0, 364, product.policies)))
    mean_premium = premium_of(product, YEARS)[-1] / product.policies
    return pl.DataFrame(
        {
            "Segment": product.name,
            "Inception Date": inceptions,
            "Expiry Date": inceptions + np.timedelta64(364, "D"),
            "Written Premium": np.round(mean_premium * random.lognormal(-0.045, 0.3, product.policies)).astype(int),
        }
    )


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    claims_extract(generator).write_csv(FOLDER / "claims.csv", date_format=DATE_FORMAT)
    policies = pl.concat(policies_in_force(product, generator) for product in (MOTOR, PROPERTY))
    policies.with_row_index("Policy No", offset=1).write_csv(FOLDER / "policies.csv", date_format=DATE_FORMAT)
    pl.concat(earned_premiums(product) for product in (MOTOR, PROPERTY)).write_csv(FOLDER / "premiums.csv")
