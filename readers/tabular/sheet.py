"""A sheet of a workbook, or a CSV file, as cells in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from ...errors import InputError
from ...params.cell_range import CellRange
from ...params.files import FileKeys
from ..source import KeptFile
from .csv_file import csv_cells
from .workbook import Workbook, is_workbook
from .workbook_xml import MergedCells

OLD_MAC_DATES = "the 1904 date system"


@dataclass(frozen=True)
class Sheet:
    """Column `c<j>` of `cells` has the text, or "".

    In a workbook, `n<j>` says whether the cell is a number. In a CSV file, `fields` says how many a line has.
    """

    name: str | None  # None for a CSV file
    cells: pl.DataFrame
    first_row: int = 0  # the sheet's own numbers of the first row and column of `cells`, from 0
    first_column: int = 0
    merged_across: Sequence[MergedCells] = ()  # with the rows and columns numbered as in `cells`
    shows_errors: bool = True  # whether an error cell can be told from an empty one
    detected: list[str] = field(default_factory=list)  # what was found out about the file, for a notice

    @property
    def texts(self) -> pl.DataFrame:
        return self.cells.select(r"^c\d+$")

    def within(self, area: CellRange) -> "Sheet":
        """The part of a whole sheet that lies in a range."""
        first_column = max(area.columns.start, self.first_column)
        start = first_column - self.first_column
        columns = range(start, min(area.columns.stop - self.first_column, self.texts.width))
        renamed = {
            f"{kind}{column}": f"{kind}{column - start}"
            for column in columns
            for kind in "cn"
            if f"{kind}{column}" in self.cells.columns
        }
        merged_across = [
            MergedCells(row - area.rows.start, range(spanned.start - start, spanned.stop - start))
            for row, spanned in self.merged_across
            if row in area.rows and spanned.start in columns
        ]
        cells = self.cells.slice(area.rows.start, len(area.rows)).select(list(renamed)).rename(renamed)
        return replace(
            self,
            cells=cells,
            first_row=area.rows.start,
            first_column=first_column,
            merged_across=merged_across,
            detected=[*self.detected, *self._remarks_on_row_below(area, columns)],
        )

    def _remarks_on_row_below(self, area: CellRange, columns: range) -> list[str]:
        """A table grows from one close to the next, and its range doesn't."""
        if area.rows.stop >= self.cells.height:
            return []
        row_below = self.texts.row(area.rows.stop)
        if not any(row_below[column].strip() for column in columns):
            return []
        return [f"cells on line {area.rows.stop + 1:,}, just below the range {area}, which are not read"]


def whole_sheets(file: KeptFile, keys: FileKeys, most_lines: int | None = None) -> Iterator[Sheet]:
    """The sheet that the keys name, or else every sheet, one at a time. A CSV file may be cut after `most_lines`."""
    if not is_workbook(file):
        cells, detected = csv_cells(file, keys.encoding, most_lines)
        yield Sheet(None, cells, detected=detected)
        return

    workbook = Workbook(file)
    names = [workbook.sheet_named(keys.sheet)] if keys.sheet else workbook.sheets
    if not names:
        raise InputError(f"{file.name} has no sheet with cells. Save the data in it.")
    for name in names:
        detected = [OLD_MAC_DATES] if workbook.counts_from_1904 else []
        if len(names) > 1:
            detected.append(f'sheet "{name}"')
        yield Sheet(
            name,
            workbook.cells(name),
            first_column=workbook.first_column(name),
            merged_across=workbook.merged_across(name),
            shows_errors=workbook.shows_errors,
            detected=detected,
        )
