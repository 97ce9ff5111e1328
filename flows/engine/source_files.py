"""Finds the files that the settings name, and knows each by the hash of its bytes."""

import glob
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, suggestion
from ...params.sources import ExtractKeys, FileKeys
from ...store.folder import Record, digest, file_digest

Found = list[Record]  # the `name` and `digest` of each file


class NotArrived(InputError):
    """A file isn't there, or is still being written. A scheduled run waits for it."""


def query_label(key: str) -> str:
    return f"{key}.query"


def _query_place(key: str, keys: ExtractKeys) -> str:
    """A scenario may ask another query under the same key."""
    return f"{query_label(key)} {digest([keys.query, keys.connection_env])[:12]}"


def locate(folder: Path, key: str, pattern: str) -> dict[str, Path]:
    """The files that a path or a pattern names, by the name that messages and rows will give them."""
    written = pattern if (folder / pattern).exists() else pattern.replace("\\", "/")
    path = folder / Path(written).expanduser()
    if path.is_file():
        return {written: path}
    names = sorted(glob.glob(str(Path(written).expanduser()), root_dir=folder, recursive=True))  # noqa: PTH207
    # Excel leaves a `~$` file beside a workbook that is open.
    files = {Path(name).as_posix(): folder / name for name in names if not Path(name).name.startswith("~$")}
    if files := {name: file for name, file in files.items() if file.is_file()}:
        return files
    if path.is_dir():
        raise InputError(f'{key}: "{pattern}" is a folder. Name a file, or a pattern such as "{written}/*.csv".')
    hint = suggestion(path.name, [it.name for it in path.parent.iterdir()] if path.parent.is_dir() else [])
    if not pattern.isprintable():
        hint = " Write a Windows path in single quotes, or with forward slashes."
    raise NotArrived(
        f'{key}: there is no file "{pattern}".{hint} Paths start from the folder of the settings, {folder}.'
    )


class SourceFiles:
    """Remembers what each path, pattern or query gave, so that one run sees one state of it."""

    UNKNOWN = "unknown"

    def __init__(
        self,
        from_path: Callable[[str, str], Found],
        from_query: Callable[[str, ExtractKeys], Found],
    ) -> None:
        self._from_path, self._from_query = from_path, from_query
        self.found: dict[str, Found] = {}

    @classmethod
    def in_folder(
        cls, folder: Path, identify: Callable[[Path], str | None], read_query: Callable[[str, ExtractKeys], str]
    ) -> "SourceFiles":
        """`identify` gives a file's hash, and `read_query` that of a query's result. Both may keep a copy."""

        def from_path(key: str, pattern: str) -> Found:
            return [_identified(key, name, path, identify) for name, path in locate(folder, key, pattern).items()]

        return cls(from_path, lambda key, keys: [{"name": query_label(key), "digest": read_query(key, keys)}])

    @classmethod
    def unread(cls, folder: Path) -> "SourceFiles":
        """Keeps no copy, and asks no database."""
        return cls.in_folder(folder, file_digest, lambda key, keys: cls.UNKNOWN)

    @classmethod
    def of_version(cls, manifest: Record) -> "SourceFiles":
        kept = manifest["sources"]
        return cls(lambda key, pattern: kept[pattern], lambda key, keys: kept[_query_place(key, keys)])

    def data(self, key: str, keys: FileKeys) -> Found:
        if isinstance(keys, ExtractKeys) and keys.query is not None:
            if (place := _query_place(key, keys)) not in self.found:
                self.found[place] = self._from_query(key, keys)
            return self.found[place]
        files = [file for pattern in keys.path for file in self._at(key, pattern)]
        seen: dict[str, str] = {}
        for file in files:
            if file["digest"] in seen:
                raise InputError(
                    f"{key}: {seen[file['digest']]} and {file['name']} are the same, so every row would count "
                    "twice. Name only one of them."
                )
            seen[file["digest"]] = file["name"]
        return files

    def side(self, key: str, keys: FileKeys) -> dict[str, Record]:
        found = {pattern: self._at(key, pattern) for pattern in keys.side_files()}
        if several := [pattern for pattern, files in found.items() if len(files) > 1]:
            raise InputError(f'{key}: "{several[0]}" matches several files. Name one.')
        return {pattern: files[0] for pattern, files in found.items()}

    def _at(self, key: str, pattern: str) -> Found:
        if pattern not in self.found:
            self.found[pattern] = self._from_path(key, pattern)
        return self.found[pattern]


@dataclass(frozen=True)
class MixedSources:
    """An earlier version's files, but today's for some keys."""

    past: SourceFiles
    today: "Sources"
    todays_keys: frozenset[str]

    def data(self, key: str, keys: FileKeys) -> Found:
        return (self.today if key in self.todays_keys else self.past).data(key, keys)

    def side(self, key: str, keys: FileKeys) -> dict[str, Record]:
        return (self.today if key in self.todays_keys else self.past).side(key, keys)

    @property
    def found(self) -> dict[str, Found]:
        return self.today.found


Sources = SourceFiles | MixedSources


def _identified(key: str, name: str, path: Path, identify: Callable[[Path], str | None]) -> Record:
    try:
        path.open("rb").close()
    except OSError as error:
        raise NotArrived(
            f"{key}: {name} can't be opened ({error.strerror}). Close it, or check who may read it."
        ) from None
    before = path.stat()
    found, after = identify(path), path.stat()
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise NotArrived(f"{key}: {name} is still being written. Run again when it is complete.")
    return {"name": name, "digest": found}
