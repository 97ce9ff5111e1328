"""A step is a plain function, and its signature is its place in the graph.

The type of each argument says what the runner passes in. Such a place in a signature is called a slot:

    Frame[Model]        a small table that an earlier step gave
    Rows[Model]         a row-level table that an earlier step gave, as Parquet files
    Variants[Model]     a table as each of the step's revaluations gives it
    Earlier[Model]      a table of earlier versions
    EarlierRows[Model]  a row-level table of earlier versions
    SomeKeys            a group of settings
    Source[SomeKeys]    a group of settings, with the files that it names
    Database            the run's DuckDB

A step returns one table, or a dataclass whose fields are tables.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, is_dataclass
from datetime import date
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Generic, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from ..params.changes import with_changes
from ..params.keys import Keys
from ..params.settings import Settings
from ..readers.source import Source
from ..schemas.record import Notices
from ..schemas.table import Frame, Rows, T, Table
from ..sql.database import Database

P = ParamSpec("P")
R = TypeVar("R")


class Variants(dict[str, Frame[T]], Generic[T]):
    """In a signature: a table as each of the step's revaluations gives it, by the revaluation's name."""

    failures: dict[str, str]  # the reason why each of the other revaluations gave no table, by its name


class Earlier(dict[str, Frame[T]], Generic[T]):
    """In a signature: a table of each earlier version that the step asks for, by the name of the `WantedVersion`."""

    settings: dict[str, Settings]  # of each of those versions

    def date_of(self, name: str) -> date:
        """The valuation date of one of the versions."""
        return self.settings[name].valuation.date


class EarlierRows(dict[str, Rows[T]], Generic[T]):
    """In a signature: as `Earlier`, for a row-level table. It has the columns that it was stored with."""


@dataclass(frozen=True)
class WantedVersion:
    """An earlier version that a step asks for."""

    name: str  # its number, or a valuation date for that date's signed version, else its newest
    key: str | None = None  # the setting that names the version. Without one, the version may be absent


@dataclass(frozen=True)
class Revaluation:
    """A valuation on other settings, whose tables a step takes as `Variants`."""

    document: Mapping[str, Any]  # the settings, in the shape of valuation.toml
    sources_of: WantedVersion | None = None  # an earlier version, whose kept files are read in place of today's
    todays_sources: frozenset[str] = frozenset()  # the keys of the sources that are today's all the same
    may_fail: bool = False  # if so, a refusal doesn't stop the run, and `Variants.failures` gives the reason
    advice: str = ""  # to add to a refusal that stops the run
    # Each table on the left is replaced by the asking valuation's table on the right, if that valuation has it.
    stand_ins: Mapping[type[Table], type[Table]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, settings: Settings, changes: Mapping[str, Any], sources_of: WantedVersion | None = None
    ) -> "Revaluation":
        """A revaluation on these settings, with some changed by their dotted keys."""
        return cls(with_changes(settings.document, changes), sources_of)


@dataclass(frozen=True)
class _ModelSlot:
    model: type[Table]

    @property
    def name(self) -> str:
        """The table's name."""
        return self.model.traits().name


@dataclass(frozen=True)
class TableSlot(_ModelSlot):
    """`Frame[Model]` or `Rows[Model]`."""

    row_level: bool
    optional: bool = False  # written with `| None`, since the step that gives the table doesn't always run


@dataclass(frozen=True)
class VariantsSlot(_ModelSlot):
    """`Variants[Model]`."""


@dataclass(frozen=True)
class EarlierSlot(_ModelSlot):
    """`Earlier[Model]` or `EarlierRows[Model]`."""

    row_level: bool = False


@dataclass(frozen=True)
class SettingsSlot:
    """A group of keys or a `Source` of one: alone, by name in a `dict`, or in a `list`."""

    group: type[Keys]
    is_source: bool
    form: Literal["one", "dict", "list"]


Slot = TableSlot | VariantsSlot | EarlierSlot | SettingsSlot | type[Database]
# Gives the settings of an earlier version.
PastSettings = Callable[[WantedVersion], Settings]
# Gives a step's revaluations by their names.
Revaluations = Callable[[Settings, PastSettings], Mapping[str, Revaluation]]


def _no_revaluations(settings: Settings, past: PastSettings) -> Mapping[str, Revaluation]:
    return {}


def _no_earlier_versions(settings: Settings) -> Iterable[WantedVersion]:
    return ()


