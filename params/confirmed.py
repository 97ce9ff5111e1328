"""The findings on completeness that the actuary has looked into, and confirms as right."""

from typing import Literal

from pydantic import Field

from .keys import Cell, Keys, Text

FindingKind = Literal[
    "no_payments",
    "no_balances",
    "short_list",
    "no_accidents",
    "stale_policies",
    "negative_payments",
    "negative_premium",
    "incurred_below_paid",
    "claims_shape",
    "dates_by_month",
    "index_of_rates",
    "survival_rates",
]


class Confirmed(Keys):
    """A finding of the data checks that you have looked into and accept, so that it gives a notice and no longer stops
    the run. The refusal prints the entry to paste here.
    """

    section = "confirmed.*"

    finding: FindingKind = Field(description="The kind of finding that is accepted, as the refusal prints it.")
    segment: Cell | None = Field(
        default=None,
        description="The segment that the finding concerns, as the refusal prints it; leave the key out if the "
        "refusal prints no segment.",
    )
    period: Cell | None = Field(
        default=None,
        description='The period that the finding concerns, as the refusal prints it, such as "2023Q2"; leave the key '
        "out if the refusal prints no period.",
    )
    reason: Text = Field(description="Why the data is right as it stands, which the notice of the finding repeats.")
