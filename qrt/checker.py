"""Runs EIOPA's validation rules on the figures as they are filed, in whole units.

Under a rule that allows for rounding, each figure stands for all amounts that round to it, and two sides are equal if
they can be.

A rule's test is a tree: a list of an operator and its operands, such as ["=", left, right]. A leaf is a number or a
reference to cells, ["cell", table, rows, columns], with spaces between several codes. A reference may end with the
taxonomy's name for one line of business. A leaf that starts with "axis" stands for the currency of a table's sheet.
"""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

from ..params.taxonomy import LINE_MEMBERS
from . import s02
from .cells import NO_AXES, Address, Axes, Cells, is_unknown, template_of

Tree = list[Any]
# A rule is run once for each row or column in "for", which stands in where a reference leaves its own empty.
Rule = TypedDict("Rule", {"severity": str, "rounded": bool, "for": list[str], "test": Tree})

HALF_A_UNIT = 0.5
LINE_OF_MEMBER = {member: line for line, member in LINE_MEMBERS.items()}
COMPARISONS: dict[str, Callable[[float, float], bool]] = {  # of the left side less the right, and the slack of both
    "=": lambda gap, slack: abs(gap) <= slack,
    "!=": lambda gap, slack: abs(gap) > slack,
    ">=": lambda gap, slack: gap >= -slack,
    "<=": operator.le,
    ">": lambda gap, slack: gap > -slack,
    "<": operator.lt,
}


@dataclass(frozen=True)
class Check:
    """The outcome of one rule in one place."""

    rule: str
    severity: str
    status: str  # passed, failed or skipped
    place: str | None = None
    left: float | None = None
    right: float | None = None
    reason: str | None = None  # why it is skipped


class _Interval(NamedTuple):
    middle: float
    slack: float  # how far the unrounded amount may lie from the middle


class _Reference(NamedTuple):
    """A leaf of a tree that names cells."""

    kind: str  # "cell" or "axis"
    table: str
    rows: str = ""
    columns: str = ""
    line_member: str | None = None

    def addresses(self, within: str) -> Iterator[Address]:
        """`within` is the row or the column that the rule is being run for."""
        default_row = within if within.startswith("R") else ""
        for row in self.rows.split() or [default_row]:
            for column in self.columns.split() or [within]:
                yield Address(self.table, row, column)


class _Skipped(Exception):
    """A rule needs a cell that isn't known. The message says which."""


def check(cells: Cells, rules: Mapping[str, Rule]) -> Iterator[Check]:
    """At least one outcome for each rule."""
    filled = {template_of(table) for table, _row, _column in cells.values}
    for name, rule in rules.items():
        needed = {template_of(reference.table) for reference in _references(rule["test"], summed_too=True)}
        absent = sorted(needed - filled)
        if absent:
            yield Check(name, rule["severity"], "skipped", reason=f"{absent[0]} is not filled at this close")
            continue
        outcomes: list[Check] = []
        for within in rule["for"] or [""]:
            outcomes.extend(_check_within(cells, name, rule, within))
        if outcomes:
            yield from outcomes
        else:
            yield Check(name, rule["severity"], "skipped", reason="none of its cells is reported")


def _references(tree: object, summed_too: bool) -> Iterator[_Reference]:
    """The references in a tree. `summed_too` includes those under a "sum", which adds over all sheets."""
    if not isinstance(tree, list):
        return
    kind, *operands = tree
    if kind in ("cell", "axis"):
        yield _Reference(*tree)
    elif summed_too or kind != "sum":
        for operand in operands:
            yield from _references(operand, summed_too)


def _check_within(cells: Cells, name: str, rule: Rule, within: str) -> Iterator[Check]:
    """Runs a rule for one of its rows or columns, once in each sheet that it applies to."""
    rounding = HALF_A_UNIT if rule["rounded"] else 0.0
    for axes in _sheets_of(cells, rule, within):
        evaluation = _Evaluation(cells, within, axes, rounding)
        place = " ".join(str(part) for part in (within, *axes) if part) or None
        try:
            holds = evaluation.holds(rule["test"])
        except _Skipped as skipped:
            yield Check(name, rule["severity"], "skipped", place, reason=str(skipped))
            continue
        if evaluation.saw_a_cell:
            status = "passed" if holds else "failed"
            yield Check(name, rule["severity"], status, place, left=evaluation.left, right=evaluation.right)


def _sheets_of(cells: Cells, rule: Rule, within: str) -> list[Axes]:
    """Each sheet or reinsurer that has any of the cells which the rule doesn't sum over."""
    sheets: list[Axes] = []
    for reference in _references(rule["test"], summed_too=False):
        if reference.kind == "axis":  # the table's first cell shows which sheets the table has
            in_table = (by_axes for (table, _, _), by_axes in cells.values.items() if table == reference.table)
            sheets.extend(next(in_table, {}))
        else:
            for address in reference.addresses(within):
                sheets.extend(cells.values.get(address, {}))
    return list(dict.fromkeys(sheets)) or [NO_AXES]


