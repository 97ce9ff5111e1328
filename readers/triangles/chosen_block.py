"""Picks the one triangle that a wide source means, and gives it the header and the labels that it lacks."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ...errors import InputError
from ...params.cell_range import CellRange
from ...params.triangle_sources import WideTriangleFile
from ..source import KeptFile, Source, place, shown
from ..tabular.formats import grid_of_sheet
from ..tabular.grid import Grid, Header
from .blocks import AMOUNT, OPEN_ENDED, TEMPLATE_CODE, Block, find_blocks, listed, sheets_to_search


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

    # Other sheets may hold any figures, so a bare matrix counts only if nothing has a header.
    blocks = [block for block in blocks if block.header_row is not None] or blocks
    if keys.keep_only or keys.leave_out or not blocks:
        return None
    if len(blocks) > 1 and (blocks[0].header_row is not None or keys.first_origin):
        raise InputError(f"{file.name} holds {len(blocks)} triangles. Name one in {source.key}:\n{listed(blocks)}")
    if keys.first_origin:
        _refuse_figures_below(blocks[0], file.name, source.key)
    return blocks[0]


def _refuse_figures_below(block: Block, file: str, key: str) -> None:
    """Without labels, a row with a stray word would end the triangle, and the newer origins would be lost."""
    if block.label_column is not None:
        return
    below = block.sheet.texts[block.rows[-1] + 1 :, block.columns.start : block.columns.stop]
    has_figures = below.select(pl.any_horizontal(pl.all().str.strip_chars().str.contains(AMOUNT))).to_series()
    if has_figures.any():
        line = block.area.rows.stop + has_figures.arg_true()[0] + 1
        raise InputError(
            f"{place(file, line)}: figures stand below the triangle in {block.area}, whose rows have no labels. If "
            f'they belong to it, remove the words among them. If not, set range = "{block.area}" in {key}.'
        )


def _refuse_cut_triangle(blocks: Sequence[Block], area: CellRange, file: str, key: str) -> None:
    """A triangle gains a row and a column at each close, and an old range would leave them out."""
    for block in blocks:
        whole = block.area
        first_amount = (block.sheet.first_row + block.rows[0], block.sheet.first_column + block.columns.start)
        holds_its_start = first_amount[0] in area.rows and first_amount[1] in area.columns
        last_column = whole.columns[-1] - (1 if _has_open_ended_column(block) else 0)
        is_cut = whole.rows[-1] not in area.rows or last_column not in area.columns
        if block.header_row is not None and holds_its_start and is_cut:
            raise InputError(
                f'{key}.range: {area} leaves out a part of the triangle in {file}. Set range = "{whole}". To value '
                "fewer origins, set the segment's origins."
            )


def needs_own_grid(block: Block, keys: WideTriangleFile) -> bool:
    """Whether the block is more, or less, than a header with labelled rows. A bare matrix must be asked for."""
    if block.header_row is None:
        return keys.first_origin is not None
    return block.is_template or block.label_column is None


def block_grid(block: Block, file: str, origin_title: str) -> tuple[Grid, list[str]]:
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


def _notices_on_rows_above(block: Block, file: str) -> list[str]:
    """The row "Prior" of S.19.01 holds one year of all the older origins together, and is no origin."""
    notices = []
    for row in range(block.top + 1, block.rows[0]):
        texts = block.sheet.texts.row(row)
        amounts = [texts[column] for column in block.columns if not TEMPLATE_CODE.fullmatch(texts[column].strip())]
        if _has_amounts(pl.Series(amounts, dtype=pl.String)):
            notices.append(
                f"{place(file, block.sheet.first_row + row + 1)}: the row {shown(texts[block.left])} is no origin, and "
                "is left out. The origins that it stands for get no reserve, so add an adjustment if they are open."
            )
    return notices
