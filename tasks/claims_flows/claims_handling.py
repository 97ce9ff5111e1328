"""The expenses of handling one segment's outstanding claims (Art. 31(1)(c))."""

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Matrix, floats
from ...methods.handling import handling_provision, mean_handling_ratio, paid_to_paid_ratio
from ...methods.pattern import spread_reserve
from ...params.segments import PatternKeys
from ...schemas.record import NoticeLog
from ..shared.frames import vector


def select_handling_ratio(segment: str, keys: PatternKeys, claims_by_year: pl.DataFrame, notices: NoticeLog) -> float:
    """The handling expenses per unit of claims paid: from past expenses if they are given, and otherwise as set."""
    if not keys.claims_handling or not keys.claims_handling.expenses_paid:
        if not keys.claims_expense_ratio:
            notices.add(
                "no_claims_handling",
                "claims_expense_ratio is nil, so nothing is provided for handling claims (Art. 31).",
                segment,
            )
        return keys.claims_expense_ratio

    expenses_by_year = keys.claims_handling.expenses_paid
    expenses_paid = floats(list(expenses_by_year.values()))
    claims_paid = floats([vector(claims_by_year.filter(year=int(year))["paid"]).sum() for year in expenses_by_year])
    for year, paid in zip(expenses_by_year, claims_paid, strict=True):
        if np.isnan(paid) or paid <= 0:
            raise InputError(
                f"segments.{segment}.claims_handling.expenses_paid: the claims paid in {year} are nil or not all "
                "known. Leave that year out."
            )

    if keys.claims_handling.method == "guidelines":
        handling_ratio = mean_handling_ratio(expenses_paid, claims_paid)
    else:
        handling_ratio = paid_to_paid_ratio(expenses_paid, claims_paid)
    if handling_ratio > 1:
        raise InputError(
            f"segments.{segment}.claims_handling.expenses_paid: it is {handling_ratio:.0%} of the claims paid. "
            "Check its unit."
        )
    notices.add(
        "handling_ratio",
        f"Handling has cost {handling_ratio:.2%} of the claims paid, which stands in place of claims_expense_ratio.",
        segment,
    )
    return handling_ratio


def handling_of_past_claims(
    segment: str, keys: PatternKeys, handling_ratio: float, payments: Matrix, ultimates: pl.DataFrame
) -> Matrix:
    """The expenses that go with the payments. Both have a row per origin and a column per future period.

    A reported claim is partly handled already, so the settings may charge only a share of the ratio on case reserves.
    """
    case_share = keys.claims_handling.on_case_reserves if keys.claims_handling else 1.0
    if case_share == 1:
        return handling_ratio * payments
    if ultimates["case_reserve"].null_count():
        raise InputError(
            f"segments.{segment}.claims_handling: it needs every origin's case reserves. "
            "Supply them, or set case_share = 1."
        )
    case_reserve = vector(ultimates["case_reserve"])
    ibnr = payments.sum(axis=1) - case_reserve
    expenses = handling_provision(handling_ratio, ibnr, case_reserve, case_share)
    return spread_reserve(np.maximum(expenses, 0.0), payments)
