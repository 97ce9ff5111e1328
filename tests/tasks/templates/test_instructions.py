"""Cells whose instructions, in Annex II of Implementing Regulation (EU) 2023/894, ask for more than a sum."""

import re

import polars as pl
import pytest

import bestimate
from bestimate.params.taxonomy.reinsurers import CREDIT_QUALITY_STEPS, REINSURER_TYPES, rating_agencies
from support import B_CLAIMS, SHARED, cell, line, needs_shared, notices

S17, S18 = "S.17.01.01.01", "S.18.01.01.01"
TYPED = "claim_id,segment,accident_date,transaction_date,paid,case_change,payment_type\n"
B_WITH_RESERVES = [(100, 65), (50, -50), (15, -15)]


def typed_claims(**share_of_type):
    """Triangle B with right case reserves. Each movement has a twin of each further type."""
    rows = [
        f"C{origin},motor,{origin}-03-01,{origin + lag}-12-20,{paid * share},{change * share},{payment_type}\n"
        for payment_type, share in {"indemnity": 1, **share_of_type}.items()
        for origin in (2023, 2024, 2025)
        for lag, (paid, change) in enumerate(B_WITH_RESERVES[: 2026 - origin])
    ]
    return TYPED + "".join(rows)


def texts(version, column):
    return version.table("qrt_texts").filter(column=column)["text"].to_list()


def datapoints(book, folder):
    assert book.cli("export", folder).status == 0
    return pl.read_csv(folder / "qrt_datapoints.csv", infer_schema=False)


@pytest.mark.parametrize("apart", [{}, {"allocated_expenses": True}, {"allocated_expenses": True, "recoveries": True}])
def test_expenses_and_salvage_have_their_own_cells_whether_or_not_they_are_reserved_apart(book, apart):
    book.claims(typed_claims(expense=0.1, recovery=-0.2)).quota_share(0.5, probability_of_default=0)
    book.policies("motor,2025-06-01,2025-07-01,2026-06-30,730,0,\n")
    version = book.motor(loss_ratio=0.9, **apart).run()
    rows = {"R0410": 80, "R0420": 8, "R0440": 16, "R0370": 362, "R0380": 36.2, "R0400": 72.4}
    assert {row: cell(version, S17, row, "C0050") for row in rows} == pytest.approx(rows)
    assert [cell(version, S18, "R0010", it) for it in ("C0050", "C0060", "C0080")] == pytest.approx([65, 6.5, 13])

    newest = {
        **{("01", "R0250", "C0010"): 80, ("05", "R0250", "C0400"): 52},
        **{("07", "R0450", "C0600"): 40, ("11", "R0450", "C1000"): 26},
        **{("13", "R0650", "C1200"): 40, ("17", "R0650", "C1600"): 26},
        ("03", "R0250", "C0200"): 58.5,  # the best estimate keeps its expenses, by EIOPA's answer 2953
    }
    assert {it: cell(version, f"S.19.01.01.{it[0]}", *it[1:]) for it in newest} == pytest.approx(newest)
    assert cell(version, "S.19.01.21.01", "R0250", "C0010") == pytest.approx(80)
    assert "don't tell them apart" not in notices(version)

    version = book.set(qrt={"expenses_in_triangles": False}).run()
    gross_and_ceded = [
        cell(version, "S.19.01.01.03", "R0250", "C0200"),
        cell(version, "S.19.01.01.09", "R0450", "C0800"),
    ]
    assert gross_and_ceded == pytest.approx([52, 26])


@pytest.mark.parametrize("apart", [{}, {"recoveries": {"method": "additive"}}])
def test_the_premium_provision_has_a_claim_s_whole_salvage_though_it_comes_after_the_payments(book, apart):
    """Each claim pays 100 at once and recovers 20 a year later, so a net cost of 362 holds salvage of a quarter."""
    paid = [f"C{year},motor,{year}-03-01,{year}-06-01,100,0,indemnity\n" for year in (2023, 2024, 2025)]
    salvage = [f"C{year},motor,{year}-03-01,{year + 1}-06-01,-20,0,recovery\n" for year in (2023, 2024)]
    book.claims(TYPED + "".join(paid + salvage)).policies("motor,2025-06-01,2025-07-01,2026-06-30,730,0,\n")
    version = book.motor(loss_ratio=1.0, **apart).run()
    assert [cell(version, S17, row, "C0050") for row in ("R0370", "R0400")] == pytest.approx([452.5, 90.5])


