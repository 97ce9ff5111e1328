"""The made-up insurer's premiums and booked provisions."""

from datetime import date

import polars as pl

from ..methods.periods import Periods
from .simulation import FIRST_ACCIDENT, PRODUCTS

MONTHS = {"motor_damage": 3}


def premiums(day: date) -> pl.DataFrame:
    rows = []
    for product in PRODUCTS:
        periods = Periods(MONTHS.get(product.segment, 12))
        now = periods.containing(day)
        amount = product.yearly_premium / periods.per_year
        for origin in range(periods.containing(date.fromisoformat(str(FIRST_ACCIDENT))), now + 1):
            earned = amount * (periods.elapsed(day) if origin == now else 1)
            rows.append((product.segment, periods.label(origin), earned, earned))
    return pl.DataFrame(rows, ["segment", "origin", "earned_premium", "written_premium"], orient="row")


def booked(claims: pl.DataFrame, policies: pl.DataFrame, day: date) -> pl.DataFrame:
    """By the accountants' rules of thumb."""
    days_left = (pl.col("expiry_date") - day).dt.total_days().clip(0)
    has_begun = pl.col("inception_date") <= day
    unearned = pl.when(has_begun).then(pl.col("written_premium") * days_left / 365).otherwise(0.0)
    case = pl.col("case_reserve")
    ceded = pl.when(pl.col("segment").is_in(["motor_liability", "household"])).then(0.25).otherwise(0.0)
    rows = claims.group_by("segment").agg(case_reserve=pl.sum("case_change").round())
    rows = rows.join(policies.group_by("segment").agg(unearned_premium=unearned.sum().round()), on="segment")
    return rows.sort("segment").with_columns(
        ibnr=0.25 * case,
        handling_reserve=0.05 * case,
        deferred_acquisition_costs=0.14 * pl.col("unearned_premium"),
        reinsurers_share=ceded * (1.25 * case + pl.col("unearned_premium")),
        reinsurers_share_of_premium=ceded * pl.col("unearned_premium"),
    )
