"""The commands that write a version out for others."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from .. import errors
from ..errors import InputError, StoreError
from ..reports.checks import blocking_failures
from ..store.versions import heading, require_table
from .options import STORE, ReadStore, Which
from .printing import say, tell


def export(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A workbook if it ends in .xlsx, else a folder of CSV files.")
    ],
    store: ReadStore = STORE,
    version: Which = None,
    force: Annotated[bool, typer.Option("--force", help="Write it even if a blocking rule fails.")] = False,
) -> None:
    """Write a version's templates, their checks and the result tables."""
    from ..reports.stored import Stored

    stored = Stored.open(store, version)
    require_table(stored.manifest, "qrt_cells")
    if (failed := blocking_failures(stored.frame("qrt_checks"))) and not force:
        raise StoreError(errors.report(failed, "Nothing is written. Mend the cause, or export with --force."))
    is_workbook = path.suffix.lower() == ".xlsx"
    if (
        not is_workbook
        and path.exists()
        and not (path / "cover.csv").is_file()
        and (path.is_file() or any(path.glob("*.csv")))
    ):
        raise InputError(
            f"{path} is a file, or has CSV files that are no earlier export. Name a new folder, or a .xlsx file."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    # Written beside its place first, so that a failure leaves an earlier export whole.
    with tempfile.TemporaryDirectory(dir=path.parent) as name:
        scratch = Path(name)
        if is_workbook:
            from ..reports.workbook import write_workbook

            write_workbook(stored, scratch / path.name)
        else:
            from ..reports.csv_folder import remove_earlier_export, write_folder

            write_folder(stored, scratch)
            path.mkdir(exist_ok=True)
            remove_earlier_export(path)
        for file in scratch.iterdir():
            file.replace(path if is_workbook else path / file.name)
    say(f"Wrote {heading(stored.manifest)}, to {path}.")
    if failed:
        say(errors.report(failed))


def report(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    store: ReadStore = STORE,
    version: Which = None,
) -> None:
    """Write a version's valuation report, as one HTML file."""
    from ..reports.stored import Stored
    from ..reports.valuation import page

    if path.is_dir() or (path.exists() and path.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"{path} is there already, and is no report. Name an HTML file, such as report.html.")
    stored = Stored.open(store, version)
    content = page.report(stored)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content, encoding="utf-8")
    say(f"Wrote the report of version {stored.manifest['version']}:")
    tell(str(path))
