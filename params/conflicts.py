"""The checks that span the sections of `valuation.toml`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta

from ..errors import some, suggestion
from . import rules
from .keys import SHARE_TOLERANCE, folded
from .reinsurance import Treaty
from .settings import Settings
from .treaty_order import programme_conflicts

Conflict = tuple[str, str]  # a dotted key, and what to do about it
COARSE_DATES = {"quarter": 3, "year": 12}  # the months in each


def conflicts(settings: Settings) -> Iterator[Conflict]:
    """Each key that contradicts another."""
    yield from _claim_table_conflicts(settings)
    yield from _coarse_date_conflicts(settings)
    yield from _segment_conflicts(settings)
    yield from _shared_premium_conflicts(settings)
    yield from _treaty_conflicts(settings)
    yield from _adjustment_conflicts(settings)
    yield from _currency_conflicts(settings)
    yield from _annuity_conflicts(settings)
    yield from _risk_margin_conflicts(settings)
    yield from _region_conflicts(settings)
    yield from _opening_conflicts(settings)
    yield from _scenario_conflicts(settings)
    yield from _acceptance_conflicts(settings)


def _claim_table_conflicts(settings: Settings) -> Iterator[Conflict]:
    for name in ("claim_details", "case_reserves"):
        if getattr(settings.sources, name) and not settings.sources.claims:
            yield (
                f"sources.{name}",
                "this source is joined to the payments in sources.claims, which is missing. Add sources.claims.",
            )


def _coarse_date_conflicts(settings: Settings) -> Iterator[Conflict]:
    """A year or a quarter stands for one of its days, so nothing that is valued may begin or end within it."""
    for name in ("claims", "claim_details", "case_reserves", "policies"):
        source = getattr(settings.sources, name)
        for period in sorted(set(source.date_format.values()) & COARSE_DATES.keys() if source else ()):
            key = f"sources.{name}.date_format"
            if name == "policies":
                yield key, f"a policy's {period} doesn't say how much of its cover is left. Give months or days."
            elif within := next(limits_within(COARSE_DATES[period], settings), None):
                yield key, f"dates by {period} can't be placed against {within}. Give months or days."


def limits_within(months: int, settings: Settings) -> Iterator[str]:
    """Each setting that draws a line within the calendar's periods of this length."""
    if settings.valuation.year_end_month % months:
        yield "valuation.year_end_month"
    last_days = {"valuation.date": settings.valuation.date}
    first_days: dict[str, date | None] = {}
    if settings.sources.claims:
        first_days["sources.claims.history_from"] = settings.sources.claims.history_from
    if settings.sources.opening:
        last_days["sources.opening.date"] = settings.sources.opening.date
    for name, segment in settings.segments.items():
        if not segment.is_annuity and segment.months % months:
            yield f"segments.{name}.grain"
        for number, event in enumerate(segment.events):
            first_days[f"segments.{name}.events.{number}.first_day"] = event.first_day
            if event.first_day:
                last_days[f"segments.{name}.events.{number}.last_day"] = event.last_day or event.first_day
    for number, treaty in enumerate(settings.treaties):
        first_days[f"treaties.{number}.start"] = treaty.start
        if treaty.end:
            last_days[f"treaties.{number}.end"] = treaty.end
    first_days |= {key: day + timedelta(days=1) for key, day in last_days.items()}
    for key, day in first_days.items():
        if day and (day.day != 1 or (day.month - 1) % months):
            yield key


def _segment_conflicts(settings: Settings) -> Iterator[Conflict]:
    ignored = {folded(name) for name in settings.valuation.ignore_segments}
    first_spellings: dict[str, str] = {}
    for name, segment in settings.segments.items():
        key = f"segments.{name}"
        first_spelling = first_spellings.setdefault(folded(name), name)
        if first_spelling != name:
            yield key, f'differs from "{first_spelling}" only in letter case or spacing. Rename one.'
        if folded(name) in ignored:
            yield key, "is also in valuation.ignore_segments. Remove it from one of them."
        if segment.rolls_forward and not (segment.from_version or settings.valuation.opening_version):
            yield f"{key}.from_version", "roll_forward needs an earlier version. Name its number or date."


