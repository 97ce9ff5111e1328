"""What a user asks for, and what comes of it. Importing this loads no heavy library."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..store.folder import Record, Store

if TYPE_CHECKING:
    from ..params.settings import Settings

# Told the name of each step as it begins, how many have ended, and how many there are.
Listener = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Request:
    path: Path
    store_folder: Path | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    first_step: str | None = None
    only_step: str | None = None
    message: str | None = None

    @property
    def file(self) -> Path:
        from ..params.load import settings_file

        return settings_file(self.path)

    @property
    def store(self) -> Store:
        return Store(self.store_folder or self.file.parent / "store")

    @cached_property
    def content(self) -> bytes:
        """Read once, so that the file which is kept is the one that was valued."""
        from ..params.load import read_bytes

        return read_bytes(self.file)

    def document(self) -> dict[str, Any]:
        from ..params.changes import with_changes
        from ..params.load import parse_toml

        return with_changes(parse_toml(self.content, self.file.name), self.changes)

    def settings(self) -> "Settings":
        from ..params.load import validate

        return validate(self.document(), self.file.name)


@dataclass(frozen=True)
class Outcome:
    store: Store
    settings: "Settings"
    tables: dict[str, Record]
    statuses: dict[str, str]  # of each step
    manifest: Record | None  # None if only a step was asked for
    is_new: bool = False
    warning: str | None = None
