"""The insurer's own data, typed. Every row keeps the file and line that it came from."""

from datetime import date

from pandera.polars import Field

from .descriptions import SOURCE_FILE, SOURCE_LINE
from .table import Amount, RowRule, Table, table

PAYMENT_TYPES = ("indemnity", "expense", "recovery")

# The descriptions of the columns that several of these tables have.
SEGMENT_IN_SOURCE = "The name of the segment as the source spells it, after any `segment_map`"
ACCIDENT_DATE = "The date of the accident, which decides the claim's origin on the accident basis."
REPORT_DATE = "The date on which the claim was reported to the insurer, or null if the source gives none."
CURRENCY = "The currency that the source states, which must be the segment's, or null if the source states none."
EVENT_ID = "The identifier of the event, such as a storm, that the claim belongs to, or null if the source gives none."
POLICY_INCEPTION = (
    "The inception date of the claim's policy, which decides the origin on the underwriting basis and the cover of a "
    "risks-attaching treaty, or null if the source gives none."
)


class Sourced(Table):
    file: str = Field(description=SOURCE_FILE)
    line: int = Field(ge=1, description=SOURCE_LINE)
    segment: str = Field(description=f"{SEGMENT_IN_SOURCE}.")


@table(
    "claims",
    public=True,
    row_rules=(RowRule("transaction_date", "transaction_date >= accident_date", "is before the accident"),),
)
class Claims(Sourced):
    """One row is a movement on a claim: a payment, a change of its case reserve, or both.

    The rows come from `sources.claims` and `sources.case_reserves`, after any corrections, and balances are turned into
    movements. The table also holds rows that are not valued, such as those after the valuation date.
    """

    claim_id: str = Field(nullable=True, description="The identifier of the claim, or null if the source gives none.")
    accident_date: date = Field(description=ACCIDENT_DATE)
    report_date: date = Field(nullable=True, description=REPORT_DATE)
    transaction_date: date = Field(
        description="The date on which the movement was booked, which decides its development period."
    )
    paid: Amount = Field(
        description="The gross amount paid in this movement alone, in the segment's currency and negative for a "
        "recovery."
    )
    case_change: Amount = Field(
        nullable=True,
        description="The change of the gross case reserve in this movement, in the segment's currency and negative "
        "for a release, or null if the source gives no case reserve.",
    )
    payment_type: str = Field(
        nullable=True,
        isin=PAYMENT_TYPES,
        description="The type of the movement: `indemnity`, `expense`, or `recovery` for salvage and subrogation, or "
        "null if the source gives none.",
    )
    currency: str = Field(nullable=True, description=CURRENCY)
    event_id: str = Field(nullable=True, description=EVENT_ID)
    inception_date: date = Field(nullable=True, description=POLICY_INCEPTION)
    ceded_paid: Amount = Field(
        nullable=True,
        description="The reinsurers' share of `paid` as booked, in the segment's currency, or null if the source "
        "gives none.",
    )
    ceded_case_change: Amount = Field(
        nullable=True,
        description="The reinsurers' share of `case_change` as booked, in the segment's currency, or null if the "
        "source gives none.",
    )


@table("claim_details", public=True)
class ClaimDetails(Table):
    """One row is a claim, with the details that hold for all its movements.

    The table appears with `sources.claim_details`.
    """

    file: str = Field(description=SOURCE_FILE)
    line: int = Field(ge=1, description=SOURCE_LINE)
    claim_id: str = Field(
        description="The identifier of the claim, by which its payments and case reserves are joined to this row."
    )
    segment: str = Field(nullable=True, description=f"{SEGMENT_IN_SOURCE}, or null if the source gives none.")
    accident_date: date = Field(description=ACCIDENT_DATE)
    report_date: date = Field(nullable=True, description=REPORT_DATE)
    currency: str = Field(nullable=True, description=CURRENCY)
    event_id: str = Field(nullable=True, description=EVENT_ID)
    inception_date: date = Field(nullable=True, description=POLICY_INCEPTION)


