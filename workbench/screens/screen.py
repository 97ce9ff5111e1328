"""What every screen has."""

from collections.abc import Callable
from dataclasses import dataclass

from nicegui import ui

from ...flows.preview import Preview
from ..session import Session
from ..widgets.claims import ClaimsDialog
from ..widgets.reason_bar import ReasonBar


@dataclass(frozen=True)
class Desk:
    """What the page lends to its screens."""

    session: Session
    bar: ReasonBar
    claims: ClaimsDialog
    refresh: Callable[[], None]  # shows the screen again
    open_segment: Callable[[str], None]
    chosen: dict[str, str]  # the triangle that each segment was last shown with


class Screen:
    """A screen builds its parts when it is entered. `show` then fills them, and is called again after every change."""

    name: str
    needs_segment = True

    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.session = desk.session
        self.bar = desk.bar

    async def show_segment(self, preview: Preview) -> None:
        """Shows what rests on the chosen segment alone."""

    async def show_book(self) -> None:
        """Shows what rests on the whole book, as far as that has been valued."""


def mark_stale(element: ui.element, is_stale: bool) -> None:
    """Figures of earlier settings stay in their place, but fade."""
    element.classes(add="stale" if is_stale else None, remove=None if is_stale else "stale")
    element.props["aria-busy"] = str(is_stale).lower()
