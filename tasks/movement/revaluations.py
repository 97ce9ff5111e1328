"""The settings of the valuations that lie between the opening one and today's.

`then` is the opening version's settings, and `now` is today's. Each revaluation is an edited copy of one of them.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from ...methods.periods import Periods, month_number
from ...params.changes import with_changes
from ...params.premium import CoverKeys
from ...params.segments import MovementKeys
from ...params.settings import Settings
from ...params.triangle_sources import SEGMENT_SOURCES
from ...readers.tabular.labels import periods_named
from ...schemas.annuities import Annuitants, NonLifeClaims
from ...schemas.triangles import CorrectedPremiums, Premiums
from ..step import PastSettings, Revaluation, WantedVersion
from .opening_treaties import drop_stated_reserves, extended_index, same_treaty

RESTATED = "the opening date"
CORRECTED = "the opening date on today's data"
AS_BEFORE = "today on the opening assumptions"
FIRST_YEAR_ADVICE = " Settings that don't fit that date can be changed in sources.opening.set."
CLAIM_SOURCES = ("claims", "claim_details", "case_reserves")
FAR_FUTURE = 10**6  # the number of a period that is later than any origin
Document = dict[str, Any]  # the settings, or one section of them, as JSON. They are validated again before use


def opening_version(settings: Settings) -> Iterator[WantedVersion]:
    """The stored version that the analysis of change starts from, if the settings name one."""
    if settings.valuation.opening_version:
        yield WantedVersion(settings.valuation.opening_version, "valuation.opening_version")


def revaluations(now: Settings, past: PastSettings) -> dict[str, Revaluation]:
    """The valuations that the analysis of change needs. Without a stored opening version, only one is possible."""
    version = next(opening_version(now), None)
    if version is None:
        return {RESTATED: Revaluation(_first_year(now), advice=FIRST_YEAR_ADVICE)}
    then = past(version)
    wanted = {RESTATED: Revaluation(then.document, sources_of=version, may_fail=True)}
    if continued(then, now):
        wanted[CORRECTED] = _corrected(then, now, version)
        wanted[AS_BEFORE] = _as_before(then, now, version)
    return wanted


def continued(then: Settings, now: Settings) -> list[str]:
    """The segments that mean the same claims at both dates."""
    return [
        name
        for name, keys in now.segments.items()
        if name in then.segments
        and MovementKeys.of(keys).continues(MovementKeys.of(then.segments[name]), now.valuation.currency)
    ]


def hides_corrections(then: Settings) -> bool:
    """Today's triangle files may lack a diagonal at an opening date within a period, so they aren't valued there."""
    calendar = then.valuation
    is_within_period = any(calendar.periods(keys.months).elapsed(calendar.date) < 1 for keys in then.segments.values())
    return is_within_period and bool(_triangle_sources(then.model_dump(mode="json")))


def _triangle_sources(document: Document) -> list[Document]:
    sources = [segment[key] for segment in document["segments"].values() for key in SEGMENT_SOURCES]
    return [source for source in [document["sources"]["triangles"], *sources] if source]


def _keep_date_of_triangles(document: Document, day: date) -> None:
    """Today's "N" and today's amounts to date don't move with the date at which their files are valued."""
    for source in _triangle_sources(document):
        source["as_at"] = source["as_at"] or str(day)


def _corrected(then: Settings, now: Settings, version: WantedVersion) -> Revaluation:
    """The opening valuation on today's claims and old premiums. Today's policies can't show the opening date."""
    document = _continued_only(then, now)
    today = now.model_dump(mode="json")
    if not hides_corrections(then):
        taken = _take_sources(document, today, [*CLAIM_SOURCES, "triangles"], SEGMENT_SOURCES)
        _keep_date_of_triangles(document, now.valuation.date)
        # Today's amounts paid to date can't be cut at the opening date, so those of then stay.
        for name, segment in _continued_only(then, now)["segments"].items():
            if segment["paid_to_date"] and now.segments[name].paid_to_date:
                document["segments"][name]["paid_to_date"] = segment["paid_to_date"]
                taken.remove(f"segments.{name}.paid_to_date")
    elif now.sources.claims and then.sources.claims:
        taken = _take_sources(document, today, CLAIM_SOURCES)
    else:
        taken = []
    _extend_index_clauses(document, today, then.valuation.date)
    return Revaluation(
        document,
        sources_of=version,
        todays_sources=frozenset(taken),
        may_fail=True,
        stand_ins={Premiums: CorrectedPremiums},
    )


