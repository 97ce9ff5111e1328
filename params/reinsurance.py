"""The keys of treaties and their counterparties."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from . import rules
from .keys import Keys, Share, Text, Whole

SHARE_TOLERANCE = 1e-6


class Counterparty(Keys):
    section = "counterparties.*"

    credit_quality_step: Annotated[Whole, Field(ge=0, le=6)] | None = None
    probability_of_default: Share | None = None
    loss_given_default: Share = 0.5

    @model_validator(mode="after")
    def _has_a_probability(self) -> Self:
        if self.credit_quality_step is None and self.probability_of_default is None:
            raise ValueError("give credit_quality_step (0 to 6) or probability_of_default.")
        return self

    @property
    def yearly_default(self) -> float:
        """The probability as set, else that of the credit quality step (Art. 199)."""
        if self.probability_of_default is not None:
            return self.probability_of_default
        return rules.probability_of_default(self.credit_quality_step or 0)


class CounterpartyDetails(Keys):
    """What only the templates show."""

    section = "counterparties.*"

    legal_name: Text | None = None
    code: Annotated[str, Field(pattern=r"^(LEI/[A-Z0-9]{20}|SC/.+)$")] | None = None
    country: Annotated[str, Field(pattern="^[A-Z]{2}$")] | None = None


class CounterpartySection(Counterparty, CounterpartyDetails):
    pass


class Treaty(Keys):
    section = "treaties.*"

    name: Text | None = None
    type: Literal["quota_share"]
    segments: Annotated[list[Text], Field(min_length=1)] | None = None
    share: Share
    counterparties: dict[str, Share]

    @field_validator("counterparties")
    @classmethod
    def _add_up(cls, shares: dict[str, float]) -> dict[str, float]:
        if abs(sum(shares.values()) - 1) > SHARE_TOLERANCE:
            raise ValueError(
                f"the shares add up to {sum(shares.values()):g}. "
                "Each is a counterparty's part of the treaty, so make them add up to 1."
            )
        return shares

    def covers(self, segment: str) -> bool:
        return self.segments is None or segment in self.segments
