"""Premium that is still to come for cover that has run (Art. 36(4)), and premium as it falls due (Art. 1(11))."""

import polars as pl
import pytest

from support import assert_explained, cell, line, notices

PREPAID = "motor,2025-06-01,2025-07-01,2026-06-30,730,0,\n"  # 362 is unearned
EXPIRED = "motor,2024-12-01,2025-01-01,2025-12-31,995,300,2026-02-15\n"
WITH_IDS = (
    "segment,policy_id,inception_date,expiry_date,written_premium,premium_due,due_date,instalments,cancellation_date\n"
)

# Each loses 424 of premium, so the first still owes 306 and the second nothing.
BOTH_CANCELLED = "".join(f"motor,,2025-07-01,2026-06-30,730,{due},2026-02-15,,2025-11-30\n" for due in (730, 400))


def flows(version, provision):
    rows = version.table("cash_flows").filter(provision=provision).group_by("kind").agg(pl.sum("undiscounted"))
    return dict(rows.select("kind", "undiscounted").rows())


def test_premium_on_expired_cover_is_in_the_claims_provision_and_is_all_profit(book):
    book.claims().policies(PREPAID + EXPIRED).motor(loss_ratio=0.5, acquisition_expense_ratio=0.1)
    version = book.source("booked", "segment,case_reserve\nmotor,80\n").quota_share(probability_of_default=0).run()
    assert flows(version, "claims") == pytest.approx({"claims": 80, "premium": -300, "acquisition": 30})
    assert (line(version)["claims_provision"], line(version)["premium_provision"]) == pytest.approx((-190, 181))
    rows = {"R0430": 300, "R0390": 0, "R0420": 30, "R0500": 270, "R0200": 0.4 * (80 - 300), "R0100": 0.4 * 181}
    assert {row: cell(version, "S.17.01.01.01", row, "C0050") for row in rows} == pytest.approx(rows)
    assert cell(version, "S.18.01.01.01", "R0010", "C0070") == pytest.approx(300)
    assert version.table("lapse_risk")["gross"].item() == pytest.approx(0.4 * 181)

    bridge = dict(version.table("bridge").select("step", "amount").rows())
    assert (bridge["premium_for_past_cover"], bridge["premium_provision"]) == pytest.approx((-270, 181))
    assert sum(bridge.values()) == pytest.approx(2 * bridge["solvency_ii"])
    assert version.table("qrt_checks").filter(status="failed", severity="error").rows() == []
    assert_explained(book)


@pytest.mark.parametrize(
    ("rows", "for_past_cover"),
    [
        ("motor,A,2025-07-01,2026-06-30,730,730,2026-01-31,,\nmotor,B,2025-07-01,2026-06-30,730,0,2026-01-31,,\n", 368),
        ("motor,A,2025-07-01,2026-06-30,730,730,,,\n", 368),
        ("motor,A,2025-07-01,2026-06-30,730,,,4,\n", 3),
        # The endorsement is prepaid, and 181 of it is unearned. The policy's rows count together.
        ("motor,A,2025-07-01,2026-06-30,730,730,2026-01-31,,\nmotor,A,2025-12-01,2026-06-30,212,0,,,\n", 187),
        ("motor,A,2025-07-01,2026-06-30,730,0,,,\nmotor,,2025-12-01,2026-06-30,-212,0,,,\n", 0),
        ("motor,A,2025-07-01,2026-06-30,730,-50,2026-01-31,,\n", 0),
        ("motor,A,2025-01-01,2025-12-31,730,-50,2026-01-31,,\n", -50),
        ("motor,A,2025-07-01,2026-06-30,730,,,,\nmotor,A,2025-12-01,2026-06-30,-424,-424,2026-01-31,,\n", 0),
        (BOTH_CANCELLED, 306),
        # B is cancelled from its inception, so it has no day of cover.
        ("motor,A,2025-07-01,2026-06-30,730,730,,,\nmotor,B,2025-07-01,2026-06-30,730,730,,,2025-06-30\n", 368),
        ("motor,A,2025-07-01,2026-06-30,730,730,,,\nmotor,B,2026-01-01,2026-12-31,730,730,,,2025-12-31\n", 368),
    ],
)
def test_each_policy_s_premium_to_come_is_set_against_its_own_unearned_premium(book, rows, for_past_cover):
    cover = book.claims().source("policies", WITH_IDS + rows).motor(loss_ratio=0.5).table("unexpired_cover")
    assert cover["due_for_past_cover"].item() == pytest.approx(for_past_cover)


