"""A layer's reserve against its outcome, on 200 seeded random books whose heavy-tailed claims grow.

python benchmarks/layer_reserves.py
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import bestimate

BOOKS = 200
FIRST_YEAR = 2016
LAST_YEAR = 2025
CLAIMS_A_YEAR = 200  # in the first year. The book grows by 5% a year
RETENTION = 100_000
LIMIT = 900_000
YEARS_OF_GROWTH = 6
SETTINGS = f"""
valuation = {{ entity = "Random books", date = {LAST_YEAR}-12-31, currency = "EUR" }}
curve = {{ flat = 0.0 }}
sources = {{ claims = "claims.parquet" }}
risk_margin = {{ method = "percentage", percentage = 0.0 }}
counterparties = {{ reinsurer = {{ probability_of_default = 0.0 }} }}

[[treaties]]
type = "excess_of_loss"
retention = {RETENTION}
limit = {LIMIT}
counterparties = {{ reinsurer = 1.0 }}

[segments]
"""
VARIANTS = {
    "paid chain ladder, with premiums": {"sources.premiums": "premiums.csv"},
    "incurred chain ladder, with premiums": {"sources.premiums": "premiums.csv", "defaults.measure": "incurred"},
    "paid chain ladder, without premiums": {},
    "incurred chain ladder, without premiums": {"defaults.measure": "incurred"},
}


def expected_claims(year: np.ndarray) -> np.ndarray:
    return CLAIMS_A_YEAR * 1.05 ** (year - FIRST_YEAR)


def random_book(seed: int) -> pl.DataFrame:
    """Every claim's cumulative amounts at each year end, past and future.

    A claim is reported after a geometric delay with a Pareto estimate. In each year that it stays open, the estimate
    moves by a lognormal factor with a mean of 1.2, and a fifth of its case reserve is paid. Then the rest is paid.
    """
    chance = np.random.default_rng(seed)
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    accident_year = np.repeat(years, chance.poisson(expected_claims(years)))
    claims = len(accident_year)
    reported = accident_year + np.minimum(chance.geometric(0.7, claims) - 1, 3)
    years_open = chance.integers(0, YEARS_OF_GROWTH + 1, claims)
    incurred = 8_000 * (1 + chance.pareto(1.7, claims))
    paid = np.zeros(claims)

    steps = []
    for step in range(YEARS_OF_GROWTH + 1):
        if step:
            growth = 1.2 * chance.lognormal(-(0.35**2) / 2, 0.35, claims)
            incurred = np.where(step <= years_open, np.maximum(incurred * growth, paid), incurred)
        paid = np.where(step >= years_open, incurred, paid + 0.2 * (incurred - paid))
        columns = {"claim_id": np.arange(claims), "accident_year": accident_year, "year": reported + step}
        amounts = {"paid": paid.round(2), "incurred": incurred.round(2)}
        steps.append(pl.DataFrame(columns | amounts).filter(pl.Series(step <= years_open)))
    return pl.concat(steps).with_columns(segment=pl.lit(f"book {seed}"))


def in_layer(amount: pl.Expr) -> pl.Expr:
    return (amount - RETENTION).clip(0, LIMIT)


def outcomes(books: pl.DataFrame) -> pl.DataFrame:
    """What the layer is still to pay on each book."""
    paid_so_far = pl.col("paid").filter(pl.col("year") <= LAST_YEAR).max().fill_null(0.0)
    by_claim = books.group_by("segment", "claim_id").agg(outcome=in_layer(pl.max("paid")) - in_layer(paid_so_far))
    return by_claim.group_by("segment").agg(pl.sum("outcome"))


def write_books(books: pl.DataFrame, folder: Path) -> None:
    def change(amount: pl.Expr) -> pl.Expr:
        return amount.diff().fill_null(amount).over("segment", "claim_id", order_by="year").round(2)

    books.filter(pl.col("year") <= LAST_YEAR).select(
        "segment",
        claim_id=pl.format("{}/{}", "segment", "claim_id"),
        accident_date=pl.date("accident_year", 1 + pl.col("claim_id") % 12, 15),
        transaction_date=pl.date("year", 12, 31),
        paid=change(pl.col("paid")),
        case_change=change(pl.col("incurred") - pl.col("paid")),
    ).write_parquet(folder / "claims.parquet")

    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    premiums = pl.DataFrame({"origin": years, "earned_premium": (50_000 * expected_claims(years)).round(2)})
    segments = books.select("segment").unique(maintain_order=True)
    segments.join(premiums, how="cross").write_csv(folder / "premiums.csv")
    lines = [f'"{segment}" = {{ line = 4 }}\n' for segment in segments["segment"]]
    (folder / "valuation.toml").write_text(SETTINGS + "".join(lines), encoding="utf-8")


def compare(folder: Path, truth: pl.DataFrame, name: str, changes: dict[str, str]) -> None:
    """The standard error is that of the mean of each book's reserve less its outcome."""
    reserves = bestimate.run(folder, direct=True, set=changes).table("net_ultimates")
    both = reserves.group_by("segment").agg(pl.sum("ceded_reserve")).join(truth, on="segment")
    outcome = both["outcome"].to_numpy()
    error = both["ceded_reserve"].to_numpy() - outcome
    bias = error.mean() / outcome.mean()
    standard_error = error.std(ddof=1) / np.sqrt(len(error)) / outcome.mean()
    is_met = abs(bias) <= max(0.05, 2 * standard_error)
    print(f"{name:<54}{bias:+7.1%}, standard error {standard_error:.1%}{'' if is_met else ' OUTSIDE'}", flush=True)


if __name__ == "__main__":
    every_book = pl.concat(random_book(seed) for seed in range(BOOKS))
    true_reserves = outcomes(every_book)
    print(f"The mean reserve against the mean outcome of {true_reserves['outcome'].mean():,.0f}.")
    print("The target for the default is within 5%, or within two standard errors.")
    with tempfile.TemporaryDirectory() as scratch:
        write_books(every_book, Path(scratch))
        for variant, its_changes in VARIANTS.items():
            compare(Path(scratch), true_reserves, f"default, {variant}", its_changes)
            compare(Path(scratch), true_reserves, f"ratio, {variant}", its_changes | {"treaties.0.ibnr": "ratio"})
