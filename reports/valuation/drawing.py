"""The kinds of chart. Series differ in lightness, marker or dash as well as in hue, so that they survive grey print."""

import io
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

DARK, MIDDLE, LIGHT, WARM, GREY = "#17375e", "#4f86c0", "#bcd3ea", "#e08a3c", "#666666"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bestimate",
    "text.parse_math": False,
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e3e3e3",
    "legend.frameon": False,
}
HALF, WHOLE = 3.6, 7.3  # inches
Series = Mapping[str, tuple[Sequence[float], Sequence[float]]]


class Chart(Figure):
    def svg(self) -> str:
        with matplotlib.rc_context(STYLE):
            written = io.StringIO()
            FigureCanvasSVG(self).print_svg(written, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))  # type: ignore[no-untyped-call]
        return "<svg" + written.getvalue().partition("<svg")[2]

    _repr_svg_ = svg


def _axes(
    width: float, height: float, left: float = 0.6, bottom: float = 0.45, top: float = 0.28
) -> tuple[Chart, Axes]:
    chart = Chart(figsize=(width, height))
    return chart, chart.add_axes(
        (left / width, bottom / height, 1 - (left + 0.12) / width, 1 - (bottom + top) / height)
    )


def _unit(amounts: Sequence[float], currency: str) -> tuple[float, str]:
    largest = max(map(abs, amounts), default=0.0)
    return next(
        (
            (size, f"{currency} {name}")
            for size, name in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
            if largest >= 3 * size
        ),
        (1.0, currency),
    )


def _labels(amounts: Sequence[float] | np.ndarray) -> list[str]:
    """All to the same place."""
    largest = max(map(abs, amounts))
    return [f"{it:,.{0 if largest >= 300 else 1 if largest >= 30 else 2}f}".replace("-", "−") for it in amounts]


def _finish(axes: Axes, across: str, up: str, legend: int = 0) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.grid(axis="y")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):,g}".replace("-", "−")))
    if legend > 1:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(-0.03, 0.98),
            ncols=legend,
            columnspacing=1,
            handlelength=1.8,
            handletextpad=0.4,
        )


@matplotlib.rc_context(STYLE)
def waterfall(steps: Sequence[tuple[str, float]], currency: str) -> Chart:
    """The first and the last are levels, and the others lead from one to the other."""
    size, unit = _unit([it for _, it in steps], currency)
    amounts = np.array([it for _, it in steps]) / size
    starts = np.append(np.cumsum(amounts[:-1]) - amounts[:-1], 0.0)
    chart, axes = _axes(WHOLE, 2.1, bottom=0.4, top=0.1)
    colours = [DARK, *(WARM if it > 0 else LIGHT for it in amounts[1:-1]), DARK]
    axes.bar(range(len(steps)), amounts, 0.7, starts, color=colours, edgecolor=DARK, linewidth=0.4)
    for at, (amount, start) in enumerate(zip(amounts, starts, strict=True)):
        sign = "+" * bool(0 < at < len(steps) - 1 and amount > 0)
        axes.annotate(
            sign + _labels(amounts)[at],
            (at, max(start, start + amount)),
            (0, 2),
            textcoords="offset points",
            ha="center",
        )
    axes.set_xticks(
        range(len(steps)), [name.replace(" ", "\n", 1) for name, _ in steps], fontsize=8 if len(steps) < 11 else 6.5
    )
    axes.set_ylim(top=1.13 * max(starts.max(), amounts[[0, -1]].max(), (starts + amounts).max(), 1e-9))
    _finish(axes, "", unit)
    return chart


