"""Art. 19: each fault is planted in a book that is known to be complete."""

import tomllib
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from seeded_books import Product, balances, movements, payments_beside_snapshots, policies, write_complete_book

import bestimate
from bestimate.errors import InputError
from bestimate.flows import valuation
from bestimate.flows.request import Request
from bestimate.store.versions import read_table
from bestimate.tasks.history import claims_shape, completeness
from support import B_CLAIMS, SHARED, cli, needs_shared, notices, slow

booked = pl.col("transaction_date")
happened = pl.col("accident_date")
IN_2023Q2 = booked.is_between(date(2023, 4, 1), date(2023, 6, 30))
IS_HOME = pl.col("segment") == "home"
MOTOR = Product()
HOME = Product("home", claims_a_year=400, days_between_payments=40)
THIN = Product(claims_a_year=3)


@cache
def claims(*products):
    return pl.concat([movements(product, np.random.default_rng(len(product.name))) for product in products])


def with_claims(book, rows, **keys):
    segments = {name: {"line": 4, "loss_ratio": 0.7} for name in rows["segment"].unique().sort()}
    return book.claims(rows.write_csv(), **keys).set(segments=segments)


def said(book):
    """The notices of the step, which raises an InputError if it refuses."""
    outcome = valuation.value(Request(book.folder, only_step="completeness"))
    return "\n".join(read_table(outcome.store, outcome.tables["notices"])["message"])


def refusal(book):
    with pytest.raises(InputError) as refused:
        said(book)
    return str(refused.value)


def entries(message):
    """The entries that a refusal offers."""
    blocks = [block.split("\n\n")[0] for block in message.split("[[confirmed]]\n")[1:]]
    return [{key: value for key, value in tomllib.loads(block).items() if value} for block in blocks]


def asked(book):
    return [tuple(entry.values()) for entry in entries(refusal(book))]


@pytest.mark.parametrize("seed", [*range(8), 227, *slow(*range(8, 200))])
def test_a_complete_book_is_not_refused(book, seed):
    said(write_complete_book(book, seed))


@pytest.mark.parametrize("seed", slow(*range(300, 350)))
def test_a_complete_book_in_several_tables_is_not_refused(book, seed):
    said(write_complete_book(book, seed, in_tables=True))


def test_a_complete_thick_book_gets_no_notice(book):
    assert said(with_claims(book, claims(MOTOR, HOME))) == ""


@pytest.mark.parametrize(("absent", "period"), [(IN_2023Q2, "2023Q2"), (booked.dt.year() == 2025, "2025")])
def test_an_absent_file_is_one_finding_for_all_segments(book, absent, period):
    message = refusal(with_claims(book, claims(MOTOR, HOME).filter(~absent)))
    assert f"The claims of home, motor have no payment in {period}" in message
    assert entries(message) == [{"finding": "no_payments", "period": period}]


def test_the_entry_that_a_refusal_prints_confirms_it_once_it_has_a_reason(book):
    with_claims(book, claims(MOTOR).filter(~IN_2023Q2))
    message = book.refusal()
    assert book.cli("check").err == message
    settings = (book.folder / "valuation.toml").read_text() + message[message.index("[[confirmed]]") :]
    assert "confirmed.0.reason" in book.write("valuation.toml", settings).refusal()
    version = book.edit("valuation.toml", 'reason = ""', 'reason = "A strike"').run()
    assert "no payment in 2023Q2" in notices(version)
    assert "This is confirmed: A strike" in notices(version)


def test_an_entry_confirms_only_its_own_period_and_an_idle_one_gets_a_notice(book):
    book.set(confirmed=[{"finding": "no_payments", "segment": "Motor", "period": "2023Q1", "reason": "A strike"}])
    assert "confirmed.0 (no_payments, Motor, 2023Q1) matches no finding" in said(with_claims(book, claims(MOTOR)))
    assert asked(with_claims(book, claims(MOTOR).filter(~IN_2023Q2))) == [("no_payments", "motor", "2023Q2")]


def test_the_same_gaps_in_a_thin_book_could_be_real(book):
    assert "no payment in" not in said(with_claims(book, claims(THIN).filter(~IN_2023Q2, happened.dt.year() != 2021)))


def test_a_segment_that_stops_in_september_is_refused_unless_the_close_is_early(book):
    rows = claims(MOTOR, HOME).filter(~IS_HOME | (booked <= date(2025, 9, 30)))
    assert asked(with_claims(book, rows)) == [("no_payments", "home", "2025Q4")]
    early = {"method": "roll_forward", "from_version": 1, "payments_since": "expected"}
    assert said(book.set(segments={"home": early})) == ""


