"""What differs between two versions, as causes that can be applied to the earlier one in turn."""

from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from ...params.load import validate
from ...params.settings import Settings
from ...params.triangle_sources import SEGMENT_SOURCES
from ...store.records import Manifest, SettingsDocument
from ..engine.graph import STEPS
from ..engine.ingredients import key_groups
from ..engine.source_files import SourceFiles

Place = tuple[str, ...]  # of a key or a table in the settings

# The other tables that the provisions read, in the order in which their changes are applied.
OTHER_TABLES = {
    "the adjustments": ["adjustments"],
    "the reinsurance": ["treaties", "counterparties", "default_adjustment"],
    "the capital": ["capital"],
    "the risk margin": ["risk_margin"],
}
# These change no provision, and they may name a segment that a state between the versions lacks.
LEFT_OUT = ("accepted", "governance", "scenarios", "sensitivities", "uncertainty", "backtest", "scr", "capital_models")
WITHOUT_EFFECT = ("commentary", "reason", "tail_reason", "entity", "materiality", "premium_risk", "usp", "mack_tail")
# A segment's keys that hold amounts of one valuation date, or name the version before it.
OF_ONE_DATE = (
    "overrides",
    "events",
    "coefficient",
    "from_version",
    "payments_since",
    "unearned_premium",
    "future_premium",
)


@dataclass(frozen=True)
class Cause:
    """One step from the earlier version towards the later one."""

    name: str
    places: Sequence[Place] = ()  # the settings that take their later values
    sources: Sequence[str] = ()  # the dotted keys of the sources whose later files are read
    takes_earlier_versions: bool = False  # whether the versions that the later one stands on are read


RELEASE = Cause("the release")


class Between:
    """Two versions' settings and files, side by side."""

    def __init__(self, before: Manifest, after: Manifest) -> None:
        self.before = before
        self.after = after
        old_settings = validate(before["settings"])
        new_settings = validate(after["settings"])
        self._old = _as_document(old_settings)
        self._new = _as_document(new_settings)
        self._old_files = _file_hashes(before, old_settings)
        self._new_files = _file_hashes(after, new_settings)

    def causes(self) -> list[Cause]:
        """In their order: the release, the date or the sources, the segments, the other settings, and the curve."""
        first = list(self._sources())
        if self._old["valuation"]["date"] != self._new["valuation"]["date"]:
            first = [self._new_date(first)]
        moved = {place for cause in first for place in cause.places}

        causes = [RELEASE, *first]
        for cause in (*self._segments(), *self._other_settings(), self._curve()):
            places = [place for place in cause.places if place not in moved and self._differs(place)]
            has_other_files = any(map(self._has_other_files, cause.sources))
            if places or has_other_files:
                causes.append(cause)
        return causes

    def document(self, applied: Collection[Cause]) -> SettingsDocument:
        """The earlier settings, with the later values of these causes."""
        document = deepcopy(self._old)
        for cause in applied:
            for place in cause.places:
                *parents, key = place
                table = _value_at(document, parents)
                later_value = _value_at(self._new, place)
                if later_value is None:
                    table.pop(key, None)
                else:
                    table[key] = deepcopy(later_value)
        document["confirmed"] = self._old["confirmed"] + self._new["confirmed"]
        return document

    def _sources(self) -> Iterator[Cause]:
        """Each source whose files or keys differ, and the earlier versions that the valuation stands on."""
        places: list[Place] = [("sources", name) for name in self._new["sources"]]
        places += [("segments", name, key) for name in self._common_segments for key in SEGMENT_SOURCES]
        for place in places:
            keys = self._source_keys_within(place)
            if self._differs(place) or any(map(self._has_other_files, keys)):
                yield Cause(".".join(place), [place], keys)

        opening = ("valuation", "opening_version")
        if self._differs(opening) or self.before.get("earlier", {}) != self.after.get("earlier", {}):
            yield Cause("the opening version", [opening], takes_earlier_versions=True)

    def _new_date(self, sources: Sequence[Cause]) -> Cause:
        """The data and the amounts of one date mean nothing at another, so they all move with the date."""
        places = [place for cause in sources for place in cause.places]
        places += [
            ("valuation", "date"),
            ("valuation", "year_end_month"),
            ("valuation", "ignore_segments"),
            ("adjustments",),
            ("risk_margin", "from_version"),
        ]
        keys = [key for cause in sources for key in cause.sources]
        for name in self._common_segments:
            places += [("segments", name, key) for key in OF_ONE_DATE]
            for part in ("large_claims", "recoveries", "allocated_expenses"):
                if self._old["segments"][name][part] and self._new["segments"][name][part]:
                    places.append(("segments", name, part, "overrides"))
        return Cause("the valuation date, with its data", places, keys, takes_earlier_versions=True)

    def _segments(self) -> Iterator[Cause]:
        for name in {**self._new["segments"], **self._old["segments"]}:
            place = ("segments", name)
            if name not in self._common_segments:
                yield Cause(f"segments.{name}", [place], self._source_keys_within(place))
                continue
            own_keys = [key for key in self._new["segments"][name] if key not in (*SEGMENT_SOURCES, *WITHOUT_EFFECT)]
            index = self._source_keys_within((*place, "inflation"))
            yield Cause(f"segments.{name}", [(*place, key) for key in own_keys], index)

    def _other_settings(self) -> Iterator[Cause]:
        for name, tables in OTHER_TABLES.items():
            yield Cause(name, [(table,) for table in tables])
        apart = ("date", "opening_version", "exchange_rates", *WITHOUT_EFFECT)
        yield Cause(
            "the valuation's other keys", [("valuation", key) for key in self._new["valuation"] if key not in apart]
        )
        yield Cause("the exchange rates", [("valuation", "exchange_rates")])

    def _curve(self) -> Cause:
        return Cause("the curve", [("curve",)], self._source_keys_within(("curve",)))

    @property
    def _common_segments(self) -> list[str]:
        return [name for name in self._new["segments"] if name in self._old["segments"]]

    def _differs(self, place: Place) -> bool:
        return bool(_value_at(self._old, place) != _value_at(self._new, place))

    def _has_other_files(self, key: str) -> bool:
        return self._old_files.get(key) != self._new_files.get(key)

    def _source_keys_within(self, place: Place) -> list[str]:
        dotted = ".".join(place)
        return [key for key in {**self._old_files, **self._new_files} if f"{key}.".startswith(f"{dotted}.")]


def _as_document(settings: Settings) -> SettingsDocument:
    return settings.model_dump(mode="json", exclude=set(LEFT_OUT))


def _value_at(document: SettingsDocument, place: Sequence[str]) -> Any:
    value: Any = document
    for key in place:
        value = value.get(key) if value else None
    return value


def _file_hashes(manifest: Manifest, settings: Settings) -> dict[str, list[str]]:
    """The hashes of the files that a version read, by the dotted key of their source."""
    kept = SourceFiles.of_version(manifest)
    hashes = {}
    for step in STEPS:
        if step.name not in manifest["steps"]:
            continue
        for slot in step.settings_in:
            for group in key_groups(slot, settings) if slot.is_source else []:
                files = [*kept.data(group.key, group.keys), *kept.side(group.key, group.keys).values()]
                hashes[group.key] = [file["digest"] for file in files]
    return hashes
