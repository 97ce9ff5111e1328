"""Workbooks, Parquet, several files, and the limits."""

import gzip
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest

from support import B_CLAIMS, CLAIMS_HEADER, notices, workbook

CLAIMS = pl.read_csv(B_CLAIMS.encode(), try_parse_dates=True)
SHEET = [CLAIMS.columns, *map(list, CLAIMS.rows())]


def parquet(frame):
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


def test_the_one_sheet_with_the_columns_is_read_with_its_rows_as_lines(book):
    offset = [[], [None, "Claims"], *([None, *row] for row in SHEET), [None, "Total", None, None, 415]]
    version = book.claims(workbook({"Cover": [["Hello"]], "Empty": [], "Data": offset}), name="claims.xlsx").run()
    assert version.table("claims").select("line", *CLAIMS.columns).rows() == [
        (4 + n, *row) for n, row in enumerate(CLAIMS.rows())
    ]
    assert 'sheet "Data"' in notices(version)


def test_two_sheets_with_the_columns_need_sheet(book):
    assert "Set sheet" in book.claims(workbook({"Old": SHEET[:2], "New": SHEET}), name="claims.xlsx").refusal()
    assert 'Did you mean "New"' in book.refusal("--set", "sources.claims.sheet=Neww")
    assert book.set(sources={"claims": {"sheet": "new"}}).reserve() == pytest.approx(80)


def test_a_number_cell_is_never_ambiguous_and_a_text_cell_is_read_as_text(book):
    def paid(*cells):
        rows = [SHEET[0], *(["motor", date(2025, 1, 1), datetime(2025, 2, 1, 12), cell] for cell in cells)]
        return book.claims(workbook({"Data": rows}), name="claims.xlsx")

    assert paid(1.234, "1.234", "7,5").run().table("claims")["paid"].cast(float).to_list() == [1.234, 1234, 7.5]
    assert "Set decimal" in paid(1.5, "1.234").refusal()
    assert 'line 5,002, column "paid": "oops"' in paid(*[1.5] * 5000, "oops").refusal()
    assert '"true" is not an amount' in paid(1.5, True).refusal()


@pytest.mark.parametrize(
    ("cell", "words"), [(("=NA()", None, "#N/A"), "#ERROR!"), (("=1+1", None, ""), "#NOT CALCULATED!")]
)
def test_a_cell_without_a_value_is_not_taken_as_empty(book, cell, words):
    rows = [[*SHEET[0], "case_change"], [*SHEET[1], cell], [*SHEET[2], 1]]
    assert (
        f'line 2, column "case_change": "{words}"'
        in book.claims(workbook({"Data": rows}), name="claims.xlsx").refusal()
    )


def test_a_triangle_and_a_curve_in_a_workbook(book):
    sheets = {
        "Paid": [
            ["Motor, paid 2025"],
            [None, 1, 2, 3],
            [2023, 100, 150, 165],
            [2024, 100, 150, "-"],
            [2025, 100],
            ["Total", 300, 300, 165],
        ],
        "Curve": [["maturity", "rate"], [1, 0.00060036021234], [2, 0.02]],
    }
    book.write("all.xlsx", workbook(sheets)).motor(paid_triangle={"path": "all.xlsx", "sheet": "Paid"})
    version = book.set(curve={"flat": None, "path": "all.xlsx"}).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert version.table("curve")["rate"][0] == 0.00060036021234


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32, pl.Decimal(12, 3), pl.String])
def test_parquet(book, dtype):
    frame = CLAIMS.with_columns((pl.col("paid") + 0.125).cast(dtype), other=pl.concat_list("paid"))
    claims = (
        book.claims(parquet(frame), name="claims.parquet", decimal="." if dtype == pl.String else None)
        .run()
        .table("claims")
    )
    assert claims.select("line", pl.col("paid").cast(float)).row(2) == (3, 15.125)


def test_a_time_in_parquet_keeps_the_day_of_its_own_zone(book):
    local = pl.col("accident_date", "transaction_date").cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin")
    claims = book.claims(parquet(CLAIMS.with_columns(local)), name="claims.parquet").run().table("claims")
    assert claims["accident_date"].equals(CLAIMS["accident_date"])


def test_nan_in_parquet_is_a_bad_row(book):
    assert (
        "is not an amount" in book.claims(parquet(CLAIMS.with_columns(paid=float("nan"))), name="c.parquet").refusal()
    )


@pytest.mark.parametrize("path", ["parts/*", ["parts/1.csv", "parts/2.xlsx", "parts/3.*"]])
def test_several_files_of_any_format_are_one_source(book, path):
    book.write(
        "parts/1.csv", CLAIMS[:2].select(reversed(CLAIMS.columns)).write_csv(separator=";", date_format="%d.%m.%Y")
    )
    book.write("parts/2.xlsx", workbook({"Data": [SHEET[0], *SHEET[3:5]]})).write("parts/~$2.xlsx", "open")
    version = book.write("parts/3.parquet", parquet(CLAIMS[4:])).set(sources={"claims": {"path": path}}).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert version.table("claims").select("file", "line").row(2) == ("parts/2.xlsx", 2)


def test_files_that_repeat_each_other_or_differ_in_their_columns_are_refused(book):
    book.claims(path="*.csv").write("copy.csv", B_CLAIMS)
    assert "count twice" in book.refusal()
    assert 'no column "case_change"' in book.write("copy.csv", CLAIMS.with_columns(case_change=1).write_csv()).refusal()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, chunks in members.items():
            with archive.open(name, "w") as member:
                for chunk in chunks:
                    member.write(chunk)
    return content.getvalue()


def test_a_zipped_csv(book):
    assert book.claims(zipped({"claims.csv": [B_CLAIMS.encode()]}), name="claims.zip").reserve() == pytest.approx(80)


def far_corner():
    return workbook({"Data": [*SHEET, *[[]] * 100_000, [*[None] * 16_000, 1]]})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: B_CLAIMS + "x" * 3_000_000, "line 8: the row is longer than the limit"),
        (lambda: B_CLAIMS + '"' + "x\n" * 1_000_000, "line 8: a quote"),
        (lambda: CLAIMS_HEADER.replace("paid", "paid" + ",x" * 5000), "the limit is 2,000"),
        (lambda: gzip.compress(B_CLAIMS.encode() + b"\n" * 3_000_000), "more empty lines than the limit"),
        (lambda: zipped({"xl/workbook.xml": [b" " * 10**7] * 81}), "the limit is 800 MB"),
        (far_corner, "the limit is 25,000,000 cells"),
    ],
    ids=["field", "open quote", "columns", "empty lines", "unpacked size", "cells"],
)
def test_a_file_past_a_limit_is_refused(book, content, words):
    assert words in book.claims(content()).refusal()


def test_a_triangle_past_the_limit_is_refused(book):
    book.claims(B_CLAIMS + "motor,1925-01-01,1925-01-01,5\n").motor(grain="month")
    assert "limit of 600" in book.refusal()
