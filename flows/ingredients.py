"""All that a step's result depends on. Its hash is the key under which the result is reused."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..params.dotted import flattened
from ..params.load import validate, with_changes
from ..params.settings import Settings
from ..store.folder import Record, digest
from ..tasks.step import SettingsSlot
from .code_hash import code_hash, library_versions
from .earlier import EarlierVersions
from .graph import AnyStep, producer
from .source_files import SourceFiles

Tables = Mapping[str, Record]


def groups(slot: SettingsSlot, settings: Settings) -> list[tuple[str, str, Any]]:
    """The dotted key, the name and the group of each entry that a slot asks for."""
    return [(key, name, slot.group.of(whole)) for key, name, whole in settings.entries(slot.group.section)]


def own_ingredients(step: AnyStep, settings: Settings, sources: SourceFiles, earlier: EarlierVersions) -> Record:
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
    for table, versions in earlier.tables(step, settings).items():
        files |= {
            f"{table} of the version at {name}": digest([entry["files"], earlier.date_of(name)])
            for name, entry in versions.items()
        }
    code = code_hash(step.function.__module__)
    return {
        "step": step.name,
        "code": code,
        "libraries": library_versions(),
        "settings": keys,
        "files": files,
    }


def with_tables(own: Record, step: AnyStep, tables: Tables, variants: Mapping[str, Tables]) -> Record:
    contents = {slot.name: tables[slot.name]["content"] for slot in step.tables_in if slot.name in tables}
    for name, theirs in variants.items():
        contents |= {
            f"{table} ({name})": theirs[table]["content"] for table in step.others_in(variants=True) if table in theirs
        }
    return {**own, "tables": contents}


def revaluations(step: AnyStep, settings: Settings) -> Iterator[tuple[str, Settings, list[AnyStep]]]:
    """The name and settings of each, and the steps whose tables are wanted of it."""
    for name, changes in step.variants(settings).items():
        changed = validate(with_changes(settings.model_dump(mode="json"), changes), f'The revaluation "{name}"')
        yield name, changed, [producer(table) for table in step.others_in(variants=True)]