def _shared_premium_conflicts(settings: Settings) -> Iterator[Conflict]:
    """Segments that divide one premium among them must name it alike, and take all of it."""
    first_spellings = {folded(name): name for name in reversed(settings.segments)}
    total_shares: dict[str, float] = defaultdict(float)
    for name, segment in settings.segments.items():
        source, share = segment.premium_source(name)
        total_shares[folded(source)] += share
        first_spelling = first_spellings.setdefault(folded(source), source)
        if first_spelling != source:
            yield f"segments.{name}.premium_of", f'"{source}" is also written "{first_spelling}". Spell them alike.'
    for source, total in total_shares.items():
        if abs(total - 1) > SHARE_TOLERANCE:
            yield (
                "segments",
                f'the shares in the premium of "{source}" add up to {total:g}. Make each premium_of add up to 1.',
            )


def _treaty_conflicts(settings: Settings) -> Iterator[Conflict]:
    for number, treaty in enumerate(settings.treaties):
        yield from _unknown_names(number, "segments", treaty.segments or [], settings.segments)
        yield from _unknown_names(number, "counterparties", treaty.counterparties, settings.counterparties)
        yield from _override_conflicts(number, treaty, settings)
    first_with_code: dict[str, str] = {}
    for name, counterparty in settings.counterparties.items():
        if counterparty.code:
            first = first_with_code.setdefault(counterparty.code, name)
            if first != name:
                yield f"counterparties.{name}.code", f'"{first}" has the same code. Give each reinsurer one entry.'
    for name in settings.segments:
        for problem in programme_conflicts(settings.treaties, name):
            yield "treaties", problem


def _override_conflicts(number: int, treaty: Treaty, settings: Settings) -> Iterator[Conflict]:
    covered = [name for name, keys in settings.segments.items() if treaty.covers(name) and not keys.is_annuity]
    for place, override in enumerate(treaty.overrides):
        key = f"treaties.{number}.overrides.{place}"
        if not covered:
            yield key, "the treaty covers no segment with origins to set. For annuities, use an adjustment's ceded."
        elif override.segment is None and len(covered) > 1:
            yield f"{key}.segment", f"the treaty covers several segments. Name one of {some(covered)}."
        elif override.segment is not None and override.segment not in covered:
            yield f"{key}.segment", f'the treaty has no origins of "{override.segment}". Name one of {some(covered)}.'


def _unknown_names(treaty: int, section: str, names: Iterable[str], known: Collection[str]) -> Iterator[Conflict]:
    for name in names:
        if name not in known:
            yield (
                f"treaties.{treaty}.{section}",
                f'"{name}" is unknown.{suggestion(name, known)} Correct the name, or add [{section}.{name}].',
            )


def _adjustment_conflicts(settings: Settings) -> Iterator[Conflict]:
    for number, adjustment in enumerate(settings.adjustments):
        key = f"adjustments.{number}"
        segment = adjustment.segment
        if adjustment.date != settings.valuation.date:
            yield (
                f"{key}.date",
                f"it was made for {adjustment.date}, and this valuation is at {settings.valuation.date}. Remove it, "
                "or review it and change its date.",
            )
        if segment not in settings.segments:
            yield f"{key}.segment", f'"{segment}" is unknown.{suggestion(segment, settings.segments)}'
        is_reinsured = any(treaty.covers(segment) for treaty in settings.treaties)
        if adjustment.ceded and not (adjustment.counterparties or is_reinsured):
            yield f"{key}.ceded", "no treaty covers the segment. Name who owes it in counterparties."
        for name in adjustment.counterparties.keys() - settings.counterparties.keys():
            yield f"{key}.counterparties", f'"{name}" is unknown. Add [counterparties.{name}].'


