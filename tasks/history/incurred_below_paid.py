"""Finds the triangle files whose incurred amounts seem to be case reserves alone."""

import polars as pl

from .findings import Finding

FAR_BELOW = 0.9  # of the paid amount. Recoveries that are expected put the incurred amount only a little below it


def incurred_below_paid(file_cells: pl.DataFrame) -> list[Finding]:
    """An origin whose incurred amounts are all nil has none, and says nothing."""
    cell = ["segment", "origin", "development"]
    paid = file_cells.filter(pl.col("value") > 0, measure="paid").select(*cell, paid="value")
    incurred = file_cells.filter(measure="incurred").filter((pl.col("value") != 0).any().over("segment", "origin"))
    counts = (
        incurred.join(paid, on=cell)
        .group_by("segment")
        .agg(
            cells=pl.len(),
            below=(pl.col("value") < pl.col("paid")).sum(),
            far_below=(pl.col("value") < FAR_BELOW * pl.col("paid")).sum(),
        )
    )
    return [
        Finding(
            kind="incurred_below_paid",
            segment=segment,
            period=None,
            fact=f"The incurred amount is below the paid one in {below} of {cells} cells.",
            advice="Incurred claims are the payments plus the case reserves. If these are the outstanding claims "
            "alone, give them as case_reserve in place of incurred, or as case_reserve_triangle in place of "
            "incurred_triangle.",
            is_refused=far_below > cells / 2,
        )
        for segment, cells, below, far_below in counts.filter(pl.col("below") > pl.col("cells") / 2)
        .sort("segment")
        .rows()
    ]
