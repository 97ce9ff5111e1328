"""The whole of `valuation.toml`, and the checks that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from ..errors import suggestion
from .adjustments import Adjustment
from .keys import Keys, folded
from .reinsurance import SHARE_TOLERANCE, CounterpartySection, DefaultKeys, Treaty, programme_conflicts
from .segments import Segment
from .sources import BookedFile, ClaimsSource, PoliciesSource, PremiumsFile, QrtHistoryFile, TrianglesFile
from .valuation import Capital, CurveSection, QrtKeys, RiskMarginKeys, Valuation


class Sources(Keys):
    claims: ClaimsSource | None = None
    policies: PoliciesSource | None = None
    triangles: TrianglesFile | None = None
    premiums: PremiumsFile | None = None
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

    def entries(self, section: str) -> Iterator[tuple[str, str, Any]]:
        """The dotted key, the name that `*` stood for, and the content of all that a section matches."""
        found: list[tuple[list[str], str, Any]] = [([], "", self)]
        for part in section.split("."):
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
