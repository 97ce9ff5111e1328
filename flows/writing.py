"""Writes a version's report, export or workings, for the command line and for Python alike.

Each function returns what the user should be told beside the file's name.
"""

from pathlib import Path

from .. import errors
from ..errors import InputError, StoreError
from ..outputs import write_outputs
from ..reports import marks
from ..reports.checks import blocking_failures
from ..reports.filing import cover
from ..reports.stored import Stored
from ..store.versions import is_trial, require_table, sign_off_in_force, valuation_date
from .sources_in_use import SourcesInUse

ANOTHER_FILE = "Name another file, or move that one away."


def write_report(version: Stored, path: Path) -> list[str]:
    from ..reports.valuation import page

    if path.is_dir():
        raise InputError(f"{path} is a folder. Name an HTML file, such as report.html.")
    content = marks.marked_report(page.report(version).encode())
    is_source = SourcesInUse(version.store).include
    write_outputs({path: content}, is_own=marks.is_own_report, is_source=is_source, advice=ANOTHER_FILE)
    return _unless_signed(version)


def write_export(version: Stored, path: Path, force: bool = False) -> list[str]:
    """A name that ends in .xlsx gives a workbook, and any other a folder of CSV files."""
    if is_trial(version.manifest):
        raise StoreError("A trial is no version, so its templates can't be filed. Publish it with a run first.")
    require_table(version.manifest, "qrt_cells")
    failures = blocking_failures(version.frame("qrt_checks"))
    if failures and not force:
        raise StoreError(errors.report(failures, "Nothing is written. Mend the cause, or export with --force."))
    if path.suffix.lower() == ".xlsx":
        from ..reports.workbook import workbook

        _write_workbook(version, path, workbook(version))
    else:
        _write_folder(version, path)

    remarks = [cover(version).get("Templates"), errors.report(failures), *_unless_signed(version)]
    return [remark for remark in remarks if remark]


def write_workings(version: Stored, path: Path, segment: str | None = None) -> list[str]:
    from ..reports.workings.book import workings

    if path.suffix.lower() != ".xlsx" or path.is_dir():
        raise InputError(f"{path} is not the name of a workbook. Name a file that ends in .xlsx.")
    _write_workbook(version, path, workings(version, segment))
    return _unless_signed(version)


def _unless_signed(version: Stored) -> list[str]:
    """By default the newest version is read, and that may be an experiment after the one that was booked."""
    day = valuation_date(version.manifest)
    in_force = sign_off_in_force(version.store, day)
    if in_force is None or in_force["version_seal"] == version.manifest["seal"]:
        return []
    taken = "a trial" if is_trial(version.manifest) else f"version {version.manifest['version']}"
    return [
        f"This is {taken}, which is a draft: the signed version of {day} is version {in_force['version']}. For that "
        f"one, ask for --version {day}."
    ]


def _write_workbook(version: Stored, path: Path, content: bytes) -> None:
    is_source = SourcesInUse(version.store).include
    marked = marks.marked_workbook(content)
    write_outputs({path: marked}, is_own=marks.is_own_workbook, is_source=is_source, advice=ANOTHER_FILE)


def _write_folder(version: Stored, folder: Path) -> None:
    from ..reports.csv_folder import csv_files

    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder, or a .xlsx file.")
    earlier = marks.EarlierExport.in_folder(folder)
    if not earlier.hashes and any(folder.glob("*.csv")):
        raise InputError(
            f"{folder} has CSV files that are not from an earlier export, or that export has lost its "
            f"{marks.LIST_OF_EXPORT}. Name a new folder, or a .xlsx file."
        )

    files = csv_files(version)
    files[marks.LIST_OF_EXPORT] = marks.list_of_export(files)
    write_outputs(
        {folder / name: content for name, content in files.items()},
        # Another version's table must not stay on under this version's cover.
        outdated=[folder / name for name in earlier.hashes if name not in files],
        is_own=earlier.has_written,
        is_source=SourcesInUse(version.store).include,
        advice="Name a new folder.",
    )