def test_a_tail_and_a_loading_are_divided_like_the_rest_and_no_provision_changes(book):
    book.motor(tail=1.2, enid_loading=0.1).set(curve={"flat": 0.03})
    version = book.claims(typed_claims(expense=0.1, recovery=-0.2)).run()
    benefits = line(version)["claims_provision"] / 0.9
    rows = [cell(version, S17, row, "C0050") for row in ("R0410", "R0420", "R0440")]
    assert rows == pytest.approx([benefits, 0.1 * benefits, 0.2 * benefits])
    assert version.table("qrt_checks").filter(status="failed").rows() == []


def test_a_layer_s_recovery_is_for_expenses_as_far_as_its_own_claim_is(book):
    large = "L,motor,2025-02-01,2025-12-20,900,400,indemnity\nL,motor,2025-02-01,2025-12-20,100,100,expense\n"
    layer = {"type": "excess_of_loss", "retention": 600, "ibnr": "none", "counterparties": {"re": 1.0}}
    book.claims(typed_claims(expense=1) + large).quota_share().set(treaties=[layer]).motor(measure="incurred")
    version = book.run()
    ceded = [cell(version, "S.19.01.01.07", "R0450", "C0600"), cell(version, "S.19.01.01.11", "R0450", "C1000")]
    assert ceded == pytest.approx([0.9 * 400, 0.8 * 500])


def test_a_reserve_that_is_held_at_case_reserves_has_their_types(book):
    large = "L,motor,2025-02-01,2025-12-20,900,6000,indemnity\nL,motor,2025-02-01,2025-12-20,0,4000,expense\n"
    version = book.claims(typed_claims(expense=0.1) + large).motor(large_claims={"threshold": 1000}).run()
    assert [cell(version, S17, row, "C0050") for row in ("R0410", "R0420")] == pytest.approx([6080, 4008])

    salvage = "C2023,motor,2023-03-01,2024-06-01,-30,0,recovery\n"
    version = book.claims(typed_claims(expense=0.1) + salvage).motor(large_claims=None, method="case_by_case").run()
    assert [cell(version, S17, row, "C0050") for row in ("R0410", "R0420", "R0440")] == pytest.approx([80, 8, 0])


def test_rows_without_a_type_get_a_notice_and_stay_out_of_the_history_of_types(book):
    claims = re.sub(r"(,2023-12-20,.*,)\w+", r"\1", typed_claims(expense=0.1))
    version = book.claims(claims).run()
    assert "don't tell them apart everywhere" in notices(version)
    assert cell(version, "S.19.01.01.05", "R0230", "C0420") == pytest.approx(0)
    assert cell(version, S17, "R0420", "C0050") == pytest.approx(8)


def test_a_treaty_that_is_booked_on_indemnity_alone_recovers_no_expenses(book):
    rows = pl.read_csv(typed_claims(expense=0.1).encode())
    share = pl.when(payment_type="indemnity").then(0.5).otherwise(0.0)
    rows = rows.with_columns(ceded_paid=share * pl.col("paid"), ceded_case_change=share * pl.col("case_change"))
    book.claims(rows.write_csv()).quota_share(probability_of_default=0).set(qrt={"expenses_in_triangles": False})
    version = book.set(treaties=[{"type": "as_booked", "counterparties": {"re": 1.0}}]).run()
    ceded = [cell(version, "S.19.01.01.07", "R0450", "C0600"), cell(version, "S.19.01.01.09", "R0450", "C0800")]
    assert ceded == pytest.approx([50, 32.5])


