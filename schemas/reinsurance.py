"""The claims as the treaties see them, and the net reserves."""

from datetime import date

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .descriptions import EXPECTED_PAID, ORIGIN, SEGMENT, TREATY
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
    """One row is a treaty year of an excess of loss layer that has annual terms, over all the layer's segments.

    The annual terms are an annual deductible, an annual limit or reinstatements. The amounts are undiscounted, and
    before the adjustment for default. A year without any amount has no row.
    """

    treaty: str = Field(description=TREATY)
    first_day: date = Field(description="The first day of the treaty year.")
    in_layer: float = Field(
        description="The expected ultimate loss to the layer from the claims that have happened, before the annual "
        "terms, in the segments' currency."
    )
    paid: float = Field(
        description="The layer's cumulative share of the claims paid, after the annual terms and with the payments "
        "that an early close expects, in the segments' currency."
    )
    ultimate: float = Field(
        description="The ultimate recoveries on the claims that have happened, after the annual terms and any "
        "override and with excess inflation, in the segments' currency."
    )
    reinstatement_premium: float = Field(
        description="The reinstatement premium that the insurer is still to pay on the unpaid part of `ultimate`, as "
        "a positive amount in the segments' currency."
    )
    future_in_layer: float = Field(
        description="The expected loss to the layer from the cover that is still to run, before the annual terms, in "
        "the segments' currency."
    )
    future_recoveries: float = Field(
        description="The expected recoveries on the cover that is still to run, after the annual terms, in the "
        "segments' currency."
    )
    future_reinstatement_premium: float = Field(
        description="The reinstatement premium that the insurer is to pay on `future_recoveries`, as a positive "
        "amount in the segments' currency."
    )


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
    """One row is an origin's claims gross of reinsurance, ceded to all treaties together, and net.

    It holds only the accidents that have happened by the valuation date. The amounts are undiscounted, and before
    loadings, expenses, adjustments, reinstatement premiums and default. A segment without treaties cedes zero.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    gross_paid: float = Field(description="The cumulative gross payments in the data, in the segment's currency.")
    gross_case_reserve: float = Field(
        nullable=True, description="The gross case reserves, in the segment's currency, or null if the data has none."
    )
    gross_ibnr: float = Field(
        description="The gross reserve less the case reserves, or the whole gross reserve if the case reserves are "
        "unknown, in the segment's currency."
    )
    gross_ultimate: float = Field(
        description="The sum of `gross_paid`, `gross_expected_paid` and `gross_reserve`, in the segment's currency."
    )
    ceded_paid: float = Field(
        description="The reinsurers' cumulative share of the payments in the data, in the segment's currency."
    )
    ceded_case_reserve: float = Field(
        nullable=True,
        description="The reinsurers' share of the case reserves, in the segment's currency, or null if the gross case "
        "reserves are unknown.",
    )
    ceded_ibnr: float = Field(
        description="The ceded reserve less the ceded case reserves, or the whole ceded reserve if the case reserves "
        "are unknown, in the segment's currency."
    )
    ceded_ultimate: float = Field(
        description="The sum of `ceded_paid`, `ceded_expected_paid` and `ceded_reserve`, in the segment's currency."
    )
    net_paid: float = Field(
        description="The cumulative gross payments less the reinsurers' share, in the segment's currency."
    )
    net_case_reserve: float = Field(
        nullable=True,
        description="The gross case reserves less the reinsurers' share, in the segment's currency, or null if the "
        "gross case reserves are unknown.",
    )
    net_ibnr: float = Field(description="The gross IBNR less the ceded IBNR, in the segment's currency.")
    net_ultimate: float = Field(description="The gross ultimate less the ceded ultimate, in the segment's currency.")
    gross_reserve: float = Field(
        description="What is still to be paid gross on the accidents that have happened, which is case reserves and "
        "IBNR together, in the segment's currency."
    )
    ceded_reserve: float = Field(
        description="The reinsurers' share of the gross reserve, after any override, in the segment's currency."
    )
    net_reserve: float = Field(description="The gross reserve less the ceded reserve, in the segment's currency.")
    gross_expected_paid: float = Field(description=EXPECTED_PAID)
    ceded_expected_paid: float = Field(
        description="The reinsurers' share of the payments that an early close expects, in the segment's currency."
    )
    net_expected_paid: float = Field(
        description="The payments that an early close expects, less the reinsurers' share, in the segment's currency."
    )

    @dataframe_check
    @classmethod
    def each_ultimate_is_paid_plus_reserve(cls, data: PolarsData) -> pl.LazyFrame:
        checks = []
        for side in SIDES:
            parts = [pl.col(f"{side}_{name}") for name in ("paid", "expected_paid", "reserve")]
            checks.append(adds_up(data, f"{side}_ultimate", parts))
        return pl.concat(checks, how="horizontal").select(pl.all_horizontal(pl.all()))
