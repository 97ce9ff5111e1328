"""The whole of `valuation.toml`, and the checks that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr

from ..errors import suggestion
from . import rules
from .adjustments import Adjustment
from .capital import Capital, RiskMarginKeys
from .capital_models import CapitalModels, OwnScrKeys
from .curve import CurveSection
from .keys import Keys, folded
from .opening import OpeningFile
from .reinsurance import SHARE_TOLERANCE, CounterpartySection, DefaultKeys, Treaty, programme_conflicts
from .scenarios import Scenario, SensitivityKeys
from .segments import Segment
from .sources import (
    AnnuitiesFile,
    BookedFile,
    ClaimsSource,
    MortalityFile,
    PoliciesSource,
    PremiumsFile,
    QrtHistoryFile,
    TrianglesFile,
)
from .uncertainty import BacktestKeys, UncertaintyKeys
from .valuation import QrtKeys, Valuation


def _by_sex(given: object) -> object:
    return {"all": given} if isinstance(given, str) or (isinstance(given, dict) and "path" in given) else given


class Sources(Keys):
    claims: ClaimsSource | None = None
    policies: PoliciesSource | None = None
    triangles: TrianglesFile | None = None
    premiums: PremiumsFile | None = None
    annuities: AnnuitiesFile | None = None
    mortality: Annotated[dict[str, MortalityFile], BeforeValidator(_by_sex)] = {}
    opening: OpeningFile | None = None
    booked: BookedFile | None = None
    qrt_history: QrtHistoryFile | None = None


class Settings(Keys):
    """Every assumption of a valuation, with `[defaults]` already merged into the segments."""

    valuation: Valuation
    sources: Sources = Field(default_factory=Sources)
    curve: CurveSection
    segments: Annotated[dict[str, Segment], Field(min_length=1)]
    counterparties: dict[str, CounterpartySection] = {}
    treaties: list[Treaty] = []
    adjustments: list[Adjustment] = []
    default_adjustment: DefaultKeys = Field(default_factory=DefaultKeys)
    capital: Capital = Field(default_factory=Capital)
    qrt: QrtKeys = Field(default_factory=QrtKeys)
    risk_margin: RiskMarginKeys = Field(default_factory=RiskMarginKeys)
    uncertainty: UncertaintyKeys | None = None
    backtest: BacktestKeys | None = None
    scr: OwnScrKeys | None = None
    capital_models: CapitalModels | None = None
    scenarios: list[Scenario] = []
    sensitivities: SensitivityKeys = Field(default_factory=SensitivityKeys)
    _document: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def document(self) -> dict[str, Any]:
        """As it was written, which is what a scenario changes."""
        return self._document

    def entries(self, section: str) -> Iterator[tuple[str, str, Any]]:
        """The dotted key, the name that `*` stood for, and the content of all that a section matches."""
        found: list[tuple[list[str], str, Any]] = [([], "", self)]
        for part in filter(None, section.split(".")):
            if part == "*":
                found = [
                    ([*key, str(name)], str(name), entry)
                    for key, _, whole in found
                    for name, entry in (sorted(whole.items()) if isinstance(whole, dict) else enumerate(whole))
                ]
            else:
                found = [([*key, part], name, getattr(whole, part)) for key, name, whole in found]
        return ((".".join(key), name, entry) for key, name, entry in found if entry is not None)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        """Each key that contradicts another, with what to do about it."""
        yield from self._segment_conflicts()
        yield from self._treaty_conflicts()
        yield from self._adjustment_conflicts()
        yield from self._currency_conflicts()
        yield from self._annuity_conflicts()
        yield from self._capital_conflicts()

    def _currency_conflicts(self) -> Iterator[tuple[str, str]]:
        reporting, rates = self.valuation.currency, self.valuation.exchange_rates
        currency_of = {name: it.currency or reporting for name, it in self.segments.items()}
        for currency in sorted({*currency_of.values()} - {reporting, *rates}):
            yield "valuation.exchange_rates", f"there is no rate for {currency}. Give the {reporting} per {currency}."
        if rates.get(reporting, 1) != 1:
            yield "valuation.exchange_rates", f"{reporting} is the reporting currency. Remove it."
        for number, treaty in enumerate(self.treaties):
            if (
                treaty.type == "excess_of_loss"
                and len({it for name, it in currency_of.items() if treaty.covers(name)}) > 1
            ):
                yield (
                    f"treaties.{number}.segments",
                    "a layer's amounts are in its segments' currency. Give each currency a treaty.",
                )
        shared: dict[str, str] = {}
        for name, segment in self.segments.items():
            if shared.setdefault(segment.premium_source(name)[0], currency_of[name]) != currency_of[name]:
                yield f"segments.{name}.premium_of", "segments that share a premium need one currency."

    def _annuity_conflicts(self) -> Iterator[tuple[str, str]]:
        own = [name for name, segment in self.segments.items() if segment.is_annuity]
        if own and not (self.sources.annuities and self.sources.mortality):
            yield f"segments.{own[0]}.line", "annuities need sources.annuities and sources.mortality. Add them."
        if self.sources.annuities and not own:
            yield "sources.annuities", "no segment has line 33 or 34. Add one for them."
        for number, treaty in enumerate(self.treaties):
            if not treaty.is_proportional and any(map(treaty.covers, own)):
                yield f"treaties.{number}.segments", "only a share of annuities can be ceded. List its other segments."
        for number, entry in enumerate(self.adjustments):
            if entry.segment in own and entry.provision == "premium":
                yield f"adjustments.{number}.provision", 'annuities have no premium provision. Write "claims".'

    def _capital_conflicts(self) -> Iterator[tuple[str, str]]:
        margin = self.risk_margin
        if margin.method == "roll_forward" and not (margin.from_version or self.valuation.opening_version):
            yield "risk_margin.from_version", "roll_forward needs an earlier version. Name its number or date."
        risks = {
            name: {rules.lines()[line].scr_segment for line in it.allocation} for name, it in self.segments.items()
        }
        placed = {risk for name, its in risks.items() if self.segments[name].region for risk in its}
        for name, its in risks.items():
            if its & placed and not self.segments[name].region:
                yield f"segments.{name}.region", "another segment of its line has a region. Give it one too."
        if opening := self.sources.opening:
            if self.valuation.opening_version or opening.date >= self.valuation.date:
                yield "sources.opening", "it needs an earlier date, and no valuation.opening_version beside it."
            if opening.curve is None and self.curve.flat is None:
                yield "sources.opening.curve", "it is missing. Name the curve of the opening date."
        names = [it.name for it in self.scenarios]
        for number in (number for number, name in enumerate(names) if name in names[:number]):
            yield f"scenarios.{number}.name", "another scenario has this name. Rename one."

    def _segment_conflicts(self) -> Iterator[tuple[str, str]]:
        ignored = {folded(name) for name in self.valuation.ignore_segments}
        seen: dict[str, str] = {}
        for name, segment in self.segments.items():
            key = f"segments.{name}"
            if (twin := seen.setdefault(folded(name), name)) != name:
                yield key, f'differs from "{twin}" only in letter case or spacing. Rename one.'
            if folded(name) in ignored:
                yield key, "is also in valuation.ignore_segments. Remove it from one of them."
            if segment.rolls_forward and not (segment.from_version or self.valuation.opening_version):
                yield f"{key}.from_version", "roll_forward needs an earlier version. Name its number or date."
        shared: dict[str, float] = {}
        for name, segment in self.segments.items():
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

    def _adjustment_conflicts(self) -> Iterator[tuple[str, str]]:
        for number, entry in enumerate(self.adjustments):
            key = f"adjustments.{number}"
            if entry.date != self.valuation.date:
                yield (
                    f"{key}.date",
                    f"it was made for {entry.date}, and this valuation is at {self.valuation.date}. Remove it, or "
                    "review it and change its date.",
                )
            if entry.segment not in self.segments:
                yield f"{key}.segment", f'"{entry.segment}" is unknown.{suggestion(entry.segment, self.segments)}'
            if entry.ceded and not (entry.counterparties or any(it.covers(entry.segment) for it in self.treaties)):
                yield f"{key}.ceded", "no treaty covers the segment. Name who owes it in counterparties."
            for name in entry.counterparties.keys() - self.counterparties.keys():
                yield f"{key}.counterparties", f'"{name}" is unknown. Add [counterparties.{name}].'

    def _treaty_conflicts(self) -> Iterator[tuple[str, str]]:
        for number, treaty in enumerate(self.treaties):
            for section, names, known in (
                ("segments", treaty.segments or [], self.segments.keys()),
                ("counterparties", list(treaty.counterparties), self.counterparties.keys()),
            ):
                for name in names:
                    if name not in known:
                        yield (
                            f"treaties.{number}.{section}",
                            f'"{name}" is unknown.{suggestion(name, known)} '
                            f"Correct the name, or add [{section}.{name}].",
                        )
        codes: dict[str, str] = {}
        for name, counterparty in self.counterparties.items():
            if counterparty.code and (twin := codes.setdefault(counterparty.code, name)) != name:
                yield f"counterparties.{name}.code", f'it is also that of "{twin}". Give each reinsurer one entry.'
        for name in self.segments:
            yield from (("treaties", problem) for problem in programme_conflicts(self.treaties, name))
