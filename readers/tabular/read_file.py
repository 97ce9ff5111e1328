"""Reads one file: finds its header, decides its spellings, and types every row."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import polars as pl

from ...errors import InputError, counted, some
from ...sql.database import THREADS, Database
from ...sql.text import Sql, identifier, joined, parquet
from ..source import KeptFile, place
from .corrections import Corrector, Fix
from .formats import OLD_MAC_DATES, open_grid
from .grid import Grid, RowBatch
from .layout import Field, Layout
from .plain_block import can_be_plain, plain_rows
from .row_typing import RowTyping, text_value
from .spelling import Spelling, decide, survey
from .totals import check_total, refuse_total_as_data

Result = TypeVar("Result")
# The kinds of row that are left out, each with its name in a notice.
NOT_DATA = {"header": "repeated header", "total": "total row", "footnote": "footnote"}


@dataclass(frozen=True)
class TypedFile:
    """The typed rows of one file."""

    fields: Sequence[Field]
    sound: list[Path]  # Parquet files of the good rows
    rows: int  # of data, good or bad
    bad: int
    doubts: Path | None  # Parquet file of all the other rows, each with its `kind` and `problems`
    notices: list[str]
    unread: list[str]  # the headers of the columns that no field reads


@dataclass(frozen=True)
class _TypedBatch:
    path: Path  # Parquet file of all the batch's rows
    rows: int
    doubts: int  # how many of the rows are not sound: bad rows, totals, footnotes and the like


class _RowsOfKind(NamedTuple):
    number: int
    first_lines: list[int]


def read_file(file: KeptFile, layout: Layout, fixes: Sequence[Fix], db: Database) -> TypedFile:
    grid = open_grid(file, layout.source.keys, layout.fit, db, layout.ragged)
    fields = layout.bind(grid)
    _refuse_data_above_header(grid, fields)
    corrector = Corrector(fixes, grid, fields)
    typing = RowTyping(grid, fields, layout.rules, corrector.new_text)
    spellings, batches = _type_rows(typing, layout, corrector, db)
    corrector.check_matched()

    doubts = None
    kinds: dict[str, _RowsOfKind] = {}
    if any(batch.doubts for batch in batches):
        doubts, _ = db.write(typing.classified(parquet([batch.path for batch in batches]), layout.amount))
        kinds = _count_kinds(doubts, db)
    sound = [_sound_rows(batch, db) for batch in batches]

    total_notices = []
    if layout.amount and doubts and "total" in kinds:
        total_notices = check_total(grid.name, layout.amount, sound, doubts, db)
    if layout.amount and sound:
        refuse_total_as_data(grid.name, fields, layout.amount, sound, db)
    _refuse_day_numbers_from_1904(grid, spellings)

    sound_rows = sum(batch.rows - batch.doubts for batch in batches)
    bad_rows = kinds["bad"].number if "bad" in kinds else 0
    read_columns = {field.index for field in fields}
    return TypedFile(
        fields=fields,
        sound=sound,
        rows=sound_rows + bad_rows,
        bad=bad_rows,
        doubts=doubts,
        notices=_detected_notice(grid, fields, spellings, kinds) + total_notices,
        unread=[cell for index, cell in enumerate(grid.header.cells) if cell.strip() and index not in read_columns],
    )


def _type_rows(
    typing: RowTyping, layout: Layout, corrector: Corrector, db: Database
) -> tuple[dict[str, Spelling], list[_TypedBatch]]:
    """Types the file by the spellings that its first rows suggest.

    If every value fits those, no other spelling could have won. Otherwise all the values are surveyed, and the file
    is typed again.
    """
    grid = typing.grid
    fields = typing.fields

    def survey_batch(batch: RowBatch) -> pl.DataFrame:
        with batch.readable():
            return survey(typing.raw_rows(batch), fields, db)

    opening = grid.opening()
    if opening is None:
        return {}, []
    [opening_survey] = _for_each([opening], survey_batch)
    guess, _ = decide(opening_survey, fields, layout.source, grid.name)
    batches = _type_batches(typing, guess, corrector, db, careful=False)
    if not _could_be_read(batches, fields, db):
        return guess, batches

    whole_survey = pl.concat(_for_each(grid.batches(), survey_batch))
    spellings, refusal = decide(whole_survey, fields, layout.source, grid.name)
    if refusal:
        raise refusal
    for batch in batches:
        batch.path.unlink()
    return spellings, _type_batches(typing, spellings, corrector, db, careful=True)


def _type_batches(
    typing: RowTyping, spellings: Mapping[str, Spelling], corrector: Corrector, db: Database, careful: bool
) -> list[_TypedBatch]:
    """Types every batch: the quick way where all its values are plain, and otherwise in SQL."""
    try_plain = not careful and can_be_plain(typing.fields, spellings)

    def type_batch(batch: RowBatch) -> _TypedBatch:
        if try_plain and not corrector.touches(batch):
            plain_path = _write_plain(batch, typing, spellings, db)
            if plain_path is not None:
                return _TypedBatch(plain_path, rows=len(batch.lines), doubts=0)
        with batch.readable():
            corrector.look_up(batch, db)
            path, rows = db.write(typing.typed_rows(batch, spellings, careful))
        if rows != len(batch.lines):
            raise InputError(
                f"{place(typing.grid.name, batch.lines.start)}: {len(batch.lines):,} lines from here gave {rows:,} "
                "rows, so some would be lost. Look for stray quotes or control characters."
            )
        doubts = db.row(Sql(f"select count(doubt.cells) as doubts from {parquet([path])}"))["doubts"]
        return _TypedBatch(path, rows, doubts)

    return _for_each(typing.grid.batches(), type_batch)


def _write_plain(batch: RowBatch, typing: RowTyping, spellings: Mapping[str, Spelling], db: Database) -> Path | None:
    """A Parquet file of the typed rows. None unless the batch is CSV in which every value is plain."""

    def translate(field: Field, texts: pl.Series) -> pl.DataFrame:
        return db.frame(Sql(f"select raw, {text_value(field, 'raw')} as value from texts"), texts=texts.to_frame("raw"))

    if batch.block is None:
        return None
    rows = plain_rows(batch.block, typing.fields, spellings, typing.rules, translate)
    if rows is None:
        return None

    grid = typing.grid
    file_name = pl.lit(grid.name)
    is_first_batch = batch.lines.start <= grid.header.line + 1
    if not is_first_batch:
        # Files are read together by their columns' names, so only the first needs all of them, in their proper types.
        rows = rows.select(field.name for field in typing.fields if field.present)
        file_name = pl.lit(grid.name, pl.Enum([grid.name]))
    lines = pl.int_range(batch.lines.start, batch.lines.stop, dtype=pl.Int64)
    placed = rows.select(file_name.alias("file"), lines.alias("line"), pl.all())
    # Unpacked, the file is half the size of the text, and packing it would add a tenth to the time of reading.
    path = db.scratch_file()
    placed.write_parquet(path, compression="uncompressed", row_group_size=placed.height)
    return path


def _could_be_read(batches: Sequence[_TypedBatch], fields: Sequence[Field], db: Database) -> bool:
    """Whether any value that failed is a date or a number in some spelling."""
    failed_values = joined(
        f"case when {identifier(field.name)} is null then doubt.raw[{index + 1}] end as raw_{index}"
        for index, field in enumerate(fields)
    )
    for batch in batches:
        if batch.doubts:
            rows = Sql(f"select line, {failed_values} from {parquet([batch.path])} where doubt is not null")
            fitting_spellings = survey(rows, fields, db)["fits"].list.len()
            if (fitting_spellings > 0).any():
                return True
    return False


def _count_kinds(doubts: Path, db: Database) -> dict[str, _RowsOfKind]:
    query = f"select kind, count(*), min(line, 9) from {parquet([doubts])} group by kind order by kind"
    return {kind: _RowsOfKind(number, first_lines) for kind, number, first_lines in db.frame(Sql(query)).iter_rows()}


def _sound_rows(batch: _TypedBatch, db: Database) -> Path:
    if not batch.doubts:
        return batch.path
    path, _ = db.write(Sql(f"from {parquet([batch.path])} where doubt is null"))
    return path


def _for_each(batches: Iterable[RowBatch], work: Callable[[RowBatch], Result]) -> list[Result]:
    """DuckDB numbers a file's rows on one core only, so several batches are worked on side by side.

    Only a few batches wait at a time, so that a large file is never in memory as a whole.
    """
    results: list[Result] = []
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for batch in batches:
            waiting.append(pool.submit(work, batch))
            if len(waiting) > THREADS:
                results.append(waiting.popleft().result())
        return results + [future.result() for future in waiting]


def _refuse_data_above_header(grid: Grid, fields: Sequence[Field]) -> None:
    """Sorting a sheet with its header among the rows leaves data where titles would be."""
    figure_columns = [
        field.index for field in fields if field.kind != "text" and field.filled and field.index is not None
    ]
    if len(figure_columns) < 2:
        return
    for line, cells in enumerate(grid.header.above, start=1):
        if all(column < len(cells) and re.match(r"\W*\d", cells[column]) for column in figure_columns):
            raise InputError(
                f"{place(grid.name, line)}: this looks like data, but the header is below it, on line "
                f"{grid.header.line:,}. Move the header to the top."
            )


def _refuse_day_numbers_from_1904(grid: Grid, spellings: Mapping[str, Spelling]) -> None:
    """A day's serial number is read as counting from 1900, so each such date would be four years early."""
    if OLD_MAC_DATES in grid.detected and any(spelling.choice == "excel" for spelling in spellings.values()):
        raise InputError(
            f"{grid.name} counts its days from 1904, and has dates as plain numbers. Format them as dates."
        )


