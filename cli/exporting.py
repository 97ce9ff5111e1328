"""The commands that write a version out for others."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import errors
from ..errors import InputError, StoreError
from ..outputs import FileTest, write_outputs
from ..reports.checks import blocking_failures
from ..store.versions import heading, require_table
from .options import STORE, ReadStore, Which
from .printing import say, tell

if TYPE_CHECKING:
    from ..reports.stored import Stored

ANOTHER_FILE = "Name another file, or move that one away."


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
    from ..reports.filing import cover
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    require_table(stored.manifest, "qrt_cells")
    failures = blocking_failures(stored.frame("qrt_checks"))
    if failures and not force:
        raise StoreError(errors.report(failures, "Nothing is written. Mend the cause, or export with --force."))
    if path.suffix.lower() == ".xlsx":
        _export_workbook(stored, path)
    else:
        _export_folder(stored, path)
    say(f"Wrote {heading(stored.manifest)}, to {path}.")
    remark = cover(stored).get("Templates")
    if remark:
        say(remark)
    if failures:
        say(errors.report(failures))


def _export_workbook(version: "Stored", path: Path) -> None:
    from ..reports.marks import is_own_workbook, marked_workbook
    from ..reports.workbook import workbook

    content = marked_workbook(workbook(version))
    write_outputs({path: content}, is_own=is_own_workbook, is_source=_is_source(version), advice=ANOTHER_FILE)


def _export_folder(version: "Stored", folder: Path) -> None:
    from ..reports.csv_folder import csv_files
    from ..reports.marks import LIST_OF_EXPORT, EarlierExport, list_of_export

    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder, or a .xlsx file.")
    earlier = EarlierExport.in_folder(folder)
    if not earlier.hashes and any(folder.glob("*.csv")):
        raise InputError(
            f"{folder} has CSV files that are not from an earlier export, or that export has lost its "
            f"{LIST_OF_EXPORT}. Name a new folder, or a .xlsx file."
        )

    files = csv_files(version)
    files[LIST_OF_EXPORT] = list_of_export(files)
    write_outputs(
        {folder / name: content for name, content in files.items()},
        # Another version's table must not stay on under this version's cover.
        outdated=[folder / name for name in earlier.hashes if name not in files],
        is_own=earlier.has_written,
        is_source=_is_source(version),
        advice="Name a new folder.",
    )


def report(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    store: ReadStore = STORE,
    version: Which = None,
) -> None:
    """Write a version's valuation report, as one HTML file."""
    from ..reports.marks import is_own_report, marked_report
    from ..reports.stored import Stored
    from ..reports.valuation import page

    if path.is_dir():
        raise InputError(f"{path} is a folder. Name an HTML file, such as report.html.")
    stored = Stored.open(store, version)
    content = marked_report(page.report(stored).encode())
    write_outputs({path: content}, is_own=is_own_report, is_source=_is_source(stored), advice=ANOTHER_FILE)
    say(f"Wrote the report of version {stored.manifest['version']}:")
    tell(str(path))


def _is_source(version: "Stored") -> FileTest:
    from ..flows.sources_in_use import SourcesInUse

    return SourcesInUse(version.store).include
