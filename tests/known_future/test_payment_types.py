"""The annual templates tell the insurer's expenses and salvage apart, as its past and its future have them."""

import polars as pl
import pytest
from combinations import EXCHANGE_RATES, Case
from programmes import ceded
from test_treaties import reinsured

from support import cell, slow

JUNE = {"closing_month": 6, "year_end_month": 6}
CASES = [
    Case(),
    Case(parts="large additive", method="incurred chain_ladder", currency="SEK"),
    *slow(
        Case(grain="quarter", **JUNE),
        Case(source="balances", parts="large additive", allocation="two lines"),
        Case(parts="payment types", grain="half_year"),
        Case(basis="underwriting"),
        Case(basis="underwriting", parts="payment types", **JUNE),
        Case(method="paid bornhuetter_ferguson", is_seasonal=True),
        Case(judgement="override"),
        Case(parts="all"),
    ),
]


def total(version, table, row, column):
    """Over the lines' sheets of all currencies."""
    return (
        version.table("qrt_cells")
        .filter(pl.col("currency").is_null(), table=table, row=row, column=column)["value"]
        .sum()
    )


def paid(movements, *payment_types):
    return movements.filter(pl.col("payment_type").is_in(payment_types))["paid"].sum()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_cash_flow_rows_and_the_paid_triangle_have_each_type_as_it_is(book, case):
    case.write(book, case.month).set(curve={"flat": 0.0})
    if case.parts == "large additive" and case.source == "movements":  # the large claims keep their own salvage
        book.motor(recoveries={"method": "additive"})
    version = book.run()
    rate = EXCHANGE_RATES[case.currency]
    movements = case.insurer.movements.filter(pl.col("origin") <= case.month)
    later = movements.filter(pl.col("booked") > case.month)

    def both_provisions(*rows):
        return sum(cell(version, "S.17.01.01.01", row, "C0180") for row in rows) / rate

    flows = version.table("cash_flows")
    administration = flows.filter(kind="administration")["undiscounted"].sum() / rate
    assert both_provisions("R0370", "R0410") == pytest.approx(paid(later, "indemnity"), rel=1e-6)
    assert both_provisions("R0380", "R0420") - administration == pytest.approx(paid(later, "expense"), rel=1e-5)
    assert both_provisions("R0400", "R0440") == pytest.approx(-paid(later, "recovery"), rel=1e-5)
    if case.basis == "underwriting":
        of_future_accidents = later.filter(pl.col("accident") > case.month)
        assert both_provisions("R0400") == pytest.approx(-paid(of_future_accidents, "recovery"), rel=1e-5)
    else:
        next_year = later.filter(pl.col("booked") <= case.month + 12)
        in_s18 = [cell(version, "S.18.01.01.01", "R0010", column) / rate for column in ("C0060", "C0080")]
        assert in_s18 == pytest.approx([paid(next_year, "expense"), -paid(next_year, "recovery")], rel=1e-5)

    so_far = movements.filter(pl.col("booked") <= case.month)
    assert total(version, "S.19.01.01.02", "R0260", "C0180") == pytest.approx(
        rate * paid(so_far, "indemnity", "recovery")
    )
    assert version.table("qrt_checks").filter(status="failed", severity="error").rows() == []


@pytest.mark.parametrize(
    "programme",
    ["layer from nil by ratio", "as booked", *slow("quota share", "quota share by loss date", "gross to net")],
)
def test_the_ceded_and_the_net_paid_triangles_have_no_expenses(book, programme):
    """Each of these takes a share of every payment, so it can be applied to the payments without the expenses."""
    case = Case()
    version = reinsured(book, programme, case, case.month).run()
    rows = case.insurer.claims(case.month).filter(pl.col("payment_type") != "expense")
    claims = rows.group_by("claim_id", "accident_date").agg(pl.sum("paid"), year=pl.first("accident_date").dt.year())
    truth = ceded(programme, claims, "paid")
    assert total(version, "S.19.01.01.08", "R0460", "C0770") == pytest.approx(truth)
    assert total(version, "S.19.01.01.14", "R0660", "C1370") == pytest.approx(claims["paid"].sum() - truth, abs=1e-3)
