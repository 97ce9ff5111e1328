"""The command that prints a triangle as a triangle."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import some
from ..store.versions import heading
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import list_entry, say, tell, wrapped
from .tables import Marked, places_for, print_rows, print_table

if TYPE_CHECKING:
    from ..reports.triangles import Triangle, TriangleRow

PLACES_OF_A_RATIO = 4


class View(StrEnum):
    """Which figures of a triangle are printed."""

    cumulative = "cumulative"
    incremental = "incremental"
    ratios = "ratios"


def triangle(
    segment: Annotated[str, typer.Option(metavar="NAME", help="The segment whose triangle to print.")],
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The triangle, such as paid, incurred, case_reserve, closed_count or a column of the table "
            "diagnostics. By default it is the segment's measure.",
        ),
    ] = None,
    view: Annotated[
        View, typer.Option(help="Print the cumulative amounts, their increments or their link ratios.")
    ] = View.cumulative,
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Print a segment's triangle, or its ratios and factors.

    The ratios have their usual averages and the selected factors beneath them. A ratio that doesn't count stands in
    brackets.
    """
    from ..reports import triangles
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    name = stored.segment_named(segment)
    shown = triangles.in_view(stored, name, measure, view)

    if form is Format.table:
        currency = f", in {stored.currency(name)}" if shown.unit == "amount" else ""
        tell(f"{heading(stored.manifest)}\n\n{name}: {shown.title}{currency}\n")
        _print_as_table(shown)
    else:
        say(heading(stored.manifest))
        cells = shown.frame()
        print_rows(cells.columns, cells.rows(), form)


def _print_as_table(shown: "Triangle") -> None:
    if shown.unit == "ratio":
        places = PLACES_OF_A_RATIO
    elif shown.unit == "number":
        places = 0
    else:
        places = places_for(value for row in shown.origins for value in row.values)
    rows = [[row.label, *_marked(row)] for row in [*shown.origins, *shown.beneath]]
    print_table(["Origin", *shown.headings], rows, places=places, gap_after=len(shown.origins))

    reasons = _reasons_for_leaving_out(shown)
    if reasons:
        tell("\nA ratio in brackets doesn't count in its selected factor:")
        for reason in reasons:
            tell(list_entry(reason, sys.stdout))
    if shown.notes:
        tell("\n" + wrapped(" ".join(shown.notes), sys.stdout))


def _marked(row: "TriangleRow") -> list[float | Marked | None]:
    return [
        Marked(value) if column in row.left_out and value is not None else value
        for column, value in enumerate(row.values)
    ]


def _reasons_for_leaving_out(shown: "Triangle") -> list[str]:
    """Each reason once, with the ratios that it is for."""
    places_by_reason: dict[str, list[str]] = {}
    for row in shown.origins:
        for column, reason in row.left_out.items():
            places_by_reason.setdefault(reason, []).append(f"{row.label} at {shown.headings[column]}")
    return [f"{some(places, 3)}: {reason}" for reason, places in places_by_reason.items()]
