"""The whole of `valuation.toml`."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PrivateAttr

from .adjustments import Adjustment
from .capital import Capital, RiskMarginKeys
from .capital_models import CapitalModels, OwnScrKeys
from .confirmed import Confirmed
from .curve import CurveSection
from .keys import Keys
from .opening import OpeningFile
from .reinsurance import CounterpartySection, DefaultKeys, Treaty
from .scenarios import Scenario, SensitivityKeys
from .segments import Segment
from .sources import (
    AnnuitiesFile,
    BookedFile,
    CaseReservesFile,
    ClaimDetailsFile,
    ClaimsSource,
    MortalityFile,
    PoliciesSource,
    PremiumsSource,
    QrtHistoryFile,
)
from .triangle_sources import TrianglesFile
from .uncertainty import BacktestKeys, UncertaintyKeys
from .valuation import QrtKeys, Valuation


def _by_sex(given: object) -> object:
    """One life table, given alone, serves all sexes."""
    is_one_table = isinstance(given, str) or (isinstance(given, dict) and "path" in given)
    return {"all": given} if is_one_table else given


class Sources(Keys):
    claims: ClaimsSource | None = None
    claim_details: ClaimDetailsFile | None = None
    case_reserves: CaseReservesFile | None = None
    policies: PoliciesSource | None = None
    triangles: TrianglesFile | None = None
    premiums: PremiumsSource | None = None
    annuities: AnnuitiesFile | None = None
    mortality: Annotated[dict[str, MortalityFile], BeforeValidator(_by_sex)] = {}
    opening: OpeningFile | None = None
    booked: BookedFile | None = None
    qrt_history: QrtHistoryFile | None = None


class Entry(NamedTuple):
    """One table of the settings."""

    key: str  # dotted, such as `segments.motor`
    name: str  # what the `*` of its section stood for, such as `motor`
    content: Any


class Settings(Keys):
    """Every assumption of a valuation, with `[defaults]` already merged into the segments."""

    valuation: Valuation
    sources: Sources = Field(default_factory=Sources)
    curve: CurveSection
    segments: Annotated[dict[str, Segment], Field(min_length=1)]
    counterparties: dict[str, CounterpartySection] = {}
    treaties: list[Treaty] = []
    adjustments: list[Adjustment] = []
    confirmed: list[Confirmed] = []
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

    def entries(self, section: str) -> Iterator[Entry]:
        """All that a section such as `segments.*` matches. A table that is not set is left out."""
        entries = [Entry(key="", name="", content=self)]
        for part in section.split(".") if section else []:
            entries = [inner for entry in entries for inner in _entries_within(entry, part)]
        return (entry for entry in entries if entry.content is not None)


def _entries_within(entry: Entry, part: str) -> list[Entry]:
    prefix = f"{entry.key}." if entry.key else ""
    if part != "*":
        return [Entry(prefix + part, entry.name, getattr(entry.content, part))]
    if isinstance(entry.content, dict):
        return [Entry(prefix + name, name, content) for name, content in sorted(entry.content.items())]
    return [Entry(f"{prefix}{number}", str(number), content) for number, content in enumerate(entry.content)]
