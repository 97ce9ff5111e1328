"""The keys of `[scr]`, the insurer's own SCR, and of `[capital_models]`."""

from typing import Annotated, Literal

from pydantic import Field

from .keys import Flag, Keys, LossRatio, Money, Number, Positive, Share, Text, Year, between
from .reinsurance import Counterparty


class OtherExposure(Counterparty):
    """Of type 1, beside the valuation's own recoverables."""

    name: Text
    deposits: Money = 0.0
    recoverables: Money = 0.0
    risk_mitigation: Money = 0.0
    assets_pledged: Flag = False  # 60% or more of them, so that 90% is lost (Art. 192(2))


class OwnScrKeys(Keys):
    section = "scr"
    market: Money | None = None  # with it, the result is the SCR of the MCR's corridor
    life: Money = 0.0
    intangibles: Money = 0.0
    loss_absorption: Money = 0.0
    add_on: Money = 0.0
    exposures: list[OtherExposure] = []


class SolvencyOne(Keys):
    """An amount that isn't given comes from the valuation."""

    written_premium: Money | None = None
    average_claims: Money | None = None
    retention_rate: Share | None = None
    minimum: Money = 0.0
    premium_threshold: Positive = 50e6
    claims_threshold: Positive = 35e6


class Campagne(Keys):
    loss_ratios: Annotated[list[LossRatio], Field(min_length=3)]
    expense_ratios: Annotated[list[Share], Field(min_length=1)]
    level: Annotated[Number, between(0.5, 0.999999)] = 0.9997
    highest: Annotated[Number, between(0.1, 10)] = 1.0


class Gdv(Keys):
    multiple: Positive = 2.576
    correlation: Share = 0.5


class Cea(Keys):
    reserve_factor: Share
    premium_factor: Share
    correlation: Share = 0.5


class LifeGroup(Keys):
    lives: Positive
    death_rate: Annotated[Share, Field(gt=0)]
    sum_insured: Positive
    product: Literal["endowment", "pure_endowment", "term", "annuity"] = "term"
    term: Positive = 1.0
    single_premium: Money | None = None  # of the whole group; by default its expected claims over the term


class Mortality(Keys):
    groups: Annotated[list[LifeGroup], Field(min_length=1)]
    catastrophe_ratio: Annotated[Number, between(0, 10)] | None = None  # of the expected claims
    observations: Positive | None = None  # the life years behind the death rates


class Name(Keys):
    probability_of_default: Annotated[Share, Field(lt=1)]
    loss: Money


class CommonShockKeys(Keys):
    beta: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    gamma: Positive = 0.1
    names: Annotated[list[Name], Field(min_length=1, max_length=200)] | None = None  # by default the reinsurers


class CapitalModels(Keys):
    section = "capital_models"
    expenses: dict[Year, Money] = {}  # operating expenses by financial year
    premium_loading: Annotated[Share, Field(lt=1)] | None = None
    solvency_i: SolvencyOne = Field(default_factory=SolvencyOne)
    campagne: Campagne | None = None
    gdv: Gdv = Field(default_factory=Gdv)
    cea: Cea | None = None
    mortality: Mortality | None = None
    common_shock: CommonShockKeys = Field(default_factory=CommonShockKeys)
