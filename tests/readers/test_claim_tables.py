"""Claims in several tables: their details, their payments and the balances of their case reserves."""

import tomllib
from datetime import date

import polars as pl
import pytest

import bestimate
from support import SHARED, cli, needs_shared, notices, split_claims, walk

DETAILS = "claim_id,segment,accident_date\nA,motor,2023-03-15\nB,motor,2024-04-16\nC,motor,2025-05-17\n"
PAYMENTS = (
    "claim_id,transaction_date,paid\nA,2023-06-20,100\nA,2024-06-20,50\nA,2025-06-20,15\n"
    "B,2024-07-21,100\nB,2025-07-21,50\nC,2025-12-29,100\n"
)
BALANCES = "claim_id,transaction_date,case_reserve\n"
YEAR_ENDS = {"2023": "A,2023-12-31,60\n", "2024": "A,2024-12-31,20\nB,2024-12-31,70\n", "2025": "C,2025-12-31,80\n"}
# Paid to date and the case reserve, by origin and development.
INCURRED = [160, 170, 165, 170, 150, 180]


@pytest.fixture
def tables(book):
    return book.source("claim_details", DETAILS).claims(PAYMENTS)


def with_lists(book, lists=YEAR_ENDS, **keys):
    for year, rows in lists.items():
        book.write(f"r/{year}-12.csv", BALANCES + rows)
    return book.set(sources={"case_reserves": {"path": "r/*.csv", **keys}})


def incurred(book):
    return book.table("triangles").filter(measure="incurred").sort("origin", "development")["value"].to_list()


def test_a_claim_that_a_list_lacks_is_closed(tables):
    version = with_lists(tables, control={"rows": 4, "case_reserve": 80}).run()
    assert incurred(tables) == INCURRED
    assert walk(version, "claim_details") == {"read": (3, 0), "valued": (3, 0)}
    assert walk(version, "case_reserves") == {
        **{"read": (4, 230), "earlier_balances": (0, -150), "closed_as_absent": (2, 0), "valued": (6, 80)}
    }
    assert walk(version) == {"read": (6, 415), "case_reserves": (6, 0), "valued": (12, 415)}


def test_a_claim_that_comes_back_reopens_and_an_empty_list_closes_all(tables):
    with_lists(tables, {"2023": "A,2023-12-31,60\n", "2024": "", "2025": "A,2025-12-31,5\n", "2026": ""})
    assert incurred(tables) == [160, 150, 170, 100, 150, 100]


def test_balances_that_are_written_when_they_change_stay_until_the_next(tables):
    changes = "A,2023-05-02,60\nA,2024-06-20,20\nA,2025-06-20,0\nB,2024-05-03,70\nC,2025-06-01,80\n"
    assert incurred(tables.source("case_reserves", BALANCES + changes)) == [160, 170, 165, 170, 220, 180]


def test_one_file_of_year_ends_that_could_be_either_needs_the_key(tables):
    tables.source("case_reserves", BALANCES + "".join(YEAR_ENDS.values()))
    assert "absent_is_closed" in tables.refusal()
    assert incurred(tables.set(sources={"case_reserves": {"absent_is_closed": True}})) == INCURRED
    assert incurred(tables.set(sources={"case_reserves": {"absent_is_closed": False}})) == [
        160,
        170,
        185,
        170,
        220,
        180,
    ]


def joined_payments():
    details = pl.read_csv(DETAILS.encode())
    return pl.read_csv(PAYMENTS.encode()).join(details, on="claim_id", maintain_order="left")


def test_balances_find_their_claims_among_the_payments(book):
    assert incurred(with_lists(book.claims(joined_payments().write_csv()))) == INCURRED
    book.write("r/2025-12.csv", BALANCES + "D,2025-12-31,9\n")
    assert '"D" has no accident date, here or in sources.claims' in book.refusal()


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("nil", [0, None])
def test_a_balance_on_the_payment_rows_is_read(book, newest_first, nil):
    rows = joined_payments().with_columns(case_reserve=pl.Series([60, 20, nil, 70, nil, 80]))
    same_day_before = rows[5].with_columns(paid=0, case_reserve=999)
    rows = pl.concat([rows[:5], same_day_before, rows[5]], how="vertical_relaxed")
    book.claims((rows.reverse() if newest_first else rows).write_csv(), shape="movements")
    assert incurred(book) == INCURRED


