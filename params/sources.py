"""The keys and the columns of each source."""

from typing import Any, Literal, Self

from pydantic import Field

from .files import LEDGER_COLUMNS, FileKeys, SegmentedKeys
from .keys import Day, Flag, Keys

PaymentTypes = dict[str, Literal["indemnity", "expense", "recovery"]]
_PAYMENT_TYPES = (
    'The meaning of each of your own words in the column `payment_type`, such as `{ Regress = "recovery" }`.'
)


class ClaimsShape(Keys):
    section = "sources.claims"

    shape: Literal["movements", "balances"] | None = Field(
        default=None,
        description="Whether a row holds one payment (`movements`) or a claim's total paid and case reserve to date "
        "(`balances`); by default rows are movements, but a header that suggests balances is refused.",
    )


class ClaimsFile(SegmentedKeys, ClaimsShape):
    known_columns = (
        *("segment", "accident_date", "transaction_date", "paid"),
        *("claim_id", "report_date", "case_change", "case_reserve", "payment_type", "currency"),
        *("event_id", "inception_date", "ceded_paid", "ceded_case_change", *LEDGER_COLUMNS),
    )

    empty_paid_is_zero: Flag = Field(
        default=False,
        description="Whether an empty cell in the column `paid` counts as zero, instead of making its row a bad row.",
    )
    payment_types: PaymentTypes = Field(default={}, description=_PAYMENT_TYPES)
    recoveries_are_positive: Flag | None = Field(
        default=None,
        description="Whether the file shows recoveries as positive amounts, whose sign must be turned; without this "
        "key, recoveries that add up to more than zero are refused.",
    )
    empty_reserve_is_zero: Flag | None = Field(
        default=None,
        description="Whether an empty `case_reserve` beside a payment means zero, or with `false` an unchanged "
        "reserve; by default it means zero, but a column with both zeros and empty cells needs this key.",
    )
    case_reserve_by_type: Flag = Field(
        default=False,
        description="Whether the `case_reserve` beside a payment is the balance for that row's payment type alone, "
        "instead of the balance of the whole claim.",
    )


# What is true of a claim, whichever of its movements is looked at.
CLAIM_COLUMNS = ("segment", "accident_date", "report_date", "currency", "event_id", "inception_date")


class ClaimDetailsFile(SegmentedKeys):
    """The details of the claims, which are joined to their payments and case reserves by `claim_id`.

    One row of the file is a claim, with its accident date and, for example, its segment.
    """

    section = "sources.claim_details"
    known_columns = ("claim_id", *CLAIM_COLUMNS)


class CaseReservesFile(SegmentedKeys):
    """The case reserves, where they are kept apart from the payments, to which they are joined by `claim_id`.

    One row of the file is the balance of one claim's case reserve on one date.
    """

    section = "sources.case_reserves"
    known_columns = ("claim_id", "transaction_date", "case_reserve", "payment_type", *CLAIM_COLUMNS, *LEDGER_COLUMNS)

    payment_types: PaymentTypes = Field(default={}, description=_PAYMENT_TYPES)
    absent_is_closed: Flag | None = Field(
        default=None,
        description="Whether each date lists all the open claims, so that an absent claim is closed, or with `false` "
        "a reserve stands until its claim's next row; by default this is worked out from the rows.",
    )


class ClaimsHistory(Keys):
    """From when the claims extract is complete."""

    section = "sources.claims"

    history_from: Day | None = Field(
        default=None,
        description="The date from which the extract holds every movement, such as that of a system migration, so "
        "that earlier payments count as unknown instead of zero; by default the history is taken to be complete.",
    )
    opening_balances: Flag = Field(
        default=False,
        description="Whether the extract opens at `history_from` with each claim's total paid until then, so that the "
        'later cumulative amounts are complete; `shape = "balances"` implies this.',
    )

    @classmethod
    def of(cls, whole: Any) -> Self:
        """A claim's first balance holds all that was paid before it."""
        opens = whole.opening_balances or whole.shape == "balances"
        return cls.model_construct(history_from=whole.history_from, opening_balances=opens)


class ClaimsSource(ClaimsFile, ClaimsHistory):
    """The claims extract, from which the triangles are built.

    One row of the file is a payment or a change of a case reserve, or with `shape = "balances"` the state of one claim
    on one date.
    """


