"""Policies that further rows endorse or cancel, by hand. The valuation date is 31 December 2025."""

import pytest

from support import line, notices

HEADER = "segment,policy_id,bound_date,inception_date,expiry_date,written_premium"
# 10 a day, with 181 days to come. Of four instalments of 912.50, those of day 1 and day 91 are to come.
TO_JUNE = "a,,2025-07-01,2026-06-30,3650"
# 10 a day, with 59 days to come.
TO_FEBRUARY = "a,,2025-03-01,2026-02-28,3650"


def change(start, premium, expiry="2026-06-30", policy_id="a"):
    return f"{policy_id},2025-12-10,{start},{expiry},{premium}"


def with_rows(book, rows, columns="", **keys):
    content = f"{HEADER}{columns}\n" + "".join(f"motor,{row}\n" for row in rows)
    return book.triangle().source("policies", content).motor(loss_ratio=0.6, **keys)


def of_policies(book):
    """The best estimate without the reserve of 80. Premium for cover that has run is in the claims provision."""
    return line(book.run())["best_estimate"] - 80


def terms(book):
    """The premium that is still to be earned, and what comes in on each day after any refund."""
    by_month, by_day, for_past_cover = book.tables("premium_by_month", "premium_by_day", "due_for_past_cover")
    net = {day: due - refund for day, due, refund in by_day.select("day", "due", "refund").rows()}
    for day, due in for_past_cover.select("day", "due").rows():
        net[day] = net.get(day, 0) + due
    return round(by_month["earned"].sum(), 6), {day: round(due, 6) for day, due in net.items() if abs(due) > 1e-6}


@pytest.mark.parametrize(
    ("changes", "to_earn", "due"),
    [
        ([change("2025-12-01", 424)], 12 * 181, {1: 1124.5, 91: 1124.5}),
        ([change("2025-09-01", -606)], 8 * 181, {1: 912.5 - 202, 91: 912.5 - 202}),  # 202 came off in October
        ([change("2026-02-01", -300)], 1810 - 300, {1: 912.5, 91: 612.5}),
        ([change("2026-05-01", 122)], 1810 + 122, {1: 912.5, 91: 912.5, 121: 122}),
        ([change("2025-12-01", -2120)], 0, {}),
        ([change("2025-12-01", -1950)], 0, {}),  # 92% of the pro-rata refund
        ([change("2025-07-01", -3650)], 0, {}),
        ([change("2026-02-01", -1500)], 310, {1: 325}),
        ([change("2026-02-01", -1400)], 310, {1: 425}),
        ([change("2026-02-01", -1900)], 310, {31: -75}),
        (["a,,2026-02-01,2026-06-30,-1500"], 1810, {1: 912.5, 91: 912.5}),  # not yet bound
        ([change("2025-11-01", -2420), change("2025-12-01", 2120)], 1810, {1: 762.5, 91: 762.5}),  # reinstated
    ],
)
def test_a_further_row_changes_the_instalments_of_its_policy(book, changes, to_earn, due):
    assert terms(with_rows(book, [TO_JUNE, *changes], instalments=4)) == (to_earn, due)


def test_a_refund_is_set_against_its_own_policy_after_tax(book):
    other = ["b,,2025-07-01,2026-06-30,3650,4", change("2026-02-01", -1900, policy_id="b") + ","]
    rows = [TO_JUNE + ",4", change("2026-02-01", -1500) + ",", *other]
    with_rows(book, rows, ",instalments", premium_tax=0.25, instalment_fee=0.1)
    assert of_policies(book) == pytest.approx((0.6 * 620 - 1.1 * 325 + 75) / 1.25)


