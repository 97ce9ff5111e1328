"""A sheet that is written from the top down. Whatever is written gives back its cells, for later formulas to name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ..workbook_styles import StyledBook

DIFFERENCE = "Difference from the stored figure"
LABEL_WIDTH = 48  # in characters
FIGURE_WIDTH = 15
LAST_COLUMN = 16_383  # that a sheet can have
HEADING_HEIGHT = 45  # in points, for a heading of three lines
AMOUNT = "#,##0.00"
RATIO = "0.000000"
WHOLE = "0"
# How each kind of cell looks.
LOOKS: dict[str, dict[str, object]] = {
    "formula": {},
    "given": {"font_color": "#0000FF"},
    "switch": {"font_color": "#0000FF", "bg_color": "#FFF9D6", "align": "center"},
    "marked": {"font_color": "#0000FF", "bg_color": "#FCD5B4"},
    "stored": {"font_color": "#666666", "italic": True},
    "result": {"bold": True, "top": 1},
}


@dataclass(frozen=True)
class Formula:
    text: str  # without its equals sign


@dataclass(frozen=True)
class Figure:
    """A number that is no formula."""

    value: float
    look: str


def marked(value: float | None) -> Figure | None:
    """A result of the run that the sheet takes as it is, and that doesn't follow a change in the sheet."""
    return None if value is None else Figure(value, "marked")


def stored(value: float | None) -> Figure | None:
    """A result of the run that the sheet is checked against."""
    return None if value is None else Figure(value, "stored")


# A plain number is data or an assumption. A text is always written as text.
Content = Formula | Figure | float | str | None


@dataclass(frozen=True)
class Cell:
    sheet: str
    row: int
    column: int

    def __str__(self) -> str:
        return str(xl_rowcol_to_cell(self.row, self.column))

    @property
    def far(self) -> str:
        """As another sheet names it."""
        return f"{quote_sheetname(self.sheet)}!{self}"

    @property
    def link(self) -> Formula:
        return Formula(self.far)


@dataclass(frozen=True)
class Cells:
    """Neighbouring cells of one row or one column."""

    cells: Sequence[Cell]

    def __getitem__(self, place: int) -> Cell:
        return self.cells[place]

    def __len__(self) -> int:
        return len(self.cells)

    def __str__(self) -> str:
        return f"{self.cells[0]}:{self.cells[-1]}"

    def up_to(self, place: int) -> "Cells":
        return Cells(self.cells[: place + 1])

    def onward(self, place: int) -> "Cells":
        return Cells(self.cells[place:])


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Cells]

    def __getitem__(self, place: tuple[int, int]) -> Cell:
        row, column = place
        return self.rows[row][column]

    def column(self, column: int) -> Cells:
        return Cells([row[column] for row in self.rows])


class Book(StyledBook):
    """The workbook, with a style for each look and form of a number."""

    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        super().__init__(workbook)
        self.figure_styles = {
            (look, form): workbook.add_format({**style, "num_format": form})
            for look, style in LOOKS.items()
            for form in (AMOUNT, RATIO, WHOLE)
        }


