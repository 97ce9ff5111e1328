"""The commands that say where a figure comes from, and why it moved."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from ..errors import counted
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import find_manifest, heading, version_before
from .options import STORE, AsFormat, Format, ReadStore, Which
from .outcomes import PROVISION_HEADINGS
from .printing import progress, say, tell, width_for_tables, wrapped
from .queries import print_query
from .tables import places_for, print_rows, print_table

if TYPE_CHECKING:
    import polars as pl

    from ..reports.changed_rows import ChangedRows
    from ..reports.difference import Change, Difference
    from ..reports.stored import Stored
    from ..reports.tree import Node

Before = Annotated[
    str | None, typer.Argument(metavar="BEFORE", help="The earlier version, by its number or its valuation date.")
]
After = Annotated[
    str | None, typer.Argument(metavar="AFTER", help="The later version, which is the newest by default.")
]
ROWS_SHOWN = 200
MOST_STEPS_SHOWN = 5
LABELS_SHARE_OF_WIDTH = 0.5  # of a tree; the rest is for its amounts and their basis
SMALLEST_CHANGE_SHOWN = 0.005


class DifferenceRow(NamedTuple):
    """A row that `diff` gives as CSV or JSON. The fields' names are the columns."""

    section: str
    item: str
    line: int | None = None  # the line of business
    before: str | float | None = None
    after: str | float | None = None
    change: float | Decimal | None = None


def diff(
    a: Before = None,
    b: After = None,
    store: ReadStore = STORE,
    form: AsFormat = Format.table,
    attribute: Annotated[
        bool, typer.Option("--attribute", help="Also split the change among its causes, by valuing each in turn.")
    ] = False,
) -> None:
    """Show what changed between two versions.

    It lists the settings, source rows and figures that differ. By default it compares the newest version with the one
    before it.
    """
    from ..reports.difference import difference
    from ..reports.stored import Stored
    from ..sql.database import working_database

    opened = Store.open(store)
    after = find_manifest(opened, b)
    before = version_before(opened, after, a)
    headings = f"Before: {heading(before)}\nAfter:  {heading(after)}"
    if form is Format.table:
        tell(headings)
    else:
        say(headings)
    with working_database() as db:
        differences = difference(Stored(opened, before), Stored(opened, after), db)
    if form is Format.table:
        _print_difference(differences)
        if attribute:
            _print_attribution(_attribution(opened, before, after))
    else:
        rows = _as_rows(differences)
        if attribute:
            rows += _attribution_rows(_attribution(opened, before, after), before["technical_provisions"])
        print_rows(DifferenceRow._fields, rows, form)


def _attribution(store: Store, before: Manifest, after: Manifest) -> "pl.DataFrame":
    from ..flows.attribution.revalue import attribute

    with progress() as listener:
        return attribute(store, before, after, listener)


def _print_attribution(attribution: "pl.DataFrame") -> None:
    changes = attribution.select("cause", *PROVISION_HEADINGS)
    totals = changes.drop("cause").sum().row(0)
    tell("\nThe change by its causes. Each is valued after those above it, so the order affects its share.\n")
    print_table(
        ["Cause", *PROVISION_HEADINGS.values()], changes.rows(), total=("Total", *totals), places=places_for(totals)
    )


def _attribution_rows(attribution: "pl.DataFrame", provisions: float) -> list[DifferenceRow]:
    """The technical provisions of all lines, before and after each cause."""
    rows = []
    for cause, change in attribution.select("cause", "technical_provisions").rows():
        rows.append(DifferenceRow("attribution", cause, before=provisions, after=provisions + change, change=change))
        provisions += change
    return rows


def _as_rows(difference: "Difference") -> list[DifferenceRow]:
    rows = []
    sections = {"setting": difference.settings, "source": difference.sources, "software": difference.software}
    for section, changes in sections.items():
        for item, before, after in changes:
            rows.append(DifferenceRow(section, item, before=before, after=after))
    for file, change, text in difference.lines.select("file", "change", "text").rows():
        rows.append(DifferenceRow("lines", f"{file}: {change}", after=text))
    for changed in difference.rows:
        for total in changed.totals:
            rows.append(DifferenceRow("rows", f"{changed.table}: rows {total.change}", change=total.rows))
            for column, amount in total.amounts.items():
                rows.append(DifferenceRow("rows", f"{changed.table}: {column} {total.change}", change=amount))
    for line, figure, before, after, change in difference.figures.rows():
        rows.append(DifferenceRow("figure", figure, line=line, before=before, after=after, change=change))
    return rows