@table("reserve_lists", key=("spelling", "month"))
class ReserveLists(Table):
    """One row is a month of a segment in `sources.case_reserves`, for the checks of completeness."""

    spelling: str  # of the segment in the extract
    month: int  # by its number
    listed: int = Field(ge=0)  # the balances
    absent: int = Field(ge=0)  # the claims that are closed since they have none
    released: float  # their case reserves


@table("month_dates", key=("column",))
class MonthDates(Table):
    """One row is a column of the claims or their case reserves whose dates name only a month."""

    column: str


@table("month_dates_of_details", key=("column",))
class MonthDatesOfDetails(Table):
    """One row is a column of the claims' details whose dates name only a month."""

    column: str


@table("claims_left_out")
class ClaimsLeftOut(Table):
    """One row is a claim whose details are left out, with the `item` under which its movements are reconciled."""

    claim_id: str
    item: str


@table(
    "policies",
    public=True,
    row_rules=(
        RowRule("expiry_date", "expiry_date >= inception_date", "is before the inception"),
        RowRule("boundary_date", "boundary_date >= inception_date", "is before the inception"),
        RowRule(
            "instalments",
            "instalments = round(instalments) and instalments between 1 and 600",
            "is not a number of instalments",
        ),
        RowRule("loss_ratio", "loss_ratio between 0 and 5", "is not a loss ratio as a decimal"),
    ),
)
class Policies(Sourced):
    """One row is a policy term, or an endorsement or a cancellation of one.

    The rows come from `sources.policies`, after any corrections. The table also holds rows that are not valued, such as
    expired policies.
    """

    policy_id: str = Field(
        nullable=True,
        description="The identifier of the policy, which with the segment and the expiry date ties an endorsement or "
        "a cancellation to its policy, or null if the source gives none.",
    )
    bound_date: date = Field(
        nullable=True,
        description="The date on which the insurer became party to the contract, from which the policy is recognised "
        "if its cover begins later (Art. 17), or null if the source gives none.",
    )
    inception_date: date = Field(description="The first day of cover.")
    expiry_date: date = Field(description="The last day of cover of the policy's term.")
    written_premium: Amount = Field(
        description="The gross premium for the whole term, or the change in premium of an endorsement or a "
        "cancellation, in the segment's currency and with any premium tax that the source includes."
    )
    premium_due: Amount = Field(
        nullable=True,
        description="The part of `written_premium` that is still unpaid, in the segment's currency, or null if the "
        "source gives none.",
    )
    due_date: date = Field(
        nullable=True,
        description="The date on which `premium_due` falls due, or null if the source gives none; premium that is due "
        "by the valuation date is a receivable, and no part of the provisions.",
    )
    currency: str = Field(nullable=True, description=CURRENCY)
    boundary_date: date = Field(
        nullable=True,
        description="The last day of cover within the contract boundary (Art. 18), beyond which no cover or premium "
        "is valued, or null if the source gives none.",
    )
    cancellation_date: date = Field(
        nullable=True,
        description="The last day of cover of a policy that is cancelled, after which the premium is refunded or not "
        "collected, or null if the source gives none.",
    )
    instalments: float = Field(
        nullable=True,
        description="The number of equal instalments in which the premium falls due, at even steps from the inception "
        "date, or null if the source gives none.",
    )
    loss_ratio: float = Field(
        nullable=True,
        description="The policy's own expected claims as a share of its premium, which takes the place of the "
        "segment's `loss_ratio`, or null if the source gives none.",
    )
    expected_claims: Amount = Field(
        nullable=True,
        description="The expected gross claims of the policy's whole term, in the segment's currency, for "
        '`premium_method = "burning_cost"`, or null if the source gives none.',
    )
    ceded_premium: Amount = Field(
        nullable=True,
        description="The reinsurers' share of `written_premium`, in the segment's currency, for a treaty of the type "
        "`as_booked`, or null if the source gives none.",
    )
