"""Amounts, dates and rows as ledgers and policy systems export them. B's reserve is 80, and its payments 415."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from support import B_CLAIMS, CLAIMS_HEADER, POLICIES_HEADER, notices, walk

B_ROWS = [row.split(",") for row in B_CLAIMS.splitlines()[1:]]


def spelt(header, row, more=""):
    """B with each row as `row` writes it, from the accident date, the booking date and the amount."""
    rows = [row(date.fromisoformat(a), date.fromisoformat(t), int(paid)) for _, a, t, paid in B_ROWS]
    return f"segment,accident_date,transaction_date,{header}\n" + "".join(f"motor,{row}\n" for row in rows) + more


@pytest.mark.parametrize(("scale", "factor"), [(1000, "0.001"), (0.01, "100"), (-1, "-1"), ({"paid": 1e6}, "0.000001")])
def test_scale_gives_the_amounts_in_units(book, scale, factor):
    rows = spelt("paid", lambda a, t, paid: f"{a},{t},{paid * Decimal(factor):f}")
    assert book.claims(rows, scale=scale, decimal=".", control={"paid": 415}).reserve() == pytest.approx(80)


def test_scale_leaves_counts_and_ratios_as_they_are(book):
    long = "segment,origin,development,paid,reported_count\nmotor,2024,0,1,7\nmotor,2024,1,1.5,7\nmotor,2025,0,2,9\n"
    stacked = "segment,origin,development,series,value\n" + "".join(
        f"motor,{origin},{age},paid,{paid}\nmotor,{origin},{age},reported_count,{count}\n"
        for _, origin, age, paid, count in (row.split(",") for row in long.splitlines()[1:])
    )
    for content, keys in ((long, {}), (stacked, {"series": {"paid": "paid"}})):
        cells = book.source("triangles", content, scale=1000, **keys).table("triangle_cells")
        assert sorted(cells["value"]) == [7, 7, 9, 1000, 1500, 2000]


def test_scale_turns_a_curve_in_per_cent_into_decimals(book):
    book.claims().write("curve.csv", "maturity,rate\n1,2.5\n2,2.5\n3,2.5\n")
    curve = book.set(curve={"flat": None, "path": "curve.csv", "scale": 0.01}).table("curve")
    assert curve["rate"][:3].to_list() == pytest.approx([0.025] * 3)


REVERSED = "motor,2025-05-17,2025-12-30,{}\nmotor,2025-05-17,2025-12-31,{}\n"


@pytest.mark.parametrize(
    ("header", "debit", "credit", "keys"),
    [
        ("Soll,Haben", "{},", ",{}", {"columns": {"debit": "Soll", "credit": "Haben"}}),
        ("Soll,Haben", ",{}", "{},0", {"columns": {"debit": "Soll", "credit": "Haben"}, "scale": -1}),
        ("Soll,Haben", "{},", ",-{}", {"columns": {"debit": "Soll", "credit": "Haben"}, "scale": {"credit": -1}}),
        ("paid,SH", "{},S", "{},h", {"columns": {"debit_credit": "SH"}}),
        (
            "paid,K",
            "{},40",
            "{},50",
            {"columns": {"debit_credit": "K"}, "debit_credit": {"40": "debit", "50": "credit"}},
        ),
        ("paid", "{}.00 DR", "{}.00 CR", {}),
        ("paid", "{}", "{}Cr", {}),
    ],
)
def test_credits_are_taken_off(book, header, debit, credit, keys):
    rows = spelt(header, lambda a, t, paid: f"{a},{t},{debit.format(paid)}")
    claims = book.claims(rows + REVERSED.format(debit.format(70), credit.format(70)), **keys).table("claims")
    assert claims["paid"].to_list() == [100, 50, 15, 100, 50, 100, 70, -70]


def test_credits_that_have_their_minus_already_are_refused(book):
    rows = spelt("paid,SH", lambda a, t, paid: f"{a},{t},{paid},D", REVERSED.format("70,D", "-70,C"))
    assert "credits add up to -70.00" in book.claims(rows, columns={"debit_credit": "SH"}).refusal()


@pytest.mark.parametrize("keys", [{"leave_out": {"Company": ["b", 7]}}, {"keep_only": {"company": "A"}}])
def test_rows_left_out_by_a_value_are_counted_however_bad_they_are(book, keys):
    others = "motor,2025-01-01,2025-02-01,900,B\nlife,never,2025-02-01,40, b\nmotor,2025-01-01,2025-02-01,60,7\n"
    rows = spelt("paid,Company", lambda a, t, paid: f"{a},{t},{paid},A", others + "Total,,,1415,\n")
    version = book.claims(rows, control={"rows": 6, "paid": 415}, **keys).run()
    assert walk(version) == {"read": (9, 1415), "left_out": (-3, -1000), "valued": (6, 415)}
    assert '1 row where Company is "7"' in notices(version)
    assert "total row gives" not in notices(version)


def test_a_filter_that_matches_nothing_or_everything_is_named(book):
    assert "matches no row" in notices(book.claims(leave_out={"segment": "test"}).run())
    assert "every row is left out" in book.claims(leave_out={"segment": "motor"}).refusal()
    assert 'no column "Test"' in book.claims(leave_out={"segment": None, "Test": "Y"}).refusal()


def test_a_wide_triangle_can_be_filtered(book):
    rows = "company,origin,0,1\nA,2024,100,150\nA,2025,100,\nB,2024,1,9\nB,2025,1,\n"
    assert book.triangle(rows, keep_only={"company": "A"}).reserve() == pytest.approx(50)


@pytest.mark.parametrize(
    ("form", "setting"),
    [*((form, None) for form in ("%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y")), ("%Y%m", "%Y%m"), ("%Y", "%Y")],
)
def test_an_accident_stands_at_the_start_of_its_period_and_a_payment_at_the_end(book, form, setting):
    book.claims(spelt("paid", lambda a, t, paid: f"{a:{form}},{t:{form}},{paid}"), date_format=setting)
    first = book.table("claims").select("accident_date", "transaction_date").row(0)
    assert first == ((date(2023, 1, 1), date(2023, 12, 31)) if form == "%Y" else (date(2023, 3, 1), date(2023, 6, 30)))
    assert book.reserve() == pytest.approx(80)


def test_payments_that_are_dated_by_month_give_the_reserve_worked_by_hand(book):
    payments = {2022: [400, 300, 120, 30], 2023: [450, 310, 140], 2024: [380, 310], 2025: [500]}
    rows = [
        f"{origin}-05,{origin + delay}-11,{paid}\n"
        for origin, amounts in payments.items()
        for delay, paid in enumerate(amounts)
    ]
    book.claims("accident_date,transaction_date,paid\n" + "".join(rows), constants={"segment": "motor"})
    # The factors are 2150 / 1230, 1720 / 1460 and 850 / 820, and the reserves 32.93, 152.62 and 567.29.
    assert book.reserve() == pytest.approx(752.84, abs=0.005)


def test_years_need_date_format_and_are_refused_where_a_line_is_drawn_within_one(book):
    book.claims(spelt("paid", lambda a, t, paid: f"{a.year},{t.year},{paid}"))
    assert 'date_format = "%Y"' in book.refusal()
    book.set(sources={"claims": {"date_format": "%Y"}})
    assert "against valuation.date" in book.set(valuation={"date": "2025-06-30"}).refusal()
    assert "against segments.motor.grain" in book.set(valuation={"date": "2025-12-31"}).motor(grain="quarter").refusal()
    book.motor(grain=None, loss_ratio=0.7).policies("motor,,2025,2026,100,,\n", date_format="%Y")
    assert "how much of its cover is left" in book.refusal()


@pytest.mark.parametrize(
    ("number", "setting", "first"),
    [
        (lambda day: (day - date(1960, 1, 1)).days, "sas", (date(2023, 3, 15), date(2023, 6, 20))),
        (lambda day: f"{day.year}{(day.month + 2) // 3}", "%Y%q", (date(2023, 1, 1), date(2023, 6, 30))),
    ],
)
def test_numbers_that_would_be_excel_dates_before_1980_need_date_format(book, number, setting, first):
    book.claims(spelt("paid", lambda a, t, paid: f"{number(a)},{number(t)},{paid}"), on_bad_rows="set_aside")
    assert "before 1980" in book.refusal()
    book.set(sources={"claims": {"date_format": setting}})
    assert book.table("claims").select("accident_date", "transaction_date").row(0) == first


@pytest.mark.parametrize(
    "booked", ["2024-12-31T23:30:00Z", "2024-12-31 18:30:00-05:00", "12/31/2024 11:30 PM UTC", "Parquet"]
)
def test_a_timezone_moves_the_day_and_its_lack_gets_a_notice(book, booked):
    content = CLAIMS_HEADER + f"motor,2024-04-16,{booked},5\nmotor,2025-04-16,2025-06-30 23:30,5\n"
    if booked == "Parquet":
        times = [datetime(2024, 12, 31, 23, 30, tzinfo=UTC), datetime(2025, 6, 30, 12, tzinfo=UTC)]
        days = [date(2024, 4, 16), date(2025, 4, 16)]
        stream = io.BytesIO()
        pl.DataFrame({"segment": "motor", "accident_date": days, "transaction_date": times, "paid": 5}).write_parquet(
            stream
        )
        content = stream.getvalue()
    as_written = book.claims(content).motor(factors=[{"development": 0, "factor": 1.5, "reason": "Known"}]).run()
    assert as_written.table("claims")["transaction_date"][0] == date(2024, 12, 31)
    assert "1 time, such as this, would fall on another day" in notices(as_written)
    in_berlin = book.claims(content, timezone="Europe/Berlin").run()
    assert in_berlin.table("claims")["transaction_date"].to_list() == [date(2025, 1, 1), date(2025, 6, 30)]
    assert "another day" not in notices(in_berlin)


WITH_IDS = spelt("paid,claim_id", lambda a, t, paid: f"{a},{t},{paid},C{a.year}")
FIXES = "claim_id,date,action,column,old_value,new_value,reason\n"


def test_a_correction_by_id_and_date_survives_the_next_extract(book):
    header, *rows = WITH_IDS.replace(",15,", ",1500,").splitlines(keepends=True)
    rows += ["motor,2025-01-01,2025-02-01,77,TEST\n", rows[0]]
    book.write(
        "fixes.csv",
        FIXES + "C2023,2025-06-20,,paid,1500,15.00,In cents\nTEST,2025-02-01,remove,,,,A test\n"
        "C2023,2023-06-20,remove_duplicates,,,,Sent twice\n",
    )
    for in_order in (rows, rows[::-1]):
        version = book.claims(header + "".join(in_order), corrections="fixes.csv").run()
        assert walk(version) == {"read": (8, 592), "removed": (-2, -177), "valued": (6, 415)}
        assert sorted(version.table("corrections")["new_value"]) == ["(row removed)", "(row removed)", "15.00"]

    refusal = book.claims(WITH_IDS).refusal()
    assert 'line 2: there is no row of claim_id "C2023" on 2025-06-20 with "1500" as paid' in refusal
    assert 'line 4: the row of claim_id "C2023" on 2023-06-20 has no duplicate' in refusal


def test_a_correction_that_fits_several_rows_is_refused(book):
    book.write("fixes.csv", FIXES + "C2023,,remove,,,,Which one?\n").claims(WITH_IDS, corrections="fixes.csv")
    assert "there are 3 rows" in book.refusal()


def test_a_correction_mends_the_bad_date_of_a_policy_that_it_names(book):
    book.claims().motor(loss_ratio=0.5).write(
        "fixes.csv", "policy_id,date,column,old_value,new_value,reason\nP1,2025-07-01,expiry_date,x,2026-06-30,Typo\n"
    )
    rows = "policy_id," + POLICIES_HEADER + "P1,motor,,2025-07-01,x,365,,\n"
    assert book.source("policies", rows, corrections="fixes.csv").table("policies")["expiry_date"][0] == date(
        2026, 6, 30
    )


def test_each_unmapped_word_is_reported_once_with_its_count_and_the_key(book):
    kinds = iter(["Zahlung", "ZAHLUNG", "Zahlung", "Kosten", "indemnity", "Zahlung"])
    refusal = book.claims(spelt("paid,payment_type", lambda a, t, paid: f"{a},{t},{paid},{next(kinds)}")).refusal()
    assert '"Zahlung" (4 rows)' in refusal
    assert '"Kosten" (1 row)' in refusal
    assert "sources.claims.payment_types" in refusal
    assert refusal.count("is not one of") == 2

    codes = "".join(f"P{number},2025-01-01,2025-02-01,1\n" * 2 for number in range(30))
    refusal = book.claims(B_CLAIMS + codes).refusal()
    assert refusal.count("(2 rows) is not in the settings") == 30
    assert "sources.claims.segment_map" in refusal


def test_accidents_by_month_are_refused_where_a_treaty_begins_within_one(book):
    rows = "".join(f"motor,{year}-{month:02},{year}-12,10\n" for year in (2024, 2025) for month in range(1, 13))
    book.claims(CLAIMS_HEADER + rows + "motor,2024-12,2025-01,10\n").quota_share()
    treaty = book.document["treaties"][0]
    assert "treaties.0.start lies within a month" in book.set(treaties=[treaty | {"start": "2025-07-02"}]).refusal()
    assert book.set(treaties=[treaty | {"start": "2025-07-01"}]).cli("check").status == 0


@pytest.mark.parametrize("source", ["claims", "claim_details"])
def test_accidents_on_first_days_could_be_real_and_those_by_month_could_not(book, source):
    months = [f"{year}-{month:02}" for year in (2024, 2025) for month in range(1, 13)]
    payments = [f"{month},{month}-28,10" for month in months] + ["2024-12,2025-01-28,10"]

    def with_accidents(day):
        if source == "claims":
            rows = [f"{payment},motor,{payment[:7]}{day}" for payment in payments]
            return book.claims("\n".join(["claim_id,transaction_date,paid,segment,accident_date", *rows]))
        details = [f"{month},motor,{month}{day}" for month in months]
        book.source("claim_details", "\n".join(["claim_id,segment,accident_date", *details]))
        return book.claims("\n".join(["claim_id,transaction_date,paid", *payments]))

    book.quota_share().set(treaties=[book.document["treaties"][0] | {"start": "2025-07-02"}])
    assert "Every accident is dated on the first of a month" in notices(with_accidents("-01").run())
    assert "The accidents are dated by month" in with_accidents("").refusal()


@pytest.mark.parametrize(
    ("expiry", "cover"),
    [("2026-06", (date(2025, 7, 1), date(2026, 6, 30))), ("2026-07", (date(2025, 7, 16), date(2026, 7, 15)))],
)
def test_a_yearly_policy_by_month_has_twelve_months(book, expiry, cover):
    book.claims().motor(loss_ratio=0.5).policies(f"motor,,2025-07,{expiry},365,,\n")
    assert book.table("policies").select("inception_date", "expiry_date").row(0) == cover


def test_a_scale_for_a_column_that_is_not_read_and_a_misspelt_filter_are_named(book):
    assert "scale.case_change: no such figures" in book.claims(scale={"case_change": -1}).refusal()
    book.claims(B_CLAIMS + "test,x,x,1\n", scale=None, leave_out={"segment": ["TEST", "qoute", True]})
    assert '"qoute", "true" in segment matches no row' in notices(book.run())
