"""Checks a store's files against their hashes, and frees those that no version needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import StoreError, counted, some
from .folder import Record, Store, file_digest, read_sealed
from .versions import manifests
from .workspace import store_lock, sweep_scratch, write_failure


@dataclass(frozen=True)
class Inspection:
    files: int
    damage: list[str]


def files_of(store: Store, manifest: Record) -> dict[Path, str]:
    """Every file that a version needs, and what it holds."""
    sources = [manifest["settings_file"], *(file for files in manifest["sources"].values() for file in files)]
    needed = {store.source_file(file["digest"]): f"the kept copy of {file['name']}" for file in sources}
    for name, table in manifest["tables"].items():
        needed |= {store.table_file(it): f"the table {name}" for it in table["files"]}
    return needed


def inspect(store: Store, only: Record | None = None) -> Inspection:
    """One version's files, or all that the store holds."""
    versions, damage = _numbered(store, "versions")
    signatures, broken = _numbered(store, "sign-offs")
    damage += broken
    if store.head.exists() and read_sealed(store.head) is None:
        damage.append((store.head, "is damaged: the count of records, which the next version writes again"))
    for number, entry in signatures.items():
        if versions.get(entry["version"], {}).get("seal") != entry["version_seal"]:
            path = store.numbered_file("versions", entry["version"])
            damage.append((path, f"is not the version that was signed off in entry {number}"))
    if only:
        own = store.numbered_file("versions", only["version"])
        damage = [(path, what) for path, what in damage if path == own or path.parent != own.parent]

    users: dict[Path, tuple[str, list[str]]] = {}
    # A version stands on the earlier ones that it read.
    read = [versions[it] for it in {*only.get("earlier", {}).values()} if it in versions] if only else []
    for manifest in [only, *read] if only else versions.values():
        for path, holds in files_of(store, manifest).items():
            users.setdefault(path, (holds, []))[1].append(str(manifest["version"]))
    records = [] if only else _stored(store, "steps")
    for path in sorted({*users, *([] if only else _stored(store, "tables", "sources"))}):
        if (found := file_digest(path)) != path.stem and (found or path in users):
            holds, numbers = users.get(path, ("", []))
            use = f"{holds}, of version {some(numbers)}" if numbers else "no version needs it, and `prune` removes it"
            damage.append((path, f"is {'damaged' if found else 'missing'}: {use}"))
    damage += [
        (path, "is damaged: the record of a step, which will run again; `prune` removes it")
        for path in records
        if read_sealed(path) is None and path.exists()
    ]
    files = len({*users, *([] if only else _stored(store, "tables", "sources"))}) + len(records) + len(signatures)
    return Inspection(files + (1 if only else len(versions)), [f"{store.name_of(at)} {what}." for at, what in damage])


def _stored(store: Store, *folders: str) -> list[Path]:
    """A file manager's own litter is not ours."""
    return [path for folder in folders for path in (store.root / folder).glob("*") if len(path.stem) == 64]


def _numbered(store: Store, folder: str) -> tuple[dict[int, Record], list[tuple[Path, str]]]:
    """Each record seals the one before it, so one that is replaced or removed shows."""
    records: dict[int, Record] = {}
    damage = []
    for number in range(1, store.last_number(folder) + 1):
        path = store.numbered_file(folder, number)
        if (record := read_sealed(path)) is None:
            damage.append((path, "is damaged" if path.exists() else "is missing"))
            continue
        records[number] = record
        if (before := records.get(number - 1)) and record["previous"] not in (None, before["seal"]):
            damage.append((store.numbered_file(folder, number - 1), "is not the record that the next one sealed"))
    return records, damage


def prune(store: Store) -> tuple[int, int]:
    """The number of files removed, and their bytes. No run can begin meanwhile."""
    try:
        with store_lock(store):
            if running := sweep_scratch(store):
                raise StoreError(f"{store.shown} is in use by {counted(running, 'run')}. Prune it when that has ended.")
            needed = set(_needed(store))
            # Step records go first, so that none is ever left naming a table that is gone.
            unneeded = [path for path in _stored(store, "steps", "tables", "sources") if path not in needed]
            size = sum(path.stat().st_size for path in unneeded)
            for path in unneeded:
                path.unlink()
    except OSError as error:
        raise write_failure(store, error) from None
    return len(unneeded), size


def _needed(store: Store) -> Iterator[Path]:
    published = manifests(store)
    if (last := store.last_number("versions")) != len(published):
        raise StoreError(f"{store.shown} lacks some of its {last} versions. Restore them first; `verify` names them.")
    for manifest in published:
        yield from files_of(store, manifest)
    for key in {
        key for manifest in published for key in (*manifest["steps"].values(), *manifest.get("revaluations", ()))
    }:
        if record := read_sealed(store.step_file(key)):
            yield store.step_file(key)
            yield from (store.table_file(it) for table in record["outputs"].values() for it in table["files"])
