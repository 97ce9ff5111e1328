"""Finds and reads versions. A version is a manifest that names its tables, sources and settings, and never changes."""

import datetime
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError, StoreError, some, suggestion
from .folder import SIGN_OFFS, VERSIONS, Store, file_digest
from .records import TRIAL, Manifest, ManifestDraft, SignOff, SourceFile, TableEntry

if TYPE_CHECKING:
    import polars as pl


class VersionRow(NamedTuple):
    """A row of what `bestimate versions` shows. `schemas/listings.py` describes its fields."""

    version: int
    valuation_date: datetime.date
    entity: str
    created: str
    created_by: str
    technical_provisions: float
    message: str | None
    changes: str | None
    signed_off_by: str | None
    signed_off_at: str | None
    booked: bool


def valuation_date(manifest: ManifestDraft) -> str:
    """As year-month-day, so that dates sort as their texts do."""
    return str(manifest["settings"]["valuation"]["date"])


def entity_of(manifest: ManifestDraft) -> str:
    """The name of the insurer, which may be empty."""
    entity: str = manifest["settings"]["valuation"]["entity"]
    return entity


def is_trial(manifest: Manifest) -> bool:
    """Whether the results were only tried, and are no version of the store."""
    return manifest["version"] == TRIAL


def heading(manifest: Manifest) -> str:
    """What every output says of the version that it shows."""
    name = "Trial" if is_trial(manifest) else f"Version {manifest['version']}"
    entity = entity_of(manifest)
    if entity:
        return f"{name}: {entity}, valued at {valuation_date(manifest)}"
    return f"{name}: valued at {valuation_date(manifest)}"


def public_tables(manifest: Manifest) -> list[str]:
    return sorted(name for name, table in manifest["tables"].items() if table["public"])


def segment_named(manifest: Manifest, segment: str) -> str:
    """The segment's name as the version's settings spell it."""
    from ..params.keys import folded

    names: dict[str, str] = {folded(name): name for name in manifest["settings"]["segments"]}
    if folded(segment) not in names:
        raise InputError(
            f'This version has no segment "{segment}".{suggestion(segment, names.values())} '
            f"Its segments are {some(list(names.values()), 20)}."
        )
    return names[folded(segment)]


def require_table(manifest: Manifest, name: str) -> None:
    """Refuses a name that is not one of the version's public tables."""
    names = public_tables(manifest)
    if name not in names:
        raise StoreError(
            f'Version {manifest["version"]} has no table "{name}".{suggestion(name, names)} '
            f"Its tables are {', '.join(names)}."
        )


def intact(store: Store, path: Path) -> Path:
    """Checks a file against the hash that it is named by. A damaged file might still read as plausible figures."""
    if file_digest(path) != path.stem:
        raise StoreError(
            f"{store.name_of(path)} is damaged or missing. `bestimate verify` lists every such file. Restore the file "
            "from a backup, or run that valuation again."
        )
    return path


def source_sha256(store: Store, file: SourceFile) -> str | None:
    """The SHA-256 by which an auditor can tell that a file is the one that was valued.

    None if the kept copy is damaged.
    """
    path = store.source_file(file["digest"])
    if file_digest(path) != file["digest"]:
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def intact_files(store: Store, table: TableEntry) -> list[Path]:
    return [intact(store, store.table_file(file_hash)) for file_hash in table["files"]]


def read_table(store: Store, table: TableEntry) -> "pl.DataFrame":
    import polars as pl  # here, so that a command which reads no table starts quickly

    parts = [pl.read_parquet(path.read_bytes()) for path in intact_files(store, table)]
    return pl.concat(parts, how="diagonal_relaxed").select(table["columns"])


def manifests(store: Store) -> list[Manifest]:
    """All versions, the oldest first. A damaged manifest is refused."""
    return [store.manifest(number) for number in store.numbers(VERSIONS)]


def intact_manifests(store: Store) -> list[Manifest]:
    """All versions, the oldest first. A damaged manifest is left out."""
    read = [store.read_manifest(number) for number in store.numbers(VERSIONS)]
    return [manifest for manifest in read if manifest is not None]


def damage_warning(store: Store, intact: list[Manifest]) -> str | None:
    """Names the versions that were published and are not among the intact ones."""
    intact_numbers = {manifest["version"] for manifest in intact}
    published_numbers = range(1, store.last_number(VERSIONS) + 1)
    lost = [str(number) for number in published_numbers if number not in intact_numbers]
    if not lost:
        return None
    return f"Version {some(lost)} is damaged or missing, and is left out. Restore it."


def newest_of_date(store: Store, day: str) -> Manifest | None:
    """The newest intact version of a valuation date."""
    for number in reversed(store.numbers(VERSIONS)):
        manifest = store.read_manifest(number)
        if manifest is not None and valuation_date(manifest) == day:
            return manifest
    return None


