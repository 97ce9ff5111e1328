"""The same table, however it is saved, is read back exactly or refused by name."""

import csv
import gzip
import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bestimate.readers.tabular import csv_file
from support import B_CLAIMS, CLAIMS_HEADER, notices, typed_claims

COLUMNS = ["claim_id", "segment", "accident_date", "transaction_date", "paid"]
DATE_FORMATS = [
    *("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d%m%Y", "%d/%m/%y"),
    *("%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%d%b%Y", "%d-%b-%y", "%A, %B %d, %Y", "serial"),
    *("%Y-%m-%dT23:30:00-05:00", "%d.%m.%Y 14:05", "%m/%d/%Y 1:05:00 PM", "%Y-%m-%d 00:00:00.000"),
]
MARKS = [("", "."), (",", "."), ("'", "."), ("’", "."), (" ", "."), ("", ","), (".", ","), (" ", ","), ("\u00a0", ",")]


def spelt_date(day, form):
    return str((day - date(1899, 12, 30)).days) if form == "serial" else day.strftime(form)


def spelt_amount(amount, marks, money, negative):
    digits = f"{abs(amount):,.2f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
    return (negative if amount < 0 else "{}").format(money.format(digits))


rows = st.tuples(
    st.text("Aé7 ,;'\"|\t", min_size=1, max_size=6).map(lambda text: f"C{text}9"),
    st.sampled_from(["motor", "Gebäude", "fire & theft"]),
    st.dates(date(1995, 1, 1), date(2030, 1, 1)),
    st.integers(0, 3000),
    st.decimals(-(10**9), 10**9, places=2),
).map(lambda row: (*row[:3], row[2] + timedelta(days=row[3]), row[4]))


@settings(max_examples=30)
@given(st.lists(rows, max_size=12), st.data())
def test_random_tables_in_random_dialects_are_read_back_exactly(table, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    # One row that settles the order of day and month.
    table = [*table, ("C0", "motor", date(2020, 1, 25), date(2020, 2, 26), Decimal("1234.50"))]
    accident_form = pick(*DATE_FORMATS)
    booked_form = pick(*DATE_FORMATS)
    marks = pick(*MARKS)
    money = pick("{}", "€{}", "{} €", "EUR {}", "{} kr")
    negative = pick("-{}", "({})", "{}-")
    order = data.draw(st.permutations(range(6)))
    end = pick("\n", "\r\n", "\r")
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=pick(*",;\t|"), quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), lineterminator="\n"
    )
    lines = []

    def write(cells):
        lines.append(text.getvalue().count("\n") + 1)
        writer.writerow([cells[place] for place in order])

    writer.writerows(pick([], [["Claims extract"], []], [["Run on", "25.01.2026", "", "", "", ""]]))
    header = pick(str, str.upper, lambda name: f" {name.replace('_', ' ').title()} ")
    write([*map(header, COLUMNS), "note"])
    for claim, segment, accident, booked, paid in table:
        dates = spelt_date(accident, accident_form), spelt_date(booked, booked_form)
        write([claim, segment, *dates, spelt_amount(paid, marks, money, negative), pick("", "a\nb", 'said "no"')])
        writer.writerows(pick([], [[]], [[""] * 6]))
    if pick(False, True):
        write(["Total", "", "", "", spelt_amount(sum(row[4] for row in table), marks, money, negative), ""])
    saved = text.getvalue().replace("\n", end).encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))

    claims = typed_claims(pick(bytes, gzip.compress)(saved))
    assert claims.select(COLUMNS).rows() == table
    assert claims["line"].to_list() == lines[1 : len(table) + 1]


def test_records_that_straddle_blocks_keep_their_lines(monkeypatch):
    monkeypatch.setattr(csv_file, "BLOCK_BYTES", 150)
    body = "".join(f'motor,2025-01-01,2025-02-01,{n},"a\r\n\r\nb"\r\n' for n in range(40))
    claims = typed_claims(CLAIMS_HEADER.replace("paid", "paid,note") + body)
    assert claims.select("line", "paid").rows() == [(2 + 3 * n, n) for n in range(40)]


def one_column(values, column):
    cells = {"segment": "motor", "accident_date": "1990-01-01", "transaction_date": "2030-01-01", "paid": "1"}
    return CLAIMS_HEADER + "".join(
        ",".join(f'"{cell}"' for cell in (cells | {column: value}).values()) + "\n" for value in values
    )


@pytest.mark.parametrize(
    ("values", "setting", "first"),
    [
        (["01/02/2024", "03/04/2024"], "%d/%m/%Y", date(2024, 2, 1)),
        (["01.02.2024"], "MM.DD.YYYY", date(2024, 1, 2)),
        (["01/02/2024", "2024-03-25"], "dmy", date(2024, 2, 1)),
        (["24-02-01", "25-03-04"], "%y-%m-%d", date(2024, 2, 1)),
    ],
)
def test_day_and_month_that_cannot_be_told_apart_need_date_format(values, setting, first):
    with pytest.raises(Exception, match=r'line 2, column "accident_date": .* Set date_format'):
        typed_claims(one_column(values, "accident_date"))
    assert typed_claims(one_column(values, "accident_date"), date_format=setting)["accident_date"][0] == first