def test_a_confirmed_end_replaces_the_notice_of_an_early_end(book):
    with_claims(book, claims(MOTOR).filter(booked <= date(2025, 9, 30)))
    book.set(confirmed=[{"finding": "no_payments", "segment": "motor", "period": "2025Q4", "reason": "Sold"}])
    assert said(book).count("\n") == 0


def test_a_gap_before_the_history_or_the_origins_that_count_is_no_fault(book):
    with_claims(book, claims(MOTOR).filter(~IN_2023Q2))
    assert said(book.motor(origins=2)) == ""
    assert asked(book.motor(origins=3)) == [("no_payments", "motor", "2023Q2")]
    assert said(book.motor(origins=None).set(sources={"claims": {"history_from": "2023-07-01"}})) == ""


def test_a_gap_that_a_legacy_triangle_covers_or_in_an_ignored_segment_is_no_fault(book):
    with_claims(book, claims(MOTOR, HOME).filter(~IN_2023Q2)).set(segments={"home": None})
    book.set(valuation={"ignore_segments": ["home"]}).triangle("9 12 13 14 / 8 12 13 / 9 11 / 9", first_origin=2020)
    assert said(book.motor(origins=6)) == ""


@pytest.mark.parametrize(("months", "year"), [(1, 2023), (3, 2025), (12, 2023), (12, 2025)])
def test_an_absent_year_end_snapshot_is_refused(book, months, year):
    rows = balances(claims(MOTOR), months).filter(booked != date(year, 12, 31))
    assert asked(with_claims(book, rows, shape="balances")) == [("no_balances", "motor", f"{year}-12")]


def test_an_absent_snapshot_within_a_period_changes_no_triangle(book):
    rows = balances(claims(MOTOR), 3).filter(~IN_2023Q2)
    assert said(with_claims(book, rows, shape="balances")) == ""
    assert asked(book.motor(grain="quarter")) == [("no_balances", "motor", "2023-06")]


def test_yearly_snapshots_may_give_way_to_monthly_ones(book):
    rows = balances(claims(MOTOR), 1).filter((booked.dt.month() == 12) | (booked.dt.year() > 2022))
    assert said(with_claims(book, rows, shape="balances").motor(grain="quarter")) == ""


def test_payments_and_snapshots_of_reserves_hide_no_gap_in_each_other(book):
    rows = payments_beside_snapshots(claims(MOTOR), 1)
    is_payment = pl.col("case_change").is_null()
    assert asked(with_claims(book, rows.filter(~(is_payment & IN_2023Q2)))) == [("no_payments", "motor", "2023Q2")]
    rows = rows.filter(is_payment | (booked != date(2023, 12, 31)))
    assert asked(with_claims(book, rows)) == [("no_balances", "motor", "2023-12")]


def test_a_segment_that_lacks_an_accident_year_is_refused_unless_it_earned_nothing(book):
    with_claims(book, claims(MOTOR).filter(happened.dt.year() != 2022))
    assert asked(book) == [("no_accidents", "motor", "2022")]
    assert "no accident" not in said(book.premiums(900, 0, 900, 900, 900))


def test_accidents_that_stop_may_be_a_run_off_unless_there_was_cover(book):
    with_claims(book, claims(MOTOR).filter(happened.dt.year() != 2025))
    assert "no accident in 2025" in said(book)
    assert asked(book.premiums(900, 900)) == [("no_accidents", "motor", "2025")]


def test_accidents_that_stop_in_september_are_refused_while_policies_are_in_force(book):
    with_claims(book, claims(MOTOR).filter(happened <= date(2025, 9, 30)))
    book.source("policies", policies(MOTOR, np.random.default_rng(1)).write_csv())
    assert asked(book) == [("no_accidents", "motor", "2025Q4")]


def long_triangle(first_payments):
    cells = [
        f"motor,{origin},{age},{paid * (1 + age)}\n"
        for origin, paid in first_payments.items()
        for age in range(2026 - origin)
    ]
    return "".join(["segment,origin,development,paid\n", *cells])


def test_a_triangle_file_may_lack_an_origin_only_among_uneven_ones(book):
    origins = (2019, 2020, 2021, 2023, 2024, 2025)
    book.source("triangles", long_triangle(dict(zip(origins, (100, 108, 103, 115, 111, 120), strict=True))))
    assert asked(book) == [("no_accidents", "motor", "2022")]
    book.source("triangles", long_triangle(dict(zip(origins, (100, 8, 340, 15, 60, 200), strict=True))))
    assert said(book) == "The triangle has no row for origin 2022, which gets no reserve."


