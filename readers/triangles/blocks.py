"""Finds the triangles that stand on a sheet, each with its title and its range.

A triangle has a header whose labels run on regularly, such as 12, 24, 36, with figures below it. A bare matrix has
figures alone. Rows and columns are counted from 0, within the sheet's cells.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import MOST_PROBLEMS_SHOWN, report
from ...methods.arrays import Mask
from ...params.cell_range import CellRange
from ...params.files import FileKeys
from ..source import KeptFile, shown
from ..tabular.formats import is_parquet
from ..tabular.labels import RELATIVE_STYLE, Position, label_position
from ..tabular.sheet import Sheet, whole_sheets

MOST_ROWS_SEARCHED = 10_000
MOST_COLUMNS_TO_LABELS = 4  # A premium, a code or an empty column may stand between a row's label and its amounts.
MOST_TITLE_LINES = 4
LONGEST_STEP = 12  # from one label to the next, in periods or in months
AMOUNT = r"^(?:[A-Z]{3} )?[^\pL\d]*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?[^\pL\d]*(?: ?[A-Za-z]{2,3})?$"
TEMPLATE_CODE = re.compile(r"[RC]\d{4}")  # of a row or a column in the supervisor's templates
OPEN_ENDED = re.compile(r"\d+ ?&? ?\+")  # as the last column of S.19.01, "10 & +"
CAPTION = re.compile(r"(?i)(development|dev\.?|delay|lag|age)( (year|period|quarter|month)s?)?( \(.*\))?")


@dataclass(frozen=True)
class Block:
    """Where one triangle stands."""

    sheet: Sheet
    header_row: int | None  # None for a bare matrix
    label_column: int | None  # None if its rows have no labels
    rows: Sequence[int]  # of its amounts
    columns: range
    title_lines: Sequence[str] = ()
    is_template: bool = False  # laid out like S.19.01

    @property
    def top(self) -> int:
        return self.rows[0] if self.header_row is None else self.header_row

    @property
    def left(self) -> int:
        return self.columns.start if self.label_column is None else self.label_column

    @property
    def area(self) -> CellRange:
        """In the sheet's own rows and columns."""
        first_row = self.sheet.first_row
        first_column = self.sheet.first_column
        return CellRange(
            rows=range(first_row + self.top, first_row + self.rows[-1] + 1),
            columns=range(first_column + self.left, first_column + self.columns.stop),
        )

    @property
    def has_other_cells(self) -> bool:
        """Whether anything stands below its amounts, or to their right."""
        texts = self.sheet.texts
        below = texts[self.rows[-1] + 1 :, self.columns.start :]
        beside = texts[self.top :, self.columns.stop :]
        return any((cells.to_numpy() != "").any() for cells in (below, beside))

    @property
    def title(self) -> str:
        return ", ".join(self.title_lines)

    @property
    def heading(self) -> str:
        """Its title for a message."""
        return ", ".join(map(shown, self.title_lines)) or "without a title"

    @property
    def corner(self) -> str:
        """What stands above its rows' labels."""
        if self.header_row is None or self.label_column is None:
            return ""
        return str(self.sheet.texts[self.header_row, self.label_column]).strip()

    @property
    def keys(self) -> str:
        """The keys that name it."""
        sheet = f"sheet = {shown(self.sheet.name)}, " if self.sheet.name else ""
        return f'{sheet}range = "{self.area}"'


def sheets_to_search(file: KeptFile, keys: FileKeys) -> list[Sheet]:
    """The tops of a file's sheets. A table that comes from Parquet or a database has no sheet."""
    if is_parquet(file):
        return []
    sheets = whole_sheets(file, keys, MOST_ROWS_SEARCHED)
    return [replace(sheet, cells=sheet.cells.head(MOST_ROWS_SEARCHED)) for sheet in sheets]


def listed(blocks: Sequence[Block]) -> str:
    """A line for each block, for a message."""
    lines = [f"- {block.heading}: {block.keys}" for block in blocks]
    return report(lines, most=5 * MOST_PROBLEMS_SHOWN)


