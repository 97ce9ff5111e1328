"""Annuities from non-life claims. Amounts are in their segment's currency."""

from datetime import date

from pandera.polars import Field

from .extracts import Claims, Sourced
from .table import Amount, Table, table


@table("annuitants", key=("file", "line"))
class Annuitants(Sourced):
    """One row is an annuity in payment."""

    claim_id: str = Field(nullable=True)
    start_date: date = Field(nullable=True)
    origin: str
    sex: str
    age: float = Field(ge=0)
    yearly_amount: float
    indexation: float
    end_age: float = Field(nullable=True)
    deferral: float = Field(ge=0)  # in years
    set_up_date: date = Field(nullable=True)  # on which its claim leaves the triangles. Null if it was never in them
    next_rise: float = Field(ge=0)  # the years until its indexation next applies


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
    """One row is an annuity, with its expected payments. Expenses come on top."""

    undiscounted: float
    discounted: float
    currency: str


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
