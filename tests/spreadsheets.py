"""Has LibreOffice work out a workbook's formulas, and reads and edits the workings as an auditor would."""

import shutil
import subprocess

import openpyxl
import pytest

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
DIFFERENCE = "Difference from the stored figure"
HALF_A_CENT = 0.005


def recalculated(*paths):
    """Each workbook with the results of its formulas. The files lie in one folder, and have different names."""
    folder = paths[0].parent / "recalculated"
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=900)
    return [openpyxl.load_workbook(folder / path.name, data_only=True) for path in paths]


def row_of(sheet, label, after=0):
    return next(cell.row for cell in sheet["A"] if cell.value == label and cell.row > after)


def figure(sheet, label):
    return sheet.cell(row_of(sheet, label), 2).value


def faults(workbook):
    """Each sheet that doesn't end with a difference of zero. That of the factors is held to far less than a cent."""
    found = {}
    for sheet in workbook:
        label, difference = (sheet.cell(sheet.max_row, column).value for column in (1, 2))
        limit = 1e-9 if sheet.title.endswith((" paid", " incurred")) else HALF_A_CENT
        if label != DIFFERENCE or not isinstance(difference, int | float) or abs(difference) > limit:
            found[sheet.title] = (label, difference)
    return found


def marked_inputs(workbook, segment):
    """Their number on a segment's sheets, by the summary."""
    rows = workbook["Summary"].iter_rows(values_only=True)
    return sum(row[4] for row in rows if f" {segment} " in str(row[0]) and row[4] is not None)


def switched(path, new_path, *switches):
    """A copy with some switches set. Each is a sheet, an origin, a development period and the new value."""
    workbook = openpyxl.load_workbook(path)
    for name, origin, development, value in switches:
        sheet = workbook[name]
        top = row_of(sheet, "Switches: 1 if the ratio counts, and 0 if it is excluded")
        cell = sheet.cell(row_of(sheet, origin, after=top), 2 + development)
        assert cell.value == 1 - value
        cell.value = value
    workbook.save(new_path)
    return new_path
