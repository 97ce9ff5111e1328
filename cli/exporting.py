"""The commands that write a version out for others."""

from pathlib import Path
from typing import Annotated

import typer

from ..store.versions import heading
from .options import STORE, ReadStore, Which
from .printing import say, tell


def export(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH", help="A name that ends in .xlsx gives a workbook, and any other a folder of CSV files."
        ),
    ],
    store: ReadStore = STORE,
    version: Which = None,
    force: Annotated[
        bool, typer.Option("--force", help="Export even if the templates fail one of EIOPA's blocking rules.")
    ] = False,
) -> None:
    """Write a version's templates and tables, for Excel or as CSV."""
    from ..flows.writing import write_export
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    remarks = write_export(stored, path, force)
    say("\n".join([f"Wrote {heading(stored.manifest)}, to {path}.", *remarks]))


def report(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    store: ReadStore = STORE,
    version: Which = None,
) -> None:
    """Write a version's valuation report, as one HTML file."""
    from ..flows.writing import write_report
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    remarks = write_report(stored, path)
    say("\n".join([*remarks, f"Wrote the report of version {stored.manifest['version']}:"]))
    tell(str(path))


def workings(
    path: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="The workbook to write.")],
    segment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write this segment alone, and not the risk margin.")
    ] = None,
    store: ReadStore = STORE,
    version: Which = None,
) -> None:
    """Write a version's calculation as live Excel formulas.

    The sheets lead from each triangle to the claims provision, and from the SCR path to the risk margin. Each sheet
    ends with its difference from the stored figure.
    """
    from ..flows.writing import write_workings
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    remarks = write_workings(stored, path, segment)
    say("\n".join([*remarks, f"Wrote the workings of version {stored.manifest['version']}:"]))
    tell(str(path))
