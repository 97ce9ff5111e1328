"""Finds the segments whose payments or premiums add up to less than nil, as with a ledger's sign."""

from collections.abc import Mapping

import polars as pl

from ..shared.frames import summed
from .findings import Finding

ROUNDING = 0.005


def negative_payments(triangles: pl.DataFrame, origins: pl.DataFrame) -> list[Finding]:
    """Only origins whose payments are known from the start count, since the others may show only their recoveries."""
    paid = triangles.filter(measure="paid")
    latest = paid.filter(pl.col("development") == pl.col("development").max().over("segment", "origin"))
    whole = latest.join(origins.filter(paid_from=0), on=["segment", "origin"], how="semi", maintain_order="left")
    totals = summed(whole, ["segment"], ["value"])
    return [
        Finding(
            kind="negative_payments",
            segment=segment,
            period=None,
            fact=f"The payments add up to {total:,.2f}, which is less than nil.",
            advice="They may have the ledger's sign, which would make the reserve negative. Give money paid out as "
            "positive amounts.",
            is_refused=True,
        )
        for segment, total in totals.filter(pl.col("value") < -ROUNDING).rows()
    ]


def negative_premium(premiums: pl.DataFrame, policies: Mapping[str, pl.DataFrame]) -> list[Finding]:
    """One finding for a segment, which names each of its totals that is negative."""
    totals = summed(premiums.fill_null(0.0), ["segment"], ["earned_premium", "written_premium"])
    totals_of: dict[str, dict[str, float]] = {}
    for segment, earned, written in totals.rows():
        totals_of[segment] = {"earned premiums": earned, "written premiums": written}
    for segment, rows in policies.items():
        totals_of.setdefault(segment, {})["policies' premiums"] = float(rows["written_premium"].sum())

    findings = []
    for segment, totals_by_name in totals_of.items():
        negative = [f"{name} add up to {total:,.2f}" for name, total in totals_by_name.items() if total < -ROUNDING]
        if negative:
            findings.append(
                Finding(
                    kind="negative_premium",
                    segment=segment,
                    period=None,
                    fact=f"The {' and the '.join(negative)}, which is less than nil.",
                    advice="They may have the ledger's sign, or the source may hold only the refunds. Give all "
                    "premium, with what is received as positive amounts.",
                    is_refused=True,
                )
            )
    return findings
