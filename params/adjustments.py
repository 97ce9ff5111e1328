"""Amounts that are added on top of what the methods give."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .keys import Cell, Day, Flag, Keys, Number, Text, YearlyShares
from .reinsurance import Panel


class Adjustment(Keys):
    """An amount that the actuary adds to one segment's claims provision or premium provision, such as for a large loss
    that the data doesn't hold yet. It is listed in the result table `judgements`.
    """

    section = "adjustments.*"

    segment: Text = Field(description="The name of the segment whose provision is adjusted.")
    provision: Literal["claims", "premium"] = Field(
        description="Whether the amount is added to the claims provision or to the premium provision."
    )
    amount: Number = Field(
        description="The undiscounted gross amount to add, in the segment's currency, which is negative for a "
        "reduction and bears no loadings or handling expenses."
    )
    date: Day = Field(
        description="The valuation date for which the adjustment was made; a valuation at any other date refuses the "
        "adjustment, so that none is carried forward unseen."
    )
    reason: Text = Field(description="Why the adjustment is needed, as the result table `judgements` records it.")
    origin: Cell | None = Field(
        default=None,
        description="The origin to which an adjustment of the claims provision belongs, by default the newest.",
    )
    kind: Literal["claims", "expenses"] = Field(
        default="claims",
        description="Whether the amount is for claims, which the proportional treaties share, or for expenses, which "
        "they don't.",
    )
    ceded: Number | None = Field(
        default=None,
        description="The reinsurers' part of `amount`, in the segment's currency and with the same sign; by default "
        "the proportional treaties take their share, and an excess of loss takes nothing.",
    )
    counterparties: Panel = Field(
        default={},
        description="The reinsurers that owe the amount in `ceded`, each with its share, adding up to 1; by default "
        "they are those of the segment's first treaty.",
    )
    pattern: YearlyShares | None = Field(
        default=None,
        description="The share of the amount that is paid in each future year, adding up to 1; by default the amount "
        "is paid like its origin's reserve, or in the premium provision like new claims.",
    )
    approximation: Flag = Field(
        default=False,
        description="Whether the adjustment stands in for a reliable method because the data is insufficient "
        "(Art. 21), and so counts in the templates' share of approximations.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ceded and not (self.amount and 0 < self.ceded / self.amount <= 1):
            raise ValueError("ceded is a part of amount, so give it the same sign and make it no larger.")
        if self.counterparties and not self.ceded:
            raise ValueError("counterparties owe the part that is ceded. Set ceded, or remove counterparties.")
        if self.origin and self.provision == "premium":
            raise ValueError("only the claims provision has origins. Remove origin.")
        return self
