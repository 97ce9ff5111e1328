"""What `payment_type` tells of a segment's history: its expenses and its recoveries, by financial year."""

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask
from ...schemas.table import Frame
from ...schemas.triangles import PaymentTypesByPart, PaymentTypesByYear
from ..shared.frames import summed
from .building import SegmentInputs
from .by_year import claims_by_year

AMOUNTS = ["paid", "case_change", "expenses_paid", "expenses_case_change", "recoveries_paid", "recoveries_case_change"]


def has_payment_types(segment: SegmentInputs) -> bool:
    movements = segment.movements
    return not movements.is_empty() and bool((movements["untyped_rows"] < movements["rows"]).any())


def payment_types_by_year(segment: SegmentInputs) -> Frame[PaymentTypesByYear]:
    """The rows are those of `claims_by_year`, and are unknown where those are. A triangle file has no types."""
    nil_cells = None if segment.files is None else segment.files.cells.with_columns(value=pl.col("value") * 0)

    def by_year(payment_type: str) -> pl.DataFrame:
        of_type = segment.movements.with_columns(
            paid=pl.col(f"{payment_type}_paid"), case_change=pl.col(f"{payment_type}_case_change")
        )
        rows = claims_by_year(segment.name, of_type, nil_cells, segment.history, segment.periods, segment.now)
        return pl.DataFrame(rows)

    types = by_year("expenses").select(
        "segment",
        "origin",
        "year",
        expenses_paid="paid",
        # A release can be typed although the reserve that it releases was not.
        expenses_case_reserve=pl.col("case_reserve").clip(lower_bound=0.0),
        recoveries_paid=by_year("recoveries")["paid"],
    )
    counts = ["rows", "untyped_rows"]
    per_year = segment.periods.per_year
    movements = segment.movements.with_columns(origin=pl.col("origin") // per_year, year=pl.col("booked") // per_year)
    types = types.join(summed(movements, ["origin", "year"], counts), ["origin", "year"], "left", maintain_order="left")
    types = types.with_columns(pl.col(counts).fill_null(0))

    # An extract that never writes "indemnity" means that by an empty type.
    names_indemnity = bool(segment.movements["indemnity_rows"].sum())
    lacks_types = (pl.col("untyped_rows") > 0) & (pl.col("untyped_rows") == pl.col("rows")) & names_indemnity
    is_from_file = pl.Series(_is_from_file(types["origin"].to_numpy(), types["year"].to_numpy(), segment))
    return PaymentTypesByYear.of(types.with_columns(is_typed=~(lacks_types | is_from_file)))


def _is_from_file(origin: Index, year: Index, segment: SegmentInputs) -> Mask:
    """For each origin year and financial year, whether a triangle file supplies any of its payments."""
    if segment.files is None:
        return np.zeros(len(origin), dtype=bool)
    per_year = segment.periods.per_year
    paid_cells = segment.files.cells.filter(measure="paid").drop_nulls("value")
    origin_years = paid_cells["origin"].to_numpy() // per_year
    last_year = (paid_cells["origin"] + paid_cells["development"]).to_numpy().max(initial=0) // per_year
    return np.asarray(np.isin(origin, origin_years) & (year <= last_year))


def payment_types_by_part(segment: SegmentInputs) -> Frame[PaymentTypesByPart]:
    """Of the whole segment, and of each part that it reserves apart."""
    movements = pl.concat([segment.movements, segment.part_movements], how="vertical_relaxed").with_columns(
        pl.col(AMOUNTS).cast(pl.Float64).fill_null(0.0), year=pl.col("booked") // segment.periods.per_year
    )
    sums = summed(movements.cast({"part": pl.String}), ["segment", "part", "origin", "year"], AMOUNTS)
    labels = {origin: segment.periods.label(origin) for origin in sums["origin"].unique()}
    return PaymentTypesByPart.of(sums.with_columns(pl.col("origin").replace_strict(labels)))