def _print_difference(difference: "Difference") -> None:
    sections: dict[str, Sequence[tuple[str, str, str]]] = {
        "Setting": difference.users_changes,
        "Source": difference.sources,
        "Software": _with_code_in_one_row(difference.software),
    }
    for title, changes in sections.items():
        if changes:
            tell()
            print_table([title, "Before", "After"], changes)
    for changed in difference.rows:
        _print_changed_rows(changed)
    if difference.lines.height:
        tell("\nLines of the other sources:\n")
        print_table(difference.lines.columns, difference.lines.head(ROWS_SHOWN).rows())
    _print_moved_figures(difference.figures)


def _with_code_in_one_row(software: "list[Change]") -> list[tuple[str, str, str]]:
    """An upgrade changes the code of most steps, and their hashes would bury the figures."""
    of_steps = [change for change in software if change.item.startswith("code of ")]
    if len(of_steps) <= MOST_STEPS_SHOWN:
        return list(software)
    others = [change for change in software if change not in of_steps]
    return [*others, (f"code of {len(of_steps)} steps", "", "changed")]


def _print_changed_rows(changed: "ChangedRows") -> None:
    totals = []
    for total in changed.totals:
        amounts = " and ".join(
            f"a total of {amount:,.2f} in the column {column}" for column, amount in total.amounts.items()
        )
        with_amounts = f", with {amounts}" if amounts else ""
        totals.append(f"{counted(total.rows, 'row')} {total.change}{with_amounts}")
    summary = wrapped(f"{changed.table}: {'; '.join(totals)}.", sys.stdout)
    tell(f"\n{summary}\n")
    print_table(changed.first_rows.columns, changed.first_rows.rows())
    not_shown = sum(total.rows for total in changed.totals) - changed.first_rows.height
    if not_shown:
        tell(f"... and {not_shown:,} more.")


def _print_moved_figures(figures: "pl.DataFrame") -> None:
    moved = [
        (line or "Total", figure, before, after, change)
        for line, figure, before, after, change in figures.rows()
        if abs(change) >= SMALLEST_CHANGE_SHOWN
    ]
    tell()
    if moved:
        print_table(["Line", "Figure", "Before", "After", "Change"], moved, places=2)
    else:
        tell("No figure of any line differs.")


def explain(
    line: Annotated[
        int | None, typer.Option(metavar="N", help="The line of business, by its number in Annex I.")
    ] = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="The segment that the origin belongs to.")] = None,
    origin: Annotated[str | None, typer.Option(metavar="PERIOD", help="The origin, such as 2025 or 2025Q4.")] = None,
    development: Annotated[
        int | None, typer.Option(metavar="N", help="List only the rows of this development period, counted from 0.")
    ] = None,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Trace a figure to its parts, settings and source rows.

    Give --line for the provisions of a line of business, as a tree. Give --segment and --origin for one origin's
    ultimate, with each method's working and the rows behind it, of which the largest come first.
    """
    asks_for_line = line is not None and segment is None and origin is None and development is None
    asks_for_origin = line is None and segment is not None and origin is not None
    if not (asks_for_line or asks_for_origin):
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
        label_width = int(width_for_tables() * LABELS_SHARE_OF_WIDTH)
        rows = [(line.drawn(label_width), line.node.amount, line.node.basis) for line in tree.lines()]
        print_table(["Figure", "Amount", "Basis"], rows, places=2, unwrapped=["Figure"])
    else:
        say(heading(version.manifest))
        figures = tree.frame()
        print_rows(figures.columns, figures.rows(), form)


def _explain_origin(version: "Stored", segment: str, label: str, development: int | None, form: Format) -> None:
    """Prints the origin's tree and its source rows. As CSV or JSON, it prints only the rows."""
    from ..reports.explain_origin import Origin
    from ..sql.database import working_database

    origin = Origin.find(version, segment, label, development)
    if form is Format.table:
        _print_tree(version, origin.tree(), form, origin.segment)
        tell("\nThe rows behind it:\n")
    else:
        say(heading(version.manifest))
    with working_database() as db:
        query = origin.source_rows(db)
        with db.cursor() as connection:
            print_query(connection, query, form, db.scratch_file(), ROWS_SHOWN)
