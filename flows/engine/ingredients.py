"""All that a step's result depends on. Its hash is the key under which the result is reused."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...params.dotted import flattened
from ...params.load import validate
from ...params.settings import Settings
from ...store.folder import Record, digest
from ...tasks.step import SettingsSlot, WantedVersion
from .code_hash import code_hash, library_versions
from .earlier import EarlierVersions
from .graph import AnyStep, producer
from .source_files import MixedSources, SourceFiles, Sources

Tables = Mapping[str, Record]


def groups(slot: SettingsSlot, settings: Settings) -> list[tuple[str, str, Any]]:
    """The dotted key, the name and the group of each entry that a slot asks for."""
    entries = settings.entries(slot.group.section)
    return [(key, name, slot.group.of(whole)) for key, name, whole in entries if slot.group.is_for(whole)]


def in_form(slot: SettingsSlot, entries: dict[str, Any]) -> Any:
    values = list(entries.values())
    return {"dict": entries, "list": values, "one": values[0] if values else None}[slot.form]


def own_ingredients(step: AnyStep, settings: Settings, sources: Sources, earlier: EarlierVersions) -> Record:
    """All but the tables of other steps."""
    keys: dict[str, Any] = {}
    files: dict[str, str] = {}
    for slot in step.arguments.values():
        if isinstance(slot, SettingsSlot):
            for key, _, group in groups(slot, settings):
                keys |= flattened(key, group)
                if slot.is_source:
                    found = [*sources.data(key, group), *sources.side(key, group).values()]
                    files |= {f"{file['name']} ({key})": file["digest"] for file in found}
    for table, versions in earlier.tables(step, settings).items():
        files |= {
            f"{table} of the version at {name}": digest([entry["files"], earlier.seal_of(name)])
            for name, entry in versions.items()
        }
    code = code_hash(step.function.__module__)
    return {
        "step": step.name,
        "code": code,
        "libraries": library_versions(),
        "settings": keys,
        "order": digest(list(keys)),  # a step sees a table's keys as they are written
        "files": files,
    }


def with_tables(own: Record, step: AnyStep, tables: Tables, variants: Mapping[str, Tables]) -> Record:
    contents = {slot.name: tables[slot.name]["content"] for slot in step.tables_in if slot.name in tables}
    for name, theirs in variants.items():
        contents |= {
            f"{table} ({name})": theirs[table]["content"] for table in step.others_in(variants=True) if table in theirs
        }
    return {**own, "tables": contents}


@dataclass(frozen=True)
class Revalued:
    """What a revaluation runs on. It has no settings if they are refused and it may fail."""

    name: str
    settings: Settings | InputError
    steps: list[AnyStep]
    sources: Sources
    earlier: EarlierVersions
    may_fail: bool
    advice: str


def revaluations(step: AnyStep, settings: Settings, sources: Sources, earlier: EarlierVersions) -> Iterator[Revalued]:
    def past(asked: WantedVersion) -> Record:
        return earlier.manifest(asked, settings) or {}

    for name, it in step.variants(settings, lambda asked: validate(past(asked)["settings"])).items():
        changed: Settings | InputError
        try:
            changed = validate(it.document, f'The revaluation "{name}"')
        except InputError as refusal:
            if not it.may_fail:
                raise
            changed = refusal
        files, versions = sources, earlier
        if it.sources_of:
            files = MixedSources(SourceFiles.of_version(past(it.sources_of)), sources, it.todays_sources)
            versions = EarlierVersions(earlier.store, past(it.sources_of).get("earlier", {}))
        steps = [*map(producer, step.others_in(variants=True))]
        yield Revalued(name, changed, steps, files, versions, it.may_fail, it.advice)
