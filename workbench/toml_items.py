"""Changes the items of a tomlkit document to new values. What stays keeps its spelling and its comments."""

from collections.abc import Mapping, MutableMapping
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Item, Key, Table

Line = tuple[Key | None, Item]  # as tomlkit keeps it. A comment or a blank line has no key


def update_table(table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    to_add = {}
    for key, value in new.items():
        if key not in old:
            to_add[key] = value
        elif value == old[key]:
            continue
        elif isinstance(table[key], AoT) and value:
            _update_list(table[key], old[key], value)
        elif _is_table_of_lines(table[key]) and isinstance(value, dict):
            update_table(table[key], old[key], value)
        elif isinstance(table[key], AoT) or _is_table_of_lines(table[key]):
            del table[key]
            to_add[key] = value
        else:
            table[key] = tomlkit.value(_changed_text(table[key], old[key], value))
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in to_add.items():  # last, since tomlkit can no longer find the lines that this moves down
        _add_key(table, key, value)


def _is_table_of_lines(item: object) -> bool:
    return isinstance(item, MutableMapping) and not isinstance(item, InlineTable)


def _add_key(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if isinstance(table, tomlkit.TOMLDocument):  # a list there is written as [[accepted]]
        table[key] = value
        return
    lines = table.value.body if isinstance(table, Table) else []
    below = _take_lines_below_keys(lines)
    table[key] = tomlkit.value(_as_text(value))
    lines.extend(below)


def _take_lines_below_keys(lines: list[Line]) -> list[Line]:
    """The blank lines, comments and inner tables at a table's end. They stay below a new key or entry."""
    below: list[Line] = []
    while lines:
        key, item = lines[-1]
        if key is not None and (key.is_dotted() or not isinstance(item, Table | AoT)):
            break
        below.insert(0, lines.pop())
    return below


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
                update_table(entries[place], old[place], entry)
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
        table.value.body.extend(_take_lines_below_keys(entries[place - 1].value.body))
        entries[place - 1].add(tomlkit.nl())
    entries.insert(place, table)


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
