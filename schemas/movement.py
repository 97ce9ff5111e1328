"""How the provisions have moved since the opening valuation."""

from pandera.polars import Field

from .accounts import Walk
from .table import Table, table


@table("analysis_of_change", key=("line", "position"), public=True)
class AnalysisOfChange(Walk):
    """One row is a step of a line's best estimate. Those from `opening` on add up to the last, `closing`."""


@table("risk_margin_movement", key=("line",), public=True)
class MarginMovement(Table):
    """One row is a line's risk margin at both dates."""

    line: int
    opening: float
    change: float
    closing: float


@table("actual_vs_expected", key=("segment", "origin"), public=True)
class ActualVsExpected(Table):
    """One row is an origin of the opening valuation, in its segment's currency. A run-off gain is positive.

    The reserves and the expected payments include the adjustments to claims.
    """

    segment: str
    origin: str
    expected: float
    actual: float = Field(nullable=True)  # null if the origin has taken on new accidents since, or is gone
    difference: float = Field(nullable=True)
    opening_reserve: float
    closing_reserve: float = Field(nullable=True)
    run_off: float = Field(nullable=True)
    corrections: float = Field(nullable=True)  # to the opening reserve, from corrected data. They are no run-off
    transferred: float  # of the opening reserve, to annuities. It is no run-off either
    expected_paid: float = Field(nullable=True)  # at an early close, what is taken as paid and is in neither column


@table("experience_reconciliation", key=("line", "position"), public=True)
class ExperienceReconciliation(Table):
    """One row is a step from a line's run-off to the gross `experience` of its walk, which the others add up to."""

    line: int
    step: str
    amount: float
    position: int = Field(ge=0)
