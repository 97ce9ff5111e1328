"""How the provisions have moved since the opening valuation."""

from datetime import date

from pandera.polars import Field

from .accounts import Walk
from .descriptions import LINE, ORIGIN, POSITION, SEGMENT
from .table import Table, table


@table("analysis_of_change", key=("line", "position"), public=True)
class AnalysisOfChange(Walk):
    """One row is a step from a line's best estimate at the opening valuation to its best estimate at this one.

    The first step, `opening`, and the changes that follow add up to the last step, `closing`. The recoverables are
    after the adjustment for default. The table appears with `valuation.opening_version` or `sources.opening`.
    """

    step: str = Field(
        description="The name of the step: `opening`, then each cause of change, such as `unwinding`, `experience`, "
        "`assumptions` or `new_claims`, and last `closing`."
    )


@table("risk_margin_movement", key=("line",), public=True)
class MarginMovement(Table):
    """One row is a line's risk margin at the opening valuation and at this one.

    The table appears with `valuation.opening_version` or `sources.opening`.
    """

    line: int = Field(description=LINE)
    opening: float = Field(description="The line's risk margin at the opening valuation, in the valuation's currency.")
    change: float = Field(description="The closing risk margin less the opening one, in the valuation's currency.")
    closing: float = Field(description="The line's risk margin at this valuation, in the valuation's currency.")


@table("actual_vs_expected", key=("segment", "origin"), public=True)
class ActualVsExpected(Table):
    """One row is an origin of the opening valuation, with its expected and actual claims since, and its run-off.

    The amounts are gross and undiscounted. The reserves and the expected payments include the adjustments to claims,
    and leave out loadings and expenses. The table appears with `valuation.opening_version` or `sources.opening`.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    expected: float = Field(
        description="The payments that the opening valuation expected between the two dates, apart from those that an "
        "early close takes as paid, in the segment's currency."
    )
    actual: float = Field(
        nullable=True,
        description="The payments made between the two dates, in the segment's currency, or null if the origin's "
        "period had not ended at the opening date or the origin is no longer valued.",
    )
    difference: float = Field(
        nullable=True,
        description="The actual payments less the expected ones, in the segment's currency, or null if `actual` is "
        "null.",
    )
    opening_reserve: float = Field(
        description="The origin's reserve at the opening valuation, in the segment's currency."
    )
    closing_reserve: float = Field(
        nullable=True,
        description="The origin's reserve at this valuation, in the segment's currency, or null if the origin is no "
        "longer valued.",
    )
    run_off: float = Field(
        nullable=True,
        description="The run-off result, positive for a gain and in the segment's currency: the opening reserve with "
        "its `corrections`, less the payments made or taken as made, `transferred` and the closing reserve, or null "
        "if `actual` is null.",
    )
    corrections: float = Field(
        nullable=True,
        description="The change in the opening reserve when it is valued again on today's data up to the opening date "
        "and by today's release, in the segment's currency, or null if the corrected data lacks the origin.",
    )
    transferred: float = Field(
        description="The part of the opening reserve that has gone to annuities since, and so doesn't count as "
        "run-off, in the segment's currency."
    )
    expected_paid: float = Field(
        nullable=True,
        description="The payments that an early close takes as made although the data lacks them, and that are in "
        "neither `expected` nor `actual`, in the segment's currency, or null if the origin is no longer valued.",
    )
    expected_incurred: float = Field(
        nullable=True,
        description="The part of the opening IBNR, without adjustments, that was expected to become incurred claims "
        "between the two dates, in the segment's currency, or null if `actual_incurred` is null.",
    )
    actual_incurred: float = Field(
        nullable=True,
        description="The payments between the two dates plus the change in the case reserves, including those that "
        "went to annuities, in the segment's currency, or null if `actual` is null, the case reserves are unknown or "
        "either close is early.",
    )
    difference_incurred: float = Field(
        nullable=True,
        description="The actual incurred movement less the expected one, in the segment's currency, or null if "
        "`actual_incurred` is null.",
    )


@table("largest_movements", key=("segment", "measure", "rank"), public=True)
class LargestMovements(Table):
    """One row is one of a segment's claims that moved most in the period, up or down, on one measure.

    Each measure has its ten largest movements, and the ten largest on the origins that had ended before the period. The
    period runs from the opening valuation, or else over the last twelve months. A segment has rows only if its claims
    come from an extract. A row of the extract that has no `claim_id` counts as a claim of its own.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description="The movement by which the claim is ranked: `paid` or `incurred`.")
    rank: int = Field(
        ge=1,
        description="The claim's place among all the segment's claims by the size of that movement, counted from 1.",
    )
    claim_id: str = Field(nullable=True, description="The identifier of the claim, or null if the source gives none.")
    origin: str = Field(description=ORIGIN)
    paid: float = Field(description="The gross payments on the claim in the period, in the segment's currency.")
    incurred: float = Field(
        nullable=True,
        description="Those payments plus the change in the claim's case reserve, in the segment's currency and apart "
        "from a transfer to an annuity, or null if the source gives no case reserves.",
    )
    since: date = Field(description="The date after which the period begins.")
    file: str = Field(description="The name of the source file that has the claim's largest row of the period.")
    line: int = Field(description="The number of that row's line in the source file, counted from 1.")


@table("experience_reconciliation", key=("line", "position"), public=True)
class ExperienceReconciliation(Table):
    """One row is a step from a line's run-off in `actual_vs_expected` to its `experience` in `analysis_of_change`.

    The other steps add up to the last one, `experience`. The table appears with `valuation.opening_version` or
    `sources.opening`.
    """

    line: int = Field(description=LINE)
    step: str = Field(
        description="The name of the step: `run_off_loss`, then each item that separates the run-off from the "
        "experience, such as `paid_less_than_expected` or `discounting`, and last `experience`."
    )
    amount: float = Field(
        description="The step's gross amount, in the valuation's currency at today's exchange rates, and positive if "
        "the step raises the best estimate."
    )
    position: int = Field(ge=0, description=POSITION)
