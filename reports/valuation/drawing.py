"""The kinds of chart. Series differ in lightness, marker or dash as well as in hue, so that they survive grey print."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .colours import DARK, GREY, LIGHT, MIDDLE, WARM
from .formats import with_minus_sign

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
LINE_COLOURS = (DARK, WARM, MIDDLE, GREY, "black")
LINE_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
ROUND_STEPS = [1, 2, 5, 10]  # between an axis's ticks

# Lengths are in inches.
HALF_PAGE = 3.6
WHOLE_PAGE = 7.3
RIGHT_MARGIN = 0.12
CHARACTERS_AN_INCH = 12


class Chart(Figure):
    """A figure that can write itself as SVG, for the report or a notebook."""

    def svg(self) -> str:
        """The `svg` element alone. It has no date in it, so the same version always gives the same text."""
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        document = io.StringIO()
        with matplotlib.rc_context(STYLE):
            FigureCanvasSVG(self).print_svg(document, metadata=no_metadata)  # type: ignore[no-untyped-call]
        _prolog, start_tag, rest = document.getvalue().partition("<svg")
        return start_tag + rest

    _repr_svg_ = svg


class Bar(NamedTuple):
    name: str
    amount: float


class Points(NamedTuple):
    """The points that a line runs through."""

    x: Sequence[float]
    y: Sequence[float]


class AxisUnit(NamedTuple):
    size: float  # what the amounts are divided by
    name: str


@matplotlib.rc_context(STYLE)
def waterfall(steps: Sequence[Bar], currency: str) -> Chart:
    """The first and the last bar are levels, and the bars between them lead from one to the other."""
    unit = _unit_for([step.amount for step in steps], currency)
    amounts = np.array([step.amount for step in steps]) / unit.size
    # Each bar starts where the one before it ends, but the closing level stands on nil again.
    starts = np.append(np.cumsum(amounts[:-1]) - amounts[:-1], 0.0)
    ends = starts + amounts
    tops = np.maximum(starts, ends)
    positions = range(len(steps))

    chart, axes = _empty_chart(WHOLE_PAGE, 2.1, bottom=0.4, top=0.1)
    colours = [DARK, *map(_colour_of_change, amounts[1:-1]), DARK]
    axes.bar(positions, amounts, width=0.7, bottom=starts, color=colours, edgecolor=DARK, linewidth=0.4)
    for position, label in enumerate(_labels(amounts.tolist())):
        is_change = 0 < position < len(steps) - 1
        sign = "+" if is_change and amounts[position] > 0 else ""
        axes.annotate(sign + label, (position, tops[position]), xytext=(0, 2), textcoords="offset points", ha="center")
    names_on_two_lines = [step.name.replace(" ", "\n", 1) for step in steps]
    axes.set_xticks(positions, names_on_two_lines, fontsize=8 if len(steps) < 11 else 6.5)
    axes.set_ylim(top=1.13 * max(tops.max(), 1e-9))  # with room for the highest label
    _finish(axes, x_label="", y_label=unit.name)
    return chart


@matplotlib.rc_context(STYLE)
def ranked(bars: Sequence[Bar], currency: str, x_label: str) -> Chart:
    """Horizontal bars, with the first at the top."""
    unit = _unit_for([bar.amount for bar in bars], currency)
    amounts = [bar.amount / unit.size for bar in bars]
    names = [bar.name if len(bar.name) < 26 else bar.name[:24] + "…" for bar in bars]
    colours = [_colour_of_change(amount) for amount in amounts]
    positions = range(len(bars))

    chart, axes = _empty_chart(HALF_PAGE, 1.55, left=1.55, bottom=0.38, top=0.03)
    drawn = axes.barh(positions, amounts, height=0.65, color=colours, edgecolor=DARK, linewidth=0.4)
    axes.bar_label(drawn, _labels(amounts), padding=2)
    axes.set_yticks(positions, names)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.28)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel(f"{x_label}, {unit.name}", loc="right")
    return chart


@matplotlib.rc_context(STYLE)
def spread(marks: Mapping[str, float], currency: str) -> Chart:
    """A range around an estimate. The four marks are its lower end, the estimate, its upper end, and one beyond."""
    unit = _unit_for(marks.values(), currency)
    amounts = [amount / unit.size for amount in marks.values()]
    lower, estimate, upper, extreme = amounts

    chart, axes = _empty_chart(HALF_PAGE, 1.55, left=0.15, bottom=0.38, top=0.03)
    axes.barh(0, width=[upper - lower, extreme - upper], height=[0.5, 0.12], left=[lower, upper], color=[LIGHT, GREY])
    axes.vlines(estimate, -0.3, 0.3, color=DARK, linewidth=2.5)
    is_above = False  # the labels stand below and above in turn, so that neighbours don't collide
    for name, amount, label in zip(marks, amounts, _labels(amounts), strict=True):
        if is_above:
            axes.text(amount, 0.36, f"{name}\n{label}", ha="center", va="bottom")
        else:
            axes.text(amount, -0.34, f"{name}\n{label}", ha="center", va="top")
        is_above = not is_above
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.set(ylim=(-1.1, 1.1), yticks=[], xlabel=f"Undiscounted, {unit.name}")
    axes.spines["left"].set_visible(False)
    return chart


@matplotlib.rc_context(STYLE)
def columns(
    labels: Sequence[str],
    series: Mapping[str, Sequence[float]],
    *,
    currency: str,
    x_label: str,
    stacked: bool = False,
    width: float = HALF_PAGE,
) -> Chart:
    """Upright bars for each label: those of the series side by side, or stacked away from nil in both directions."""
    unit = _unit_for([amount for amounts in series.values() for amount in amounts], currency)
    chart, axes = _empty_chart(width, 2.0)
    positions = np.arange(len(labels))
    bar_width = 0.8 if stacked else 0.8 / len(series)
    top_of_stack = np.zeros(len(labels))
    foot_of_stack = np.zeros(len(labels))
    colours = cycle([DARK, LIGHT, WARM])

    for index, (name, amounts) in enumerate(series.items()):
        heights = np.array(amounts) / unit.size
        if stacked:
            offset = 0.0
            base = np.where(heights < 0, foot_of_stack, top_of_stack)
            foot_of_stack += np.minimum(heights, 0)
            top_of_stack += np.maximum(heights, 0)
        else:
            offset = (index - (len(series) - 1) / 2) * bar_width
            base = np.zeros(len(labels))
        axes.bar(
            positions + offset,
            heights,
            width=bar_width,
            bottom=base,
            color=next(colours),
            edgecolor=DARK,
            linewidth=0.3,
            label=name,
        )

    characters_needed = len(labels) * (max(map(len, labels)) + 2)
    label_every = math.ceil(characters_needed / int(CHARACTERS_AN_INCH * width))
    axes.set_xticks(positions[::label_every], labels[::label_every])
    _finish(axes, x_label, unit.name, legend_entries=len(series))
    return chart


@matplotlib.rc_context(STYLE)
def lines(
    series: Mapping[str, Points],
    *,
    x_label: str,
    y_label: str = "",
    currency: str | None = None,
    width: float = HALF_PAGE,
    origins: Sequence[Points] = (),
) -> Chart:
    """A line for each series, in front of a faint line for each origin. A currency takes the place of `y_label`."""
    if currency:
        unit = _unit_for([amount for points in series.values() for amount in points.y], currency)
    else:
        unit = AxisUnit(1.0, y_label)
    chart, axes = _empty_chart(width, 2.0)

    for index, points in enumerate(origins):
        axes.plot(points.x, points.y, color=LIGHT, linewidth=0.7, label="Origins" if index == 0 else None)
    for (name, points), colour, dash in zip(series.items(), cycle(LINE_COLOURS), cycle(LINE_DASHES)):
        marker = "o" if len(points.x) == 1 else ""  # a line through one point would not show
        heights = np.array(points.y) / unit.size
        axes.plot(points.x, heights, color=colour, linestyle=dash, linewidth=1.5, marker=marker, label=name)

    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=ROUND_STEPS))
    lowest, _ = axes.get_ylim()
    axes.set_ylim(bottom=min(0.0, lowest))
    legend_entries = len(series) + 1 if origins else len(series)
    _finish(axes, x_label, unit.name, legend_entries)
    return chart


def _empty_chart(
    width: float, height: float, left: float = 0.6, bottom: float = 0.45, top: float = 0.28
) -> tuple[Chart, Axes]:
    """A chart of this size, and its axes within these margins."""
    chart = Chart(figsize=(width, height))
    share_of_width = 1 - (left + RIGHT_MARGIN) / width
    share_of_height = 1 - (bottom + top) / height
    return chart, chart.add_axes((left / width, bottom / height, share_of_width, share_of_height))


def _unit_for(amounts: Iterable[float], currency: str) -> AxisUnit:
    """The largest unit of which the largest amount has at least three."""
    largest = max(map(abs, amounts), default=0.0)
    for size, name in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 3 * size:
            return AxisUnit(size, f"{currency} {name}")
    return AxisUnit(1.0, currency)


def _colour_of_change(amount: float) -> str:
    return WARM if amount > 0 else LIGHT


def _labels(amounts: Sequence[float]) -> list[str]:
    """The amounts as text, all to the same decimal place."""
    largest = max(map(abs, amounts))
    if largest >= 300:
        places = 0
    elif largest >= 30:
        places = 1
    else:
        places = 2
    return [with_minus_sign(f"{amount:,.{places}f}") for amount in amounts]


def _tick_label(value: float, _position: int) -> str:
    return with_minus_sign(f"{round(value, 9):,g}")


def _finish(axes: Axes, x_label: str, y_label: str, legend_entries: int = 0) -> None:
    """Adds the axes' labels, the grid, and a legend if there are several series to tell apart."""
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=ROUND_STEPS))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick_label))
    if legend_entries > 1:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(-0.03, 0.98),
            ncols=legend_entries,
            columnspacing=1,
            handlelength=1.8,
            handletextpad=0.4,
        )
