"""A segment's selected ultimates: how each origin is reserved, and how its ultimate has moved since the opening."""

import polars as pl

from ...params.method_names import method_in_words
from ..stored import Stored
from .blocks import PrintedColumn, SectionItem, table
from .formats import percent, signed_percent
from .summary import money_format

WITHOUT_METHOD = {"override": "Set by hand", "case_reserve": "Case reserves alone", "auto": "Automatic selection"}


def selected_reserves(version: Stored, segment: str) -> list[SectionItem]:
    money = money_format(version)
    amounts = {
        "paid": PrintedColumn("Paid", money),
        "expected_paid": PrintedColumn("Expected, not in the data", money),
        "case_reserve": PrintedColumn("Case reserve", money),
        "ibnr": PrintedColumn("IBNR", money),
        "reserve": PrintedColumn("Reserve", money),
        "ultimate": PrintedColumn("Ultimate", money),
    }
    columns = {
        "origin": PrintedColumn("Origin"),
        "method": PrintedColumn("Method"),
        **amounts,
        "loss_ratio": PrintedColumn("Loss ratio", percent),
    }
    origins = version.frame("ultimates", segment=segment)
    weighted = version.frame("method_results", segment=segment).filter(pl.col("weight") > 0)
    methods = [
        WITHOUT_METHOD.get(method) or _weighted_methods(weighted.filter(origin=origin))
        for origin, method in origins.select("origin", "method").rows()
    ]
    origins = origins.with_columns(method=pl.Series(methods, dtype=pl.String))
    if not round(origins["expected_paid"].sum(), 2):
        origins = origins.with_columns(expected_paid=None)  # which leaves the column out
    return table("Selected reserves, before loadings and expenses", origins, columns, totalled=amounts)


def _weighted_methods(results: pl.DataFrame) -> str:
    """One origin's methods, each with its measure. A method that stands alone needs no weight."""
    weighted = results.sort("weight", descending=True, maintain_order=True).select("method", "measure", "weight").rows()
    if len(weighted) == 1:
        method, measure, _ = weighted[0]
        return method_in_words(method, measure)
    return ", ".join(f"{percent(weight)} {method_in_words(method, measure)}" for method, measure, weight in weighted)


def against_opening(version: Stored, segment: str) -> list[SectionItem]:
    """Each origin that the opening version had too. A segment whose origins meant something else then has none."""
    opening = version.opening
    if opening is None or segment not in opening.settings["segments"]:
        return []
    then = opening.settings["segments"][segment]
    now = version.settings["segments"][segment]
    if (then["grain"], then["basis"], opening.currency(segment)) != (
        now["grain"],
        now["basis"],
        version.currency(segment),
    ):
        return []

    # What has gone to annuities has left the ultimate, and is no release.
    with_annuities = pl.col("ultimate") + pl.col("transferred").fill_null(0)
    earlier = opening.frame("ultimates", segment=segment).select("origin", opening=with_annuities)
    later = version.frame("ultimates", segment=segment).select("origin", closing=with_annuities)
    origins = later.join(earlier, on="origin", maintain_order="left").with_columns(
        change=pl.col("closing") - pl.col("opening"),
        relative=pl.when(pl.col("opening") != 0).then(pl.col("closing") / pl.col("opening") - 1),
    )
    money = money_format(version)
    amounts = {
        "opening": PrintedColumn(f"At {opening.settings['valuation']['date']}", money),
        "closing": PrintedColumn(f"At {version.settings['valuation']['date']}", money),
        "change": PrintedColumn("Change", money),
    }
    columns = {"origin": PrintedColumn("Origin"), **amounts, "relative": PrintedColumn("", signed_percent)}
    note = (
        "An ultimate here includes any case reserves that have gone to annuities. An origin that was unfinished at the "
        "opening also grows by its later accidents."
    )
    return table("The ultimates against the opening version", origins, columns, totalled=amounts, note=note)
