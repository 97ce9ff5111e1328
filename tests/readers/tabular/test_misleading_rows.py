"""Files that look as if they could be read one way, and must not be."""

import io
from datetime import date

import pytest
import xlsxwriter

from support import B_CLAIMS, CLAIMS_HEADER, notices, workbook

BALANCES = "claim_id,segment,accident_date,transaction_date,paid,case_reserve\n"
SPACED = B_CLAIMS.replace("motor", "motor liability")


@pytest.mark.parametrize(
    "last",
    [
        "motor liability;2025-01-15;2025-12-30;50000",
        '"motor liability,2025-01-15,2025-12-30,50000"',
        "motor liab",
    ],
)
def test_a_damaged_last_row_is_no_footnote(book, last):
    book.claims(SPACED + last + "\n").set(segments={"motor": None, "motor liability": {"line": 4}})
    assert "line 8" in book.refusal()
    assert book.write("claims.csv", SPACED + "Exported from the claims system\n").reserve() == pytest.approx(80)


def test_a_claim_that_is_a_total_loss_is_no_total_row(book):
    rows = B_CLAIMS.replace("\n", ",x\n") + "motor,,,500,Total loss\n"
    assert "line 8" in book.claims(rows).refusal()


def test_a_total_row_is_known_by_its_sum(book):
    assert book.claims(B_CLAIMS + ",,,415\n").reserve() == pytest.approx(80)
    assert "line 8" in book.claims(B_CLAIMS + ",,,416\n").refusal()
    dated = (B_CLAIMS + "Total,2025-12-31,2025-12-31,415\n").replace("segment", "claim_id")
    assert "total of the others" in book.claims(dated, constants={"segment": "motor"}).refusal()


def test_a_rule_under_the_header_is_no_row(book):
    assert book.claims(B_CLAIMS.replace("paid\n", "paid\n-------,----,----,----\n")).reserve() == pytest.approx(80)


def marked(sign, rows=B_CLAIMS):
    return CLAIMS_HEADER + "".join(f",{sign}".join(row.rsplit(",", 1)) + "\n" for row in rows.splitlines()[1:])


def test_a_currency_sign_is_held_against_the_valuations_currency(book):
    assert "marked" not in notices(book.claims(marked("€")).run())
    assert "marked $, and are valued as EUR" in notices(book.claims(marked("$")).run())
    assert 'currency "USD"' in book.claims(marked("USD ")).refusal()
    assert 'currency "¥"' in book.claims(B_CLAIMS + "motor,2025-01-01,2025-02-01,¥5000000\n").refusal()
    book.write("a.csv", marked("€")).write("b.csv", marked("£")).set(sources={"claims": {"path": "?.csv"}})
    assert 'b.csv, line 2: segment "motor" has 6 rows in the currency "£"' in book.refusal()


def test_a_month_by_name_is_a_month(book):
    assert (
        "last diagonals are at 2024-06-30, 2025-06-30"
        in book.triangle("origin,Jun 2024,Jun 2025\n2024,100,150\n2025,,100\n").refusal()
    )
    book.triangle("origin,0E+00,1\nNov-25,100,150\nDec 2025,100,\n").motor(grain="month")
    assert book.reserve() == pytest.approx(50)


def test_balances_that_go_on_in_another_segment_are_refused(book):
    rows = "A,motor,2024-03-01,2024-12-31,1000,500\nA,home,2024-03-01,2025-12-31,1200,0\n"
    assert 'line 3: claim "A" goes on here' in book.claims(BALANCES + rows, shape="balances").refusal()


RESERVE_UNDER_OWN_HEADER = BALANCES.replace("case_reserve", "Reserve") + (
    "A,motor,2025-03-01,2025-06-30,100,500\nA,motor,2025-03-01,2025-12-31,150,300\n"
)


@pytest.mark.parametrize(("shape", "paid"), [("movements", 100 + 150), ("balances", 150)])
def test_a_case_reserve_without_a_shape_is_refused_with_advice_that_keeps_it(book, shape, paid):
    columns = {"case_reserve": "Reserve"}
    refusal = book.claims(RESERVE_UNDER_OWN_HEADER, columns=columns).refusal()
    assert f'shape = "{shape}" if paid is' in refusal
    assert "remove" not in refusal.lower()
    book.claims(RESERVE_UNDER_OWN_HEADER, columns=columns, shape=shape).motor(method="case_by_case")
    assert book.run().table("ultimates").select("paid", "reserve").row(0) == (paid, 300)


def test_a_case_change_among_balances_is_refused_with_advice_that_keeps_it(book):
    refusal = book.claims(RESERVE_UNDER_OWN_HEADER, columns={"case_change": "Reserve"}, shape="balances").refusal()
    assert "name it as case_reserve" in refusal
    assert "remove" not in refusal.lower()


def test_an_open_claim_missing_from_the_last_snapshot_gets_a_notice(book):
    rows = "A,motor,2024-03-01,2024-12-31,1000,500\nB,motor,2025-03-01,2025-12-31,100,0\n"
    assert "lack 1 claim that had a case reserve" in notices(book.claims(BALANCES + rows, shape="balances").run())


FIXES = "row,column,old_value,new_value,reason\n"