def _currency_conflicts(settings: Settings) -> Iterator[Conflict]:
    reporting = settings.valuation.currency
    exchange_rates = settings.valuation.exchange_rates
    currency_of = {name: segment.currency or reporting for name, segment in settings.segments.items()}
    for currency in sorted(set(currency_of.values()) - {reporting, *exchange_rates}):
        yield "valuation.exchange_rates", f"there is no rate for {currency}. Give the {reporting} per {currency}."
    if exchange_rates.get(reporting, 1) != 1:
        yield "valuation.exchange_rates", f"{reporting} is the reporting currency. Remove it."
    for number, treaty in enumerate(settings.treaties):
        covered_currencies = {currency for name, currency in currency_of.items() if treaty.covers(name)}
        if treaty.type == "excess_of_loss" and len(covered_currencies) > 1:
            yield (
                f"treaties.{number}.segments",
                "a layer's amounts are in its segments' currency, and these segments have several currencies. Give "
                "each currency a treaty.",
            )
    currency_of_premium: dict[str, str] = {}
    for name, segment in settings.segments.items():
        source, _ = segment.premium_source(name)
        if currency_of_premium.setdefault(source, currency_of[name]) != currency_of[name]:
            yield f"segments.{name}.premium_of", "segments that share a premium need one currency."


def _annuity_conflicts(settings: Settings) -> Iterator[Conflict]:
    annuity_segments = [name for name, segment in settings.segments.items() if segment.is_annuity]
    if annuity_segments and not (settings.sources.annuities and settings.sources.mortality):
        yield (
            f"segments.{annuity_segments[0]}.line",
            "annuities need sources.annuities and sources.mortality. Add them.",
        )
    if settings.sources.annuities and not annuity_segments:
        yield "sources.annuities", "no segment has line 33 or 34. Add one for them."
    for number, treaty in enumerate(settings.treaties):
        if not treaty.is_proportional and any(treaty.covers(name) for name in annuity_segments):
            yield (
                f"treaties.{number}.segments",
                "only a share of annuities can be ceded, and this treaty is not proportional. List the treaty's "
                "segments without the annuity segments.",
            )
    for number, adjustment in enumerate(settings.adjustments):
        if adjustment.segment in annuity_segments and adjustment.provision == "premium":
            yield f"adjustments.{number}.provision", 'annuities have no premium provision. Write "claims".'


def _risk_margin_conflicts(settings: Settings) -> Iterator[Conflict]:
    margin = settings.risk_margin
    if margin.method == "roll_forward" and not (margin.from_version or settings.valuation.opening_version):
        yield "risk_margin.from_version", "roll_forward needs an earlier version. Name its number or date."


def _region_conflicts(settings: Settings) -> Iterator[Conflict]:
    """Geographical diversification is measured within an SCR segment, so all of its business needs a region."""
    scr_segments_of: dict[str, set[str]] = {}
    with_a_region: set[str] = set()
    for name, segment in settings.segments.items():
        scr_segments_of[name] = {rules.lines()[line].scr_segment for line in segment.allocation}
        if segment.region:
            with_a_region |= scr_segments_of[name]
    for name, segment in settings.segments.items():
        if not segment.region and scr_segments_of[name] & with_a_region:
            yield f"segments.{name}.region", "another segment of its line has a region. Give it one too."


def _opening_conflicts(settings: Settings) -> Iterator[Conflict]:
    opening = settings.sources.opening
    if opening is None:
        return
    if settings.valuation.opening_version or opening.date >= settings.valuation.date:
        yield (
            "sources.opening",
            "it needs an earlier date than valuation.date, and no valuation.opening_version beside it. Correct the "
            "date, or keep only one of sources.opening and valuation.opening_version.",
        )
    if opening.curve is None and settings.curve.flat is None:
        yield "sources.opening.curve", "it is missing. Name the curve of the opening date."


def _scenario_conflicts(settings: Settings) -> Iterator[Conflict]:
    names = [scenario.name for scenario in settings.scenarios]
    for number, name in enumerate(names):
        if name in names[:number]:
            yield f"scenarios.{number}.name", "another scenario has this name. Rename one."


def _acceptance_conflicts(settings: Settings) -> Iterator[Conflict]:
    names = {folded(name) for name in settings.segments}
    for number, entry in enumerate(settings.accepted):
        if entry.segment is not None and folded(entry.segment) not in names:
            yield (
                f"accepted.{number}.segment",
                f'there is no segment "{entry.segment}".{suggestion(entry.segment, settings.segments)} Name one under '
                "[segments].",
            )