def find_blocks(sheet: Sheet) -> list[Block]:
    """The triangles under headers, from the top. If there is none, the bare matrices."""
    if sheet.texts.is_empty():
        return []
    cells = _Cells(sheet)
    blocks = _under_headers(cells) or list(_bare_matrices(cells))
    return [replace(block, title_lines=_title_lines(block, blocks, cells)) for block in blocks]


class _Cells:
    """A sheet's texts, and what each looks like."""

    def __init__(self, sheet: Sheet) -> None:
        texts = sheet.texts.select(pl.all().str.strip_chars())
        self.sheet = sheet
        self.text = texts.to_numpy()
        self.is_filled: Mask = texts.select(pl.all() != "").to_numpy()
        self.is_amount: Mask = texts.select(pl.all().str.contains(AMOUNT)).to_numpy()
        self.may_be_label: Mask = texts.select(pl.all().str.contains(r"\d|^N$")).to_numpy()
        self.is_code: Mask = texts.select(pl.all().str.contains(f"^{TEMPLATE_CODE.pattern}$")).to_numpy()
        self.height, self.width = texts.shape


@dataclass(frozen=True)
class _Header:
    row: int
    columns: range


def _under_headers(cells: _Cells) -> list[Block]:
    headers = _headers(cells)
    blocks: list[Block] = []
    for number, header in enumerate(headers):
        below = (later.row for later in headers[number + 1 :] if _overlap(later.columns, header.columns))
        beside = (other.columns.stop for other in headers[:number] if other.row == header.row)
        block = _block_below(header, cells, end_row=next(below, cells.height), first_free_column=max(beside, default=0))
        if block is None:
            continue
        if blocks and _continues(blocks[-1], block, cells):
            blocks[-1] = replace(blocks[-1], rows=[*blocks[-1].rows, *block.rows])
        else:
            blocks.append(block)
    return blocks


def _in_each_row(cells: Mask) -> Mask:
    return np.asarray(cells.any(axis=1))


def _overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def _headers(cells: _Cells) -> list[_Header]:
    """Each run of labels. A row of amounts is none, since it has an amount or an origin just before or after."""
    follows_amount = np.pad(cells.is_amount, ((0, 0), (1, 0)))[:, :-2]
    may_start = cells.may_be_label[:, :-1] & cells.may_be_label[:, 1:] & ~follows_amount
    headers: list[_Header] = []
    for row, column in np.argwhere(may_start).tolist():
        if headers and headers[-1].row == row and column in headers[-1].columns:
            continue
        end = column + _length_of_run(cells.text[row, column:].tolist())
        if end - column < 2 or _is_among_amounts(cells, row, column, headers):
            continue
        if end < cells.width and OPEN_ENDED.fullmatch(cells.text[row, end]):
            end += 1
        if end == cells.width or not cells.is_amount[row, end]:
            headers.append(_Header(row, range(column, end)))
    return headers


def _is_among_amounts(cells: _Cells, row: int, column: int, headers: Sequence[_Header]) -> bool:
    """Small amounts may run on like labels. But they follow their row's label, or begin with it."""
    before = np.flatnonzero(cells.is_filled[row, :column])
    if not len(before) or (headers and headers[-1].row == row and before[-1] in headers[-1].columns):
        return row > 0 and bool(cells.is_amount[row - 1, column] or _continues_column(cells, row, column))
    text = cells.text[row, before[-1]]
    position = label_position(text)
    if position is not None and (position.is_calendar or position.style == RELATIVE_STYLE):
        return True
    is_figure_or_code = bool(cells.is_amount[row, before[-1]] or cells.is_code[row, before[-1]])
    return is_figure_or_code or _continues_column(cells, row, int(before[-1])) or _continues_column(cells, row, column)


def _continues_column(cells: _Cells, row: int, column: int) -> bool:
    """Whether a cell is the label that comes after the one above it."""
    return row > 0 and len(_run_of_labels(cells.text[row - 1 : row + 1, column].tolist())) == 2


