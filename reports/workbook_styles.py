"""How the workbook looks: the styles of its cells, and the page setup of its sheets."""

from typing import Any

import xlsxwriter

A4_PAPER = 9  # Excel's number for that size
LINE_HEIGHT = 13  # in points
BOX: dict[str, object] = {"border": 1, "border_color": "#999999", "valign": "vcenter"}
STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14},
    "subtitle": {"bold": True},
    "remark": {"italic": True, "font_color": "#555555"},
    "heading": {**BOX, "bold": True, "bg_color": "#DDE5EE", "text_wrap": True, "align": "center"},
    "group": {**BOX, "bold": True, "text_wrap": True},
    "label": {**BOX, "text_wrap": True},
    "code": {**BOX, "bg_color": "#EEF2F6", "align": "center"},
    "figure": {**BOX, "num_format": "#,##0"},
    "share": {**BOX, "num_format": "0.00%"},
    "crossed": {**BOX, "bg_color": "#CCCCCC"},
    "word": {"align": "right"},
    "amount": {"num_format": "#,##0.00"},
    "ratio": {"num_format": "0.000000"},
    "left_out": {"num_format": "0.000000", "font_strikeout": True, "font_color": "#777777"},
}
Worksheet = Any  # xlsxwriter has no type annotations


class StyledBook:
    """A workbook that is being written, with its styles by name."""

    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self._workbook = workbook
        self.styles = {name: workbook.add_format(style) for name, style in STYLES.items()}

    def add_sheet(self, name: str) -> Worksheet:
        """A sheet that prints one landscape page wide, with its name and the page's number at the foot."""
        sheet = self._workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(A4_PAPER)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet


def wrapped_height(text: str, characters_a_line: int, padding: int) -> int:
    """The height in points of a row in which this text wraps."""
    lines = 1 + len(text) // characters_a_line
    return padding + LINE_HEIGHT * lines
