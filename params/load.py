"""Reading `valuation.toml`, and checking it."""

import codecs
import json
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, report
from .conflicts import conflicts
from .mistakes import describe_mistakes
from .reasons import with_defaults
from .settings import Settings
from .valuation import DateKeys

FILE_NAME = "valuation.toml"
LARGEST_FILE = 20_000_000
MOST_SEGMENTS = 5_000


def settings_file(path: Path) -> Path:
    file = path / FILE_NAME if path.is_dir() else path
    if not file.is_file():
        raise InputError(
            f"{file}: no such file. Name a {FILE_NAME} or its folder, or write one with `bestimate init DIR`."
        )
    return file


def read_bytes(file: Path) -> bytes:
    if file.stat().st_size > LARGEST_FILE:
        raise InputError(f"{file.name} is too large to be settings. Name the {FILE_NAME}, not an extract.")
    return file.read_bytes()


def toml_text(content: bytes) -> str:
    """With plain line ends, and without the mark that DOS put at a file's end."""
    return decode(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    text = toml_text(content)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"{name}: {error}. Close the last quote or bracket.") from None
        line = text.split("\n")[int(place[1]) - 1].strip()
        shown = "" if "://" in line else f"\n    {line[:200]}"  # a connection string may hold a password
        raise InputError(
            f"{name}, line {place[1]}: {str(error).replace(place[0], '')}.{shown}\n{_syntax_advice(line)}"
        ) from None


def decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _syntax_advice(line: str) -> str:
    if "\\" in line:
        return "Write a Windows path in single quotes, or with forward slashes."
    if re.search("[“”„‘’]", line):
        return 'Replace the curly quotes with straight ones (").'
    if re.search(r"=\s*-?\d+(,\d|[.\d]*\s*%)", line):
        return "Write a number with a decimal point and no thousands mark or % sign, such as 0.78."
    return "Correct the line: each key once, text in quotes, a date as 2025-12-31."


def refuse_too_many_segments(document: Mapping[str, Any], name: str) -> None:
    """This is no part of `validate`, since a stored version must open however many segments it has."""
    segments = document.get("segments")
    if isinstance(segments, dict) and len(segments) > MOST_SEGMENTS:
        raise InputError(
            f"{name}, segments: there are {len(segments):,}, and a valuation takes up to {MOST_SEGMENTS:,}. "
            "Group them into homogeneous risks, with segment_map in each source."
        )


def validate(document: Mapping[str, Any], name: str = FILE_NAME) -> Settings:
    """The checked settings, or one refusal that lists every mistake."""
    merged = dict(document)
    defaults = merged.pop("defaults", {})
    segments = merged.get("segments")
    if not isinstance(defaults, dict):
        raise InputError(f"{name}, defaults: this must be a table. Write [defaults] above its keys.")
    if isinstance(segments, dict):
        merged["segments"] = {
            segment: with_defaults(defaults, keys) if isinstance(keys, dict) else keys
            for segment, keys in segments.items()
        }
    try:
        settings = Settings.model_validate(merged, context=_stated_date(merged))
        mistakes = list(conflicts(settings))
    except ValidationError as error:
        mistakes = describe_mistakes(error, document)
    if mistakes:
        raise InputError(report([f"{name}, {key}: {problem}" for key, problem in mistakes]))
    settings.document.update(json.loads(json.dumps(document, default=str)))
    return settings


def _stated_date(document: Mapping[str, Any]) -> date | None:
    """None if it is missing or wrong, which the check of the whole then reports."""
    try:
        return DateKeys.model_validate({"date": document["valuation"]["date"]}).date
    except (KeyError, TypeError, ValidationError):
        return None
