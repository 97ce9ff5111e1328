"""A version is a manifest that names its tables, sources and settings. It never changes."""

import datetime
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import StoreError, some, suggestion
from .folder import Record, Store, file_digest, read_sealed

if TYPE_CHECKING:
    import polars as pl


def public_tables(manifest: Record) -> list[str]:
    return sorted(name for name, table in manifest["tables"].items() if table["public"])


def require_table(manifest: Record, name: str) -> None:
    if name not in (names := public_tables(manifest)):
        raise StoreError(
            f'Version {manifest["version"]} has no table "{name}".{suggestion(name, names)} '
            f"Its tables are {', '.join(names)}."
        )


def intact(store: Store, path: Path) -> Path:
    """A file that stands under its hash. A damaged one is refused, since it might still read as plausible figures."""
    if file_digest(path) != path.stem:
        raise StoreError(
            f"{store.name_of(path)} is damaged or missing. `bestimate verify` lists all that is. "
            "Restore it from a backup, or run that valuation again."
        )
    return path


def source_sha256(store: Store, file: Record) -> str | None:
    """By which an auditor can tell that a file is the one that was valued. None if the kept copy is damaged."""
    if file_digest(path := store.source_file(file["digest"])) != file["digest"]:
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def intact_files(store: Store, table: Record) -> list[Path]:
    return [intact(store, store.table_file(it)) for it in table["files"]]


def read_table(store: Store, table: Record) -> "pl.DataFrame":
    import polars as pl

    parts = [pl.read_parquet(path.read_bytes()) for path in intact_files(store, table)]
    return pl.concat(parts, how="diagonal_relaxed").select(table["columns"])


def valuation_date(manifest: Record) -> str:
    return str(manifest["settings"]["valuation"]["date"])


def heading(manifest: Record) -> str:
    """What every output says of the version that it shows."""
    entity = manifest["settings"]["valuation"]["entity"]
    return f"Version {manifest['version']}: {entity + ', ' if entity else ''}valued at {valuation_date(manifest)}"


def manifests(store: Store) -> list[Record]:
    return [store.numbered_record("versions", number) for number in store.numbers("versions")]


def intact_manifests(store: Store) -> list[Record]:
    found = (read_sealed(store.numbered_file("versions", number)) for number in store.numbers("versions"))
    return [manifest for manifest in found if manifest]


def damage_warning(store: Store, intact: list[Record]) -> str | None:
    lost = sorted({*range(1, store.last_number("versions") + 1)} - {manifest["version"] for manifest in intact})
    return f"Version {some([*map(str, lost)])} is damaged or missing, and is left out. Restore it." if lost else None


def newest_of_date(store: Store, day: str) -> Record | None:
    found = (read_sealed(store.numbered_file("versions", number)) for number in reversed(store.numbers("versions")))
    return next((manifest for manifest in found if manifest and valuation_date(manifest) == day), None)


def sign_offs(store: Store) -> list[Record]:
    return [store.numbered_record("sign-offs", number) for number in range(1, store.last_number("sign-offs") + 1)]


def find_manifest(store: Store, wanted: int | str | datetime.date | None = None) -> Record:
    """By number, or by valuation date: that date's signed version, else its newest. By default the newest."""
    numbers = store.numbers("versions")
    if not numbers:
        raise StoreError(f"{store.shown} has no version yet. Make one with `bestimate run`.")
    if wanted is None:
        return _unless_a_later_is_lost(store, store.numbered_record("versions", numbers[-1]))
    text = str(wanted).strip()
    if text.isdecimal():
        if int(text) not in numbers:
            raise StoreError(f"{store.shown} has no version {text}. `bestimate versions` lists those it has.")
        return store.numbered_record("versions", int(text))
    if signed := [entry for entry in sign_offs(store) if entry["valuation_date"] == text]:
        manifest = store.numbered_record("versions", signed[-1]["version"])
        if manifest["seal"] != signed[-1]["version_seal"]:
            raise StoreError(
                f"Version {manifest['version']} is not the one that was signed off. Restore it from a backup."
            )
        return manifest
    published = manifests(store)
    if not (of_date := {found["version"]: found for found in published if valuation_date(found) == text}):
        dates = some(sorted({valuation_date(found) for found in published}, reverse=True))
        raise StoreError(f"{store.shown} has no version at {text}. Give a version's number, or one of {dates}.")
    return _unless_a_later_is_lost(store, of_date[max(of_date)])


def _unless_a_later_is_lost(store: Store, newest: Record) -> Record:
    later = range(newest["version"] + 1, store.last_number("versions") + 1)
    if lost := sorted({*later} - {*store.numbers("versions")}):
        raise StoreError(
            f"Version {lost[-1]} of {store.shown} is missing, and may be the one that is meant. Restore it from a "
            f"backup, or name version {newest['version']} by its number."
        )
    return newest


def version_rows(store: Store, published: list[Record]) -> list[dict[str, Any]]:
    """What `bestimate versions` shows."""
    signatures = sign_offs(store)
    signed = {entry["version_seal"]: entry for entry in signatures}
    booked = {entry["valuation_date"]: entry["version_seal"] for entry in signatures}
    return [
        {
            "version": manifest["version"],
            "valuation_date": datetime.date.fromisoformat(valuation_date(manifest)),
            "entity": manifest["settings"]["valuation"]["entity"],
            "created": manifest["created"],
            "created_by": manifest["created_by"],
            "technical_provisions": manifest["technical_provisions"],
            "message": manifest["message"],
            "changes": "; ".join(f"{key}={value}" for key, value in manifest["changes"].items()) or None,
            "signed_off_by": signed.get(manifest["seal"], {}).get("by"),
            "signed_off_at": signed.get(manifest["seal"], {}).get("created"),
            "booked": booked.get(valuation_date(manifest)) == manifest["seal"],
        }
        for manifest in published
    ]
