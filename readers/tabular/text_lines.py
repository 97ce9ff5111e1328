"""The bytes of a text file, packed or not, as blocks of whole UTF-8 lines that end in a line feed."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO

from ...errors import InputError
from ..source import KeptFile, place
from .limits import ANY_PACKING_UP_TO, LONGEST_ROW, MOST_PACKING

UNICODE = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Export tools leave control characters in texts, and chardet would take a few of them for a sign of a binary file.
CONTROLS_AS_SPACES = bytes.maketrans(bytes(range(1, 32)), b" " * 31)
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
        try:
            for chunk in self._in_utf_8(size):
                text = _with_line_feeds(unfinished_line + chunk)
                if b"\0" in text:
                    line = self._lines_in(blocks_given, size) + text.count(b"\n", 0, text.index(b"\0")) + 1
                    raise InputError(
                        f"{place(self.file.name, line)}: this is not text. Export the file again as CSV, as a "
                        "workbook or as Parquet."
                    )
                after_last_line = text.rfind(b"\n") + 1
                unfinished_line = text[after_last_line:]
                if after_last_line > 0:
                    yield text[:after_last_line]
                    blocks_given += 1
                if len(unfinished_line) > LONGEST_ROW:
                    raise too_long(self.file.name, self._lines_in(blocks_given, size) + 1)
        except UnicodeError as error:
            if self.found == "utf-8" and not self._stated_encoding and isinstance(error, UnicodeDecodeError):
                line = self._lines_in(blocks_given, size) + error.object.count(b"\n", 0, error.start) + 1
                problem = f"{place(self.file.name, line)}: the file changes its encoding here. Save it all as UTF-8."
            else:
                problem = f"{self.file.name} is not text in {self.found}. Save it as UTF-8, or set encoding."
            raise InputError(problem) from None
        last_line = unfinished_line.rstrip(b"\r\x1a")  # old systems end a file with Ctrl-Z
        if last_line:
            yield last_line + b"\n"

    def _lines_in(self, blocks: int, size: int) -> int:
        """Only a refusal needs the count, so the first blocks are read again for it."""
        again = TextLines(self.file, self._stated_encoding, self.code_page)
        return sum(block.count(b"\n") for block in islice(again.blocks(size), blocks))

    def _in_utf_8(self, size: int) -> Iterator[bytes]:
        """The first chunk that isn't plain ASCII decides the encoding."""
        decoder = None
        for number, chunk in enumerate(self._unpacked(size)):
            text = chunk.removeprefix(codecs.BOM_UTF8) if number == 0 else chunk
            if decoder is None and (self._stated_encoding or not text.isascii() or b"\0" in text):
                decoder = self._decoder(text)
            yield decoder.decode(text).encode() if decoder else text

    def _decoder(self, text: bytes) -> codecs.IncrementalDecoder:
        import chardet  # here, since most extracts are plain ASCII and the import takes a while

        sample = text.translate(CONTROLS_AS_SPACES)
        detected = chardet.detect(
            sample, max_bytes=len(sample) + 1, include_encodings=(*UNICODE, "cp1252"), compat_names=False
        )["encoding"]
        is_code_page = detected not in UNICODE
        if self._stated_encoding and (is_code_page or detected == "utf-8"):
            self.found = self._stated_encoding
            return codecs.getincrementaldecoder(self.found)()
        self.found = self.code_page if is_code_page else str(detected)
        return codecs.getincrementaldecoder(self.found)("replace" if is_code_page else "strict")

    def _unpacked(self, size: int) -> Iterator[bytes]:
        bytes_allowed = max(ANY_PACKING_UP_TO, MOST_PACKING * self.file.path.stat().st_size)
        try:
            with ExitStack() as stack:
                file = stack.enter_context(self.file.path.open("rb"))
                stream = self._open(file, stack)
                while chunk := stream.read(size):
                    if b"\0" not in chunk:  # half a letter would not show its encoding, but in UTF-16 it always does
                        chunk += stream.readline(LONGEST_ROW)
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


def _with_line_feeds(text: bytes) -> bytes:
    """A carriage return at the very end stays, since it may be half of a line end."""
    if b"\r" not in text:
        return text
    held = text[-1:] if text.endswith(b"\r") else b""
    return text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held


def too_long(name: str, line: int) -> InputError:
    return InputError(
        f"{place(name, line)}: the row is longer than the limit of {LONGEST_ROW:,} bytes. "
        "Look for a quote that is never closed, or export without the long field."
    )
