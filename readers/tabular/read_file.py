"""Reads one file: finds its header, decides its spellings, and types every row."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypeVar

import polars as pl

from ...errors import InputError, counted, some
from ...schemas.record import Notice
from ...sql.database import THREADS, Database
from ...sql.text import Sql, identifier, joined, literal, parquet
from ..source import KeptFile, place
from .corrections import Corrector, Fix
from .doubts import classified
from .glossary import Glossary
from .grid import Grid, RowBatch
from .layout import Field, Layout
from .row_typing import DOUBT, RowTyping
from .sheet import OLD_MAC_DATES
from .spelling import NUMERIC, Spelling, decide, survey
from .totals import check_total, refuse_total_as_data
from .typed_file import TypedFile

Result = TypeVar("Result")
# The kinds of row that are left out, each with its name in a notice.
NOT_DATA = {"header": "repeated header", "total": "total row", "footnote": "footnote"}
SPELLED = ("date", *NUMERIC)  # the kinds of field that have a spelling


@dataclass(frozen=True)
class _TypedBatch:
    """Parquet files of a batch's rows, as `TypedRows` sorts them."""

    sound: Path
    sound_rows: int
    left_out: Path | None
    in_doubt: Path | None
    credits: Decimal
    zone_lines: dict[str, pl.Series]


class _RowsOfKind(NamedTuple):
    number: int
    first_lines: list[int]


def read_file(file: KeptFile, layout: Layout, fixes: Sequence[Fix], glossary: Glossary, db: Database) -> TypedFile:
    layout = copy(layout)
    layout.notices = []  # only those of this file
    grid = layout.open(file, db)
    fields = layout.bind(grid)
    _refuse_data_above_header(grid, fields)
    corrector = Corrector(fixes, grid, fields)
    spellings, batches = _type_rows(RowTyping(grid, fields, layout, corrector, glossary), db)
    _refuse_day_numbers_from_1904(grid, spellings)

    sound = [batch.sound for batch in batches]
    left_out = [batch.left_out for batch in batches if batch.left_out]
    in_doubt = [batch.in_doubt for batch in batches if batch.in_doubt]
    doubts = None
    kinds: dict[str, _RowsOfKind] = {}
    if in_doubt:
        doubts, left_out_and_bad = _classify(classified(parquet([*sound, *in_doubt]), grid, fields, layout), db)
        left_out += left_out_and_bad
        kinds = _count_kinds(doubts, db)

    total_notices = []
    if layout.amount and doubts and "total" in kinds:
        total_notices = check_total(grid.name, layout.amount, [*sound, *left_out], doubts, db)
        if not layout.source.has_single_amounts:
            total_notices = [replace(notice, amount=None) for notice in total_notices]
    if layout.amount and sound:
        refuse_total_as_data(grid.name, fields, layout.amount, sound, db)

    bad_rows = kinds["bad"].number if "bad" in kinds else 0
    read_columns = {field.index for field in fields}
    return TypedFile(
        fields=fields,
        sound=sound,
        rows=sum(batch.sound_rows for batch in batches) + bad_rows,
        bad=bad_rows,
        credits=sum((batch.credits for batch in batches), Decimal(0)),
        by_month=[name for name, spelling in spellings.items() if spelling.choice == "month"],
        doubts=[doubts] if doubts else [],
        left_out=left_out,
        detected=_detected(grid, fields, spellings, kinds),
        notices=[
            *total_notices,
            *_zone_notices(grid, batches, layout),
            *layout.notices,
        ],
        unread=[cell for index, cell in enumerate(grid.header.cells) if cell.strip() and index not in read_columns],
    )


def _type_rows(typing: RowTyping, db: Database) -> tuple[dict[str, Spelling], list[_TypedBatch]]:
    """Types the file by the spellings that its first rows suggest.

    If every value fits those, no other spelling could have won. Otherwise all the values are surveyed, and the file
    is typed again.
    """
    grid = typing.grid
    source = typing.layout.source
    fields = [field for field in typing.fields if field.present and field.kind in SPELLED]
    opening = grid.opening()
    if opening is None:
        return {}, []
    guess, _ = decide(_surveyed(typing.to_survey(opening, fields), db), fields, source, grid.name)
    batches = _for_each(grid.batches(), lambda batch: _type_batch(batch, typing, guess, db))
    if not _could_be_read(batches, typing.fields, db):
        return guess, batches

    by_batch = _for_each(grid.batches(), lambda batch: typing.to_survey(batch, fields))
    whole_survey = _surveyed([cells for columns in by_batch for cells in columns], db)
    spellings, refusal = decide(whole_survey, fields, source, grid.name)
    if refusal:
        raise refusal
    if spellings == guess:
        return spellings, batches
    for batch in batches:
        batch.sound.unlink()
    return spellings, _for_each(grid.batches(), lambda batch: _type_batch(batch, typing, spellings, db))


def _surveyed(columns: Sequence[pl.DataFrame], db: Database) -> pl.DataFrame:
    if not columns:
        return pl.DataFrame()
    by_text = pl.concat(columns).group_by("field", "is_date", "text")
    return survey(by_text.agg(pl.min("line"), pl.sum("cells")), db)


