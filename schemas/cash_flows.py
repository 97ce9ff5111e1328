"""Cash flows and their present values. Outflows and recoveries are positive; time is in years."""

from pandera.polars import Field

from .table import Table, table

CLAIM_KINDS = ("claims", "recoveries", "allocated_expenses")
REINSTATEMENT_PREMIUM = "reinstatement_premium"  # a kind of flow that only the recoverables have
KINDS = (
    *CLAIM_KINDS,
    *("claims_handling", "administration", "acquisition", "overheads", "investment_management"),
    *("premium", "refunds", "fees", "commission", REINSTATEMENT_PREMIUM),
)
PREMIUM_KINDS = ("premium", "acquisition", "fees", "commission")  # premium, and what is paid or received with it
PROVISIONS = ("claims", "premium")
FLOW_KEY = ("segment", "provision", "kind", "origin", "time", "incurred_by", "adjustment")


@table("curve", key=("currency", "maturity"), public=True)
class SpotRates(Table):
    """One row is a maturity in whole years."""

    maturity: int = Field(ge=1)
    rate: float = Field(gt=-1)  # for provisions and recoverables: with the volatility adjustment, if chosen
    basic_rate: float = Field(gt=-1)  # for the SCR and the risk margin
    currency: str


@table("currencies", key=("segment",))
class Currencies(Table):
    """One row is a segment's currency. The reporting currency has a row without a segment."""

    segment: str = Field(nullable=True)
    currency: str
    exchange_rate: float = Field(gt=0)


class FlowColumns(Table):
    segment: str
    provision: str = Field(isin=PROVISIONS)
    kind: str = Field(isin=KINDS)
    origin: str = Field(nullable=True)
    time: float = Field(gt=0)
    incurred_by: float = Field(ge=0, nullable=True)  # when it has become claims provision; null for never
    adjustment: int = Field(nullable=True)  # its place among the adjustments, if it is one
    undiscounted: float


class ValuedFlows(FlowColumns):
    discounted: float


@table("claims_cash_flows", key=FLOW_KEY)
class ClaimsCashFlows(FlowColumns):
    """One row is a future payment on the claims that have already happened."""


@table("unearned_claims_flows", key=FLOW_KEY)
class UnearnedClaims(FlowColumns):
    """One row is a future payment on the accidents that an underwriting period's policies are still to have."""


@table("claims_provision_flows", key=FLOW_KEY)
class ClaimsProvision(ValuedFlows):
    """One row is such a payment, with its present value."""


@table("premium_provision_flows", key=FLOW_KEY)
class PremiumProvision(ValuedFlows):
    """One row is a future flow of the policies. Those for cover that has run belong to the claims provision."""


@table("recoverable_flows", key=("counterparty", *FLOW_KEY, "lag", "follows"))
class Recoverables(ValuedFlows):
    """One row is a future flow from a counterparty, before any default."""

    counterparty: str
    lag: float = Field(ge=0)  # how long after the gross payment it comes
    follows: str = Field(nullable=True)  # the treaty whose own reserve it is paid from. Null for a share of gross flows


@table("recoverable_flows_after_default", key=("counterparty", *FLOW_KEY, "lag", "follows"))
class RecoverablesAfterDefault(Recoverables):
    """One row is such a flow, less its part of the expected loss."""


@table("treaty_reserves", key=("treaty", "segment", "origin"), public=True)
class TreatyReserves(Table):
    """One row is what an excess of loss, or a treaty as booked, has paid and is to pay on an origin. Undiscounted."""

    treaty: str
    segment: str
    origin: str
    paid: float
    case_reserve: float
    ibnr: float
    method: str  # of the IBNR, or `override`
    reinstatement_premium: float  # still to be paid on those reserves


@table("ceded_premium", key=("segment",))
class CededPremium(Table):
    """One row is the share of a segment's written premium that its treaties took in the last twelve months."""

    segment: str
    share: float
    is_complete: bool  # or else a treaty's price is unknown, and is left out
    share_ahead: float  # of the next twelve months


