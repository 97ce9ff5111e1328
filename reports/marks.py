"""Knows the reports and exports that bestimate wrote, so that a command replaces those and no other file.

A file that someone has changed since is that person's work, and no longer ours.
"""

import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ..store.folder import bytes_digest, file_digest

REPORT_MARK = b"<!-- Written by bestimate. BLAKE3 of all above: "
REPORT_TITLE = re.compile(rb"<title>[^<]*: technical provisions at [\d-]+</title>")
# The row "Valued" of every cover, in every release.
VALUED_WITH_BESTIMATE = re.compile(rb"\d{4}-\d\d-\d\d by [^<\n]*, with bestimate \d")
# A spreadsheet program that saves a workbook puts its own version and the time into these properties.
VERSION_OF_OUR_WRITER = b"<AppVersion>12.0000</AppVersion>"
TIME_OF_SAVING = re.compile(rb">([^<]+)</dcterms:(?:created|modified)>")

LIST_OF_EXPORT = ".bestimate-export.json"
HEADERS_OF_FIRST_RELEASE = Path(__file__).with_name("export-headers-0.1.0.json")


def marked_report(page: str) -> bytes:
    content = f"{page}\n".encode()
    return content + _mark_of(content)


def _mark_of(content: bytes) -> bytes:
    return REPORT_MARK + bytes_digest(content).encode() + b" -->\n"


def is_own_report(path: Path) -> bool:
    whole = path.read_bytes()
    if REPORT_MARK in whole:
        content = whole.rpartition(REPORT_MARK)[0]
        return whole == content + _mark_of(content)
    # Release 0.1.0 left no mark.
    return bool(REPORT_TITLE.search(whole) and VALUED_WITH_BESTIMATE.search(whole))


def is_own_workbook(path: Path) -> bool:
    """Whether the workbook has our cover, and has not been saved by another program since."""
    try:
        with zipfile.ZipFile(path) as workbook:
            has_our_writer = VERSION_OF_OUR_WRITER in workbook.read("docProps/app.xml")
            times_of_saving = set(TIME_OF_SAVING.findall(workbook.read("docProps/core.xml")))
            if not has_our_writer or len(times_of_saving) != 1:
                return False
            return VALUED_WITH_BESTIMATE.search(workbook.read("xl/sharedStrings.xml")) is not None
    except (zipfile.BadZipFile, KeyError):
        return False


def list_of_export(files: dict[str, bytes]) -> bytes:
    """What an export leaves in its folder: the hash of each of its files, by the file's name."""
    hashes = {name: bytes_digest(content) for name, content in files.items()}
    return json.dumps({"written_by_bestimate": hashes}, indent=1).encode()


@dataclass(frozen=True)
class EarlierExport:
    """The files that the last export wrote into a folder."""

    hashes: dict[str, str | None]  # by the file's name

    @classmethod
    def in_folder(cls, folder: Path) -> "EarlierExport":
        """It has no files if there was no export."""
        list_file = folder / LIST_OF_EXPORT
        try:
            listed = dict(json.loads(list_file.read_bytes())["written_by_bestimate"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return cls({path.name: file_digest(path) for path in _unlisted_export(folder)})
        present = {path.name: listed[path.name] for path in folder.glob("*.csv") if path.name in listed}
        return cls({LIST_OF_EXPORT: file_digest(list_file), **present})

    def has_written(self, path: Path) -> bool:
        return path.name in self.hashes and self.hashes[path.name] == file_digest(path)


def _unlisted_export(folder: Path) -> list[Path]:
    """The files of an export that has no list, as release 0.1.0 wrote it: our cover, and tables with our headers."""
    cover = folder / "cover.csv"
    if not cover.is_file() or not VALUED_WITH_BESTIMATE.search(cover.read_bytes()):
        return []
    our_headers = json.loads(HEADERS_OF_FIRST_RELEASE.read_bytes())
    own_files = []
    for path in filter(Path.is_file, folder.glob("*.csv")):
        with path.open(encoding="utf-8", errors="replace") as stream:
            header = stream.readline().rstrip("\n")
        if header == our_headers.get(path.stem):
            own_files.append(path)
    return own_files
