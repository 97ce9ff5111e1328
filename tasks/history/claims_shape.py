"""Finds single payments that are read as balances to date, and balances that are read as single payments."""

import math
from dataclasses import dataclass

from ...methods.plausibility import chance_of_so_many
from ...readers.source import shown
from ...schemas.extracts import Claims
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql, parquet
from .findings import CHANCE_TO_REFUSE, Finding

SAMPLE_ROWS = 100_000
ENOUGH_LONG_CLAIMS = 100
# The highest shares of claims that a book of the stated shape is taken to show.
MOST_FALLING = 0.4  # a balance falls, through a recovery
MOST_ZIGZAGGING = 0.25  # and then moves again
MOST_GROWING = 0.6  # each payment is at least the one before, as when the settlement follows the fees
NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Sequences:
    """The row of `payment_sequences.sql`. The numbers are of claims, and a long claim has three amounts or more."""

    paying: int
    falling: int
    falling_example: str | None
    rises: float
    falls: float
    long: int
    zigzagging: int
    growing: int
    growing_example: str | None


def claims_shape(claims: Rows[Claims], rows: int, are_balances: bool, db: Database) -> list[Finding]:
    """A large extract is cleared by its first rows. If they leave doubt, a sample of all its claims decides."""
    judge = _payments_as_balances if are_balances else _balances_as_payments
    table = parquet(claims.files)
    if rows > SAMPLE_ROWS:
        first_rows = _sequences(Sql(f"(from {table} limit {SAMPLE_ROWS})"), db)
        if first_rows.long >= ENOUGH_LONG_CLAIMS and not judge(first_rows):
            return []
        table = Sql(f"(from {table} where hash(claim_id) % {math.ceil(rows / SAMPLE_ROWS)} = 0)")
    return judge(_sequences(table, db))


def _sequences(rows: Sql, db: Database) -> Sequences:
    return Sequences(**db.row(script("payment_sequences", rows=rows)))


def _payments_as_balances(claims: Sequences) -> list[Finding]:
    """Each balance has become its change from the one before, so a payment smaller than the last shows as negative."""
    too_many_fall = chance_of_so_many(claims.falling, claims.paying, MOST_FALLING) < CHANCE_TO_REFUSE
    too_many_zigzag = chance_of_so_many(claims.zigzagging, claims.long, MOST_ZIGZAGGING) < CHANCE_TO_REFUSE
    is_refused = too_many_zigzag or (too_many_fall and claims.falls > MOST_FALLING * claims.rises)
    if not is_refused and claims.falling <= max(1, claims.paying / 2):
        return []
    finding = Finding(
        kind="claims_shape",
        segment=None,
        period=None,
        fact=f"In sources.claims, the amount paid to date falls on {claims.falling:,} of {claims.paying:,} claims "
        f"examined, such as {shown(claims.falling_example)}.",
        advice='If paid holds each row\'s own payment, the reserves are wrong: set shape = "movements".',
        is_refused=is_refused,
    )
    return [finding]


def _balances_as_payments(claims: Sequences) -> list[Finding]:
    chance = chance_of_so_many(claims.growing, claims.long, MOST_GROWING)
    if claims.growing < NEARLY_ALL * claims.long or chance > 0.01:
        return []
    finding = Finding(
        kind="claims_shape",
        segment=None,
        period=None,
        fact=f"In sources.claims, paid never falls from one row to the next on {claims.growing:,} of {claims.long:,} "
        f"claims examined with three payments or more, such as {shown(claims.growing_example)}.",
        advice='If paid holds the amount paid to date, the reserves are wrong: set shape = "balances".',
        is_refused=chance < CHANCE_TO_REFUSE,
    )
    return [finding]
