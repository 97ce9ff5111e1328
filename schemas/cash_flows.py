"""Cash flows and their present values. Outflows and recoveries are positive; time is in years."""

from pandera.polars import Field

from .table import Table, table

KINDS = ("claims", "recoveries", "allocated_expenses", "claims_handling", "administration", "acquisition", "premium")
PROVISIONS = ("claims", "premium")
FLOW_KEY = ("segment", "provision", "kind", "origin", "time")


@table("curve", key=("maturity",), public=True)
class SpotRates(Table):
    """One row is a maturity in whole years."""

    maturity: int = Field(ge=1)
    rate: float = Field(gt=-1)  # for provisions and recoverables: with the volatility adjustment, if chosen
    basic_rate: float = Field(gt=-1)  # for the SCR and the risk margin


class Flows(Table):
    segment: str
    provision: str = Field(isin=PROVISIONS)
    kind: str = Field(isin=KINDS)
    origin: str = Field(nullable=True)
    time: float = Field(gt=0)
    incurred_by: float = Field(ge=0, nullable=True)  # when it has become claims provision; null for never
    undiscounted: float


class ValuedFlows(Flows):
    discounted: float


@table("claims_cash_flows", key=FLOW_KEY)
class ClaimsCashFlows(Flows):
    """One row is a future payment on the claims that have already happened."""


@table("claims_provision_flows", key=FLOW_KEY)
class ClaimsProvision(ValuedFlows):
    """One row is such a payment, with its present value."""


@table("premium_provision_flows", key=FLOW_KEY)
class PremiumProvision(ValuedFlows):
    """One row is a future flow on the cover that is still to run."""


@table("recoverable_flows", key=("counterparty", *FLOW_KEY))
class Recoverables(ValuedFlows):
    """One row is a future flow from a counterparty, before any default."""

    counterparty: str


@table("recoverable_flows_after_default", key=("counterparty", *FLOW_KEY))
class RecoverablesAfterDefault(Recoverables):
    """One row is such a flow, less its part of the expected loss."""


@table("ceded_premium", key=("segment",))
class CededPremium(Table):
    """One row is the share of a segment's written premium that its treaties in force take."""

    segment: str
    share: float


@table("earning", key=("segment", "period"))
class Earning(Table):
    """One row is the premium to be earned in a future period, counted from 1."""

    segment: str
    period: int = Field(ge=1)
    ends: float = Field(gt=0)
    premium: float


@table("unexpired_cover", key=("segment",), public=True)
class UnexpiredCover(Table):
    """One row is a segment's cover that is still to run, and the profit expected in its future premiums."""

    segment: str
    unearned_premium: float
    premium_due: float
    premium_provision: float
    epifp: float = Field(ge=0)
    epifp_basic: float = Field(ge=0)  # on the basic curve


@table("cash_flows", key=("segment", "provision", "kind", "year"), public=True)
class CashFlows(Table):
    """One row is a year's gross cash flow of one kind."""

    segment: str
    provision: str = Field(isin=PROVISIONS)
    kind: str = Field(isin=KINDS)
    year: int = Field(ge=1)
    undiscounted: float
    discounted: float
