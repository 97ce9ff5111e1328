"""Writes to a store.

Everything is made in a scratch folder and then renamed into place. So a run may be killed at any moment, and several
runs may be under way at once.
"""

import getpass
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import StoreError, cause_of, some
from .folder import FORMAT, MARKER, SIGN_OFFS, VERSIONS, Store, bytes_digest, file_digest, sealed
from .opening import open_stored
from .records import TRIAL, Manifest, ManifestDraft, NumberedRecord, SignOff, SignOffDraft, StepRecord

NUMBERED_FOLDERS = (VERSIONS, SIGN_OFFS)
FOLDERS = ("sources", "steps", "tables", *NUMBERED_FOLDERS, "scratch")
LOCK = "store.lock"
GENERATED_NAME = re.compile("[0-9a-f]{32,}")  # a hash, or the name of a run's folder. No user names a file so
HASHES_AT_ONCE = 4
QUIET_WAIT_SECONDS = 2  # for the lock, which a run seldom holds for longer


def flush(path: Path) -> None:
    """Waits until a file is on the disk. Windows flushes only a file that is open for writing."""
    with open_stored(path, "rb+" if os.name == "nt" else "rb") as stream:
        os.fsync(stream.fileno())


def _begin_to_flush(path: Path) -> None:
    """Flushes a file in the background. Publishing flushes the file again, and reports any failure."""
    pool = ThreadPoolExecutor(1)
    pool.submit(flush, path)
    pool.shutdown(wait=False)


@contextmanager
def store_lock(store: Store) -> Iterator[None]:
    """Holds the lock that a run takes briefly to get a number, to swap the warehouse, and to begin."""
    lock = FileLock(store.root / LOCK)
    try:
        held = lock.acquire(timeout=QUIET_WAIT_SECONDS)
    except Timeout:
        waiting = f"Waiting for another run, which holds the lock {store.shown / LOCK}. Ctrl-C gives up."
        print(waiting, file=sys.stderr, flush=True)
        held = lock.acquire()
    with held:
        yield


@contextmanager
def workspace(store: Store) -> Iterator["Workspace"]:
    """Opens a store for writing, and makes the store if there is none."""
    try:
        _refuse_other_folder(store)
        for folder in FOLDERS:
            (store.root / folder).mkdir(parents=True, exist_ok=True)
        with _scratch_folder(store) as scratch:
            space = Workspace(store, scratch)
            with store_lock(store):
                if not store.exists():
                    space.write(store.root / MARKER, json.dumps({"format": FORMAT}).encode())
            yield space
    except OSError as error:
        raise write_failure(store, error) from None


@contextmanager
def _scratch_folder(store: Store) -> Iterator[Path]:
    """A run's own folder, locked while the run is alive. The operating system frees the lock of a killed run."""
    scratch = store.root / "scratch" / uuid.uuid4().hex
    lock_file = scratch.with_suffix(".lock")
    alive = FileLock(lock_file, thread_local=False)
    with store_lock(store):
        sweep_scratch(store)
        alive.acquire()
    try:
        scratch.mkdir()
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        alive.release()
        with suppress(OSError):
            lock_file.unlink()


def write_failure(store: Store, error: Exception) -> StoreError:
    return StoreError(
        f"The store {store.shown} can't be written: {cause_of(error)}. Its versions are unharmed. "
        "Free some space or check the folder's permissions, and run again."
    )


def _refuse_other_folder(store: Store) -> None:
    """A store is never made among the user's own files. Hidden files don't count."""
    if store.exists() or not store.root.exists():
        return
    if not store.root.is_file():
        visible = [path for path in store.root.iterdir() if not path.name.startswith(".")]
        # Another run may be making the store at this moment.
        if all(map(_is_of_new_store, visible)) or store.exists():
            return
    choice = "an empty folder"
    stores_inside = sorted(str(store.shown / marker.parent.name) for marker in store.root.glob(f"*/{MARKER}"))
    if stores_inside:
        choice = f"one of the stores in it ({some(stores_inside)}), or an empty folder"
    raise StoreError(f"{store.shown} holds other files and is not a store. With --store, name {choice}.")


def _is_of_new_store(path: Path) -> bool:
    """Whether a run that has yet to mark the folder as a store could have made this."""
    if path.name in FOLDERS and path.is_dir():
        return all(GENERATED_NAME.fullmatch(inner.stem) for inner in path.iterdir())
    return path.name == LOCK


def sweep_scratch(store: Store) -> int:
    """Removes what ended runs left behind, and counts the runs that are still going. Call it under the store's lock."""
    running = 0
    names = {path.stem for path in (store.root / "scratch").glob("*")}
    for name in filter(GENERATED_NAME.fullmatch, names):
        scratch = store.root / "scratch" / name
        lock_file = scratch.with_suffix(".lock")
        try:
            with FileLock(lock_file, timeout=0):
                shutil.rmtree(scratch, ignore_errors=True)
        except (Timeout, PermissionError):
            running += 1
        else:
            with suppress(OSError):
                lock_file.unlink()
    return running


def reusable_step(store: Store, key: str) -> StepRecord | None:
    """The record of a finished step, if the record and all its outputs are undamaged."""
    record = store.read_step(key)
    if record is None or record["key"] != key:
        return None
    outputs = record["outputs"].values()
    recorded_hashes = [file_hash for output in outputs for file_hash in output["files"]]
    files = [store.table_file(file_hash) for file_hash in recorded_hashes]
    if any(output["row_level"] for output in outputs):  # only large files are worth the threads
        with ThreadPoolExecutor(HASHES_AT_ONCE) as pool:
            actual_hashes = list(pool.map(file_digest, files))
    else:
        actual_hashes = [file_digest(file) for file in files]
    return record if actual_hashes == recorded_hashes else None


