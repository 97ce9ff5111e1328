"""Runs EIOPA's validation rules on the figures as they are filed, in whole units.

Under a rule that allows for rounding, each figure stands for all that round to it, and two sides are equal if
they can be. A rule is a tree: an operator, followed by its operands.
"""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..params.taxonomy import LINE_MEMBERS
from . import s02
from .cells import NO_AXES, Axes, Cells, is_unknown

Span = tuple[float, float]  # a middle, and how far the truth may lie from it
LINE_OF_MEMBER = {member: line for line, member in LINE_MEMBERS.items()}
COMPARISONS: dict[str, Callable[[float, float], bool]] = {  # of the difference and its slack
    "=": lambda gap, slack: abs(gap) <= slack,
    "!=": lambda gap, slack: abs(gap) > slack,
    ">=": lambda gap, slack: gap >= -slack,
    "<=": operator.le,
    ">": lambda gap, slack: gap > -slack,
    "<": operator.lt,
}


@dataclass(frozen=True)
class Check:
    rule: str
    severity: str
    status: str
    place: str | None = None
    left: float | None = None
    right: float | None = None
    reason: str | None = None


class _Skipped(Exception):
    pass


def check(cells: Cells, rules: Mapping[str, Any]) -> Iterator[Check]:
    filed = {table[:10] for table, _, _ in cells.values}
    for name, rule in rules.items():
        if absent := sorted({table[:10] for _, table, *_ in _references(rule["test"], True)} - filed):
            yield Check(name, rule["severity"], "skipped", reason=f"{absent[0]} is not filled at this close")
            continue
        results = [found for within in rule["for"] or [""] for found in _check_within(cells, name, rule, within)]
        yield from results or [Check(name, rule["severity"], "skipped", reason="none of its cells is reported")]


def _references(tree: Any, summed_too: bool) -> Iterator[list[str]]:
    if isinstance(tree, list) and tree[0] in ("cell", "axis"):
        yield tree
    elif isinstance(tree, list) and (summed_too or tree[0] != "sum"):
        for operand in tree[1:]:
            yield from _references(operand, summed_too)


def _places(reference: list[str], within: str) -> Iterator[tuple[str, str, str]]:
    _, table, rows, columns, *_ = reference
    for row in rows.split() or [within if within[:1] == "R" else ""]:
        for column in columns.split() or [within]:
            yield table, row, column


def _check_within(cells: Cells, name: str, rule: Mapping[str, Any], within: str) -> Iterator[Check]:
    """Once for each sheet or reinsurer that has any of the cells which the rule doesn't sum over."""
    every: dict[Axes, None] = {}
    for reference in _references(rule["test"], summed_too=False):
        places = (
            [it for it in cells.values if it[0] == reference[1]][:1]
            if reference[0] == "axis"
            else _places(reference, within)
        )
        every |= dict.fromkeys(axes for place in places for axes in cells.values.get(place, ()))
    for axes in every or [NO_AXES]:
        trial = _Trial(cells, within, axes, 0.5 * rule["rounded"])
        place = " ".join(str(part) for part in (within, *axes) if part) or None
        try:
            holds = trial.holds(rule["test"])
        except _Skipped as skipped:
            yield Check(name, rule["severity"], "skipped", place, reason=str(skipped))
        else:
            if trial.saw_a_cell:
                yield Check(name, rule["severity"], "passed" if holds else "failed", place, *trial.sides)


class _Trial:
    def __init__(self, cells: Cells, within: str, axes: Axes, rounding: float) -> None:
        self._cells, self._within, self._axes, self._rounding = cells, within, axes, rounding
        self.saw_a_cell = False
        self.sides: tuple[float | None, float | None] = (None, None)

    def holds(self, tree: list[Any]) -> bool:
        kind, *operands = tree
        if kind in COMPARISONS:
            (left, left_slack), (right, right_slack) = map(self._span, operands)
            self.sides = (left, right)
            return COMPARISONS[kind](round(left - right, 6), left_slack + right_slack)
        if kind == "matches":
            self.saw_a_cell |= operands[0][0] == "axis"
            texts = [self._axes.currency or "total"] if operands[0][0] == "axis" else self._values(operands[0])
            return all(re.fullmatch(operands[1], str(text)) for text in texts)
        if kind == "null":
            return not self._values(operands[0])
        if kind == "not":
            return not self.holds(operands[0])
        if kind == "if":
            return not self.holds(operands[0]) or self.holds(operands[1])
        return (all if kind == "and" else any)(map(self.holds, operands))

    def _span(self, tree: Any, over_axes: bool = False) -> Span:
        if not isinstance(tree, list):
            return float(tree), 0.0
        if tree[0] == "cell":
            values = self._values(tree, over_axes)
            return float(sum(round(float(value)) for value in values)), self._rounding * len(values)
        middles, slacks = zip(*(self._span(it, over_axes or tree[0] == "sum") for it in tree[1:]), strict=True)
        if tree[0] in ("+", "sum", "-"):
            return middles[0] - middles[1] if tree[0] == "-" else sum(middles), sum(slacks)
        if tree[0] == "*":
            return middles[0] * middles[1], abs(middles[0]) * slacks[1] + (abs(middles[1]) + slacks[1]) * slacks[0]
        if tree[0] == "abs":
            return abs(middles[0]), slacks[0]
        pick = max if tree[0] == "max" else min
        low, high = (
            pick(middle + sign * slack for middle, slack in zip(middles, slacks, strict=True)) for sign in (-1, 1)
        )
        return (low + high) / 2, (high - low) / 2

    def _values(self, reference: list[str], over_axes: bool = False) -> list[float | str]:
        found: list[float | str] = []
        for place in _places(reference, self._within):
            by_axes = self._cells.values.get(place, {})
            if (
                place[0].startswith("S.02.01")
                and not by_axes
                and (place[1] not in s02.ROWS or not self._has_column(place))
            ):
                raise _Skipped(f"it needs {' '.join(place)}, which is outside the technical provisions")
            if reference[4:]:  # one line's total of all currencies
                values = [
                    it
                    for axes, it in by_axes.items()
                    if axes.sheet == LINE_OF_MEMBER[reference[4]] and not axes.currency
                ]
            else:
                values = [it for axes, it in by_axes.items() if over_axes or axes in (self._axes, NO_AXES)]
            if any(map(is_unknown, values)):
                raise _Skipped(f"it needs {' '.join(filter(None, place))}, which is left out")
            found += values
        self.saw_a_cell |= bool(found)
        return found

    def _has_column(self, place: tuple[str, str, str]) -> bool:
        return (place[0], "R0510", place[2]) in self._cells.values
