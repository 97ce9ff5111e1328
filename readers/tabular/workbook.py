"""The sheets of an .xlsx, .xlsb, .ods or .xls workbook, cell for cell.

fastexcel reads the values. It takes an error cell for an empty one, so a survey of the sheet finds those cells. An
.xls workbook has no survey.
"""

import struct
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

import fastexcel
import polars as pl

from ...errors import InputError, some, suggestion
from ...params.keys import folded
from ..source import KeptFile
from .limits import LARGEST_WORKBOOK
from .text_lines import UNPACKING_ERRORS, ZIP_SIGNATURE
from .workbook_ods import has_password, survey_ods
from .workbook_xlsb import read_xlsb_index, survey_xlsb_sheet
from .workbook_xml import XML_ERRORS, MergedCells, SheetSurvey, check_shared_strings, read_workbook_index, survey_sheet

Format = Literal["xlsx", "xlsb", "ods", "xls"]
# The first bytes of an .xls file, and of an .xlsx or .xlsb file that has a password.
OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
OLD_OFFICE_SECTOR = 512  # bytes, of which such a file has a whole number
# The member by which each format's archive is known.
FORMAT_BY_MEMBER: dict[str, Format] = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "xlsb",
    "META-INF/manifest.xml": "ods",
}
DAMAGE = (*UNPACKING_ERRORS, *XML_ERRORS, struct.error, fastexcel.FastExcelError)
WITHOUT_PASSWORD = "Open it, and save it as an .xlsx workbook without a password."


def is_workbook(file: KeptFile) -> bool:
    """Whether the file is a workbook, whatever its name says. A damaged archive is refused."""
    return _format_of(file) is not None


def _format_of(file: KeptFile) -> Format | None:
    with file.path.open("rb") as stream:
        start = stream.read(len(OLD_OFFICE_SIGNATURE))
    if start == OLD_OFFICE_SIGNATURE:
        if file.path.stat().st_size % OLD_OFFICE_SECTOR:  # fastexcel would read the rows that are left
            raise InputError(f"{file.name} is cut short or damaged. Save or copy it again.")
        return "xls"
    if not start.startswith(ZIP_SIGNATURE):
        return None
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = archive.namelist()
    except UNPACKING_ERRORS:
        raise InputError(f"{file.name} is cut short or damaged. Save or copy it again.") from None
    return next((format for member, format in FORMAT_BY_MEMBER.items() if member in members), None)


def check_unpacked_size(name: str, size: int) -> None:
    if size > LARGEST_WORKBOOK:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit is {LARGEST_WORKBOOK / 1e6:,.0f} MB. "
            "Export the data as CSV or Parquet."
        )


