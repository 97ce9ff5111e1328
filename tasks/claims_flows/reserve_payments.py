"""Spreads one segment's reserves over the future periods, by their payment patterns."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Matrix, Vector
from ...methods.pattern import remaining_shares, shares_of, spread_reserve
from ...params.adjustments import Adjustment
from ...params.segments import PatternKeys
from ..shared.frames import vector

# By the name of a pattern, the share of the ultimate that is paid in each development period.
Patterns = Mapping[str, Vector]

TOLERANCE = 1e-6  # by which an origin's payments may differ from its reserve, relative to its size


def payment_patterns(paid_by: pl.DataFrame, keys: PatternKeys) -> Patterns:
    """Turns the segment's cumulative patterns into shares by period, with each tail spread over `tail_years`."""
    tail_periods = keys.tail_years * keys.per_year
    return {
        str(name): shares_of(vector(rows["share"]), tail_periods)
        for (name,), rows in paid_by.partition_by("pattern", as_dict=True).items()
    }


def future_payments(reserves: pl.DataFrame, patterns: Patterns, keys: PatternKeys) -> Matrix:
    """The payments of the reserves, with a row per row of `reserves` and a column per future period.

    A projected reserve is paid as the projection says: the ultimate times each share that lies ahead. Any other
    reserve is spread in proportion to those shares. If no share is left, it is paid in the next period, or over
    the tail where its `spread` says so.
    """
    reserve = vector(reserves["reserve"])
    ultimate = vector(reserves["ultimate"])
    spread = reserves["spread"].to_numpy()
    tail_periods = keys.tail_years * keys.per_year
    periods = max(tail_periods, *(len(shares) for shares in patterns.values()))
    shares_ahead = _shares_ahead(reserves, patterns, periods)

    as_projected = ultimate[:, None] * shares_ahead
    periods_without_shares = np.where(spread == "by_shares_or_tail", tail_periods, 1)
    in_proportion = spread_reserve(reserve, shares_ahead, periods_without_shares)
    is_projected = spread == "projected"
    payments = np.where(is_projected[:, None], as_projected, in_proportion)

    difference = np.abs(payments.sum(axis=1) - reserve)
    if (difference > TOLERANCE * (1 + np.abs(ultimate) + np.abs(reserve))).any():
        raise RuntimeError(f"the payments of {reserves['segment'][0]} don't add up to its reserves")
    return payments


def timing_of_adjustment(
    adjustment: Adjustment, number: int, reserves: pl.DataFrame, patterns: Patterns, keys: PatternKeys
) -> tuple[str | None, Vector]:
    """An adjustment's origin, which by default is the newest, and the payments of a reserve of 1 on that origin."""
    claims_reserves = reserves.filter(part="claims")
    if adjustment.origin:
        row = claims_reserves.filter(origin=adjustment.origin.upper())
        if row.is_empty():
            raise InputError(
                f"adjustments.{number}.origin: the segment has no origin {adjustment.origin}. Name one of its reserves."
            )
    else:
        row = claims_reserves.tail(1)
    origin = None if row.is_empty() else row["origin"][0]
    unit_reserve = row.with_columns(reserve=1.0, spread=pl.lit("by_shares"))
    return origin, future_payments(unit_reserve, patterns, keys).sum(axis=0)


def _shares_ahead(reserves: pl.DataFrame, patterns: Patterns, periods: int) -> Matrix:
    """For each reserve, the shares of its own pattern that fall in each future period."""
    age = reserves["age"].to_numpy()
    follows = reserves["pattern"].to_numpy()
    shares_ahead = np.zeros((reserves.height, periods))
    for name, shares in patterns.items():
        follows_pattern = follows == name
        shares_ahead[follows_pattern] = remaining_shares(shares, age[follows_pattern], periods)
    return shares_ahead