class ClaimsInTables(Keys):
    """Whether the claims have rows from other tables than that of their payments."""

    section = "sources"
    has_other_tables: bool

    @classmethod
    def of(cls, whole: Any) -> Self:
        return cls.model_construct(has_other_tables=bool(whole.claim_details or whole.case_reserves))


class PolicyHistory(Keys):
    """From when the policy extract holds every policy in force."""

    section = "sources.policies"

    complete_from: Day | None = Field(
        default=None,
        description="The date from which the extract holds every policy that was in force, expired ones too, so that "
        "the premium of past periods can be taken from the policies.",
    )


class PoliciesFile(SegmentedKeys):
    section = "sources.policies"
    known_columns = (
        *("segment", "inception_date", "expiry_date", "written_premium"),
        *("policy_id", "bound_date", "premium_due", "due_date", "currency"),
        *("instalments", "boundary_date", "cancellation_date", "loss_ratio", "expected_claims", "ceded_premium"),
        *LEDGER_COLUMNS,
    )


class PoliciesSource(PoliciesFile, PolicyHistory):
    """The policy extract, from which the premium provision is projected.

    One row of the file is a policy's term, or an endorsement or cancellation of it, with its dates of cover and its
    written premium.
    """


class PremiumsFile(SegmentedKeys):
    section = "sources.premiums"
    known_columns = (
        *("segment", "origin", "earned_premium", "written_premium", "ceded_premium", "exposure", "currency"),
        *LEDGER_COLUMNS,
    )


class CededPremiumBasis(Keys):
    """Which gross premium the column `ceded_premium` is a part of."""

    section = "sources.premiums"

    ceded_basis: Literal["written", "earned"] | None = Field(
        default=None,
        description="Whether the column `ceded_premium` is a part of the written or of the earned premium, by default "
        "of the written premium where that is given.",
    )


class PremiumsSource(PremiumsFile, CededPremiumBasis):
    """The premiums of past periods, for the methods that use loss ratios, and for the SCR and the MCR.

    One row of the file is a segment's premium for one origin, or for a half-year, quarter or month of an origin.
    """


class IndexFile(FileKeys):
    section = "segments.*.inflation"
    known_columns = ("period", "index")
    scaled_rates = ("index",)


class QrtHistoryFile(FileKeys):
    """The figures of S.19.01 from earlier years that the other sources and the stored versions can't supply.

    One row of the file is a cell of that template: a line of business, an origin and a financial year, with its
    amounts.
    """

    section = "sources.qrt_history"
    known_columns = (
        *("line", "origin", "year", "paid", "best_estimate", "case_reserve"),
        *("ceded_paid", "ceded_best_estimate", "ceded_case_reserve", "basis", "currency"),
    )


class BookedFile(FileKeys):
    """The provisions in the statutory accounts, for the bridge to Solvency II and for S.02.01.

    One row of the file is a segment or a line of business, with its booked amounts in the valuation's currency.
    """

    section = "sources.booked"
    known_columns = (
        *("segment", "line", "case_reserve", "ibnr", "handling_reserve", "unearned_premium"),
        *("deferred_acquisition_costs", "reinsurers_share", "reinsurers_share_of_premium"),
    )


class AnnuitiesFile(SegmentedKeys):
    """The annuities that stem from claims, which are valued as life obligations.

    One row of the file is an annuity, with the annuitant's date of birth and sex, and the yearly amount.
    """

    section = "sources.annuities"
    known_columns = (
        *("segment", "birth_date", "sex", "yearly_amount", "indexation", "end_age"),
        *("claim_id", "start_date", "set_up_date", "accident_date", "currency"),
    )

    listed_at: Day | None = Field(
        default=None,
        description="The date on which the list was drawn up, if that is after the valuation date, so that an annuity "
        "that started between the two dates is still valued as a claim.",
    )


class MortalityFile(FileKeys):
    """A life table for the annuitants.

    One row of the file is an age, with either the survivors `lx` or the death rate `qx`.
    """

    section = "sources.mortality.*"
    known_columns = ("age", "x", "lx", "qx")
    scaled_rates = ("lx", "qx")
