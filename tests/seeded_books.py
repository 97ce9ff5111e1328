"""Made-up books whose extracts are complete, so that a test knows that any gap in them is chance or planted."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

VALUED = date(2025, 12, 31)
SNAPSHOTS = {"monthly": 1, "quarterly": 3, "yearly": 12}


@dataclass(frozen=True)
class Product:
    name: str = "motor"
    claims_a_year: float = 600
    first_year: int = 2018
    closed_months_ago: int = 0  # since when it has written no policy
    growth: float = 0.0
    season: float = 0.0  # at 4, nearly all accidents are in summer
    storms_a_year: float = 0.0
    payments: float = 3  # on a claim
    days_between_payments: float = 120
    days_between_runs: int = 1  # of payments
    renews_in_january: float = 0.0  # the share of its policies
    stops_at_once: bool = False  # or else its cover runs off over a year


def days(numbers):
    return np.ceil(numbers).astype("int64").astype("timedelta64[D]")


def closing_day(product, valued):
    return (np.datetime64(valued, "M") + 1 - product.closed_months_ago).astype("M8[D]")


def movements(product, random, valued=VALUED):
    """A claim is reported with a case reserve, which its payments release."""
    calendar = np.arange(np.datetime64(f"{product.first_year}-01-01"), np.datetime64(valued) + 1)
    years = np.arange(len(calendar)) / 365.25
    season = np.exp(-product.season * np.cos(2 * np.pi * years))
    since_closed = (calendar - closing_day(product, valued)).astype(int)
    on_risk = since_closed < 0 if product.stops_at_once else np.clip(1 - since_closed / 365, 0, 1)
    rate = product.claims_a_year / 365.25 * (1 + product.growth) ** (years - years[-1] / 2) * season / season.mean()
    storms = (random.random(len(calendar)) < product.storms_a_year / 365) * random.exponential(100, len(calendar))
    accident = np.repeat(calendar, random.poisson(rate * on_risk * (1 + storms)))
    count = len(accident)
    report = accident + days(random.exponential(product.days_between_payments / 6, count))
    payments = random.geometric(1 / product.payments, count)

    claim = np.repeat(np.arange(count), payments)
    waits = np.cumsum(random.exponential(product.days_between_payments, len(claim)))
    paid_on = report[claim] + days(waits - np.append(0.0, waits)[np.cumsum(payments) - payments][claim])
    paid_on += days(-paid_on.astype(int) % product.days_between_runs)
    size = random.lognormal(7, 0.9, count).round(2)
    row = np.append(np.arange(count), claim)
    rows = pl.DataFrame(
        {
            "claim_id": product.name + pl.Series(row).cast(pl.String),
            "segment": pl.Series([product.name] * len(row), dtype=pl.String),
            "accident_date": accident[row],
            "transaction_date": np.append(report, paid_on),
            "paid": np.append(np.zeros(count), size[claim] * random.lognormal(0, 0.5, len(claim))).round(2),
            "case_change": np.append(size * payments, -size[claim]).round(2),
        }
    )
    return rows.filter(pl.col("transaction_date") <= valued)


def balances(rows, months, valued=VALUED):
    """Snapshots at every so many months' end. Each has the claims that are open, or have moved since the last."""
    booked = pl.col("transaction_date")
    by_period = rows.group_by("claim_id", period=(booked.dt.year() * 12 + booked.dt.month() - 1) // months).agg(
        pl.first("segment", "accident_date"), pl.sum("paid", "case_change")
    )
    now = (valued.year * 12 + valued.month - 1) // months
    last_period = pl.when(pl.sum("case_change") > 0.005).then(now).otherwise(pl.max("period"))
    spans = by_period.group_by("claim_id").agg(
        pl.first("segment", "accident_date"), first=pl.min("period"), last=last_period
    )
    every = spans.with_columns(period=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32)).explode("period")
    every = every.join(by_period.drop("segment", "accident_date"), on=["claim_id", "period"], how="left").fill_null(0)
    month = (pl.col("period") + 1) * months - 1
    return every.sort("period", "claim_id").select(
        "claim_id",
        "segment",
        "accident_date",
        transaction_date=pl.date(month // 12, month % 12 + 1, 1).dt.month_end().clip(upper_bound=valued),
        paid=pl.col("paid").cum_sum().over("claim_id").round(2),
        case_reserve=pl.col("case_change").cum_sum().over("claim_id").round(2).abs(),
    )


def payments_beside_snapshots(rows, months, valued=VALUED):
    """Payments on their own dates without a case_change, and the reserves of each snapshot without a payment."""
    change = pl.col("case_reserve") - pl.col("case_reserve").shift(fill_value=0).over("claim_id")
    reserves = balances(rows, months, valued).with_columns(paid=0.0, case_change=change.round(2)).drop("case_reserve")
    return pl.concat([rows.filter(pl.col("paid") != 0).drop("case_change"), reserves], how="diagonal")


def policies(product, random, taken=VALUED, valued=VALUED):
    """The yearly policies that are in force or bound on the day on which the extract is taken."""
    count = int(min(product.claims_a_year * 5, 2000)) * 3
    inception = np.datetime64(f"{valued.year - 1}-01-01") + days(random.uniform(0, 3 * 365, count))
    inception = np.where(random.random(count) < product.renews_in_january, inception.astype("M8[Y]"), inception)
    if product.closed_months_ago:
        inception = inception[inception < closing_day(product, valued)]
    inception = inception[inception >= np.datetime64(f"{product.first_year}-01-01")]
    if product.closed_months_ago and product.stops_at_once:
        inception = inception[:0]
    rows = pl.DataFrame(
        {
            "bound_date": inception - days(random.uniform(0, 40, len(inception))),
            "inception_date": inception,
            "expiry_date": inception + np.timedelta64(364, "D"),
        }
    )
    rows = rows.with_columns(segment=pl.lit(product.name), written_premium=500)
    return rows.filter(pl.col("bound_date") <= taken, pl.col("expiry_date") >= taken)


def some_product(name, random):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    return Product(
        name=name,
        claims_a_year=float(np.exp(random.uniform(np.log(0.7), np.log(800)))),
        first_year=one_of(2014, 2014, 2018, 2022, 2024, 2025),
        closed_months_ago=one_of(0, 0, 0, 0, 4, 9, 12, 30, 60),
        growth=one_of(0, 0.05, 0.4, -0.3),
        season=one_of(0, 0, 0.5, 4),
        storms_a_year=one_of(0, 0, 0.3, 2),
        payments=one_of(1, 1.5, 3, 12),
        days_between_payments=one_of(10, 30, 120, 400),
        days_between_runs=one_of(1, 1, 7, 30, 45, 91),
        renews_in_january=one_of(0, 0.4, 1),
        stops_at_once=one_of(False, True),
    )


def write_complete_book(book, seed, in_tables=False):
    """One to three products in one of eight shapes. The first is open, so that the insurer still writes business."""
    random = np.random.default_rng(seed)
    valued = VALUED if seed % 3 else date(2025, 6, 30)
    products = [some_product(name, random) for name in ("motor", "home", "marine")[: random.integers(1, 4)]]
    has_policies = random.random() < 0.7
    if has_policies:
        products[0] = replace(products[0], closed_months_ago=0)
    rows = pl.concat([movements(product, random, valued) for product in products])
    if rows.is_empty():
        return write_complete_book(book, seed + 1000, in_tables)

    shape = seed % 8
    months = (1, 3, 12)[random.integers(3)]
    if in_tables:
        write_tables(book, rows, months, valued)
    elif shape in (0, 1, 2):
        book.claims(balances(rows, (1, 3, 12)[shape], valued).write_csv(), shape="balances")
    elif shape == 3:
        book.claims(payments_beside_snapshots(rows, months, valued).write_csv())
    elif shape == 4:
        book.claims(rows.filter(pl.col("paid") != 0).drop("claim_id", "case_change").write_csv() + last_row(rows))
    elif shape == 5:
        book.claims(rows.with_columns(pl.col("transaction_date").dt.month_end()).write_csv())
    else:
        book.claims(rows.write_csv())
    if has_policies:
        in_force = pl.concat([policies(product, random, valued, valued) for product in products])
        if in_force.height:
            book.source("policies", in_force.write_csv())
    grain = ("year", "year", "quarter", "month")[random.integers(4)]
    return book.set(
        valuation={"date": valued},
        sources={"claims": {"history_from": "2014-01-01"}},
        segments={product.name: {"line": 4, "grain": grain, "loss_ratio": 0.7} for product in products},
    )


def write_tables(book, rows, months, valued):
    """Details, payments, and a list of the open claims at every so many months' end."""
    of_claim = ["segment", "accident_date"]
    book.source("claim_details", rows.select("claim_id", *of_claim).unique(maintain_order=True).write_csv())
    payments = pl.concat([rows.filter(pl.col("paid") != 0), rows.tail(1).with_columns(paid=0.0)])
    book.claims(payments.drop(*of_claim, "case_change").write_csv())
    lists = balances(rows, months, valued).drop(*of_claim, "paid")
    is_first_of_its_list = pl.col("transaction_date").is_first_distinct()
    open_claims = lists.filter((pl.col("case_reserve") > 0) | is_first_of_its_list)
    book.source("case_reserves", open_claims.write_csv(), absent_is_closed=True)


def last_row(rows):
    """A row without a payment, so that a book that has paid nothing yet still has an extract."""
    return rows.tail(1).select("segment", "accident_date", "transaction_date", paid=0).write_csv(include_header=False)
