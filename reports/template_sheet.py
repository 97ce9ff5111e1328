"""A template's sheet of the workbook, laid out as EIOPA's taxonomy lays out the template's tables."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple, TypedDict

from ..params import rules
from ..qrt.cells import SHARES
from .filing import FiledCell, lines_with_currency_sheets
from .workbook_styles import StyledBook, wrapped_height

# The sheet's columns: a row's label, the row's code, and then the figures.
LABEL_COLUMN = 0
CODE_COLUMN = 1
FIRST_FIGURE_COLUMN = 2
ROWS_A_PAGE = 60


class TableLayout(TypedDict):
    """One table of a template, as the taxonomy gives it."""

    title: str
    rows: dict[str, list[str]]  # by code: the row's label, then the headings above it. Empty for rows by reinsurer
    columns: dict[str, list[str]]  # likewise
    open: dict[str, str]  # by the row's code: the codes of the columns that can be filled


class TableCopy(NamedTuple):
    """What tells the copies of a table apart. Each is nil or empty where the table has no such axis."""

    line: int
    basis: str
    currency: str

    @classmethod
    def of(cls, cell: FiledCell) -> "TableCopy":
        currency = None if cell.reinsurer else cell.currency  # a reinsurer's currencies are rows of one table
        return cls(cell.sheet or 0, cell.basis or "", currency or "")

    def caption(self, only_currency: str | None) -> str:
        """`only_currency` is that of all the line's claims, if they have no other."""
        parts = []
        if self.line:
            parts.append(f"Z0010: line {self.line}, {rules.lines()[self.line].name}")
        if self.basis:
            parts.append(f"Z0020: {self.basis} year")
        if self.currency:
            parts.append(f"Z0030: {self.currency}; Z0040: original currency")
        elif self.line and self.basis:
            parts.append("Z0030: all currencies; Z0040: reporting currency")
            if only_currency:
                parts.append(f"the same figures are filed for Z0030: {only_currency}, Z0040: original currency")
        return "; ".join(parts)


class TemplateColumn(NamedTuple):
    table: str
    code: str
    heading: str


