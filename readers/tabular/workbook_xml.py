"""Reads from a workbook's XML what fastexcel doesn't tell: a sheet's extent, its merged cells and its error cells.

The XML is parsed as a stream, so a sheet is never in memory as a whole. An element is known by its name without the
namespace prefix, since each program that writes workbooks chooses its own prefixes.
"""

import string
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from ...errors import InputError
from ...params.cell_range import column_number
from .limits import LONGEST_ROW, MOST_CELLS, MOST_CELLS_IF_SPARSE, MOST_TITLE_ROWS

CHUNK_BYTES = 8_000_000
# These texts stand in for a cell without a value. No amount, date or number can be read from them.
ERROR = "#ERROR!"
NOT_CALCULATED = "#NOT CALCULATED!"
# Damaged XML raises one of these. A missing member or attribute is a LookupError, and a bad cell address a ValueError.
XML_ERRORS = (expat.ExpatError, LookupError, ValueError)

# Export tools leave control characters in texts, raw or as `&#11;`. XML forbids them, but fastexcel reads them.
# A survey needs no text, so it takes an underscore for each of them and for the `&` of every reference.
_NOT_FOR_THE_SURVEY = bytes(set(range(32)) - set(b"\t\n\r")) + b"&"
_MASKED = bytes.maketrans(_NOT_FOR_THE_SURVEY, b"_" * len(_NOT_FOR_THE_SURVEY))

Attributes = dict[str, str]


@dataclass(frozen=True)
class WorkbookIndex:
    """What a workbook says about itself."""

    sheet_members: dict[str, str]  # each sheet's name, and the member of the archive that holds the sheet
    counts_from_1904: bool  # whether day numbers count from 1904 and not from 1900


class MergedCells(NamedTuple):
    """Cells that are shown as one. The first column of the top row holds the value."""

    top_row: int
    columns: range


@dataclass
class SheetSurvey:
    """The extent of a sheet's filled cells, and the cells that hold no value. Rows and columns count from 0."""

    width: int = 0
    height: int = 0
    filled_cells: int = 0
    # By column, then by ERROR or NOT_CALCULATED: the rows of the cells in that state.
    without_value: dict[int, dict[str, list[int]]] = field(default_factory=dict)
    merged_across: list[MergedCells] = field(default_factory=list)  # in the rows where the header may be

    def note_merged(self, merged: MergedCells) -> None:
        if len(merged.columns) > 1 and merged.top_row <= MOST_TITLE_ROWS:
            self.merged_across.append(merged)

    @property
    def rows_to_last_without_value(self) -> int:
        last_rows = [rows[-1] for by_state in self.without_value.values() for rows in by_state.values()]
        return max(last_rows, default=-1) + 1


def read_workbook_index(archive: zipfile.ZipFile, file_name: str) -> WorkbookIndex:
    """The workbook lists its sheets by an id, and its relationships give the member for each id."""
    members = member_targets(archive, "xl/_rels/workbook.xml.rels", file_name)
    elements = read_elements(archive, "xl/workbook.xml", file_name)
    sheet_members = {sheet["name"]: members[sheet["id"]] for sheet in elements.get("sheet", [])}
    counts_from_1904 = any(options.get("date1904") in ("1", "true") for options in elements.get("workbookPr", []))
    return WorkbookIndex(sheet_members, counts_from_1904)


def member_targets(archive: zipfile.ZipFile, relationships: str, file_name: str) -> dict[str, str]:
    """The member of the archive for each id in the workbook's relationships."""
    links = read_elements(archive, relationships, file_name).get("Relationship", [])
    return {link["Id"]: "xl/" + link["Target"].removeprefix("/").removeprefix("xl/") for link in links}


def check_shared_strings(archive: zipfile.ZipFile, file_name: str) -> None:
    """Reads the workbook's texts to their end, which proves that their stated size is true."""
    member = _find_member(archive, "xl/sharedStrings.xml")
    if member is not None:
        for _ in _chunks(archive, member, file_name):
            pass


def survey_sheet(archive: zipfile.ZipFile, member: str, file_name: str, sheet: str) -> SheetSurvey:
    """Surveys every cell of a sheet, and refuses the sheet as soon as it proves too large to load."""
    parser = new_parser()
    surveyor = _SheetSurveyor(parser)
    for chunk in xml_chunks(archive, member, file_name):
        parser.Parse(chunk.translate(_MASKED), False)
        refuse_large_sheet(surveyor.survey, file_name, sheet)
    parser.Parse(b"", True)
    refuse_large_sheet(surveyor.survey, file_name, sheet)
    return surveyor.survey