def _type_batch(batch: RowBatch, typing: RowTyping, spellings: Mapping[str, Spelling], db: Database) -> _TypedBatch:
    name = typing.grid.name
    rows = typing.typed(batch, spellings)

    def written(table: pl.DataFrame, file_name: pl.Expr) -> Path:
        # Unpacked, the file is half the size of the text, and packing it would add a tenth to the time of reading.
        path = db.scratch_file()
        placed = table.select(file_name.alias("file"), pl.all())
        placed.write_parquet(path, compression="uncompressed", row_group_size=max(1, table.height))
        return path

    is_first_batch = batch.lines.start <= typing.grid.header.line + 1
    if is_first_batch:
        sound = written(rows.sound.with_columns(doubt=pl.lit(None, DOUBT)), pl.lit(name))
    else:
        # Files are read together by their columns' names, so only the first needs all of them, in their proper types.
        absent = [field.name for field in typing.fields if not field.present and field.name != "currency"]
        sound = written(rows.sound.drop(absent), pl.lit(name, pl.Enum([name])))
    return _TypedBatch(
        sound=sound,
        sound_rows=rows.sound.height,
        left_out=written(rows.left_out, pl.lit(name)) if rows.left_out.height else None,
        in_doubt=written(rows.in_doubt, pl.lit(name)) if rows.in_doubt.height else None,
        credits=rows.credits,
        zone_lines=rows.zone_lines,
    )


def _could_be_read(batches: Sequence[_TypedBatch], fields: Sequence[Field], db: Database) -> bool:
    """Whether any value that failed is a date or a number in some spelling."""
    in_doubt = [batch.in_doubt for batch in batches if batch.in_doubt]
    failed_cells = [
        f"select {literal(field.name)} as field, {literal(field.kind == 'date')} as is_date, "
        f"doubt.raw[{index + 1}] as text from {parquet(in_doubt)} "
        f"where {identifier(field.name)} is null and why is null"
        for index, field in enumerate(fields)
        if field.present and field.kind in SPELLED
    ]
    if not in_doubt or not failed_cells:
        return False
    distinct = Sql(f"select distinct *, 1::bigint as line, 1 as cells from ({joined(failed_cells, ' union all ')})")
    return bool((survey(db.frame(distinct).filter(pl.col("text") != ""), db)["fits"].list.len() > 0).any())


def _classify(doubts: Sql, db: Database) -> tuple[Path, list[Path]]:
    """Files of the rows in doubt, and of those among them that the settings leave out, however bad they are."""
    path, _ = db.write(doubts)
    is_left_out = "kind = 'bad' and why is not null"
    left_out, rows = db.write(Sql(f"select *, 'left_out' as item from {parquet([path])} where {is_left_out}"))
    if not rows:
        return path, []
    others, _ = db.write(Sql(f"from {parquet([path])} where not ({is_left_out})"))
    return others, [left_out]


def _count_kinds(doubts: Path, db: Database) -> dict[str, _RowsOfKind]:
    query = f"select kind, count(*), min(line, 9) from {parquet([doubts])} group by kind order by kind"
    return {kind: _RowsOfKind(number, first_lines) for kind, number, first_lines in db.frame(Sql(query)).iter_rows()}


def _for_each(batches: Iterable[RowBatch], work: Callable[[RowBatch], Result]) -> list[Result]:
    """Works on several batches side by side. Only a few wait at a time, so that no file is in memory as a whole."""
    results: list[Result] = []
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for batch in batches:
            waiting.append(pool.submit(work, batch))
            if len(waiting) > THREADS:
                results.append(waiting.popleft().result())
        return results + [future.result() for future in waiting]


def _zone_notices(grid: Grid, batches: Sequence[_TypedBatch], layout: Layout) -> list[Notice]:
    by_column = [(title, lines) for batch in batches for title, lines in batch.zone_lines.items() if len(lines)]
    if not by_column:
        return []
    title, lines = by_column[0]
    times = counted(sum(len(lines) for _, lines in by_column), "time")
    message = (
        f"{place(grid.name, lines[0], title)}: {times}, such as this, would fall on another day in some time zone of "
        f'Europe. The days are taken as written. Set timezone in {layout.source.key}, such as "Europe/Berlin".'
    )
    return [Notice("time_zone", message)]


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


def _detected(
    grid: Grid, fields: Sequence[Field], spellings: Mapping[str, Spelling], kinds: Mapping[str, _RowsOfKind]
) -> str:
    detected = list(grid.detected)
    title_rows = sum(1 for cells in grid.header.above if "".join(cells).strip())
    if title_rows:
        detected.append(f"{counted(title_rows, 'title row')} above the header")
    detected += _spelling_remarks(fields, spellings)
    for kind, rows in kinds.items():
        if kind in NOT_DATA:
            lines = some([f"{line:,}" for line in rows.first_lines], 3)
            detected.append(f"left out {counted(rows.number, NOT_DATA[kind])} (line {lines})")
    return "; ".join(detected)


def _spelling_remarks(fields: Sequence[Field], spellings: Mapping[str, Spelling]) -> list[str]:
    """Columns that are spelled alike share a remark."""
    titles_by_remark: dict[str, list[str]] = {}
    for field in fields:
        remark = spellings.get(field.name, Spelling()).remark
        if field.present and remark:
            titles_by_remark.setdefault(remark, []).append(field.title)
    return [f"{some(titles, 4)} {remark}" for remark, titles in titles_by_remark.items()]
