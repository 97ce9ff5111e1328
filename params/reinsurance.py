"""The keys of treaties and their counterparties."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from . import rules
from .keys import (
    AS_LIST,
    AS_TABLE,
    AS_VALUE,
    BY_FORM,
    SHARE_TOLERANCE,
    Day,
    Flag,
    Keys,
    Money,
    Number,
    Positive,
    Share,
    Text,
    Whole,
    Year,
    YearlyShares,
    adding_up,
    between,
)


def _country(code: str) -> str:
    if not rules.is_country(code):
        raise ValueError(f'"{code}" is not a country. Write its two letters by ISO 3166, such as "DE" or "GB".')
    return code


Panel = Annotated[
    dict[str, Share], adding_up("shares", "Each is a counterparty's part of the treaty, so make them add up to 1.")
]


class Counterparty(Keys):
    section = "counterparties.*"

    credit_quality_step: Annotated[Whole, Field(ge=0, le=6)] | None = None
    rating: Text | None = None
    solvency_ratio: Annotated[Number, between(0, 20)] | None = None
    probability_of_default: (
        Annotated[Annotated[Share, AS_VALUE] | Annotated[list[Share], Field(min_length=1), AS_LIST], BY_FORM] | None
    ) = None
    loss_given_default: Share = 0.5
    reason: Text | None = None
    downgrade: Annotated[Whole, Field(ge=0, le=6)] = 0  # by this many steps, for a scenario
    collateral: Money = 0.0
    group: Text | None = None

    @model_validator(mode="after")
    def _has_a_probability(self) -> Self:
        if self.rating and (step := rules.step_of_rating(self.rating)) is None:
            raise ValueError(f'"{self.rating}" is not a rating such as AA- or Baa2. Give credit_quality_step instead.')
        if self.rating and self.credit_quality_step not in (None, step):
            raise ValueError(f"a rating of {self.rating} is credit quality step {step}. Keep one of the two.")
        if (self.step, self.solvency_ratio, self.probability_of_default) == (None, None, None):
            raise ValueError("give credit_quality_step (0 to 6), rating, solvency_ratio or probability_of_default.")
        if self.loss_given_default < 0.5 and not self.reason:
            raise ValueError("a loss_given_default below 50% needs reliable evidence (Art. 42(5)). Name it in reason.")
        return self

    @property
    def step(self) -> int | None:
        return rules.step_of_rating(self.rating) if self.rating else self.credit_quality_step

    @property
    def yearly_defaults(self) -> list[float]:
        """For each future year, the last for ever: as set, else by the step or the solvency ratio (Art. 199)."""
        if (given := self.probability_of_default) is None:
            step, solvency = self.step, self.solvency_ratio or 0.0
            given = rules.probability_by_solvency(solvency) if step is None else rules.probability_of_default(step)
        yearly = given if isinstance(given, list) else [given]
        for _ in range(self.downgrade):
            yearly = [*map(rules.one_step_worse, yearly)]
        return yearly


class CounterpartyDetails(Keys):
    """What only the templates show."""

    section = "counterparties.*"

    legal_name: Text | None = None
    code: Annotated[str, Field(pattern=r"^(LEI/[A-Z0-9]{20}|SC/.+)$")] | None = None
    country: Annotated[str, AfterValidator(_country)] | None = None


class CounterpartySection(Counterparty, CounterpartyDetails):
    pass


class DefaultKeys(Keys):
    section = "default_adjustment"

    method: Literal["exact", "simplified"] = "exact"


# The keys that each type of treaty needs, and those that it may have.
TREATY_KEYS = {
    "quota_share": ({"share"}, {"commission", "cedes_unearned"}),
    "excess_of_loss": (
        {"retention"},
        {
            "limit",
            "share",
            "per",
            "annual_limit",
            "index_clause",
            "ibnr",
            "recovery_ratio",
            "premium_rate",
            "premium_due",
            "delay_years",
            "pattern",
        },
    ),
    "as_booked": (set(), {"ibnr", "commission", "cedes_unearned", "non_proportional", "delay_years", "pattern"}),
    "gross_to_net": ({"net_ratio"}, {"cedes_unearned", "non_proportional"}),
}


class Treaty(Keys):
    section = "treaties.*"

    name: Text | None = None
    type: Literal["quota_share", "excess_of_loss", "as_booked", "gross_to_net"]
    segments: Annotated[list[Text], Field(min_length=1)] | None = None
    counterparties: Annotated[Panel, Field(min_length=1)]
    start: Day | None = None
    end: Day | None = None
    attaches: Literal["loss_date", "inception"] = "loss_date"
    order: Whole | None = None
    share: Share | None = None
    commission: Share = 0.0
    cedes_unearned: Flag = True
    retention: Money | None = None
    limit: Positive | None = None
    per: Literal["claim", "event"] = "claim"
    annual_limit: Positive | None = None
    index_clause: dict[Year, Positive] = {}
    ibnr: Literal["ratio", "chain_ladder", "none"] = "ratio"
    recovery_ratio: Share | None = None
    premium_rate: Share | None = None
    premium_due: Money | None = None
    delay_years: Annotated[Number, Field(ge=0, le=30)] | None = None
    pattern: YearlyShares | None = None
    net_ratio: (
        Annotated[Annotated[Share, AS_VALUE] | Annotated[dict[Year, Share], Field(min_length=1), AS_TABLE], BY_FORM]
        | None
    ) = None
    non_proportional: Flag = False

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        needed, allowed = TREATY_KEYS[self.type]
        if lacking := sorted(key for key in needed if getattr(self, key) is None):
            raise ValueError(f"{lacking[0]} is missing, which a treaty of type {self.type} needs. Add it.")
        special = {key for keys in TREATY_KEYS.values() for key in keys[0] | keys[1]} - needed - allowed
        if idle := sorted(key for key in special if getattr(self, key) != Treaty.model_fields[key].default):
            raise ValueError(f"{idle[0]} has no meaning for a treaty of type {self.type}. Remove it.")
        if self.first_day > self.last_day:
            raise ValueError("its end is before its start. Correct one.")
        if self.type == "as_booked" and self.is_dated:
            raise ValueError("amounts that are booked have no period. Remove start and end.")
        if self.premium_rate is not None and self.premium_due is not None:
            raise ValueError("premium_rate and premium_due both give its price. Keep one.")
        for key in ("net_ratio", "index_clause"):
            years = [*map(int, given)] if isinstance(given := getattr(self, key), dict) else []
            if lacking_years := sorted({*range(min(years, default=0), max(years, default=0))} - {*years}):
                raise ValueError(f"{key} has no figure for {lacking_years[0]}. Add it.")
        return self

    def covers(self, segment: str) -> bool:
        return self.segments is None or segment in self.segments

    @property
    def first_day(self) -> date:
        return self.start or date(1900, 1, 1)

    @property
    def last_day(self) -> date:
        return self.end or date(2200, 1, 1)

    @property
    def is_dated(self) -> bool:
        return bool(self.start or self.end)

    def runs_on(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    @property
    def is_proportional(self) -> bool:
        """Whether it takes a part of every payment, as far as the valuation is concerned."""
        return self.type in ("quota_share", "gross_to_net")

    @property
    def placed(self) -> float:
        return 1.0 if self.share is None else self.share

    def share_of(self, year: int) -> float:
        """What a proportional treaty takes of a financial year's origins. The last ratio holds for later years."""
        if not isinstance(self.net_ratio, dict):
            return self.placed if self.net_ratio is None else 1 - self.net_ratio
        return 1 - self.net_ratio.get(str(min(year, int(max(self.net_ratio)))), 1.0)


