"""Reading `valuation.toml`, and applying `--set` to it."""

import codecs
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, report
from .mistakes import describe_mistakes
from .settings import Settings
from .valuation import DateKeys

FILE_NAME = "valuation.toml"
LARGEST_FILE = 20_000_000
SOURCE_KEYS = (
    "claims",
    "policies",
    "triangles",
    "premiums",
    "paid_triangle",
    "incurred_triangle",
    "curve",
    "qrt_history",
    "booked",
    "annuities",
    "opening",
)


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


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    text = decode(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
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


def parse_changes(assignments: Sequence[str]) -> dict[str, Any]:
    """`KEY=VALUE`, where the value is TOML or a bare word."""
    changes = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        try:
            changes[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key.strip()] = text.strip()
    return changes


def _key_parts(dotted: str) -> list[str]:
    quoted = re.findall(r'"([^"]*)"|([^.]+)', dotted)
    return [in_quotes or bare.strip() for in_quotes, bare in quoted]


def with_changes(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    changed = deepcopy(dict(document))
    # A curve is a file or a flat rate, so asking for one puts the other aside.
    if isinstance(curve := changed.get("curve"), dict):
        if "curve.flat" in changes:
            changed["curve"] = {key: curve[key] for key in curve.keys() & {"timing", "shift", "shock"}}
        elif "curve.path" in changes:
            curve.pop("flat", None)
    for dotted, value in changes.items():
        try:
            *parents, last = _key_parts(dotted)
            table: Any = changed
            for part in parents:
                if isinstance(table, list):
                    table = table[int(part)]
                    continue
                if part in SOURCE_KEYS and isinstance(table.get(part), str | list):
                    table[part] = {"path": table[part]}
                table = table.setdefault(part, {})
            table[int(last) if isinstance(table, list) else last] = value
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(
                f"--set {dotted}: the settings have no such place. Write a dotted key, such as "
                "segments.motor.tail, or treaties.0.share for the first entry of a list."
            ) from None
    return changed


def validate(document: Mapping[str, Any], name: str = FILE_NAME) -> Settings:
    """The checked settings, or one refusal that lists every mistake."""
    merged = dict(document)
    defaults, segments = merged.pop("defaults", {}), merged.get("segments")
    if not isinstance(defaults, dict):
        raise InputError(f"{name}, defaults: this must be a table. Write [defaults] above its keys.")
    if isinstance(segments, dict):
        merged["segments"] = {
            segment: defaults | keys if isinstance(keys, dict) else keys for segment, keys in segments.items()
        }
    try:
        settings = Settings.model_validate(merged, context=_stated_date(merged))
        mistakes = list(settings.conflicts())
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
