"""Reads a wide triangle: one measure of one segment, with labels down its side and across its top."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from ...errors import InputError, some
from ...params.triangle_sources import WideTriangleFile
from ...schemas.record import Notice
from ...sql.database import Database
from ..source import KeptFile, Source, place, shown
from ..tabular.extract import read_extract
from ..tabular.grid import Grid
from ..tabular.labels import counted_label, label_position
from ..tabular.layout import Field, Layout, header_key, optional
from ..tabular.limits import MOST_PERIODS
from .blocks import Block
from .cells import TriangleFileCells, as_cells, cell_field, with_bad_cells
from .chosen_block import block_grid, chosen_block, needs_own_grid

# A figure or a period such as 2025Q4, which can't be the title above the origins.
NOT_A_TITLE = re.compile(r"[\W\d]*\d[\W\d]*|\d{4}\W?[QHM]\d+")
# What a failed formula leaves of a period's label. Without that column, the later periods could each move up by one.
FAILED_FORMULA = re.compile(r"#.+[!?]|#N/?[AV]|N/?A|NaN|-?Inf(inity)?", re.IGNORECASE)


def read_wide_triangle(source: Source[WideTriangleFile], segment: str, measure: str, db: Database) -> TriangleFileCells:
    """The cells of a wide source."""
    blocks = {file.name: chosen_block(file, source) for file in source.files}
    try:
        extract = read_extract(WideLayout(source, blocks), db)
    except InputError as refusal:
        raise InputError("\n".join([str(refusal), *_advice_on_blocks(blocks, source)])) from None

    rows = with_bad_cells(extract, db, keys=["origin"])
    titles = {name: field.title for name, field in extract.fields.items() if field.kind == "amount"}
    title = pl.col("variable").replace_strict(titles)
    cells = rows.unpivot(list(titles), index=["file", "line", "origin", "errors"]).with_columns(
        column=title,
        development=title,
        segment=pl.lit(segment),
        currency=pl.lit(None, pl.String),
        measure=pl.lit(measure),
    )
    return TriangleFileCells(source, extract, as_cells(cells), source.keys, is_wide=True)


def _advice_on_blocks(blocks: dict[str, Block | None], source: Source[WideTriangleFile]) -> list[str]:
    """A matrix is refused for its lack of a header, and factors below a triangle are refused as its rows."""
    advice = []
    for name, block in blocks.items():
        if block is None or needs_own_grid(block, source.keys):
            continue
        if block.header_row is None:
            advice.append(
                f"If {block.area} of {name} is a triangle without a header, name its oldest origin in {source.key} "
                "instead, as in first_origin = 2016."
            )
        elif block.has_other_cells:
            advice.append(f'If only {block.area} of {name} is the triangle, set range = "{block.area}" instead.')
    return advice


class WideLayout(Layout):
    """A labelled row for each origin, and a column for each development period. `shape.py` may swap the two."""

    ragged = True

    def __init__(self, source: Source[WideTriangleFile], blocks: dict[str, Block | None]) -> None:
        """`blocks` has the triangle that was found in each file."""
        super().__init__(source, [Field("origin", "label")])
        self._origin_title = source.keys.columns.get("origin")
        self._keys = source.keys
        self._blocks = blocks

    def open(self, file: KeptFile, db: Database) -> Grid:
        block = self._blocks[file.name]
        if block is not None and block.corner and self._origin_title is None:
            self._origin_title = block.corner
        if block is None or not needs_own_grid(block, self._keys):
            return super().open(file, db)
        grid, notices = block_grid(block, file.name, self._origin_title or "origin")
        self.notices += notices
        return grid

    def fit(self, cells: Sequence[str]) -> float:
        """1 for a header, 0.5 for a row that only resembles one, and 0 for any other row."""
        period_columns = self._period_columns(cells)
        origin_column = self._origin_column(cells, period_columns)
        if origin_column is None or not period_columns:
            return 0.0
        origin_title = cells[origin_column].strip()
        if NOT_A_TITLE.fullmatch(origin_title):
            return 0.0

        labels = [counted_label(cells[column]) for column in period_columns]
        if len(labels) == 1:
            # One label alone could as well be the year in a title.
            label = labels[0]
            is_small_bare_number = label is not None and label.number <= 12 and label.style == "#"
            is_header = is_small_bare_number and origin_title != ""
        else:
            numbers = [label.number for label in labels if label is not None]
            neighbours_differ = all(before != after for before, after in pairwise(numbers))
            is_header = neighbours_differ and not _look_like_amounts(numbers)
        return 1.0 if is_header else 0.5

    def bind(self, grid: Grid) -> list[Field]:
        """The origin's field, a field for each development period, and one for each column without a header."""
        cells = grid.header.cells
        where = place(grid.name, grid.header.line)
        period_columns = self._period_columns(cells)
        origin_column = self._origin_column(cells, period_columns)
        if origin_column is None or grid.header.fit < 1:
            first = f'a column "{self._origin_title}"' if self._origin_title else "the origin"
            raise InputError(
                f"{grid.name}: no header was found. A triangle needs a row with {first} and then the "
                "development periods, such as origin,0,1,2. Give a file with a row per cell as sources.triangles."
            )
        if len(period_columns) > MOST_PERIODS:
            raise InputError(f"{where}: there are more periods than the limit of {MOST_PERIODS}. Use a longer grain.")

        filters = [self._bound_filter(field, cells, where) for field in self.fields if field.kind == "filter"]
        read_columns = {origin_column, *period_columns, *(field.index for field in filters)}
        other_titles = [cell for column, cell in enumerate(cells) if column not in read_columns and cell.strip()]
        for title in other_titles:
            if re.search(r"\d", title) or FAILED_FORMULA.fullmatch(title.strip()):
                raise InputError(
                    f"{where}: {shown(title)} is not written like the other development periods. "
                    "Rename the column or remove it."
                )
        if other_titles:
            listed = some([shown(title) for title in other_titles])
            self.notices.append(Notice("column_not_read", f"{grid.name}: not read as development periods: {listed}."))

        fields = [Field("origin", "label", index=origin_column, title=cells[origin_column].strip() or "origin")]
        for column in period_columns:
            fields.append(replace(cell_field(f"column_{column}"), index=column, title=cells[column].strip()))
        # A value under no header may be a period whose label is missing, so it must not pass unseen.
        for column in range(origin_column + 1, len(cells)):
            if not cells[column].strip():
                must_be_empty = optional(f"unnamed_{column}", "nothing")
                fields.append(replace(must_be_empty, index=column, title=f"number {column + 1}"))
        return [*fields, *filters]

    def _bound_filter(self, field: Field, cells: Sequence[str], where: str) -> Field:
        for column, cell in enumerate(cells):
            if header_key(cell) == header_key(self._titles[field.key]):
                return replace(field, index=column, title=cell.strip())
        raise InputError(f'{where}: there is no column "{field.key}". Correct leave_out or keep_only.')

    def _names_the_origin(self, cell: str) -> bool:
        return header_key(cell) == header_key(self._origin_title or "origin")

    def _period_columns(self, cells: Sequence[str]) -> list[int]:
        """The columns whose headers are written in the commonest way for a period."""
        by_style: dict[str, list[int]] = {}
        for column, cell in enumerate(cells):
            position = label_position(cell)
            if position and not self._names_the_origin(cell):
                by_style.setdefault(position.style, []).append(column)
        return max(by_style.values(), key=len, default=[])

    def _origin_column(self, cells: Sequence[str], period_columns: Sequence[int]) -> int | None:
        """The column named as the origin. Unless the settings name one, a column before the periods will also do."""
        for column, cell in enumerate(cells):
            if self._names_the_origin(cell):
                return column
        if self._origin_title or not period_columns or period_columns[0] == 0:
            return None
        filters = {header_key(field.key) for field in self.fields if field.kind == "filter"}
        for column in range(period_columns[0]):
            if cells[column].strip() and header_key(cells[column]) not in filters:
                return column
        return period_columns[0] - 1


def _look_like_amounts(numbers: Sequence[int]) -> bool:
    """A first row of payments must not pass for the header of a file that has none.

    Labels start at twelve months or less, or else they are years.
    """
    return bool(numbers) and 12 < min(numbers) < 1920