class Step(Generic[P, R]):
    """A step's function, with what its signature says. It can still be called like the function."""

    def __init__(
        self,
        function: Callable[P, R],
        when: Callable[[Settings], object] | None = None,
        variants: Revaluations = _no_revaluations,
        earlier: Callable[[Settings], Iterable[WantedVersion]] = _no_earlier_versions,
    ) -> None:
        self.function = function
        self._when = when
        self.variants = variants
        self.earlier = earlier
        self.is_always_run = when is None
        self.name = function.__name__
        first_paragraph = (function.__doc__ or "").split("\n\n")[0]
        self.summary = " ".join(first_paragraph.split())

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)

    def applies(self, settings: Settings) -> bool:
        """Whether these settings call for the step."""
        return self._when is None or bool(self._when(settings))

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return get_type_hints(self.function)

    @cached_property
    def arguments(self) -> dict[str, Slot]:
        """The slot of each argument, by the argument's name."""
        return {name: _slot(hint) for name, hint in self._hints.items() if name != "return"}

    @property
    def tables_in(self) -> list[TableSlot]:
        """The tables that the step reads from other steps of the same valuation."""
        return [slot for slot in self.arguments.values() if isinstance(slot, TableSlot)]

    @property
    def variants_in(self) -> list[VariantsSlot]:
        """The tables that the step reads from its revaluations."""
        return [slot for slot in self.arguments.values() if isinstance(slot, VariantsSlot)]

    @property
    def earlier_in(self) -> list[EarlierSlot]:
        """The tables that the step reads from earlier versions."""
        return [slot for slot in self.arguments.values() if isinstance(slot, EarlierSlot)]

    @property
    def settings_in(self) -> list[SettingsSlot]:
        """The groups of keys that the step reads."""
        return [slot for slot in self.arguments.values() if isinstance(slot, SettingsSlot)]

    @cached_property
    def tables_out(self) -> dict[str | None, TableSlot]:
        """The tables that the step gives: by the field of the returned dataclass, or under None if it returns one."""
        returned = self._hints["return"]
        is_one_table = get_origin(returned) is not None or not is_dataclass(returned)
        if is_one_table:
            return {None: _table_slot(returned)}
        return {name: _table_slot(hint) for name, hint in get_type_hints(returned).items()}

    @property
    def only_gives_notices(self) -> bool:
        return all(slot.model is Notices for slot in self.tables_out.values())


def step(function: Callable[P, R]) -> Step[P, R]:
    """Makes a step of a function. The step always runs, and reads no revaluation or earlier version."""
    return Step(function)


def step_with(
    when: Callable[[Settings], object] | None = None,
    variants: Revaluations = _no_revaluations,
    earlier: Callable[[Settings], Iterable[WantedVersion]] = _no_earlier_versions,
) -> Callable[[Callable[P, R]], Step[P, R]]:
    """Makes a step of a function, with more than its signature can say.

    Args:
        when: Whether the settings call for the step. Steps that read its tables take `Frame[T] | None`.
        variants: The revaluations behind the step's `Variants[T]`.
        earlier: The versions behind the step's `Earlier[T]`.
    """
    return lambda function: Step(function, when, variants, earlier)


def _slot(hint: Any) -> Slot:
    """The slot that an argument's type stands for."""
    if hint is Database:
        return Database
    is_optional = get_origin(hint) in (Union, UnionType)
    if is_optional:
        (hint,) = [option for option in get_args(hint) if option is not NoneType]

    container = get_origin(hint)
    if container in (Frame, Rows):
        return _table_slot(hint, is_optional)
    if container is Variants:
        return VariantsSlot(_element_type(hint))
    if container is Earlier:
        return EarlierSlot(_element_type(hint))
    if container is EarlierRows:
        return EarlierSlot(_element_type(hint), row_level=True)
    if container is dict:
        return _settings_slot(_element_type(hint), "dict")
    if container is list:
        return _settings_slot(_element_type(hint), "list")
    return _settings_slot(hint, "one")


def _table_slot(hint: Any, optional: bool = False) -> TableSlot:
    return TableSlot(_element_type(hint), row_level=get_origin(hint) is Rows, optional=optional)


def _settings_slot(hint: Any, form: Literal["one", "dict", "list"]) -> SettingsSlot:
    if get_origin(hint) is Source:
        return SettingsSlot(_element_type(hint), is_source=True, form=form)
    return SettingsSlot(hint, is_source=False, form=form)


def _element_type(hint: Any) -> Any:
    """The `X` of `Frame[X]`, `list[X]` or `dict[str, X]`."""
    return get_args(hint)[-1]
