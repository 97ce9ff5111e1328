"""The payments and case reserves as S.19.01 shows them: without expenses, and with this year's reserves discounted."""

from collections.abc import Iterable

import polars as pl

from ...errors import some
from ...params.valuation import CalendarKeys
from ..shared.frames import summed
from .figures import Results, origin_years

YEAR_KEY = ["segment", "origin", "year"]
ORIGIN = ["segment", "origin"]
WITHOUT_PAYMENTS = 0.5  # the years to wait for a case reserve whose origin has no projected payment


def without_expenses(by_year: pl.DataFrame, expenses: pl.DataFrame) -> pl.DataFrame:
    """Both tables have `paid` and `case_reserve` by origin and year. What is unknown in the first stays unknown."""
    of_expenses = expenses.select(*YEAR_KEY, paid_expenses="paid", reserved_expenses="case_reserve")
    both = by_year.join(of_expenses, on=YEAR_KEY, how="left", maintain_order="left")
    return both.with_columns(
        paid=pl.col("paid") - pl.col("paid_expenses").fill_null(0.0),
        case_reserve=pl.col("case_reserve") - pl.col("reserved_expenses").fill_null(0.0),
    ).select(by_year.columns)


def with_discounted_case_reserves(
    by_year: pl.DataFrame, flows_by_preference: Iterable[pl.DataFrame], results: Results, calendar: CalendarKeys
) -> pl.DataFrame:
    """A case reserve is discounted like its origin year's projected payments, in the first flows that have any."""
    factors = []
    for number, flows in enumerate(flows_by_preference):
        of_origins = _discount_of_origins(flows, results, calendar).rename({"factor": f"factor_{number}"})
        by_year = by_year.join(of_origins, on=ORIGIN, how="left", maintain_order="left")
        factors.append(f"factor_{number}")
    within_next_year = {name: float(results.market.curve(name).discount(WITHOUT_PAYMENTS)) for name in results.segments}
    last_resort = pl.col("segment").replace_strict(within_next_year, return_dtype=pl.Float64)
    discounted = pl.col("case_reserve") * pl.coalesce(*factors, last_resort)
    return by_year.with_columns(discounted_case_reserve=discounted).drop(factors)


def _discount_of_origins(flows: pl.DataFrame, results: Results, calendar: CalendarKeys) -> pl.DataFrame:
    """The present value of each origin year's payments to claimants, per unit of those payments."""
    amounts = ["undiscounted", "discounted"]
    benefits = flows.filter(pl.col("adjustment").is_null(), provision="claims", kind="claims")
    payments = summed(benefits, [*ORIGIN, "time"], amounts).filter(pl.col("undiscounted").round(6) > 0)
    by_year = payments.with_columns(origin=origin_years(payments, results.segments, calendar))
    return summed(by_year, ORIGIN, amounts).select(*ORIGIN, factor=pl.col("discounted") / pl.col("undiscounted"))


def notice_of_untyped(by_year: pl.DataFrame, payment_types: pl.DataFrame) -> str | None:
    """Names the segments with payments whose type no source gives."""
    typed = payment_types.filter(~pl.col("is_from_file"))
    untyped = by_year.join(typed, on=YEAR_KEY, how="anti", maintain_order="left")["segment"].unique(maintain_order=True)
    if untyped.is_empty():
        return None
    return (
        f"S.19.01's paid and reported claims must exclude expenses, and the sources of {some(untyped.to_list(), 3)} "
        "don't tell them apart. Any that they hold stay in, and count as benefits in S.17.01 and S.18.01. Give the "
        "claims a payment_type."
    )