def in_order(treaties: Sequence[Treaty], segment: str) -> list[list[int]]:
    """A segment's treaties, by their places in the list. Each group applies to what the groups before it leave.

    Without `order`, they apply as listed, and neighbours of one type apply side by side.
    """
    own = [number for number, treaty in enumerate(treaties) if treaty.covers(segment)]
    groups: dict[int, list[int]] = {}
    for place, number in enumerate(own):
        beside = place and (treaties[own[place - 1]].type, treaties[own[place - 1]].per) == (
            treaties[number].type,
            treaties[number].per,
        )
        order = treaties[number].order
        groups.setdefault(len(groups) - bool(beside) if order is None else order, []).append(number)
    return [groups[order] for order in sorted(groups)]


def programme_conflicts(treaties: Sequence[Treaty], segment: str) -> Iterator[str]:
    own = [treaty for treaty in treaties if treaty.covers(segment)]
    if len({treaty.order is None for treaty in own}) > 1:
        yield f'some of those of segment "{segment}" have an order. Give all of them one, or none.'
        return
    groups = [[treaties[number] for number in group] for group in in_order(treaties, segment)]
    if [treaty.type for treaty in own].count("as_booked") > 1:
        yield f'two are as_booked for segment "{segment}", whose ceded amounts would count twice. Keep one.'
    for place, group in enumerate(groups):
        if any(it.type == "excess_of_loss" for it in group) and any(
            it.type == "as_booked" for before in groups[:place] for it in before
        ):
            yield f'an excess of loss of segment "{segment}" comes after one that is as_booked. Put it first.'
        for day in {treaty.first_day for treaty in group}:
            together = [it for it in group if it.runs_on(day)]
            if (ceded := sum(it.share_of(day.year) for it in together if it.is_proportional)) > 1 + SHARE_TOLERANCE:
                yield f'together they cede {ceded:.0%} of segment "{segment}". Lower a share, or give them an order.'
            layers = [it for it in together if it.retention is not None]
            for low in (it.retention or 0.0 for it in layers):
                over = [
                    it for it in layers if (it.retention or 0) <= low < (it.retention or 0) + (it.limit or float("inf"))
                ]
                if any(
                    sum(it.placed for it in over if it.per == per) > 1 + SHARE_TOLERANCE for per in ("claim", "event")
                ):
                    yield (
                        f'two layers of segment "{segment}" overlap at {low:,.0f}. Correct them, or give them an order.'
                    )
                    break
