"""A segment's reserves by every method, beside the selected ones."""

from typing import Any

from .stored import Stored


def side_by_side(version: Stored, segment: str) -> tuple[list[str], list[list[Any]], list[float | None]]:
    """The methods' names, a row per origin, and the totals. A method that lacks an origin has no total."""
    selected = version.frame("ultimates", segment=segment)
    reserves = {"selected": dict(selected.select("origin", "reserve").rows())}
    # Every method leaves the case reserves of origins outside the triangle as they stand.
    older = dict(selected.filter(method="case_reserve").select("origin", "reserve").rows())
    results = version.frame("method_results", segment=segment).select("method", "measure", "origin", "reserve")
    for method, measure, origin, reserve in sorted(results.rows(), key=lambda row: row[0] != "chain_ladder"):
        reserves.setdefault(f"{method} {measure}", dict(older))[origin] = reserve
    rows = [[origin, *(it.get(origin) for it in reserves.values())] for origin in reserves["selected"]]
    return list(reserves), rows, [sum(it.values()) if len(it) == len(rows) else None for it in reserves.values()]
