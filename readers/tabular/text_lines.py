"""The bytes of a text file, packed or not, as blocks of whole UTF-8 lines that end in a line feed."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import IO

from ...errors import InputError
from ..source import KeptFile, place
from .limits import ANY_PACKING_UP_TO, LONGEST_ROW, MOST_PACKING

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP_SIGNATURE = b"\x1f\x8b"
ZIP_SIGNATURE = b"PK\x03\x04"
UNPACKING_ERRORS = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError)


class TextLines:
    """The lines of one file. Text that isn't UTF-8 or UTF-16 is taken to be in `code_page`."""

    def __init__(self, file: KeptFile, encoding: str | None, code_page: str = "cp1252") -> None:
        self.file = file
        self.code_page = code_page
        self._stated_encoding = encoding
        self.found: str | None = None  # the encoding, once the text has shown it
        self.bytes_read = 0  # of the file as it is, packed or not

    def blocks(self, size: int) -> Iterator[bytes]:
        """Blocks of whole lines, each from about this many bytes of the file."""
        unfinished_line = b""
        blocks_given = 0
        for chunk in self._recoded(size):
            if b"\r" in chunk or unfinished_line.endswith(b"\r"):
                chunk = _with_line_feeds(unfinished_line + chunk)
                unfinished_line = b""
            after_last_line = chunk.rfind(b"\n") + 1
            if after_last_line > 0:
                block = unfinished_line + memoryview(chunk)[:after_last_line]
                yield self._in_utf_8(block, lines_before=partial(self._lines_in, blocks_given, size))
                unfinished_line = b""
                blocks_given += 1
            unfinished_line += chunk[after_last_line:]
            if len(unfinished_line) > LONGEST_ROW:
                raise too_long(self.file.name, self._lines_in(blocks_given, size) + 1)
        last_line = unfinished_line.rstrip(b"\r\x1a")  # old systems end a file with Ctrl-Z
        if last_line:
            yield self._in_utf_8(last_line + b"\n", lines_before=partial(self._lines_in, blocks_given, size))

    def _lines_in(self, blocks: int, size: int) -> int:
        """Only a refusal needs the count, so the first blocks are read again for it."""
        again = TextLines(self.file, self._stated_encoding, self.code_page)
        return sum(block.count(b"\n") for block in islice(again.blocks(size), blocks))

    def _recoded(self, size: int) -> Iterator[bytes]:
        """The chunks as UTF-8 if the encoding is stated, UTF-16 or UTF-32, and otherwise as they are."""
        decoder = None
        for number, chunk in enumerate(self._unpacked(size)):
            if number == 0:
                encoding = _wide_encoding(chunk) or self._stated_encoding
                if encoding:
                    self.found = encoding
                    decoder = codecs.getincrementaldecoder(encoding)()
            try:
                text = decoder.decode(chunk).encode() if decoder else chunk
            except UnicodeError:
                raise InputError(
                    f"{self.file.name} is not text in {self.found}. Save it as UTF-8, or set encoding."
                ) from None
            yield text.removeprefix(codecs.BOM_UTF8) if number == 0 else text

    def _unpacked(self, size: int) -> Iterator[bytes]:
        bytes_allowed = max(ANY_PACKING_UP_TO, MOST_PACKING * self.file.path.stat().st_size)
        try:
            with ExitStack() as stack:
                file = stack.enter_context(self.file.path.open("rb"))
                stream = self._open(file, stack)
                while chunk := stream.read(size):
                    self.bytes_read = file.tell()
                    bytes_allowed -= len(chunk)
                    if bytes_allowed < 0:
                        raise InputError(
                            f"{self.file.name} unpacks to over {MOST_PACKING} times its size, which is the "
                            "limit. If it really is an extract, unpack it first."
                        )
                    yield chunk
        except UNPACKING_ERRORS as error:
            raise InputError(
                f"{self.file.name} can't be unpacked ({error}). It is cut short or damaged: export it again."
            ) from None

    def _open(self, stream: IO[bytes], stack: ExitStack) -> IO[bytes] | gzip.GzipFile:
        """The text itself, or the one file in a gzip or zip archive."""
        start = stream.read(4)
        stream.seek(0)
        if start.startswith(GZIP_SIGNATURE):
            return stack.enter_context(gzip.GzipFile(fileobj=stream))
        if start != ZIP_SIGNATURE:
            return stream
        archive = stack.enter_context(zipfile.ZipFile(stream))
        members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if len(members) != 1:
            raise InputError(
                f"{self.file.name} holds {len(members)} files. Unpack it and name the one to read, as CSV or .xlsx."
            )
        return stack.enter_context(archive.open(members[0]))

    def _in_utf_8(self, block: bytes, lines_before: Callable[[], int]) -> bytes:
        """The block as UTF-8. The first block with a letter beyond ASCII decides the file's encoding."""

        def at(offset: int) -> str:
            return place(self.file.name, lines_before() + block.count(b"\n", 0, offset) + 1)

        nil_byte = block.find(b"\0")
        if nil_byte >= 0:
            raise InputError(
                f"{at(nil_byte)}: this is not text. Export the file again as CSV, as an .xlsx workbook or as Parquet."
            )
        if block.isascii():
            return block
        is_known_to_be_in_code_page = self.found == self.code_page and not self._stated_encoding
        if not is_known_to_be_in_code_page:
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if self.found is not None:
                    raise InputError(
                        f"{at(error.start)}: the file changes its encoding here. Save it all as UTF-8."
                    ) from None
            else:
                self.found = self.found or "utf-8"
                return block
        self.found = self.code_page
        return block.decode(self.code_page, errors="replace").encode()


def _with_line_feeds(text: bytes) -> bytes:
    """A carriage return at the very end stays, since it may be half of a line end."""
    held = text[-1:] if text.endswith(b"\r") else b""
    return text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held


def too_long(name: str, line: int) -> InputError:
    return InputError(
        f"{place(name, line)}: the row is longer than the limit of {LONGEST_ROW:,} bytes. "
        "Look for a quote that is never closed, or export without the long field."
    )


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file's first bytes show one of them."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the nil byte beside each digit or Latin letter.
    sample = start[:400]
    nils_at_even_offsets = sample[0::2].count(0)
    nils_at_odd_offsets = sample[1::2].count(0)
    many = len(sample) // 8
    if nils_at_even_offsets > many > nils_at_odd_offsets:
        return "utf-16-be"
    if nils_at_odd_offsets > many > nils_at_even_offsets:
        return "utf-16-le"
    return None
