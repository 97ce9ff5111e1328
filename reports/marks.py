"""Knows the reports and exports that bestimate wrote, so that a command replaces those and no other file.

A file that someone has changed since is that person's work, and no longer ours.
"""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ..store.folder import bytes_digest, file_digest
from . import first_release

MARK = b"Written by bestimate. BLAKE3 of the content: "
REPORT_HEAD = b'<meta name="generator" content="bestimate">'
LIST_OF_EXPORT = ".bestimate-export.json"


def _mark_of(content: bytes) -> bytes:
    return MARK + bytes_digest(content).encode()


def marked_report(page: bytes) -> bytes:
    """The page, with a last line that holds its hash."""
    return page + b"\n<!-- " + _mark_of(page) + b" -->\n"


def is_own_report(path: Path) -> bool:
    content = path.read_bytes()
    if REPORT_HEAD not in content:
        return first_release.is_report(content)
    page = content.rpartition(b"\n<!-- " + MARK)[0]
    return content == marked_report(page)


def marked_workbook(content: bytes) -> bytes:
    """The workbook, with a hash of its parts as the comment of its zip archive."""
    marked = io.BytesIO(content)
    with zipfile.ZipFile(marked, "a") as workbook:
        workbook.comment = _mark_of_parts(workbook)
    return marked.getvalue()


def is_own_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as workbook:
            if workbook.comment:
                return workbook.comment == _mark_of_parts(workbook)
            return first_release.is_workbook(workbook)
    except zipfile.BadZipFile:
        return False


def _mark_of_parts(workbook: zipfile.ZipFile) -> bytes:
    checksums = {part.filename: part.CRC for part in workbook.infolist()}
    return _mark_of(json.dumps(checksums).encode())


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
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return cls({path.name: file_digest(path) for path in first_release.files_of_export(folder)})
        present = {path.name: listed[path.name] for path in folder.glob("*.csv") if path.name in listed}
        return cls({LIST_OF_EXPORT: file_digest(list_file), **present})

    def has_written(self, path: Path) -> bool:
        return path.name in self.hashes and self.hashes[path.name] == file_digest(path)
