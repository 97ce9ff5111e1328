"""The insurer's claims as its systems might export them. Each export takes the book and the plain movements."""

import polars as pl

from support import split_claims

ACCOUNT = ["claim_id", "payment_type"]
BALANCE = pl.col("case_change").cum_sum().over(ACCOUNT).round(4)


def in_tables(book, claims):
    book.set(sources=split_claims(claims, book.folder, claims["transaction_date"].dt.month_end().max()))


def with_changed_balances(book, claims):
    balances = claims.select(*ACCOUNT, "transaction_date", case_reserve=BALANCE)
    book.claims(claims.drop("case_change").write_csv(float_precision=4))
    book.source("case_reserves", balances.write_csv(float_precision=4), absent_is_closed=False)


def with_balances_on_the_payments(book, claims):
    """With a balance only where it changes, a flag for the sign, and a copy that is marked as a test."""
    rows = claims.with_columns(
        case_reserve=pl.when(pl.col("case_change") != 0).then(BALANCE),
        paid=pl.col("paid").abs(),
        side=pl.when(pl.col("paid") < 0).then(50).otherwise(40),
    ).drop("case_change")
    book.claims(
        pl.concat([rows.with_columns(test=pl.lit(flag)) for flag in "NY"]).write_csv(float_precision=4),
        columns={"debit_credit": "side"},
        debit_credit={"40": "debit", "50": "credit"},
        leave_out={"test": "Y"},
        case_reserve_by_type=True,
        empty_reserve_is_zero=False,
    )


def by_month(book, claims):
    book.claims(claims.write_csv(float_precision=4, date_format="%m/%Y"))


def from_a_ledger(book, claims):
    """In cents, as debits and credits, stamped in UTC, with another company's rows and one row that is no claim's."""
    cents = 100 * pl.col("paid")
    first_of_month = pl.col("transaction_date").dt.month_start().cast(pl.Datetime("us"))
    rows = claims.with_columns(
        Soll=pl.when(cents >= 0).then(cents),
        Haben=pl.when(cents < 0).then(-cents),
        case_change=100 * pl.col("case_change"),
        accident_date=pl.col("accident_date").dt.month_start(),
        # Half an hour into the month in Berlin is still the month before in UTC.
        transaction_date=first_of_month.dt.offset_by("30m").dt.replace_time_zone("Europe/Berlin"),
        company=pl.lit("ours"),
    ).with_columns(pl.col("transaction_date").dt.convert_time_zone("UTC").dt.strftime("%FT%TZ"))
    strangers = [rows.with_columns(company=pl.lit("theirs")), rows[-1].with_columns(claim_id=pl.lit("test"))]
    book.write("fixes.csv", "claim_id,action,reason\ntest,remove,No claim\n")
    book.claims(
        pl.concat([rows, *strangers]).drop("paid").write_csv(float_precision=2, separator=";", decimal_comma=True),
        columns={"debit": "Soll", "credit": "Haben"},
        scale=0.01,
        timezone="Europe/Berlin",
        keep_only={"company": "ours"},
        corrections="fixes.csv",
    )


EXPORTS = [in_tables, with_changed_balances, with_balances_on_the_payments, by_month, from_a_ledger]
