"""An extract that begins after its oldest accidents, alone or with a triangle from before."""

import polars as pl
import pytest

from support import CLAIMS_HEADER, needs_shared, notices, shared_case, wide


def regular_claims(since=0):
    """Six origins of different sizes that all pay 40%, 30%, 20% and 10%. The reserve is 40 + 150 + 360."""
    cells = [
        (2020 + n, 2020 + n + age, (n + 1) * share) for n in range(6) for age, share in enumerate((40, 30, 20, 10))
    ]
    return CLAIMS_HEADER + "".join(
        f"motor,{origin}-02-01,{year}-12-30,{paid}\n" for origin, year, paid in cells if since <= year <= 2025
    )


def test_truncated_history_is_refused_until_it_is_marked(book):
    assert book.claims(regular_claims()).reserve() == pytest.approx(550)
    message = book.claims(regular_claims(since=2023)).refusal()
    assert "origins start on 2020-01-01, but the first movement in the claims is on 2023-12-30" in message
    version = book.claims(regular_claims(since=2023), history_from="2023-01-01").run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(550)
    assert version.table("cash_flows")["undiscounted"].sum() == pytest.approx(550)
    assert version.table("triangles").filter(origin="2020")["development"].min() == 3


def test_fewer_origins_need_no_mark(book):
    assert book.claims(regular_claims(since=2022)).motor(origins=4).reserve() == pytest.approx(550)


def test_opening_balances_are_never_one_years_payment(book):
    opening = "".join(
        f"motor,{origin}-02-01,2023-01-01,{paid}\n" for origin, paid in ((2020, 90), (2021, 140), (2022, 120))
    )
    version = book.claims(regular_claims(since=2023) + opening, history_from="2023-01-01", opening_balances=True).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(550)
    assert version.table("triangles").filter(origin="2021").select("development", "value").row(0) == (2, 180)


@pytest.mark.parametrize("since", [2022, 2023])
def test_a_legacy_triangle_supplies_the_early_cells_and_nothing_counts_twice(book, since):
    whole = book.claims(regular_claims()).run().table("triangles")
    legacy = wide("40 70 90 / 80 140 / 120", first_origin=2020)
    assert book.claims(regular_claims(since)).triangle(legacy).run().table("triangles").equals(whole)


def test_a_gap_or_an_overlap_between_a_triangle_and_the_claims_is_refused(book):
    assert (
        "close the gap"
        in book.claims(regular_claims(2024)).triangle("40 70 90 / 80 140 / 120", first_origin=2020).refusal()
    )
    assert "both the claims and a triangle" in book.claims().triangle().refusal()


@needs_shared
@pytest.mark.parametrize("year", [2019, 2021])
def test_the_worked_reserves_survive_a_migration(tmp_path, year):
    book = shared_case("worked", tmp_path)
    claims = pl.read_csv(book.folder / "claims.csv").filter(pl.col("transaction_date") >= str(year))
    assert "history_from" in book.write("claims.csv", claims.write_csv()).refusal()
    reserves = book.table("ultimates", sources__claims__history_from=f"{year}-01-01")
    assert reserves.filter(segment="motor_liability")["reserve"].sum() == pytest.approx(2125391, rel=0.1)


def steady(segment, since, claims=1):
    """Origins 2022 to 2025 each pay 100, 50 and 15."""
    return "".join(
        f"{segment},{origin}-01-10,{origin + delay}-12-30,{paid}\n" * claims
        for origin in range(2022, 2026)
        for delay, paid in enumerate((100, 50, 15))
        if since <= origin + delay <= 2025
    )


def test_one_segments_history_is_not_vouched_for_by_another_or_by_a_stray_row(book):
    book.set(segments={"home": {"line": 7}})
    others = "segment,accident_date,transaction_date,paid\n" + steady("home", 2022)
    assert "next to nothing" not in notices(book.claims(others + steady("motor", 2022, claims=20)).run())
    cut = others + steady("motor", 2023, claims=20) + "motor,2022-01-10,2022-02-01,1\n"
    assert "segments.motor: next to nothing is paid before 2023-01-01" in book.claims(cut).refusal()
    assert "Next to nothing is paid before 2023-01-01" in notices(book.claims(others + steady("motor", 2023)).run())


def test_the_refusal_of_a_short_history_names_the_earliest_accident(book):
    assert (
        "2003-03-15, in claims.csv, line 4"
        in book.claims().edit("claims.csv", "2023-03-15,2025", "2003-03-15,2025").refusal()
    )