def test_the_claims_reserve_on_a_row_of_recoveries_is_no_recovery(book):
    rows = (
        "claim_id,segment,accident_date,transaction_date,paid,payment_type,case_reserve\n"
        "A,motor,2025-01-05,2025-02-01,100,indemnity,50\nA,motor,2025-01-05,2025-03-01,10,recovery,30\n"
    )
    version = book.claims(rows, shape="movements", recoveries_are_positive=True).run()
    by_type = version.table("claims").group_by("payment_type").agg(pl.sum("paid", "case_change"))
    assert sorted(by_type.rows()) == [("indemnity", 100, 30), ("recovery", -10, 0)]
    assert walk(version)["case_reserves"] == (1, 0)
    assert incurred(book.set(sources={"claims": {"case_reserve_by_type": True}})) == [100 + 50 - 10 - 30]


@pytest.mark.parametrize(
    ("source", "row", "words"),
    [
        ("claims", "Z,2025-01-01,5", 'line 8, column "claim_id": "Z" is not in sources.claim_details'),
        ("claims", "C,2025-01-01,5", '"2025-01-01" is before the accident, on 2025-05-17'),
        (
            "claim_details",
            "A,motor,2024-01-01",
            'line 5, column "claim_id": "A" is given twice, first in claim_details.csv, line 2',
        ),
    ],
)
def test_a_movement_without_its_claim_and_a_claim_given_twice_are_bad_rows(tables, source, row, words):
    tables.source(source, {"claims": PAYMENTS, "claim_details": DETAILS}[source] + f"{row}\n")
    assert words in tables.refusal()
    version = tables.set(sources={source: {"on_bad_rows": "set_aside", "max_bad_share": 0.3}}).run()
    assert version.table("rejected_rows")["source"].to_list() == [source]
    assert walk(version, source)["set_aside"][0] == -1
    assert tables.reserve() == pytest.approx(80)


def test_a_claim_that_is_left_out_takes_its_rows_with_it(tables):
    tables.source("claim_details", DETAILS + "T,test,2025-01-01\n", leave_out={"segment": "test"})
    tables.claims(PAYMENTS + "T,2025-02-01,900\n")
    version = with_lists(tables, YEAR_ENDS | {"2025": YEAR_ENDS["2025"] + "T,2025-12-31,7\n"}).run()
    assert walk(version)["left_out"] == (-1, -900)
    assert walk(version, "case_reserves")["left_out"] == (-1, -7)
    assert incurred(tables) == INCURRED


def test_reserves_given_twice_are_refused(tables):
    with_lists(tables).claims(
        PAYMENTS.replace("paid", "paid,case_change").replace("0\n", "0,\n").replace("5\n", "5,\n")
    )
    assert "would count them again" in tables.refusal()


def test_reserves_that_start_late_and_claims_without_movements_get_notices(tables):
    tables.source("claim_details", DETAILS + "D,motor,2025-01-01\n").source(
        "case_reserves", BALANCES + YEAR_ENDS["2025"]
    )
    said = notices(tables.run())
    assert "sources.case_reserves starts in 2025-12" in said
    assert '1 claim without a payment or a case reserve, such as "D"' in said


def test_explain_and_diff_name_the_rows_of_each_table(tables):
    assert with_lists(tables).cli("run").status == 0
    tables.write(
        "fixes.csv", "claim_id,column,old_value,new_value,reason\nC,accident_date,2025-05-17,2025-05-18,Police\n"
    )
    tables.set(sources={"claim_details": {"corrections": "fixes.csv"}}).edit("r/2025-12.csv", ",80", ",85")
    assert tables.cli("run").status == 0

    explained = tables.cli("explain", "--segment", "motor", "--origin", "2025", "--format", "csv").out
    rows = pl.read_csv(explained.encode()).select("file", "line", "details_file", "details_line", "note")
    note = 'accident_date was "2025-05-17": Police'
    assert rows.rows() == [
        ("claims.csv", 7, "claim_details.csv", 4, note),
        ("r/2025-12.csv", 2, "claim_details.csv", 4, note),
    ]
    difference = tables.cli("diff", "1", "2").out
    assert "claim_details: 1 row added; 1 row removed." in difference
    assert (
        "2 rows added, with a total of 100.00 in the column paid and a total of 85.00 in the column case_change"
        in difference
    )