def test_a_correction_has_no_say_in_the_decimal_mark_and_there_may_be_none(book):
    book.claims(B_CLAIMS.replace(",", ";").replace(";15\n", ";15,0\n"), corrections="fixes.csv")
    assert book.write("fixes.csv", FIXES).reserve() == pytest.approx(80)
    assert book.write("fixes.csv", FIXES + "7,paid,100,200.00,Half was missing\n").reserve() == pytest.approx(145)
    book.run()
    shown = book.cli("explain", "--segment", "motor", "--origin", 2025).out
    assert 'paid was "100": Half was missing' in shown


def test_a_ledger_follows_the_segment_map_and_names_what_it_did_not_check(book):
    ledger = "segment,paid,case_reserve,outstanding\nM1,400,9,9\nM2,15,,\nTotal,415,,\n"
    book.write("ledger.csv", ledger).claims(control="ledger.csv", segment_map={"M1": "motor", "M2": "motor"})
    assert "agree with 2 figures in ledger.csv. Not checked: case_reserve, outstanding" in notices(book.run())


def test_plain_numbers_for_dates_are_refused_in_a_workbook_that_counts_from_1904(book):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": True}) as file:
        sheet = file.add_worksheet()
        for number, row in enumerate([CLAIMS_HEADER.strip().split(","), ["motor", 44300, 44400, 100]]):
            sheet.write_row(number, 0, row)
    assert "from 1904" in book.claims(content.getvalue(), name="claims.xlsx").refusal()


def test_a_stray_cell_far_below_the_data_is_refused_before_the_sheet_is_loaded(book):
    rows = [CLAIMS_HEADER.strip().split(","), *[[]] * 200_000, [None] * 22 + ["x"]]
    assert "Delete stray cells" in book.claims(workbook({"a": rows}), name="claims.xlsx").refusal()


def test_a_dash_after_the_decimal_mark_is_no_minus(book):
    assert book.claims(B_CLAIMS.replace(",50\n", ",50.-\n")).reserve() == pytest.approx(80)


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(book):
    rows = "motor,2025-03-04,2025-05-06,1\nmotor,2025-02-07,2025-05-06,1\nmotor,15/03/2025,2025-05-06,1\n"
    assert "day and month swapped" in book.claims(CLAIMS_HEADER + rows).refusal()


@pytest.mark.parametrize(
    ("usual", "stray"),
    [
        ("2025-01-15;2025-02-01;100.000", "2025-01-15;2025-02-01;0.00"),
        ("02/01/2025;2025-03-01;1", "13/01/2025;2025-03-01;1"),
    ],
)
def test_one_value_that_decides_for_many_is_named(book, usual, stray):
    rows = CLAIMS_HEADER.replace(",", ";") + f"motor;{usual}\n" * 12 + f"motor;{stray}\n"
    assert "on line 14 says so; check" in notices(book.claims(rows).run())


def test_dates_with_a_pointed_time_a_word_for_year_or_the_year_first(book):
    written = ["15-MAR-25 12.00.00.000000 AM", "2025-03-15-10.15.30.000000", "15.3.2025 9.30", "15.03.2025 г."]
    book.claims(
        CLAIMS_HEADER + "".join(f"motor,{day},25-Mar-16,1\n" for day in written),
        date_format={"transaction_date": "%y-%b-%d"},
    )
    assert set(book.run().table("claims").select("accident_date", "transaction_date").rows()) == {
        (date(2025, 3, 15), date(2025, 3, 16))
    }


def test_a_constant_never_hides_a_column(book):
    assert 'in place of the column "segment"' in notices(book.claims(constants={"segment": "motor"}).run())
    rows = B_CLAIMS.replace("\n", ",JPY\n").replace("paid,JPY", "paid,currency")
    assert "Remove the constant" in book.claims(rows, constants={"currency": "EUR"}).refusal()


def test_zeros_below_the_diagonal_are_no_payments(book):
    assert book.triangle("100 150 165 / 100 150 0 / 100 0 0", control={"paid": 415}).reserve() == pytest.approx(80)


def test_a_correction_that_can_t_be_read_is_never_set_aside(book):
    book.write("fixes.csv", "row,column,old_value,new_value,reason\n3,paid,50,fifty,A slip\n")
    book.claims(corrections="fixes.csv", on_bad_rows="set_aside", max_bad_share=0.5)
    assert 'fixes.csv, line 2: the new value "fifty" is not an amount' in book.refusal()


def snapshots(first_year):
    """Every origin pays 100, 50 and 15. Its claim has a balance at each year end from the first."""
    rows = [
        f"{origin},motor,{origin}-03-15,{year}-12-31,{[100, 150, 165][min(2, year - origin)]},0\n"
        for origin in range(2021, 2026)
        for year in range(max(origin, first_year), 2026)
    ]
    return BALANCES + "".join(rows)


def test_a_first_balance_is_no_payment_of_its_year(book):
    assert book.claims(snapshots(2023), shape="balances", history_from="2023-01-01").motor(
        origins=4
    ).reserve() == pytest.approx(80)
    book.claims(snapshots(2023), history_from=None).triangle("100 150 / 100", 2021).motor(origins=None)
    assert "Add the balances at 2022-12-31" in book.refusal()
    assert book.claims(snapshots(2022)).table("ultimates")["paid"].to_list() == [165, 165, 165, 150, 100]


def test_a_history_that_starts_long_before_its_first_movement_gets_a_notice(book):
    rows = B_CLAIMS + "motor,2020-03-15,2023-06-20,5\n"
    book.claims(rows, history_from="2020-01-01").motor(pattern=[0.5, 1])
    assert "complete from 2020-01-01, but the first movement is on 2023-06-20" in notices(book.run())