def _length_of_run(texts: Sequence[str]) -> int:
    """How many of these texts could be a header. Its first two steps are equal, and bare numbers start low."""
    positions = _run_of_labels(texts)
    numbers = [position.number for position in positions]
    if not positions or positions[0].is_calendar:
        return len(positions)
    is_regular = len(numbers) < 3 or numbers[1] - numbers[0] == numbers[2] - numbers[1]
    could_be_amounts = positions[0].style == "#" and min(numbers) > LONGEST_STEP
    return len(numbers) if is_regular and not could_be_amounts else 0


def _run_of_labels(texts: Sequence[str]) -> list[Position]:
    """The first of these texts, as far as they are labels of one style that rise, or fall, in small steps."""
    run: list[Position] = []
    for text in texts:
        position = None if TEMPLATE_CODE.fullmatch(text) else label_position(text)
        if position is None:
            break
        if run:
            step = position.number - run[-1].number
            turns_round = step * (run[-1].number - run[0].number) < 0
            if position.style != run[0].style or not 0 < abs(step) <= LONGEST_STEP or turns_round:
                break
        run.append(position)
    return run


def _block_below(header: _Header, cells: _Cells, end_row: int, first_free_column: int) -> Block | None:
    """None unless the header has amounts below it, in rows that are labelled as periods or not at all."""
    rows = range(header.row + 1, end_row)
    start = header.columns.start
    has_amounts = _in_each_row(cells.is_amount[:, start : header.columns.stop])
    before = range(max(first_free_column, start - MOST_COLUMNS_TO_LABELS), start)
    blocks = [
        Block(cells.sheet, header.row, column, labelled, header.columns)
        for column in reversed(before)
        if has_amounts[labelled := _labelled_rows(cells, column, rows, has_amounts)].any()
    ]
    if blocks:
        # Small numbers beside the years, such as those of claims, are not the labels.
        block = next((block for block in blocks if _is_of_calendar(cells.text[block.rows[0], block.left])), blocks[0])
        return replace(block, is_template=_is_template(block, cells))

    with_amounts = _first_stretch(has_amounts, cells.is_filled[:, start : header.columns.stop], rows)
    has_captions = len(before) > 0 and cells.is_filled[with_amounts, before[-1]].any()
    if len(with_amounts) < 2 or has_captions or with_amounts[0] > header.row + 2:
        return None
    return Block(cells.sheet, header.row, None, with_amounts, header.columns)


def _is_of_calendar(text: str) -> bool:
    position = label_position(text)
    return position is not None and position.is_calendar


def _labelled_rows(cells: _Cells, column: int, rows: range, has_amounts: Mask) -> list[int]:
    """The rows of origins, if this column has their labels. They end where the labels start again after a break."""
    labelled: list[int] = []
    numbers: list[int] = []
    style = None
    for row in (rows.start + np.flatnonzero(cells.may_be_label[rows.start : rows.stop, column])).tolist():
        text = cells.text[row, column]
        position = None if cells.is_code[row, column] else label_position(text)
        is_adjacent = bool(labelled) and labelled[-1] == row - 1
        if position is None or (style and position.style != style):
            is_mistyped = is_adjacent and has_amounts[row] and sum(map(str.isalpha, text)) <= 2
            if is_mistyped:  # It stays in the range, to be refused when it is read.
                labelled.append(row)
            continue
        if position.number in numbers and not is_adjacent:
            break
        style = position.style
        labelled.append(row)
        numbers.append(position.number)

    steps = np.abs(np.diff(numbers))
    if style == "calendar":
        are_periods = len(numbers) == 1 or 0 < np.median(steps) <= 2 * LONGEST_STEP
    else:
        are_periods = len(numbers) > 1 and 0 < np.median(steps) <= LONGEST_STEP and min(numbers) < 100
    return labelled if are_periods else []


