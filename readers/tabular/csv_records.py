"""Puts each CSV record on one line of its own, so that a row's number is the file's line number."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ..source import place
from .limits import LONGEST_ROW
from .text_lines import too_long

LINE_FEED = ord("\n")
QUOTE = ord('"')
FIGURE = re.compile(rb'"*[-\d][-\d.,/: ]*"*')  # a number, a date or a time


class Record(NamedTuple):
    fields: list[bytes]
    end: int  # the offset at which the next record begins


class WholeRecords(NamedTuple):
    content: bytes  # one record to a line
    lines: int
    unfinished: bytes  # the start of a record that runs past the block


class RecordSplitter:
    """Finds the records in the blocks of one file. `width` is the number of fields in a row, once that is known."""

    def __init__(self, name: str, separator: str, width: int | None = None) -> None:
        self._name = name
        self._separator = separator.encode()
        self._width = width
        self.empty_lines = 0

        up_to_separator = b"[^\n" + re.escape(self._separator) + b"]*"
        quoted_field = rb' *"(?P<quoted>(?:[^"]++|"")*+)(?P<closing_quote>"?)(?P<after_quote>%s)' % up_to_separator
        bare_field = rb"(?P<bare>%s)" % up_to_separator
        self._field = re.compile(quoted_field + b"|" + bare_field)
        # In a regular line, quotes simply enclose whole fields.
        mark = f"\\x{ord(separator):02x}"
        regular_field = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
        self._regular_line = f"^{regular_field}(?:{mark}{regular_field})*$"

    def one_to_a_line(self, block: bytes, first_line: int) -> WholeRecords:
        """A line break inside a field becomes a space, and empty lines follow the record to keep the count."""
        line_ends = self._line_ends(block, first_line)
        unfinished = b""
        if b'"' in block and not _is_regular(block, line_ends, self._separator[0]):
            irregular = (~lines_of(block).str.contains(self._regular_line)).arg_true().to_numpy()
            line_starts = np.append(0, line_ends + 1)
            block, unfinished = self._rewrite(block, line_starts, irregular, first_line)
            line_ends = self._line_ends(block, first_line)

        # A reader may skip an empty line, but not one that holds a separator.
        empty_line_ends = line_ends[np.diff(line_ends, prepend=-1) == 1]
        if len(empty_line_ends):
            self.empty_lines += len(empty_line_ends)
            block = np.insert(np.frombuffer(block, np.uint8), empty_line_ends, self._separator[0]).tobytes()
        return WholeRecords(block, len(line_ends), unfinished)

    def record_at(self, block: bytes, start: int = 0) -> Record | None:
        """The record that begins at this offset, as a spreadsheet reads it. None if a quote stays open."""
        fields = []
        while match := self._field.match(block, start):
            if match["bare"] is not None:
                fields.append(match["bare"])
            elif match["closing_quote"]:
                fields.append(match["quoted"].replace(b'""', b'"') + match["after_quote"])
            else:
                return None
            start = match.end() + 1
            if block[match.end() : start] != self._separator:
                break
        return Record(fields, end=start)

    def _line_ends(self, block: bytes, first_line: int) -> np.ndarray:
        """The offset of each line feed. A line that is too long is refused."""
        line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == LINE_FEED)
        long_lines = np.flatnonzero(np.diff(line_ends, prepend=-1) > LONGEST_ROW)
        if len(long_lines):
            raise too_long(self._name, first_line + int(long_lines[0]))
        return line_ends

    def _rewrite(
        self, block: bytes, line_starts: np.ndarray, irregular: np.ndarray, first_line: int
    ) -> tuple[bytes, bytes]:
        """The block with each irregular record quoted anew, and the start of a record that runs past the block."""
        pieces = []
        done = 0  # the offset up to which the block is in the pieces
        for line in irregular.tolist():
            start = int(line_starts[line])
            if start < done:  # the line belongs to the record before
                continue
            pieces.append(block[done:start])
            record = self.record_at(block, start)
            if record is None:
                return b"".join(pieces), block[start:]
            if any(self._swallows_rows(field) for field in record.fields):
                raise unclosed_quote(self._name, first_line + line)
            quoted_fields = (b'"' + field.replace(b'"', b'""').replace(b"\n", b" ") + b'"' for field in record.fields)
            lines_spanned = block.count(b"\n", start, record.end)
            pieces.append(self._separator.join(quoted_fields) + b"\n" * lines_spanned)
            done = record.end
        pieces.append(block[done:])
        return b"".join(pieces), b""

    def _swallows_rows(self, field: bytes) -> bool:
        """Two stray quotes make the rows between them look like one long remark."""
        if self._width is None or b"\n" not in field:
            return False
        cells = field.replace(b"\n", self._separator).split(self._separator)
        figures = sum(1 for cell in cells if FIGURE.fullmatch(cell))
        return len(cells) > self._width and figures >= 2


def lines_of(block: bytes) -> pl.Series:
    """The lines of a block that ends in a line feed."""
    return pl.Series([block]).cast(pl.String).str.split("\n").explode()[:-1]


def _is_regular(block: bytes, line_ends: np.ndarray, separator: int) -> bool:
    """Whether every line is regular. Quotes then open and close in turn, at a field's ends or as a doubled quote."""
    letters = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(letters == QUOTE)
    if (np.searchsorted(quotes, line_ends) % 2).any():
        return False
    outside = np.concatenate([letters[quotes[0::2] - 1], letters[quotes[1::2] + 1]])
    return bool(((outside == separator) | (outside == LINE_FEED) | (outside == QUOTE)).all())


def unclosed_quote(name: str, line: int) -> InputError:
    return InputError(
        f'{place(name, line)}: a quote (") opens here and would swallow the rows after it. Close it or remove it.'
    )
