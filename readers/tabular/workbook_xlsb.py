"""Reads from an .xlsb workbook what fastexcel doesn't tell, as `workbook_xml` does from an .xlsx workbook.

Such a workbook has numbered records in place of XML elements. Their names here are those of Microsoft's [MS-XLSB].
"""

import struct
import zipfile
from collections.abc import Iterator

from .workbook_xml import ERROR, MergedCells, SheetSurvey, WorkbookIndex, member_targets, refuse_large_sheet

ROW = 0  # BrtRowHdr
FILLED_CELLS = range(2, 12)  # BrtCellRk to BrtFmlaError
ERROR_CELLS = (3, 11)  # BrtCellError and BrtFmlaError
SHORT_CELLS = range(12, 19)  # cells without a column, which some export tools write and [MS-XLSB] doesn't list
WORKBOOK_PROPERTIES = 153  # BrtWbProp
SHEET = 156  # BrtBundleSh
MERGED_CELLS = 176  # BrtMergeCell
NO_TEXT = 0xFFFF_FFFF  # as the length of a text


def read_xlsb_index(archive: zipfile.ZipFile, file_name: str) -> WorkbookIndex:
    """The workbook lists its sheets by an id, and its relationships give the member for each id."""
    members = member_targets(archive, "xl/_rels/workbook.bin.rels", file_name)
    sheet_members = {}
    counts_from_1904 = False
    for kind, fields in _records(archive.read("xl/workbook.bin")):
        if kind == WORKBOOK_PROPERTIES:
            counts_from_1904 = bool(fields[0] & 1)
        elif kind == SHEET:
            link, name_start = _text_at(fields, 8)  # after the sheet's visibility and its number
            name, _ = _text_at(fields, name_start)
            sheet_members[name] = members.get(link, "")
    return WorkbookIndex(sheet_members, counts_from_1904)


def survey_xlsb_sheet(archive: zipfile.ZipFile, member: str, file_name: str, sheet: str) -> SheetSurvey:
    """Surveys every cell of a sheet, and refuses a sheet that is too large to load."""
    survey = SheetSurvey()
    row = 0
    for kind, fields in _records(archive.read(member)):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", fields)
        elif kind in FILLED_CELLS:
            (column,) = struct.unpack_from("<I", fields)
            survey.filled_cells += 1
            survey.width = max(survey.width, column + 1)
            survey.height = max(survey.height, row + 1)
            if kind in ERROR_CELLS:
                survey.without_value.setdefault(column, {}).setdefault(ERROR, []).append(row)
        elif kind in SHORT_CELLS:
            raise ValueError("it has cells in a short form, which would be read as empty")
        elif kind == MERGED_CELLS:
            first_row, _, first_column, last_column = struct.unpack_from("<4I", fields)
            survey.note_merged(MergedCells(first_row, range(first_column, last_column + 1)))
    refuse_large_sheet(survey, file_name, sheet)
    return survey


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record is its kind, the size of its fields, and those fields."""
    offset = 0
    while offset < len(content):
        kind, offset = _number_at(content, offset)
        size, offset = _number_at(content, offset)
        yield kind, content[offset : offset + size]
        offset += size


def _number_at(content: bytes, offset: int) -> tuple[int, int]:
    """A number and the offset after it. Each byte holds seven bits, and its eighth says whether another follows."""
    number = 0
    for place in range(4):
        byte = content[offset + place]
        number += (byte % 128) * 128**place
        if byte < 128:
            return number, offset + place + 1
    raise ValueError("a record has no proper size")


def _text_at(fields: bytes, offset: int) -> tuple[str, int]:
    """A text and the offset after it. The number of its letters comes first."""
    (letters,) = struct.unpack_from("<I", fields, offset)
    start = offset + 4
    end = start if letters == NO_TEXT else start + 2 * letters
    return fields[start:end].decode("utf-16-le"), end
