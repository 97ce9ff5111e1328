"""The checks that span the sections of `valuation.toml`."""

from collections.abc import Iterator

from ..errors import suggestion
from . import rules
from .keys import SHARE_TOLERANCE, folded
from .reinsurance import programme_conflicts
from .settings import Settings

Conflict = tuple[str, str]  # a dotted key, and what to do about it


def conflicts(settings: Settings) -> Iterator[Conflict]:
    """Each key that contradicts another."""
    yield from _segment_conflicts(settings)
    yield from _treaty_conflicts(settings)
    yield from _adjustment_conflicts(settings)
    yield from _currency_conflicts(settings)
    yield from _annuity_conflicts(settings)
    yield from _capital_conflicts(settings)


def _currency_conflicts(settings: Settings) -> Iterator[Conflict]:
    reporting, rates = settings.valuation.currency, settings.valuation.exchange_rates
    currency_of = {name: it.currency or reporting for name, it in settings.segments.items()}
    for currency in sorted({*currency_of.values()} - {reporting, *rates}):
        yield "valuation.exchange_rates", f"there is no rate for {currency}. Give the {reporting} per {currency}."
    if rates.get(reporting, 1) != 1:
        yield "valuation.exchange_rates", f"{reporting} is the reporting currency. Remove it."
    for number, treaty in enumerate(settings.treaties):
        if treaty.type == "excess_of_loss" and len({it for name, it in currency_of.items() if treaty.covers(name)}) > 1:
            yield (
                f"treaties.{number}.segments",
                "a layer's amounts are in its segments' currency. Give each currency a treaty.",
            )
    shared: dict[str, str] = {}
    for name, segment in settings.segments.items():
        if shared.setdefault(segment.premium_source(name)[0], currency_of[name]) != currency_of[name]:
            yield f"segments.{name}.premium_of", "segments that share a premium need one currency."


def _annuity_conflicts(settings: Settings) -> Iterator[Conflict]:
    own = [name for name, segment in settings.segments.items() if segment.is_annuity]
    if own and not (settings.sources.annuities and settings.sources.mortality):
        yield f"segments.{own[0]}.line", "annuities need sources.annuities and sources.mortality. Add them."
    if settings.sources.annuities and not own:
        yield "sources.annuities", "no segment has line 33 or 34. Add one for them."
    for number, treaty in enumerate(settings.treaties):
        if not treaty.is_proportional and any(map(treaty.covers, own)):
            yield f"treaties.{number}.segments", "only a share of annuities can be ceded. List its other segments."
    for number, entry in enumerate(settings.adjustments):
        if entry.segment in own and entry.provision == "premium":
            yield f"adjustments.{number}.provision", 'annuities have no premium provision. Write "claims".'


def _capital_conflicts(settings: Settings) -> Iterator[Conflict]:
    margin = settings.risk_margin
    if margin.method == "roll_forward" and not (margin.from_version or settings.valuation.opening_version):
        yield "risk_margin.from_version", "roll_forward needs an earlier version. Name its number or date."
    risks = {
        name: {rules.lines()[line].scr_segment for line in it.allocation} for name, it in settings.segments.items()
    }
    placed = {risk for name, its in risks.items() if settings.segments[name].region for risk in its}
    for name, its in risks.items():
        if its & placed and not settings.segments[name].region:
            yield f"segments.{name}.region", "another segment of its line has a region. Give it one too."
    if opening := settings.sources.opening:
        if settings.valuation.opening_version or opening.date >= settings.valuation.date:
            yield "sources.opening", "it needs an earlier date, and no valuation.opening_version beside it."
        if opening.curve is None and settings.curve.flat is None:
            yield "sources.opening.curve", "it is missing. Name the curve of the opening date."
    names = [it.name for it in settings.scenarios]
    for number in (number for number, name in enumerate(names) if name in names[:number]):
        yield f"scenarios.{number}.name", "another scenario has this name. Rename one."


def _segment_conflicts(settings: Settings) -> Iterator[Conflict]:
    ignored = {folded(name) for name in settings.valuation.ignore_segments}
    seen: dict[str, str] = {}
    for name, segment in settings.segments.items():
        key = f"segments.{name}"
        if (twin := seen.setdefault(folded(name), name)) != name:
            yield key, f'differs from "{twin}" only in letter case or spacing. Rename one.'
        if folded(name) in ignored:
            yield key, "is also in valuation.ignore_segments. Remove it from one of them."
        if segment.rolls_forward and not (segment.from_version or settings.valuation.opening_version):
            yield f"{key}.from_version", "roll_forward needs an earlier version. Name its number or date."
    shared: dict[str, float] = {}
    for name, segment in settings.segments.items():
        source, share = segment.premium_source(name)
        shared[folded(source)] = shared.get(folded(source), 0.0) + share
        if (twin := seen.setdefault(folded(source), source)) != source:
            yield f"segments.{name}.premium_of", f'"{source}" is also written "{twin}". Spell them alike.'
    for source, total in shared.items():
        if abs(total - 1) > SHARE_TOLERANCE:
            yield (
                "segments",
                f'the shares in the premium of "{source}" add up to {total:g}. Make each premium_of add up to 1.',
            )


def _adjustment_conflicts(settings: Settings) -> Iterator[Conflict]:
    for number, entry in enumerate(settings.adjustments):
        key = f"adjustments.{number}"
        if entry.date != settings.valuation.date:
            yield (
                f"{key}.date",
                f"it was made for {entry.date}, and this valuation is at {settings.valuation.date}. Remove it, or "
                "review it and change its date.",
            )
        if entry.segment not in settings.segments:
            yield f"{key}.segment", f'"{entry.segment}" is unknown.{suggestion(entry.segment, settings.segments)}'
        if entry.ceded and not (entry.counterparties or any(it.covers(entry.segment) for it in settings.treaties)):
            yield f"{key}.ceded", "no treaty covers the segment. Name who owes it in counterparties."
        for name in entry.counterparties.keys() - settings.counterparties.keys():
            yield f"{key}.counterparties", f'"{name}" is unknown. Add [counterparties.{name}].'


def _treaty_conflicts(settings: Settings) -> Iterator[Conflict]:
    for number, treaty in enumerate(settings.treaties):
        for section, names, known in (
            ("segments", treaty.segments or [], settings.segments.keys()),
            ("counterparties", list(treaty.counterparties), settings.counterparties.keys()),
        ):
            for name in names:
                if name not in known:
                    yield (
                        f"treaties.{number}.{section}",
                        f'"{name}" is unknown.{suggestion(name, known)} Correct the name, or add [{section}.{name}].',
                    )
    codes: dict[str, str] = {}
    for name, counterparty in settings.counterparties.items():
        if counterparty.code and (twin := codes.setdefault(counterparty.code, name)) != name:
            yield f"counterparties.{name}.code", f'it is also that of "{twin}". Give each reinsurer one entry.'
    for name in settings.segments:
        yield from (("treaties", problem) for problem in programme_conflicts(settings.treaties, name))
