"""Amounts that are added on top of what the methods give."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .keys import Cell, Day, Keys, Number, Share, Text
from .reinsurance import Panel


class Adjustment(Keys):
    section = "adjustments.*"

    segment: Text
    provision: Literal["claims", "premium"]
    amount: Number
    date: Day
    reason: Text
    origin: Cell | None = None
    kind: Literal["claims", "expenses"] = "claims"
    ceded: Number | None = None  # by default, what the proportional treaties take
    counterparties: Panel = {}  # by default those of the segment's first treaty
    pattern: Annotated[list[Share], Field(min_length=1)] | None = None  # by future year

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pattern and abs(sum(self.pattern) - 1) > 1e-6:
            raise ValueError(f"the shares of its pattern add up to {sum(self.pattern):g}. Make them add up to 1.")
        if self.ceded and not (self.amount and 0 < self.ceded / self.amount <= 1):
            raise ValueError("ceded is a part of amount, so give it the same sign and make it no larger.")
        if self.counterparties and not self.ceded:
            raise ValueError("counterparties owe the part that is ceded. Set ceded, or remove them.")
        if self.origin and self.provision == "premium":
            raise ValueError("only the claims provision has origins. Remove origin.")
        return self