def _first_stretch(is_wanted: Mask, is_filled: Mask, rows: range) -> list[int]:
    """The first of these rows that is wanted, and those that follow it. After an empty row, a shorter one follows."""
    wanted = rows.start + np.flatnonzero(is_wanted[rows.start : rows.stop])
    lengths = is_filled.sum(axis=1)
    others_above = np.cumsum((lengths > 0) & ~is_wanted)
    is_adjacent = np.diff(wanted) == 1
    follows_empty_rows = np.diff(others_above[wanted]) == 0
    is_shorter = np.diff(lengths[wanted]) < 0
    breaks = np.flatnonzero(~is_adjacent & ~(follows_empty_rows & is_shorter))
    if len(breaks):
        wanted = wanted[: breaks[0] + 1]
    return list(wanted.tolist())


def _is_template(block: Block, cells: _Cells) -> bool:
    """Whether the block has the codes of S.19.01, or counts its origins back from N as that does."""
    above = cells.is_code[block.top : block.rows[0], block.columns.start]
    beside = cells.is_code[block.rows[0], block.left : block.columns.start]
    has_codes = bool(above.any() or beside.any())
    position = label_position(cells.text[block.rows[0], block.left])
    return has_codes or (position is not None and position.style == RELATIVE_STYLE and position.number < 0)


def _continues(earlier: Block, later: Block, cells: _Cells) -> bool:
    """Whether the later header only repeats the earlier one, as at a page break."""
    if later.label_column is None or (earlier.left, earlier.columns) != (later.left, later.columns):
        return False
    has_same_header = (cells.text[earlier.top] == cells.text[later.top]).all()
    labels = set(cells.text[earlier.rows, earlier.left])
    return bool(has_same_header) and labels.isdisjoint(cells.text[later.rows, later.left])


def _bare_matrices(cells: _Cells) -> Iterator[Block]:
    """Stretches of rows with figures alone. Under a row of several titles, they are some other table."""
    is_first_of_row = cells.is_filled & (cells.is_filled.cumsum(axis=1) == 1)
    has_words = _has_letters(cells) & ~cells.is_amount & ~(is_first_of_row & cells.may_be_label)
    is_of_figures = _in_each_row(cells.is_amount) & ~_in_each_row(has_words)
    rows = _first_stretch(is_of_figures, cells.is_filled, range(cells.height))
    while rows:
        filled_columns = np.flatnonzero(cells.is_filled[rows].any(axis=0))
        columns = range(filled_columns[0], filled_columns[-1] + 1)
        has_titles = rows[0] > 0 and cells.is_filled[rows[0] - 1].sum() > 1
        if len(rows) > 1 and len(columns) > 1 and not has_titles:
            if _length_of_run(cells.text[rows, columns.start].tolist()) == len(rows):
                yield Block(cells.sheet, None, columns.start, rows, columns[1:])
            else:
                yield Block(cells.sheet, None, None, rows, columns)
        rows = _first_stretch(is_of_figures, cells.is_filled, range(rows[-1] + 1, cells.height))


def _has_letters(cells: _Cells) -> Mask:
    """Without the marks of an unknown cell, such as NA or #N/A."""
    is_mark = pl.all().str.contains(r"(?i)^\s*(#.*|n/?a|nan|null)\s*$")
    return np.asarray(cells.sheet.texts.select(pl.all().str.contains(r"\pL") & ~is_mark).to_numpy())


def _title_lines(block: Block, blocks: Sequence[Block], cells: _Cells) -> list[str]:
    """The texts just above a block, without a caption such as "Development year". Failing those, its corner."""
    columns = range(block.left, block.columns.stop)
    above = [other.rows[-1] for other in blocks if other.top < block.top and _overlap(other.columns, columns)]
    beside = [other.columns.stop for other in blocks if other.top == block.top and other.left < block.left]
    rows = range(max(above, default=-1) + 1, block.top)
    has_amounts = _in_each_row(cells.is_amount[:, block.columns.start : columns.stop])
    is_of_table = has_amounts | _in_each_row(cells.is_code)
    is_title = cells.is_filled & ~cells.is_amount & ~is_of_table[:, None]
    area = np.s_[rows.start : rows.stop, max(beside, default=0) : columns.stop]
    lines = [text for text in cells.text[area][is_title[area]] if not CAPTION.fullmatch(text)]
    if not lines and block.corner:
        return [block.corner]
    return lines[-MOST_TITLE_LINES:]