@matplotlib.rc_context(STYLE)
def ranked(bars: Sequence[tuple[str, float]], currency: str, across: str) -> Chart:
    size, unit = _unit([it for _, it in bars], currency)
    chart, axes = _axes(HALF, 1.55, left=1.55, bottom=0.38, top=0.03)
    amounts = [it / size for _, it in bars]
    drawn = axes.barh(
        range(len(bars)),
        amounts,
        0.65,
        color=[WARM if it > 0 else LIGHT for it in amounts],
        edgecolor=DARK,
        linewidth=0.4,
    )
    axes.bar_label(drawn, _labels(amounts), padding=2)
    axes.set_yticks(range(len(bars)), [name if len(name) < 26 else name[:24] + "…" for name, _ in bars])
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.28)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel(f"{across}, {unit}", loc="right")
    return chart


@matplotlib.rc_context(STYLE)
def spread(marks: Mapping[str, float], currency: str) -> Chart:
    """The marks are a lower end, the estimate, an upper end, and one beyond it."""
    size, unit = _unit(list(marks.values()), currency)
    low, middle, high, top = (it / size for it in marks.values())
    chart, axes = _axes(HALF, 1.55, left=0.15, bottom=0.38, top=0.03)
    axes.barh(0, [high - low, top - high], [0.5, 0.12], [low, high], color=[LIGHT, GREY])
    axes.vlines(middle, -0.3, 0.3, color=DARK, linewidth=2.5)
    for at, (name, amount) in enumerate(zip(marks, (low, middle, high, top), strict=True)):
        axes.text(
            amount,
            0.36 if at % 2 else -0.34,
            f"{name}\n{_labels([low, middle, high, top])[at]}",
            ha="center",
            va="bottom" if at % 2 else "top",
        )
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.set(ylim=(-1.1, 1.1), yticks=[], xlabel=f"Undiscounted, {unit}")
    axes.spines["left"].set_visible(False)
    return chart


@matplotlib.rc_context(STYLE)
def columns(
    labels: Sequence[Any],
    series: Mapping[str, Sequence[float]],
    currency: str,
    across: str,
    stacked: bool = False,
    width: float = HALF,
) -> Chart:
    size, unit = _unit([it for amounts in series.values() for it in amounts], currency)
    chart, axes = _axes(width, 2.0)
    place, ends, breadth = np.arange(len(labels)), np.zeros((2, len(labels))), 0.8 if stacked else 0.8 / len(series)
    for at, ((name, amounts), colour) in enumerate(zip(series.items(), cycle([DARK, LIGHT, WARM]))):
        heights = np.array(amounts) / size
        base = np.where(heights < 0, *ends) * stacked
        axes.bar(
            place + (at - (len(series) - 1) / 2) * breadth * (not stacked),
            heights,
            breadth,
            base,
            color=colour,
            edgecolor=DARK,
            linewidth=0.3,
            label=name,
        )
        ends += [np.minimum(heights, 0), np.maximum(heights, 0)]
    every = -(-len(labels) * (max(len(str(it)) for it in labels) + 2) // int(12 * width))
    axes.set_xticks(place[::every], [str(it) for it in labels[::every]])
    _finish(axes, across, unit, len(series))
    return chart


@matplotlib.rc_context(STYLE)
def lines(
    series: Series,
    across: str,
    up: str,
    currency: str | None = None,
    width: float = HALF,
    faint: Sequence[tuple[Sequence[float], Sequence[float]]] = (),
) -> Chart:
    size, unit = _unit([it for _, amounts in series.values() for it in amounts], currency) if currency else (1.0, up)
    chart, axes = _axes(width, 2.0)
    for at, (x, y) in enumerate(faint):
        axes.plot(x, y, color=LIGHT, linewidth=0.7, label=None if at else "Origins")
    looks = cycle(
        zip((DARK, WARM, MIDDLE, GREY, "black"), ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1))), strict=True)
    )
    for (name, (x, y)), (colour, dash) in zip(series.items(), looks, strict=False):
        axes.plot(
            x,
            np.array(y) / size,
            color=colour,
            linestyle=dash,
            linewidth=1.5,
            marker="o" if len(x) == 1 else "",
            label=name,
        )
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]))
    _finish(axes, across, unit, len(series) + bool(faint))
    return chart
