"""The findings on completeness that the actuary has looked into, and confirms as right."""

from typing import Literal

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
    section = "confirmed.*"

    finding: FindingKind
    segment: Cell | None = None
    period: Cell | None = None
    reason: Text