class Sheet:
    """Labels stand in the first column, and figures after it."""

    def __init__(self, book: Book, name: str, title: str) -> None:
        self.name = name
        self.marked_inputs = 0
        self._book = book
        self._sheet = book.add_sheet(name)
        self._sheet.set_column(0, 0, LABEL_WIDTH)
        self._sheet.set_column(1, LAST_COLUMN, FIGURE_WIDTH)
        self._sheet.freeze_panes(0, 1)
        self._next_row = 0
        self._text(title, "title")

    def heading(self, text: str) -> None:
        self._next_row += 1
        self._text(text, "subtitle")

    def remark(self, text: str) -> None:
        self._text(text, "remark")

    def headings(self, corner: str, headings: Sequence[str]) -> None:
        for column, heading in enumerate([corner, *headings]):
            self._sheet.write_string(self._next_row, column, heading, self._book.styles["heading"])
        self._next_row += 1

    def next_line(self, length: int) -> Cells:
        """The cells that `line` will fill next, for formulas that name their own neighbours."""
        return Cells([Cell(self.name, self._next_row, column + 1) for column in range(length)])

    def line(self, label: str, contents: Sequence[Content], form: str = AMOUNT, look: str = "formula") -> Cells:
        """A row of figures. `look` is that of its formulas."""
        cells = self.next_line(len(contents))
        self._sheet.write_string(self._next_row, 0, label)
        for cell, content in zip(cells.cells, contents, strict=True):
            self.put(cell, content, form, look)
        self._next_row += 1
        return cells

    def figure(self, label: str, content: Content, form: str = AMOUNT, look: str = "formula") -> Cell:
        return self.line(label, [content], form, look)[0]

    def grid(
        self,
        title: str,
        labels: Sequence[str],
        headings: Sequence[str],
        content: Callable[[int, int], Content],
        form: str = AMOUNT,
    ) -> Grid:
        """A row for each label and a column for each heading. `content` gives a cell by its row and column."""
        self.heading(title)
        self.headings("", headings)
        columns = range(len(headings))
        return Grid(
            [self.line(label, [content(row, column) for column in columns], form) for row, label in enumerate(labels)]
        )

    def table(self, title: str, corner: str, labels: Sequence[str]) -> "Table":
        """A row for each label. The columns are added one by one."""
        self.heading(title)
        table = Table(self, self._next_row, len(labels))
        self._sheet.set_row(self._next_row, HEADING_HEIGHT)
        self.headings(corner, [])
        for label in labels:
            self.line(label, [])
        return table

    def close(self, label: str, formula: str, stored_figure: float, form: str = AMOUNT) -> "Result":
        """The sheet's last three rows."""
        self._next_row += 1
        result = self.figure(label, Formula(formula), form, "result")
        as_stored = self.figure("Stored figure", stored(stored_figure), form)
        difference = self.figure(DIFFERENCE, Formula(f"{result}-{as_stored}"), form, "result")
        return Result(self, label, result, as_stored, difference, form)

    def allow_only_switching(self, switches: Grid) -> None:
        rule = {"validate": "list", "source": [0, 1], "error_message": "Write 1 if the ratio counts, or else 0."}
        self._sheet.data_validation(f"{switches[0, 0]}:{switches[-1, -1]}", rule)

    def put(self, cell: Cell, content: Content, form: str, look: str = "formula") -> None:
        styles = self._book.figure_styles
        if isinstance(content, Formula):
            # No result is written with it, so that no viewer shows a difference of zero which it hasn't worked out.
            self._sheet.write_formula(cell.row, cell.column, content.text, styles[look, form], "")
        elif isinstance(content, Figure):
            self._sheet.write_number(cell.row, cell.column, content.value, styles[content.look, form])
            if content.look == "marked":
                self.marked_inputs += 1
        elif isinstance(content, str):
            self._sheet.write_string(cell.row, cell.column, content, self._book.styles["word"])
        elif content is not None:
            self._sheet.write_number(cell.row, cell.column, content, styles["given", form])

    def put_heading(self, cell: Cell, heading: str) -> None:
        self._sheet.write_string(cell.row, cell.column, heading, self._book.styles["heading"])

    def _text(self, text: str, style: str) -> None:
        self._sheet.write_string(self._next_row, 0, text, self._book.styles[style])
        self._next_row += 1


class Table:
    """The rows that `Sheet.table` has labelled."""

    def __init__(self, sheet: Sheet, heading_row: int, height: int) -> None:
        self._sheet = sheet
        self._heading_row = heading_row
        self._height = height
        self._next_column = 1

    def add(self, heading: str, content: Callable[[int], Content], form: str = AMOUNT) -> Cells:
        """The next column. `content` gives a cell by its row."""
        name = self._sheet.name
        self._sheet.put_heading(Cell(name, self._heading_row, self._next_column), heading)
        cells = [Cell(name, self._heading_row + 1 + row, self._next_column) for row in range(self._height)]
        for row, cell in enumerate(cells):
            self._sheet.put(cell, content(row), form)
        self._next_column += 1
        return Cells(cells)


@dataclass(frozen=True)
class Result:
    """What a sheet ends with."""

    sheet: Sheet
    label: str
    figure: Cell
    as_stored: Cell
    difference: Cell
    form: str
