"""The whole of `valuation.toml`, and the checks that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from ..errors import suggestion
from .keys import Keys, folded
from .reinsurance import SHARE_TOLERANCE, CounterpartySection, Treaty
from .segments import Segment
from .sources import ClaimsSource, PoliciesSource, PremiumsFile, QrtHistoryFile, TrianglesFile
from .valuation import Capital, CurveSection, QrtKeys, RiskMarginKeys, Valuation


class Sources(Keys):
    claims: ClaimsSource | None = None
    policies: PoliciesSource | None = None
    triangles: TrianglesFile | None = None
    premiums: PremiumsFile | None = None
    qrt_history: QrtHistoryFile | None = None


class Settings(Keys):
    """Every assumption of a valuation, with `[defaults]` already merged into the segments."""

    valuation: Valuation
    sources: Sources = Field(default_factory=Sources)
    curve: CurveSection
    segments: Annotated[dict[str, Segment], Field(min_length=1)]
    counterparties: dict[str, CounterpartySection] = {}
    treaties: list[Treaty] = []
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

    def _segment_conflicts(self) -> Iterator[tuple[str, str]]:
        day = self.valuation.date
        ignored = {folded(name) for name in self.valuation.ignore_segments}
        seen: dict[str, str] = {}
        for name, segment in self.segments.items():
            key = f"segments.{name}"
            if (twin := seen.setdefault(folded(name), name)) != name:
                yield key, f'differs from "{twin}" only in letter case or spacing. Rename one.'
            if folded(name) in ignored:
                yield key, "is also in valuation.ignore_segments. Remove it from one of them."
            periods = self.valuation.periods(segment.months)
            if (end := periods.last_day(periods.containing(day))) != day:
                shorter = "quarter" if (day.month - periods.year_end_month) % 3 == 0 else "month"
                yield (
                    f"{key}.grain",
                    f"valuation.date {day} is not a {segment.grain.replace('_', '-')} end: that period runs "
                    f'to {end}, and can\'t be valued as if it were whole. Set grain = "{shorter}", or '
                    "correct valuation.year_end_month or the date.",
                )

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
        for name in self.segments:
            ceded = sum(treaty.share for treaty in self.treaties if treaty.covers(name))
            if ceded > 1 + SHARE_TOLERANCE:
                yield "treaties", f'together they cede {ceded:.0%} of segment "{name}". Lower a share.'
