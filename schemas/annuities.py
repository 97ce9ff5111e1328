"""Annuities from non-life claims. Amounts are in their segment's currency."""

from datetime import date

from pandera.polars import Field

from .descriptions import SEGMENT
from .extracts import Claims, Sourced
from .table import Amount, Table, table


@table("annuitants", key=("file", "line"))
class Annuitants(Sourced):
    """One row is an annuity in payment."""

    segment: str = Field(description=SEGMENT)
    claim_id: str = Field(
        nullable=True,
        description="The identifier of the claim that the annuity stems from, or null if the source gives none.",
    )
    start_date: date = Field(
        nullable=True, description="The date from which the annuity is paid, or null if the source gives none."
    )
    origin: str = Field(
        description="The financial year of the accident, named by the calendar year in which it ends, or `unknown` if "
        "there is no accident date."
    )
    sex: str = Field(
        description="The annuitant's sex as the source spells it, which selects the life table in `sources.mortality`."
    )
    age: float = Field(ge=0, description="The annuitant's exact age on the valuation date, in years.")
    yearly_amount: float = Field(
        description="The annuity's payments for one year, at the level in force on the valuation date, in the "
        "segment's currency."
    )
    indexation: float = Field(
        description="The yearly rate by which the annuity rises, as a decimal, or 0 if the source gives none."
    )
    end_age: float = Field(
        nullable=True,
        description="The annuitant's age in years at which the annuity ends, or null for an annuity for life.",
    )
    deferral: float = Field(
        ge=0,
        description="The time until the annuity starts, in years from the valuation date, or 0 if the annuity has "
        "started.",
    )
    set_up_date: date = Field(
        nullable=True,
        description="The date on which the annuity took the place of its claim's case reserve in the triangles, or "
        "null if no date is known, so that the claim's whole history is left out.",
    )
    next_rise: float = Field(
        ge=0, description="The time until the indexation next applies, in years from the valuation date."
    )


@table("annuity_claims", key=("claim_id",))
class AnnuityClaims(Table):
    """One row is a claim that has become an annuity, whether or not that is still paid. A null date means always."""

    claim_id: str
    start_date: date = Field(nullable=True)
    set_up_date: date = Field(nullable=True)
    file: str  # where its annuitant was last listed
    line: int = Field(ge=1)


@table("annuities", key=("file", "line"), public=True)
class AnnuityValues(Annuitants):
    """One row is an annuity that stems from a claim, with the value of its expected payments.

    The values are gross of reinsurance, and expenses come on top. The table appears with `sources.annuities`.
    """

    undiscounted: float = Field(
        description="The sum of the future payments, each weighted by the chance that the annuitant survives to "
        "receive it, in the segment's currency."
    )
    discounted: float = Field(
        description="The present value of the expected payments, on the curve of the segment's currency with any "
        "volatility adjustment, in the segment's currency."
    )
    currency: str = Field(description="The code of the segment's currency, such as `EUR`.")


@table("annuity_payments", key=("segment", "origin", "time"))
class AnnuityPayments(Table):
    """One row is what an origin's annuitants are expected to be paid at a time."""

    segment: str
    origin: str
    time: float = Field(gt=0)
    amount: float


@table("annuity_risks", key=("segment", "year"))
class AnnuityRisks(Table):
    """One row is what each shock adds per unit of a segment's value, if it comes after this many years."""

    segment: str
    year: int = Field(ge=0)
    longevity: float
    revision: float


@table("non_life_claims")
class NonLifeClaims(Claims):
    """One row is a movement of the claims, without what belongs to annuities."""

    transferred: Amount = Field(nullable=True)  # only on the row that hands a claim's case reserve to its annuity


@table("annuity_transfers", key=("segment", "part", "claim_id", "origin"))
class AnnuityTransfers(Table):
    """One row is the case reserve that left a non-life segment when its claim's annuity was set up."""

    segment: str
    part: str = Field(nullable=True)  # null for the ordinary claims
    claim_id: str
    origin: int  # by its number
    accident_date: date
    set_up_date: date
    amount: float
