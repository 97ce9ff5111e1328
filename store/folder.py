"""Where things are in a store, and how its records are sealed. Reading never takes a lock or writes."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from blake3 import blake3

from ..errors import StoreError

FORMAT = 1
MARKER = "store.json"
Record = dict[str, Any]


def bytes_digest(content: bytes) -> str:
    """BLAKE3, since every run hashes all that it reuses, and SHA-256 takes three to fourteen times as long."""
    return blake3(content).hexdigest()


def digest(value: object) -> str:
    return bytes_digest(json.dumps(value, sort_keys=True, default=str).encode())


def chunks_of(path: Path) -> Iterator[bytearray]:
    """Each is overwritten by the next. They are large, since a thread waits for the interpreter after every one."""
    with path.open("rb") as stream:
        buffer = bytearray(min(1 << 25, path.stat().st_size + 1))
        while size := stream.readinto(buffer):
            yield buffer if size == len(buffer) else buffer[:size]


def file_digest(path: Path) -> str | None:
    """None if the file is missing."""
    try:
        running = blake3()
        for chunk in chunks_of(path):
            running.update(chunk)
        return running.hexdigest()
    except (FileNotFoundError, IsADirectoryError):
        return None


def sealed(record: Mapping[str, Any], indent: int | None = 1) -> bytes:
    """A record as JSON, with a hash of its own content so that any damage shows."""
    plain = json.loads(json.dumps(record, default=str))
    return json.dumps({**plain, "seal": digest(plain)}, indent=indent, ensure_ascii=False).encode()


def read_sealed(path: Path) -> Record | None:
    """None if the record is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    if not isinstance(record, dict):
        return None
    return record if record.get("seal") == digest({k: v for k, v in record.items() if k != "seal"}) else None


class Store:
    def __init__(self, root: Path) -> None:
        self.shown = root  # as the user named it
        self.root = root.resolve()
        self.head = self.root / "head.json"
        self.warehouse = self.root / "warehouse.duckdb"

    @classmethod
    def open(cls, folder: Path) -> "Store":
        """An existing store, named by its own folder or by that of its valuation."""
        beside = folder / "store"
        store = cls(beside if (beside / MARKER).is_file() and not (folder / MARKER).is_file() else folder)
        if not store.exists():
            raise StoreError(f"{folder} is not a store. Name one with --store DIR, or make one with `bestimate run`.")
        return store

    def exists(self) -> bool:
        """Refuses a store that this release can't read."""
        try:
            stated = json.loads((self.root / MARKER).read_bytes())["format"]
        except (FileNotFoundError, NotADirectoryError):
            return False
        except (ValueError, KeyError, TypeError):
            stated = None
        if not isinstance(stated, int):
            raise StoreError(f"{self.shown / MARKER} is damaged. Restore it from a backup.")
        if stated > FORMAT:
            raise StoreError(
                f"{self.shown} is a store of format {stated}, and this release of bestimate reads up to format "
                f"{FORMAT}. Install a newer release."
            )
        return True

    def table_file(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.parquet"

    def source_file(self, name: str) -> Path:
        return self.root / "sources" / name

    def step_file(self, key: str) -> Path:
        return self.root / "steps" / f"{key}.json"

    def numbered_file(self, folder: str, number: int) -> Path:
        return self.root / folder / f"{number:06}.json"

    def numbers(self, folder: str) -> list[int]:
        return sorted(int(path.stem) for path in (self.root / folder).glob("*.json") if path.stem.isdecimal())

    def last_number(self, folder: str) -> int:
        """The highest that was ever given out, so that the loss of the newest record shows too."""
        return max([*self.numbers(folder), (read_sealed(self.head) or {}).get(folder, 0)])

    def name_of(self, path: Path) -> str:
        return str(self.shown / path.relative_to(self.root))

    def numbered_record(self, folder: str, number: int) -> Record:
        path = self.numbered_file(folder, number)
        if (record := read_sealed(path)) is None:
            raise StoreError(f"{self.name_of(path)} is damaged or missing. Restore it from a backup.")
        return record
