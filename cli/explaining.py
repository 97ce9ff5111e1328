"""The commands that say where a figure comes from, and why it moved."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import StoreError, counted
from ..store.folder import Store
from ..store.versions import find_manifest, heading
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import print_rows, print_table, say, tell
from .queries import print_query, working_database

if TYPE_CHECKING:
    from ..reports.difference import Difference
    from ..reports.stored import Stored
    from ..reports.tree import Node

Side = Annotated[str | None, typer.Argument(help="A version's number or valuation date.", show_default=False)]
ROWS_SHOWN = 200


def diff(a: Side = None, b: Side = None, store: ReadStore = STORE, form: AsFormat = Format.table) -> None:
    """Compare two versions: by default, the newest with the one before it."""
    from ..reports.difference import difference
    from ..reports.stored import Stored

    opened = Store.open(store)
    after = find_manifest(opened, b)
    if a is None and after["version"] == 1:
        raise StoreError(f"{opened.shown} has only one version, so there is nothing to compare it with.")
    before = find_manifest(opened, after["version"] - 1 if a is None else a)
    (tell if form is Format.table else say)(f"Before: {heading(before)}\nAfter:  {heading(after)}")
    with working_database() as db:
        found = difference(Stored(opened, before), Stored(opened, after), db)
    if form is Format.table:
        _print_difference(found)
    else:
        print_rows(["section", "item", "line", "before", "after", "change"], _flat(found), form)


def _flat(found: "Difference") -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    for section, changes in (("setting", found.settings), ("source", found.sources), ("software", found.software)):
        rows += [(section, item, None, before, after, None) for item, before, after in changes]
    rows += [("lines", f"{it['file']}: {it['change']}", None, None, it["text"], None) for it in found.lines.to_dicts()]
    for changed in found.rows:
        for change, (count, amount) in changed.totals.items():
            rows.append(("rows", f"{changed.table}: rows {change}", None, None, None, count))
            rows.append(("rows", f"{changed.table}: {changed.amount} {change}", None, None, None, amount))
    return rows + [("figure", figure, line, *amounts) for line, figure, *amounts in found.figures.rows()]


def _print_difference(found: "Difference") -> None:
    for title, changes in (("Setting", found.settings), ("Source", found.sources), ("Software", found.software)):
        if changes:
            tell()
            print_table([title, "Before", "After"], changes)
    for changed in found.rows:
        totals = [
            f"{counted(count, 'row')} {change}, with {amount:,.2f} of {changed.amount}"
            for change, (count, amount) in changed.totals.items()
        ]
        tell(f"\n{changed.table}: {'; '.join(totals)}.\n")
        print_table(changed.first.columns, changed.first.rows())
        if more := sum(count for count, _ in changed.totals.values()) - changed.first.height:
            tell(f"... and {more:,} more.")
    if found.lines.height:
        tell("\nLines of the other sources:\n")
        print_table(found.lines.columns, found.lines.head(ROWS_SHOWN).rows())
    moved = [(line or "Total", *rest) for line, *rest in found.figures.rows() if abs(rest[-1]) >= 0.005]
    tell("" if moved else "\nNo figure of any line differs.")
    if moved:
        print_table(["Line", "Figure", "Before", "After", "Change"], moved, places=2)


def explain(
    line: Annotated[int | None, typer.Option(metavar="L", help="A line of business, by its number.")] = None,
    segment: Annotated[str | None, typer.Option(metavar="S", help="With --origin.")] = None,
    origin: Annotated[str | None, typer.Option(metavar="O", help="Such as 2025 or 2025Q4.")] = None,
    development: Annotated[int | None, typer.Option(metavar="D", help="Only this period's rows.")] = None,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Show a line's provisions as a tree, or an origin down to its source rows."""
    by_origin = [segment, origin, development]
    if (line is None and None in by_origin[:2]) or (line is not None and by_origin != [None] * 3):
        raise typer.BadParameter("give either --line, or --segment with --origin")
    from ..reports.explain_line import explain_line
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    if line is None:
        _explain_origin(stored, str(segment), str(origin), development, form)
    else:
        _print_tree(stored, explain_line(stored, line), form)


def _print_tree(version: "Stored", tree: "Node", form: Format, segment: str | None = None) -> None:
    if form is Format.table:
        tell(f"{heading(version.manifest)}, in {version.currency(segment)}\n")
        rows = [(lead + node.label, node.amount, node.basis) for lead, node in tree.lines()]
        print_table(["Figure", "Amount", "Basis"], rows, places=2)
    else:
        say(heading(version.manifest))
        flat = [
            (len(lead) // 3, not lead.endswith("·  "), node.label, node.amount, node.basis)
            for lead, node in tree.lines()
        ]
        print_rows(["depth", "adds_up", "figure", "amount", "basis"], flat, form)


def _explain_origin(version: "Stored", segment: str, label: str, development: int | None, form: Format) -> None:
    """As CSV or JSON, only the source rows."""
    from ..reports.explain_origin import Origin
    from ..sql.database import script
    from ..sql.text import Sql, parquet

    origin = Origin.find(version, segment, label, development)
    if form is Format.table:
        _print_tree(version, origin.tree(), form, origin.segment)
        tell("\nThe rows behind it:\n")
    else:
        say(heading(version.manifest))
    with working_database() as db:
        cells, movements = origin.file_cells(), origin.movements(db)
        queries = [f"({movements})"] if movements else []
        if cells.height or not movements:
            cells.write_parquet(path := db.scratch_file())
            queries.insert(0, f"(from {parquet([path])})")
        rows = " union all by name ".join(queries)
        if version.has("corrections") and version.frame("corrections").height:
            rows = script("with_corrections", rows=Sql(rows), corrections=version.rows("corrections"))
        with db.cursor() as connection:
            print_query(connection, rows, form, db.scratch_file(), ROWS_SHOWN)
