"""A segment's reserves by every method, beside the selected ones."""

from dataclasses import dataclass

import polars as pl

from .stored import Stored


@dataclass(frozen=True)
class MethodComparison:
    """Each method's reserve by origin. The selected reserves come first, and the chain ladder's next."""

    origins: list[str]
    reserves: dict[str, dict[str, float]]  # by method, then by origin

    @property
    def methods(self) -> list[str]:
        return list(self.reserves)

    def of_origin(self, origin: str) -> list[float | None]:
        """Each method's reserve, or None where the method lacks this origin."""
        return [by_origin.get(origin) for by_origin in self.reserves.values()]

    def totals(self) -> list[float | None]:
        """Each method's total. A method that lacks an origin has no total."""
        return [
            sum(by_origin.values()) if len(by_origin) == len(self.origins) else None
            for by_origin in self.reserves.values()
        ]


def compare_methods(version: Stored, segment: str) -> MethodComparison:
    ultimates = version.frame("ultimates", segment=segment)
    selected = dict(ultimates.select("origin", "reserve").rows())
    # Every method leaves the case reserves of origins outside the triangle as they stand.
    outside_triangle = dict(ultimates.filter(method="case_reserve").select("origin", "reserve").rows())

    results = version.frame("method_results", segment=segment)
    chain_ladder_first = results.sort(pl.col("method") != "chain_ladder", maintain_order=True)
    reserves = {"selected": selected}
    for method, measure, origin, reserve in chain_ladder_first.select("method", "measure", "origin", "reserve").rows():
        by_origin = reserves.setdefault(f"{method} {measure}", dict(outside_triangle))
        by_origin[origin] = reserve
    return MethodComparison(origins=list(selected), reserves=reserves)
