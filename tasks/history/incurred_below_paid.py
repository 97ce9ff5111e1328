"""Finds the triangle files whose incurred amounts seem to be case reserves alone."""

import polars as pl

from .findings import Finding

FAR_BELOW = 0.9  # of the paid amount. Recoveries that are expected put the incurred amount only a little below it


def incurred_below_paid(file_cells: pl.DataFrame) -> list[Finding]:
    """An origin whose incurred amounts are all nil has none, and says nothing."""
    cell = ["segment", "origin", "development"]
    paid = file_cells.filter(pl.col("value") > 0, measure="paid").select(*cell, paid="value")
    incurred = file_cells.filter(measure="incurred").filter((pl.col("value") != 0).any().over("segment", "origin"))
    is_below = pl.col("value") < pl.col("paid")
    counts = (
        incurred.join(paid, on=cell)
        .group_by("segment")
        .agg(
            cells=pl.len(),
            below=is_below.sum(),
            share_of_paid=pl.col("value").filter(is_below).sum() / pl.col("paid").filter(is_below).sum(),
        )
    )
    mostly_below = counts.filter(pl.col("below") > pl.col("cells") / 2).sort("segment")
    return [
        Finding(
            kind="incurred_below_paid",
            segment=segment,
            period=None,
            fact=f"The incurred amount is below the paid one in {below} of {cells} cells.",
            advice="Incurred claims are the payments plus the case reserves. If these are the outstanding claims "
            "alone, give them as case_reserve in place of incurred, or as case_reserve_triangle in place of "
            "incurred_triangle.",
            is_refused=share_of_paid < FAR_BELOW,
        )
        for segment, cells, below, share_of_paid in mostly_below.rows()
    ]
