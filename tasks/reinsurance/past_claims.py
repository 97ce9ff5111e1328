"""What the treaties take of one segment's claims provision."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Vector, ratio
from ...params.reinsurance import Treaty
from ...schemas.cash_flows import Flows
from ..shared.frames import summed, vector
from .attachment import origin_shares, origins_covered, overlap
from .covered_segment import AMOUNT, IS_CLAIM, CoveredSegment, delay


def _gross(exposure: CoveredSegment) -> pl.DataFrame:
    return exposure.gross.filter(provision="claims").with_columns(lag=0.0)


def proportional(
    number: int, treaties: Sequence[Treaty], before: Mapping[int, pl.DataFrame], exposure: CoveredSegment
) -> pl.DataFrame:
    """Its share of the claims within its period, less what the treaties `before` it take of those same claims."""
    treaty, gross = treaties[number], _gross(exposure)
    origins = pl.concat([it["origin"] for it in (gross, *before.values())]).unique(maintain_order=True)
    if origins.is_empty():
        return gross
    when = (exposure.numbers(origins), exposure.periods, exposure.day, exposure.basis)
    by_time, shares = origins_covered(treaty, *when), origin_shares(treaty, *when[:2])
    covered = _covered(origins, exposure.ultimates, exposure.taken(number), by_time)

    def part(flows: pl.DataFrame, of_origins: Vector) -> pl.DataFrame:
        share = pl.col("origin").replace_strict(origins, pl.Series(shares * of_origins), return_dtype=pl.Float64)
        return flows.with_columns(AMOUNT * share) if flows.height else flows

    parts = [part(gross, covered)]
    for earlier, flows in before.items():
        shared = overlap(treaties[earlier], treaty, covered[:, None], *when)[:, 0]
        if (within := exposure.taken(earlier, number)).height:
            case = exposure.taken(earlier).select("origin", case_reserve=pl.col("incurred") - pl.col("paid"))
            reserves = case.join(summed(flows, ["origin"], ["undiscounted"]), on="origin")
            reserves = reserves.with_columns(ibnr=AMOUNT / exposure.exchange_rate - pl.col("case_reserve"))
            shared = _covered(
                origins, reserves, within, overlap(treaties[earlier], treaty, by_time[:, None], *when)[:, 0]
            )
        parts.append(part(flows, -shared))
    return pl.concat(parts)


def _covered(origins: pl.Series, reserves: pl.DataFrame, within: pl.DataFrame, by_time: Vector) -> Vector:
    """Of each origin's reserves. Case reserves count by their claims' dates, where known; the rest by time."""
    if within.is_empty():
        return by_time
    rows = origins.to_frame()
    for table in (
        reserves.select("origin", "case_reserve", "ibnr"),
        within.select("origin", covered=pl.col("incurred") - pl.col("paid")),
    ):
        rows = rows.join(table, on="origin", how="left", maintain_order="left")
    case, ibnr = vector(rows["case_reserve"]), np.maximum(0.0, vector(rows["ibnr"]))
    share = np.clip(ratio(vector(rows["covered"]) + ibnr * by_time, case + ibnr, where_nil=np.nan), 0.0, 1.0)
    return np.where(np.isnan(share), by_time, share)


def reserves(number: int, treaty: Treaty, exposure: CoveredSegment) -> pl.DataFrame:
    """The `case_reserve` and the `ibnr` of each origin, of a treaty that isn't proportional."""
    gross = exposure.ultimates.select(
        "origin",
        gross_case=pl.col("case_reserve"),
        gross_incurred=pl.col("paid") + pl.col("case_reserve").fill_null(0.0),
        gross_ibnr=pl.coalesce("ibnr", "reserve") - pl.col("unearned"),
    )
    rows = exposure.taken(number).join(gross, on="origin", how="left", maintain_order="left")
    gross_case, gross_incurred, gross_ibnr = (vector(rows[it].fill_null(0.0)) for it in gross.columns[1:])
    incurred, case = vector(rows["incurred"]), vector(rows["incurred"] - rows["paid"])
    if treaty.ibnr == "chain_ladder":
        ibnr = np.where(incurred == 0, 0.0, incurred * (vector(rows["to_ultimate"]) - 1))
        if np.isnan(ibnr).any():
            raise MethodError(
                f'treaties.{number}.ibnr: the ceded amounts of segment "{exposure.segment}" are too thin for a chain '
                'ladder. Use "ratio".'
            )
    elif treaty.type == "as_booked":  # a negative IBNR releases case reserves, and the reinsurers' part with them
        ibnr = gross_ibnr * np.where(gross_ibnr < 0, ratio(case, gross_case), ratio(incurred, gross_incurred))
    else:
        covered = origins_covered(
            treaty, exposure.numbers(rows["origin"]), exposure.periods, exposure.day, exposure.basis
        )
        ibnr = np.maximum(0.0, gross_ibnr) * covered * exposure.recovery_ratio(number, treaty, "as_if")
    return rows.with_columns(
        case_reserve=pl.Series(case),
        ibnr=pl.Series(ibnr * (treaty.ibnr != "none")),
        year=exposure.treaty_year(treaty, rows["origin"]),
    )


def beyond_gross(reserved: pl.DataFrame, taken: Sequence[pl.DataFrame], exposure: CoveredSegment) -> Vector:
    """How far each origin's ceded reserve is above what the other treaties leave of the gross one."""
    flows = pl.concat([_gross(exposure), *(it.with_columns(-AMOUNT) for it in taken)])
    rows = reserved.join(summed(flows, ["origin"], ["undiscounted"]), on="origin", how="left", maintain_order="left")
    left = np.maximum(0.0, vector(rows["undiscounted"].fill_null(0.0))) / exposure.exchange_rate
    excess = vector(rows["case_reserve"] + rows["ibnr"]) - left
    return np.where(excess > 1e-9 * (1 + left), excess, 0.0)


def paid_later(treaty: Treaty, reserved: pl.DataFrame, exposure: CoveredSegment) -> pl.DataFrame:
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
    ).with_columns(lag=0.0 if treaty.pattern else delay(treaty))
