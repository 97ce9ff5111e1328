"""The valuations that lie between the opening one and today's."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from ...methods.periods import Periods, month_number
from ...params.changes import with_changes
from ...params.premium import CoverKeys
from ...params.settings import Settings
from ...readers.tabular.labels import periods_named
from ..step import PastSettings, Revaluation, WantedVersion

RESTATED = "the opening date"
CORRECTED = "the opening date on today's data"
AS_BEFORE = "today on the opening assumptions"
FIRST_YEAR = " Settings that don't fit that date can be changed in sources.opening.set."
TRIANGLES = ("paid_triangle", "incurred_triangle")
Document = dict[str, Any]


def opening_version(settings: Settings) -> Iterator[WantedVersion]:
    if settings.valuation.opening_version:
        yield WantedVersion(settings.valuation.opening_version, "valuation.opening_version")


def continued(then: Settings, now: Settings) -> list[str]:
    """The segments that mean the same claims at both dates."""

    def kind(settings: Settings, name: str) -> tuple[str, str, bool]:
        keys = settings.segments[name]
        return keys.basis, keys.currency or settings.valuation.currency, keys.is_annuity

    return [name for name in now.segments if name in then.segments and kind(then, name) == kind(now, name)]


def revaluations(now: Settings, past: PastSettings) -> dict[str, Revaluation]:
    for asked in opening_version(now):
        then = past(asked)
        found = {RESTATED: Revaluation(then.document, asked, may_fail=True)}
        if continued(then, now):
            found[CORRECTED], found[AS_BEFORE] = (
                Revaluation(document, asked, frozenset(keys), may_fail=True)
                for document, keys in (_corrected(then, now), _as_before(then, now))
            )
        return found
    return {RESTATED: Revaluation(_first_year(now), advice=FIRST_YEAR)}


def _continued_only(then: Settings, now: Settings) -> Document:
    document, kept = then.model_dump(mode="json"), continued(then, now)
    others = {
        it
        for settings in (then, now)
        for name, keys in settings.segments.items()
        for it in (name, keys.premium_source(name)[0])
    }
    others -= {it for name in kept for it in (name, then.segments[name].premium_source(name)[0])}
    document["valuation"]["ignore_segments"] = sorted(
        {*then.valuation.ignore_segments, *now.valuation.ignore_segments, *others} - {*kept}
    )
    document["segments"] = {name: document["segments"][name] for name in kept}
    document["adjustments"] = [it for it in document["adjustments"] if it["segment"] in kept]
    treaties = [
        {**it, "segments": [name for name in it["segments"] or kept if name in kept]} for it in document["treaties"]
    ]
    return document | {"treaties": [it for it in treaties if it["segments"]]}


def _take(document: Document, today: Document, sources: tuple[str, ...], of_segments: tuple[str, ...]) -> list[str]:
    """Puts today's sources in place, and gives their keys."""
    document["sources"] |= {name: today["sources"][name] for name in sources}
    for name, keys in document["segments"].items():
        keys |= {key: today["segments"][name][key] for key in of_segments}
    return [
        *(f"sources.{it}" for it in sources),
        *(f"segments.{name}.{key}" for name in document["segments"] for key in of_segments),
    ]


def hides_corrections(then: Settings) -> bool:
    """Today's triangle files can't show an opening date that lies within a period."""
    within = any(then.valuation.periods(it.months).elapsed(then.valuation.date) < 1 for it in then.segments.values())
    return within and bool(then.sources.triangles or any(it.paid_triangle for it in then.segments.values()))


def _corrected(then: Settings, now: Settings) -> tuple[Document, list[str]]:
    """Today's policies and premiums can't show the opening date."""
    document, today = _continued_only(then, now), now.model_dump(mode="json")
    if hides_corrections(then):
        return document, _take(document, today, ("claims",) if now.sources.claims and then.sources.claims else (), ())
    return document, _take(document, today, ("claims", "triangles"), TRIANGLES)


def _priors_by_origin(settings: Settings, segment: str, since: date) -> dict[str, float]:
    """One ratio stands for the origins from that of `since` on."""
    prior = settings.segments[segment].prior_loss_ratio
    periods = settings.valuation.periods(settings.segments[segment].months)
    if isinstance(prior, dict):
        return prior
    newest = periods.containing(settings.valuation.date)
    ratios = [prior] * (newest - periods.containing(since) + 1) if isinstance(prior, float) else prior or []
    return {periods.label(newest - age): ratio for age, ratio in enumerate(reversed(ratios))}


