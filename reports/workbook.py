"""A version as a workbook: a cover, a sheet for each template, the checks, the triangles and the result tables."""

import io

import polars as pl
import xlsxwriter

from .checks import tally
from .filing import cover, filed_cells, result_tables, taxonomy_of
from .stored import Stored
from .template_sheet import TemplateSheet
from .triangle_sheet import write_triangles
from .workbook_styles import StyledBook, wrapped_height

TITLES = {
    "S.02.01": "Balance sheet: technical provisions and recoverables",
    "S.12.01": "Life and health SLT technical provisions: annuities from non-life claims",
    "S.17.01": "Non-life technical provisions",
    "S.18.01": "Projection of future cash flows, non-life",
    "S.19.01": "Non-life insurance claims",
    "S.28.01": "Minimum capital requirement",
    "S.31.01": "Share of reinsurers",
}
MOST_ROWS = 1_000_000  # on one sheet
WIDEST_COLUMN = 110  # in characters
WIDTH_OF_A_FIGURE = 16


def workbook(version: Stored) -> bytes:
    """The content of the .xlsx file."""
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_format_properties": {"font_size": 10},
    }
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as writer:
        book = StyledBook(writer)
        facts = cover(version)
        layouts = taxonomy_of(version).layouts
        cells = filed_cells(version)
        templates = sorted({_template_of(cell.table) for cell in cells})

        _write_cover(book, version, facts, templates)
        for template in templates:
            sheet = TemplateSheet(book, template, layouts)
            sheet.write_heading(_title_of(template), facts)
            sheet.write_cells([cell for cell in cells if _template_of(cell.table) == template], version.currency())
        _write_table(book, "Checks", version.frame("qrt_checks").sort("status", maintain_order=True))
        write_triangles(book, version)
        for name, table in result_tables(version):
            if table.height:
                _write_table(book, name, table)
    return content.getvalue()


def _template_of(table: str) -> str:
    """The table S.19.01.01.03 belongs to the template S.19.01.01."""
    return table[: len("S.19.01.01")]


def _title_of(template: str) -> str:
    """The variants of a template, such as S.17.01.01 and S.17.01.02, share a title."""
    return TITLES[template[: len("S.17.01")]]


def _write_cover(book: StyledBook, version: Stored, facts: dict[str, str], templates: list[str]) -> None:
    sheet = book.add_sheet("Cover")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, 1, WIDEST_COLUMN)
    sheet.write_string(0, 0, "Solvency II technical provisions", book.styles["title"])

    about = [*facts.items(), ("Checks", tally(version.frame("qrt_checks")))]
    contents = [(template, _title_of(template)) for template in templates]
    notices = version.frame("notices", step="qrt")["message"]
    left_out = [("Left out", message) for message in notices if message.startswith("S.")]

    row = 2
    for paragraph in (about, contents, left_out):
        for item, value in paragraph:
            sheet.write_string(row, 0, item, book.styles["group"])
            sheet.write_string(row, 1, value, book.styles["group" if item == "Status" else "label"])
            sheet.set_row(row, wrapped_height(value, characters_a_line=115, padding=4))
            row += 1
        row += 1  # an empty row between paragraphs


def _write_table(book: StyledBook, name: str, table: pl.DataFrame) -> None:
    """A table that is too long for one sheet goes on in `name 2`, `name 3` and so on."""
    _write_table_sheet(book, name, table.head(MOST_ROWS))
    for number, start in enumerate(range(MOST_ROWS, table.height, MOST_ROWS), start=2):
        _write_table_sheet(book, f"{name} {number}", table.slice(start, MOST_ROWS))


def _write_table_sheet(book: StyledBook, name: str, table: pl.DataFrame) -> None:
    sheet = book.add_sheet(name)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    for position, column in enumerate(table):
        values = column.to_list()
        if column.dtype.is_float() or column.dtype.is_decimal():
            largest = max((abs(value or 0) for value in values), default=0)
            style = book.styles["amount" if largest >= 100 else "ratio"]
            widest_value = WIDTH_OF_A_FIGURE
        else:
            style = None
            widest_value = max((len(str(value)) for value in values), default=0)
        heading_width = len(column.name) + 3  # with room for the filter's button
        sheet.set_column(position, position, min(WIDEST_COLUMN, max(widest_value, heading_width) + 1))
        sheet.write_string(0, position, column.name, book.styles["heading"])

        write = sheet.write_string if column.dtype == pl.String else sheet.write
        for row, value in enumerate(values, start=1):
            if value is not None:
                write(row, position, value, style)
