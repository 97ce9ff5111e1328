"""The whole of `valuation.toml`."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr

from .adjustments import Adjustment
from .capital import Capital, RiskMarginKeys
from .capital_models import CapitalModels, OwnScrKeys
from .curve import CurveSection
from .keys import Keys
from .opening import OpeningFile
from .reinsurance import CounterpartySection, DefaultKeys, Treaty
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