def _detected_notice(
    grid: Grid, fields: Sequence[Field], spellings: Mapping[str, Spelling], kinds: Mapping[str, _RowsOfKind]
) -> list[str]:
    """One notice of all that was found out about the file, or none for a plain file."""
    detected = list(grid.detected)
    title_rows = sum(1 for cells in grid.header.above if "".join(cells).strip())
    if title_rows:
        detected.append(f"{counted(title_rows, 'title row')} above the header")
    detected += _spelling_remarks(fields, spellings)
    for kind, rows in kinds.items():
        if kind in NOT_DATA:
            lines = some([f"{line:,}" for line in rows.first_lines], 3)
            detected.append(f"left out {counted(rows.number, NOT_DATA[kind])} (line {lines})")
    if not detected:
        return []
    return [f"Detected in {grid.name}: {'; '.join(detected)}."]


def _spelling_remarks(fields: Sequence[Field], spellings: Mapping[str, Spelling]) -> list[str]:
    """Columns that are spelled alike share a remark."""
    titles_by_remark: dict[str, list[str]] = {}
    for field in fields:
        remark = spellings.get(field.name, Spelling()).remark
        if field.present and remark:
            titles_by_remark.setdefault(remark, []).append(field.title)
    return [f"{some(titles, 4)} {remark}" for remark, titles in titles_by_remark.items()]
