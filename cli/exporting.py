"""The commands that write a version out for others."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import errors
from ..errors import InputError, StoreError
from ..reports.checks import blocking_failures
from ..store.versions import heading, require_table
from .options import STORE, ReadStore, Which
from .printing import say, tell

if TYPE_CHECKING:
    from ..reports.stored import Stored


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
    failures = blocking_failures(stored.frame("qrt_checks"))
    if failures and not force:
        raise StoreError(errors.report(failures, "Nothing is written. Mend the cause, or export with --force."))
    if path.suffix.lower() == ".xlsx":
        _export_workbook(stored, path)
    else:
        _export_folder(stored, path)
    say(f"Wrote {heading(stored.manifest)}, to {path}.")
    if failures:
        say(errors.report(failures))


def _export_workbook(version: "Stored", path: Path) -> None:
    from ..reports.workbook import write_workbook

    with _scratch_beside(path) as scratch:
        draft = scratch / path.name
        write_workbook(version, draft)
        draft.replace(path)


def _export_folder(version: "Stored", folder: Path) -> None:
    from ..reports.csv_folder import remove_earlier_export, write_folder

    is_earlier_export = (folder / "cover.csv").is_file()
    has_other_csv_files = folder.is_dir() and not is_earlier_export and any(folder.glob("*.csv"))
    if folder.is_file() or has_other_csv_files:
        raise InputError(
            f"{folder} is a file, or has CSV files that are no earlier export. Name a new folder, or a .xlsx file."
        )
    with _scratch_beside(folder) as scratch:
        write_folder(version, scratch)
        folder.mkdir(exist_ok=True)
        remove_earlier_export(folder)
        for draft in scratch.iterdir():
            draft.replace(folder / draft.name)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """An export is written beside its place first, so that a failure leaves an earlier export whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        yield Path(scratch)


def report(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    store: ReadStore = STORE,
    version: Which = None,
) -> None:
    """Write a version's valuation report, as one HTML file."""
    from ..reports.stored import Stored
    from ..reports.valuation import page

    is_html = path.suffix.lower() in (".html", ".htm")
    if path.is_dir() or (path.exists() and not is_html):
        raise InputError(f"{path} is there already, and is no report. Name an HTML file, such as report.html.")
    stored = Stored.open(store, version)
    content = page.report(stored)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content, encoding="utf-8")
    say(f"Wrote the report of version {stored.manifest['version']}:")
    tell(str(path))
