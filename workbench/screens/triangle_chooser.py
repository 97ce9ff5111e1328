"""The list of a segment's triangles that have factors, which two screens share."""

from ...flows.preview import Preview
from ...reports.triangles import measures_with_ratios
from ..edits.edit import Developed
from ..widgets.controls import Chooser
from .screen import Desk

NO_FACTORS = "This segment has no ratios, so there is nothing to select here."


class TriangleChooser:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._segment = ""
        self._chooser = Chooser("Triangle", self._chosen)

    def triangle_of(self, preview: Preview) -> Developed | None:
        """At first it is the segment's own measure."""
        self._segment = preview.segment
        triangles = [Developed(preview.segment, name) for name in measures_with_ratios(preview, preview.segment)]
        triangles.sort(key=lambda triangle: (triangle.part or "", triangle.measure != "paid"))
        options = {triangle.name: triangle.words.capitalize() for triangle in triangles}
        name = self._chooser.offer(options, self._desk.chosen.get(preview.segment, preview.keys.measure))
        return None if name is None else Developed(preview.segment, name)

    def _chosen(self) -> None:
        self._desk.chosen[self._segment] = str(self._chooser.value)
        self._desk.refresh()