def _as_before(then: Settings, now: Settings) -> tuple[Document, list[str]]:
    document, today = _continued_only(then, now), now.model_dump(mode="json")
    sources = (
        "claims",
        "triangles",
        "premiums",
        "policies",
        *["annuities"]
        * bool(then.sources.annuities and any(now.segments[it].is_annuity for it in document["segments"])),
    )
    keys = _take(document, today, sources, TRIANGLES)
    document["valuation"] |= {name: today["valuation"][name] for name in ("date", "exchange_rates")}
    document |= {"curve": today["curve"] | {"timing": then.curve.timing}, "adjustments": []}
    for name, segment in document["segments"].items():
        ours, prior = today["segments"][name], segment["prior_loss_ratio"]
        segment |= {key: ours[key] for key in CoverKeys.model_fields}
        if isinstance(prior, list | dict):  # the new origins need theirs
            before, since = (_priors_by_origin(it, name, then.valuation.date) for it in (then, now))
            segment["prior_loss_ratio"] = since | before
        if segment["inflation"] and ours["inflation"]:
            future = segment["inflation"]["future"]
            if isinstance(future, list):  # its years that have passed are in the index by now
                years = (month_number(now.valuation.date) - month_number(then.valuation.date)) // 12
                future = future[years:] or future[-1:]
            segment["inflation"] = ours["inflation"] | {"future": future}
            keys.append(f"segments.{name}.inflation")
        _without_amounts_of_a_date(segment)
        _for_its_origins(segment, now.valuation.periods(then.segments[name].months), now.valuation.date)
    return document, [*keys, "curve"]


def _projections(segment: Document) -> list[Document]:
    return [segment, *filter(None, (segment[it] for it in ("large_claims", "recoveries", "allocated_expenses")))]


def _for_its_origins(segment: Document, periods: Periods, day: date) -> None:
    """Leaves out the judgements on origins and ratios that the triangle of this date doesn't have."""
    newest, is_whole = periods.containing(day), periods.elapsed(day) == 1
    oldest = newest - segment["origins"] + is_whole if segment["origins"] else 0

    def lies(label: str | None, first: int = oldest, last: int = newest) -> bool:
        try:
            span = periods_named(label, periods) if label else range(first, last + 1)
        except ValueError:  # the valuation says what is wrong with it
            return True
        return bool(span) and span[0] <= last and first <= span[-1]

    for keys in _projections(segment):
        keys["overrides"] = [it for it in keys["overrides"] if lies(it["origin"])]
        keys["exclude"] = [
            it
            for it in keys["exclude"]
            if lies(it["origin"], last=newest - (it["development"] or 0) - 1) and lies(it["calendar"], oldest + 1)
        ]
        keys["selection"] = [
            it | {"origins": it["origins"] and [*filter(lies, it["origins"])]}
            for it in keys["selection"]
            if any(map(lies, it["origins"] or [None]))
            and lies(it["from_origin"], 0)
            and lies(it["to_origin"], last=10**6)
        ]


def _without_amounts_of_a_date(segment: Document) -> None:
    for keys in _projections(segment):
        keys["overrides"] = [it for it in keys["overrides"] if it["reserve"] is None]
    segment["events"] = [{**it, "reserve": None} for it in segment["events"]]


def _first_year(now: Settings) -> Document:
    document = now.model_dump(mode="json")
    opening = document["sources"].pop("opening")
    document["valuation"]["date"] = opening["date"]
    document |= {"curve": opening["curve"] or document["curve"], "adjustments": []}
    for name, segment in document["segments"].items():
        if isinstance(segment["prior_loss_ratio"], list | dict):
            periods, day = now.valuation.periods(now.segments[name].months), date.fromisoformat(opening["date"])
            later = {
                *map(periods.label, range(periods.containing(day) + 1, periods.containing(now.valuation.date) + 1))
            }
            priors = _priors_by_origin(now, name, day)
            segment["prior_loss_ratio"] = {label: it for label, it in priors.items() if label not in later}
        _without_amounts_of_a_date(segment)
        _for_its_origins(segment, now.valuation.periods(now.segments[name].months), date.fromisoformat(opening["date"]))
    return with_changes(document, opening["set"])
