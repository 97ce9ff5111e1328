"""Annuities from non-life claims. Amounts are in their segment's currency."""

from datetime import date

from pandera.polars import Field

from .extracts import Claims, Sourced
from .table import Table, table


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
