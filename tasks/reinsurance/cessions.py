"""What one treaty takes of one segment's future flows."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Vector, floats, ratio
from ...methods.periods import Periods, month_number
from ...params.reinsurance import Treaty
from ...readers.labels import calendar_label
from ...schemas.cash_flows import CLAIM_KINDS, Flows
from ...schemas.record import Notebook
from .._frames import summed, vector
from .attachment import months_covered, origin_shares, origins_covered

AMOUNT = pl.col("undiscounted")
IS_CLAIM, IS_PREMIUM = pl.col("kind").is_in(CLAIM_KINDS), pl.col("kind").is_in(["premium", "refunds"])


@dataclass(frozen=True)
class Exposure:
    """One segment, as its treaties see it."""

    segment: str
    periods: Periods
    day: date
    basis: str
    gross: pl.DataFrame  # the flows that can be ceded
    ultimates: pl.DataFrame
    earning: pl.DataFrame
    booked_share: float | None  # of the premium, by its newest origin
    exchange_rate: float  # flows and earning are converted already, and claims so far are not

    def numbers(self, origins: pl.Series) -> np.ndarray:
        labels = (calendar_label(label) if label else None for label in origins)
        return np.array(
            [it.period(self.periods) if it else self.periods.containing(self.day) for it in labels], dtype=np.int64
        )

    def future_cover(self, treaty: Treaty) -> Vector:
        """Of each row of the earning."""
        return months_covered(
            treaty, self.earning["inception_month" if treaty.attaches == "inception" else "month"].to_numpy()
        )


def premium_shares(treaty: Treaty, exposure: Exposure, notices: Notebook) -> Vector:
    """The share of each row of the earning that a treaty takes, premium and claims alike. Nil for a layer."""
    earning = exposure.earning
    if treaty.type == "excess_of_loss" or not treaty.cedes_unearned or earning.is_empty():
        return np.zeros(earning.height)
    if treaty.is_proportional:
        years = (earning["month"].to_numpy() + exposure.periods.shift) // 12
        return floats([treaty.share_of(int(year)) for year in years]) * exposure.future_cover(treaty)
    if earning["ceded_as_booked"].is_not_null().any():
        return ratio(vector(earning["ceded_as_booked"].fill_null(0.0)), vector(earning["premium"]))
    if exposure.booked_share is None:
        notices.add(
            "No source has a ceded_premium, so the treaty as booked takes nothing of the premium provision.",
            exposure.segment,
        )
    return np.full(earning.height, exposure.booked_share or 0.0)


def of_future_cover(flows: pl.DataFrame, shares: Vector, exposure: Exposure) -> pl.DataFrame:
    """The premium provision's flows, each by its own period's share, else by that of all the cover."""
    earning = exposure.earning.with_columns(taken=pl.col("premium") * pl.Series(shares))
    by_period = summed(earning, ["origin", "ends"], ["premium", "taken"])
    share = pl.Series(ratio(vector(by_period["taken"]), vector(by_period["premium"])))
    overall = float(ratio(vector(earning["taken"]).sum(), vector(earning["premium"]).sum()))
    joined = flows.join(
        by_period.select("origin", incurred_by="ends", share=share),
        on=["origin", "incurred_by"],
        how="left",
        maintain_order="left",
    )
    return joined.with_columns(AMOUNT * pl.col("share").fill_null(overall)).drop("share")


def proportional(
    treaty: Treaty, left: pl.DataFrame, shares: Vector, premium: Vector, claims: pl.DataFrame, exposure: Exposure
) -> list[pl.DataFrame]:
    """`premium` is what the treaties before it leave of the earning, and `claims` are those within its period."""
    future = left.filter(provision="premium")
    if exposure.earning.height and treaty.first_day > exposure.day:  # none of its premium has been ceded yet
        ceded = [
            pl.concat(
                [of_future_cover(future.filter(IS_CLAIM), shares, exposure), as_earned(shares * premium, exposure)]
            )
        ]
    elif exposure.earning.height:
        ceded = [of_future_cover(future, shares, exposure)]
    else:  # premium that is due on cover which has run out
        in_force = (
            treaty.is_proportional and treaty.cedes_unearned and treaty.first_day <= exposure.day <= treaty.last_day
        )
        ceded = [future.with_columns(AMOUNT * treaty.share_of(exposure.day.year) * in_force)]
    ceded.append(ceded[0].filter(IS_PREMIUM).with_columns(AMOUNT * -treaty.commission, kind=pl.lit("commission")))
    if treaty.is_proportional:
        past = left.filter(provision="claims")
        origins = past["origin"].unique(maintain_order=True)
        taken = origin_shares(treaty, exposure.numbers(origins), exposure.periods) * _reserves_covered(
            treaty, origins, claims, exposure
        )
        share = pl.col("origin").replace_strict(origins, pl.Series(taken), return_dtype=pl.Float64)
        ceded.append(past.with_columns(AMOUNT * share) if past.height else past)
    return ceded


def as_earned(cost: Vector, exposure: Exposure) -> pl.DataFrame:
    """Premium that goes to a reinsurer, for each row of the earning."""
    time = (exposure.earning["month"].to_numpy() - month_number(exposure.day) - 0.5) / 12
    place = {"segment": exposure.segment, "provision": "premium", "kind": "premium", "origin": None}
    return Flows.stack([{**place, "time": time, "incurred_by": None, "adjustment": None, "undiscounted": -cost}])


def _reserves_covered(treaty: Treaty, origins: pl.Series, claims: pl.DataFrame, exposure: Exposure) -> Vector:
    """Case reserves count by their claims' dates, where those are known, and the rest by time."""
    by_time = origins_covered(treaty, exposure.numbers(origins), exposure.periods, exposure.day, exposure.basis)
    if claims.is_empty():
        return by_time
    rows = origins.to_frame()
    for table in (
        exposure.ultimates.select("origin", "case_reserve", "ibnr"),
        claims.select("origin", covered=pl.col("incurred") - pl.col("paid")),
    ):
        rows = rows.join(table, on="origin", how="left", maintain_order="left")
    case, ibnr = vector(rows["case_reserve"]), np.maximum(0.0, vector(rows["ibnr"]))
    share = np.clip(ratio(vector(rows["covered"]) + ibnr * by_time, case + ibnr, where_nil=np.nan), 0.0, 1.0)
    return np.where(np.isnan(share), by_time, share)


