"""Amounts that are added on top of what the methods give."""

from typing import Literal, Self

from pydantic import model_validator

from .keys import Cell, Day, Flag, Keys, Number, Text, YearlyShares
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
    pattern: YearlyShares | None = None
    approximation: Flag = False  # whether it stands in for a reliable method, for want of data (Art. 21)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ceded and not (self.amount and 0 < self.ceded / self.amount <= 1):
            raise ValueError("ceded is a part of amount, so give it the same sign and make it no larger.")
        if self.counterparties and not self.ceded:
            raise ValueError("counterparties owe the part that is ceded. Set ceded, or remove them.")
        if self.origin and self.provision == "premium":
            raise ValueError("only the claims provision has origins. Remove origin.")
        return self
