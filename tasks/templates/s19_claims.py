"""The payments and case reserves as S.19.01 shows them: without expenses, and with this year's reserves discounted."""

from collections.abc import Iterable, Iterator

import polars as pl

from ...errors import some
from ...params.valuation import CalendarKeys
from ...schemas.record import Notice
from ..shared.frames import summed
from .figures import ORIGIN, YEAR_KEY, Results, origin_years

WITHOUT_PAYMENTS = 0.5  # the years to wait for a case reserve whose origin has no projected payment
LEAST_PROJECTED = 0.1  # smaller projected payments, as a share of a case reserve, say nothing of when it is paid


def without_expenses(by_year: pl.DataFrame, expenses: pl.DataFrame) -> pl.DataFrame:
    """Both tables have `paid` and `case_reserve` by origin and year. What is unknown in the first stays unknown."""
    of_expenses = expenses.select(*YEAR_KEY, paid_expenses="paid", reserved_expenses="case_reserve")
    both = by_year.join(of_expenses, on=YEAR_KEY, how="left", maintain_order="left")
    return both.with_columns(
        paid=pl.col("paid") - pl.col("paid_expenses").fill_null(0.0),
        case_reserve=pl.col("case_reserve") - pl.col("reserved_expenses").fill_null(0.0).clip(lower_bound=0.0),
    ).select(by_year.columns)


def with_discounted_case_reserves(
    by_year: pl.DataFrame, flows_by_preference: Iterable[pl.DataFrame], results: Results, calendar: CalendarKeys
) -> pl.DataFrame:
    """A case reserve is discounted like its origin year's projected payments, in the first flows that have any."""
    factors = []
    for flows in flows_by_preference:
        both = by_year.join(_payments_of_origins(flows, results, calendar), ORIGIN, "left", maintain_order="left")
        is_enough = pl.col("undiscounted") >= LEAST_PROJECTED * pl.col("case_reserve")
        factors.append(both.select(pl.when(is_enough).then(pl.col("discounted") / pl.col("undiscounted"))).to_series())
    within_next_year = {name: float(results.market.curve(name).discount(WITHOUT_PAYMENTS)) for name in results.segments}
    last_resort = pl.col("segment").replace_strict(within_next_year, return_dtype=pl.Float64)
    discounted = pl.col("case_reserve") * pl.coalesce(*factors, last_resort)
    return by_year.with_columns(discounted_case_reserve=discounted)


def _payments_of_origins(flows: pl.DataFrame, results: Results, calendar: CalendarKeys) -> pl.DataFrame:
    """Each origin year's projected payments to claimants, and their present value."""
    amounts = ["undiscounted", "discounted"]
    benefits = flows.filter(pl.col("adjustment").is_null(), provision="claims", kind="claims")
    payments = summed(benefits, [*ORIGIN, "time"], amounts).filter(pl.col("undiscounted").round(6) > 0)
    by_year = payments.with_columns(origin=origin_years(payments, results.segments, calendar))
    return summed(by_year, ORIGIN, amounts)


def notices_of_untyped(by_year: pl.DataFrame, payment_types: pl.DataFrame) -> Iterator[Notice]:
    """Names the segments with payments whose type no source gives."""
    segments = by_year["segment"].unique(maintain_order=True).to_list()
    without_types = [name for name in segments if name not in payment_types["segment"]]
    if without_types:
        yield (
            Notice(
                "expenses_not_typed",
                "S.19.01's paid and reported claims must exclude expenses, and the sources of "
                f"{some(without_types, 3)} don't tell them apart. Any expenses in those sources stay in S.19.01, and "
                "count as benefits in S.17.01 and S.18.01. Give the claims a payment_type.",
            )
        )
    with_gaps = payment_types.filter(~pl.col("is_typed") | (pl.col("untyped_rows") > 0))
    partly_typed = with_gaps["segment"].unique(maintain_order=True).to_list()
    if partly_typed:
        yield (
            Notice(
                "expenses_not_typed",
                f"S.19.01's paid and reported claims must exclude expenses, and the sources of {some(partly_typed, 3)} "
                "don't tell them apart everywhere. Any expenses in a triangle file, or in rows without a payment_type, "
                "stay in S.19.01.",
            )
        )