def test_init_proposes_all_three_tables(book, monkeypatch):
    book.write("d.csv", DETAILS.replace("claim_id,segment,accident_date", "Claim No,Product,Loss date"))
    book.write("p.csv", PAYMENTS.replace("claim_id,transaction_date,paid", "Claim No,Payment date,Amount"))
    for year, rows in YEAR_ENDS.items():
        book.write(f"r/{year}.csv", "Claim No,As at,Outstanding\n" + rows)
    monkeypatch.chdir(book.folder)
    cli("init", "new", "--claims", "p.csv", "--claim-details", "d.csv", "--case-reserves", "r/*.csv")
    proposed = tomllib.loads((book.folder / "new/valuation.toml").read_text())
    assert list(proposed["segments"]) == ["motor"]
    for source in proposed["sources"].values():
        source["path"] = source["path"].removeprefix("../")
    assert incurred(book.set(sources=proposed["sources"])) == INCURRED


def test_a_close_may_open_with_a_version_whose_claims_were_one_table(book):
    book.claims(joined_payments().write_csv()).set(valuation={"date": "2024-12-31"}).run()
    book.set(valuation={"date": "2025-12-31", "opening_version": 1})
    from_one_table = book.table("analysis_of_change")
    from_two = book.source("claim_details", DETAILS).claims(PAYMENTS).table("analysis_of_change")
    assert from_two.equals(from_one_table)


@needs_shared
def test_the_worked_case_in_three_kinds_of_table_gives_the_same_figures(tmp_path):
    worked = SHARED / "cases/worked"
    sources = split_claims(pl.read_csv(worked / "claims.csv", try_parse_dates=True), tmp_path, date(2025, 12, 31))
    whole = bestimate.run(worked, tmp_path / "whole", direct=True)
    changes = {f"sources.{name}": keys for name, keys in sources.items()}
    split = bestimate.run(worked, tmp_path / "split", set=changes, direct=True)
    assert "incurred" in split.table("triangles")["measure"]
    for table in ("triangles", "technical_provisions"):
        assert split.table(table).equals(whole.table(table))


def test_a_reported_claim_without_movements_counts_as_a_nil_claim(tables):
    details = pl.read_csv((DETAILS + "D,motor,2025-01-01\n").encode()).with_columns(report_date="accident_date")
    version = tables.source("claim_details", details.write_csv()).run()
    assert version.table("triangles").filter(origin="2025", measure="reported_count")["value"].to_list() == [2]
    assert walk(version)["nil_claims"] == (1, 0)


def test_an_empty_balance_is_nil_with_a_notice(tables):
    with_lists(tables, YEAR_ENDS | {"2025": YEAR_ENDS["2025"] + "B,2025-12-31,n/a\n"})
    assert "r/2025-12.csv, line 3: the case reserve is empty" in notices(tables.run())
    assert incurred(tables) == INCURRED


def test_only_a_file_without_any_rows_is_an_empty_list(tables):
    tables.source("claim_details", DETAILS + "T,test,2025-01-01\n", leave_out={"segment": "test"})
    with_lists(tables, YEAR_ENDS | {"2025": "C,2025-12-30,80\n"}, leave_out={"claim_id": "X"})
    assert incurred(tables.write("r/other 2025-12.csv", BALANCES + "X,2025-12-30,1\n")) == INCURRED
    assert incurred(tables.write("r/2025-12.csv", BALANCES + "T,2025-12-30,1\n")) == [*INCURRED[:-1], 100]
    assert "give them one date" in tables.write("r/more.csv", BALANCES + "C,2025-12-31,80\n").refusal()