def newest_to_compare(store: Store, day: str) -> Manifest | None:
    """The newest version of a valuation date, else the newest of all."""
    if not store.exists():
        return None
    of_same_date = newest_of_date(store, day)
    if of_same_date is not None:
        return of_same_date
    published = intact_manifests(store)
    return published[-1] if published else None


def sign_offs(store: Store) -> list[SignOff]:
    """All sign-offs, the oldest first. One that is damaged or missing is refused."""
    return [store.sign_off(number) for number in range(1, store.last_number(SIGN_OFFS) + 1)]


def find_manifest(store: Store, wanted: int | str | datetime.date | None = None) -> Manifest:
    """By number, or by valuation date: that date's signed version, else its newest. By default the newest of all."""
    numbers = store.numbers(VERSIONS)
    if not numbers:
        raise StoreError(f"{store.shown} has no version yet. Make one with `bestimate run`.")
    if wanted is None:
        newest = store.manifest(numbers[-1])
        _refuse_if_a_later_is_lost(store, newest)
        return newest
    text = str(wanted).strip()
    if not text.isdecimal():
        return _signed_version_at(store, text) or _newest_version_at(store, text)
    if int(text) not in numbers:
        raise StoreError(f"{store.shown} has no version {text}. `bestimate versions` lists those it has.")
    return store.manifest(int(text))


def sign_off_in_force(store: Store, day: str) -> SignOff | None:
    """The last sign-off of a valuation date."""
    of_date = [entry for entry in sign_offs(store) if entry["valuation_date"] == day]
    return of_date[-1] if of_date else None


def version_before(store: Store, after: Manifest, wanted: int | str | datetime.date | None = None) -> Manifest:
    """The version to compare another with: the one that is named, or else the one before it."""
    if wanted is not None:
        return find_manifest(store, wanted)
    if is_trial(after):
        return newest_to_compare(store, valuation_date(after)) or find_manifest(store)
    if after["version"] == 1:
        raise StoreError(f"{store.shown} has only one version, so there is nothing to compare it with.")
    return find_manifest(store, after["version"] - 1)


def _signed_version_at(store: Store, day: str) -> Manifest | None:
    last_sign_off = sign_off_in_force(store, day)
    if last_sign_off is None:
        return None
    manifest = store.manifest(last_sign_off["version"])
    if manifest["seal"] != last_sign_off["version_seal"]:
        raise StoreError(f"Version {manifest['version']} is not the one that was signed off. Restore it from a backup.")
    return manifest


def _newest_version_at(store: Store, day: str) -> Manifest:
    published = manifests(store)
    of_date = [manifest for manifest in published if valuation_date(manifest) == day]
    if not of_date:
        dates = some(sorted({valuation_date(manifest) for manifest in published}, reverse=True))
        raise StoreError(f"{store.shown} has no version at {day}. Give a version's number, or one of {dates}.")
    newest = max(of_date, key=lambda manifest: manifest["version"])
    _refuse_if_a_later_is_lost(store, newest)
    return newest


def _refuse_if_a_later_is_lost(store: Store, newest: Manifest) -> None:
    later_numbers = range(newest["version"] + 1, store.last_number(VERSIONS) + 1)
    lost = set(later_numbers) - set(store.numbers(VERSIONS))
    if lost:
        raise StoreError(
            f"Version {max(lost)} of {store.shown} is missing, and may be the one that is meant. Restore it from a "
            f"backup, or name version {newest['version']} by its number."
        )


def version_rows(store: Store, published: list[Manifest]) -> list[VersionRow]:
    entries = sign_offs(store)
    # In both dictionaries a later sign-off takes the place of an earlier one.
    sign_off_by_seal = {entry["version_seal"]: entry for entry in entries}
    booked_seal_by_date = {entry["valuation_date"]: entry["version_seal"] for entry in entries}

    rows = []
    for manifest in published:
        day = valuation_date(manifest)
        sign_off = sign_off_by_seal.get(manifest["seal"])
        changes = "; ".join(f"{key}={value}" for key, value in manifest["changes"].items())
        row = VersionRow(
            version=manifest["version"],
            valuation_date=datetime.date.fromisoformat(day),
            entity=entity_of(manifest),
            created=manifest["created"],
            created_by=manifest["created_by"],
            technical_provisions=manifest["technical_provisions"],
            message=manifest["message"],
            changes=changes or None,
            signed_off_by=sign_off["by"] if sign_off else None,
            signed_off_at=sign_off["created"] if sign_off else None,
            booked=booked_seal_by_date.get(day) == manifest["seal"],
        )
        rows.append(row)
    return rows