def test_last_quarter_s_policies_are_refused(book):
    stale = policies(replace(MOTOR, renews_in_january=0.4), np.random.default_rng(1), taken=date(2025, 9, 30))
    message = refusal(with_claims(book, claims(MOTOR)).source("policies", stale.write_csv()))
    assert "The extract may be that of 2025-09-30" in message
    assert entries(message) == [{"finding": "stale_policies", "segment": "motor", "period": "2025Q4"}]


def test_last_year_s_policies_are_refused_only_while_the_accidents_go_on(book):
    book.source("policies", policies(MOTOR, np.random.default_rng(1), taken=date(2024, 12, 31)).write_csv())
    assert asked(with_claims(book, claims(MOTOR))) == [("stale_policies", "motor", "2025")]
    assert "No policy" not in said(with_claims(book, claims(replace(MOTOR, closed_months_ago=12))))
    assert "No policy" not in said(book.set(sources={"claims": None}).triangle())


def test_an_underwriting_year_is_missed_in_a_book_that_renews_in_january(book):
    rows = claims(MOTOR).with_columns(inception_date=happened.dt.truncate("1y"))
    assert said(with_claims(book, rows).motor(basis="underwriting")) == ""
    with_claims(book, rows.filter(happened.dt.year() != 2021))
    assert asked(book) == [("no_accidents", "motor", "2020-02 to 2021-12")]


def test_one_segment_may_be_closed_to_business_while_another_goes_on(book):
    random = np.random.default_rng(1)
    rows = pl.concat([policies(MOTOR, random), policies(HOME, random, taken=date(2025, 9, 30))])
    with_claims(book, claims(MOTOR, HOME)).source("policies", rows.write_csv())
    assert "No policy was bound or begun in 2025Q4" in said(book)


def test_payments_that_add_up_to_less_than_nil_are_refused(book):
    negated = pl.read_csv(B_CLAIMS.encode()).with_columns(-pl.col("paid"))
    assert "segments.motor: The payments add up to -415.00" in book.claims(negated.write_csv()).refusal()
    book.set(sources={"claims": None}).triangle("-100 -150 / -100")
    assert "The payments add up to -250.00" in book.refusal()


def test_premiums_that_add_up_to_less_than_nil_are_refused(book):
    assert "earned premiums add up to -300.00" in refusal(book.claims().premiums(-100, -200))
    book.premiums(-100, 200).policies("motor,,2025-07-01,2026-06-30,-730,0,\n").motor(loss_ratio=0.5)
    assert "policies' premiums add up to -730.00" in refusal(book)


@pytest.mark.parametrize("sample_rows", [100_000, 5_000])
def test_single_payments_and_balances_are_not_taken_for_each_other(book, monkeypatch, sample_rows):
    monkeypatch.setattr(claims_shape, "SAMPLE_ROWS", sample_rows)
    payments = claims(MOTOR).drop("case_change").unique(["claim_id", "transaction_date"], maintain_order=True)
    assert 'set shape = "movements"' in refusal(with_claims(book, payments, shape="balances"))
    to_date = balances(claims(MOTOR), 3).drop("case_reserve")
    assert 'set shape = "balances"' in refusal(with_claims(book, to_date, shape="movements"))


def test_balances_may_fall_on_the_third_of_claims_that_have_a_recovery(book):
    rows = claims(HOME)
    recoveries = rows.group_by("claim_id", "segment", "accident_date").agg(
        booked.max().dt.offset_by("90d"), paid=-0.8 * pl.sum("paid"), case_change=0.0
    )
    recoveries = recoveries.filter(pl.col("claim_id").str.contains("[147]$"), booked.dt.year() < 2026)
    assert said(with_claims(book, balances(pl.concat([rows, recoveries]), 1), shape="balances")) == ""


def test_an_index_of_rates_is_refused(book):
    book.write("index.csv", "period,index\n2023,0.054\n2024,0.024\n2025,0.041\n")
    book.triangle().motor(inflation={"path": "index.csv", "future": 0.02})
    assert entries(book.refusal()) == [{"finding": "index_of_rates", "segment": "motor"}]


