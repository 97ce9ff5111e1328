"""The commands that show the reserving methods side by side."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import counted
from ..store.folder import Store
from ..store.versions import find_manifest, heading
from .notices import print_notices
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import list_entry, say, tell
from .tables import places_for, print_rows, print_table

if TYPE_CHECKING:
    import polars as pl

    from ..reports.comparison import ByMethod, MethodComparison
    from ..reports.stored import Stored

BEST_OF_GRID = 5


def compare(
    segment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this segment, origin by origin.")
    ] = None,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
    statutory: Annotated[
        bool,
        typer.Option("--statutory", help="Also print Serbia's statutory method where the settings don't ask for it."),
    ] = False,
) -> None:
    """Print the results of every method side by side.

    It gives each method's reserves, ultimates and loss ratios.
    """
    from ..reports.comparison import compare_methods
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
        comparison = compare_methods(stored, shown_segment, statutory)
        tell(f"\n{shown_segment}, in {stored.currency(shown_segment)}\n")
        if len(segments) == 1:
            _print_by_origin(comparison)
            _print_tail_fits(stored, shown_segment)
            tell()
            _print_remarks_on_methods(stored, shown_segment, statutory)
        else:
            _print_totals(comparison)
            tell()


def _print_totals(comparison: "MethodComparison") -> None:
    reserves = comparison.reserves.totals()
    columns: dict[str, Sequence[object]] = {
        "Method": comparison.reserves.methods,
        "Reserve": reserves,
        "Ultimate": comparison.ultimates.totals(),
    }
    if comparison.premiums:
        columns["Loss ratio"] = [None if ratio is None else f"{ratio:10.1%}" for ratio in comparison.loss_ratios()]
    print_table(list(columns), list(zip(*columns.values(), strict=True)), places=places_for(reserves))


def _print_by_origin(comparison: "MethodComparison") -> None:
    reserves = comparison.reserves
    headings = ["Origin", *(_a_word_a_line(method) for method in reserves.methods)]
    places = places_for(reserves.totals())

    def print_amounts(amounts: "ByMethod") -> None:
        rows = [[origin, *amounts.of_origin(origin)] for origin in amounts.origins]
        print_table(headings, rows, total=["Total", *amounts.totals()], places=places)

    tell("Reserves\n")
    print_amounts(reserves)
    tell("\nUltimates\n")
    print_amounts(comparison.ultimates)
    if comparison.premiums:
        tell("\nUltimate loss ratios, in %\n")
        rows = [[origin, *_in_percent(comparison.loss_ratios([origin]))] for origin in comparison.premiums]
        print_table(headings, rows, total=["Total", *_in_percent(comparison.loss_ratios())], places=1)


def _in_percent(ratios: list[float | None]) -> list[float | None]:
    return [None if ratio is None else 100 * ratio for ratio in ratios]


def _a_word_a_line(name: str) -> str:
    return "\n".join(name.replace("_", " ").split())


def _print_tail_fits(version: "Stored", segment: str) -> None:
    fits = version.frame("tail_fits", segment=segment).drop("segment")
    if fits.height:
        tell()
        print_table(fits.columns, fits.rows(), places=4)


def _print_remarks_on_methods(version: "Stored", segment: str, with_statutory: bool) -> None:
    """Why some methods could not be applied, and then the notes of those that were."""
    from ..reports.comparison import methods_shown

    absent = methods_shown(version, "absent_methods", segment, with_statutory)
    methods_by_reason: dict[str, list[str]] = {}
    for method, measure, reason in absent.select("method", "measure", "reason").rows():
        methods_by_reason.setdefault(reason, []).append(f"{method} {measure}")
    for reason, methods in methods_by_reason.items():
        tell(list_entry(f"No result by {', '.join(methods)}: {reason}", sys.stdout))

    results = methods_shown(version, "method_results", segment, with_statutory)
    notes = results.drop_nulls("note").unique("method", maintain_order=True)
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
    print_notices(tested.notices, manifest["settings"]["valuation"]["currency"])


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
