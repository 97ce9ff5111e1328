"""Starts the next close from this one's settings."""

import re
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from ..errors import InputError, some
from ..outputs import copy_permissions, refuse_others_files, write_outputs
from ..params.load import decode, parse_toml, validate
from ..params.segments import ReservingKeys
from ..params.settings import Settings
from ..store.folder import Store, file_digest
from ..store.versions import find_manifest
from ..tasks.reserving.priors import origins_without_prior
from .request import Request

# These keys hold amounts or judgements of one valuation date, so the next close starts without them.
OF_THE_OLD_DATE = (
    "overrides", "adjustments", "control", "accept_date", "opening", "from_version", "reserve", "previous_ibnr",
    "listed_at",
)  # fmt: skip
# These keys are carried forward, but usually need a new value.
TO_REVIEW = (
    "path", "qb", "flat", "exchange_rates", "volatility_adjustment", "exclude", "factors", "selection", "pattern",
    "events", "tail", "paid_tail", "incurred_tail", "prior_loss_ratio", "loss_ratio", "combined_ratio", "future",
    "unearned_premium", "future_premium", "renewals", "earned_premium", "payments_since", "end", "premium_due",
    "enid_loading", "market_risk", "expenses_paid", "index_clause", "corrections", "collateral", "catastrophe",
    "receivables", "scr", "regime", "base_premium", "debtors", "health_catastrophe", "confirmed",
    "fitted_factors", "restate_settlement", "restate_case_reserves", "accepted", "commentary", "materiality",
)  # fmt: skip
# The keys within these tables are names of columns or other settings, whatever they look like.
NOT_SEARCHED = ("columns", "constants", "set", "reason")

# A line such as `[curve]` or `[[adjustments]]`, and the names of those headers that belong to the old date.
HEADER = re.compile(r"\s*\[\[?\s*(?P<name>[^\[\]=,]+?)\s*\]\]?\s*(#|$)")
HEADER_OF_THE_OLD_DATE = re.compile(r"adjustments(\..*)?|(segments\..+|defaults.*|treaties)\.overrides")


@dataclass(frozen=True)
class NextClose:
    file: Path  # the settings, now at the new date
    kept: Path  # a copy of the settings as they were
    opening: int  # the version that the next close opens with
    set_aside: list[str]  # the dotted keys that were commented out
    to_review: list[str]  # each a dotted key and its value


class _NewSettings(NamedTuple):
    text: str
    document: dict[str, Any]
    set_aside: list[str]


class _RemovedKey(NamedTuple):
    place: str  # the dotted key of the table that held it
    key: str
    text: str  # the key and its value, in TOML


def roll(path: Path, day: date, store: Path | None = None) -> NextClose:
    """Moves the settings to a later date, and keeps a copy of the old ones beside them."""
    request = Request(path, store)
    file = request.file
    old_date = request.settings().valuation.date
    if day <= old_date:
        raise InputError(f"--date {day}: {file.name} is at {old_date} already. Name a later date.")
    opening = find_manifest(Store.open(request.store.root), str(old_date))

    new = _new_settings(decode(request.content), old_date, day)
    new_settings = validate(parse_toml(new.text.encode(), file.name), f"The new {file.name}")
    missing_priors = list(_missing_priors(new_settings, old_date))

    kept = file.with_name(f"{file.stem}-{old_date}{file.suffix}")
    _replace_and_keep(file, request.content, new.text, kept)

    to_review = []
    if opening["changes"] or opening["settings_file"]["digest"] != file_digest(kept):
        to_review.append(
            f"valuation.opening_version: version {opening['version']} was run with other settings than {kept.name}. "
            "If that version is not the final one of its date, sign the right version off, or name it in this key."
        )
    to_review += missing_priors
    to_review += _to_review(new.document, place="")
    return NextClose(file=file, kept=kept, opening=opening["version"], set_aside=new.set_aside, to_review=to_review)


def _missing_priors(settings: Settings, old_date: date) -> Iterator[str]:
    """A line for each segment or part whose new origins need a prior loss ratio, and have none."""
    valuation = settings.valuation
    for name, segment in settings.segments.items():
        if segment.is_annuity:
            continue
        whole = ReservingKeys.of(segment)
        by_place = {f"segments.{name}.{part}": keys for part, keys in whole.keys_of_parts.items()}
        for place, keys in {f"segments.{name}": whole, **by_place}.items():
            try:
                origins = origins_without_prior(keys, valuation.periods(whole.months), old_date, valuation.date)
            except ValueError as complaint:
                raise InputError(f"{place}: an origin in selection or prior_loss_ratio {complaint}.") from None
            if origins:
                yield f"{place}.prior_loss_ratio: origin {some(origins)} needs a prior, and has none. Add one."


