"""Writing to a store. Everything is made in a scratch folder and then renamed into place, so that a
run may be killed at any moment, and several may run at once."""

import getpass
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from blake3 import blake3
from filelock import FileLock, Timeout

from ..errors import StoreError, some
from .folder import FORMAT, MARKER, Record, Store, bytes_digest, chunks_of, file_digest, read_sealed, sealed

NUMBERED = ("versions", "sign-offs")
FOLDERS = ("sources", "steps", "tables", *NUMBERED, "scratch")
LOCK = "store.lock"


def flush(path: Path) -> None:
    with path.open("rb+" if os.name == "nt" else "rb") as stream:
        os.fsync(stream.fileno())


def _begin_to_flush(path: Path) -> None:
    """Publishing flushes it again, and reports any failure."""
    pool = ThreadPoolExecutor(1)
    pool.submit(flush, path)
    pool.shutdown(wait=False)


def store_lock(store: Store) -> FileLock:
    """Held briefly: to take a number, to swap the warehouse, and to begin or end a run."""
    return FileLock(store.root / LOCK)


@contextmanager
def workspace(store: Store) -> Iterator["Workspace"]:
    """Makes the store if there is none. The operating system frees the locks of a run that is killed."""
    try:
        _refuse_other_folder(store)
        for folder in FOLDERS:
            (store.root / folder).mkdir(parents=True, exist_ok=True)
        scratch = store.root / "scratch" / uuid.uuid4().hex
        alive = FileLock(scratch.with_suffix(".lock"), thread_local=False)
        with store_lock(store):
            sweep_scratch(store)
            alive.acquire()
        try:
            scratch.mkdir()
            space = Workspace(store, scratch)
            if not store.exists():
                space.write(store.root / MARKER, json.dumps({"format": FORMAT}).encode())
            yield space
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            alive.release()
            with suppress(OSError):
                scratch.with_suffix(".lock").unlink()
    except OSError as error:
        raise write_failure(store, error) from None


def write_failure(store: Store, error: Exception) -> StoreError:
    cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
    return StoreError(
        f"The store {store.shown} can't be written: {cause}. Its versions are unharmed. "
        "Free some space or check the folder's permissions, and run again."
    )


def _refuse_other_folder(store: Store) -> None:
    if store.exists() or not store.root.exists():
        return
    ours = {*FOLDERS, LOCK, MARKER, store.warehouse.name}
    if store.root.is_file() or any(it.name not in ours and it.name[0] != "." for it in store.root.iterdir()):
        inside = sorted(str(store.shown / it.parent.name) for it in store.root.glob(f"*/{MARKER}"))
        choice = f"one of the stores in it ({some(inside)}), or " * bool(inside)
        raise StoreError(
            f"{store.shown} holds other files and is not a store. With --store, name {choice}an empty folder."
        )


def sweep_scratch(store: Store) -> int:
    """Removes what ended runs left behind, and counts those still going. Call it under the store's lock."""
    running = 0
    for name in {path.stem for path in (store.root / "scratch").glob("*")}:
        scratch = store.root / "scratch" / name
        try:
            with FileLock(scratch.with_suffix(".lock"), timeout=0):
                shutil.rmtree(scratch, ignore_errors=True)
        except (Timeout, PermissionError):
            running += 1
        else:
            with suppress(OSError):
                scratch.with_suffix(".lock").unlink()
    return running


def reusable_step(store: Store, key: str) -> Record | None:
    """The record of a finished step, if it and all its outputs are undamaged."""
    record = read_sealed(store.step_file(key))
    if record is None or record["key"] != key:
        return None
    files = [store.table_file(name) for table in record["outputs"].values() for name in table["files"]]
    if any(table["row_level"] for table in record["outputs"].values()):
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(file_digest, files))
    else:
        found = list(map(file_digest, files))
    return record if found == [path.stem for path in files] else None


class Workspace:
    def __init__(self, store: Store, scratch: Path) -> None:
        self.store, self.scratch = store, scratch

    def temporary(self) -> Path:
        return self.scratch / uuid.uuid4().hex

    def write(self, target: Path, content: bytes) -> None:
        temporary = self.temporary()
        temporary.write_bytes(content)
        self.move(temporary, target)

    def move(self, temporary: Path, target: Path) -> None:
        flush(temporary)
        temporary.replace(target)

    def _put(self, content: bytes | Path, target: Path) -> None:
        """A file under its hash shows any damage, so it needn't be on the disk until a version names it."""
        if not isinstance(content, Path):
            (temporary := self.temporary()).write_bytes(content)
            temporary.replace(target)
        else:
            content.replace(target)
            _begin_to_flush(target)

    def put_table(self, content: bytes | Path) -> str:
        """Stores a Parquet file under its hash. A path is moved in."""
        return self._put_once(content, self.store.table_file)

    def keep_content(self, content: bytes) -> str:
        return self._put_once(content, self.store.source_file)

    def _put_once(self, content: bytes | Path, place: Callable[[str], Path]) -> str:
        name = str(file_digest(content)) if isinstance(content, Path) else bytes_digest(content)
        if file_digest(place(name)) != name:
            self._put(content, place(name))
        return name

    def keep_source(self, path: Path) -> str:
        """Keeps a copy under its hash. Steps read the copy, so the hash is that of what was valued."""
        size = path.stat().st_size
        if any(entry.stat().st_size == size for entry in os.scandir(self.store.root / "sources")):
            name = str(file_digest(path))
            if file_digest(self.store.source_file(name)) == name:
                return name
        copy, running = self.temporary(), blake3()
        with copy.open("wb") as kept:
            for chunk in chunks_of(path):
                running.update(chunk)
                kept.write(chunk)
        self._put(copy, self.store.source_file(running.hexdigest()))
        return running.hexdigest()

    def put_step(self, record: Record) -> None:
        """Not flushed to disk, since a record that is lost only makes its step run again."""
        self._put(sealed(record, indent=None), self.store.step_file(record["key"]))

    def append(self, folder: str, record: Mapping[str, Any], number_as: str) -> Record:
        """Adds the next numbered record, which seals the one before it. Call it under the store's lock."""
        last = self.store.last_number(folder)
        previous = read_sealed(self.store.numbered_file(folder, last))
        stamp = {
            "format": FORMAT,
            number_as: last + 1,
            "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "created_by": _user(),
            "previous": previous and previous["seal"],
        }
        self.write(self.store.numbered_file(folder, last + 1), sealed({**stamp, **record}))
        # The record is published by now. A head that stays behind is harmless, and the next one catches up.
        with suppress(OSError):
            self.write(self.store.head, sealed({name: self.store.last_number(name) for name in NUMBERED}))
        return self.store.numbered_record(folder, last + 1)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
