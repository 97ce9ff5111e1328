"""Finds the files that the settings name, and knows each by the hash of its bytes."""

import glob
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, suggestion
from ...params.files import ExtractKeys, FileKeys
from ...params.sources import CaseReservesFile
from ...store.folder import digest, file_digest
from ...store.records import Manifest, SourceFile
from ...store.workspace import HASHES_AT_ONCE


class NotArrived(InputError):
    """A file isn't there, or is still being written. A scheduled run waits for it."""


def query_label(key: str) -> str:
    """What messages and rows call a query's result, in place of a file's name."""
    return f"{key}.query"


def _query_place(key: str, keys: ExtractKeys) -> str:
    """Where a manifest lists a query's result. It holds a hash, as a scenario may ask another query under one key."""
    query_hash = digest([keys.query, keys.connection_env])
    return f"{query_label(key)} {query_hash[:12]}"


def locate(folder: Path, key: str, pattern: str) -> dict[str, Path]:
    """The files that a path or a pattern names, by the name that messages and rows will give them."""
    # A backslash is Windows' separator, unless a file has that very name.
    written = pattern if (folder / pattern).exists() else pattern.replace("\\", "/")
    path = folder / Path(written).expanduser()
    if path.is_file():
        return {written: path}
    files = _matching_files(folder, written)
    if files:
        return files

    if path.is_dir():
        raise InputError(f'{key}: "{pattern}" is a folder. Name a file, or a pattern such as "{written}/*.csv".')
    neighbours = [neighbour.name for neighbour in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggestion(path.name, neighbours)
    if not pattern.isprintable():  # in TOML's double quotes, the `\t` of a Windows path is a tab
        hint = " Write a Windows path in single quotes, or with forward slashes."
    raise NotArrived(
        f'{key}: there is no file "{pattern}".{hint} Paths start from the folder of the settings, {folder}.'
    )


def _matching_files(folder: Path, pattern: str) -> dict[str, Path]:
    matches = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    files = {}
    for name in sorted(matches):
        path = folder / name
        # Excel leaves a `~$` file beside a workbook that is open.
        if path.is_file() and not path.name.startswith("~$"):
            files[Path(name).as_posix()] = path
    return files


class SourceFiles:
    """Remembers what each path, pattern or query gave, so that one run sees one state of it."""

    UNKNOWN = "unknown"  # in place of the hash of a query that was not asked

    def __init__(
        self,
        from_path: Callable[[str, str], list[SourceFile]],
        from_query: Callable[[str, ExtractKeys], list[SourceFile]],
    ) -> None:
        """Both functions take the source's dotted key first, and then its pattern or its keys."""
        self._from_path = from_path
        self._from_query = from_query
        self.files_read: dict[str, list[SourceFile]] = {}  # by path, pattern or query

    @classmethod
    def in_folder(
        cls, folder: Path, hash_file: Callable[[Path], str | None], hash_query: Callable[[str, ExtractKeys], str]
    ) -> "SourceFiles":
        """The user's own files. `hash_file` and `hash_query` may also keep a copy of the file or the query's result."""

        def from_path(key: str, pattern: str) -> list[SourceFile]:
            paths = locate(folder, key, pattern)
            with ThreadPoolExecutor(HASHES_AT_ONCE) as pool:
                return list(pool.map(lambda name: _hashed(key, name, paths[name], hash_file), paths))

        def from_query(key: str, keys: ExtractKeys) -> list[SourceFile]:
            return [SourceFile(name=query_label(key), digest=hash_query(key, keys))]

        return cls(from_path, from_query)

    @classmethod
    def unread(cls, folder: Path) -> "SourceFiles":
        """The user's own files, for a plan. No copy is kept, and no database is asked."""
        return cls.in_folder(folder, file_digest, lambda key, keys: cls.UNKNOWN)

    @classmethod
    def of_version(cls, manifest: Manifest) -> "SourceFiles":
        """The copies that were kept of a version's files."""
        kept = manifest["sources"]
        return cls(
            from_path=lambda key, pattern: kept[pattern],
            from_query=lambda key, keys: kept[_query_place(key, keys)],
        )

    def data(self, key: str, keys: FileKeys) -> list[SourceFile]:
        """The files that hold a source's rows."""
        if isinstance(keys, ExtractKeys) and keys.query is not None:
            place = _query_place(key, keys)
            if place not in self.files_read:
                self.files_read[place] = self._from_query(key, keys)
            return self.files_read[place]
        files = [file for pattern in keys.path for file in self._matching(key, pattern)]
        if not isinstance(keys, CaseReservesFile):  # its empty lists are alike, and no balance can count twice
            _refuse_copies(key, files)
        return files

    def side(self, key: str, keys: FileKeys) -> dict[str, SourceFile]:
        """The other files that a source names, such as its corrections, by their path in the settings."""
        matches = {pattern: self._matching(key, pattern) for pattern in keys.side_files()}
        for pattern, files in matches.items():
            if len(files) > 1:
                raise InputError(f'{key}: "{pattern}" matches several files. Name one.')
        return {pattern: files[0] for pattern, files in matches.items()}

    def _matching(self, key: str, pattern: str) -> list[SourceFile]:
        if pattern not in self.files_read:
            self.files_read[pattern] = self._from_path(key, pattern)
        return self.files_read[pattern]


@dataclass(frozen=True)
class MixedSources:
    """An earlier version's files, but today's files for some keys."""

    past: SourceFiles
    today: "Sources"
    todays_keys: frozenset[str]

    def data(self, key: str, keys: FileKeys) -> list[SourceFile]:
        return self._sources_for(key).data(key, keys)

    def side(self, key: str, keys: FileKeys) -> dict[str, SourceFile]:
        return self._sources_for(key).side(key, keys)

    @property
    def files_read(self) -> dict[str, list[SourceFile]]:
        """Only today's files, since the earlier version's manifest lists its own."""
        return self.today.files_read

    def _sources_for(self, key: str) -> "Sources":
        return self.today if key in self.todays_keys else self.past


Sources = SourceFiles | MixedSources


def _refuse_copies(key: str, files: list[SourceFile]) -> None:
    names_by_hash: dict[str, str] = {}
    for file in files:
        if file["digest"] in names_by_hash:
            raise InputError(
                f"{key}: {names_by_hash[file['digest']]} and {file['name']} are the same, so every row would count "
                "twice. Name only one of them."
            )
        names_by_hash[file["digest"]] = file["name"]


def _hashed(key: str, name: str, path: Path, hash_file: Callable[[Path], str | None]) -> SourceFile:
    """A file with its hash. A file that can't be opened, or that changes while it is hashed, is refused."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise NotArrived(
            f"{key}: {name} can't be opened ({error.strerror}). Close it, or check who may read it."
        ) from None
    before = path.stat()
    file_hash = hash_file(path)
    after = path.stat()
    has_changed = before.st_size != after.st_size or before.st_mtime_ns != after.st_mtime_ns
    if file_hash is None or has_changed:
        raise NotArrived(f"{key}: {name} is still being written. Run again when it is complete.")
    return SourceFile(name=name, digest=file_hash)
