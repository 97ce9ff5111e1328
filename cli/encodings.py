"""Output to a file or a pipe is UTF-8. A terminal keeps its encoding, and gets ASCII for what it can't show."""

import codecs
import io
import sys
import unicodedata

IN_ASCII = str.maketrans({"├": "|", "└": "`", "│": "|", "─": "-", "·": ".", "–": "-", "−": "-", "²": "2"})


def set_encodings() -> None:
    codecs.register_error("nearest_ascii", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty():
            stream.reconfigure(errors="nearest_ascii")
        else:
            stream.reconfigure(encoding="utf-8", errors="replace")


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """The branches of a tree become strokes, a letter loses its accent, and anything else becomes a question mark."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    unprintable = error.object[error.start : error.end]
    letters_and_accents = unicodedata.normalize("NFD", unprintable.translate(IN_ASCII))
    letters = "".join(letter for letter in letters_and_accents if not unicodedata.combining(letter))
    return letters.encode("ascii", errors="replace").decode(), error.end
