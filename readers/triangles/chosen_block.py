"""Picks the one triangle that a wide source means, and gives it the header and the labels that it lacks."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ...errors import InputError
from ...params.cell_range import CellRange
from ...params.triangle_sources import WideTriangleFile
from ...schemas.record import Notice
from ..source import KeptFile, Source, place, shown
from ..tabular.formats import grid_of_sheet
from ..tabular.grid import Grid, Header
from ..tabular.layout import header_key
from .blocks import OPEN_ENDED, TEMPLATE_CODE, Block, find_blocks, listed, sheets_to_search


def chosen_block(file: KeptFile, source: Source[WideTriangleFile]) -> Block | None:
    """None if no block stands out, as in a table of one column. Its header is then looked for as any other is."""
    keys = source.keys
    area = keys.cell_range
    blocks = []
    for sheet in sheets_to_search(file, keys):
        if area:
            in_range = find_blocks(sheet.within(area))
            if in_range:
                _refuse_cut_triangle(find_blocks(sheet), area, file.name, source.key)
            blocks += in_range
        else:
            blocks += find_blocks(sheet)

    blocks = _readable(blocks, keys)
    if keys.keep_only or keys.leave_out or not blocks:
        return None
    if len(blocks) > 1 and (blocks[0].header_row is not None or keys.first_origin):
        raise InputError(f"{file.name} holds {len(blocks)} triangles. Name one in {source.key}:\n{listed(blocks)}")
    if blocks[0].is_template or (blocks[0].label_column is None and keys.first_origin):
        _refuse_figures_below(blocks[0], file.name, source.key)
    return blocks[0]


def _readable(blocks: list[Block], keys: WideTriangleFile) -> list[Block]:
    """Other sheets may hold any figures. So a block that lacks something counts only if no other has it."""
    blocks = [block for block in blocks if block.header_row is not None] or blocks
    if keys.first_origin is None:
        sheets_with_labels = {block.sheet.name for block in blocks if block.label_column is not None}
        blocks = [block for block in blocks if block.sheet.name in sheets_with_labels] or blocks
    if title := keys.columns.get("origin"):
        sheets_with_title = {block.sheet.name for block in blocks if header_key(block.corner) == header_key(title)}
        blocks = [block for block in blocks if block.sheet.name in sheets_with_title] or blocks
    return blocks


def _refuse_figures_below(block: Block, file: str, key: str) -> None:
    """Nothing outside such a block is read, so a stray word in a row would lose the newer origins."""
    first_row = block.rows[-1] + 1
    end_row = first_row + 1 if block.is_template else None  # The next template may follow.
    below = block.sheet.texts[first_row:end_row, block.columns.start : block.columns.stop]
    has_figures = below.select(pl.any_horizontal(pl.all().str.contains("[1-9]"))).to_series()
    if has_figures.any():
        line = block.area.rows.stop + has_figures.arg_true()[0] + 1
        raise InputError(
            f"{place(file, line)}: figures stand below the triangle in {block.area}. If they belong to it, remove "
            f'the words among them. If not, set range = "{block.area}" in {key}.'
        )


def _refuse_cut_triangle(blocks: Sequence[Block], area: CellRange, file: str, key: str) -> None:
    """A triangle gains a row and a column at each close, and an old range would leave them out."""
    for block in blocks:
        whole = block.area
        first_amount = (block.sheet.first_row + block.rows[0], block.sheet.first_column + block.columns.start)
        holds_its_start = first_amount[0] in area.rows and first_amount[1] in area.columns
        last_column = whole.columns[-1] - (1 if _has_open_ended_column(block) else 0)
        is_cut = whole.rows[-1] not in area.rows or last_column not in area.columns
        if block.header_row is None:
            is_cut = _goes_on_below(block, area)
        if holds_its_start and is_cut:
            raise InputError(
                f'{key}.range: {area} leaves out a part of the triangle in {file}. Set range = "{whole}". To value '
                "fewer origins, set the segment's origins."
            )


def _goes_on_below(matrix: Block, area: CellRange) -> bool:
    """Whether the row after the range is another origin. A row of totals would be longer than the last origin's."""
    last_row = area.rows[-1] - matrix.sheet.first_row
    if last_row not in matrix.rows[:-1]:
        return False
    rows = [last_row, matrix.rows[matrix.rows.index(last_row) + 1]]
    lengths = matrix.sheet.texts[rows].select(pl.sum_horizontal(pl.all().str.contains("[1-9]"))).to_series()
    return bool(lengths[1] <= lengths[0])


def needs_own_grid(block: Block, keys: WideTriangleFile) -> bool:
    """Whether the block is more, or less, than a header with labelled rows. A bare matrix must be asked for."""
    if block.header_row is None:
        return keys.first_origin is not None
    return block.is_template or block.label_column is None


def block_grid(block: Block, file: str, origin_title: str) -> tuple[Grid, list[Notice]]:
    """The block alone as a table, in which rows and columns without labels are numbered from 1, and its notices."""
    cells = block.sheet.cells
    columns = list(block.columns)
    if _has_open_ended_column(block) and not _has_amounts(cells[block.rows, f"c{columns[-1]}"]):
        columns.pop()  # In S.19.01 it is for the row "Prior" alone.

    titles = [str(number + 1) for number in range(len(columns))]
    if block.header_row is not None:
        titles = [cells[block.header_row, f"c{column}"] for column in columns]
    is_origin = pl.int_range(pl.len()).is_in(block.rows)
    label = pl.when(is_origin).then(is_origin.cum_sum().cast(pl.String)).otherwise(pl.lit(""))
    if block.label_column is not None:
        label = pl.col(f"c{block.label_column}")
    table = cells.head(block.rows[-1] + 1).select(
        label.alias("c0"),
        *(
            pl.col(f"{kind}{column}").alias(f"{kind}{number}")
            for number, column in enumerate(columns, start=1)
            for kind in "cn"
            if f"{kind}{column}" in cells.columns
        ),
    )

    header = Header([origin_title, *titles], line=block.rows[0], fit=1.0, above=[])
    grid = grid_of_sheet(file, replace(block.sheet, cells=table), header)
    layout = "the layout of S.19.01" if block.is_template else "a triangle"
    grid.detected.append(f"{layout} in {block.area}, and nothing else is read")
    return grid, _notices_on_rows_above(block, file)


def _has_open_ended_column(block: Block) -> bool:
    if block.header_row is None:
        return False
    return bool(OPEN_ENDED.fullmatch(block.sheet.cells[block.header_row, f"c{block.columns[-1]}"].strip()))


def _has_amounts(texts: pl.Series) -> bool:
    return bool(texts.str.contains("[1-9]").any())


def _notices_on_rows_above(block: Block, file: str) -> list[Notice]:
    """The row "Prior" of S.19.01 holds one year of all the older origins together, and is no origin."""
    notices = []
    for row in range(block.top + 1, block.rows[0]):
        texts = block.sheet.texts.row(row)
        amounts = [texts[column] for column in block.columns if not TEMPLATE_CODE.fullmatch(texts[column].strip())]
        if _has_amounts(pl.Series(amounts, dtype=pl.String)):
            notices.append(
                Notice(
                    "prior_origins_left_out",
                    f"{place(file, block.sheet.first_row + row + 1)}: the row {shown(texts[block.left])} is no origin, "
                    "and is left out. The origins that it stands for get no reserve, so add an adjustment if they are "
                    "open.",
                )
            )
    return notices