@pytest.mark.parametrize(
    ("values", "point", "comma"), [(["1,234", "50"], "1234", "1.234"), (["12.500"], "12.5", "12500")]
)
def test_a_mark_that_could_be_either_needs_decimal(values, point, comma):
    with pytest.raises(Exception, match=r'line 2, column "paid": .* Set decimal'):
        typed_claims(one_column(values, "paid"))
    assert [typed_claims(one_column(values, "paid"), decimal=mark)["paid"][0] for mark in ".,"] == [
        Decimal(point),
        Decimal(comma),
    ]


def test_a_column_is_decided_from_all_its_values_and_not_from_the_first():
    many = 3000
    assert typed_claims(one_column(["01/02/2024"] * many + ["01/25/2024"], "accident_date"))["accident_date"][
        0
    ] == date(2024, 1, 2)
    assert typed_claims(one_column(["1.234"] * many + ["7,5"], "paid"))["paid"][0] == 1234
    assert typed_claims(one_column(["7"] * many + ["0.125"], "paid"))["paid"][-1] == Decimal("0.125")
    with pytest.raises(Exception, match="Set decimal"):
        typed_claims(one_column(["7"] * many + ["1.250"], "paid"))


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("accident_date", ["25/01/2024"] * 3000 + ["01/25/2024", "01/02/2024"], "The column has both"),
        ("paid", ["12.50"] * 3000 + ["12,50", "1.250"], "The column has both"),
        ("paid", ["€12.50"] * 3000 + ["$3.10"], "another currency"),
    ],
)
def test_a_column_in_two_spellings_is_refused_even_if_bad_rows_may_be_set_aside(column, values, words):
    with pytest.raises(Exception, match=words):
        typed_claims(one_column(values, column), on_bad_rows="set_aside")


def test_a_point_is_not_taken_for_a_thousands_mark_where_it_cannot_be_one():
    with pytest.raises(Exception, match=r'"12\.5" is not an amount'):
        typed_claims(one_column(["1.234,56", "7,25", "12.5"], "paid"))


def test_other_spellings_of_amounts_and_dates():
    amounts = typed_claims(one_column(["-", "−5", "1e+05", "1.5E+03", "+.5", "1,23,456.00", "1.23456"], "paid"))["paid"]
    assert amounts.to_list() == [0, -5, 100_000, 1500, Decimal("0.5"), 123_456, Decimal("1.2346")]
    days = ["3. März 2024", "3 mars 2024", "March 3rd, 2024", "2024-3-3", "03MAR2024:00:00:00"]
    assert set(typed_claims(one_column(days, "accident_date"))["accident_date"]) == {date(2024, 3, 3)}


def test_what_was_detected_is_said(book):
    rows = "Schäden\nsegment;accident_date;transaction_date;paid\n"
    rows += " MOTOR ;15.03.2025;20.06.2025;1.100,50 €\nSumme;;;1.100,50 €\n"
    said = notices(book.claims(rows.encode("cp1252")).run())
    for words in ("semicolons", "cp1252", "1 title row", "day first", "decimal comma in €", "1 total row (line 4)"):
        assert words in said
    assert "Detected" not in notices(book.claims().run())


def test_a_total_row_that_differs_from_the_rows_gets_a_notice(book):
    assert "total row gives 515.00 for paid, but its rows add up to 415.00" in notices(
        book.claims(B_CLAIMS + "Total,,,515\n").run()
    )


def test_a_row_with_a_date_is_data_whatever_it_is_called(book):
    assert "line 8" in book.claims(B_CLAIMS + "Total,2025-01-01,,515\n").refusal()


def test_the_code_page_is_the_one_under_which_the_header_is_found(book):
    rows = B_CLAIMS.replace("paid", "Wypłata").encode("cp1250")
    assert book.claims(rows, columns={"paid": "Wypłata"}).reserve() == pytest.approx(80)


def test_encoding_settles_the_segments_names(book):
    book.claims(B_CLAIMS.replace("motor", "Авто").encode("cp1251")).set(segments={"motor": None, "Авто": {"line": 4}})
    assert "encoding" in book.refusal()
    assert book.set(sources={"claims": {"encoding": "cp1251"}}).reserve() == pytest.approx(80)


@pytest.mark.parametrize(
    "saved",
    [
        B_CLAIMS.replace("\n", ",\n").replace("paid,", "paid"),
        B_CLAIMS.replace(",", ", "),
        "sep=,\n" + B_CLAIMS,
        B_CLAIMS + CLAIMS_HEADER,
        B_CLAIMS + "\n(6 rows affected)\n",
        B_CLAIMS.rstrip() + "\x1a",
        B_CLAIMS.replace("paid", "paid,report_date"),
    ],
    ids=["trailing separators", "spaces", "sep line", "repeated header", "footnote", "no last line end", "short rows"],
)
def test_other_habits_of_exporters(book, saved):
    assert book.claims(saved).reserve() == pytest.approx(80)


def test_names_with_quotes_or_sql_in_them_stay_text(book):
    name = "x'); drop table claims; -- {{file}} [red]"
    header = "a\"b' or 1=1 {{raw}}"
    rows = B_CLAIMS.replace("motor", name).replace("paid", '"a""b\' or 1=1 {{raw}}"')
    book.claims(rows, name="it's [1].csv", columns={"paid": header}).set(segments={"motor": None, name: {"line": 4}})
    assert book.run().table("ultimates")["segment"][0] == name
    assert name in book.cli("show", "ultimates").out
    assert header in book.write("it's [1].csv", rows + f"{name},2025-01-01,2025-01-01,x\n").refusal()
