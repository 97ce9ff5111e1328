"""Buttons, lists and captions in the workbench's compact form."""

from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui


def line(classes: str = "") -> ui.element:
    return ui.element().classes(f"line {classes}")


def title(text: str) -> ui.label:
    return ui.label(text).classes("title").props("role=heading aria-level=2")


def note(text: str = "") -> ui.label:
    return ui.label(text).classes("note")


def button(text: str, on_click: Callable[[], Any], is_main: bool = False) -> ui.button:
    return ui.button(text, on_click=on_click).props("unelevated" if is_main else "outline").classes("small")


def text_field(name: str, hint: str = "") -> ui.input:
    field = ui.input(placeholder=hint).props("dense outlined")
    field.props["aria-label"] = name
    return field


def toggle(options: Mapping[str, str], on_change: Callable[[], Any] | None = None) -> ui.toggle:
    return ui.toggle(dict(options), value=next(iter(options)), on_change=on_change).props("unelevated no-caps")


class Chooser:
    """A list to choose one entry from. Only a choice that the user makes is reported."""

    def __init__(self, name: str, on_choice: Callable[[], Any], pixels: int = 190) -> None:
        self._offered: str | None = None
        self._on_choice = on_choice
        with line().style("gap: 6px") as self.frame:
            ui.label(name)
            self._select = ui.select({}, on_change=self._changed).props("dense outlined options-dense")
        self._select.style(f"width: {pixels}px").props["aria-label"] = name

    @property
    def value(self) -> str | None:
        chosen: str | None = self._select.value
        return chosen

    def offer(self, options: Mapping[str, str], chosen: str | None = None) -> str | None:
        """Gives the entry that is then chosen: the one asked for, or the one before, or the first."""
        wanted = [key for key in (chosen, self.value, *options) if key is not None and key in options]
        self._offered = wanted[0] if wanted else None
        if self._select.options != options or self.value != self._offered:
            self._select.set_options(dict(options), value=self._offered)
        return self._offered

    def _changed(self) -> Any:
        if self.value == self._offered:
            return None
        self._offered = self.value
        return self._on_choice()
