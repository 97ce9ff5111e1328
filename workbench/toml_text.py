"""Writes changed settings into the text of `valuation.toml`, and leaves the rest of the text as it is."""

import codecs
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager, suppress
from difflib import SequenceMatcher
from typing import Any
from uuid import uuid4

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item, Table

from ..errors import InputError
from ..params.load import decode, parse_toml, toml_text

HEADING = re.compile(r"(?m)^[ \t]*\[")


def rewritten(content: bytes, old: Mapping[str, Any], new: Mapping[str, Any], name: str) -> bytes:
    """The file's bytes with the `new` settings in the place of the `old`, which are those that it has."""
    try:
        before, set_aside = _without_untouched_tables(toml_text(content), old, new)
        document = tomlkit.parse(before)
        keeps_order = "".join(document.as_string().split()) == "".join(before.split())
        _update_table(document, old, new)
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
    lines = []
    for action, start, end, new_start, new_end in SequenceMatcher(
        a=old_lines, b=new_lines, autojunk=False
    ).get_opcodes():
        lines += new_lines[new_start:new_end]
        if action != "equal":
            lines += [line for line in old_lines[start:end] if line in lost]
    return lines


def _update_table(table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key, value in new.items():
        if key not in old:
            _add_key(table, key, value)
        elif value == old[key]:
            continue
        elif isinstance(table[key], AoT) and value:
            _update_list(table[key], old[key], value)
        elif _is_table_of_lines(table[key]) and isinstance(value, dict):
            _update_table(table[key], old[key], value)
        else:
            table[key] = tomlkit.value(_changed_text(table[key], old[key], value))
    for key in old.keys() - new.keys():
        del table[key]


def _is_table_of_lines(item: object) -> bool:
    return isinstance(item, MutableMapping) and not isinstance(item, InlineTable)


def _add_key(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if isinstance(table, tomlkit.TOMLDocument):  # a list there is written as [[accepted]]
        table[key] = value
        return
    with _above_last_remarks(table):
        table[key] = tomlkit.value(_as_text(value))


def _update_list(entries: Array | AoT, old: list[Any], new: list[Any]) -> None:
    """Touches only the entries that differ, from the last to the first, so that the others keep their comments."""
    differences = SequenceMatcher(a=[repr(entry) for entry in old], b=[repr(entry) for entry in new], autojunk=False)
    for action, start, end, new_start, new_end in reversed(differences.get_opcodes()):
        if action == "equal":
            continue
        arriving = new[new_start:new_end]
        replaced = min(end - start, len(arriving))
        for place, entry in enumerate(arriving[:replaced], start):
            if isinstance(entries, AoT):
                _update_table(entries[place], old[place], entry)
            else:
                entries[place] = tomlkit.value(_changed_text(entries[place], old[place], entry))
        for place in reversed(range(start + replaced, end)):
            del entries[place]
        for place, entry in enumerate(arriving[replaced:], start + replaced):
            _insert(entries, place, entry)


def _insert(entries: Array | AoT, place: int, entry: Any) -> None:
    if isinstance(entries, Array):
        entries.insert(place, tomlkit.value(_as_text(entry)))
        return
    table = tomlkit.table()
    for key, value in entry.items():
        table[key] = tomlkit.value(_as_text(value))
    if place:
        for remark in _take_last_remarks(entries[place - 1]):
            table.add(remark)
        entries[place - 1].add(tomlkit.nl())
    entries.insert(place, table)


@contextmanager
def _above_last_remarks(table: object) -> Iterator[None]:
    """The blank lines and comments at a table's end lead up to the next table, so a new key goes above them."""
    remarks = _take_last_remarks(table)
    yield
    for remark in remarks:
        assert isinstance(table, Table)
        table.add(remark)


def _take_last_remarks(table: object) -> list[Any]:
    remarks: list[Any] = []
    if isinstance(table, Table):
        lines = table.value.body
        while lines and lines[-1][0] is None:
            remarks.insert(0, lines.pop()[1])
    return remarks


def _changed_text(item: object, old: Any, new: Any) -> str:
    """The text of a value, in which the parts that stay keep their spelling."""
    if isinstance(item, Item) and old == new and not _is_table_of_lines(item):
        return item.as_string()
    if isinstance(item, InlineTable) and isinstance(new, dict):
        spellings = {key.key: key.as_string().strip() for key, _ in item.value.body if key is not None}
        texts = {key: _changed_text(item.get(key), old.get(key), value) for key, value in new.items()}
        return _inline(texts, spellings)
    if isinstance(item, Array) and isinstance(new, list):
        if "\n" not in item.as_string():
            kept = {repr(value): _changed_text(entry, value, value) for entry, value in zip(item, old, strict=True)}
            return _listed(new, [kept.get(repr(value)) or _as_text(value) for value in new])
        _update_list(item, old, new)
        return item.as_string()
    return _as_text(new)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return _inline({key: _as_text(entry) for key, entry in value.items()}, spellings={})
    if isinstance(value, list):
        return _listed(value, [_as_text(entry) for entry in value])
    return str(tomlkit.item(value).as_string())


def _inline(texts: Mapping[str, str], spellings: Mapping[str, str]) -> str:
    if not texts:
        return "{}"
    pairs = [f"{spellings.get(key) or tomlkit.key(key).as_string()} = {text}" for key, text in texts.items()]
    return f"{{ {', '.join(pairs)} }}"


def _listed(values: list[Any], texts: list[str]) -> str:
    """Several judgements stand one on each line."""
    if len(values) > 1 and isinstance(values[0], dict):
        return "[\n" + "".join(f"    {text},\n" for text in texts) + "]"
    return f"[{', '.join(texts)}]"