class TemplateSheet:
    """Writes a template's tables from the top of its sheet down."""

    def __init__(self, book: StyledBook, template: str, layouts: Mapping[str, TableLayout]) -> None:
        self._template = template
        self._layouts = layouts
        self._styles = book.styles
        self._next_row = 3  # below the heading

        self._sheet = book.add_sheet(template)
        is_long_and_narrow = template.startswith(("S.02", "S.28"))
        if is_long_and_narrow:
            self._sheet.set_portrait()
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(LABEL_COLUMN, LABEL_COLUMN, 22 if template.startswith("S.19") else 62)
        self._sheet.set_column(CODE_COLUMN, CODE_COLUMN, 8)
        self._sheet.set_column(FIRST_FIGURE_COLUMN, 30, 13)
        self._sheet.freeze_panes(2, FIRST_FIGURE_COLUMN)

    def write_heading(self, title: str, cover: Mapping[str, str]) -> None:
        facts = [cover[item] for item in ("Entity", "Valuation date", "Currency", "Status") if cover[item]]
        facts.append(f"Version {cover['Version']}")
        self._sheet.write_string(0, LABEL_COLUMN, f"{self._template}  {title}", self._styles["title"])
        self._sheet.write_string(1, LABEL_COLUMN, " | ".join(facts), self._styles["remark"])

    def write_cells(self, cells: list[FiledCell], reporting_currency: str) -> None:
        """Writes each table that has a cell, once for each line, basis and currency."""
        page_breaks: list[int] = []
        with_currencies = lines_with_currency_sheets(cells)
        for axes, group in groupby(sorted(cells, key=TableCopy.of), key=TableCopy.of):
            cells_on_axes = list(group)
            are_triangles = bool(axes.basis)
            caption = axes.caption(only_currency=None if axes.line in with_currencies else reporting_currency)
            for tables in self._tables_side_by_side(are_triangles):
                cells_of_tables = [cell for table in tables for cell in cells_on_axes if cell.table == table]
                if not cells_of_tables:
                    continue
                rows_on_page = self._next_row - max(page_breaks, default=0)
                if are_triangles and rows_on_page > ROWS_A_PAGE:
                    page_breaks.append(self._next_row)
                self._write_tables(tables, caption, cells_of_tables)
        self._sheet.set_h_pagebreaks(page_breaks)

    def _tables_side_by_side(self, are_triangles: bool) -> list[list[str]]:
        """The template's tables, grouped as they are printed. A triangle has its side table beside it."""
        tables = [table for table in self._layouts if table.startswith(self._template)]
        if are_triangles:
            return [tables[start : start + 2] for start in range(0, len(tables), 2)]
        return [[table] for table in tables]

    def _write_tables(self, tables: list[str], caption: str, cells: list[FiledCell]) -> None:
        """Writes tables that share their rows, under the first table's title."""
        layout = self._layouts[tables[0]]
        self._write_subtitle(f"{tables[0]}  {layout['title']}")
        self._sheet.write_string(self._next_row, LABEL_COLUMN, caption, self._styles["remark"])
        if caption:
            self._next_row += 1
        columns = self._open_columns(tables)
        self._write_column_headings(columns)

        values = {(cell.table, cell.row or cell.reinsurers_row, cell.column): cell.value for cell in cells}
        rows = self._rows_shown(tables, cells)
        row_labels = {label for label, *_ in rows.values()}
        headings_above: list[str] = []
        for key, (label, *parents) in rows.items():
            # A parent that is no row itself is shown as a heading, once above its rows.
            headings = [parent for parent in parents if parent not in row_labels]
            if headings != headings_above:
                self._write_subtitle(": ".join(headings[-2:]))
            headings_above = headings
            code = key if layout["rows"] else ""  # a reinsurer's row has no code
            row_values = [values.get((column.table, key, column.code)) for column in columns]
            self._write_row(label, code, columns, row_values)
        self._next_row += 2

    def _open_columns(self, tables: list[str]) -> list[TemplateColumn]:
        """The columns that can be filled in at least one row."""
        columns = []
        for table in tables:
            layout = self._layouts[table]
            for code, (label, *parents) in layout["columns"].items():
                if any(code in open_columns for open_columns in layout["open"].values()):
                    # The columns of S.18 repeat their labels, and only the headings above tell them apart.
                    heading = ": ".join([*parents[-2:], label]) if table.startswith("S.18") else label
                    columns.append(TemplateColumn(table, code, heading))
        return columns

    def _rows_shown(self, tables: list[str], cells: list[FiledCell]) -> dict[str, list[str]]:
        """Each row's labels, by its code or its reinsurer. Of the balance sheet, only the rows that we fill."""
        rows = {code: labels for table in tables for code, labels in self._layouts[table]["rows"].items()}
        if self._template.startswith("S.02"):
            filled = {cell.row for cell in cells}
            rows = {code: labels for code, labels in rows.items() if code in filled}
        if rows:
            return rows
        return {cell.reinsurers_row: [cell.reinsurers_row] for cell in cells if cell.reinsurer is not None}

    def _write_subtitle(self, text: str) -> None:
        self._sheet.write_string(self._next_row, LABEL_COLUMN, text, self._styles["subtitle"])
        self._next_row += 1

    def _write_column_headings(self, columns: list[TemplateColumn]) -> None:
        row = self._next_row
        longest = max((column.heading for column in columns), key=len)
        self._sheet.set_row(row, wrapped_height(longest, characters_a_line=11, padding=6))
        for position, column in enumerate(columns, start=FIRST_FIGURE_COLUMN):
            self._sheet.write_string(row, position, column.heading, self._styles["heading"])
            self._sheet.write_string(row + 1, position, column.code, self._styles["code"])
        self._next_row += 2

    def _write_row(
        self, label: str, code: str, columns: list[TemplateColumn], values: list[float | str | None]
    ) -> None:
        row = self._next_row
        self._sheet.write_string(row, LABEL_COLUMN, label, self._styles["label"])
        self._sheet.write_string(row, CODE_COLUMN, code, self._styles["code"])
        self._sheet.set_row(row, wrapped_height(label, characters_a_line=66, padding=2))
        for position, (column, value) in enumerate(zip(columns, values, strict=True), start=FIRST_FIGURE_COLUMN):
            self._sheet.write(row, position, value, self._styles[self._style_name(code, column)])
        self._next_row += 1

    def _style_name(self, row_code: str, column: TemplateColumn) -> str:
        is_open = column.code in self._layouts[column.table]["open"].get(row_code, "")
        if not is_open:
            return "crossed"
        return "share" if (column.table, row_code) in SHARES else "figure"