def test_a_tax_on_future_premium_comes_in_and_goes_out(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,110,110,2026-01-01\n")
    version = book.motor(loss_ratio=0.5, premium_tax=0.1).run()
    rows = [cell(version, S17, row, "C0050") for row in ("R0060", "R0370", "R0380", "R0390")]
    assert rows == pytest.approx([-50, 50, 10, 110])


def test_a_negligible_tail_doesn_t_discount_an_open_case_reserve(book):
    claims = typed_claims() + "X,motor,2023-03-01,2025-12-20,0,100,indemnity\n"
    version = book.claims(claims).motor(tail=1.0001, tail_years=20).set(curve={"flat": 0.1}).run()
    assert cell(version, "S.19.01.01.06", "R0230", "C0560") == pytest.approx(100 / 1.1**0.5)


def test_the_year_end_column_of_reported_claims_is_discounted(book):
    version = book.claims(typed_claims()).quota_share(0.4).set(curve={"flat": 0.1}).run()
    worth = 50 / 1.1**0.5 + 15 / 1.1**1.5
    assert cell(version, "S.19.01.01.06", "R0250", "C0560") == pytest.approx(worth)
    assert cell(version, "S.19.01.01.06", "R0260", "C0560") == pytest.approx(worth + 15 / 1.1**0.5)
    assert cell(version, "S.19.01.01.12", "R0450", "C1160") == pytest.approx(0.4 * worth, rel=1e-3)
    assert cell(version, "S.19.01.01.18", "R0650", "C1760") == pytest.approx(0.6 * worth, rel=1e-3)
    assert cell(version, "S.19.01.01.05", "R0250", "C0400") == 65

    version = book.source("qrt_history", "line,origin,year,case_reserve\n4,2020,2025,11\n").run()
    assert cell(version, "S.19.01.01.06", "R0200", "C0560") == pytest.approx(11 / 1.1**0.5)


def test_a_notice_names_the_segments_whose_sources_don_t_tell_expenses_apart(book):
    assert "the sources of motor don't tell them apart" in notices(book.claims().run())
    since_handover = [row for row in typed_claims(expense=0.1).splitlines(keepends=True) if ",2025-12-20," in row]
    book.claims(TYPED + "".join(since_handover), history_from="2025-01-01").triangle("110 165 / 110", 2023)
    version = book.run()
    assert "the sources of motor don't tell them apart" in notices(version)
    assert [cell(version, "S.19.01.01.01", "R0240", it) for it in ("C0010", "C0020")] == pytest.approx([110, 50])


@pytest.mark.parametrize(
    ("segment", "adjustment", "share"),
    [(False, False, 0), (True, False, 1), ("premium", False, 0.16), (False, True, 0.2)],
)
def test_the_share_of_approximations_is_that_of_what_is_marked(book, segment, adjustment, share):
    entry = {"segment": "motor", "provision": "claims", "amount": 25, "date": "2025-12-31", "reason": "No data"}
    book.triangle().motor(premium_method="combined_ratio", combined_ratio=1, unearned_premium=20, approximation=segment)
    version = book.set(adjustments=[entry | {"approximation": adjustment}]).run()
    assert [cell(version, S17, "R0450", it) for it in ("C0050", "C0180")] == pytest.approx([share, share])


def test_a_reinsurer_has_a_row_for_each_currency_and_step_9_without_a_rating(book, tmp_path):
    book.claims(B_CLAIMS + B_CLAIMS.partition("\n")[2].replace("motor", "home"))
    book.set(segments={"home": {"line": 7, "currency": "SEK"}}, valuation={"exchange_rates": {"SEK": 0.1}})
    version = book.quota_share(0.5, solvency_ratio=1.5, country="LU", type="captive_reinsurer", collateral=5).run()
    owed = [cell(version, "S.31.01.01.01", None, "C0070", currency=it) for it in ("EUR", "SEK")]
    assert owed == pytest.approx([40, 4])
    assert cell(version, "S.31.01.01.01", None, "C0120") == 5
    assert [texts(version, it) for it in ("C0155", "C0190", "C0210", "C0230")] == [["EUR", "SEK"], ["7"], [], ["9"]]
    checks = version.table("qrt_checks").filter(pl.col("rule").is_in(["BV934-2", "BV1618", "BV491-1"]))
    assert set(checks["status"]) == {"passed"}

    points = datapoints(book, tmp_path / "out").filter(pl.col("table").str.starts_with("S.31"))
    assert not points.select("metric", "dimensions").is_duplicated().any()
    assert {"s2c_CU:SEK", "s2c_BR:x29", "s2c_SE:x73"} < set(points["value"])
    triangles = datapoints(book, tmp_path / "out").filter(table="S.19.01.01.01")
    assert set(triangles.select("sheet", "currency").rows()) == {("4", None), ("4", "EUR"), ("7", None), ("7", "SEK")}
    assert book.cli("export", tmp_path / "out.xlsx").status == 0


def test_a_rated_reinsurer_has_its_agency_and_a_vehicle_its_own_rows(book, tmp_path):
    book.claims().quota_share(0.5, rating="AA-", downgrade=1)
    assert "type (for re); rating_agency (for re)" in notices(book.run())
    version = book.set(counterparties={"re": {"rating_agency": "s&p", "type": "special_purpose_vehicle"}}).run()
    assert [texts(version, it) for it in ("C0210", "C0220", "C0230")] == [["AA-"], ["S&P"], ["2"]]
    assert [cell(version, S17, row, "C0050") for row in ("R0200", "R0210", "R0220")] == pytest.approx([40, 0, 40])
    assert "s2c_SE:x178" in datapoints(book, tmp_path / "out")["value"]
    subsidiary = book.set(counterparties={"re": {"rating_agency": "Moody's France"}}).run()
    assert texts(subsidiary, "C0220") == ["Moody's"]
    book.motor(tail=1.1).set(counterparties={"re": {"rating_agency": "Moody's"}})
    said = notices(book.run(valuation__date="2027-12-31"))
    assert "lists Moody's only by its companies" in said
    assert "Write one of AM Best, Fitch" in book.set(counterparties={"re": {"rating_agency": "Poor"}}).refusal()


@needs_shared
@pytest.mark.parametrize(("version", "suffix"), [("2.8.2", ""), ("2.10.0", "_2_10")])
def test_each_entry_of_a_closed_list_is_eiopa_s(version, suffix):
    options = pl.read_csv(SHARED / f"qrt/tables/options{suffix}.csv").filter(table="S.31.01.01.02")
    label_of = dict(options.select("member", "label").rows())
    numbered = [*REINSURER_TYPES.values(), *CREDIT_QUALITY_STEPS.items()]
    assert [int(label_of[member].split()[0]) for _, member in numbered] == [number for number, _ in numbered]
    for agency, member in rating_agencies(version).items():
        label = (
            re.sub(r"[.()]", "", label_of[member]).replace("\u2019", "'").replace("Standard & Poor's", "S&P").lower()
        )
        assert all(word in label for word in agency.lower().split()), agency


@pytest.mark.parametrize(("day", "is_filled"), [("2026-09-30", True), ("2027-03-31", False), ("2027-12-31", True)])
def test_the_mcr_is_a_quarterly_template_only_until_2026(book, day, is_filled):
    version = book.claims().set(valuation={"date": day}).run()
    assert version.table("qrt_cells")["table"].str.starts_with("S.28").any() == is_filled
    assert ("S.28.01" in notices(version)) == is_filled


@pytest.mark.parametrize("regime", ["uk", "eu-2016"])
def test_an_export_under_the_uk_s_rules_says_whose_templates_these_are(book, tmp_path, regime):
    book.claims().set(valuation={"regime": regime}).run()
    result = book.cli("export", tmp_path / "out")
    for said in (" ".join((result.out + result.err).split()), (tmp_path / "out/cover.csv").read_text()):
        assert ("not the Bank of England's" in said) == (regime == "uk")


WORTH_IN_2025 = 200_000 / 1.03**0.5 + 200_000 / 1.03**1.5 + 100_000 / 1.03**2.5
CASES = {
    "expenses_in_s19": {
        ("S.19.01.01.01", "R0250", "C0010"): 500_000,
        ("S.19.01.01.05", "R0250", "C0400"): 500_000,
        ("S.19.01.01.06", "R0250", "C0560"): WORTH_IN_2025,
    },
    "lapse_of_prepaid_cover": {},
    "mcr_midyear_written": {("S.28.01.01.02", "R0050", "C0030"): 1200},
    "premium_on_expired_cover": {(S17, "R0430", "C0090"): 300_000, (S17, "R0500", "C0090"): 300_000},
    "premium_written_when_due": {("S.28.01.01.02", "R0090", "C0030"): 1_000_000},
    "reinsurer_in_kronor": {},
}


@needs_shared
@pytest.mark.parametrize("case", CASES)
def test_a_reported_fault_gives_its_right_result(case, tmp_path):
    version = bestimate.run(SHARED / "faults/law" / case / "valuation.toml", store=tmp_path, direct=True)
    assert {place: cell(version, *place) for place in CASES[case]} == pytest.approx(CASES[case])
    assert version.table("qrt_checks").filter(status="failed").rows() == []
    if case == "lapse_of_prepaid_cover":
        assert version.table("lapse_risk")["net"].item() == pytest.approx(158_684.93, abs=0.005)
    if case == "mcr_midyear_written":
        assert round(cell(version, "S.28.01.01.05", "R0300", "C0070")) == 245
    if case == "reinsurer_in_kronor":
        assert (texts(version, "C0155"), texts(version, "C0230")) == (["SEK"], ["9"])
