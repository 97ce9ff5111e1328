"""Settings as dotted keys with plain values, so that a change can be named."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel


def flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, list) and any(isinstance(entry, BaseModel | dict) for entry in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from flattened(f"{key}.{name}" if key else name, entry)
    elif value != []:
        yield key, value.isoformat() if hasattr(value, "isoformat") else value


def changed_keys(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [key for key in {**after, **before} if before.get(key) != after.get(key)]


def written(value: Any) -> str:
    """A value much as `valuation.toml` has it."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if value is None:
        return "not set"
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False)
