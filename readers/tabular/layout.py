"""Which column of a file is which of ours."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Literal

from ...errors import InputError, report, some, suggestion
from ...params.keys import folded
from ...params.sources import FileKeys, SegmentedKeys
from ...schemas.table import RowRule
from ..source import Source, place, shown
from .grid import Grid

Kind = Literal["text", "label", "date", "amount", "rate", "nothing"]


@dataclass(frozen=True)
class Field:
    """A column that we read. A `label` names a period in any spelling, and `nothing` must stay empty."""

    name: str
    kind: Kind
    required: bool = True  # the file must have the column
    filled: bool = True  # and every row a value in it
    dash_is_empty: bool = False  # in a triangle a dash is an unknown cell; elsewhere it is nil
    when_empty: int | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # from a value, in any letter case, to ours
    choices: Sequence[str] = ()
    known_as: str = ""  # to users, if its name is taken
    # Where it is in one file: a column, a constant, or nowhere.
    index: int | None = None
    title: str = ""
    constant: str | None = None

    @property
    def key(self) -> str:
        return self.known_as or self.name

    @property
    def present(self) -> bool:
        return self.index is not None or self.constant is not None


def optional(name: str, kind: Kind) -> Field:
    return Field(name, kind, required=False, filled=False)


def line_of_business(required: bool = True) -> Field:
    """In a typed row, `line` is its place in the file."""
    return Field("line_of_business", "text", required, required, known_as="line")


def segment_field(keys: SegmentedKeys) -> Field:
    return Field("segment", "text", aliases=keys.segment_map)


def header_key(title: str) -> str:
    """`Accident Date`, `accident-date` and `accident_date` are one header."""
    return re.sub(r"[ _-]+", "_", folded(title.replace("\ufeff", "").replace("\u200b", "")))


class Layout:
    """A table with a header that names each column."""

    ragged = False

    def __init__(
        self,
        source: Source[FileKeys],
        fields: Sequence[Field],
        rules: Sequence[RowRule] = (),
        amount: str | None = None,
    ) -> None:
        """`amount` is the column whose total is reconciled."""
        self.source, self.fields, self.rules, self.amount = source, fields, rules, amount
        self.notices: list[str] = []
        keys = source.keys
        self._titles = {ours.key: keys.columns.get(ours.key, ours.key) for ours in fields}
        if unused := sorted((keys.columns.keys() | keys.constants.keys()) - self._titles.keys()):
            raise InputError(
                f"{source.key}: {unused[0]} is not read from a source of this shape, which has the columns "
                f"{', '.join(self._titles)}. Remove it from columns and constants, or correct the shape."
            )
        self._needed = {
            ours.key
            for ours in fields
            if (ours.required or ours.key in keys.columns) and ours.key not in keys.constants
        }

    def fit(self, cells: Sequence[str]) -> float:
        there = set(map(header_key, cells))
        return sum(header_key(self._titles[name]) in there for name in self._needed) / max(1, len(self._needed))

    def bind(self, grid: Grid) -> list[Field]:
        """Each field with its place in this file."""
        keys, cells = self.source.keys, grid.header.cells
        taken = {header_key(title) for title in keys.columns.values()}
        bound, problems = [], []
        for ours in self.fields:
            title = self._titles[ours.key]
            found = [index for index, cell in enumerate(cells) if header_key(cell) == header_key(title)]
            if ours.key in keys.constants:
                if found and header_key(title) not in taken:
                    self._overridden(grid, ours.key, cells[found[0]])
                bound.append(replace(ours, constant=keys.constants[ours.key], title=f"constants.{ours.key}"))
            elif not found or (ours.key not in self._needed and header_key(title) in taken):
                bound.append(ours)
                if ours.key in self._needed:
                    problems.append(f'there is no column "{title}".{suggestion(title, cells)}')
            elif len(found) > 1:
                problems.append(f'{len(found)} columns are named "{title}". Rename all but the one to read.')
            else:
                bound.append(replace(ours, index=found[0], title=cells[found[0]].strip()))
        if problems:
            has = some([shown(cell) for cell in cells if cell.strip()], 20)
            example = next((ours.key for ours in bound if ours.key in self._needed and not ours.present), "")
            advice = f'Name yours in {self.source.key}, as in columns = {{ {example} = "Your header" }}.'
            raise InputError(
                report(
                    [f"{place(grid.name, grid.header.line)}: {problem}" for problem in problems],
                    f"The header has {has or 'no columns'}. {advice if example else ''}".strip(),
                )
            )
        self._notice_near_misses(grid, bound)
        return bound

    def _overridden(self, grid: Grid, key: str, header: str) -> None:
        clash = f"{self.source.key}.constants.{key} stands in place of the column {shown(header)} of {grid.name}"
        if key == "currency":
            raise InputError(f"{clash}, so other currencies would be summed unseen. Remove the constant.")
        self.notices.append(f"{clash}, whatever a row says there. Check that this is meant.")

    def _notice_near_misses(self, grid: Grid, bound: Sequence[Field]) -> None:
        used = {ours.index for ours in bound}
        spare = {header_key(cell): cell for index, cell in enumerate(grid.header.cells) if index not in used}
        for ours in bound:
            if not ours.present and (near := get_close_matches(ours.key, spare, n=1, cutoff=0.85)):
                self.notices.append(
                    f"{grid.name}: the column {shown(spare[near[0]])} is not read. If it is {ours.key}, "
                    f"name it in {self.source.key}.columns."
                )
