"""The keys of the counterparties, and of the adjustment for their default."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from . import rules
from .keys import (
    AS_LIST,
    AS_VALUE,
    BY_FORM,
    Keys,
    Money,
    Number,
    Share,
    Text,
    Whole,
    between,
    folded,
)
from .rules.counterparty_default import default_adjustment_rule
from .taxonomy.reinsurers import AGENCY_NAMES, ReinsurerType


def _country(code: str) -> str:
    if not rules.is_country(code):
        raise ValueError(f'"{code}" is not a country. Write its two letters by ISO 3166, such as "DE" or "GB".')
    return code


def _rating_agency(name: str) -> str:
    agencies = {folded(agency): agency for agency in AGENCY_NAMES}
    if folded(name) not in agencies:
        raise ValueError(f'"{name}" is not in EIOPA\'s list of agencies. Write one of {", ".join(AGENCY_NAMES)}.')
    return agencies[folded(name)]


class Counterparty(Keys):
    section = "counterparties.*"

    credit_quality_step: Annotated[Whole, Field(ge=0, le=6)] | None = Field(
        default=None,
        description="The counterparty's credit quality step, from 0 (the best) to 6, which gives its probability of "
        "default (Art. 199).",
    )
    rating: Text | None = Field(
        default=None,
        description='The counterparty\'s credit rating, such as "AA-" or "Baa2", which gives its credit quality step.',
    )
    solvency_ratio: Annotated[Number, between(0, 20)] | None = Field(
        default=None,
        description="An unrated insurer's eligible own funds as a multiple of its SCR (1.5 is 150%), which gives its "
        "probability of default (Art. 199(3)).",
    )
    probability_of_default: (
        Annotated[Annotated[Share, AS_VALUE] | Annotated[list[Share], Field(min_length=1), AS_LIST], BY_FORM] | None
    ) = Field(
        default=None,
        description="The probability of default within a year (0.01 is 1%), or a list by future year whose last entry "
        "holds for all later years; by default it follows from the credit quality step, the rating or the solvency "
        "ratio.",
    )
    loss_given_default: Share = Field(
        default=default_adjustment_rule().lowest_loss_given_default,
        description="The share of the recoverables that is lost if the reinsurer defaults (0.5 is 50%), for the "
        "default adjustment; a share below 0.5 needs a `reason`.",
    )
    reason: Text | None = Field(
        default=None,
        description="The reliable evidence for a `loss_given_default` below 50%, which Art. 42(4) requires.",
    )
    downgrade: Annotated[Whole, Field(ge=0, le=6)] = Field(
        default=0,
        description="The number of credit quality steps by which the counterparty is downgraded, for a scenario.",
    )
    collateral: Money = Field(
        default=0.0,
        description="The collateral that secures what the counterparty owes, in the valuation's currency and after "
        "the adjustment for its market risk.",
    )
    debtors: Money = Field(
        default=0.0,
        description="What is already due from the reinsurer, less what is due to it, in the valuation's currency; "
        "this amount counts in the SCR and in S.31.01, but not in the recoverables.",
    )
    group: Text | None = Field(
        default=None,
        description="The name of the corporate group to which the counterparty belongs, whose members count as a "
        "single name in the SCR (Art. 190).",
    )

    @model_validator(mode="after")
    def _has_a_probability(self) -> Self:
        if self.rating:
            step = rules.step_of_rating(self.rating)
            if step is None:
                raise ValueError(
                    f'"{self.rating}" is not a rating such as AA- or Baa2. Give credit_quality_step instead.'
                )
            if self.credit_quality_step not in (None, step):
                raise ValueError(f"a rating of {self.rating} is credit quality step {step}. Keep one of the two.")
        if (self.step, self.solvency_ratio, self.probability_of_default) == (None, None, None):
            raise ValueError("give credit_quality_step (0 to 6), rating, solvency_ratio or probability_of_default.")
        lowest_loss = default_adjustment_rule().lowest_loss_given_default
        if self.loss_given_default < lowest_loss and not self.reason:
            raise ValueError(
                f"a loss_given_default below {lowest_loss:.0%} needs reliable evidence (Art. 42(4)). Name it in reason."
            )
        return self

    @property
    def step(self) -> int | None:
        return rules.step_of_rating(self.rating) if self.rating else self.credit_quality_step

    @property
    def yearly_defaults(self) -> list[float]:
        """For each future year, the last for ever: as set, else by the step or the solvency ratio (Art. 199)."""
        if isinstance(self.probability_of_default, list):
            yearly = self.probability_of_default
        elif self.probability_of_default is not None:
            yearly = [self.probability_of_default]
        elif self.step is not None:
            yearly = [rules.probability_of_default(self.step)]
        else:
            yearly = [rules.probability_by_solvency(self.solvency_ratio or 0.0)]
        for _ in range(self.downgrade):
            yearly = [rules.one_step_worse(probability) for probability in yearly]
        return yearly


class CounterpartyDetails(Keys):
    """What only the templates show."""

    section = "counterparties.*"

    legal_name: Text | None = Field(
        default=None,
        description="The reinsurer's legal name for S.31.01, by default the name that it has in the settings.",
    )
    code: Annotated[str, Field(pattern=r"^(LEI/[A-Z0-9]{20}|SC/.+)$")] | None = Field(
        default=None,
        description='The reinsurer\'s code for S.31.01, either "LEI/" and its legal entity identifier or "SC/" and '
        "a specific code; by default its name in the settings stands in.",
    )
    country: Annotated[str, AfterValidator(_country)] | None = Field(
        default=None,
        description='The reinsurer\'s country of residence for S.31.01, as its two letters by ISO 3166, such as "DE".',
    )
    type: ReinsurerType | None = Field(
        default=None,
        description="The type of reinsurer for S.31.01; what a `special_purpose_vehicle` owes also has its own rows "
        "in S.17.01 and S.12.01.",
    )
    rating_agency: Annotated[Text, AfterValidator(_rating_agency)] | None = Field(
        default=None,
        description='The agency that gave the `rating`, for S.31.01, by its name in EIOPA\'s list, such as "S&P", '
        '"Fitch" or "AM Best".',
    )


class CounterpartySection(Counterparty, CounterpartyDetails):
    """A reinsurer, with its credit quality and the details that S.31.01 shows.

    It needs one of `credit_quality_step`, `rating`, `solvency_ratio` and `probability_of_default`.
    """

    @model_validator(mode="after")
    def _has_the_agencys_rating(self) -> Self:
        if self.rating_agency and not self.rating:
            raise ValueError(
                "rating_agency says who gave the rating, and there is no rating. Add rating, or remove rating_agency."
            )
        return self


class DefaultKeys(Keys):
    """The method of the counterparty default adjustment, which lowers the reinsurance recoverables (Art. 42)."""

    section = "default_adjustment"

    method: Literal["exact", "simplified"] = Field(
        default="exact",
        description="How the adjustment is calculated: `exact` adds up the expected loss from a default in each "
        "future year, and `simplified` takes the formula of Art. 61, which uses the duration of the recoverables.",
    )
