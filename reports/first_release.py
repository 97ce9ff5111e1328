"""Knows the reports and exports of release 0.1.0, which left no mark in them."""

import json
import re
import zipfile
from pathlib import Path

HEADERS = Path(__file__).with_name("export-headers-0.1.0.json")  # the first line of each CSV file, by its table
VALUED_WITH_BESTIMATE = re.compile(rb"\d{4}-\d\d-\d\d by [^<\n]*, with bestimate \d")  # a row of every cover
REPORT_TITLE = re.compile(rb"<title>[^<]*: technical provisions at [\d-]+</title>")
SHEET_NAME = re.compile(r'<sheet name="([^"]*)"')
OWN_SHEET = re.compile(r"Cover|Checks|S(\.\d\d){3}")  # besides those of the tables
# A spreadsheet program that saves a workbook puts its own version and the time into these properties.
VERSION_OF_OUR_WRITER = "<AppVersion>12.0000</AppVersion>"
TIME_OF_SAVING = re.compile(r">([^<]+)</dcterms:(?:created|modified)>")


def _headers() -> dict[str, str]:
    headers: dict[str, str] = json.loads(HEADERS.read_bytes())
    return headers


def is_report(content: bytes) -> bool:
    return bool(REPORT_TITLE.search(content) and VALUED_WITH_BESTIMATE.search(content))


def is_workbook(workbook: zipfile.ZipFile) -> bool:
    """Whether it has our cover and only our sheets, and has not been saved by another program since."""

    def part(name: str) -> str:
        return workbook.read(name).decode(errors="replace") if name in workbook.namelist() else ""

    has_our_writer = VERSION_OF_OUR_WRITER in part("docProps/app.xml")
    was_saved_once = len(set(TIME_OF_SAVING.findall(part("docProps/core.xml")))) == 1
    sheets = set(SHEET_NAME.findall(part("xl/workbook.xml")))
    has_our_sheets = {"Cover", "Checks"} <= sheets and all(map(OWN_SHEET.fullmatch, sheets - _headers().keys()))
    if not (has_our_writer and was_saved_once and has_our_sheets):
        return False
    return VALUED_WITH_BESTIMATE.search(part("xl/sharedStrings.xml").encode()) is not None


def files_of_export(folder: Path) -> list[Path]:
    """Our cover, and the tables that have our headers. There are none unless the folder is such an export."""
    cover = folder / "cover.csv"
    if not cover.is_file() or not VALUED_WITH_BESTIMATE.search(cover.read_bytes()):
        return []
    headers = _headers()
    own_files = [path for path in folder.glob("*.csv") if path.is_file() and _header_of(path) == headers.get(path.stem)]
    # Every export has the ultimates, and those of later releases have more columns.
    return own_files if folder / "ultimates.csv" in own_files else []


def _header_of(path: Path) -> str:
    with path.open(encoding="utf-8", errors="replace") as stream:
        return stream.readline().rstrip("\n")
