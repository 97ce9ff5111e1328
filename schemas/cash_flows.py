"""Cash flows and their present values. Outflows and recoveries are positive; time is in years."""

from pandera.polars import Field

from .descriptions import ORIGIN, ORIGIN_PREMIUM, PROVISION, SEGMENT, TREATY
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
    """One row is a maturity of the risk-free curve of one currency.

    The rates are those that the valuation used, after any extrapolation, shock or shift.
    """

    maturity: int = Field(ge=1, description="The maturity in whole years from the valuation date.")
    rate: float = Field(
        gt=-1,
        description="The annually compounded spot rate that discounts the best estimate and the recoverables, as a "
        "decimal, with the volatility adjustment if one is applied.",
    )
    basic_rate: float = Field(
        gt=-1,
        description="The annually compounded basic risk-free spot rate that serves the risk margin and its projection "
        "of the SCR, as a decimal, always without the volatility adjustment.",
    )
    currency: str = Field(description="The code of the curve's currency, such as `EUR`.")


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
    """One row is what an excess of loss treaty, or a treaty as booked, has paid and is still to pay on an origin.

    The amounts are undiscounted, and before excess inflation and the adjustment for default. Other types of treaty have
    no rows here, and `net_ultimates` has all treaties together.
    """

    treaty: str = Field(description=TREATY)
    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    paid: float = Field(
        description="The treaty's cumulative share of the claims paid so far, in the segment's currency."
    )
    case_reserve: float = Field(description="The treaty's share of the case reserves, in the segment's currency.")
    ibnr: float = Field(
        description="The treaty's reserve beyond its share of the case reserves, after any override, in the segment's "
        "currency."
    )
    method: str = Field(
        description="The method of the ceded IBNR: `additive`, `ratio`, `chain_ladder` or `none`, or `override` for a "
        "reserve that is set by hand."
    )
    reinstatement_premium: float = Field(
        description="The reinstatement premium that the insurer is still to pay on the treaty's reserve, as a "
        "positive amount in the segment's currency."
    )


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
    """One row is a recent origin in the working of a segment's historical loss ratio.

    That ratio values the unexpired cover if `loss_ratio = "history"`, and otherwise checks the ratio that is set. Only
    origins with a positive premium have rows.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    earned_premium: float = Field(description=f"{ORIGIN_PREMIUM}.")
    ultimate: float = Field(
        description="The origin's selected gross ultimate plus the case reserves that have gone to annuities, "
        "undiscounted, before the trend and in the segment's currency."
    )
    trend_factor: float = Field(
        description="The factor by which the segment's `trend` brings the origin's claims forward to the mean time at "
        "which the unexpired cover is earned."
    )
    history: float = Field(
        description="The sum of the segment's trended ultimates as a share of the sum of its premiums, which is the "
        "same on all the segment's rows."
    )


@table("unexpired_cover", key=("segment",), public=True)
class UnexpiredCover(Table):
    """One row is a segment's cover that is still to run, and the profit expected in its future premiums.

    All amounts are gross of reinsurance.
    """

    segment: str = Field(description=SEGMENT)
    unearned_premium: float = Field(
        description="The premium that is still to be earned on the recognised contracts, including those that are "
        "bound but have not begun, undiscounted and in the valuation's currency."
    )
    premium_due: float = Field(
        description="The premium that falls due after the valuation date, undiscounted and as a positive amount in "
        "the valuation's currency."
    )
    premium_provision: float = Field(
        description="The present value of the claims and expenses of the unexpired cover, less that of its premium "
        "still to come, in the valuation's currency."
    )
    epifp: float = Field(
        ge=0,
        description="The expected profit included in future premiums (Art. 260), discounted and at least zero, in the "
        "valuation's currency.",
    )
    epifp_basic: float = Field(
        ge=0,
        description="The expected profit included in future premiums, discounted without any volatility adjustment, "
        "in the valuation's currency.",
    )
    due_for_past_cover: float = Field(
        description="The part of `premium_due` that pays for cover that has already run, and so belongs to the claims "
        "provision, in the valuation's currency."
    )


@table("cash_flows", key=("segment", "provision", "kind", "year"), public=True)
class CashFlows(Table):
    """One row is a segment's gross cash flow of one kind in one future year.

    The discounted amounts add up to the gross best estimate.
    """

    segment: str = Field(description=SEGMENT)
    provision: str = Field(isin=PROVISIONS, description=PROVISION)
    kind: str = Field(
        isin=KINDS,
        description="The kind of cash flow: `claims`, `recoveries` (salvage and subrogation), `premium`, `refunds`, "
        "`fees`, or an expense, which is `allocated_expenses`, `claims_handling`, `administration`, `acquisition`, "
        "`overheads` or `investment_management`.",
    )
    year: int = Field(
        ge=1, description="The year of payment, in years from the valuation date, where 1 is the first twelve months."
    )
    undiscounted: float = Field(
        description="The year's expected cash flow in the valuation's currency, positive for an outflow such as "
        "claims, and negative for an inflow such as premium."
    )
    discounted: float = Field(
        description="The present value of the year's cash flow at the valuation date, in the valuation's currency and "
        "with the sign of `undiscounted`."
    )
