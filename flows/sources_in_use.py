"""Says which of the user's files a valuation reads."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from ..errors import InputError
from ..params.load import FILE_NAME
from ..params.settings import Settings
from ..store.folder import Store, file_digest
from ..store.records import SourceFile
from ..store.versions import intact_manifests
from .engine.graph import STEPS
from .engine.ingredients import key_groups
from .engine.source_files import locate
from .request import Request


def source_patterns(settings: Settings) -> Iterator[tuple[str, str]]:
    """Each path or pattern that any step would read, after the dotted key that names it."""
    source_slots = {slot for step in STEPS for slot in step.settings_in if slot.is_source}
    for slot in source_slots:
        for source in key_groups(slot, settings):
            for pattern in (*source.keys.path, *source.keys.side_files()):
                yield source.key, pattern


@dataclass(frozen=True)
class SourcesInUse:
    """The files that a store's versions read, and those that a valuation.toml nearby names now."""

    store: Store
    _files_by_folder: dict[Path, set[Path]] = field(default_factory=dict)

    def include(self, path: Path) -> bool:
        """A version doesn't record where its settings were, so they are looked for beside the store and the file."""
        file = path.resolve()
        folders_with_settings = [folder for folder in file.parents if (folder / FILE_NAME).is_file()]
        if any(file in self._files_read_from(folder) for folder in [self.store.root.parent, *folders_with_settings]):
            return True
        namesakes = [source for source in self._sources_of_versions if _could_name(source["name"], file)]
        return any(source["digest"] == file_digest(file) for source in namesakes)

    @cached_property
    def _sources_of_versions(self) -> list[SourceFile]:
        published = intact_manifests(self.store)
        return [file for manifest in published for files in manifest["sources"].values() for file in files]

    def _files_read_from(self, folder: Path) -> set[Path]:
        """The sources, if the settings are in this folder."""
        if folder not in self._files_by_folder:
            files = [folder / source["name"] for source in self._sources_of_versions]
            for key, pattern in _patterns_in(folder):
                with suppress(InputError):  # a file that isn't there can't be harmed
                    files += locate(folder, key, pattern).values()
            self._files_by_folder[folder] = {file.resolve() for file in files}
        return self._files_by_folder[folder]


def _patterns_in(folder: Path) -> list[tuple[str, str]]:
    try:
        return list(source_patterns(Request(folder).settings()))
    except InputError:  # a store needs no valid settings beside it
        return []


def _could_name(relative_path: str, file: Path) -> bool:
    """Whether the path leads to the file from some folder."""
    parts = tuple(part for part in PurePosixPath(relative_path).parts if part not in ("..", "~"))
    return file.parts[-len(parts) :] == parts
