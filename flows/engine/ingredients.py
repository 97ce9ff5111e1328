"""Gathers all that a step's result depends on. The hash of these ingredients is the key under which it is reused."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...params.dotted import flattened
from ...params.settings import Settings
from ...store.folder import digest
from ...store.records import Ingredients, StepOutput
from ...tasks.step import SettingsSlot
from .code_hash import code_hash, library_versions
from .earlier import EarlierVersions
from .graph import AnyStep
from .source_files import Sources

# The tables that the steps of one valuation have given, by name.
Outputs = Mapping[str, StepOutput]


class KeyGroup(NamedTuple):
    """One entry of the settings, as far as a step reads it."""

    key: str  # where the entry stands, such as `segments.motor`
    name: str  # such as `motor`. It is empty in a section that has only one entry
    keys: Any  # an instance of the slot's group of keys


def key_groups(slot: SettingsSlot, settings: Settings) -> list[KeyGroup]:
    """Each entry of the settings that a slot asks for."""
    return [
        KeyGroup(key, name, slot.group.of(entry))
        for key, name, entry in settings.entries(slot.group.section)
        if slot.group.is_for(entry)
    ]


def in_form(slot: SettingsSlot, by_name: dict[str, Any]) -> Any:
    """The entries in the form that the step's signature asks for: a dictionary, a list, or the one entry or None."""
    if slot.form == "dict":
        return by_name
    entries = list(by_name.values())
    if slot.form == "list":
        return entries
    return entries[0] if entries else None


def own_ingredients(step: AnyStep, settings: Settings, sources: Sources, earlier: EarlierVersions) -> Ingredients:
    """The ingredients that are known before any step has run: all but the tables of other steps."""
    values: dict[str, Any] = {}
    file_hashes: dict[str, str] = {}
    for slot in step.settings_in:
        for group in key_groups(slot, settings):
            values |= flattened(group.key, group.keys)
            if slot.is_source:
                data_files = sources.data(group.key, group.keys)
                side_files = sources.side(group.key, group.keys).values()
                for file in (*data_files, *side_files):
                    file_hashes[f"{file['name']} ({group.key})"] = file["digest"]

    for table, by_version in earlier.tables(step, settings).items():
        for version, entry in by_version.items():
            table_and_settings = [entry["files"], earlier.settings_hash(version)]
            file_hashes[f"{table} of the version at {version}"] = digest(table_and_settings)

    return Ingredients(
        step=step.name,
        code=code_hash(step),
        libraries=library_versions(),
        settings=values,
        order=digest(list(values)),
        files=file_hashes,
    )


def with_tables(own: Ingredients, step: AnyStep, outputs: Outputs, variants: Mapping[str, Outputs]) -> Ingredients:
    """Completes the ingredients with the content of each table that the step reads.

    `outputs` are those of this valuation, and `variants` those of each revaluation, by the revaluation's name.
    """
    contents = {slot.name: outputs[slot.name]["content"] for slot in step.tables_in if slot.name in outputs}
    for revaluation, its_outputs in variants.items():
        for slot in step.variants_in:
            if slot.name in its_outputs:
                contents[f"{slot.name} ({revaluation})"] = its_outputs[slot.name]["content"]
    ingredients = own.copy()
    ingredients["tables"] = contents
    return ingredients