def test_a_life_table_of_survival_rates_is_refused(book):
    def with_table(rates):
        rows = [f"{age},{rate:.6f}\n" for age, rate in enumerate(rates, start=40)]
        return book.write("life.csv", "".join(["age,qx\n", *rows])).set(sources={"mortality": "life.csv"})

    death_rates = np.minimum(1, 0.001 * 1.1 ** np.arange(75))
    book.claims().source("annuities", "segment,birth_date,sex,yearly_amount\nlife,1960-01-01,f,1000\n")
    book.set(segments={"life": {"line": 34}})
    assert said(with_table(death_rates)) == ""
    assert entries(with_table(1 - death_rates).refusal()) == [{"finding": "survival_rates"}]


def test_a_movement_far_beyond_the_others_gets_a_notice_with_its_place(book):
    rows = [f"C{n},motor,2025-01-05,2025-{1 + n % 12:02}-28,{100 + n}\n" for n in range(60)]
    book.claims("".join(["claim_id,segment,accident_date,transaction_date,paid\n", *rows]))
    assert said(book) == ""
    assert said(book.edit("claims.csv", ",110\n", ",11000\n")) == (
        'A payment of 11,000.00 on claim "C10", in claims.csv, line 12, is 69 times the largest ordinary one. '
        "Check its decimal mark."
    )


def test_a_version_from_before_a_check_is_recomputed_and_opens_the_next_close(book, monkeypatch):
    with_claims(book, claims(MOTOR).filter(~IN_2023Q2))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(completeness, "settle", lambda *_: None)
        earlier_release.setattr(valuation, "CODE_HASHES", {})
        book.set(valuation={"date": "2024-12-31"}).run()
    assert book.cli("verify", "--recompute").status == 0

    with_claims(book, claims(MOTOR)).set(valuation={"date": "2025-12-31", "opening_version": 1})
    said_now = notices(book.run())
    assert "can't be valued" not in said_now
    assert f"{claims(MOTOR).filter(IN_2023Q2).height} rows added" in said_now


def test_roll_keeps_an_entry_and_lists_it_for_review(book):
    book.claims().set(confirmed=[{"finding": "claims_shape", "reason": "Instalments"}]).run()
    result = cli("roll", book.folder, "--date", "2026-12-31")
    assert "confirmed: finding = claims_shape" in result.out + result.err
    assert "Instalments" in str(tomllib.loads((book.folder / "valuation.toml").read_text())["confirmed"])


def test_the_history_that_has_changed_since_the_opening_version_gets_a_notice(book):
    book.claims().set(valuation={"date": "2024-12-31"}).run()
    book.set(valuation={"date": "2025-12-31", "opening_version": 1})
    assert "since the opening version" not in notices(book.run())
    book.claims(B_CLAIMS.replace("2024-06-20,50", "2024-06-20,55") + "MOTOR,2023-05-01,2024-12-31,7\n")
    assert (
        "The claims up to 2024-12-31 have changed since the opening version: 2 rows added, with 62.00 paid and 0.00 "
        "of case reserves; 1 row removed, with 50.00 paid and 0.00 of case reserves."
    ) in notices(book.run())


def test_so_does_a_triangle_file_s(book):
    book.triangle().set(valuation={"date": "2024-12-31"}).run()
    book.triangle("104 154 165 / 90 150 / 100").set(valuation={"date": "2025-12-31", "opening_version": 1})
    assert "in 3 cells of origin 2023, 2024, and by -6.00 in all" in notices(book.run())
    assert bestimate.open_version(book.store).number == 2


@needs_shared
@pytest.mark.parametrize(
    ("file", "day", "columns"),
    [
        ("ausautoBI8999.csv.gz", "1999-01-31", ("AccDate", "FinDate", "AggClaim")),
        ("danishmulti.csv", "1990-12-31", ("Date", "Date", "Total")),
        ("fremarine.csv", "2006-06-30", ("OccurDate", "ReporDate", "ClaimPaid")),
        ("itamtplcost.csv", "2012-12-31", ("Date", "Date", "UltimateCost")),
        ("prism.csv.gz", "2017-12-31", ("AccidentDate", "PaymentDate", "Paid")),
    ],
)
def test_real_extracts_are_not_refused(book, file, day, columns):
    rows = pl.read_csv(SHARED / "data/claims" / file, infer_schema=False)
    names = ("accident_date", "transaction_date", "paid")
    rows = rows.select(**dict(zip(names, columns, strict=True)), segment=pl.lit("motor"))
    book.claims(rows.write_csv(), on_bad_rows="set_aside").set(valuation={"date": day})
    if file.startswith("aus"):
        book.set(sources={"claims": {"history_from": "1993-07-01"}})
    said(book)
