"""The commands that show the reserving methods side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import counted
from ..store.folder import Store
from ..store.versions import find_manifest, heading
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import print_notices, print_rows, print_table, say, tell

if TYPE_CHECKING:
    from ..reports.stored import Stored

BEST_OF_GRID = 5


def compare(
    segment: Annotated[str | None, typer.Option(metavar="S", help="Show this one by origin.")] = None,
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
        results = stored.frame("method_results", **({"segment": name} if name else {}))
        print_rows(results.columns, results.rows(), form)
        return
    tell(f"{heading(stored.manifest)}. Reserves before loadings.")
    for it in [name] if name else stored.settings["segments"]:
        _print_segment(stored, it, by_origin=bool(name) or len(stored.settings["segments"]) == 1)


def _print_segment(version: "Stored", segment: str, by_origin: bool) -> None:
    from ..reports.comparison import side_by_side

    columns, rows, totals = side_by_side(version, segment)
    places = 0 if max((abs(it) for it in totals if it), default=0) >= 10_000 else 2
    tell(f"\n{segment}, in {version.currency(segment)}\n")
    if by_origin:
        print_table(
            ["Origin", *("\n".join(name.replace("_", " ").split()) for name in columns)],
            rows,
            ["Total", *totals],
            places,
        )
        if (fits := version.frame("tail_fits", segment=segment).drop("segment")).height:
            tell()
            print_table(fits.columns, fits.rows(), places=4)
    else:
        print_table(["Method", "Reserve"], list(zip(columns, totals, strict=True)), places=places)
    absent: dict[str, list[str]] = {}
    for method, measure, reason in version.frame("absent_methods", segment=segment).drop("segment").rows():
        absent.setdefault(reason, []).append(f"{method} {measure}")
    notes = version.frame("method_results", segment=segment).drop_nulls("note").unique("method")
    tell(
        "\n".join(["", *(f"No {', '.join(names)}: {reason}" for reason, names in absent.items())]) if by_origin else "",
    )
    for method, note in notes.select("method", "note").rows() if by_origin else ():
        tell(f"{method}: {note}")


def backtest(
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE or DIR]", help="The valuation, in place of --store.")
    ] = None,
    years: Annotated[int, typer.Option(min=1, metavar="N", help="How many years to cut off.")] = 3,
    by_year: Annotated[bool, typer.Option("--by-year", help="Give each year's payments, not the ranking.")] = False,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Rank the methods by how well they forecast the last years' payments."""
    from ..flows.backtest import backtest_of

    opened = Store.open((path.parent if path.is_file() else path) if path and store == STORE else store)
    manifest = find_manifest(opened, version)
    tested = backtest_of(opened, manifest, years)
    table = tested.periods if by_year else tested.ranking
    if form is not Format.table or by_year:
        say(heading(manifest))
        print_rows(table.columns, table.rows(), form)
    else:
        tell(f"{heading(manifest)}. Payments of the last {counted(years, 'year')}, as forecast before them.")
        for (segment,), rows in table.partition_by("segment", as_dict=True).items():
            grid = rows.filter(kind="grid")["method"][:BEST_OF_GRID].to_list()
            shown = [
                (
                    it["rank"],
                    it["method"],
                    it["forecast"],
                    *(
                        "" if it[name] is None else f"{it[name]:{style}}"
                        for name, style in (("error", ".1%"), ("bias", "+.1%"), ("steady", "s"))
                    ),
                )
                for it in rows.to_dicts()
                if it["kind"] != "grid" or it["method"] in grid
            ]
            tell(f"\n{segment}: {rows['actual'][0]:,.0f} was paid\n")
            print_table(["Rank", "Method", "Forecast", "Error", "Bias", "Every year"], shown, places=0)
        tell(f"\nOf the grid of averages and tails, the best {BEST_OF_GRID} are shown. --format csv has them all.")
    print_notices(tested.notices.iter_rows())
