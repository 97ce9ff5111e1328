"""Where things are in a store, and how its records are sealed. Reading never takes a lock or writes.

store.json          marks the folder as a store, and gives its format
head.json           the highest number given to a version, and to a sign-off
versions/           a manifest for each version, by number
sign-offs/          each sign-off, by number
steps/              a record of each finished step, by its key
tables/             Parquet files, each named by its hash
sources/            a copy of each file that was read, named by its hash
scratch/            a folder for each run that is under way
warehouse.duckdb    all versions as SQL tables, derived from the rest
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from blake3 import blake3

from ..errors import StoreError
from .opening import open_stored, read_stored
from .records import Manifest, SignOff, StepRecord

FORMAT = 1
MARKER = "store.json"
VERSIONS = "versions"
SIGN_OFFS = "sign-offs"
CHUNK_BYTES = 32 * 1024 * 1024  # large, since a thread waits for the interpreter after every chunk


def bytes_digest(content: bytes) -> str:
    """BLAKE3, since every run hashes all that it reuses, and SHA-256 takes three to fourteen times as long."""
    return blake3(content).hexdigest()


def digest(value: object) -> str:
    """The hash of a value as JSON. The order of a dictionary's keys makes no difference."""
    return bytes_digest(json.dumps(value, sort_keys=True, default=str).encode())


def chunks_of(path: Path) -> Iterator[bytearray]:
    """A file's bytes, a chunk at a time. Each chunk is overwritten by the next."""
    with open_stored(path) as stream:
        buffer = bytearray(min(CHUNK_BYTES, path.stat().st_size + 1))
        while size := stream.readinto(buffer):
            yield buffer if size == len(buffer) else buffer[:size]


def file_digest(path: Path) -> str | None:
    """The hash of a file's bytes, or None if the file is missing."""
    hasher = blake3(max_threads=blake3.AUTO)
    try:
        for chunk in chunks_of(path):
            hasher.update(chunk)
    except (FileNotFoundError, IsADirectoryError):
        return None
    return hasher.hexdigest()


def sealed(record: Mapping[str, object], indent: int | None = 1) -> bytes:
    """A record as JSON, with a hash of its own content so that any damage shows."""
    as_read_back = json.loads(json.dumps(record, default=str))
    with_seal = {**as_read_back, "seal": digest(as_read_back)}
    return json.dumps(with_seal, indent=indent, ensure_ascii=False).encode()


def _read_sealed(path: Path) -> object | None:
    """The record in a file, or None if the file is missing or the record doesn't match its seal."""
    try:
        record = json.loads(read_stored(path))
    except (FileNotFoundError, ValueError):
        return None
    if not isinstance(record, dict):
        return None
    content = {field: value for field, value in record.items() if field != "seal"}
    if record.get("seal") != digest(content):
        return None
    return record


class Store:
    """A store's folder, which need not exist yet. Each `read_` method gives None for a missing or damaged record."""

    def __init__(self, root: Path) -> None:
        self.shown = root  # as the user named it
        self.root = root.resolve()
        self.head = self.root / "head.json"
        self.warehouse = self.root / "warehouse.duckdb"

    @classmethod
    def open(cls, folder: Path) -> "Store":
        """An existing store, named by its own folder or by that of its valuation."""
        is_store = (folder / MARKER).is_file()
        holds_store = (folder / "store" / MARKER).is_file()
        store = cls(folder / "store" if holds_store and not is_store else folder)
        if not store.exists():
            raise StoreError(f"{folder} is not a store. Name one with --store DIR, or make one with `bestimate run`.")
        return store

    def exists(self) -> bool:
        """Whether the folder is a store. A store that this release can't read is refused."""
        try:
            stated_format = json.loads(read_stored(self.root / MARKER))["format"]
        except (FileNotFoundError, NotADirectoryError):
            return False
        except (ValueError, KeyError, TypeError):
            stated_format = None
        if not isinstance(stated_format, int):
            raise StoreError(f"{self.shown / MARKER} is damaged. Restore it from a backup.")
        if stated_format > FORMAT:
            raise StoreError(
                f"{self.shown} is a store of format {stated_format}, and this release of bestimate reads up to format "
                f"{FORMAT}. Install a newer release."
            )
        return True

    def table_file(self, file_hash: str) -> Path:
        return self.root / "tables" / f"{file_hash}.parquet"

    def source_file(self, file_hash: str) -> Path:
        return self.root / "sources" / file_hash

    def step_file(self, key: str) -> Path:
        return self.root / "steps" / f"{key}.json"

    def numbered_file(self, folder: str, number: int) -> Path:
        return self.root / folder / f"{number:06}.json"

    def name_of(self, path: Path) -> str:
        """A file of the store as a message names it."""
        return str(self.shown / path.relative_to(self.root))

    def numbers(self, folder: str) -> list[int]:
        """The numbers of the versions or sign-offs that have a file, in rising order."""
        return sorted(int(path.stem) for path in (self.root / folder).glob("*.json") if path.stem.isdecimal())

    def last_number(self, folder: str) -> int:
        """The highest number that was ever given out, so that the loss of the newest record shows too."""
        head = self.read_head() or {}
        return max([*self.numbers(folder), head.get(folder, 0)])

    def read_head(self) -> dict[str, int] | None:
        """The highest number given out in each numbered folder."""
        return cast("dict[str, int] | None", _read_sealed(self.head))

    def read_step(self, key: str) -> StepRecord | None:
        return cast("StepRecord | None", _read_sealed(self.step_file(key)))

    def read_manifest(self, number: int) -> Manifest | None:
        return cast("Manifest | None", _read_sealed(self.numbered_file(VERSIONS, number)))

    def read_sign_off(self, number: int) -> SignOff | None:
        return cast("SignOff | None", _read_sealed(self.numbered_file(SIGN_OFFS, number)))

    def manifest(self, number: int) -> Manifest:
        """A version's manifest. One that is missing or damaged is refused."""
        manifest = self.read_manifest(number)
        if manifest is None:
            raise self._lost(VERSIONS, number)
        return manifest

    def sign_off(self, number: int) -> SignOff:
        """A sign-off. One that is missing or damaged is refused."""
        sign_off = self.read_sign_off(number)
        if sign_off is None:
            raise self._lost(SIGN_OFFS, number)
        return sign_off

    def _lost(self, folder: str, number: int) -> StoreError:
        name = self.name_of(self.numbered_file(folder, number))
        return StoreError(f"{name} is damaged or missing. Restore it from a backup.")
