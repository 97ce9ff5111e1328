"""What a user asks for, and what comes of it.

Every command imports this module, so it loads no heavy library: the settings' modules are imported on use.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..store.folder import Store
from ..store.records import Manifest, SettingsDocument, TableEntry

if TYPE_CHECKING:
    from ..params.settings import Settings

# A listener is told the name of each step as it begins, how many steps have ended, and how many there are.
Listener = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Request:
    """A run, as the command line, Python or Prefect asks for it."""

    path: Path  # the valuation.toml, or its folder
    store_folder: Path | None = None  # --store. By default `store` beside the settings
    changes: Mapping[str, Any] = field(default_factory=dict)  # --set, by dotted key
    first_step: str | None = None  # --from
    only_step: str | None = None  # --only
    message: str | None = None  # --message
    publish: bool = True  # or else --trial
    given_content: bytes | None = None  # the bytes to value, in place of those that the file has by then

    @property
    def file(self) -> Path:
        """The file of settings."""
        from ..params.load import settings_file

        return settings_file(self.path)

    @property
    def store(self) -> Store:
        return Store(self.store_folder or self.file.parent / "store")

    @cached_property
    def content(self) -> bytes:
        """The bytes of the settings. They are read once, so that the file which is kept is the one that was valued."""
        from ..params.load import read_bytes

        if self.given_content is not None:
            return self.given_content
        return read_bytes(self.file)

    def document(self) -> SettingsDocument:
        """The settings as they are written, with the changes applied."""
        from ..params.changes import with_changes
        from ..params.load import parse_toml

        return with_changes(parse_toml(self.content, self.file.name), self.changes)

    def settings(self) -> "Settings":
        """The settings, validated."""
        from ..params.load import refuse_too_many_segments, validate

        document = self.document()
        refuse_too_many_segments(document, self.file.name)
        return validate(document, self.file.name)


@dataclass(frozen=True)
class Outcome:
    """What came of a run."""

    store: Store
    settings: "Settings"
    tables: Mapping[str, TableEntry]  # those of the version, or of the one step that was asked for
    statuses: dict[str, str]  # "ran" or "reused", by the step's name
    manifest: Manifest | None  # None if only a step was asked for. That of a trial is not in the store
    is_new: bool = False  # whether the run made a version, and did not merely confirm one
    warnings: tuple[str, ...] = ()

    def with_warning(self, warning: str) -> "Outcome":
        if warning in self.warnings:
            return self
        return replace(self, warnings=(*self.warnings, warning))

    def published_manifest(self) -> Manifest:
        """The manifest, for a caller that asked for a whole valuation."""
        if self.manifest is None:
            raise ValueError("a run of one step publishes no version")
        return self.manifest
