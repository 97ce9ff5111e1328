"""The workbook's sheet with each segment's triangles, laid out as triangles."""

from . import triangles
from .stored import Stored
from .triangles import Triangle
from .workbook_styles import StyledBook, Worksheet

NAME = "Triangles by segment"
WIDTH_OF_A_LABEL = 16  # in characters
WIDTH_OF_A_FIGURE = 14


def write_triangles(book: StyledBook, version: Stored) -> None:
    """The paid and the incurred amounts, and the ratios that are in use, one below the other."""
    blocks = []
    for segment in version.settings["segments"]:
        for triangle in triangles.of_amounts(version, segment):
            blocks.append((f"{segment}: {triangle.title}, in {version.currency(segment)}", triangle))
        for measure in triangles.measures_in_use(version, segment):
            triangle = triangles.ratios(version, segment, measure)
            blocks.append((f"{segment}: {triangle.title}", triangle))
    if not blocks:
        return

    sheet = book.add_sheet(NAME)
    sheet.freeze_panes(0, 1)
    sheet.set_column(0, 0, WIDTH_OF_A_LABEL)
    sheet.set_column(1, max(len(triangle.headings) for _, triangle in blocks), WIDTH_OF_A_FIGURE)
    row = 0
    for title, triangle in blocks:
        row = _write_block(book, sheet, row, title, triangle) + 1


def _write_block(book: StyledBook, sheet: Worksheet, row: int, title: str, triangle: Triangle) -> int:
    """Returns the first row below the block."""
    sheet.write_string(row, 0, title, book.styles["subtitle"])
    row += 1
    for column, heading in enumerate(["Origin", *triangle.headings]):
        sheet.write_string(row, column, heading, book.styles["heading"])
    row += 1

    for line in [*triangle.origins, *triangle.beneath]:
        sheet.write_string(row, 0, line.label, book.styles["label" if line in triangle.origins else "group"])
        for column, value in enumerate(line.values):
            if value is not None:
                style = "left_out" if column in line.left_out else triangle.unit
                sheet.write_number(row, column + 1, value, book.styles[style])
        row += 1

    notes = list(triangle.notes)
    if any(line.left_out for line in triangle.origins):
        notes.append("A ratio that is struck out doesn't count. The sheet ratios says why.")
    for note in notes:
        sheet.write_string(row, 0, note, book.styles["remark"])
        row += 1
    return row
