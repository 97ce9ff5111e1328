"""Matches the columns of a user's file to the fields that are read."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from ...errors import InputError, report, some, suggestion
from ...params.files import ExtractKeys, FileKeys, SegmentedKeys
from ...params.keys import folded
from ...schemas.record import Notice
from ...schemas.table import RowRule
from ...sql.database import Database
from ..source import KeptFile, Source, place, shown
from .formats import open_grid
from .grid import Grid

Kind = Literal["text", "label", "date", "amount", "rate", "filter", "nothing"]
SIDES = ("debit", "credit")
DEBIT_OR_CREDIT = dict.fromkeys(("d", "dr", "s", "soll"), "debit") | dict.fromkeys(("c", "cr", "h", "haben"), "credit")


@dataclass(frozen=True)
class Field:
    """A column that we read.

    The kind `label` names a period in any spelling, a `filter` only decides whether its row is left out, and
    `nothing` must stay empty.
    """

    name: str
    kind: Kind
    required: bool = True  # the file must have the column
    filled: bool = True  # and every row a value in it
    dash_is_empty: bool = False  # in a triangle a dash is an unknown cell; elsewhere it is nil
    may_be_error: bool = False  # then a cell such as #N/A has no value, and the row lists its title in `errors`
    when_empty: int | None = None  # the value of an empty cell
    aliases: Mapping[str, str] = dataclasses.field(default_factory=dict)  # our value for theirs, in any letter case
    choices: Sequence[str] = ()  # the only values allowed, if there are any
    mapped_by: str = ""  # the key of the settings that maps other values to the choices
    known_as: str = ""  # the name that users give it, where that differs
    # `Layout.bind` says where the field is in one file: in a column, in a constant of the settings, or nowhere.
    index: int | None = None
    title: str = ""
    constant: str | None = None

    @property
    def key(self) -> str:
        """The field's name in the settings, and its default header."""
        return self.known_as or self.name

    @property
    def present(self) -> bool:
        return self.index is not None or self.constant is not None


def optional(name: str, kind: Kind) -> Field:
    return Field(name, kind, required=False, filled=False)


def line_of_business(required: bool = True) -> Field:
    """Users call this column `line`, but in a typed row `line` is the row's place in the file."""
    return Field("line_of_business", "text", required=required, filled=required, known_as="line")


def segment_field(keys: SegmentedKeys) -> Field:
    return Field("segment", "text", aliases=keys.segment_map)


def with_debit_and_credit(fields: Sequence[Field], amount: str | None, keys: FileKeys) -> list[Field]:
    """The fields, with those that give the amount if the settings name a ledger's columns for it."""
    if "debit" in keys.columns:
        # The amount's own field reads the debits, and the credits are then taken off.
        read = [replace(field, known_as="debit", when_empty=0) if field.name == amount else field for field in fields]
        return [*read, Field("credit", "amount", when_empty=0)]
    if isinstance(keys, ExtractKeys) and "debit_credit" in {*keys.columns, *keys.constants}:
        aliases = DEBIT_OR_CREDIT | keys.debit_credit
        return [*fields, Field("debit_credit", "text", aliases=aliases, choices=SIDES, mapped_by="debit_credit")]
    return list(fields)


def with_filters(fields: Sequence[Field], keys: FileKeys) -> list[Field]:
    """The fields, with one for each column by whose value rows are left out."""
    columns = dict.fromkeys([*keys.leave_out, *keys.keep_only])
    filters = [Field(f"filter_{number}", "filter", filled=False, known_as=name) for number, name in enumerate(columns)]
    return [*fields, *filters]


def header_key(title: str) -> str:
    """`Accident Date`, `accident-date` and `accident_date` are one header."""
    return re.sub(r"[ _-]+", "_", folded(title.replace("\ufeff", "").replace("\u200b", "")))


