"""The claims as the treaties see them, and the net reserves."""

from datetime import date

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .table import Amount, Table, adds_up, table

SIDES = ("gross", "ceded", "net")


class DatedColumns(Table):
    """Places amounts by the dates that decide which treaties cover them.

    A day of the month is kept only as far as a treaty's period can tell it from another: it is the latest day on or
    before it on which some treaty begins, or has just ended. Day 0 stands for amounts spread over the whole month.
    """

    segment: str
    origin: int  # this and the months go by their numbers
    accident_month: int
    accident_day: int = Field(ge=0)
    inception_month: int = Field(nullable=True)  # null if it is unknown, or if nothing depends on it
    inception_day: int = Field(ge=0, nullable=True)


class DatedMovements(DatedColumns):
    part: str = Field(nullable=True)  # an event or the large claims, if that is reserved apart
    periods_back: int = Field(ge=0)  # in which it was booked. These periods end on the valuation date's anniversaries


@table("dated_claims")
class DatedClaims(DatedMovements):
    """One row is what was booked in a period on the claims of one accident date and one inception date."""

    paid: float
    case_change: float
    transferred: float  # the case reserves that have gone to annuities
    booked_ceded: float = Field(nullable=True)  # the change of the ceded incurred amount, as booked


@table("dated_premium")
class DatedPremium(DatedColumns):
    """One row is what the policies of one inception date earn in a past or future month."""

    earned: float


@table("layer_claims")
class LayerClaims(Table):
    """One row is a month's movements on a claim that could reach a layer, or that is reserved apart."""

    segment: str
    months: int  # in the segment's periods
    origin: int
    claim_id: str
    accident_date: date
    inception_date: date = Field(nullable=True)
    event_id: str = Field(nullable=True)
    part: str = Field(nullable=True)  # as the claim is classed on the valuation date
    can_reach: bool
    transaction_date: date
    paid: Amount
    case_change: Amount
    transferred: Amount
    expenses_paid: Amount  # the parts of `paid` and `case_change` that are for expenses
    expenses_case_change: Amount


@table("layer_spells")
class LayerSpells(Table):
    """One row is a stretch of a layer's period in which the treaties before it stay the same."""

    treaty: int
    as_if: int  # the number of the layer's history behind those treaties
    as_if_alone: int  # the same, if those of them that have annual terms paid nothing
    first_accident: date
    last_accident: date
    first_inception: date
    last_inception: date


@table("layer_increments")
class LayerIncrements(DatedMovements):
    """One row is what a layer's incurred amount would have grown by in a period, had the layer always applied."""

    as_if: int = Field(nullable=True)  # null for the gross amounts of the large claims
    amount: float


@table("layer_growth")
class LayerGrowth(LayerIncrements):
    """One row is what a layer would gain if the known claims of a part that is reserved apart grew by its IBNR."""


@table("layer_amounts")
class LayerAmounts(DatedColumns):
    """One row is what a layer has taken so far of the claims of one accident date and one inception date."""

    treaty: int
    paid: float
    incurred: float
    paid_in_layer: float  # these two are before the annual deductible and the annual limit
    incurred_in_layer: float


@table("layer_years", key=("treaty", "first_day"), public=True)
class LayerYears(Table):
    """One row is a treaty year of a layer with annual terms. It is undiscounted, and in its segments' currency."""

    treaty: str
    first_day: date
    in_layer: float  # the expected ultimate of the claims that have happened, before the annual terms
    paid: float
    ultimate: float  # after the annual terms and any override, and with excess inflation
    reinstatement_premium: float  # still to be paid on that ultimate
    future_in_layer: float  # these three are of the cover that is still to run
    future_recoveries: float
    future_reinstatement_premium: float


@table("ceded_by_treaty", key=("treaty", "segment", "origin"))
class CededByTreaty(Table):
    """One row is what a treaty of any type has paid and is to pay on an origin."""

    treaty: str
    segment: str
    origin: str
    method: str
    period: str
    paid: float  # with what an early close expects
    reserve: float


@table("opening_cover", key=("segment", "origin", "period"))
class OpeningCover(Table):
    """One row is an origin whose accidents before and after the opening date a treaty's period covers unequally."""

    segment: str
    origin: str
    period: str
    weight: float  # the share covered of the reserve for the old accidents, over that of the whole reserve


@table("net_ultimates", key=("segment", "origin"), public=True)
class NetUltimates(Table):
    """One row is an origin's claims before and after reinsurance, as far as they have happened.

    It is undiscounted and in the segment's currency, before loadings, expenses, adjustments and default.
    """

    segment: str
    origin: str
    gross_paid: float
    gross_case_reserve: float = Field(nullable=True)  # if this is unknown, the IBNR is the whole reserve
    gross_ibnr: float
    gross_ultimate: float
    ceded_paid: float
    ceded_case_reserve: float = Field(nullable=True)
    ceded_ibnr: float
    ceded_ultimate: float
    net_paid: float
    net_case_reserve: float = Field(nullable=True)
    net_ibnr: float
    net_ultimate: float
    gross_reserve: float
    ceded_reserve: float
    net_reserve: float
    gross_expected_paid: float  # at an early close, as in `ultimates`
    ceded_expected_paid: float
    net_expected_paid: float

    @dataframe_check
    @classmethod
    def each_ultimate_is_paid_plus_reserve(cls, data: PolarsData) -> pl.LazyFrame:
        checks = []
        for side in SIDES:
            parts = [pl.col(f"{side}_{name}") for name in ("paid", "expected_paid", "reserve")]
            checks.append(adds_up(data, f"{side}_ultimate", parts))
        return pl.concat(checks, how="horizontal").select(pl.all_horizontal(pl.all()))