class _SheetSurveyor:
    """Follows the parser through a sheet's rows (`row`) and cells (`c`).

    A cell may have a formula (`f`), a stored value (`v`) and a text of its own (`is`). The address `r` of a row or a
    cell is optional. Without an address, a row follows the row before, and a cell follows the cell before.

    Each call from the parser takes time, and EIOPA's sheets have tens of thousands of empty cells. So a cell's
    position is worked out only when needed, and texts and the ends of elements are followed only within a formula.
    """

    def __init__(self, parser: expat.XMLParserType) -> None:
        self.survey = SheetSurvey()
        self._parser = parser
        parser.StartElementHandler = self._start_element
        self._row = -1
        self._last_address: str | None = None  # of a cell in this row
        self._cells_since_address = 0  # or since the start of the row
        self._cell: Attributes = {}
        self._awaits_content = False  # whether a cell has begun, and has been empty so far
        self._formula_lacks_result = False

    def _start_element(self, name: str, attributes: Attributes) -> None:
        tag = _without_prefix(name)
        if tag == "c":
            self._cell = attributes
            self._awaits_content = True
            if "r" in attributes:
                self._last_address = attributes["r"]
                self._cells_since_address = 0
            else:
                self._cells_since_address += 1
            if attributes.get("t") == "e":
                self._note_without_value(ERROR)
        elif tag == "row":
            self._row = int(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._last_address = None
            self._cells_since_address = 0
        elif tag == "mergeCell":
            self.survey.note_merged(_merged_cells(attributes["ref"]))
        elif self._awaits_content:
            if tag in ("f", "v", "is"):  # any other element shows that the cell has ended empty
                self._note_filled()
            if tag == "f":
                self._start_formula()
            self._awaits_content = False
        elif self._formula_lacks_result and tag in ("v", "is"):
            if self._cell.get("t") == "str":  # for a formula that gives a text, an empty result is a proper one
                self._formula_lacks_result = False
            else:
                self._parser.CharacterDataHandler = self._note_result

    def _start_formula(self) -> None:
        self._formula_lacks_result = True
        self._parser.EndElementHandler = self._end_within_formula_cell

    def _note_result(self, text: str) -> None:
        if text.strip():
            self._formula_lacks_result = False

    def _end_within_formula_cell(self, name: str) -> None:
        if _without_prefix(name) != "c":
            return
        if self._formula_lacks_result:
            self._note_without_value(NOT_CALCULATED)
        self._formula_lacks_result = False
        self._parser.CharacterDataHandler = None
        self._parser.EndElementHandler = None

    def _position(self) -> tuple[int, int]:
        """The row and the column of the cell that is being read."""
        if self._last_address is None:
            return self._row, self._cells_since_address - 1
        letters = self._last_address.rstrip(string.digits)
        column = column_number(letters) + self._cells_since_address
        if self._cells_since_address > 0:
            return self._row, column
        return int(self._last_address[len(letters) :]) - 1, column

    def _note_filled(self) -> None:
        row, column = self._position()
        survey = self.survey
        survey.filled_cells += 1
        if column >= survey.width:
            survey.width = column + 1
        if row >= survey.height:
            survey.height = row + 1

    def _note_without_value(self, state: str) -> None:
        """fastexcel reads such a cell as empty, which would turn a failed look-up into a nil."""
        row, column = self._position()
        rows_by_state = self.survey.without_value.setdefault(column, {})
        rows_by_state.setdefault(state, []).append(row)


def _merged_cells(addresses: str) -> MergedCells:
    """From a range of addresses, such as `C1:D2`."""
    first, _, last = addresses.replace("$", "").partition(":")
    first_letters = first.rstrip(string.digits)
    last_letters = last.rstrip(string.digits) or first_letters
    top_row = int(first.removeprefix(first_letters)) - 1
    return MergedCells(top_row, range(column_number(first_letters), column_number(last_letters) + 1))


def refuse_large_sheet(survey: SheetSurvey, file_name: str, sheet: str) -> None:
    """fastexcel takes memory for the whole rectangle that the cells span, whether they are filled or not."""
    spanned_cells = survey.width * survey.height
    is_sparse = survey.filled_cells < spanned_cells / 20
    limit = MOST_CELLS_IF_SPARSE if is_sparse else MOST_CELLS
    if spanned_cells > limit:
        raise InputError(
            f'{file_name}, sheet "{sheet}": its cells span {survey.height:,} rows and {survey.width:,} '
            f"columns, and the limit is {MOST_CELLS:,} cells, or {MOST_CELLS_IF_SPARSE:,} if nearly all are "
            "empty. Delete stray cells, or export as CSV."
        )


def read_elements(archive: zipfile.ZipFile, member: str, file_name: str) -> dict[str, list[Attributes]]:
    """The attributes of every element in a small member, by the element's name. No name keeps its prefix."""
    elements: dict[str, list[Attributes]] = {}

    def start_element(name: str, attributes: Attributes) -> None:
        unprefixed = {_without_prefix(key): value for key, value in attributes.items() if not key.startswith("xmlns")}
        elements.setdefault(_without_prefix(name), []).append(unprefixed)

    parser = new_parser()
    parser.StartElementHandler = start_element
    parser.Parse(b"".join(xml_chunks(archive, member, file_name)), True)
    return elements


def new_parser() -> expat.XMLParserType:
    """A parser that refuses a document type. No workbook has one, and its entities could expand without limit."""

    def refuse_document_type(*_: object) -> None:
        raise ValueError("its XML declares a document type")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_document_type
    return parser


def xml_chunks(archive: zipfile.ZipFile, member: str, file_name: str) -> Iterator[bytes]:
    stored_member = _find_member(archive, member)
    if stored_member is None:
        raise LookupError(f"it lacks {member}")
    chunks = _chunks(archive, stored_member, file_name)
    yield next(chunks, b"").lstrip()  # some tools write a blank line before the declaration
    yield from chunks


def _find_member(archive: zipfile.ZipFile, member: str) -> zipfile.ZipInfo | None:
    """As for fastexcel, neither the letter case of a member's name nor the direction of its slashes matters."""
    for stored in archive.infolist():
        if stored.filename.replace("\\", "/").lower() == member.lower():
            return stored
    return None


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, file_name: str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            # Megabytes in which no tag opens are the text of one cell.
            if len(chunk) > 4 * LONGEST_ROW and b"<" not in chunk[LONGEST_ROW:]:
                raise InputError(f"{file_name} has a cell longer than the limit of {LONGEST_ROW:,} bytes. Remove it.")
            yield chunk


@lru_cache(maxsize=1024)
def _without_prefix(name: str) -> str:
    return name.rpartition(":")[2]
