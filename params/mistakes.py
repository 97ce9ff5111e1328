"""Pydantic's findings, in the words of someone who edits `valuation.toml`."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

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


def describe_mistakes(error: ValidationError, document: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each dotted key with its problem. A mistake in `[defaults]` is named once, and there."""
    return list({(_dotted(found["loc"], document), _problem(found)): None for found in error.errors()})


def _dotted(place: Sequence[int | str], document: Mapping[str, Any]) -> str:
    parts = [str(part) for part in place if not str(part).startswith("*")]
    in_a_segment = len(parts) > 2 and parts[0] == "segments"
    if in_a_segment and parts[2] in document.get("defaults", {}).keys() - document["segments"][parts[1]].keys():
        parts[:2] = ["defaults"]
    return ".".join(parts)


def _problem(found: ErrorDetails) -> str:
    kind, place = found["type"], found["loc"]
    if kind == "value_error":
        return str(found["ctx"]["error"])
    if kind == "extra_forbidden":
        key, known = str(place[-1]), _keys_at(place[:-1])
        elsewhere = f" It is a key of {some(tables, 4)}." if (tables := _tables_with(key)) else ""
        return "unknown key." + (suggestion(key, known) or f" The keys here are {', '.join(known)}.") + elsewhere
    if kind == "union_tag_invalid":
        forms = {"*value": "one value", "*list": "a list", "*table": "a table of keys"}
        allowed = [form for tag, form in forms.items() if tag in found["ctx"]["expected_tags"]]
        return f"this doesn't fit here. Write {' or '.join(allowed)}."
    if kind == "missing":
        hint = " It is the number in Annex I, such as 4 for motor liability or 7 for fire." * (place[-1] == "line")
        return f"this is missing. Add it.{hint}"
    if kind in ("too_short", "string_too_short"):
        return "this is empty. Fill it in."
    wanted = EXPECTED.get(kind, found["msg"].removeprefix("Input should be ").replace("'", '"'))
    given = "this" if isinstance(found["input"], dict | list) else json.dumps(found["input"], default=str)
    hint = suggestion(str(found["input"]), re.findall(r'"(\w+)"', wanted)) if kind == "literal_error" else ""
    return f"{given} doesn't fit here.{hint} Write {'a value ' * ('than' in wanted)}{wanted}."


def _keys_at(place: Sequence[int | str]) -> list[str]:
    group: type[Keys] = Settings
    named = False
    for part in place:
        if str(part).startswith("*") and not named:
            continue
        if named or isinstance(part, int):
            named = False
            continue
        annotation = group.model_fields[part].annotation
        named = getattr(annotation, "__origin__", None) is dict
        group = _group_in(annotation) or group
    return sorted([*group.model_fields, *(["defaults"] if group is Settings else [])])


def _tables_with(key: str, group: type[Keys] = Settings, path: str = "") -> list[str]:
    """A line that is added at the end of the file lands in its last table."""
    found = [path] if path and key in group.model_fields else []
    for name, field in group.model_fields.items():
        if inner := _group_in(field.annotation):
            named = getattr(field.annotation, "__origin__", None) is dict
            found += _tables_with(key, inner, f"{path}.{name}".lstrip(".") + ".NAME" * named)
    return found


def _group_in(annotation: Any) -> type[Keys] | None:
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        return annotation
    return next(filter(None, map(_group_in, get_args(annotation))), None)