class Workspace:
    """A store that is open for writing, with the scratch folder of one run."""

    def __init__(self, store: Store, scratch: Path) -> None:
        self.store = store
        self.scratch = scratch
        self._intact: set[Path] = set()  # the files of the store that this run has hashed

    def reusable_step(self, key: str) -> StepRecord | None:
        record = reusable_step(self.store, key)
        if record is not None:
            for output in record["outputs"].values():
                self._intact.update(map(self.store.table_file, output["files"]))
        return record

    def temporary(self) -> Path:
        """An unused path in the scratch folder."""
        return self.scratch / uuid.uuid4().hex

    def write(self, target: Path, content: bytes) -> None:
        """Writes a file whole or not at all."""
        temporary = self.temporary()
        temporary.write_bytes(content)
        self.move(temporary, target)

    def move(self, temporary: Path, target: Path) -> None:
        """Renames a file into place, once it is on the disk."""
        flush(temporary)
        temporary.replace(target)

    def put_table(self, content: bytes | Path) -> str:
        """Stores a Parquet file under its hash, which is returned. A path is moved in."""
        return self._put_once(content, self.store.table_file)

    def keep_content(self, content: bytes) -> str:
        """Keeps the bytes of a source under their hash, which is returned."""
        return self._put_once(content, self.store.source_file)

    def keep_source(self, path: Path) -> str:
        """Keeps a copy of a file under its hash, which is returned.

        Steps read the copy, so the hash is that of what was valued.
        """
        # Hashing before copying is worth its time only if the file may be kept already.
        size = path.stat().st_size
        if any(kept.stat().st_size == size for kept in os.scandir(self.store.root / "sources")):
            file_hash = str(file_digest(path))
            if file_digest(self.store.source_file(file_hash)) == file_hash:
                return file_hash

        copy = self.temporary()
        shutil.copyfile(path, copy)
        file_hash = str(file_digest(copy))
        self._put(copy, self.store.source_file(file_hash))
        return file_hash

    def put_step(self, record: StepRecord) -> None:
        """The record is not flushed to disk, since a record that is lost only makes its step run again."""
        temporary = self.temporary()
        temporary.write_bytes(sealed(record, indent=None))
        _replace_unless_in_use(temporary, self.store.step_file(record["key"]))

    def append_version(self, draft: ManifestDraft) -> Manifest:
        """Publishes the next version. Call it under the store's lock."""
        return self.store.manifest(self._append(VERSIONS, draft, "version", self.store.read_manifest))

    def as_trial(self, draft: ManifestDraft) -> Manifest:
        """A manifest by which the results can be read, though the store doesn't get it."""
        return Manifest(
            format=FORMAT, version=TRIAL, created=_now(), created_by=login_name(), previous=None, seal="", **draft
        )

    def append_sign_off(self, draft: SignOffDraft) -> SignOff:
        """Adds the next sign-off. Call it under the store's lock."""
        return self.store.sign_off(self._append(SIGN_OFFS, draft, "entry", self.store.read_sign_off))

    def _append(
        self, folder: str, draft: Mapping[str, object], number_field: str, read: Callable[[int], NumberedRecord | None]
    ) -> int:
        """Writes the next numbered record, which holds the seal of the one before it. Returns the new number."""
        number = self.store.last_number(folder) + 1
        previous = read(number - 1)
        record = {
            "format": FORMAT,
            number_field: number,
            "created": _now(),
            "created_by": login_name(),
            "previous": previous["seal"] if previous else None,
            **draft,
        }
        self.write(self.store.numbered_file(folder, number), sealed(record))
        # The record is published by now. A head that stays behind is harmless, and the next one catches up.
        with suppress(OSError):
            head = {name: self.store.last_number(name) for name in NUMBERED_FOLDERS}
            self.write(self.store.head, sealed(head))
        return number

    def _put_once(self, content: bytes | Path, path_of_hash: Callable[[str], Path]) -> str:
        """Stores content under its hash, unless an intact copy is there already."""
        if isinstance(content, Path) and content in self._intact:
            return content.stem
        file_hash = str(file_digest(content)) if isinstance(content, Path) else bytes_digest(content)
        target = path_of_hash(file_hash)
        if file_digest(target) != file_hash:
            self._put(content, target)
        self._intact.add(target)
        return file_hash

    def _put(self, content: bytes | Path, target: Path) -> None:
        """A file under its hash shows any damage, so it needn't be on the disk until a version names it."""
        if isinstance(content, Path):
            _move_unless_there(content, target)
            _begin_to_flush(target)
        else:
            temporary = self.temporary()
            temporary.write_bytes(content)
            _move_unless_there(temporary, target)


def _replace_unless_in_use(temporary: Path, target: Path) -> None:
    """Windows refuses to replace a file that is open. Another run has then just stored the same, which serves too."""
    try:
        temporary.replace(target)
    except PermissionError:
        if not target.exists():
            raise


def _move_unless_there(temporary: Path, target: Path) -> None:
    """Moves a file to the name of its hash.

    On Windows an intact copy is left alone, since another run could not read it while it was being replaced.
    """
    try:
        temporary.rename(target)
    except FileExistsError:  # only Windows raises it
        if file_digest(target) != target.stem:
            temporary.replace(target)


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