def _as_before(then: Settings, now: Settings, version: WantedVersion) -> Revaluation:
    """Today's date, data and market, with the assumptions of the opening valuation."""
    document = _continued_only(then, now)
    today = now.model_dump(mode="json")
    sources = [*CLAIM_SOURCES, "triangles", "premiums", "policies"]
    if any(now.segments[name].is_annuity for name in document["segments"]):
        sources.append("annuities")
    else:
        document["sources"]["annuities"] = None
    taken = _take_sources(document, today, sources, SEGMENT_SOURCES)

    document["valuation"]["date"] = today["valuation"]["date"]
    document["valuation"]["exchange_rates"] = today["valuation"]["exchange_rates"]
    document["curve"] = today["curve"] | {"timing": then.curve.timing}
    taken.append("curve")
    document["adjustments"] = []  # those that are entered again are carried by their flows

    whole_years_passed = (month_number(now.valuation.date) - month_number(then.valuation.date)) // 12
    for name, segment in document["segments"].items():
        todays_segment = today["segments"][name]
        for key in CoverKeys.model_fields:
            segment[key] = todays_segment[key]
        for part, keys in _projections(segment).items():
            if isinstance(keys["prior_loss_ratio"], list | dict):  # the new origins need their priors
                opening_priors = _priors_by_origin(then, name, part, since=then.valuation.date)
                todays_priors = _priors_by_origin(now, name, part, since=then.valuation.date)
                keys["prior_loss_ratio"] = todays_priors | opening_priors
        if segment["inflation"] and todays_segment["inflation"]:
            future_rates = segment["inflation"]["future"]
            if isinstance(future_rates, list):  # the years that have passed are in the index by now
                future_rates = future_rates[whole_years_passed:] or future_rates[-1:]
            segment["inflation"] = todays_segment["inflation"] | {"future": future_rates}
            taken.append(f"segments.{name}.inflation")
        segment["payments_since"] = "actual"  # today's data has them
        _drop_stated_reserves(segment, unless_in=todays_segment)
        _drop_judgements_outside_triangle(
            segment, now.valuation.periods(then.segments[name].months), now.valuation.date
        )
    _extend_index_clauses(document, today, now.valuation.date)
    for treaty in document["treaties"]:
        drop_stated_reserves(treaty, unless_in=same_treaty(treaty, today["treaties"]))
    _drop_ceded_overrides_outside_triangle(document, then, now.valuation.date)
    return Revaluation(
        document,
        sources_of=version,
        todays_sources=frozenset(taken),
        may_fail=True,
        # Which claims have become annuities, and when, is data and no assumption.
        stand_ins={NonLifeClaims: NonLifeClaims, Annuitants: Annuitants},
    )


