"""The published versions, to compare, sign and download."""

import asyncio
import tempfile
from collections.abc import Callable
from pathlib import Path

from nicegui import ui

from ...errors import InputError
from ...flows import writing
from ...flows.signing import sign
from ...reports.stored import Stored
from ...store.versions import VersionRow, damage_warning, heading, intact_manifests, version_rows
from ..session import Session
from . import figures
from .controls import Chooser, button, line, note, text_field, title
from .difference import Difference
from .grid import Cell, Column, Grid, Row, Touch, label_column, prose_column
from .reason_bar import ReasonBar

Writer = Callable[[Stored, Path], list[str]]
DOWNLOADS: dict[str, tuple[Writer, str]] = {
    "report": (writing.write_report, ".html"),
    "templates": (writing.write_export, ".xlsx"),
    "workings": (writing.write_workings, ".xlsx"),
}
COLUMNS = [
    Column("version", "Version"),
    label_column("date", "Valued at"),
    label_column("created", "Published"),
    prose_column("message", "Message"),
    Column("provisions", "Technical provisions", least_characters=20),
    label_column("signed", "Signed by", 10),
    *(label_column(name, "") for name in DOWNLOADS),
]


class Versions:
    def __init__(self, session: Session, bar: ReasonBar) -> None:
        self._session = session
        self._bar = bar
        self._store = session.request.store
        self._listed_for: object = None
        with ui.element().classes("stack") as self._frame:
            title("Versions")
            self._grid = Grid("versions", self._touched)
            with line("wraps"):
                self._version = Chooser("Version", lambda: None, pixels=70)
                self._signer = text_field("Signed by", "The signer's name").style("width: 200px")
                button("Sign off", self._sign)
                self._other = Chooser("or compare it with", lambda: None, pixels=70)
                button("Compare", self._compare)
            self._note = note().props("role=status")
            self._comparison_title = title("")
            self._comparison = Difference("versions", bar)

    async def show(self) -> None:
        if self._listed_for is self._session.surroundings:
            return
        self._listed_for = self._session.surroundings
        manifests = await asyncio.to_thread(intact_manifests, self._store)
        currencies = {manifest["version"]: manifest["settings"]["valuation"]["currency"] for manifest in manifests}
        versions = version_rows(self._store, manifests)[::-1] if manifests else []
        self._frame.set_visibility(bool(versions))
        self._grid.show(COLUMNS, [_row(version, currencies[version.version]) for version in versions])
        numbers = [str(version.version) for version in versions]
        if numbers:
            self._version.offer(dict(zip(numbers, numbers, strict=True)), numbers[0])
            self._other.offer(dict(zip(numbers, numbers, strict=True)), numbers[:2][-1])
            self._note.text = damage_warning(self._store, manifests) or self._note.text

    def _stored(self, number: str | None) -> Stored:
        return Stored(self._store, self._store.manifest(int(str(number))))

    async def _sign(self) -> None:
        self._bar.dismiss()
        with self._bar.refusals():
            manifest = self._stored(self._version.value).manifest
            signer = (self._signer.value or "").strip()
            if not signer:
                raise InputError("Type the name of the person who signs.")
            remarks = await asyncio.to_thread(sign, self._store, manifest, signer)
            self._note.text = " ".join([f"{heading(manifest)}, is signed off by {signer}.", *remarks])

    async def _compare(self) -> None:
        with self._bar.refusals():
            self._comparison_title.text = f"From version {self._other.value} to version {self._version.value}"
            await self._comparison.show(self._stored(self._other.value), self._stored(self._version.value))

    async def _touched(self, touch: Touch) -> None:
        if touch.gesture != "click" or touch.column not in DOWNLOADS:
            return
        self._bar.dismiss()
        write, suffix = DOWNLOADS[touch.column]
        self._note.text = f"Writing the {touch.column} of version {touch.row}…"
        with self._bar.refusals(), tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / f"{touch.column}-{touch.row}{suffix}"
            try:
                remarks = await asyncio.to_thread(write, self._stored(touch.row), file)
            finally:
                self._note.text = ""
            ui.download.content(file.read_bytes(), file.name)
            self._note.text = " ".join([f"Downloaded {file.name}.", *remarks])


def _row(version: VersionRow, currency: str) -> Row:
    provisions = figures.money([version.technical_provisions])(version.technical_provisions)
    signed = version.signed_off_by or ""
    if signed and not version.booked:
        signed += " (replaced)"
    cells = {
        "version": Cell(str(version.version)),
        "date": Cell(str(version.valuation_date)),
        "created": Cell(f"{version.created[:10]} {version.created[11:16]} UTC by {version.created_by}"),
        "message": Cell(" ".join(filter(None, [version.message, version.changes]))),
        "provisions": Cell(f"{provisions} {currency}"),
        "signed": Cell(signed, "strong"),
    }
    return Row(str(version.version), cells | {name: Cell(name.capitalize(), "link") for name in DOWNLOADS})
