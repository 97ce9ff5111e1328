"""Reads CSV as people save it. DuckDB's own detection is not used, since it guesses wrong in silence."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...errors import InputError, counted
from ...sql.database import Database, script
from ...sql.text import Sql, exact_path, joined
from ..source import KeptFile
from .csv_records import RecordSplitter, unclosed_quote
from .grid import CsvBlock, Grid, Header, HeaderFit, RowBatch, find_header
from .limits import LONGEST_ROW, MOST_EMPTY_LINES, MOST_TITLE_ROWS
from .text_lines import TextLines

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
BLOCK_BYTES = 8_000_000  # larger ones cost more in fresh memory than they save in files
OPENING_BYTES = 64_000
OPENING_ROWS = MOST_TITLE_ROWS + 200


@dataclass(frozen=True)
class _Dialect:
    """One way to read a file, and what the file's first rows look like when they are read so."""

    lines: TextLines
    separator: str
    header: Header
    below: list[list[str]]  # the first rows below the header, without the empty ones

    @cached_property
    def width(self) -> int:
        """The number of fields in a row. Some systems end every row but the header with a separator."""
        header_width = len(self.header.cells)
        widths: Counter[int] = Counter()
        for row in self.below:
            has_text_beyond_header = any(cell.strip() for cell in row[header_width:])
            widths[header_width if has_text_beyond_header else len(row)] += 1
        commonest_width = max(widths, key=lambda width: widths[width], default=0)
        return max(header_width, commonest_width)

    @property
    def drops_empty_ends(self) -> bool:
        """Whether short rows are this file's way of writing empty last cells, and not damage."""
        rows = [row for row in self.below if len(row) > 1]
        short_rows = sum(1 for row in rows if len(row) < self.width)
        are_common = short_rows >= max(2, len(self.below) / 20)
        no_row_ends_empty = all(row[-1] for row in rows)
        return are_common and no_row_ends_empty


def csv_grid(file: KeptFile, encoding: str | None, fit: HeaderFit, db: Database, ragged: bool) -> Grid:
    """`ragged` allows rows that stop short of the header's last column."""
    dialect = _find_dialect(file, encoding, fit)
    detected = []
    if dialect.separator != ",":
        detected.append(f"separated by {SEPARATORS[dialect.separator]}")
    if not ragged and dialect.drops_empty_ends:
        ragged = True
        detected.append("short rows, whose missing last cells are taken as empty")

    def batches(size: int) -> Iterator[RowBatch]:
        for records, lines in _record_blocks(dialect, size):
            is_first_batch = lines.start <= dialect.header.line + 1
            if size == BLOCK_BYTES and not is_first_batch:
                db.on_progress(f"{file.name}, line {lines.start:,}", dialect.lines.bytes_read, file.path.stat().st_size)
            temporary = db.scratch_file(".csv")
            block = CsvBlock(records, dialect.separator, width=dialect.width, rows=len(lines))
            yield RowBatch(_query(temporary, dialect, lines, ragged), lines, block, temporary)
        # The encoding is known only at the end, since the first letter beyond ASCII may stand anywhere.
        encoding_remark = f"encoding {dialect.lines.found}"
        if dialect.lines.found not in (None, "utf-8") and encoding_remark not in detected:
            detected.append(encoding_remark)

    unnamed_columns = [""] * (dialect.width - len(dialect.header.cells))
    return Grid(
        name=file.name,
        header=replace(dialect.header, cells=dialect.header.cells + unnamed_columns),
        batches=lambda: batches(BLOCK_BYTES),
        opening=lambda: next(batches(OPENING_BYTES), None),
        detected=detected,
    )


def _find_dialect(file: KeptFile, encoding: str | None, fit: HeaderFit) -> _Dialect:
    """The separator, and the code page if there is one, under which the header shows best."""
    candidates = []
    for code_page in CODE_PAGES:
        lines = TextLines(file, encoding, code_page)
        opening = _opening_lines(lines)
        for separator in SEPARATORS:
            if separator != "," and separator.encode() not in opening:
                continue
            rows = _split(opening, RecordSplitter(file.name, separator))
            header = find_header(rows[: MOST_TITLE_ROWS + 1], fit, file.name)
            below = [row for row in rows[header.line :] if "".join(row).strip()]
            candidates.append(_Dialect(lines, separator, header, below))
        is_in_a_code_page = lines.found == code_page and not encoding
        has_header = any(dialect.header.fit >= 1 for dialect in candidates)
        if has_header or not is_in_a_code_page:
            break
    return max(candidates, key=lambda dialect: (dialect.header.fit, len(dialect.header.cells)))


def _opening_lines(lines: TextLines) -> bytes:
    opening = b""
    for block in lines.blocks(OPENING_BYTES):
        opening += block
        if opening.count(b"\n") >= OPENING_ROWS or len(opening) > 2 * LONGEST_ROW:
            break
    if not opening.strip():
        raise InputError(f"{lines.file.name} is empty, or opens with too many empty lines. Export it again.")
    return b"".join(opening.splitlines(keepends=True)[:OPENING_ROWS])


def _split(opening: bytes, splitter: RecordSplitter) -> list[list[str]]:
    """The cells of each line. A line whose quote is never closed has none."""
    lines = splitter.one_to_a_line(opening, first_line=1).content.split(b"\n")[:-1]
    rows: list[list[str]] = []
    for line in lines:
        record = splitter.record_at(line)
        if record is None:
            rows.append([])
        else:
            rows.append([cell.decode(errors="replace") for cell in record.fields])
    return rows


def _record_blocks(dialect: _Dialect, size: int) -> Iterator[tuple[bytes, range]]:
    """The records below the header in blocks of about this many bytes, each block with its line numbers."""
    name = dialect.lines.file.name
    splitter = RecordSplitter(name, dialect.separator, dialect.width)
    first_data_line = dialect.header.line + 1
    first_line = 1
    unfinished = b""
    for text in dialect.lines.blocks(size):
        records = splitter.one_to_a_line(unfinished + text, first_line)
        unfinished = records.unfinished
        next_line = first_line + records.lines
        if len(unfinished) > LONGEST_ROW:
            raise unclosed_quote(name, next_line)
        if splitter.empty_lines > MOST_EMPTY_LINES:
            raise InputError(f"{name} has more empty lines than the limit of {MOST_EMPTY_LINES:,}. Remove them.")

        data_lines = range(max(first_line, first_data_line), next_line)
        if data_lines:
            lines_before_data = data_lines.start - first_line
            yield records.content.split(b"\n", lines_before_data)[-1], data_lines
        first_line = next_line
    if unfinished:
        raise unclosed_quote(name, first_line)


def _query(target: Path, dialect: _Dialect, lines: range, ragged: bool) -> Sql:
    """One column more than the width is declared, so that a row that is too long shows."""
    width = dialect.width
    return script(
        "csv_part",
        path=exact_path(target),
        separator=dialect.separator,
        first_line=lines.start,
        declared=joined(f"c{index}: 'varchar'" for index in range(width + 1)),
        cells=joined(f"coalesce(c{index}, '') as c{index}, false as n{index}" for index in range(width)),
        beyond=Sql(f"c{width}"),
        last=Sql("''" if ragged else f"c{len(dialect.header.cells) - 1}"),
        header_width=counted(len(dialect.header.cells), "field"),
    )
