"""What a sheet's cells say about its header, once the header has been found."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ...errors import some
from ..source import shown
from .grid import Header
from .workbook_xml import MergedCells


def with_merged_titles(header: Header, merged: Sequence[MergedCells], cells: pl.DataFrame) -> Header:
    """A title that is merged across columns is stored in the first, but names whichever of them has the values.

    If several have values, each gets the title, and so none of them is read by that title without a refusal.
    """
    titles = list(header.cells)
    below = cells.slice(header.line)
    for row, columns in merged:
        is_in_header = len(header.above) <= row < header.line and columns.start < len(titles)
        if not is_in_header:
            continue
        spanned = range(columns.start, min(columns.stop, len(titles)))
        title = cells[f"c{spanned.start}"][row]
        has_titles_below = [titles[column] for column in spanned if titles[column].strip()] != [title]
        filled_columns = [column for column in spanned if below.select(_is_filled(column).any()).item()]
        if has_titles_below or not filled_columns:
            continue
        for column in spanned:
            titles[column] = title if column in filled_columns else ""
    return replace(header, cells=titles)


def remarks_on_empty_cells(header: Header, cells: pl.DataFrame) -> list[str]:
    """For a workbook whose error cells read as empty: the columns in which one may hide."""
    if not header.cells:
        return []
    is_filled_row = pl.any_horizontal(_is_filled(column) for column in range(len(header.cells)))
    rows = cells.slice(header.line).filter(is_filled_row)
    titles = [
        shown(title)
        for column, title in enumerate(header.cells)
        if title.strip() and not rows.select(_is_filled(column).all()).item()
    ]
    if not titles:
        return []
    return [
        f"empty cells under {some(titles, 12)}, which in an .xls workbook may be errors such as #N/A "
        "(save it as .xlsx to have them checked)"
    ]


def _is_filled(column: int) -> pl.Expr:
    return pl.col(f"c{column}").str.strip_chars() != ""
