"""Puts each CSV record on one line of its own, so that DuckDB's row number is the file's line number."""

import re

import numpy as np

from ...errors import InputError
from ..source import place
from .limits import LONGEST_ROW
from .text_lines import too_long

LINE_FEED, QUOTE = ord("\n"), ord('"')


class Records:
    def __init__(self, name: str, separator: str, width: int | None = None) -> None:
        self._name, self._separator, self._width = name, separator.encode(), width
        plain = b"[^\n" + re.escape(self._separator) + b"]*"
        self._field = re.compile(rb' *"((?:[^"]++|"")*+)("?)(%s)|(%s)' % (plain, plain))
        self.empty_lines = 0

    def one_to_a_line(self, block: bytes, first_line: int) -> tuple[bytes, int, bytes]:
        """The block's whole records, their number of lines, and the start of one that runs past the block.

        A line break inside a field becomes a space, and empty lines follow to keep the count.
        """
        ends = self._line_ends(block, first_line)
        rest = b""
        if b'"' in block and len(irregular := _irregular_lines(block, ends, self._separator[0])):
            block, rest = self._rewrite(block, np.append(0, ends + 1), irregular, first_line)
            ends = self._line_ends(block, first_line)
        # DuckDB skips an empty line, but not one that holds a separator.
        if len(empty := ends[np.diff(ends, prepend=-1) == 1]):
            self.empty_lines += len(empty)
            block = np.insert(np.frombuffer(block, np.uint8), empty, self._separator[0]).tobytes()
        return block, len(ends), rest

    def _line_ends(self, block: bytes, first_line: int) -> np.ndarray:
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == LINE_FEED)
        if len(long := np.flatnonzero(np.diff(ends, prepend=-1) > LONGEST_ROW)):
            raise too_long(self._name, first_line + int(long[0]))
        return ends

    def _rewrite(self, block: bytes, starts: np.ndarray, irregular: np.ndarray, first_line: int) -> tuple[bytes, bytes]:
        pieces, done = [], 0
        for line in irregular.tolist():
            start = int(starts[line])
            if start < done:
                continue
            pieces.append(block[done:start])
            if (record := self.fields(block, start)) is None:
                return b"".join(pieces), block[start:]
            fields, done = record
            if any(map(self._swallows_rows, fields)):
                raise unclosed_quote(self._name, first_line + line)
            quoted = (b'"' + field.replace(b'"', b'""').replace(b"\n", b" ") + b'"' for field in fields)
            pieces.append(self._separator.join(quoted) + b"\n" * block.count(b"\n", start, done))
        return b"".join([*pieces, block[done:]]), b""

    def fields(self, block: bytes, start: int = 0) -> tuple[list[bytes], int] | None:
        """The record at `start` as a spreadsheet reads it, and where the next begins. None if a quote is open."""
        fields = []
        while match := self._field.match(block, start):
            if match[4] is None and not match[2]:
                return None
            fields.append(match[1].replace(b'""', b'"') + match[3] if match[4] is None else match[4])
            start = match.end() + 1
            if block[match.end() : start] != self._separator:
                break
        return fields, start

    def _swallows_rows(self, field: bytes) -> bool:
        """Two stray quotes make the rows between them look like one long remark."""
        if self._width is None or b"\n" not in field:
            return False
        cells = field.replace(b"\n", self._separator).split(self._separator)
        figures = sum(bool(re.fullmatch(rb'"*[-\d][-\d.,/: ]*"*', cell)) for cell in cells)
        return len(cells) > self._width and figures >= 2


def unclosed_quote(name: str, line: int) -> InputError:
    return InputError(
        f'{place(name, line)}: a quote (") opens here and would swallow the rows after it. Close it or remove it.'
    )


def _irregular_lines(block: bytes, ends: np.ndarray, separator: int) -> np.ndarray:
    """The lines whose quotes don't simply enclose whole fields."""
    data = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(data == QUOTE)
    per_line = np.diff(np.searchsorted(quotes, ends), prepend=0)
    line = np.repeat(np.arange(len(ends), dtype=np.int32), per_line)
    opens = (np.arange(len(quotes)) - (np.cumsum(per_line) - per_line)[line]) % 2 == 0
    outside = np.where(opens, data[quotes - 1], data[quotes + 1])
    stray = ~np.isin(outside, (separator, LINE_FEED, QUOTE))
    return np.union1d(line[stray], np.flatnonzero(per_line % 2))