@pytest.mark.parametrize(
    ("terms", "share"),
    [
        ({"end": "2025-12-31"}, 0.4),
        ({"start": "2026-01-01"}, 0),
        ({"end": "2025-06-30"}, 0),
        ({"start": "2025-12-01"}, 0.4 * 31 / 110),  # the 300 pay for the last 110 days
        ({"cedes_unearned": False}, 0),
    ],
)
def test_that_premium_is_ceded_to_the_treaty_that_had_the_cover(book, terms, share):
    book.claims().policies(EXPIRED).motor(loss_ratio=0.5).quota_share()
    book.set(treaties=[book.document["treaties"][0] | terms | {"commission": 0.25}])
    ceded = book.table("recoverable_flows")
    amounts = [ceded.filter(kind=kind, provision="claims")["undiscounted"].sum() for kind in ("premium", "commission")]
    assert amounts == pytest.approx([-300 * share, 75 * share])


def test_the_analysis_of_change_gives_it_a_step_and_no_experience(book):
    book.claims().policies("motor,2024-01-01,2024-01-01,2024-12-31,900,200,2025-02-15\n").motor(loss_ratio=0.5)
    book.motor(pattern=[100 / 165, 150 / 165, 1]).run(valuation__date="2024-12-31")
    version = book.policies(PREPAID + EXPIRED).set(valuation={"opening_version": 1}).run()
    steps = dict(version.table("analysis_of_change").select("step", "amount").rows())
    assert [steps[it] for it in ("premium_for_past_cover", "premium_provision", "experience")] == pytest.approx(
        [-100, 181, 0], abs=1e-9
    )


@pytest.mark.parametrize(
    ("rows", "written"),
    [
        ("motor,A,2025-07-01,2028-06-30,3000,,,3,\n", 1000),
        ("motor,A,2023-07-01,2026-06-30,3000,,,3,\n", 1000),
        ("motor,A,2023-07-01,2026-06-30,3000,,,,\n", 0),
        ("motor,A,2024-07-01,2027-06-30,3000,1000,2026-07-01,3,\n", 1000),
        ("motor,A,2025-01-01,2025-12-31,1000,300,2026-02-15,,\n", 700),
        ("motor,A,2024-07-01,2025-06-30,1000,300,2025-02-15,,\n", 300),
        ("motor,A,2024-07-01,2025-06-30,1000,300,,,\n", 300),
        ("motor,A,2024-12-01,2025-11-30,1200,0,2025-01-15,,\n", 1200),
        ("motor,A,2025-01-01,2025-12-31,1200,0,2024-12-01,,\n", 0),
        (BOTH_CANCELLED, 306),
        ("motor,A,2024-07-01,2025-06-30,365,,,,2025-03-31\n", -91),
        ("motor,A,2025-07-01,2026-06-30,365,,,4,2025-11-30\n", 153),
        ("motor,A,2025-07-01,2026-06-30,365,,,,2026-01-31\n", 365),
        ("motor,A,2025-07-01,2026-06-30,365,180,2026-01-01,,\nmotor,A,2025-12-01,2026-06-30,-212,,,,\n", 153),
    ],
)
def test_written_premium_is_what_fell_due_in_the_last_twelve_months(book, rows, written):
    book.claims().source("policies", WITH_IDS + rows, complete_from="2025-01-01").motor(loss_ratio=0.5)
    assert book.table("written_premium")["written_premium"].item() == pytest.approx(written)


def test_the_policies_stand_above_a_pro_rata_premium_and_whole_origins_above_both(book):
    rows = "".join(f"motor,,{year}-01-01,{year}-12-31,1200,,,,\n" for year in (2024, 2025))
    book.claims().source("policies", WITH_IDS + rows).motor(loss_ratio=0.5)
    book.source("premiums", "segment,origin,earned_premium,written_premium\nmotor,2024,999,1200\nmotor,2025,9,1500\n")

    def written(day):
        version = book.run(valuation__date=day)
        return cell(version, "S.28.01.01.02", "R0050", "C0030"), notices(version)

    amount, said = written("2025-03-31")
    assert (amount, "pro rata" in said) == (1500 + 900, True)
    book.set(sources={"policies": {"complete_from": "2024-01-01"}})
    amount, said = written("2025-03-31")
    assert (amount, "pro rata" in said) == (1200, False)
    earned = book.table("past_premium", valuation__date="2025-03-31")["last_year"].item()
    assert earned == pytest.approx(1200 * (275 / 366 + 90 / 365))
    amount, said = written("2025-12-31")
    assert (amount, "By the policies, 1,200.00 fell due" in said) == (1500, True)
