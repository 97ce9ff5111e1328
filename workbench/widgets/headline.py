"""One of the two figures that are always in view, with its change."""

from nicegui import ui

from . import figures
from .controls import line


class Headline:
    def __init__(self, name: str) -> None:
        with ui.element().classes("headline").props(f"data-headline={name} aria-live=polite") as self.frame:
            self._caption = ui.label().classes("caption")
            with line().style("gap: 10px; align-items: baseline"):
                self._amount = ui.label("…").classes("amount")
                self._change = ui.label().classes("change")

    def show(self, caption: str, amount: float, before: float | None, version: str) -> None:
        money = figures.money([amount])
        change = figures.change(amount, before, money)
        self._caption.text = caption
        self._amount.text = money(amount)
        if change == money(0):
            self._change.text = f"as in {version}"
        else:
            self._change.text = f"{change} on {version}" if change else "not yet published"

    def show_none(self, caption: str, why: str) -> None:
        self._caption.text = caption
        self._amount.text = "…"
        self._change.text = why