def as_words(title: str) -> str:
    """`AccidentDate` and `accident_date` both become `accident date`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", title))


class Layout:
    """A table with a header that names each column."""

    ragged = False  # whether a row may stop short of the header's last column

    def __init__(
        self,
        source: Source[FileKeys],
        fields: Sequence[Field],
        rules: Sequence[RowRule] = (),
        amount: str | None = None,
        one_of: Sequence[Sequence[str]] = (),
    ) -> None:
        """`amount` is the column whose total is reconciled.

        `one_of` has groups of optional columns, by their keys. The file needs at least one column of each group.
        """
        self.source = source
        self.fields = fields = with_filters(with_debit_and_credit(fields, amount, source.keys), source.keys)
        self.rules = rules
        self.amount = amount
        self.notices: list[Notice] = []

        keys = source.keys
        # The header to look for, by the field's key.
        self._titles = {field.key: keys.columns.get(field.key, field.key) for field in fields}
        unknown_keys = sorted((keys.columns.keys() | keys.constants.keys()) - self._titles.keys())
        if unknown_keys:
            raise InputError(
                f"{source.key}: {unknown_keys[0]} is not read from a source of this shape, which has the columns "
                f"{', '.join(self._titles)}. If the shape is wrong, correct it. Otherwise remove {unknown_keys[0]} "
                "from columns and constants."
            )
        # An optional column is needed too, once the settings name it.
        self._needed = {
            field.key
            for field in fields
            if (field.required or field.key in keys.columns) and field.key not in keys.constants
        }
        if not one_of and not any(field.required for field in fields):
            # Without any needed column, nothing would tell the header from a title, or one separator from another.
            figures = [field.key for field in fields if field.kind in ("amount", "rate")]
            one_of = [figures or list(self._titles)]
        self._groups = [group for group in one_of if keys.constants.keys().isdisjoint(group)]

    @property
    def dated_by(self) -> str | None:
        """The column whose date, with an id, names a row."""
        required = {field.name for field in self.fields if field.required}
        return next((name for name in ("transaction_date", "inception_date") if name in required), None)

    def open(self, file: KeptFile, db: Database) -> Grid:
        """The file's header and rows."""
        return open_grid(file, self.source.keys, self.fit, db, self.ragged)

    def fit(self, cells: Sequence[str]) -> float:
        """The share of the needed columns that this row names. With all of them, it is 1 and a little for each name."""
        headers = {header_key(cell) for cell in cells}
        named = {key for key, title in self._titles.items() if header_key(title) in headers}
        needs = len(self._needed) + len(self._groups)
        needs_met = len(self._needed & named) + sum(1 for group in self._groups if named.intersection(group))
        if needs_met < needs or not named:
            return needs_met / max(1, needs)
        return 1 + len(named) / 1000

    def bind(self, grid: Grid) -> list[Field]:
        """Each field with its place in this file."""
        keys = self.source.keys
        cells = grid.header.cells
        headers_in_settings = {header_key(title) for title in keys.columns.values()}
        bound = []
        problems = []
        for field in self.fields:
            title = self._titles[field.key]
            columns = [index for index, cell in enumerate(cells) if header_key(cell) == header_key(title)]
            is_needed = field.key in self._needed
            is_named_in_settings = header_key(title) in headers_in_settings
            if field.key in keys.constants:
                if columns and not is_named_in_settings:
                    self._check_overridden_column(grid, field.key, cells[columns[0]])
                bound.append(replace(field, constant=keys.constants[field.key], title=f"constants.{field.key}"))
            elif not columns:
                bound.append(field)
                if is_needed:
                    problems.append(f'there is no column "{title}".{suggestion(title, cells)}')
            elif is_named_in_settings and not is_needed:
                bound.append(field)  # the settings give the column of this name to another field
            elif len(columns) > 1:
                problems.append(f'{len(columns)} columns are named "{title}". Rename all but the one to read.')
            else:
                bound.append(replace(field, index=columns[0], title=cells[columns[0]].strip()))
        for group in self._absent_groups(bound):
            problems.append(f"it has none of the columns {', '.join(group)}.")
        if problems:
            raise self._header_refusal(grid, bound, problems)
        self._notice_near_misses(grid, bound)
        return bound

    def _absent_groups(self, bound: Sequence[Field]) -> list[Sequence[str]]:
        """The groups of `one_of` that have no column. One that the settings name is missed under its own title."""
        present_or_needed = {field.key for field in bound if field.present} | self._needed
        return [group for group in self._groups if present_or_needed.isdisjoint(group)]

    def _header_refusal(self, grid: Grid, bound: Sequence[Field], problems: Sequence[str]) -> InputError:
        headers = some([shown(cell) for cell in grid.header.cells if cell.strip()], 20)
        advice = f"The header has {headers or 'no columns'}."
        missing = [field.key for field in bound if field.key in self._needed and not field.present]
        missing += [group[0] for group in self._absent_groups(bound)]
        if missing:
            advice += f' Name yours in {self.source.key}, as in columns = {{ {missing[0]} = "Your header" }}.'
        where = place(grid.name, grid.header.line)
        return InputError(report([f"{where}: {problem}" for problem in problems], advice))

    def _check_overridden_column(self, grid: Grid, key: str, header: str) -> None:
        """A constant that hides a column gets a notice. One that hides the currencies is refused."""
        clash = f"{self.source.key}.constants.{key} stands in place of the column {shown(header)} of {grid.name}"
        if key == "currency":
            raise InputError(f"{clash}, so other currencies would be summed unseen. Remove the constant.")
        self.notices.append(
            Notice("constant_replaces_column", f"{clash}, whatever a row says there. Check that this is meant.")
        )

    def _notice_near_misses(self, grid: Grid, bound: Sequence[Field]) -> None:
        """An optional column with a misspelt header would otherwise be left out unseen."""
        read_columns = {field.index for field in bound}
        unread = {header_key(cell): cell for index, cell in enumerate(grid.header.cells) if index not in read_columns}
        for field in bound:
            if field.present:
                continue
            near_misses = get_close_matches(field.key, unread, n=1, cutoff=0.85)
            if near_misses:
                self.notices.append(
                    Notice(
                        "column_not_read",
                        f"{grid.name}: the column {shown(unread[near_misses[0]])} is not read. If it is {field.key}, "
                        f"name it in {self.source.key}.columns.",
                    )
                )
