"""The keys of the treaties."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from .keys import (
    AS_TABLE,
    AS_VALUE,
    BY_FORM,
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
from .reserving import Override

# A treaty without a start or an end runs from and to these days.
FIRST_DAY = date(1900, 1, 1)
LAST_DAY = date(2200, 1, 1)


Panel = Annotated[
    dict[str, Share], adding_up("shares", "Each is a counterparty's part of the treaty, so make them add up to 1.")
]


class KeysOfType(NamedTuple):
    """The keys that only some types of treaty have."""

    needed: set[str]
    optional: set[str]


TREATY_KEYS = {
    "quota_share": KeysOfType(needed={"share"}, optional={"commission", "cedes_unearned"}),
    "excess_of_loss": KeysOfType(
        needed={"retention"},
        optional={
            "limit",
            "share",
            "per",
            "annual_limit",
            "annual_deductible",
            "reinstatements",
            "base_premium",
            "index_clause",
            "ibnr",
            "ibnr_volume",
            "recovery_ratio",
            "premium_rate",
            "premium_due",
            "delay_years",
            "pattern",
        },
    ),
    "as_booked": KeysOfType(
        needed=set(),
        optional={"ibnr", "ibnr_volume", "commission", "cedes_unearned", "non_proportional", "delay_years", "pattern"},
    ),
    "gross_to_net": KeysOfType(needed={"net_ratio"}, optional={"cedes_unearned", "non_proportional"}),
}


def _refuse_a_gap(key: str, by_year: Mapping[str, float]) -> None:
    years = sorted(int(year) for year in by_year)
    for year, next_year in pairwise(years):
        if next_year > year + 1:
            raise ValueError(f"{key} has no figure for {year + 1}. Add it.")


class CededOverride(Override):
    """Sets by hand what one treaty recovers on one origin. Give either `reserve` or `ultimate`."""

    reserve: Number | None = Field(
        default=None,
        description="What the treaty is still to recover on the origin, ceded case reserves and IBNR together, "
        "undiscounted and in the segment's currency.",
    )
    ultimate: Number | None = Field(
        default=None,
        description="All that the treaty recovers on the origin, its share of the claims already paid included, "
        "undiscounted and in the segment's currency.",
    )
    segment: Text | None = Field(
        default=None,
        description="The segment to which the origin belongs, which is needed only if the treaty covers several "
        "segments.",
    )


IbnrMethod = Literal["additive", "ratio", "chain_ladder", "none"]
IbnrVolume = Literal["exposure", "premium", "gross_ultimate"]


class Treaty(Keys):
    """An outward reinsurance treaty, or one layer of an excess of loss programme.

    Each treaty applies to what the treaties before it leave, and its `type` decides which of these keys it takes.
    """

    section = "treaties.*"

    name: Text | None = Field(
        default=None, description="The name under which the results show the treaty, by default its type."
    )
    type: Literal["quota_share", "excess_of_loss", "as_booked", "gross_to_net"] = Field(
        description="How the treaty cedes: `quota_share` takes a fixed share, `excess_of_loss` takes a layer of each "
        "claim or event, `as_booked` takes the ceded amounts in the data, and `gross_to_net` applies a ratio of net "
        "to gross (Art. 57)."
    )
    segments: Annotated[list[Text], Field(min_length=1)] | None = Field(
        default=None, description="The names of the segments that the treaty covers, by default all of them."
    )
    counterparties: Annotated[Panel, Field(min_length=1)] = Field(
        description="The reinsurers on the treaty, each with its share of what is ceded, adding up to 1, such as "
        "`{ north_re = 0.6, south_re = 0.4 }`."
    )
    start: Day | None = Field(
        default=None,
        description="The first day of the treaty's period; by default the treaty has always been in force.",
    )
    end: Day | None = Field(
        default=None, description="The last day of the treaty's period; by default the treaty never ends."
    )
    attaches: Literal["loss_date", "inception"] = Field(
        default="loss_date",
        description="Which claims the treaty's period covers: `loss_date` those whose accident falls in the period "
        "(losses occurring), and `inception` those whose policy began in it (risks attaching).",
    )
    order: Whole | None = Field(
        default=None,
        description="The treaty's place in the order of application, lowest number first, where equal numbers apply "
        "side by side; by default treaties apply as listed, and neighbours of one type apply side by side.",
    )
    share: Share | None = Field(
        default=None,
        description="The share of claims and premium that a quota share cedes (0.3 is 30%), or the share of an excess "
        "of loss layer that is placed, by default the whole layer.",
    )
    commission: Share = Field(
        default=0.0,
        description="The commission that the reinsurers pay on a quota share or a treaty as booked, as a share of the "
        "ceded premium (0.25 is 25%).",
    )
    cedes_unearned: Flag = Field(
        default=True,
        description="Whether the treaty also takes its share of the unexpired cover in the premium provision; with "
        "`false` it recovers only on the claims provision.",
    )
    retention: Money | None = Field(
        default=None,
        description="The amount of each claim or event above which an excess of loss layer begins to pay, in the "
        "currency of the segments that it covers.",
    )
    limit: Positive | None = Field(
        default=None,
        description="The most that the whole layer pays on one claim or event above `retention`, in the currency of "
        "the segments that it covers, by default unlimited.",
    )
    per: Literal["claim", "event"] = Field(
        default="claim",
        description="Whether the retention and the limit apply to each claim, or to the total of the claims that "
        "share an `event_id`.",
    )
    annual_limit: Positive | None = Field(
        default=None,
        description="The most that the whole layer pays in one treaty year, in the currency of the segments that it "
        "covers, for a layer without `reinstatements`; by default there is no such limit.",
    )
    annual_deductible: Money = Field(
        default=0.0,
        description="The annual aggregate deductible, which the insurer keeps of each treaty year's losses in the "
        "whole layer, in the currency of the segments that the layer covers.",
    )
    reinstatements: list[Annotated[Number, between(0, 3)]] | None = Field(
        default=None,
        description="The price of each reinstatement of the limit, as a share of the layer's premium, so that "
        "`[0, 1]` is one free and one at 100%; by default reinstatements are free and unlimited, up to any "
        "`annual_limit`.",
    )
    base_premium: Money | None = Field(
        default=None,
        description="One treaty year's premium for the placed share of the layer, on which reinstatements are priced, "
        "in the currency of the segments that it covers, by default `premium_rate` times the gross premium covered.",
    )
    index_clause: dict[Year, Positive] = Field(
        default={},
        description="The level of the index in each year, such as `{ 2024 = 100, 2025 = 104 }`, by which an index "
        "clause raises the layer's retention and limit; by default they are not indexed.",
    )
    ibnr: IbnrMethod | None = Field(
        default=None,
        description="How the ceded IBNR of a layer or a treaty as booked is estimated, by default `additive` for a "
        "layer without a `recovery_ratio`, and otherwise `ratio`, which cedes a share of the gross IBNR.",
    )
    ibnr_volume: IbnrVolume | None = Field(
        default=None,
        description="The volume of each origin on which the `additive` ceded IBNR is projected, by default the "
        "exposure if every origin has one, else the premium, and else the gross ultimate.",
    )
    recovery_ratio: Share | None = Field(
        default=None,
        description="What the layer is expected to recover, as a share of the gross claims on the unexpired cover "
        'and, under `ibnr = "ratio"`, of the gross IBNR (0.1 is 10%), by default estimated from past claims.',
    )
    premium_rate: Share | None = Field(
        default=None,
        description="The price of the placed share of the layer, as a share of the gross premium that it covers (0.04 "
        "is 4%); without this key or `premium_due`, the future cover counts as paid for.",
    )
    premium_due: Money | None = Field(
        default=None,
        description="The premium that is still to be paid for the layer's future cover, in the currency of the "
        "segments that it covers, in place of `premium_rate`.",
    )
    delay_years: Annotated[Number, Field(ge=0, le=30)] | None = Field(
        default=None,
        description="The time from a gross payment to its recovery from the reinsurers, in years, by default 1 for a "
        "layer and 0 for a treaty as booked.",
    )
    pattern: YearlyShares | None = Field(
        default=None,
        description="The share of the ceded claims reserve that is recovered in each future year, adding up to 1; by "
        "default the recoveries follow the gross payments after `delay_years`.",
    )
    net_ratio: (
        Annotated[Annotated[Share, AS_VALUE] | Annotated[dict[Year, Share], Field(min_length=1), AS_TABLE], BY_FORM]
        | None
    ) = Field(
        default=None,
        description="The net claims as a share of the gross claims under `gross_to_net` (0.8 cedes 20%): one ratio, "
        "or a table by origin year, whose last ratio holds for later years and before whose first year nothing is "
        "ceded.",
    )
    non_proportional: Flag = Field(
        default=False,
        description="Whether a treaty of type `as_booked` or `gross_to_net` is non-proportional cover, which under "
        "the regime `eu-2027` earns the 80% factor on premium risk (Art. 117(3)).",
    )
    overrides: list[CededOverride] = Field(
        default=[],
        description="The origins on which the treaty's ceded reserve or ultimate is set by hand, each with its reason.",
    )

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        own = TREATY_KEYS[self.type]
        for key in sorted(own.needed):
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing, which a treaty of type {self.type} needs. Add it.")
        of_any_type = {key for keys in TREATY_KEYS.values() for key in keys.needed | keys.optional}
        for key in sorted(of_any_type - own.needed - own.optional):
            is_stored_default = key == "ibnr" and self.ibnr == "ratio"  # which release 0.1.0 stored for every type
            if getattr(self, key) != Treaty.model_fields[key].default and not is_stored_default:
                raise ValueError(f"{key} has no meaning for a treaty of type {self.type}. Remove it.")
        if self.first_day > self.last_day:
            raise ValueError("its end is before its start. Correct one.")
        if self.type == "as_booked" and self.is_dated:
            raise ValueError("amounts that are booked have no period. Remove start and end.")
        if self.premium_rate is not None and self.premium_due is not None:
            raise ValueError("premium_rate and premium_due both give its price. Keep one.")
        if isinstance(self.net_ratio, dict):
            _refuse_a_gap("net_ratio", self.net_ratio)
        _refuse_a_gap("index_clause", self.index_clause)
        if self.ibnr_volume and self.ibnr_method != "additive":
            raise ValueError('ibnr_volume is for ibnr = "additive". Set ibnr = "additive", or remove ibnr_volume.')
        return self

    @model_validator(mode="after")
    def _has_whole_reinstatements(self) -> Self:
        if self.base_premium is not None and not self.has_paid_reinstatements:
            raise ValueError(
                "base_premium only prices reinstatements, and none is paid for. Add paid reinstatements, or remove "
                "base_premium."
            )
        if self.reinstatements is None:
            return self
        if self.limit is None:
            raise ValueError("reinstatements restore a limit, and the layer has none. Add limit.")
        if self.annual_limit is not None:
            raise ValueError("reinstatements and annual_limit both give the most that it pays in a year. Keep one.")
        if self.has_paid_reinstatements and self.base_premium is None and self.premium_rate is None:
            raise ValueError("a paid reinstatement is priced on the layer's premium. Add base_premium or premium_rate.")
        return self

    @property
    def ibnr_method(self) -> IbnrMethod:
        if self.ibnr is not None:
            return self.ibnr
        if self.type == "excess_of_loss" and self.recovery_ratio is None:
            return "additive"
        return "ratio"

    @property
    def most_in_a_year(self) -> float | None:
        """The annual limit of the whole layer: as stated, or the limit and its reinstatements."""
        if self.reinstatements is None or self.limit is None:
            return self.annual_limit
        return self.limit * (1 + len(self.reinstatements))

    @property
    def has_annual_terms(self) -> bool:
        return self.most_in_a_year is not None or self.annual_deductible > 0

    @property
    def has_paid_reinstatements(self) -> bool:
        return any(self.reinstatements or [])

    def label(self, number: int) -> str:
        """How the tables name the treaty that has this place in the list."""
        return f"{number}: {self.name or self.type}"

    def covers(self, segment: str) -> bool:
        return self.segments is None or segment in self.segments

    @property
    def first_day(self) -> date:
        return self.start or FIRST_DAY

    @property
    def last_day(self) -> date:
        return self.end or LAST_DAY

    @property
    def is_dated(self) -> bool:
        return bool(self.start or self.end)

    @property
    def period(self) -> str:
        """In words, with any annual terms. It decides how a reserve divides between earlier and later accidents."""
        period = f"{self.attaches} from {self.first_day} to {self.last_day}"
        if not self.has_annual_terms:
            return period
        return f"{period}, {self.most_in_a_year} a year after {self.annual_deductible}, above {self.retention}"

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
        if self.net_ratio is None:
            return self.placed
        if not isinstance(self.net_ratio, dict):
            return 1 - self.net_ratio
        last_stated_year = int(max(self.net_ratio))
        net_ratio = self.net_ratio.get(str(min(year, last_stated_year)), 1.0)  # nothing is ceded before the first
        return 1 - net_ratio
