"""The whole of `valuation.toml`."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PrivateAttr

from .adjustments import Adjustment
from .capital import Capital, RiskMarginKeys
from .capital_models import CapitalModels, OwnScrKeys
from .confirmed import Confirmed
from .counterparties import CounterpartySection, DefaultKeys
from .curve import CurveSection
from .keys import Keys
from .opening import OpeningFile
from .reinsurance import Treaty
from .review import Accepted, Governance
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
    """The insurer's data.

    Each source is the path of a file, or a table of keys that say where the data is and how to read it.
    """

    claims: ClaimsSource | None = Field(
        default=None,
        description="The claims extract, with a row for each payment or change of a case reserve, from which the "
        "triangles are built.",
    )
    claim_details: ClaimDetailsFile | None = Field(
        default=None,
        description="A table with a row for each claim, which gives the accident date and other details that the "
        "payments in `sources.claims` lack.",
    )
    case_reserves: CaseReservesFile | None = Field(
        default=None,
        description="A table of each claim's case reserve by date, for systems that export the case reserves apart "
        "from the payments in `sources.claims`.",
    )
    policies: PoliciesSource | None = Field(
        default=None,
        description="The policy extract, with a row for each policy term, from which the premium provision is "
        "projected.",
    )
    triangles: TrianglesFile | None = Field(
        default=None, description="Ready-made triangles of any number of segments, in a table with a row for each cell."
    )
    premiums: PremiumsSource | None = Field(
        default=None,
        description="The earned premium of each segment and origin, and optionally the written premium, the ceded "
        "premium and the exposure.",
    )
    annuities: AnnuitiesFile | None = Field(
        default=None,
        description="The list of the annuities that stem from claims, for the segments of lines 33 and 34.",
    )
    mortality: Annotated[dict[str, MortalityFile], BeforeValidator(_by_sex)] = Field(
        default={},
        description="The life tables by which the annuities are valued: one for each sex, such as "
        '`{ male = "men.csv", female = "women.csv" }`, or a single table for all annuitants.',
    )
    opening: OpeningFile | None = Field(
        default=None,
        description="The provisions of the previous close as another tool valued them, from which the analysis of "
        "change starts when there is no `valuation.opening_version`.",
    )
    booked: BookedFile | None = Field(
        default=None,
        description="The provisions in the statutory accounts, for the bridge to Solvency II and for the statutory "
        "column of S.02.01.",
    )
    qrt_history: QrtHistoryFile | None = Field(
        default=None,
        description="The figures of S.19.01 from earlier years, such as past best estimates, which the other sources "
        "and the stored versions can't supply.",
    )


class Entry(NamedTuple):
    """One table of the settings."""

    key: str  # dotted, such as `segments.motor`
    name: str  # what the `*` of its section stood for, such as `motor`
    content: Any


# In this model, `[defaults]` is already merged into the segments.
class Settings(Keys):
    """Every assumption of a valuation, and where its data is found.

    A table `[defaults]` gives any key of a segment to all the segments that don't set that key themselves.
    """

    valuation: Valuation = Field(
        description="The insurer, the valuation date, the currency of the results and the regulatory regime."
    )
    sources: Sources = Field(
        default_factory=Sources, description="The files and database queries that hold the insurer's data."
    )
    curve: CurveSection = Field(description="The risk-free interest rates at which the cash flows are discounted.")
    segments: Annotated[dict[str, Segment], Field(min_length=1)] = Field(
        description="The homogeneous risk groups that are valued, each under the name that it has in the data, such "
        "as `[segments.motor]`."
    )
    counterparties: dict[str, CounterpartySection] = Field(
        default={},
        description="The reinsurers and their credit quality, each under the name by which the treaties refer to it, "
        "such as `[counterparties.north_re]`.",
    )
    treaties: list[Treaty] = Field(
        default=[],
        description="The outward reinsurance treaties, which apply in the order of this list unless they have an "
        "`order`.",
    )
    adjustments: list[Adjustment] = Field(
        default=[],
        description="The amounts that the actuary adds to a provision, or takes off it, on top of what the methods "
        "give.",
    )
    confirmed: list[Confirmed] = Field(
        default=[],
        description="The findings of the data checks that the actuary has looked into and accepts, so that they no "
        "longer stop the run.",
    )
    accepted: list[Accepted] = Field(
        default=[], description="The notices that the actuary has looked into and accepts, each with its reason."
    )
    governance: Governance | None = Field(
        default=None,
        description="What `sign-off` requires of a version; by default it signs any version that is intact.",
    )
    default_adjustment: DefaultKeys = Field(
        default_factory=DefaultKeys,
        description="How the reinsurance recoverables are adjusted for the expected loss from a reinsurer's default "
        "(Art. 42).",
    )
    capital: Capital = Field(
        default_factory=Capital,
        description="The inputs to the SCR and the MCR that can't be derived from the provisions, such as catastrophe "
        "risk.",
    )
    qrt: QrtKeys = Field(
        default_factory=QrtKeys, description="The choices for the supervisor's quantitative reporting templates."
    )
    risk_margin: RiskMarginKeys = Field(
        default_factory=RiskMarginKeys,
        description="How the risk margin is calculated and shared among the lines of business.",
    )
    uncertainty: UncertaintyKeys | None = Field(
        default=None,
        description="Adds the standard errors, the bootstrap and the ranges of the claims reserves to the results, "
        "even if the table is empty.",
    )
    backtest: BacktestKeys | None = Field(
        default=None,
        description="Adds a test of how well each reserving method would have forecast the latest years' payments, "
        "even if the table is empty.",
    )
    scr: OwnScrKeys | None = Field(
        default=None,
        description="Adds the insurer's own SCR by the standard formula to the results, even if the table is empty.",
    )
    capital_models: CapitalModels | None = Field(
        default=None,
        description="Adds a comparison of capital models and estimates of undertaking-specific parameters to the "
        "results, even if the table is empty.",
    )
    scenarios: list[Scenario] = Field(
        default=[], description="Your own scenarios, each of which repeats the valuation with some settings changed."
    )
    sensitivities: SensitivityKeys = Field(
        default_factory=SensitivityKeys,
        description="Switches on the standard set of scenarios, which stress the interest rates, inflation, loss "
        "ratios and reinsurers.",
    )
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
