"""Reads one file: finds its header, decides its spellings, and types every row."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import polars as pl

from ...errors import InputError, counted, some
from ...sql.database import THREADS, Database
from ...sql.text import Sql, identifier, joined, parquet
from ..source import KeptFile, place
from .corrections import Corrector, Fix
from .formats import OLD_MAC_DATES, open_grid
from .grid import Grid, Part
from .layout import Field, Layout
from .plain_block import can_be_plain, plain_rows
from .row_typing import Typing, text_value
from .spelling import Spelling, decide, survey
from .totals import check_total, refuse_total_as_data

Result = TypeVar("Result")
NOT_DATA = {"header": "repeated header", "total": "total row", "footnote": "footnote"}


@dataclass(frozen=True)
class TypedFile:
    fields: Sequence[Field]
    sound: list[Path]  # Parquet files of the good rows
    rows: int  # of data, good or bad
    bad: int
    doubts: Path | None  # Parquet file of all the other rows, each with its `kind` and `problems`
    notices: list[str]
    unread: list[str]  # headers


@dataclass(frozen=True)
class _TypedPart:
    path: Path
    rows: int
    doubts: int


def read_file(file: KeptFile, layout: Layout, fixes: Sequence[Fix], db: Database) -> TypedFile:
    grid = open_grid(file, layout.source.keys, layout.fit, db, layout.ragged)
    fields = layout.bind(grid)
    _refuse_data_above_header(grid, fields)
    corrector = Corrector(fixes, grid, fields)
    typing = Typing(grid, fields, layout.rules, corrector.new_text)
    spellings, parts = _type_rows(typing, layout, corrector, db)
    corrector.check_matched()

    sound, doubts, kinds, notices = [part.path for part in parts], None, {}, []
    if any(part.doubts for part in parts):
        doubts, _ = db.write(typing.classified(parquet(sound), layout.amount))
        by_kind = f"select kind, count(*), min(line, 9) from {parquet([doubts])} group by kind order by kind"
        kinds = {kind: (count, lines) for kind, count, lines in db.frame(Sql(by_kind)).iter_rows()}
        sound = [
            db.write(Sql(f"from {parquet([part.path])} where doubt is null"))[0] if part.doubts else part.path
            for part in parts
        ]
        if "total" in kinds and layout.amount:
            notices += check_total(grid.name, layout.amount, sound, doubts, db)
    if layout.amount and sound:
        refuse_total_as_data(grid.name, fields, layout.amount, sound, db)
    if OLD_MAC_DATES in grid.detected and any(spelling.choice == "excel" for spelling in spellings.values()):
        raise InputError(
            f"{grid.name} counts its days from 1904, and has dates as plain numbers. Format them as dates."
        )
    bad = kinds.get("bad", (0, []))[0]
    skipped = [
        f"left out {counted(count, NOT_DATA[kind])} (line {some([f'{line:,}' for line in lines], 3)})"
        for kind, (count, lines) in kinds.items()
        if kind in NOT_DATA
    ]
    if detected := [*grid.detected, *_titles(grid), *_remarks(fields, spellings), *skipped]:
        notices.insert(0, f"Detected in {grid.name}: {'; '.join(detected)}.")
    read = {ours.index for ours in fields}
    unread = [cell for index, cell in enumerate(grid.header.cells) if cell.strip() and index not in read]
    return TypedFile(fields, sound, sum(part.rows - part.doubts for part in parts) + bad, bad, doubts, notices, unread)


def _type_rows(
    typing: Typing, layout: Layout, corrector: Corrector, db: Database
) -> tuple[dict[str, Spelling], list[_TypedPart]]:
    """Types the file by what its first rows suggest. If every value fits that, no other spelling could
    have won. Otherwise all the values are surveyed, and the file is typed again."""
    grid, fields = typing.grid, typing.fields

    def type_all(spellings: Mapping[str, Spelling], careful: bool) -> list[_TypedPart]:
        try_plain = not careful and can_be_plain(fields, spellings)

        def type_part(part: Part) -> _TypedPart:
            if try_plain and not corrector.touches(part) and (path := _write_plain(part, typing, spellings, db)):
                return _TypedPart(path, len(part.lines), 0)
            with part.readable():
                corrector.look_up(part, db)
                path, rows = db.write(typing.typed_rows(part, spellings, careful))
            if rows != len(part.lines):
                raise InputError(
                    f"{place(grid.name, part.lines.start)}: {len(part.lines):,} lines from here gave {rows:,} "
                    "rows, so some would be lost. Look for stray quotes or control characters."
                )
            doubts = db.row(Sql(f"select count(doubt.cells) as doubts from {parquet([path])}"))["doubts"]
            return _TypedPart(path, rows, doubts)

        return _for_each(grid.parts(), type_part)

    def survey_part(part: Part) -> pl.DataFrame:
        with part.readable():
            return survey(typing.raw_rows(part), fields, db)

    if (opening := grid.opening()) is None:
        return {}, []
    guess, _ = decide(_for_each([opening], survey_part)[0], fields, layout.source, grid.name)
    parts = type_all(guess, careful=False)
    if not any(part.doubts for part in parts) or not _could_be_read(parts, fields, db):
        return guess, parts
    spellings, refusal = decide(pl.concat(_for_each(grid.parts(), survey_part)), fields, layout.source, grid.name)
    if refusal:
        raise refusal
    for part in parts:
        part.path.unlink()
    return spellings, type_all(spellings, careful=True)


def _write_plain(part: Part, typing: Typing, spellings: Mapping[str, Spelling], db: Database) -> Path | None:
    def translate(ours: Field, texts: pl.Series) -> pl.DataFrame:
        return db.frame(Sql(f"select raw, {text_value(ours, 'raw')} as value from texts"), texts=texts.to_frame("raw"))

    if not part.block or (rows := plain_rows(part.block, typing.fields, spellings, typing.rules, translate)) is None:
        return None
    name, path = pl.lit(typing.grid.name), db.scratch_file()
    # Files are read together by their columns' names, so only the first needs all of them, in their proper types.
    if part.lines.start > typing.grid.header.line + 1:
        rows = rows.select(ours.name for ours in typing.fields if ours.present)
        name = pl.lit(typing.grid.name, pl.Enum([typing.grid.name]))
    lines = pl.int_range(part.lines.start, part.lines.stop, dtype=pl.Int64)
    placed = rows.select(name.alias("file"), lines.alias("line"), pl.all())
    # It is half the size of the text even so, and packing it would add a tenth to the time of reading.
    placed.write_parquet(path, compression="uncompressed", row_group_size=placed.height)
    return path


def _could_be_read(parts: Sequence[_TypedPart], fields: Sequence[Field], db: Database) -> bool:
    """Whether any value that failed is a date or a number in some spelling."""
    failed = joined(
        f"case when {identifier(ours.name)} is null then doubt.raw[{index + 1}] end as raw_{index}"
        for index, ours in enumerate(fields)
    )
    for part in parts:
        rows = Sql(f"select line, {failed} from {parquet([part.path])} where doubt is not null")
        if part.doubts and (survey(rows, fields, db)["fits"].list.len() > 0).any():
            return True
    return False


def _for_each(parts: Iterable[Part], work: Callable[[Part], Result]) -> list[Result]:
    """DuckDB numbers a file's rows on one core only, so several parts are worked on side by side."""
    results: list[Result] = []
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for part in parts:
            waiting.append(pool.submit(work, part))
            if len(waiting) > THREADS:
                results.append(waiting.popleft().result())
        return results + [future.result() for future in waiting]


def _refuse_data_above_header(grid: Grid, fields: Sequence[Field]) -> None:
    """Sorting a sheet with its header among the rows leaves data where titles would be."""
    figures = [ours.index for ours in fields if ours.kind != "text" and ours.filled and ours.index is not None]
    for line, cells in enumerate(grid.header.above, start=1):
        if len(figures) > 1 and all(index < len(cells) and re.match(r"\W*\d", cells[index]) for index in figures):
            raise InputError(
                f"{place(grid.name, line)}: this looks like data, but the header is below it, on line "
                f"{grid.header.line:,}. Move the header to the top."
            )


def _titles(grid: Grid) -> list[str]:
    titles = sum(bool("".join(cells).strip()) for cells in grid.header.above)
    return [f"{counted(titles, 'title row')} above the header"] if titles else []


def _remarks(fields: Sequence[Field], spellings: Mapping[str, Spelling]) -> list[str]:
    columns: dict[str, list[str]] = {}
    for ours in fields:
        if ours.present and (remark := spellings.get(ours.name, Spelling()).remark):
            columns.setdefault(remark, []).append(ours.title)
    return [f"{some(titles, 4)} {remark}" for remark, titles in columns.items()]