def _replace_and_keep(file: Path, old_content: bytes, new_text: str, kept: Path) -> None:
    """The settings are the user's, so they are replaced only once an exact copy is kept, with their permissions."""

    def is_as_kept(settings: Path) -> bool:
        return settings.read_bytes() == old_content

    advice = "Make sure that it can be written and that no one is editing it, and roll again."
    refuse_others_files([file], is_own=is_as_kept, advice=advice)
    write_outputs({kept: old_content}, advice="Move that file, so that these settings can be kept there.")
    copy_permissions(file, kept)

    line_end = "\r\n" if "\r\n" in decode(old_content) else "\n"
    write_outputs({file: new_text.replace("\n", line_end).encode()}, is_own=is_as_kept, advice=advice)


def _new_settings(old_text: str, old_date: date, new_date: date) -> _NewSettings:
    """The settings at the new date, with the user's layout and comments. What belongs to the old date is a comment."""
    text, commented_blocks = _comment_out_blocks(old_text)
    document = tomlkit.parse(text)
    removed_keys = _remove_old_keys(document, place="")
    valuation: Any = document["valuation"]
    valuation["date"] = new_date
    valuation["opening_version"] = old_date

    lines = [tomlkit.dumps(document).rstrip("\n")]
    for removed in removed_keys:
        lines.append("")
        lines.append(f"# Of {old_date}, in {removed.place}:" if removed.place else f"# Of {old_date}:")
        lines += [f"# {line}".rstrip() for line in removed.text.strip().splitlines()]

    set_aside = commented_blocks + [_dotted(removed.place, removed.key) for removed in removed_keys]
    return _NewSettings("\n".join(lines) + "\n", document.unwrap(), set_aside=list(dict.fromkeys(set_aside)))


def _comment_out_blocks(text: str) -> tuple[str, list[str]]:
    """Comments out, where they stand, the old date's entries that have headers of their own, as `[[adjustments]]`.

    Returns the text, and the name of each such entry.
    """
    lines = []
    names = []
    in_old_block = False
    for line in text.splitlines():
        header = HEADER.match(line)
        if header:
            in_old_block = HEADER_OF_THE_OLD_DATE.fullmatch(header["name"]) is not None
            if in_old_block and "[[" in line:
                names.append(header["name"])
        is_blank_or_comment = not line.strip() or line.lstrip().startswith("#")
        if in_old_block and not is_blank_or_comment:
            lines.append(f"# {line}")
        else:
            lines.append(line)
    return "\n".join([*lines, ""]), names


def _remove_old_keys(table: MutableMapping[str, Any], place: str) -> list[_RemovedKey]:
    """Removes the keys of the old date from a table, and from all tables within it."""
    removed = []
    # In these places such a word is the user's name for something, or means something else, as `reserve` does in `usp`.
    has_other_meaning = place in ("segments", "counterparties") or place.startswith("capital") or place.endswith(".usp")
    if not has_other_meaning:
        for key in OF_THE_OLD_DATE:
            if key in table:
                removed.append(_RemovedKey(place, key, text=tomlkit.dumps({key: table[key]})))
                del table[key]
    for inner_place, inner_table in list(_inner_tables(table, place)):
        removed += _remove_old_keys(inner_table, inner_place)
    return removed


def _to_review(table: dict[str, Any], place: str) -> Iterator[str]:
    """A line for each value that needs review, in a table and in all tables within it."""
    for key, value in table.items():
        is_path_of_source = place == "sources" and isinstance(value, str | list)
        if key not in TO_REVIEW and not is_path_of_source:
            continue
        is_list_of_tables = isinstance(value, list) and all(isinstance(entry, dict) for entry in value)
        for entry in value if is_list_of_tables else [value]:
            follows_the_date = key == "path" and "{" in _shown(entry)  # through a placeholder such as {year}
            if not follows_the_date:
                yield f"{_dotted(place, key)}: {_shown(entry)}"

    other_keys = {key: value for key, value in table.items() if key not in TO_REVIEW}
    for inner_place, inner_table in _inner_tables(other_keys, place):
        yield from _to_review(inner_table, inner_place)


def _inner_tables(table: MutableMapping[str, Any], place: str) -> Iterator[tuple[str, Any]]:
    """The tables directly within a table, each after its dotted key. A table in a list is named by its position."""
    for key, value in table.items():
        if key in NOT_SEARCHED:
            continue
        if isinstance(value, list):
            for position, entry in enumerate(value):
                if isinstance(entry, MutableMapping):
                    yield _dotted(place, f"{key}.{position}"), entry
        elif isinstance(value, MutableMapping):
            yield _dotted(place, key), value


def _dotted(place: str, key: str) -> str:
    return f"{place}.{key}".strip(".")


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {entry}" for key, entry in value.items())
    return str(value)
