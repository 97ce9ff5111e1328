"""CSV as people save it. DuckDB's own detection is not used, since it guesses wrong in silence."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...errors import InputError, counted
from ...sql.database import Database, script
from ...sql.text import Sql, exact_path, joined
from ..source import KeptFile
from .csv_records import Records, unclosed_quote
from .grid import Block, Grid, Header, HeaderFit, Part, find_header
from .limits import LONGEST_ROW, MOST_EMPTY_LINES, MOST_TITLE_ROWS
from .text_lines import TextLines

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
BLOCK_BYTES = 8_000_000  # larger ones cost more in fresh memory than they save in files
OPENING_BYTES = 64_000
OPENING_ROWS = MOST_TITLE_ROWS + 200


@dataclass(frozen=True)
class _Dialect:
    lines: TextLines
    separator: str
    header: Header
    below: list[list[str]]

    @cached_property
    def width(self) -> int:
        """Some systems end every row but the header with a separator."""
        named = len(self.header.cells)
        widths = Counter(len(row) if not "".join(row[named:]).strip() else named for row in self.below)
        return max([named, *(width for width, _ in widths.most_common(1))])

    @property
    def drops_empty_ends(self) -> bool:
        """Whether short rows are this file's way of writing empty last cells, and not damage."""
        short = sum(1 < len(row) < self.width for row in self.below)
        return short >= max(2, len(self.below) / 20) and all(row[-1] for row in self.below if len(row) > 1)


def csv_grid(file: KeptFile, encoding: str | None, fit: HeaderFit, db: Database, ragged: bool) -> Grid:
    dialect = _find_dialect(file, encoding, fit)
    width = dialect.width
    detected = [f"separated by {SEPARATORS[dialect.separator]}"] * (dialect.separator != ",")
    if not ragged and dialect.drops_empty_ends:
        ragged = True
        detected.append("short rows, whose missing last cells are taken as empty")

    def parts(size: int) -> Iterator[Part]:
        for block, lines in _record_blocks(dialect, size):
            if size == BLOCK_BYTES and lines.start > dialect.header.line + 1:
                db.on_progress(f"{file.name}, line {lines.start:,}", dialect.lines.bytes_read, file.path.stat().st_size)
            target = db.scratch_file(".csv")
            records = Block(block, dialect.separator, width, len(lines))
            yield Part(_query(target, dialect, lines, width, ragged), lines, records, target)
        if (found := dialect.lines.found) not in (None, "utf-8") and f"encoding {found}" not in detected:
            detected.append(f"encoding {found}")

    header = replace(dialect.header, cells=dialect.header.cells + [""] * (width - len(dialect.header.cells)))
    return Grid(file.name, header, lambda: parts(BLOCK_BYTES), lambda: next(parts(OPENING_BYTES), None), detected)


def _find_dialect(file: KeptFile, encoding: str | None, fit: HeaderFit) -> _Dialect:
    """The separator, and the code page if there is one, under which the header shows best."""
    candidates = []
    for code_page in CODE_PAGES:
        lines = TextLines(file, encoding, code_page)
        opening = b""
        for block in lines.blocks(OPENING_BYTES):
            opening += block
            if opening.count(b"\n") >= OPENING_ROWS or len(opening) > 2 * LONGEST_ROW:
                break
        if not opening.strip():
            raise InputError(f"{file.name} is empty, or opens with too many empty lines. Export it again.")
        opening = b"".join(opening.splitlines(keepends=True)[:OPENING_ROWS])
        for separator in SEPARATORS:
            if separator != "," and separator.encode() not in opening:
                continue
            rows = _split(opening, Records(file.name, separator))
            header = find_header(rows[: MOST_TITLE_ROWS + 1], fit, file.name)
            below = [row for row in rows[header.line :] if "".join(row).strip()]
            candidates.append(_Dialect(lines, separator, header, below))
        if lines.found != code_page or encoding or any(found.header.fit >= 1 for found in candidates):
            break
    return max(candidates, key=lambda found: (found.header.fit, len(found.header.cells)))


def _split(opening: bytes, records: Records) -> list[list[str]]:
    block, _, _ = records.one_to_a_line(opening, 1)
    parsed = (records.fields(line) for line in block.split(b"\n")[:-1])
    return [[cell.decode(errors="replace") for cell in record[0]] if record else [] for record in parsed]


def _record_blocks(dialect: _Dialect, size: int) -> Iterator[tuple[bytes, range]]:
    """The records below the header, and their line numbers."""
    name = dialect.lines.file.name
    records = Records(name, dialect.separator, dialect.width)
    line, rest = 1, b""
    for text in dialect.lines.blocks(size):
        block, count, rest = records.one_to_a_line(rest + text if rest else text, line)
        if len(rest) > LONGEST_ROW:
            break
        if records.empty_lines > MOST_EMPTY_LINES:
            raise InputError(f"{name} has more empty lines than the limit of {MOST_EMPTY_LINES:,}. Remove them.")
        if skipped := max(0, min(count, dialect.header.line + 1 - line)):
            block = block.split(b"\n", skipped)[-1]
        if count > skipped:
            yield block, range(line + skipped, line + count)
        line += count
    else:
        count = 0
    if rest:
        raise unclosed_quote(name, line + count)


def _query(target: Path, dialect: _Dialect, lines: range, width: int, ragged: bool) -> Sql:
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