def _first_year(now: Settings) -> Document:
    """Today's settings at the date of the opening file, with the changes in `sources.opening.set`."""
    document = now.model_dump(mode="json")
    opening = document["sources"].pop("opening")
    opening_date = date.fromisoformat(opening["date"])
    document["valuation"]["date"] = opening["date"]
    document["curve"] = opening["curve"] or document["curve"]
    _keep_date_of_triangles(document, now.valuation.date)
    annuities = document["sources"]["annuities"]
    if annuities and not annuities["listed_at"]:  # today's list has annuities that weren't set up then
        annuities["listed_at"] = str(now.valuation.date)
    document["adjustments"] = []
    for name, segment in document["segments"].items():
        periods = now.valuation.periods(now.segments[name].months)
        later_periods = range(periods.containing(opening_date) + 1, periods.containing(now.valuation.date) + 1)
        later_origins = {periods.label(period) for period in later_periods}
        for part, keys in _projections(segment).items():
            if isinstance(keys["prior_loss_ratio"], list | dict):
                priors = _priors_by_origin(now, name, part, since=opening_date)
                keys["prior_loss_ratio"] = {
                    origin: prior for origin, prior in priors.items() if origin not in later_origins
                }
        _drop_stated_reserves(segment)
        _drop_judgements_outside_triangle(segment, periods, opening_date)
    for treaty in document["treaties"]:
        drop_stated_reserves(treaty)
    _drop_ceded_overrides_outside_triangle(document, now, opening_date)
    return with_changes(document, opening["set"])


def _extend_index_clauses(document: Document, today: Document, day: date) -> None:
    for treaty in document["treaties"]:
        if treaty["index_clause"]:
            todays_index = (same_treaty(treaty, today["treaties"]) or {}).get("index_clause", {})
            treaty["index_clause"] = extended_index(treaty["index_clause"], todays_index, day.year)


def _drop_ceded_overrides_outside_triangle(document: Document, settings: Settings, day: date) -> None:
    for treaty in document["treaties"]:
        non_life = [
            name for name in treaty["segments"] or document["segments"] if not settings.segments[name].is_annuity
        ]
        kept = []
        for override in treaty["overrides"]:
            keys = settings.segments[override["segment"] or non_life[0]]
            periods = settings.valuation.periods(keys.months)
            has_begun = (treaty["start"] or "") <= str(day)
            if has_begun and _names_any(override["origin"], periods, *_origins_at(day, periods, keys.origins)):
                kept.append(override)
        treaty["overrides"] = kept


def _continued_only(then: Settings, now: Settings) -> Document:
    """The opening settings for the continued segments alone. The rows of all other segments are ignored."""
    document = then.model_dump(mode="json")
    kept = continued(then, now)

    others = _names_in_sources(then, list(then.segments)) | _names_in_sources(now, list(now.segments))
    others -= _names_in_sources(then, kept)
    ignored = {*then.valuation.ignore_segments, *now.valuation.ignore_segments, *others} - set(kept)
    document["valuation"]["ignore_segments"] = sorted(ignored)

    document["segments"] = {name: document["segments"][name] for name in kept}
    document["adjustments"] = [adjustment for adjustment in document["adjustments"] if adjustment["segment"] in kept]
    treaties = []
    for treaty in document["treaties"]:
        covered = treaty["segments"] or kept  # a treaty that names no segments covers all
        still_covered = [name for name in covered if name in kept]
        if still_covered:
            overrides = [override for override in treaty["overrides"] if override["segment"] in (None, *kept)]
            if all(then.segments[name].is_annuity for name in still_covered):
                overrides = []
            treaties.append(treaty | {"segments": still_covered, "overrides": overrides})
    document["treaties"] = treaties
    return document


def _names_in_sources(settings: Settings, segments: Sequence[str]) -> set[str]:
    """The names under which these segments' claims and premiums stand in the sources."""
    names = set(segments)
    for name in segments:
        premium_name, _share = settings.segments[name].premium_source(name)
        names.add(premium_name)
    return names


def _take_sources(
    document: Document, today: Document, sources: Sequence[str], segment_files: Sequence[str] = ()
) -> list[str]:
    """Puts today's sources into the document, and returns the keys of the settings that name them."""
    taken = []
    for source in sources:
        document["sources"][source] = today["sources"][source]
        taken.append(f"sources.{source}")
    for name, segment in document["segments"].items():
        for key in segment_files:
            segment[key] = today["segments"][name][key]
            taken.append(f"segments.{name}.{key}")
    return taken


