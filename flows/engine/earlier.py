"""The earlier versions that steps read. Each is pinned to its number in the manifest of the version that read it."""

from functools import cached_property

from ...errors import InputError, StoreError
from ...params.load import validate
from ...params.settings import Settings
from ...store.folder import Record, Store, digest
from ...store.versions import find_manifest, intact_manifests, sign_offs, valuation_date
from ...tasks.step import WantedVersion
from .graph import AnyStep


class EarlierVersions:
    def __init__(self, store: Store, pinned: Record | None = None) -> None:
        """With `pinned`, the versions are those that a manifest names."""
        self.store, self._is_pinned = store, pinned is not None
        self.numbers: dict[str, int] = dict(pinned or {})
        self._settings: dict[str, Settings] = {}
        self._found: dict[str, Record | None] = {}

    def tables(self, step: AnyStep, settings: Settings) -> dict[str, dict[str, Record]]:
        """By the name of each table, its entry in each version that has it."""
        found = {asked.name: self.manifest(asked, settings) for asked in step.earlier(settings)}
        return {
            table: {name: it["tables"][table] for name, it in found.items() if it and table in it["tables"]}
            for table in step.others_in(variants=False)
        }

    def manifest(self, asked: WantedVersion, settings: Settings) -> Record | None:
        if asked.name not in self._found:
            try:
                self._found[asked.name] = self._find(asked)
            except StoreError as error:
                raise (InputError(f"{asked.key}: {error}") if asked.key else error) from None
        if (manifest := self._found[asked.name]) is None:
            return None
        self.numbers[asked.name] = manifest["version"]
        theirs, ours = manifest["settings"]["valuation"], settings.valuation
        if valuation_date(manifest) >= str(ours.date):
            raise InputError(
                f"{asked.key}: version {manifest['version']} is valued at {theirs['date']}. Name an earlier one."
            )
        if (theirs["currency"], theirs["year_end_month"]) == (ours.currency, ours.year_end_month):
            return manifest
        if asked.key:
            raise InputError(f"{asked.key}: version {manifest['version']} has another currency or year end. Remove it.")
        return None

    def settings_of(self, name: str) -> Settings:
        if name not in self._settings:
            self._settings[name] = validate((self._found[name] or {})["settings"])
        return self._settings[name]

    def seal_of(self, name: str) -> str:
        """Of its settings, which a step may read beside its tables."""
        return digest((self._found[name] or {})["settings"])

    def _find(self, asked: WantedVersion) -> Record | None:
        if self._is_pinned:
            return find_manifest(self.store, self.numbers[asked.name]) if asked.name in self.numbers else None
        return find_manifest(self.store, asked.name) if asked.key or asked.name in self._dates else None

    @cached_property
    def _dates(self) -> set[str]:
        return {
            *map(valuation_date, intact_manifests(self.store)),
            *(it["valuation_date"] for it in sign_offs(self.store)),
        }
