"""The sheets of an .xlsx workbook, cell for cell."""

import re
import zipfile
from collections.abc import Iterator
from html import unescape
from typing import Literal

import fastexcel
import polars as pl

from ...errors import InputError, some, suggestion
from ...params.keys import folded
from ..source import KeptFile
from .limits import LARGEST_WORKBOOK, LONGEST_ROW, MOST_CELLS, MOST_CELLS_IF_SPARSE
from .text_lines import UNPACKING_ERRORS

_CELL = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"'
# fastexcel reads both of these as empty, which would turn a failed look-up into a nil.
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"')
_NEVER_CALCULATED = re.compile(
    rb'<(?:\w+:)?c\b(?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>'
    rb"<(?:\w+:)?f\b(?:[^>]*/>|[^<]*</(?:\w+:)?f>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
)


def is_workbook(file: KeptFile) -> bool:
    with file.path.open("rb") as stream:
        start = stream.read(8)
    if start == b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1":
        raise InputError(f"{file.name} is an old .xls workbook, or has a password. Save it as a plain .xlsx.")
    if not start.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(file.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except UNPACKING_ERRORS:
        raise InputError(f"{file.name} is cut short or damaged. Save or copy it again.") from None


def check_unpacked_size(name: str, size: int) -> None:
    if size > LARGEST_WORKBOOK:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit is {LARGEST_WORKBOOK / 1e6:,.0f} MB. "
            "Export the data as CSV or Parquet."
        )


