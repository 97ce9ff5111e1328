"""All that a step's result depends on. Its hash is the key under which the result is reused."""

from collections.abc import Mapping
from typing import Any

from ..params.dotted import flattened
from ..params.settings import Settings
from ..store.folder import Record
from ..tasks.step import SettingsSlot
from .code_hash import code_hash, library_versions
from .graph import AnyStep
from .source_files import SourceFiles


def groups(slot: SettingsSlot, settings: Settings) -> list[tuple[str, str, Any]]:
    """The dotted key, the name and the group of each entry that a slot asks for."""
    return [(key, name, slot.group.of(whole)) for key, name, whole in settings.entries(slot.group.section)]


def own_ingredients(step: AnyStep, settings: Settings, sources: SourceFiles) -> Record:
    """All but the tables of other steps."""
    keys: dict[str, Any] = {}
    files: dict[str, str] = {}
    for slot in step.arguments.values():
        if isinstance(slot, SettingsSlot):
            for key, _, group in groups(slot, settings):
                keys |= flattened(key, group)
                if slot.is_source:
                    found = [*sources.data(key, group), *sources.side(key, group).values()]
                    files |= {f"{file['name']} ({key})": file["sha256"] for file in found}
    code = code_hash(step.function.__module__)
    return {
        "step": step.name,
        "code": code,
        "libraries": library_versions(),
        "settings": keys,
        "files": files,
    }


def with_tables(own: Record, step: AnyStep, tables: Mapping[str, Record]) -> Record:
    return {
        **own,
        "tables": {slot.name: tables[slot.name]["content"] for slot in step.tables_in if slot.name in tables},
    }