def recovery_ratio(treaty: Treaty, claims: pl.DataFrame, exposure: Exposure) -> float:
    """What a layer recovers per unit of gross claims: as set, else what it would have on all the origins."""
    gross = exposure.ultimates.select(pl.col("paid") + pl.col("case_reserve").fill_null(0.0)).to_series()
    as_if = claims.filter(pl.col("origin").is_in(exposure.ultimates["origin"].to_list()))["as_if"]
    return (
        float(ratio(vector(as_if).sum(), vector(gross).sum()))
        if treaty.recovery_ratio is None
        else treaty.recovery_ratio
    )


def reserves(number: int, treaty: Treaty, claims: pl.DataFrame, exposure: Exposure) -> pl.DataFrame:
    """The `case_reserve` and the `ibnr` of each origin, of a treaty that isn't proportional."""
    gross = exposure.ultimates.select(
        "origin",
        gross_incurred=pl.col("paid") + pl.col("case_reserve").fill_null(0.0),
        gross_ibnr=(pl.coalesce("ibnr", "reserve") - pl.col("unearned")).clip(0.0),
    )
    rows = claims.join(gross, on="origin", how="left", maintain_order="left")
    incurred, gross_ibnr = vector(rows["incurred"]), vector(rows["gross_ibnr"].fill_null(0.0))
    if treaty.ibnr == "chain_ladder":
        ibnr = np.where(incurred == 0, 0.0, incurred * (vector(rows["to_ultimate"]) - 1))
        if np.isnan(ibnr).any():
            raise MethodError(
                f'treaties.{number}.ibnr: the ceded amounts of segment "{exposure.segment}" are too thin for a chain '
                'ladder. Use "ratio".'
            )
    elif treaty.type == "as_booked":
        ibnr = gross_ibnr * ratio(incurred, vector(rows["gross_incurred"].fill_null(0.0)))
    else:
        covered = origins_covered(
            treaty, exposure.numbers(rows["origin"]), exposure.periods, exposure.day, exposure.basis
        )
        ibnr = gross_ibnr * covered * recovery_ratio(treaty, claims, exposure)
    return rows.with_columns(
        case_reserve=pl.col("incurred") - pl.col("paid"),
        ibnr=pl.Series(ibnr * (treaty.ibnr != "none")),
        year=_treaty_year(treaty, rows["origin"], exposure),
    )