class _Evaluation:
    """Evaluates a rule's tree in one place, and keeps the two sides of the last comparison."""

    def __init__(self, cells: Cells, within: str, axes: Axes, rounding: float) -> None:
        self._cells = cells
        self._within = within
        self._axes = axes
        self._own_axes = (axes, Axes(reinsurer=axes.reinsurer), NO_AXES)  # a reinsurer's details serve all its rows
        self._rounding = rounding
        self.saw_a_cell = False
        self.left: float | None = None
        self.right: float | None = None

    def holds(self, tree: Tree) -> bool:
        kind, *operands = tree
        if kind in COMPARISONS:
            return self._compare(kind, *operands)
        if kind == "matches":
            leaf, pattern = operands
            return all(re.fullmatch(pattern, str(text)) for text in self._texts(_Reference(*leaf)))
        if kind == "null":
            return not self._values(_Reference(*operands[0]))
        if kind == "not":
            return not self.holds(operands[0])
        if kind == "if":
            condition, consequence = operands
            return not self.holds(condition) or self.holds(consequence)
        if kind == "and":
            return all(self.holds(operand) for operand in operands)
        return any(self.holds(operand) for operand in operands)

    def _compare(self, comparison: str, left_tree: Tree | float, right_tree: Tree | float) -> bool:
        left = self._interval(left_tree)
        right = self._interval(right_tree)
        self.left = left.middle
        self.right = right.middle
        gap = round(left.middle - right.middle, 6)  # without float error
        return COMPARISONS[comparison](gap, left.slack + right.slack)

    def _interval(self, tree: Tree | float, over_sheets: bool = False) -> _Interval:
        """The amounts that an expression can stand for, given that each of its cells is rounded."""
        if not isinstance(tree, list):
            return _Interval(float(tree), 0.0)
        kind, *operands = tree
        if kind == "cell":
            values = self._values(_Reference(*tree), over_sheets)
            as_filed = sum(round(float(value)) for value in values)
            return _Interval(float(as_filed), self._rounding * len(values))
        return _combine(kind, [self._interval(operand, over_sheets or kind == "sum") for operand in operands])

    def _texts(self, reference: _Reference) -> list[float | str]:
        if reference.kind == "axis":
            self.saw_a_cell = True
            return [self._axes.currency or "total"]
        return self._values(reference)

    def _values(self, reference: _Reference, over_sheets: bool = False) -> list[float | str]:
        """The values of the cells that are present. A cell that is unknown skips the rule."""
        values: list[float | str] = []
        for address in reference.addresses(self._within):
            by_axes = self._cells.values.get(address, {})
            if not by_axes and self._is_outside_provisions(address):
                raise _Skipped(f"it needs {' '.join(address)}, which is outside the technical provisions")
            if reference.line_member:  # one line's total of all currencies
                line = LINE_OF_MEMBER[reference.line_member]
                in_cell = [value for axes, value in by_axes.items() if axes.sheet == line and not axes.currency]
            else:
                in_cell = [value for axes, value in by_axes.items() if over_sheets or axes in self._own_axes]
            if any(is_unknown(value) for value in in_cell):
                raise _Skipped(f"it needs {' '.join(filter(None, address))}, which is left out")
            values += in_cell
        if values:
            self.saw_a_cell = True
        return values

    def _is_outside_provisions(self, address: Address) -> bool:
        """Only a part of the balance sheet is filled here, so an absent cell in the rest of it is not nil."""
        if not address.table.startswith("S.02.01"):
            return False
        column_is_filled = (address.table, "R0510", address.column) in self._cells.values
        return address.row not in s02.ROWS or not column_is_filled


def _combine(kind: str, operands: list[_Interval]) -> _Interval:
    """Interval arithmetic."""
    if kind in ("+", "sum"):
        return _Interval(sum(term.middle for term in operands), sum(term.slack for term in operands))
    if kind == "-":
        left, right = operands
        return _Interval(left.middle - right.middle, left.slack + right.slack)
    if kind == "*":
        left, right = operands
        slack = abs(left.middle) * right.slack + (abs(right.middle) + right.slack) * left.slack
        return _Interval(left.middle * right.middle, slack)
    if kind == "abs":
        (operand,) = operands
        return _Interval(abs(operand.middle), operand.slack)
    extreme = max if kind == "max" else min
    low = extreme(operand.middle - operand.slack for operand in operands)
    high = extreme(operand.middle + operand.slack for operand in operands)
    return _Interval((low + high) / 2, (high - low) / 2)