@pytest.mark.parametrize(
    ("columns", "policy", "further_row", "keys", "provision"),
    [
        (",premium_due", ",1825", change("2026-02-01", -1500) + ",-1500", {}, 0.6 * 310 - 325),
        (",premium_due", ",1825", change("2026-02-01", -1500) + ",", {}, 0.6 * 310 - 325),
        (",premium_due", ",1825", change("2026-02-01", -1500) + ",", {"instalments": 4}, 0.6 * 310 - 325),
        (",premium_due,due_date", ",1825,2026-04-01", change("2025-12-01", -2120) + ",,", {}, 0),
        (",instalments", ",1", change("2026-02-01", -1500) + ",", {}, 0.6 * 310 + 1500),
        (",premium_due,due_date", ",,", change("2025-12-01", -2120) + ",-2120,2026-01-15", {}, 2120),
        (",expected_claims", ",730", change("2026-02-01", -1500) + ",", {"premium_method": "burning_cost"}, 62),
        (",loss_ratio", ",0.9", change("2025-12-01", -1060) + ",", {}, 0.9 * 5 * 181),
        (",cancellation_date", ",2025-12-15", change("2025-12-01", 424) + ",", {}, 0),
        (",cancellation_date", ",2026-01-31", change("2026-02-01", -1500) + ",", {"instalments": 4}, 0.6 * 310 - 325),
    ],
)
def test_what_the_rows_of_a_policy_state(book, columns, policy, further_row, keys, provision):
    with_rows(book, [TO_JUNE + policy, further_row], columns, **keys)
    assert of_policies(book) == pytest.approx(provision)


def test_a_negative_row_among_instalments_needs_its_policy_or_its_premium_due(book):
    rows = [TO_JUNE + ",", change("2025-12-01", -2120, policy_id="") + ","]
    said = with_rows(book, rows, ",premium_due", instalments=4).refusal()
    assert 'policies.csv, line 3: segment "motor" is paid by instalments, and has 1 row' in said
    book.edit("policies.csv", "-2120,", "-2120,-1825")
    assert line(book.run())["premium_provision"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "to_earn", "renewed"),
    [
        ([TO_FEBRUARY + ",,", change("2026-01-01", -590, "2026-02-28") + ",,"], 0, 0),
        ([TO_FEBRUARY + ",,", change("2026-01-01", -590, "2026-02-28", policy_id="") + ",,"], 0, 0),
        ([TO_FEBRUARY + ",,", change("2026-01-01", 118, "2026-02-28") + ",,"], 590 + 118, 4380),
        ([TO_FEBRUARY + ",,", change("2026-01-01", 118, "2026-02-28") + ",,2026-02-28"], 590 + 118, 0),
        ([TO_FEBRUARY + ",2026-02-28,"], 590, 0),
        ([TO_FEBRUARY + ",2026-03-31,"], 590, 310),
        # The extract has the renewal, without a bound date, and it is cancelled.
        ([TO_FEBRUARY + ",,", "a,,2026-03-01,2027-02-28,3650,,2026-02-28"], 590, 0),
        ([TO_FEBRUARY + ",,", "a,,2026-03-01,2027-02-28,3650,,", "a,2025-12-10,2026-03-01,2027-02-28,-3650,,"], 590, 0),
    ],
)
def test_a_policy_renews_on_its_latest_terms_and_within_its_boundary(book, rows, to_earn, renewed):
    with_rows(book, rows, ",boundary_date,cancellation_date", renewals={"notice_days": 90})
    assert terms(book) == (to_earn + renewed, {60: renewed} if renewed else {})


def test_an_endorsed_policy_is_one_renewal_at_the_loss_ratios_of_a_whole_year(book):
    rows = [TO_FEBRUARY + ",0.5", change("2026-01-01", 118, "2026-02-28") + ",1"]
    version = with_rows(book, rows, ",loss_ratio", renewals={"notice_days": 90}).run()
    assert line(version)["premium_provision"] == pytest.approx(0.5 * (590 + 3650) + (118 + 730) - 4380)
    assert "renewals of 1 policy, with 4,380.00 of premium" in notices(version)


@pytest.mark.parametrize(
    ("basis", "written", "earned"),
    [("underwriting", [3650 - 1700, 3650 + 300], [1950, 1840]), ("accident", [3650, 3650 - 1700], [1840, 110 + 1840])],
)
def test_a_further_row_belongs_to_the_underwriting_year_of_its_policy(book, basis, written, earned):
    # Pro rata, the refund would be 1,770.
    cancelled = ["b,,2024-07-01,2025-06-30,3650,", "b,,2025-01-05,2025-06-30,-1700,2025-01-04"]
    with_rows(book, [*cancelled, TO_JUNE + ",", change("2026-02-01", 300) + ","], ",cancellation_date", basis=basis)
    premiums = book.table("premiums", sources__policies__complete_from="2024-01-01").sort("origin")
    assert premiums["written_premium"].to_list() == pytest.approx(written)
    assert premiums["earned_premium"].to_list() == pytest.approx(earned)
    assert set(book.table("premium_by_month")["inception_month"]) == {2025 * 12 + 6}