def _treaty_year(treaty: Treaty, origins: pl.Series, exposure: Exposure) -> pl.Series:
    lasts_longer = (treaty.last_day - treaty.first_day).days > 366
    return pl.Series(exposure.numbers(origins) // exposure.periods.per_year * lasts_longer, dtype=pl.Int64)


def within_annual_limit(
    treaty: Treaty, rows: pl.DataFrame, column: str, used: pl.DataFrame, rate: float = 1.0
) -> pl.DataFrame:
    """A year's expected recoveries, over all the treaty's segments, take no more than its `used` amounts leave."""
    if treaty.annual_limit is None or rows.is_empty():
        return rows
    years = summed(rows, ["year"], [column]).join(summed(used, ["year"], ["used"]), on="year", how="left")
    room = rate * np.maximum(0.0, treaty.annual_limit * treaty.placed - vector(years["used"].fill_null(0.0)))
    fits = np.where(vector(years[column]) > room, ratio(room, vector(years[column])), 1.0)
    return rows.with_columns(pl.col(column) * pl.col("year").replace_strict(years["year"], pl.Series(fits)))


def delay(treaty: Treaty) -> float:
    """A layer pays the last of a claim, so by default a year after the gross payments."""
    return float(treaty.type == "excess_of_loss") if treaty.delay_years is None else treaty.delay_years


def paid_later(treaty: Treaty, reserved: pl.DataFrame, exposure: Exposure) -> pl.DataFrame:
    """Each origin's reserve, by the treaty's own pattern or by the origin's gross payments with a delay."""
    owed = reserved.select("origin", owed=pl.col("case_reserve") + pl.col("ibnr")).filter(pl.col("owed") != 0)
    if treaty.pattern:
        timing = pl.DataFrame({"time": np.arange(len(treaty.pattern)) + 0.5, "weight": treaty.pattern})
        rows = owed.join(timing, how="cross")
    else:
        gross = exposure.gross.filter(IS_CLAIM, pl.col("adjustment").is_null(), AMOUNT > 0, provision="claims")
        timing = summed(gross, ["origin", "time"], ["undiscounted"])
        totals = summed(timing, ["origin"], ["undiscounted"]).rename({"undiscounted": "total"})
        timing = timing.join(totals, on="origin", maintain_order="left").select(
            "origin", "time", weight=AMOUNT / pl.col("total")
        )
        rows = owed.join(timing, on="origin", how="left", maintain_order="left_right")
        rows = rows.with_columns(
            pl.col("time").fill_null(0.5 / exposure.periods.per_year) + delay(treaty), pl.col("weight").fill_null(1.0)
        )
    place = {
        "segment": exposure.segment,
        "provision": "claims",
        "kind": "claims",
        "incurred_by": 0.0,
        "adjustment": None,
    }
    return Flows.stack(
        [
            {
                **place,
                "origin": rows["origin"],
                "time": rows["time"],
                "undiscounted": rows["owed"] * rows["weight"] * exposure.exchange_rate,
            }
        ]
    )


def future_layer(number: int, treaty: Treaty, claims: pl.DataFrame, exposure: Exposure) -> list[pl.DataFrame]:
    """A layer's expected recoveries on the cover that is still to run."""
    if treaty.type != "excess_of_loss" or exposure.earning.is_empty():
        return []
    if claims.is_empty() and treaty.recovery_ratio is None:
        raise InputError(
            f'treaties.{number}.recovery_ratio: segment "{exposure.segment}" has no claims to estimate it from. Set it.'
        )
    gross = exposure.gross.filter(IS_CLAIM, pl.col("adjustment").is_null(), provision="premium")
    recovered = of_future_cover(
        gross, exposure.future_cover(treaty) * recovery_ratio(treaty, claims, exposure), exposure
    )
    return [
        recovered.with_columns(pl.col("time") + delay(treaty), year=_treaty_year(treaty, recovered["origin"], exposure))
    ]