class Workbook:
    """An open workbook. Each sheet is surveyed before it is loaded, so that none can fill the memory."""

    def __init__(self, file: KeptFile) -> None:
        self._file = file
        self._format = _format_of(file)
        self._texts: dict[tuple[str, int], list[list[str]]] = {}  # by sheet and number of rows
        self._surveys: dict[str, SheetSurvey] = {}
        self._first_columns: dict[str, int] = {}  # by loaded sheet: the empty columns before this one are left out
        self._members: dict[str, str] = {}  # by sheet, where each sheet is a member of the archive
        self.counts_from_1904 = False
        self.shows_errors = self._format != "xls"  # whether an error cell can be told from an empty one
        with self._refusing_damage():
            if self._format != "xls":
                self._look_into_archive()
            self._reader = fastexcel.read_excel(file.path.read_bytes())

    def _look_into_archive(self) -> None:
        name = self._file.name
        with zipfile.ZipFile(self._file.path) as archive:
            check_unpacked_size(name, sum(member.file_size for member in archive.infolist()))
            if self._format == "ods":
                if has_password(archive, name):
                    raise InputError(f"{name} has a password. {WITHOUT_PASSWORD}")
                survey = survey_ods(archive, name)
                self._surveys = survey.sheets
                self.counts_from_1904 = survey.counts_from_1904
                return
            read_index = read_xlsb_index if self._format == "xlsb" else read_workbook_index
            index = read_index(archive, name)
            check_shared_strings(archive, name)
        self._members = index.sheet_members
        self.counts_from_1904 = index.counts_from_1904

    @property
    def sheets(self) -> list[str]:
        """The names of the sheets of cells. A sheet that is only a chart is left out."""
        if self._format in ("ods", "xls"):
            return self._reader.sheet_names
        return [name for name in self._reader.sheet_names if "worksheets/" in self._members.get(name, "")]

    def sheet_named(self, name: str) -> str:
        """The sheet's name as the workbook spells it."""
        for sheet in self.sheets:
            if folded(sheet) == folded(name):
                return sheet
        raise InputError(
            f'{self._file.name} has no sheet "{name}".{suggestion(name, self.sheets)} '
            f"Its sheets are {some(self.sheets, 12)}."
        )

    def cells(self, sheet: str) -> pl.DataFrame:
        """Row i is the sheet's row i + 1. Column `c<j>` has the text, and `n<j>` says whether the cell is a number."""
        with self._refusing_damage():
            survey = self._survey(sheet)
            as_text, sheet_columns = self._load(sheet, "string")
            # As text, a number is rounded to nine places, and can't be told from text that looks like a number.
            as_number, _ = self._load(sheet, "float")
            as_truth, _ = self._load(sheet, "boolean")

        height = max(as_text.height, survey.rows_to_last_without_value)
        columns = []
        for index, sheet_column in enumerate(sheet_columns):
            readings = pl.DataFrame(
                {"text": as_text[:, index], "number": as_number[:, index], "truth": as_truth[:, index]}
            )
            # fastexcel ends a sheet at its last value, and formulas that were never calculated may follow.
            readings = pl.concat([readings, readings.clear(height - readings.height)])
            text, is_number = _text_and_is_number(survey.without_value.get(sheet_column, {}))
            columns += readings.select(text.alias(f"c{index}"), is_number.alias(f"n{index}")).get_columns()
        return pl.DataFrame(columns)

    def first_column(self, sheet: str) -> int:
        """The sheet's own number of the first column of `cells`, which leaves out the empty columns before it."""
        return self._first_columns[sheet]

    def merged_across(self, sheet: str) -> list[MergedCells]:
        """The cells near the top that are merged across columns, with the columns numbered as in `cells`."""
        first_column = self.first_column(sheet)
        return [
            MergedCells(row, range(columns.start - first_column, columns.stop - first_column))
            for row, columns in self._survey(sheet).merged_across
            if columns.start >= first_column
        ]

    def texts(self, sheet: str, most_rows: int) -> list[list[str]]:
        """The first rows as text, with numbers to nine places. A cell without a value has its stand-in."""
        if (sheet, most_rows) not in self._texts:
            with self._refusing_damage():
                survey = self._survey(sheet)
                as_text, sheet_columns = self._load(sheet, "string")
            first_rows = as_text.head(most_rows).fill_null("")
            first_rows = first_rows.select(
                _with_stand_ins(pl.nth(index), survey.without_value.get(sheet_column, {})).alias(str(index))
                for index, sheet_column in enumerate(sheet_columns)
            )
            self._texts[sheet, most_rows] = [list(row) for row in first_rows.rows()]
        return self._texts[sheet, most_rows]

    def _load(self, sheet: str, dtype: Literal["string", "float", "boolean"]) -> tuple[pl.DataFrame, list[int]]:
        """Every cell read as one type, and the number that each loaded column has on the sheet."""
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)
        sheet_columns = [column.absolute_index for column in loaded.selected_columns]
        self._first_columns[sheet] = min(sheet_columns, default=0)
        if not sheet_columns:
            return pl.DataFrame(), []
        return pl.DataFrame(loaded), sheet_columns

    def _survey(self, sheet: str) -> SheetSurvey:
        if self._format == "xls":
            return SheetSurvey()
        if sheet not in self._surveys:
            survey_member = survey_xlsb_sheet if self._format == "xlsb" else survey_sheet
            with zipfile.ZipFile(self._file.path) as archive:
                self._surveys[sheet] = survey_member(archive, self._members[sheet], self._file.name, sheet)
        return self._surveys[sheet]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # On some damage fastexcel panics. That is no Exception, and its class can't be imported.
            if not (isinstance(error, DAMAGE) or type(error).__name__ == "PanicException"):
                raise
            if self._format == "xls":  # fastexcel doesn't say which of the two it is
                raise InputError(f"{self._file.name} has a password, or is damaged. {WITHOUT_PASSWORD}") from None
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"{self._file.name} can't be read as a workbook ({cause}). Save it again as .xlsx."
            ) from None


def text_rows(cells: pl.DataFrame, most: int) -> list[list[str]]:
    """The first rows of `Workbook.cells`, as text."""
    text_columns = [name for name in cells.columns if name.startswith("c")]
    return [list(row) for row in cells.select(text_columns).head(most).iter_rows()]


def _text_and_is_number(rows_without_value: Mapping[str, list[int]]) -> tuple[pl.Expr, pl.Expr]:
    """Joins a column's three readings: as `text`, as `number` and as `truth`.

    Only a number or a truth value can be read both as a number and as a truth, and its text tells which it is.
    """
    may_be_number = pl.col("truth").is_not_null() & pl.col("number").is_not_null()
    is_truth_or_empty = pl.col("text").is_in(["true", "false"]).fill_null(True)
    is_number = may_be_number & ~is_truth_or_empty

    exact_number = pl.col("number").cast(pl.String).str.strip_suffix(".0")
    text = pl.when(is_number).then(exact_number).otherwise(pl.col("text").fill_null(""))
    return _with_stand_ins(text, rows_without_value), is_number


def _with_stand_ins(text: pl.Expr, rows_without_value: Mapping[str, list[int]]) -> pl.Expr:
    """A column's text, with a stand-in such as `#ERROR!` in each cell that holds no value."""
    for stand_in, rows in rows_without_value.items():
        text = pl.when(pl.int_range(pl.len()).is_in(rows)).then(pl.lit(stand_in)).otherwise(text)
    return text
