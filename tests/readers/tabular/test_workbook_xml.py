"""A workbook gives the same cells however its XML is spelled, and a cell without a value never passes for empty."""

import io
import re
import zipfile

import pytest

from bestimate.errors import InputError
from bestimate.readers.source import KeptFile
from bestimate.readers.tabular import workbook_xml
from bestimate.readers.tabular.workbook import Workbook, text_rows
from support import workbook

SHEET = "xl/worksheets/sheet1.xml"
NOT_AVAILABLE = ("=NA()", None, "#N/A")
NEVER_CALCULATED = ("=1+1", None, "")
CALCULATED = ("=1+1", None, 2)
ROWS = [["a", "b", "c"], [1, NOT_AVAILABLE, 3], [CALCULATED, 5, NEVER_CALCULATED], [7, 8, 9]]
EXPECTED = [["a", "b", "c"], ["1", "#ERROR!", "3"], ["2", "5", "#NOT CALCULATED!"], ["7", "8", "9"]]


def rewritten(content, change, only=None):
    """The workbook with a change to the XML of every member, or of only one."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as original, zipfile.ZipFile(result, "w") as archive:
        for member in original.namelist():
            xml = original.read(member).decode()
            archive.writestr(member, change(xml) if only in (None, member) else xml)
    return result.getvalue()


def with_sheet_data(rows_xml, after=""):
    """A workbook whose one sheet has this XML for its rows."""
    sheet_data = f"<sheetData>{rows_xml}</sheetData>{after}"
    return rewritten(workbook({"Data": []}), lambda xml: xml.replace("<sheetData/>", sheet_data), SHEET)


def opened(content, folder):
    path = folder / "book.xlsx"
    path.write_bytes(content)
    return Workbook(KeptFile(path.name, path))


def read(content, folder):
    return text_rows(opened(content, folder).cells("Data"), 100)


def without_cell_addresses(xml):
    return re.sub(r'<c r="\w+"', "<c", xml)


def without_row_addresses(xml):
    return re.sub(r'<row r="\d+"', "<row", xml)


def without_addresses(xml):
    return without_row_addresses(without_cell_addresses(xml))


def with_prefixes(xml):
    if "<worksheet" not in xml and "<workbook" not in xml:
        return xml
    return re.sub(r"<(/?)(\w+[ />])", r"<\1x:\2", xml).replace('xmlns="', 'xmlns:x="')


def with_single_quotes(xml):
    return xml.replace('"', "'")


def with_addresses_last(xml):
    return re.sub(r'<(c|row)( r="\w+")([^>]*?)(/?)>', r"<\1\3\2\4>", xml)


def with_spaces_around_equals(xml):
    return re.sub(r' (r|t)="', r' \1 = "', xml)


def indented(xml):
    return re.sub(r"(<(?:row|c|f|v)[ >]|</(?:row|c)>)", r"\n  \1", xml)


def with_lower_case_addresses(xml):
    return re.sub(r'<c r="\w+"', lambda match: match[0].lower(), xml)


def with_an_error_in_a_comment(xml):
    return xml.replace("</sheetData>", '<!-- <c r="A2" t="e"><v>#N/A</v></c> --></sheetData>')


def in_every_way(xml):
    return with_single_quotes(with_prefixes(indented(without_addresses(xml))))


@pytest.mark.parametrize(
    "spelling",
    [
        str,
        without_cell_addresses,
        without_row_addresses,
        without_addresses,
        with_prefixes,
        with_single_quotes,
        with_addresses_last,
        with_spaces_around_equals,
        indented,
        with_lower_case_addresses,
        with_an_error_in_a_comment,
        in_every_way,
    ],
)
def test_every_spelling_of_the_xml_gives_the_same_cells(tmp_path, spelling):
    assert read(rewritten(workbook({"Data": ROWS}), spelling), tmp_path) == EXPECTED


def test_an_error_in_a_workbook_without_addresses_stops_the_valuation(book):
    rows = [
        ["segment", "accident_date", "transaction_date", "paid", "case_change"],
        ["motor", "2025-01-01", "2025-02-01", 100, 5],
        ["motor", "2025-01-01", "2025-03-01", 50, NOT_AVAILABLE],
    ]
    content = rewritten(workbook({"Data": rows}), without_addresses)
    assert 'line 3, column "case_change": "#ERROR!"' in book.claims(content, name="claims.xlsx").refusal()


def test_a_row_or_cell_without_an_address_follows_the_one_before(tmp_path):
    error = '<c t="e"><v>#N/A</v></c>'
    rows_xml = f'<row r="2"><c r="B2"><v>1</v></c><c/>{error}</row><row/><row><c/>{error}<c r="D4"><v>2</v></c></row>'
    assert read(with_sheet_data(rows_xml), tmp_path) == [
        ["", "", ""],
        ["1", "", "#ERROR!"],
        ["", "", ""],
        ["#ERROR!", "", "2"],
    ]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("<c><f>A1</f></c>", "#NOT CALCULATED!"),
        ("<c><f>A1</f><v/></c>", "#NOT CALCULATED!"),
        ('<c><f t="shared" si="0"/></c>', "#NOT CALCULATED!"),
        ('<c><f t="shared" si="0"/><v>0</v></c>', "0"),
        ('<c t="str"><f>""</f><v></v></c>', ""),
        ('<c t="str"><f>A1</f></c>', "#NOT CALCULATED!"),
        ('<c t="inlineStr"><is><t>t="e"</t></is></c>', 't="e"'),
    ],
)
def test_only_a_formula_without_a_result_is_not_calculated(tmp_path, cell, text):
    content = with_sheet_data(f"<row><c><v>1</v></c>{cell}<c><v>3</v></c></row>")
    assert read(content, tmp_path) == [["1", text, "3"]]


def test_neither_a_formatted_empty_cell_nor_a_formula_outside_the_cells_widens_a_sheet(tmp_path):
    rows_xml = '<row><c><v>1</v></c></row><row r="900000"><c r="XFD900000" s="0"></c></row>'
    validation = '<extLst><ext xmlns:xm="urn:example"><xm:f>A1</xm:f></ext></extLst>'
    assert read(with_sheet_data(rows_xml, after=validation), tmp_path) == [["1"]]


def test_cells_that_straddle_chunks_are_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_xml, "CHUNK_BYTES", 7)
    assert read(workbook({"Data": ROWS}), tmp_path) == EXPECTED


def test_a_sheet_is_checked_whatever_the_letter_case_of_its_member(tmp_path):
    content = rewritten(workbook({"Data": ROWS}), lambda xml: xml.replace("sheet1.xml", "Sheet1.xml"))
    assert read(content, tmp_path) == EXPECTED


def test_the_limit_on_cells_holds_without_addresses(tmp_path):
    content = with_sheet_data("<row/>" * 3_999 + "<row>" + "<c/>" * 999 + "<c><v>1</v></c></row>")
    with pytest.raises(InputError, match="its cells span 4,000 rows and 1,000 columns"):
        read(content, tmp_path)


@pytest.mark.parametrize("spelling", [str, with_single_quotes, with_prefixes])
def test_the_sheet_names_and_the_date_system_are_found_in_any_spelling(tmp_path, spelling):
    def from_1904(xml):
        return spelling(xml.replace("<workbookPr", '<workbookPr date1904="1"'))

    book = opened(rewritten(workbook({"P&L > 0": ROWS}), from_1904), tmp_path)
    assert book.sheets == ["P&L > 0"]
    assert book.counts_from_1904


@pytest.mark.parametrize(
    "damage",
    [
        lambda xml: xml[: xml.index("</sheetData>")],
        lambda xml: xml.replace('r="B2"', 'r="2B"'),
        lambda xml: xml.replace("<worksheet", '<!DOCTYPE worksheet [<!ENTITY type "e">]><worksheet'),
    ],
    ids=["cut short", "bad address", "document type"],
)
def test_damaged_xml_is_refused(tmp_path, damage):
    with pytest.raises(InputError, match="can't be read as a workbook"):
        read(rewritten(workbook({"Data": ROWS}), damage, SHEET), tmp_path)


def test_a_last_row_of_formulas_that_were_never_calculated_is_not_dropped(tmp_path):
    content = with_sheet_data("<row><c><v>1</v></c><c><v>2</v></c></row><row><c><f>A1</f></c><c><f>B1</f></c></row>")
    assert read(content, tmp_path) == [["1", "2"], ["#NOT CALCULATED!", "#NOT CALCULATED!"]]


def test_a_sheet_that_is_read_as_text_alone_shows_its_cells_without_a_value_too(tmp_path):
    assert opened(workbook({"Data": ROWS}), tmp_path).texts("Data", 100) == EXPECTED


@pytest.mark.parametrize("control", ["\x0b", "&#11;"])
def test_a_control_character_in_a_text_or_a_blank_first_line_stops_nothing(tmp_path, control):
    row = f'<row><c t="inlineStr"><is><t>a{control}b</t></is></c><c t="e"><v>#N/A</v></c><c><v>3</v></c></row>'
    content = rewritten(with_sheet_data(row), lambda xml: "\n" + xml, SHEET)
    assert read(content, tmp_path) == [["a\x0bb", "#ERROR!", "3"]]
