"""Reads from an .ods workbook what fastexcel doesn't tell, as `workbook_xml` does from an .xlsx workbook.

fastexcel loads every sheet of such a workbook on opening it, so all of them are surveyed first.
"""

import re
import zipfile
from dataclasses import dataclass

from .workbook_xml import (
    ERROR,
    NOT_CALCULATED,
    Attributes,
    MergedCells,
    SheetSurvey,
    new_parser,
    read_elements,
    refuse_large_sheet,
    xml_chunks,
)

# fastexcel knows the elements only by these prefixes, so the survey does too.
CELLS = ("table:table-cell", "table:covered-table-cell")
# How an error is shown, in any language: #N/A, #DIV/0!, #WERT! or Err:502.
SHOWN_ERROR = re.compile(r"#[^\W\d_][^ ]*|(Err|Fehler|Errore?|Erreur) ?: ?\d{3}")


@dataclass(frozen=True)
class OdsSurvey:
    sheets: dict[str, SheetSurvey]
    counts_from_1904: bool


def has_password(archive: zipfile.ZipFile, file_name: str) -> bool:
    return "encryption-data" in read_elements(archive, "META-INF/manifest.xml", file_name)


def survey_ods(archive: zipfile.ZipFile, file_name: str) -> OdsSurvey:
    """Surveys every cell of every sheet, and refuses the workbook as soon as a sheet proves too large to load."""
    surveyor = _Surveyor(file_name)
    parser = new_parser()
    parser.StartElementHandler = surveyor.start_element
    parser.CharacterDataHandler = surveyor.note_text
    parser.EndElementHandler = surveyor.end_element
    for chunk in xml_chunks(archive, "content.xml", file_name):
        parser.Parse(chunk, False)
    parser.Parse(b"", True)
    return OdsSurvey(surveyor.sheets, surveyor.counts_from_1904)


class _Surveyor:
    """Follows the parser through the sheets. Cells have no address, and equal rows or cells are written once."""

    def __init__(self, file_name: str) -> None:
        self.sheets: dict[str, SheetSurvey] = {}
        self.counts_from_1904 = False
        self._file_name = file_name
        self._sheet = ""
        self._rows = range(0)  # for which the row that is being read stands
        self._columns = range(0)  # and the cell
        self._cell: Attributes = {}
        self._shown: str | None = None  # the text of the cell's last paragraph, if it has one

    def start_element(self, name: str, attributes: Attributes) -> None:
        if name in CELLS:
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + repeats)
            self._cell = attributes
            self._shown = None
        elif name == "text:p":
            self._shown = ""
        elif name == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._rows = range(self._rows.stop, self._rows.stop + repeats)
            self._columns = range(0)
        elif name == "table:table":
            self._sheet = attributes.get("table:name", "")
            self.sheets[self._sheet] = SheetSurvey()
            self._rows = range(0)
        elif name == "table:null-date":
            self.counts_from_1904 = attributes.get("table:date-value", "").startswith("1904")

    def note_text(self, text: str) -> None:
        if self._shown is not None:
            self._shown += text.strip()

    def end_element(self, name: str) -> None:
        is_filled = "office:value-type" in self._cell or "table:formula" in self._cell
        if name not in CELLS or not is_filled:
            return
        survey = self.sheets[self._sheet]
        survey.filled_cells += len(self._rows) * len(self._columns)
        survey.width = max(survey.width, self._columns.stop)
        survey.height = self._rows.stop
        refuse_large_sheet(survey, self._file_name, self._sheet)

        stand_in = self._stand_in()
        if stand_in is not None:
            for column in self._columns:
                survey.without_value.setdefault(column, {}).setdefault(stand_in, []).extend(self._rows)
        columns_spanned = int(self._cell.get("table:number-columns-spanned", 1))
        if columns_spanned > 1:
            first_column = self._columns.start
            survey.note_merged(MergedCells(self._rows.start, range(first_column, first_column + columns_spanned)))

    def _stand_in(self) -> str | None:
        """None if the cell has a value. An error is stored as an empty text or as 0, and fastexcel reads just that."""
        if "error" in (self._cell.get("calcext:value-type"), self._cell.get("office:value-type")):
            return ERROR
        if "table:formula" not in self._cell:
            return None
        if self._shown is None and "office:value-type" not in self._cell:
            return NOT_CALCULATED
        return ERROR if SHOWN_ERROR.fullmatch(self._shown or "") else None
