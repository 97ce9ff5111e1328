"""The earlier versions that steps read. Each is pinned to its number in the manifest of the version that read it."""

from collections.abc import Mapping
from functools import cached_property

from ...errors import InputError, StoreError
from ...params.load import validate
from ...params.settings import Settings
from ...store.folder import Store, digest
from ...store.records import Manifest, TableEntry
from ...store.versions import find_manifest, intact_manifests, sign_offs, valuation_date
from ...tasks.step import WantedVersion
from .graph import AnyStep


class EarlierVersions:
    """Looks each wanted version up once, so that all the steps of a run see the same one."""

    def __init__(self, store: Store, pinned: Mapping[str, int] | None = None) -> None:
        """With `pinned`, only those versions exist, whatever has been published or signed since."""
        self.store = store
        self.numbers = dict(pinned or {})  # of the versions that were read, by the name that they were wanted under
        self._is_pinned = pinned is not None
        self._manifests: dict[str, Manifest] = {}
        self._absent: set[str] = set()
        self._settings: dict[str, Settings] = {}

    @classmethod
    def read_by(cls, store: Store, manifest: Manifest) -> "EarlierVersions":
        """The earlier versions that a stored version read."""
        return cls(store, pinned=manifest.get("earlier", {}))

    def tables(self, step: AnyStep, settings: Settings) -> dict[str, dict[str, TableEntry]]:
        """For each table that a step takes as `Earlier`, its entry in each wanted version that has the table."""
        entries: dict[str, dict[str, TableEntry]] = {slot.name: {} for slot in step.earlier_in}
        for wanted in step.earlier(settings):
            manifest = self.manifest(wanted, settings)
            if manifest is None:
                continue
            for table, by_version in entries.items():
                if table in manifest["tables"]:
                    by_version[wanted.name] = manifest["tables"][table]
        return entries

    def manifest(self, wanted: WantedVersion, settings: Settings) -> Manifest | None:
        """The wanted version, if it exists and has the same currency and year end as these settings.

        A version that a setting names must be so, and is refused otherwise.
        """
        manifest = self._look_up_once(wanted)
        if manifest is None:
            return None
        number = manifest["version"]
        self.numbers[wanted.name] = number

        then = manifest["settings"]["valuation"]
        now = settings.valuation
        if valuation_date(manifest) >= str(now.date):
            raise InputError(f"{wanted.key}: version {number} is valued at {then['date']}. Name an earlier one.")
        if then["currency"] == now.currency and then["year_end_month"] == now.year_end_month:
            return manifest
        if wanted.key:
            raise InputError(f"{wanted.key}: version {number} has another currency or year end. Remove it.")
        return None

    def settings_of(self, name: str) -> Settings:
        """The settings of a version that has been looked up."""
        if name not in self._settings:
            self._settings[name] = validate(self._manifests[name]["settings"])
        return self._settings[name]

    def settings_hash(self, name: str) -> str:
        """The hash of a version's settings, which a step may read beside the version's tables."""
        return digest(self._manifests[name]["settings"])

    def _look_up_once(self, wanted: WantedVersion) -> Manifest | None:
        if wanted.name in self._manifests or wanted.name in self._absent:
            return self._manifests.get(wanted.name)
        try:
            manifest = self._look_up(wanted)
        except StoreError as error:
            if wanted.key:
                raise InputError(f"{wanted.key}: {error}") from None
            raise
        if manifest is None:
            self._absent.add(wanted.name)
        else:
            self._manifests[wanted.name] = manifest
        return manifest

    def _look_up(self, wanted: WantedVersion) -> Manifest | None:
        if self._is_pinned:
            if wanted.name in self.numbers:
                return find_manifest(self.store, self.numbers[wanted.name])
        elif wanted.key or wanted.name in self._valuation_dates:
            return find_manifest(self.store, wanted.name)
        return None

    @cached_property
    def _valuation_dates(self) -> set[str]:
        """A signed date counts even if its version is lost, so that the loss is refused and not passed over."""
        published = {valuation_date(manifest) for manifest in intact_manifests(self.store)}
        signed = {entry["valuation_date"] for entry in sign_offs(self.store)}
        return published | signed
