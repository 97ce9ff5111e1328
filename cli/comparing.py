"""The commands that show the reserving methods side by side."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import counted
from ..store.folder import Store
from ..store.versions import find_manifest, heading
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import list_entry, print_notices, say, tell
from .tables import places_for, print_rows, print_table

if TYPE_CHECKING:
    import polars as pl

    from ..reports.stored import Stored

BEST_OF_GRID = 5


def compare(
    segment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this segment, origin by origin.")
    ] = None,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Print the reserves of every method side by side."""
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    name = stored.segment_named(segment) if segment else None
    if form is not Format.table:
        say(heading(stored.manifest))
        results = stored.frame("method_results", segment=name) if name else stored.frame("method_results")
        print_rows(results.columns, results.rows(), form)
        return
    tell(f"{heading(stored.manifest)}. Reserves before loadings.")
    segments = [name] if name else list(stored.settings["segments"])
    for shown_segment in segments:
        _print_reserves(stored, shown_segment, by_origin=len(segments) == 1)


def _print_reserves(version: "Stored", segment: str, by_origin: bool) -> None:
    from ..reports.comparison import compare_methods

    comparison = compare_methods(version, segment)
    totals = comparison.totals()
    places = places_for(totals)
    tell(f"\n{segment}, in {version.currency(segment)}\n")
    if by_origin:
        headings = [_a_word_a_line(method) for method in comparison.methods]
        rows = [[origin, *comparison.of_origin(origin)] for origin in comparison.origins]
        print_table(["Origin", *headings], rows, total=["Total", *totals], places=places)
        _print_tail_fits(version, segment)
        tell()
        _print_remarks_on_methods(version, segment)
    else:
        print_table(["Method", "Reserve"], list(zip(comparison.methods, totals, strict=True)), places=places)
        tell()


def _a_word_a_line(name: str) -> str:
    return "\n".join(name.replace("_", " ").split())


def _print_tail_fits(version: "Stored", segment: str) -> None:
    fits = version.frame("tail_fits", segment=segment).drop("segment")
    if fits.height:
        tell()
        print_table(fits.columns, fits.rows(), places=4)


def _print_remarks_on_methods(version: "Stored", segment: str) -> None:
    """Why some methods could not be applied, and then the notes of those that were."""
    absent = version.frame("absent_methods", segment=segment)
    methods_by_reason: dict[str, list[str]] = {}
    for method, measure, reason in absent.select("method", "measure", "reason").rows():
        methods_by_reason.setdefault(reason, []).append(f"{method} {measure}")
    for reason, methods in methods_by_reason.items():
        tell(list_entry(f"No result by {', '.join(methods)}: {reason}", sys.stdout))

    notes = version.frame("method_results", segment=segment).drop_nulls("note").unique("method", maintain_order=True)
    for method, note in notes.select("method", "note").rows():
        tell(list_entry(f"{method}: {note}", sys.stdout))


def backtest(
    path: Annotated[
        Path | None, typer.Argument(metavar="FILE|DIR", help="The valuation whose store to read, in place of --store.")
    ] = None,
    years: Annotated[int, typer.Option(min=1, metavar="N", help="How many years to cut off and forecast.")] = 3,
    by_year: Annotated[
        bool, typer.Option("--by-year", help="Print each year's forecast and payments, in place of the ranking.")
    ] = False,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Rank the methods by how well they forecast past payments.

    It cuts the last years off the stored triangles, forecasts those years by each method, and compares each forecast
    with what was paid.
    """
    from ..flows.backtest import backtest_of

    if path and store == STORE:  # --store wins where both are given
        store = path.parent if path.is_file() else path
    opened = Store.open(store)
    manifest = find_manifest(opened, version)
    tested = backtest_of(opened, manifest, years)
    if form is Format.table and not by_year:
        tell(f"{heading(manifest)}. Payments of the last {counted(years, 'year')}, as forecast before them.")
        for (segment,), ranking in tested.ranking.partition_by("segment", as_dict=True).items():
            _print_ranking(segment, ranking)
        tell(f"\nOnly the best {BEST_OF_GRID} pairs of an average and a tail are shown. --format csv gives them all.")
    else:
        table = tested.periods if by_year else tested.ranking
        say(heading(manifest))
        print_rows(table.columns, table.rows(), form)
    print_notices(tested.notices.iter_rows())


def _print_ranking(segment: str, ranking: "pl.DataFrame") -> None:
    best_of_grid = ranking.filter(kind="grid")["method"].head(BEST_OF_GRID).to_list()
    rows = []
    for entry in ranking.to_dicts():
        if entry["kind"] == "grid" and entry["method"] not in best_of_grid:
            continue
        error = "" if entry["error"] is None else f"{entry['error']:.1%}"
        bias = "" if entry["bias"] is None else f"{entry['bias']:+.1%}"
        rows.append((entry["rank"], entry["method"], entry["forecast"], error, bias, entry["steady"]))
    actual = ranking["actual"][0]  # the same in every row
    tell(f"\n{segment}: {actual:,.0f} was paid\n")
    print_table(["Rank", "Method", "Forecast", "Error", "Bias", "Every year"], rows, places=0)
