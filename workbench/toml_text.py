"""Writes changed settings into the text of `valuation.toml`, and leaves the rest of the text as it is."""

import codecs
from collections import Counter
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item, Table

from ..errors import InputError
from ..params.load import decode, parse_toml, toml_text


def rewritten(content: bytes, old: Mapping[str, Any], new: Mapping[str, Any], name: str) -> bytes:
    """The file's bytes with the `new` settings in the place of the `old`, which are those that it has."""
    before = toml_text(content)
    try:
        document = tomlkit.parse(before)
        _update_table(document, old, new)
        written = _with_lost_comments(before, document.as_string())
        is_as_meant = parse_toml(written.encode(), name) == new
    except (TOMLKitError, InputError):
        is_as_meant = False
    if not is_as_meant:
        raise InputError(
            f"{name} is laid out in a way that this edit can't be written into. Give the segment a table of its own, "
            "such as [segments.motor], or make the edit in an editor."
        )
    if "\r\n" in decode(content):
        written = written.replace("\n", "\r\n")
    return written.encode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8")


def _with_lost_comments(before: str, after: str) -> str:
    """The comments that lead up to a table are stored with the one before it, and so go when that is removed."""
    old_lines = before.splitlines(keepends=True)
    new_lines = after.splitlines(keepends=True)
    lost = Counter(line for line in old_lines if line.lstrip().startswith("#")) - Counter(new_lines)
    if not lost:
        return after
    lines = []
    for action, start, end, new_start, new_end in SequenceMatcher(
        a=old_lines, b=new_lines, autojunk=False
    ).get_opcodes():
        lines += new_lines[new_start:new_end]
        if action != "equal":
            lines += [line for line in old_lines[start:end] if line in lost]
    return "".join(lines)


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
        return _inline({key: _changed_text(item.get(key), old.get(key), value) for key, value in new.items()})
    if isinstance(item, Array) and isinstance(new, list):
        if "\n" not in item.as_string():
            kept = {repr(value): _changed_text(entry, value, value) for entry, value in zip(item, old, strict=True)}
            return _listed(new, [kept.get(repr(value)) or _as_text(value) for value in new])
        _update_list(item, old, new)
        return item.as_string()
    return _as_text(new)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return _inline({key: _as_text(entry) for key, entry in value.items()})
    if isinstance(value, list):
        return _listed(value, [_as_text(entry) for entry in value])
    return str(tomlkit.item(value).as_string())


def _inline(texts: Mapping[str, str]) -> str:
    if not texts:
        return "{}"
    pairs = [f"{tomlkit.key(key).as_string()} = {text}" for key, text in texts.items()]
    return f"{{ {', '.join(pairs)} }}"


def _listed(values: list[Any], texts: list[str]) -> str:
    """Several judgements stand one on each line."""
    if len(values) > 1 and isinstance(values[0], dict):
        return "[\n" + "".join(f"    {text},\n" for text in texts) + "]"
    return f"[{', '.join(texts)}]"