@table("premium_by_month", key=("segment", "month", "inception_month"))
class PremiumByMonth(Table):
    """One row is what the policies that begin in one month earn in a future month, in their own currency."""

    segment: str
    month: int  # both by their numbers
    inception_month: int
    earned: float = Field(nullable=True)
    earned_days: float = Field(nullable=True)  # weighted by its mean day
    due: float = Field(nullable=True)  # without a date, so that it comes in as the cover is earned
    due_days: float = Field(nullable=True)
    to_come: float = Field(nullable=True)
    rated_claims: float = Field(nullable=True)  # by the policies' own loss ratios
    unrated_premium: float = Field(nullable=True)
    expected_claims: float = Field(nullable=True)
    ceded_as_booked: float = Field(nullable=True)


@table("premium_by_day", key=("segment", "day"))
class PremiumByDay(Table):
    """One row is what falls due so many days after the valuation date, in the segment's currency."""

    segment: str
    day: int = Field(ge=1)
    due: float
    instalments: float  # the part of that
    refund: float


@table("due_for_past_cover", key=("segment", "day"))
class DueForPastCover(Table):
    """One row is premium that is still to come for cover that has run, in the segment's currency."""

    segment: str
    day: float = Field(gt=0)  # after the valuation date
    due: float
    instalments: float  # the part of that


@table("unpaid_past_cover", key=("segment", "month", "inception_month"))
class UnpaidPastCover(Table):
    """One row is the part of that premium which pays for one month's cover, on the policies that began in one month."""

    segment: str
    month: int  # both by their numbers
    inception_month: int
    due: float


@table("premium_receivable", key=("segment",))
class PremiumReceivable(Table):
    """One row is the premium that a segment's policyholders owe already, in its own currency."""

    segment: str
    receivable: float


@table("earning", key=("segment", "month", "inception_month"))
class PremiumToEarn(Table):
    """One row is the premium to be earned in a future month, by the month in which its policies begin."""

    segment: str
    month: int  # both by their numbers
    inception_month: int
    origin: str
    ends: float = Field(gt=0)  # the time at which its period does, counted from the valuation date
    premium: float
    claims: float  # expected on it
    due: float  # the part of its premium that is still to come in
    ceded_as_booked: float = Field(nullable=True)


@table("ceded_earning", key=("segment", "ends"))
class CededEarning(Table):
    """One row is the part of a future period's premium that goes to reinsurers."""

    segment: str
    ends: float = Field(gt=0)
    premium: float


@table("ceded_cover", key=("segment",))
class CededCover(Table):
    """One row is the reinsurers' part of the premium for a segment's unexpired cover, less their commission."""

    segment: str
    share_of_due: float  # of the premium that the policyholders still have to pay
    prepaid: float  # of the premium that they have paid


@table("loss_ratios", key=("segment", "origin"), public=True)
class LossRatios(Table):
    """One row is a recent origin, brought to the time of the unexpired cover. All give the history's ratio."""

    segment: str
    origin: str
    earned_premium: float
    ultimate: float
    trend_factor: float
    history: float


@table("unexpired_cover", key=("segment",), public=True)
class UnexpiredCover(Table):
    """One row is a segment's cover that is still to run, and the profit expected in its future premiums."""

    segment: str
    unearned_premium: float
    premium_due: float
    premium_provision: float
    epifp: float = Field(ge=0)
    epifp_basic: float = Field(ge=0)  # on the basic curve
    due_for_past_cover: float  # the part of `premium_due` that is in the claims provision


@table("cash_flows", key=("segment", "provision", "kind", "year"), public=True)
class CashFlows(Table):
    """One row is a year's gross cash flow of one kind."""

    segment: str
    provision: str = Field(isin=PROVISIONS)
    kind: str = Field(isin=KINDS)
    year: int = Field(ge=1)
    undiscounted: float
    discounted: float
