"""The tables that show the ceded and the net reserves."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from ...params.reinsurance import Treaty
from ...schemas.reinsurance import SIDES, LayerYears, NetUltimates
from ...schemas.table import Frame
from ..shared.frames import TableRows
from .layer_outlook import LayerOutlook
from .past_claims import PastRecoveries, SegmentRecoveries

AMOUNTS = ("paid", "expected_paid", "case_reserve", "reserve")
DECIMALS = 8  # so that amounts that cancel leave exactly nil


def treaty_reserves(treaties: Sequence[Treaty], result: SegmentRecoveries) -> Iterator[TableRows]:
    """Rows of `TreatyReserves`."""
    for number, reserve in result.own_reserves.items():
        amounts = reserve.source.total
        yield {
            **_of_treaty(number, treaties[number], result),
            "paid": amounts.paid,
            "case_reserve": amounts.case_reserve,
            "ibnr": amounts.ibnr,
            "reinstatement_premium": reserve.reinstatement_premium,
        }


def ceded_by_treaty(treaties: Sequence[Treaty], result: SegmentRecoveries) -> Iterator[TableRows]:
    """Rows of `CededByTreaty`."""
    for number, recoveries in result.by_treaty.items():
        amounts = recoveries.amounts
        paid = amounts.paid + recoveries.expected_paid
        yield {
            **_of_treaty(number, treaties[number], result),
            "period": treaties[number].period,
            "paid": paid,
            "reserve": amounts.reserve,
        }


def _of_treaty(number: int, treaty: Treaty, result: SegmentRecoveries) -> TableRows:
    method = "share" if treaty.is_proportional else result.own_reserves[number].cession.method
    return {
        "treaty": treaty.label(number),
        "segment": result.segment.name,
        "origin": result.segment.timeline.labels,
        "method": np.where(result.overrides[number].is_set, "override", method),
    }


def layer_years(past: PastRecoveries, outlooks: Mapping[int, LayerOutlook]) -> Frame[LayerYears]:
    """The years with any amount, of the layers with annual terms."""
    blocks = []
    for number, outlook in outlooks.items():
        years, totals = past.years[number]
        if years.treaty.has_annual_terms:
            blocks.append(
                {
                    "treaty": years.treaty.label(number),
                    "first_day": [days.first for days in years.days],
                    **vars(totals),
                    "future_in_layer": outlook.in_layer,
                    "future_recoveries": outlook.recoveries,
                    "future_reinstatement_premium": outlook.reinstatement_premium,
                }
            )
    return LayerYears.of(LayerYears.stack(blocks).filter(pl.any_horizontal(pl.col(pl.Float64) != 0)))


def net_ultimates(ultimates: pl.DataFrame, results: Sequence[SegmentRecoveries]) -> Frame[NetUltimates]:
    """A row for each row of `ultimates`. A segment without treaties cedes nil."""
    gross = ultimates.select(
        "segment",
        "origin",
        gross_paid="paid",
        gross_expected_paid="expected_paid",
        gross_case_reserve="case_reserve",
        gross_reserve=pl.col("reserve") - pl.col("unearned"),
    )
    no_rows = gross.clear().rename({f"gross_{name}": f"ceded_{name}" for name in AMOUNTS})
    ceded = pl.concat([no_rows, *(_ceded(result) for result in results)])
    table = gross.join(ceded, on=["segment", "origin"], how="left", maintain_order="left")
    table = table.with_columns(pl.col(f"ceded_{name}").fill_null(0.0) for name in AMOUNTS)
    table = table.with_columns(
        ceded_case_reserve=pl.when(pl.col("gross_case_reserve").is_not_null()).then("ceded_case_reserve")
    )
    table = table.with_columns(
        (pl.col(f"gross_{name}") - pl.col(f"ceded_{name}")).round(DECIMALS).alias(f"net_{name}") for name in AMOUNTS
    )
    for side in SIDES:
        reserve = pl.col(f"{side}_reserve")
        ibnr = reserve - pl.col(f"{side}_case_reserve").fill_null(0.0)
        ultimate = pl.col(f"{side}_paid") + pl.col(f"{side}_expected_paid") + reserve
        table = table.with_columns(ibnr.alias(f"{side}_ibnr"), ultimate.alias(f"{side}_ultimate"))
    return NetUltimates.of(table)


def _ceded(result: SegmentRecoveries) -> pl.DataFrame:
    total = result.total
    amounts = total.amounts
    return result.segment.timeline.labels.to_frame().select(
        pl.lit(result.segment.name).alias("segment"),
        "origin",
        ceded_paid=amounts.paid,
        ceded_expected_paid=total.expected_paid,
        ceded_case_reserve=amounts.case_reserve,
        ceded_reserve=amounts.reserve,
    )
