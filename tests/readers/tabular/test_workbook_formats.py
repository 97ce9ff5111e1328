"""Workbooks in the formats .xls, .xlsb and .ods.

The files in `workbooks/` were written for these tests with SheetJS, and `password.xlsx` with msoffcrypto-tool. Their
sheet "Claims" has B_CLAIMS from cell B2, with a `case_change` of 1.25 in each row, under a merged header of two rows.
The sheet "With error" has #N/A for the second of these.
"""

import io
import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest

from support import B_CLAIMS, SHARED, Book, needs_shared, notices

WORKBOOKS = Path(__file__).parent / "workbooks"
CLAIMS = pl.read_csv(B_CLAIMS.encode(), try_parse_dates=True)
NAMESPACES = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in ("office", "table", "text", "calcext", "manifest"))
EMPTY = "<table:table-cell/>"


def stored(book, name, sheet="Claims"):
    return book.claims((WORKBOOKS / name).read_bytes(), name=name, sheet=sheet)


def cell(attributes, shown=""):
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


def text(value, attributes=""):
    return cell(f'office:value-type="string" {attributes}', value)


def number(value, attributes=""):
    return cell(f'office:value-type="float" office:value="{value}" {attributes}', value)


def day(value):
    return cell(f'office:value-type="date" office:date-value="{value}"', "as the user's country shows it")


def row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def ods(*rows, manifest="", settings=""):
    sheet = f'{settings}<table:table table:name="Data">{"".join(rows)}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    entry = f'<manifest:file-entry manifest:full-path="content.xml">{manifest}</manifest:file-entry>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {NAMESPACES}>{entry}</manifest:manifest>")
        archive.writestr("content.xml", f"<office:document-content {NAMESPACES}>{body}</office:document-content>")
    return content.getvalue()


def ods_claims(*last_cells, last_title=None, **options):
    """B_CLAIMS from cell C4, with these cells at the end of each row. LibreOffice pads a sheet to its full size."""
    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    header = row(margin, *map(text, CLAIMS.columns), last_title or text("case_change"), padding)
    rows = [
        row(margin, text(segment), day(accident), day(transaction), number(paid), *last_cells, padding)
        for segment, accident, transaction, paid in CLAIMS.rows()
    ]
    return ods(row(padding, repeats=3), header, *rows, row(padding, repeats=1_000_000), **options)


def assert_is_b(claims, first_line):
    assert claims.select("line", *CLAIMS.columns, pl.col("case_change").cast(float)).rows() == [
        (first_line + index, *values, 1.25) for index, values in enumerate(CLAIMS.rows())
    ]


@pytest.mark.parametrize("name", ["claims.xls", "claims.xlsb"])
def test_a_binary_workbook_is_read_cell_for_cell(book, name):
    version = stored(book, name).run()
    assert_is_b(version.table("claims"), first_line=4)
    assert "may be errors" not in notices(version)


def test_an_ods_workbook_is_read_cell_for_cell(book):
    assert_is_b(book.claims(ods_claims(number(1.25)), name="claims.ods").table("claims"), first_line=5)


def test_an_error_in_an_xlsb_workbook_is_a_bad_value(book):
    assert 'line 5, column "case_change": "#ERROR!"' in stored(book, "claims.xlsb", "With error").refusal()


def test_an_xls_workbook_names_the_columns_that_may_hide_an_error(book):
    assert 'empty cells under "case_change", which' in notices(stored(book, "claims.xls", "With error").run())


@pytest.mark.parametrize(
    ("attributes", "shown"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "#DIV/0!"),
        ('office:value-type="float" office:value="0"', "#WERT!"),
        ('office:value-type="float" office:value="0"', "Err:502"),
        ("", "#N/A"),
    ],
)
def test_an_error_in_an_ods_workbook_is_a_bad_value(book, attributes, shown):
    content = ods_claims(cell(f'table:formula="of:=1/0" {attributes}', shown))
    assert 'line 5, column "case_change": "#ERROR!"' in book.claims(content, name="claims.ods").refusal()


def test_a_formula_in_an_ods_workbook_needs_its_result(book):
    book.claims(ods_claims('<table:table-cell table:formula="of:=5/4"/>'), name="claims.ods")
    assert "#NOT CALCULATED!" in book.refusal()
    book.write("claims.ods", ods_claims(number(1.25, 'table:formula="of:=5/4"')))
    assert_is_b(book.table("claims"), first_line=5)


def test_a_title_merged_across_an_ods_sheet_names_the_column_with_the_values(book):
    title = text("case_change", 'table:number-columns-spanned="2"') + "<table:covered-table-cell/>"
    book.claims(ods_claims(EMPTY, number(1.25), last_title=title), name="claims.ods")
    assert_is_b(book.table("claims"), first_line=5)


def test_day_numbers_are_refused_in_an_ods_workbook_that_counts_from_1904(book):
    settings = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    rows = row(*map(text, CLAIMS.columns)), row(text("motor"), number(44300), number(44400), number(100))
    assert "from 1904" in book.claims(ods(*rows, settings=settings), name="claims.ods").refusal()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: (WORKBOOKS / "password.xlsx").read_bytes(), "has a password"),
        (lambda: ods(manifest="<manifest:encryption-data/>"), "has a password"),
        (lambda: (WORKBOOKS / "claims.xls").read_bytes()[:-300], "cut short"),
        (lambda: (WORKBOOKS / "claims.xls").read_bytes()[:1024], "is damaged"),
        (lambda: (WORKBOOKS / "short_cells.xlsb").read_bytes(), "would be read as empty"),
        (lambda: ods(row(number(1, 'table:number-columns-repeated="999"'), repeats=10**6)), "the limit is 25,000,000"),
    ],
    ids=["password", "ods password", "cut short", "cut at a sector", "short cells", "too large"],
)
def test_a_workbook_that_cannot_be_read_in_full_is_refused(book, content, words):
    assert words in book.claims(content()).refusal()


@needs_shared
def test_a_triangle_in_an_ods_workbook_gives_the_reserve_worked_by_hand(tmp_path):
    book = Book(tmp_path)
    shutil.copytree(SHARED / "faults/files/ods_workbook", tmp_path, dirs_exist_ok=True)
    assert book.reserve() == pytest.approx(752.84, abs=0.005)
