"""A segment's reserves, ultimates and loss ratios by every method, beside the selected ones."""

from dataclasses import dataclass

import polars as pl

from .stored import Stored

STATUTORY_METHOD = "coefficient"  # the National Bank of Serbia's, which is no best estimate


@dataclass(frozen=True)
class ByMethod:
    """One figure of each method by origin. The selection comes first, and the chain ladder next."""

    origins: list[str]
    figures: dict[str, dict[str, float]]  # by method, then by origin

    @property
    def methods(self) -> list[str]:
        return list(self.figures)

    def of_origin(self, origin: str) -> list[float | None]:
        """Each method's figure, or None where the method lacks this origin."""
        return [by_origin.get(origin) for by_origin in self.figures.values()]

    def totals(self, origins: list[str] | None = None) -> list[float | None]:
        """Each method's total over these origins, by default all. A method that lacks one of them has no total."""
        wanted = self.origins if origins is None else origins
        return [
            sum(by_origin[origin] for origin in wanted) if set(wanted) <= set(by_origin) else None
            for by_origin in self.figures.values()
        ]


@dataclass(frozen=True)
class MethodComparison:
    reserves: ByMethod
    ultimates: ByMethod
    premiums: dict[str, float]  # of the origins that have one

    def loss_ratios(self, origins: list[str] | None = None) -> list[float | None]:
        """Each method's ultimate over the premium, for those of the origins that have a premium."""
        with_premium = [origin for origin in self.premiums if origins is None or origin in origins]
        premium = sum(self.premiums[origin] for origin in with_premium)
        return [
            ultimate / premium if premium and ultimate is not None else None
            for ultimate in self.ultimates.totals(with_premium)
        ]


def asks_for_statutory(version: Stored, segment: str) -> bool:
    """Whether the segment selects Serbia's statutory method, or gives that method its keys."""
    has_keys = any(value is not None for value in version.settings["segments"][segment]["coefficient"].values())
    return has_keys or version.total("method_results", "weight", segment=segment, method=STATUTORY_METHOD) > 0


def methods_shown(version: Stored, table: str, segment: str, with_statutory: bool = False) -> pl.DataFrame:
    """The segment's rows of a table by method, without the statutory method unless it is asked for."""
    rows = version.frame(table, segment=segment)
    if with_statutory or asks_for_statutory(version, segment):
        return rows
    return rows.filter(~pl.col("method").str.starts_with(STATUTORY_METHOD))


def compare_methods(version: Stored, segment: str, with_statutory: bool = False) -> MethodComparison:
    selected = version.frame("ultimates", segment=segment)
    results = methods_shown(version, "method_results", segment, with_statutory)
    chain_ladder_first = results.sort(pl.col("method") != "chain_ladder", maintain_order=True)
    with_premium = selected.filter(pl.col("earned_premium") != 0)
    return MethodComparison(
        reserves=_by_method(selected, chain_ladder_first, "reserve"),
        ultimates=_by_method(selected, chain_ladder_first, "ultimate"),
        premiums=dict(with_premium.select("origin", "earned_premium").rows()),
    )


def _by_method(selected: pl.DataFrame, results: pl.DataFrame, column: str) -> ByMethod:
    # Every method leaves the origins outside the triangle as they stand.
    outside_triangle = dict(selected.filter(method="case_reserve").select("origin", column).rows())
    figures = {"selected": dict(selected.select("origin", column).rows())}
    for method, measure, origin, figure in results.select("method", "measure", "origin", column).rows():
        by_origin = figures.setdefault(f"{method} {measure}", dict(outside_triangle))
        by_origin[origin] = figure
    return ByMethod(origins=selected["origin"].to_list(), figures=figures)