def _priors_by_origin(settings: Settings, segment: str, part: str | None, since: date) -> dict[str, float]:
    """The prior loss ratios of a segment, or of one of its parts, by the origin's label.

    A list of ratios ends with the newest origin. A single ratio stands for the origins from that of `since` on.
    """
    keys = getattr(settings.segments[segment], part) if part else settings.segments[segment]
    prior = keys.prior_loss_ratio if keys else None
    if isinstance(prior, dict):
        return prior
    periods = settings.valuation.periods(settings.segments[segment].months)
    newest = periods.containing(settings.valuation.date)
    origins_since = newest - periods.containing(since) + 1
    ratios = [prior] * origins_since if isinstance(prior, float) else prior
    return {periods.label(newest - age): ratio for age, ratio in enumerate(reversed(ratios or []))}


def _projections(segment: Document) -> dict[str | None, Document]:
    """The settings of each triangle that the segment projects: its own under None, and each part's under its name."""
    projections: dict[str | None, Document] = {None: segment}
    for part in ("large_claims", "recoveries", "allocated_expenses"):
        if segment[part]:
            projections[part] = segment[part]
    return projections


def _drop_stated_reserves(segment: Document, unless_in: Document | None = None) -> None:
    """A reserve that the actuary states as an amount holds only at its own date, unless it is entered again."""
    later_projections = _projections(unless_in) if unless_in else {}
    for part, keys in _projections(segment).items():
        later_overrides = later_projections[part]["overrides"] if part in later_projections else []
        entered_again = {override["origin"].upper() for override in later_overrides}
        keys["overrides"] = [
            override
            for override in keys["overrides"]
            if override["reserve"] is None or override["origin"].upper() in entered_again
        ]

    later_events = unless_in["events"] if unless_in else []
    entered_again = {event["name"] for event in later_events if event["reserve"] is not None}
    for event in segment["events"]:
        if event["name"] not in entered_again:
            event["reserve"] = None


def _origins_at(day: date, periods: Periods, origins_kept: int | None) -> tuple[int, int]:
    """The oldest and the newest origin that the triangle of this date can have."""
    newest = periods.containing(day)
    if not origins_kept:
        return 0, newest
    # The setting counts whole periods, so an unfinished newest period comes on top of them.
    newest_whole = newest if periods.elapsed(day) == 1 else newest - 1
    return newest_whole - origins_kept + 1, newest


def _names_any(label: str | None, periods: Periods, first: int, last: int) -> bool:
    """Whether the label names any period from `first` to `last`. No label stands for all of them."""
    if not label:
        return first <= last
    try:
        named = periods_named(label, periods)
    except ValueError:  # the judgement stays, and the valuation says what is wrong with it
        return True
    return bool(named) and named[0] <= last and first <= named[-1]


def _drop_judgements_outside_triangle(segment: Document, periods: Periods, day: date) -> None:
    """Leaves out the judgements on origins and ratios that the triangle of this date doesn't have."""
    oldest, newest = _origins_at(day, periods, segment["origins"])

    def overlaps(label: str | None, first: int = oldest, last: int = newest) -> bool:
        return _names_any(label, periods, first, last)

    def names_a_ratio(exclusion: Document) -> bool:
        newest_with_ratio = newest - (exclusion["development"] or 0) - 1
        has_origin = overlaps(exclusion["origin"], last=newest_with_ratio)
        return has_origin and overlaps(exclusion["calendar"], first=oldest + 1)

    def selects_an_origin(selection: Document) -> bool:
        return (
            any(overlaps(origin) for origin in selection["origins"] or [None])
            and overlaps(selection["from_origin"], first=0)
            and overlaps(selection["to_origin"], last=FAR_FUTURE)
        )

    for keys in _projections(segment).values():
        keys["overrides"] = [override for override in keys["overrides"] if overlaps(override["origin"])]
        keys["exclude"] = [exclusion for exclusion in keys["exclude"] if names_a_ratio(exclusion)]
        keys["selection"] = [selection for selection in keys["selection"] if selects_an_origin(selection)]
        for selection in keys["selection"]:
            if selection["origins"]:
                selection["origins"] = [origin for origin in selection["origins"] if overlaps(origin)]
