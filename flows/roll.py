"""Starts the next close from this one's settings."""

import re
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from ..errors import InputError
from ..params.load import decode, parse_toml, validate
from ..store.folder import Store, file_digest
from ..store.versions import find_manifest
from .request import Request

OF_THE_OLD_DATE = (
    "overrides", "adjustments", "control", "accept_date", "opening", "from_version", "reserve", "previous_ibnr",
)  # fmt: skip
TO_REVIEW = (
    "path", "qb", "flat", "exchange_rates", "volatility_adjustment", "exclude", "factors", "selection", "pattern",
    "events", "tail", "paid_tail", "incurred_tail", "prior_loss_ratio", "loss_ratio", "combined_ratio", "future",
    "unearned_premium", "future_premium", "renewals", "earned_premium", "payments_since", "end", "premium_due",
    "enid_loading", "market_risk", "expenses_paid", "index_clause", "corrections", "collateral", "catastrophe",
    "receivables", "scr", "regime",
)  # fmt: skip


@dataclass(frozen=True)
class Rolled:
    file: Path
    kept: Path
    opening: int
    set_aside: list[str]
    to_review: list[str]


def roll(path: Path, day: date, store: Path | None = None) -> Rolled:
    request = Request(path, store)
    file, before = request.file, request.settings().valuation.date
    if day <= before:
        raise InputError(f"--date {day}: {file.name} is at {before} already. Name a later date.")
    manifest = find_manifest(Store.open(request.store.root), str(before))
    written, blocks = _comment_out_blocks(decode(request.content))
    document = tomlkit.parse(written)
    aside = list(_take_out(document, ""))
    valuation: Any = document["valuation"]
    valuation["date"], valuation["opening_version"] = day, before
    lines = [tomlkit.dumps(document).rstrip("\n")]
    for place, _, written in aside:
        lines += [
            "",
            f"# Of {before}{f', in {place}' if place else ''}:",
            *(f"# {it}".rstrip() for it in written.strip().splitlines()),
        ]
    text = "\n".join([*lines, ""])
    validate(parse_toml(text.encode(), file.name), f"The new {file.name}")
    kept = file.with_name(f"{file.stem}-{before}{file.suffix}")
    if kept.exists() and kept.read_bytes() != request.content:
        raise InputError(
            f"{kept} exists already, and is left as it is. Move it, so that these settings can be kept there."
        )
    kept.write_bytes(request.content)
    file.write_text(text, encoding="utf-8")
    to_review = list(_to_review(document.unwrap(), ""))
    if manifest["changes"] or manifest["settings_file"]["digest"] != file_digest(kept):
        to_review.insert(
            0,
            f"valuation.opening_version: version {manifest['version']} was run with other settings than {kept.name}. "
            "If it is not the close, sign the right one off, or name it here.",
        )
    return Rolled(
        file,
        kept,
        manifest["version"],
        list(dict.fromkeys([*blocks, *(f"{place}.{key}".strip(".") for place, key, _ in aside)])),
        to_review,
    )


def _comment_out_blocks(text: str) -> tuple[str, list[str]]:
    """Entries under headers of their own, as `[[adjustments]]`, stay where they stand."""
    lines, names, is_old = [], [], False
    for line in text.splitlines():
        if header := re.match(r"\s*\[\[?\s*([^\[\]=,]+?)\s*\]\]?\s*(#|$)", line):
            is_old = bool(re.fullmatch(r"adjustments(\..*)?|(segments\..+|defaults.*)\.overrides", header[1]))
            names += [header[1]] * (is_old and "[[" in line)
        lines.append(f"# {line}" if is_old and line.strip() and not line.lstrip().startswith("#") else line)
    return "\n".join([*lines, ""]), names


def _tables(table: MutableMapping[str, Any], place: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        for name, entry in enumerate(value) if isinstance(value, list) else [("", value)]:
            if isinstance(entry, MutableMapping) and key not in ("columns", "constants", "set"):
                yield f"{place}.{key}.{name}".strip("."), entry


def _take_out(table: MutableMapping[str, Any], place: str) -> Iterator[tuple[str, str, str]]:
    """The place, the key and the text of each."""
    if place not in ("segments", "counterparties") and not place.startswith("capital") and not place.endswith(".usp"):
        for key in [it for it in OF_THE_OLD_DATE if it in table]:
            yield place, key, tomlkit.dumps({key: table[key]})
            del table[key]
    for inner, entry in list(_tables(table, place)):
        yield from _take_out(entry, inner)


def _to_review(table: dict[str, Any], place: str) -> Iterator[str]:
    for key, value in table.items():
        if key in TO_REVIEW or (place == "sources" and isinstance(value, str | list)):
            entries = value if isinstance(value, list) and all(isinstance(it, dict) for it in value) else [value]
            yield from (
                f"{place}.{key}".strip(".") + f": {_shown(it)}"
                for it in entries
                if "{" not in _shown(it) or key != "path"
            )
    for inner, entry in _tables({key: it for key, it in table.items() if key not in TO_REVIEW}, place):
        yield from _to_review(entry, inner)


def _shown(value: object) -> str:
    return ", ".join(f"{key} = {it}" for key, it in value.items()) if isinstance(value, dict) else str(value)
