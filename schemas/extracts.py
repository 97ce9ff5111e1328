"""The insurer's own data, typed. Every row keeps the file and line that it came from."""

from datetime import date

from pandera.polars import Field

from .table import Amount, RowRule, Table, table

PAYMENT_TYPES = ("indemnity", "expense", "recovery")


class Sourced(Table):
    file: str
    line: int = Field(ge=1)
    segment: str


@table(
    "claims",
    public=True,
    row_rules=(RowRule("transaction_date", "transaction_date >= accident_date", "is before the accident"),),
)
class Claims(Sourced):
    """One row is a movement on a claim: a payment, a change of its case reserve, or both."""

    claim_id: str = Field(nullable=True)
    accident_date: date
    report_date: date = Field(nullable=True)
    transaction_date: date
    paid: Amount
    case_change: Amount = Field(nullable=True)
    payment_type: str = Field(nullable=True, isin=PAYMENT_TYPES)
    currency: str = Field(nullable=True)
    event_id: str = Field(nullable=True)
    inception_date: date = Field(nullable=True)
    ceded_paid: Amount = Field(nullable=True)
    ceded_case_change: Amount = Field(nullable=True)


@table("claim_details", public=True)
class ClaimDetails(Table):
    """One row is a claim, with what is true of all its movements."""

    file: str
    line: int = Field(ge=1)
    claim_id: str
    segment: str = Field(nullable=True)
    accident_date: date
    report_date: date = Field(nullable=True)
    currency: str = Field(nullable=True)
    event_id: str = Field(nullable=True)
    inception_date: date = Field(nullable=True)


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
    """One row is a policy term, from its first day of cover to its last."""

    policy_id: str = Field(nullable=True)
    bound_date: date = Field(nullable=True)
    inception_date: date
    expiry_date: date
    written_premium: Amount
    premium_due: Amount = Field(nullable=True)
    due_date: date = Field(nullable=True)
    currency: str = Field(nullable=True)
    boundary_date: date = Field(nullable=True)
    cancellation_date: date = Field(nullable=True)
    instalments: float = Field(nullable=True)
    loss_ratio: float = Field(nullable=True)
    expected_claims: Amount = Field(nullable=True)
    ceded_premium: Amount = Field(nullable=True)