def test_a_reserve_that_is_both_nil_and_empty_needs_the_key(book):
    rows = joined_payments().with_columns(case_reserve=pl.Series([60, None, 0, 70, None, 80]))
    assert "empty_reserve_is_zero" in book.claims(rows.write_csv(), shape="movements").refusal()
    assert incurred(book.set(sources={"claims": {"empty_reserve_is_zero": True}})) == [160, 150, 165, 170, 150, 180]
    assert incurred(book.set(sources={"claims": {"empty_reserve_is_zero": False}})) == [160, 210, 165, 170, 220, 180]


def test_an_id_that_is_both_kept_and_left_out_is_refused(tables):
    tables.source("claim_details", DETAILS + "C,test,2025-01-01\n", leave_out={"segment": "test"})
    assert 'leaves out a claim "C" and keeps another' in tables.refusal()


def test_a_balance_that_is_set_aside_says_what_it_releases(tables):
    lists = YEAR_ENDS | {"2025": YEAR_ENDS["2025"] + "B,2025-12-31,#N/A\n"}
    with_lists(tables, lists, on_bad_rows="set_aside", max_bad_share=0.3)
    assert "releases 70.00 of case reserves on 1 claim" in notices(tables.run())


def steady_book(book):
    """Twenty claims a month. Each is reserved at once, paid in that month and three months on, and then closed."""
    accidents = pl.date_range(date(2021, 1, 1), date(2025, 12, 1), "1mo", eager=True).to_frame("month")
    claims = (
        accidents.join(pl.DataFrame({"day": range(20)}), how="cross")
        .select(
            claim_id=pl.format("{}/{}", "month", "day"),
            segment=pl.lit("motor"),
            accident_date=pl.col("month") + pl.duration(days="day"),
        )
        .with_columns(report_date="accident_date")
    )
    rows = pl.concat(
        claims.with_columns(transaction_date=pl.col("accident_date").dt.offset_by(delay), paid=paid, case_change=change)
        for delay, paid, change in (("0mo", 30.0, 20.0), ("3mo", 20.0, -20.0))
    )
    rows = rows.filter(pl.col("transaction_date") <= date(2025, 12, 31))
    sources = split_claims(rows, book.folder, date(2025, 12, 31))
    for file in (book.folder / "reserves").iterdir():
        if int(file.name[5:7]) % 3:
            file.unlink()
    return book.set(sources=sources)


def cut_short(book, name, rows):
    lines = (book.folder / name).read_text().splitlines(keepends=True)
    return book.write(name, "".join(lines[: rows + 1]))


def test_a_list_that_is_cut_short_is_refused_until_it_is_confirmed(book):
    steady_book(book)
    for file in (book.folder / "reserves").iterdir():  # some claims stay open, so that not all close each quarter
        book.write(f"reserves/{file.name}", file.read_text() + "".join(f"L{n},5,{file.stem}\n" for n in range(240)))
    book.write(
        "details.csv",
        (book.folder / "details.csv").read_text() + "".join(f"L{n},motor,2021-01-05,\n" for n in range(240)),
    )
    assert "case reserves" not in book.cli("check").err.replace("sources.case_reserves", "")
    refusal = cut_short(book, "reserves/2025-12-31.csv", 70).refusal()
    assert "2025-12 lacks 290 of the 300 claims in the one before, where 20% is usual" in refusal
    entry = {"finding": "short_list", "segment": "motor", "period": "2025-12", "reason": "Commuted"}
    assert "This is confirmed: Commuted" in book.set(confirmed=[entry]).cli("check").err


def test_lists_that_start_after_a_year_end_with_payments_are_refused(book):
    steady_book(book)
    for file in (book.folder / "reserves").glob("2021*"):
        file.unlink()
    assert "payments but no case reserves in 2021-12" in book.refusal()


def test_details_and_reserves_hide_no_accidents_that_the_payments_lack(book):
    payments = pl.read_csv(steady_book(book).folder / "payments.csv")
    book.write("payments.csv", payments.filter(~pl.col("claim_id").str.contains("^2023-0[12]")).write_csv())
    assert "The payments have no accident in 2023-01 to 2023-02" in book.refusal()
