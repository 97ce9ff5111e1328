"""Applying `--set`, or a scenario, to the settings as they are written."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from ..errors import InputError
from .triangle_sources import SEGMENT_SOURCES

SOURCE_KEYS = (
    "claims",
    "claim_details",
    "case_reserves",
    "policies",
    "triangles",
    "premiums",
    *SEGMENT_SOURCES,
    "curve",
    "qrt_history",
    "booked",
    "annuities",
    "opening",
)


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
    """A copy of the document, with a new value at each dotted key."""
    changed = deepcopy(dict(document))
    # A curve is a file or a flat rate, so asking for one puts the other aside.
    curve = changed.get("curve")
    if isinstance(curve, dict):
        if "curve.flat" in changes:
            changed["curve"] = {key: curve[key] for key in curve.keys() & {"timing", "shift", "shock"}}
        elif "curve.path" in changes:
            curve.pop("flat", None)
    for dotted, value in changes.items():
        try:
            _set_value(changed, dotted, value)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(
                f"--set {dotted}: the settings have no such place. Write a dotted key, such as "
                "segments.motor.tail, or treaties.0.share for the first entry of a list."
            ) from None
    return changed


def _set_value(document: dict[str, Any], dotted: str, value: Any) -> None:
    *parents, last = _key_parts(dotted)
    table: Any = document
    for part in parents:
        if isinstance(table, list):
            table = table[int(part)]
            continue
        is_bare_path = part in SOURCE_KEYS and isinstance(table.get(part), str | list)
        if is_bare_path:
            table[part] = {"path": table[part]}
        table = table.setdefault(part, {})
    if isinstance(table, list):
        table[int(last)] = value
    else:
        table[last] = value
