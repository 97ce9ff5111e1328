"""Pydantic's findings, in the words of someone who edits `valuation.toml`."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import some, suggestion
from .keys import Keys
from .settings import Settings

EXPECTED = {
    "float_type": "a number, without quotes or a % sign, such as 0.78",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "finite_number": "a finite number",
}
# The forms that a key of several forms may take, by their tags in `keys.py`.
FORMS = {"*value": "one value", "*list": "a list", "*table": "a table of keys"}


def describe_mistakes(error: ValidationError, document: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each dotted key with its problem. A mistake in `[defaults]` is named once, and there."""
    mistakes = [(_dotted(finding["loc"], document), _problem(finding)) for finding in error.errors()]
    return list(dict.fromkeys(mistakes))


def _dotted(place: Sequence[int | str], document: Mapping[str, Any]) -> str:
    parts = [str(part) for part in place if not _is_tag(part)]
    match parts:
        case ["segments", segment, key, *below]:
            if key in document.get("defaults", {}) and key not in document["segments"][segment]:
                return ".".join(["defaults", key, *below])
    return ".".join(parts)


def _is_tag(part: int | str) -> bool:
    return str(part).startswith("*")


def _problem(finding: ErrorDetails) -> str:
    kind = finding["type"]
    place = finding["loc"]
    if kind == "value_error":
        return str(finding["ctx"]["error"])
    if kind == "extra_forbidden":
        return _unknown_key(place)
    if kind == "union_tag_invalid":
        allowed = [form for tag, form in FORMS.items() if tag in finding["ctx"]["expected_tags"]]
        return f"this doesn't fit here. Write {' or '.join(allowed)}."
    if kind == "missing" and place[-1] == "line":
        return "this is missing. Add it. It is the number in Annex I, such as 4 for motor liability or 7 for fire."
    if kind == "missing":
        return "this is missing. Add it."
    if kind in ("too_short", "string_too_short"):
        return "this is empty. Fill it in."
    return _unfit_value(finding)


def _unknown_key(place: Sequence[int | str]) -> str:
    key = str(place[-1])
    known = _keys_at(place[:-1])
    problem = "unknown key." + (suggestion(key, known) or f" The keys here are {', '.join(known)}.")
    # A line that is added at the end of the file lands in its last table, which may be the wrong one.
    other_tables = _tables_with(key)
    if other_tables:
        problem += f" It is a key of {some(other_tables, 4)}."
    return problem


def _unfit_value(finding: ErrorDetails) -> str:
    value = finding["input"]
    given = "this" if isinstance(value, dict | list) else json.dumps(value, default=str)
    in_pydantics_words = finding["msg"].removeprefix("Input should be ").replace("'", '"')
    wanted = EXPECTED.get(finding["type"], in_pydantics_words)
    hint = ""
    if finding["type"] == "literal_error":
        hint = suggestion(str(value), re.findall(r'"(\w+)"', wanted))
    if "than" in wanted:
        wanted = f"a value {wanted}"
    return f"{given} doesn't fit here.{hint} Write {wanted}."


def _keys_at(place: Sequence[int | str]) -> list[str]:
    """The keys that the table at this place may have."""
    group: type[Keys] = Settings
    next_is_a_name = False  # such as a segment's, which the user chooses
    for part in place:
        if next_is_a_name or isinstance(part, int):
            next_is_a_name = False
        elif not _is_tag(part):
            annotation = group.model_fields[part].annotation
            next_is_a_name = get_origin(annotation) is dict
            group = _group_in(annotation) or group
    keys = list(group.model_fields)
    if group is Settings:
        keys.append("defaults")
    return sorted(keys)


def _tables_with(key: str, group: type[Keys] = Settings, path: str = "") -> list[str]:
    """The tables that have this key: the one at `path`, and those within it."""
    tables = []
    if path and key in group.model_fields:
        tables.append(path)
    for name, field in group.model_fields.items():
        inner_group = _group_in(field.annotation)
        if inner_group:
            inner_path = f"{path}.{name}" if path else name
            if get_origin(field.annotation) is dict:
                inner_path += ".NAME"
            tables += _tables_with(key, inner_group, inner_path)
    return tables


def _group_in(annotation: Any) -> type[Keys] | None:
    """The group of keys in a type such as `list[Treaty] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        return annotation
    for part in get_args(annotation):
        group = _group_in(part)
        if group:
            return group
    return None