class Workbook:
    def __init__(self, file: KeptFile) -> None:
        self._texts: dict[tuple[str, int], list[list[str]]] = {}
        self._file = file
        try:
            with zipfile.ZipFile(file.path) as archive:
                check_unpacked_size(file.name, sum(member.file_size for member in archive.infolist()))
                self._members = _sheet_members(archive)
                self.counts_from_1904 = bool(re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")))
            # Reading to the end proves that the stated size is true.
            for _ in self._xml("xl/sharedStrings.xml"):
                pass
            self._reader = fastexcel.read_excel(file.path.read_bytes())
        except (*UNPACKING_ERRORS, KeyError, fastexcel.FastExcelError) as error:
            raise self._unreadable(error) from None

    @property
    def sheets(self) -> list[str]:
        return [name for name in self._reader.sheet_names if "worksheets/" in self._members.get(name, "")]

    def sheet_named(self, name: str) -> str:
        for sheet in self.sheets:
            if folded(sheet) == folded(name):
                return sheet
        raise InputError(
            f'{self._file.name} has no sheet "{name}".{suggestion(name, self.sheets)} '
            f"Its sheets are {some(self.sheets, 12)}."
        )

    def cells(self, sheet: str) -> pl.DataFrame:
        """Row i is the sheet's row i + 1. Column `c<j>` has the text, and `n<j>` whether it is a number."""
        try:
            faults = self._scan(sheet)
            texts, places = self._load(sheet, "string")
            # As text, a number is rounded to nine places, and can't be told from text that looks like one.
            numbers, truths = self._load(sheet, "float")[0], self._load(sheet, "boolean")[0]
        except (*UNPACKING_ERRORS, fastexcel.FastExcelError) as error:
            raise self._unreadable(error) from None
        if not places:
            return pl.DataFrame()
        columns = []
        for index, column in enumerate(places):
            text, number, truth = (pl.nth(index + offset * len(places)) for offset in range(3))
            is_number = truth.is_not_null() & number.is_not_null() & ~text.is_in(["true", "false"]).fill_null(True)
            cell = pl.when(is_number).then(number.cast(pl.String).str.strip_suffix(".0")).otherwise(text.fill_null(""))
            for complaint, rows in faults.get(column, {}).items():
                cell = pl.when(pl.int_range(pl.len()).is_in(rows)).then(pl.lit(complaint)).otherwise(cell)
            columns += [cell.alias(f"c{index}"), is_number.alias(f"n{index}")]
        readings = [series.alias(str(number)) for number, series in enumerate([*texts, *numbers, *truths])]
        return pl.DataFrame(readings).select(columns)

    def texts(self, sheet: str, most_rows: int) -> list[list[str]]:
        """The first rows as text, with numbers to nine places. A cell with an error is empty."""
        try:
            if (sheet, most_rows) not in self._texts:
                self._scan(sheet)
                rows = self._load(sheet, "string")[0].head(most_rows).rows()
                self._texts[sheet, most_rows] = [[cell or "" for cell in row] for row in rows]
            return self._texts[sheet, most_rows]
        except (*UNPACKING_ERRORS, fastexcel.FastExcelError) as error:
            raise self._unreadable(error) from None

    def _load(self, sheet: str, dtype: Literal["string", "float", "boolean"]) -> tuple[pl.DataFrame, list[int]]:
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)
        places = [column.absolute_index for column in loaded.selected_columns]
        return pl.DataFrame(loaded) if places else pl.DataFrame(), places

    def _scan(self, sheet: str) -> dict[int, dict[str, list[int]]]:
        """Refuses a sheet too large to load, and finds the cells that hold no value, by column."""
        faults: dict[int, dict[str, list[int]]] = {}
        width = height = cells = 0
        for xml in self._xml(self._members[sheet]):
            filled = pl.Series([xml.decode(errors="replace")]).str.extract_all(_CELL.decode() + "(?:[^>]*[^/])?>")
            at = filled.explode().drop_nulls().str.extract_groups(_CELL.decode()).struct.unnest()
            cells += at.height
            if at.height:
                width = max(width, *(_column_index(letters) + 1 for letters in at["1"].unique()))
                height = max(height, at["2"].cast(pl.Float64).to_numpy().max())
            limit = MOST_CELLS_IF_SPARSE if cells < width * height / 20 else MOST_CELLS
            if width * height > limit:
                raise InputError(
                    f'{self._file.name}, sheet "{sheet}": its cells span {height:,.0f} rows and {width:,} '
                    f"columns, and the limit is {MOST_CELLS:,} cells, or {MOST_CELLS_IF_SPARSE:,} if nearly all are "
                    "empty. Delete stray cells, or export as CSV."
                )
            for pattern, sign, complaint in (
                (_ERROR_CELL, b't="e"', "#ERROR!"),
                (_NEVER_CALCULATED, b"f>", "#NOT CALCULATED!"),
            ):
                for letters, row in pattern.findall(xml) if sign in xml else ():
                    column = faults.setdefault(_column_index(letters.decode()), {})
                    column.setdefault(complaint, []).append(int(row) - 1)
        return faults

    def _xml(self, member: str) -> Iterator[bytes]:
        """A member in pieces that end with a row, where it has rows."""
        with zipfile.ZipFile(self._file.path) as archive:
            if member not in archive.namelist():
                return
            with archive.open(member) as stream:
                pending = b""
                while chunk := stream.read(8_000_000):
                    if len(chunk) > 4 * LONGEST_ROW and b"<" not in chunk[LONGEST_ROW:]:
                        raise InputError(
                            f"{self._file.name} has a cell longer than the limit of {LONGEST_ROW:,} bytes. Remove it."
                        )
                    text = pending + chunk
                    cut = text.rfind(b"row>") + 4 if b"row>" in chunk else len(text)
                    yield text[:cut]
                    pending = text[cut:]

    def _unreadable(self, error: Exception) -> InputError:
        cause = str(error).splitlines()[0]
        return InputError(f"{self._file.name} can't be read as a workbook ({cause}). Save it again as .xlsx.")


def text_rows(cells: pl.DataFrame, most: int) -> list[list[str]]:
    """The first rows of a sheet as text."""
    return [list(row) for row in cells.select(cells.columns[::2]).head(most).iter_rows()]


def _column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name, and the member of the archive that holds it."""

    def elements(member: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf'<(?:\w+:)?{tag}\s((?:[^>"]|"[^"]*")*)>', archive.read(member).decode(errors="replace"))
        return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        unescape(sheet["name"]): "xl/" + targets[sheet["id"]].removeprefix("/").removeprefix("xl/")
        for sheet in elements("xl/workbook.xml", "sheet")
    }
