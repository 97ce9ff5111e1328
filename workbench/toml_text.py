"""Writes changed settings into the text of `valuation.toml`, and leaves the rest of the text as it is."""

import codecs
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any
from uuid import uuid4

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ..errors import InputError
from ..params.load import decode, parse_toml, toml_text
from .toml_items import update_table

HEADING = re.compile(r"(?m)^[ \t]*\[")


def rewritten(content: bytes, old: Mapping[str, Any], new: Mapping[str, Any], name: str) -> bytes:
    """The file's bytes with the `new` settings in the place of the `old`, which are those that it has."""
    try:
        before, set_aside = _without_untouched_tables(toml_text(content), old, new)
        document = tomlkit.parse(before)
        keeps_order = "".join(document.as_string().split()) == "".join(before.split())
        update_table(document, old, new)
        lines = _with_lost_comments(before, document.as_string())
        written = "".join(set_aside.get(line, line) for line in lines)
        is_as_meant = keeps_order and parse_toml(written.encode(), name) == new
    except (TOMLKitError, InputError):
        is_as_meant = False
    if not is_as_meant:
        raise InputError(
            f"{name} is laid out in a way that this edit can't be written into. Give the segment a table of its own, "
            "such as [segments.motor], and keep the entries of each of its lists together, or use an editor."
        )
    if "\r\n" in decode(content):
        written = written.replace("\n", "\r\n")
    return written.encode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8")


def _without_untouched_tables(text: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    """Puts a comment in the place of each table that the edit leaves alone. Gives those tables too, by their comment.

    tomlkit would gather the entries of a list such as [[treaties]] in one place, and leave their comments behind.
    """
    lead, *tables = _split_at_headings(text.removesuffix("\n") + "\n")
    kept = [lead]
    set_aside = {}
    for table in tables:
        heading = tomllib.loads(table.partition("\n")[0])
        if _value_under(heading, old) == _value_under(heading, new):
            comment = f"# {uuid4()}\n"
            set_aside[comment] = table
            kept.append(comment)
        else:
            kept.append(table)
    return "".join(kept), set_aside


def _split_at_headings(text: str) -> Iterator[str]:
    """A line in a long text or list may look like a heading. Then what stands before it is not complete TOML."""
    start = 0
    for heading in HEADING.finditer(text):
        with suppress(tomllib.TOMLDecodeError):
            tomllib.loads(text[start : heading.start()])
            yield text[start : heading.start()]
            start = heading.start()
    yield text[start:]


def _value_under(heading: Any, settings: Any) -> Any:
    """The table or the list that a heading names. `[segments.motor]` is given as `{"segments": {"motor": {}}}`."""
    while isinstance(heading, dict) and heading and isinstance(settings, dict):
        ((key, heading),) = heading.items()
        settings = settings.get(key)
    return settings


def _with_lost_comments(before: str, after: str) -> list[str]:
    """The comments that lead up to a table are stored with the one before it, and so go when that is removed."""
    old_lines = before.splitlines(keepends=True)
    new_lines = after.splitlines(keepends=True)
    lost = Counter(line for line in old_lines if line.lstrip().startswith("#")) - Counter(new_lines)
    differences = SequenceMatcher(a=old_lines, b=new_lines, autojunk=False)
    lines = []
    for action, start, end, new_start, new_end in differences.get_opcodes():
        lines += new_lines[new_start:new_end]
        if action != "equal":
            lines += [line for line in old_lines[start:end] if line in lost]
    return lines
