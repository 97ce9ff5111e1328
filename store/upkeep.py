"""Checks a store's files against their hashes, and frees those that no version needs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..errors import StoreError, counted, some
from .folder import SIGN_OFFS, VERSIONS, Store, file_digest
from .records import Manifest, ManifestDraft, NumberedRecord, SignOff
from .versions import manifests
from .workspace import store_lock, sweep_scratch, write_failure

HASH_LENGTH = 64
RESTORE = "Restore what a version needs from a backup."
Numbered = TypeVar("Numbered", bound=NumberedRecord)


@dataclass(frozen=True)
class Inspection:
    files: int  # how many were checked
    damage: list[str]  # a sentence for each fault


class FreedSpace(NamedTuple):
    files: int
    size: int  # in bytes


class _Damage(NamedTuple):
    path: Path
    complaint: str  # completes a sentence that begins with the file's name


@dataclass(frozen=True)
class _FileUse:
    holds: str  # such as "the table ultimates"
    versions: list[int] = field(default_factory=list)  # those that need the file


def files_of(store: Store, manifest: ManifestDraft) -> dict[Path, str]:
    """Every file that a version needs, and what the file holds."""
    sources = [manifest["settings_file"]]
    for files in manifest["sources"].values():
        sources += files
    needed = {store.source_file(source["digest"]): f"the kept copy of {source['name']}" for source in sources}
    for name, table in manifest["tables"].items():
        for file_hash in table["files"]:
            needed[store.table_file(file_hash)] = f"the table {name}"
    return needed


def inspect(store: Store, only: Manifest | None = None) -> Inspection:
    """Checks one version's files, or all that the store holds."""
    versions, damaged_versions = _read_chain(store, VERSIONS, store.read_manifest)
    sign_offs, damaged_sign_offs = _read_chain(store, SIGN_OFFS, store.read_sign_off)
    damage = [*damaged_versions, *damaged_sign_offs]
    if store.head.exists() and store.read_head() is None:
        damage.append(
            _Damage(store.head, "is damaged: it holds the count of records, and is written again with the next version")
        )
    damage += _replaced_after_signing(store, versions, sign_offs)

    if only:
        # Damage to another version's manifest is no fault of this version.
        own_file = store.numbered_file(VERSIONS, only["version"])
        damage = [fault for fault in damage if fault.path == own_file or fault.path.parent != own_file.parent]
        # A version stands on the earlier ones that it read.
        earlier = [versions[number] for number in set(only.get("earlier", {}).values()) if number in versions]
        uses = _file_uses(store, [only, *earlier])
        hashed_files = set(uses)
        step_files = []
        manifest_count = 1
    else:
        uses = _file_uses(store, versions.values())
        hashed_files = {*uses, *_files_named_by_hash(store, "tables", "sources")}
        step_files = _files_named_by_hash(store, "steps")
        manifest_count = len(versions)

    damage += _damaged_files(sorted(hashed_files), uses)
    damage += _damaged_step_records(store, step_files)
    return Inspection(
        files=len(hashed_files) + len(step_files) + len(sign_offs) + manifest_count,
        damage=[f"{store.name_of(fault.path)} {fault.complaint}." for fault in damage],
    )


def _read_chain(
    store: Store, folder: str, read: Callable[[int], Numbered | None]
) -> tuple[dict[int, Numbered], list[_Damage]]:
    """The intact records of a numbered folder, and the damage to the others.

    Each record holds the seal of the one before it, so a record that is replaced or removed shows.
    """
    records: dict[int, Numbered] = {}
    damage = []
    for number in range(1, store.last_number(folder) + 1):
        record = read(number)
        if record is None:
            path = store.numbered_file(folder, number)
            damage.append(_Damage(path, "is damaged" if path.exists() else "is missing"))
            continue
        records[number] = record
        before = records.get(number - 1)
        if before is not None and record["previous"] not in (None, before["seal"]):
            path = store.numbered_file(folder, number - 1)
            damage.append(
                _Damage(path, "is not the record that the next one sealed, so one of the two has been changed")
            )
    return records, damage


def _replaced_after_signing(
    store: Store, versions: Mapping[int, Manifest], sign_offs: Mapping[int, SignOff]
) -> Iterator[_Damage]:
    for number, sign_off in sign_offs.items():
        manifest = versions.get(sign_off["version"])
        if manifest is None or manifest["seal"] != sign_off["version_seal"]:
            path = store.numbered_file(VERSIONS, sign_off["version"])
            yield _Damage(path, f"is not the version that was signed off in entry {number}")


def _file_uses(store: Store, versions: Iterable[Manifest]) -> dict[Path, _FileUse]:
    uses: dict[Path, _FileUse] = {}
    for manifest in versions:
        for path, holds in files_of(store, manifest).items():
            use = uses.setdefault(path, _FileUse(holds))
            use.versions.append(manifest["version"])
    return uses


def _damaged_files(paths: Iterable[Path], uses: Mapping[Path, _FileUse]) -> Iterator[_Damage]:
    """The tables and kept sources whose bytes don't have the hash that they are named by."""
    for path in paths:
        actual_hash = file_digest(path)
        if actual_hash == path.stem:
            continue
        is_missing = actual_hash is None
        if path in uses:
            state = "missing" if is_missing else "damaged"
            numbers = some([str(number) for number in uses[path].versions])
            yield _Damage(path, f"is {state}: {uses[path].holds}, of version {numbers}")
        elif not is_missing:
            yield _Damage(path, "is damaged: no version needs it, and `prune` removes it")


def _damaged_step_records(store: Store, paths: Iterable[Path]) -> Iterator[_Damage]:
    for path in paths:
        is_intact = path == store.step_file(path.stem) and store.read_step(path.stem) is not None
        if not is_intact and path.exists():
            yield _Damage(path, "is damaged: the record of a step, which will run again; `prune` removes it")


def _files_named_by_hash(store: Store, *folders: str) -> list[Path]:
    """Any other file in these folders, such as a file manager's litter, is not ours."""
    return [path for folder in folders for path in (store.root / folder).glob("*") if len(path.stem) == HASH_LENGTH]


def prune(store: Store) -> FreedSpace:
    """Removes the files that no version needs. No run can begin meanwhile."""
    try:
        with store_lock(store):
            running = sweep_scratch(store)
            if running:
                raise StoreError(f"{store.shown} is in use by {counted(running, 'run')}. Prune it when that has ended.")
            needed = _needed_files(store)
            # Step records go first, so that none is ever left naming a table that is gone.
            stored = _files_named_by_hash(store, "steps", "tables", "sources")
            unneeded = [path for path in stored if path not in needed]
            size = sum(path.stat().st_size for path in unneeded)
            for path in unneeded:
                path.unlink()
    except OSError as error:
        raise write_failure(store, error) from None
    return FreedSpace(files=len(unneeded), size=size)


def _needed_files(store: Store) -> set[Path]:
    """The files of every version, and the records and outputs of the steps behind every version."""
    published = manifests(store)
    last = store.last_number(VERSIONS)
    if last != len(published):
        raise StoreError(f"{store.shown} lacks some of its {last} versions. Restore them first; `verify` names them.")

    needed: set[Path] = set()
    step_keys: set[str] = set()
    for manifest in published:
        needed.update(files_of(store, manifest))
        step_keys.update(manifest["steps"].values(), manifest.get("revaluations", ()))
    for key in step_keys:
        record = store.read_step(key)
        if record is not None:
            needed.add(store.step_file(key))
            for output in record["outputs"].values():
                needed.update(store.table_file(file_hash) for file_hash in output["files"])
    return needed
