"""The judgements, the workings and the attribution, under combinations of the known-future insurer's settings."""

import pytest
from combinations import Case, drawn

from outcomes import refusals
from spreadsheets import faults, needs_libreoffice, recalculated
from support import Book, slow

VALUED = [case for case in drawn(60, seed=4) if not refusals(case)]
CASES = [
    Case(closing_month=3, parts="all", method="incurred chain_ladder", opening="last quarter", judgement="adjustment"),
    *slow(*VALUED[:16]),
]
KEPT_BY_A_PLAIN_RUN = ("line", "grain", "basis", "currency", "loss_ratio", "paid_triangle", "case_reserve_triangle")


@needs_libreoffice
@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_reviewer_can_redo_the_valuation(case, tmp_path):
    book = Book(tmp_path / "book")
    versions = [case.write(book, month).run() for month in sorted({case.opening_month, case.month})]
    version = versions[-1]
    assert faults(*recalculated(version.workings(tmp_path / "workings.xlsx"))) == {}

    if len(versions) > 1:
        provisions = [each.table("technical_provisions")["technical_provisions"].sum() for each in versions]
        attribution = version.diff(attribute=True).attribution
        assert attribution["technical_provisions"].sum() == pytest.approx(provisions[1] - provisions[0], abs=1e-6)
        assert attribution["technical_provisions"][0] == 0  # that of the release

    distance = version.table("judgements").filter(segment="motor", kind="total")["effect"].drop_nulls()
    if distance.len():
        stated = book.document["segments"]["motor"]
        plain = book.table(
            "ultimates", segments__motor={key: stated[key] for key in KEPT_BY_A_PLAIN_RUN if key in stated}
        )
        adjusted_by = sum(entry["amount"] for entry in book.document.get("adjustments", []))
        selected = version.table("ultimates")["reserve"].sum() + adjusted_by
        assert distance.item() == pytest.approx(selected - plain["reserve"].sum(), abs=1e-6 * selected)
