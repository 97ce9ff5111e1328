"""Marks on a segment or a reinsurer move the insurer's true figures into their own cells, and change none."""

import polars as pl
import pytest
from combinations import EXCHANGE_RATES, Case

from support import cell, slow

S17 = "S.17.01.01.01"
CEDED = 0.3
DEBTORS = 5000
JUNE = {"closing_month": 6, "year_end_month": 6}
CASES = [
    Case(currency="SEK", parts="large additive"),
    *slow(
        Case(grain="quarter", allocation="two lines", **JUNE),
        Case(source="balances", method="incurred chain_ladder"),
        Case(parts="payment types", opening="last year"),
    ),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_an_approximated_segment_that_is_ceded_to_a_vehicle_with_debtors(book, case):
    vehicle = {"type": "special_purpose_vehicle", "rating": "A", "rating_agency": "Fitch", "debtors": DEBTORS}
    for month in sorted({case.opening_month, case.month}):
        case.write(book, month).motor(approximation="claims").set(curve={"flat": 0.0})
        version = book.quota_share(CEDED, **vehicle).run()
    truth = EXCHANGE_RATES[case.currency] * case.insurer.later_payments(case.month)["paid"].sum()

    def total(row):
        return cell(version, S17, row, "C0180")

    assert total("R0450") * total("R0260") == pytest.approx(truth)
    assert (total("R0210"), total("R0220")) == pytest.approx((0, CEDED * truth))
    assert cell(version, "S.31.01.01.01", None, "C0070") == pytest.approx(CEDED * truth)
    assert cell(version, "S.31.01.01.01", None, "C0110") == DEBTORS
    assert version.table("qrt_texts").filter(pl.col("column") == "C0220")["text"].to_list() == ["Fitch"]
    assert version.table("qrt_checks").filter(status="failed", severity="error").rows() == []
