"""A chart of figures that the steps gave. It is drawn as SVG, and so is its tooltip, so that names stay text."""

from collections.abc import Sequence
from typing import Any

from nicegui import ui

from ...reports.valuation.colours import DARK, GREY, MIDDLE, WARM

COLOURS = [DARK, WARM, MIDDLE, "#4d9458", "#8d5fa8", "#a11d1d", GREY, "#3aa6a6", "#b59a1c"]

Series = dict[str, Any]  # as ECharts takes it
Values = Sequence[float | None]


def line(name: str, values: Values) -> Series:
    return {"type": "line", "name": name, "data": list(values), "symbolSize": 4, "lineStyle": {"width": 1.5}}


def bars(name: str, values: Values) -> Series:
    return {"type": "bar", "name": name, "data": list(values), "barGap": 0, "barMaxWidth": 28}


def points(name: str, values: Values | Sequence[Sequence[object]], size: int = 8) -> Series:
    """A value for each label, or else pairs of a label and a value."""
    return {"type": "scatter", "name": name, "data": list(values), "symbolSize": size, "itemStyle": {"opacity": 0.9}}


class Chart:
    def __init__(self, name: str, is_tall: bool = False) -> None:
        self._frame = ui.element().classes("stack").props(f"data-chart={name}")
        self._is_tall = is_tall
        self._shown: dict[str, Any] = {}

    def show(
        self, title: str, labels: Sequence[str], series: Sequence[Series], places: int, zoom_from: int | None = None
    ) -> None:
        """The title states the unit. With `zoom_from`, a slider chooses the labels in view, at first from that one."""
        in_places = f"value => value?.toLocaleString('en-GB', {{maximumFractionDigits: {places}}}) ?? ''"
        has_bars = any(one["type"] == "bar" for one in series)
        options: dict[str, Any] = {
            "animation": False,
            "color": COLOURS,
            "title": {
                "text": title,
                "padding": [5, 0],
                "left": 0,
                "top": 0,
                "textStyle": {"fontSize": 13, "color": DARK},
            },
            "legend": {"type": "scroll", "top": 22, "left": 0, "itemWidth": 16, "show": len(series) > 1},
            "tooltip": {"trigger": "axis", "renderMode": "richText", "confine": True, ":valueFormatter": in_places},
            "grid": {"left": 8, "right": 16, "top": 56, "bottom": 26 if zoom_from is None else 54},
            "xAxis": {"type": "category", "data": list(labels), "axisLine": {"onZero": False}},
            "yAxis": {
                "type": "value",
                "scale": not has_bars,
                "minInterval": 10**-places,
                "axisLabel": {":formatter": in_places},
            },
            "series": list(series),
        }
        if zoom_from is not None:
            options["dataZoom"] = [{"type": "slider", "startValue": zoom_from, "height": 18, "bottom": 8}]
        self._frame.set_visibility(bool(series))
        if options == self._shown or not series:
            return
        self._shown = options
        self._frame.clear()
        with self._frame:
            chart = ui.echart(options, renderer="svg").classes("tall" if self._is_tall else "")
        chart.props["role"] = "img"
        chart.props["aria-label"] = title
