"""A step is a plain function, and its signature is its place in the graph."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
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

    failures: dict[str, str]


class Earlier(dict[str, Frame[T]], Generic[T]):
    """In a signature: a table of each earlier version that the step asks for, by how it is asked for."""

    settings: dict[str, Settings]

    def date_of(self, name: str) -> date:
        return self.settings[name].valuation.date


@dataclass(frozen=True)
class WantedVersion:
    """An earlier version: by number, or by date for that date's signed version, else its newest."""

    name: str
    key: str | None = None  # the setting that names it. Without one, it may be absent


@dataclass(frozen=True)
class TableSlot:
    """`Frame[Model]` or `Rows[Model]`."""

    model: type[Table]
    row_level: bool
    optional: bool = False  # its step doesn't always run

    @property
    def name(self) -> str:
        return self.model.traits().name


@dataclass(frozen=True)
class OtherSlot:
    """`Variants[Model]` or `Earlier[Model]`."""

    model: type[Table]
    is_variant: bool

    @property
    def name(self) -> str:
        return self.model.traits().name


@dataclass(frozen=True)
class SettingsSlot:
    """A group of keys or a `Source` of one: alone, by name in a `dict`, or in a `list`."""

    group: type[Keys]
    is_source: bool
    form: Literal["one", "dict", "list"]


Slot = TableSlot | OtherSlot | SettingsSlot | type[Database]
PastSettings = Callable[[WantedVersion], Settings]


@dataclass(frozen=True)
class Revaluation:
    document: Mapping[str, Any]
    sources_of: WantedVersion | None = None  # an earlier version, whose kept files it reads
    todays_sources: frozenset[str] = frozenset()  # but for those under these keys
    may_fail: bool = False  # then it gives no tables, and `Variants.failures` says why
    advice: str = ""  # to add to its refusal

    @classmethod
    def of(
        cls, settings: Settings, changes: Mapping[str, Any], sources_of: WantedVersion | None = None
    ) -> "Revaluation":
        return cls(with_changes(settings.document, changes), sources_of)


Revaluations = Callable[[Settings, PastSettings], Mapping[str, Revaluation]]


class Step(Generic[P, R]):
    def __init__(
        self,
        function: Callable[P, R],
        when: Callable[[Settings], object] | None = None,
        variants: Revaluations = lambda *_: {},
        earlier: Callable[[Settings], Iterable[WantedVersion]] = lambda _: (),
    ) -> None:
        self.function, self._when, self.variants, self.earlier = function, when, variants, earlier
        self.is_always_run = when is None
        self.name = function.__name__
        self.summary = " ".join((function.__doc__ or "").split("\n\n")[0].split())

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)

    def applies(self, settings: Settings) -> bool:
        return self._when is None or bool(self._when(settings))

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return get_type_hints(self.function)

    @cached_property
    def arguments(self) -> dict[str, Slot]:
        return {name: _slot(hint) for name, hint in self._hints.items() if name != "return"}

    @property
    def tables_in(self) -> list[TableSlot]:
        return [slot for slot in self.arguments.values() if isinstance(slot, TableSlot)]

    @property
    def only_gives_notices(self) -> bool:
        return all(slot.model is Notices for slot in self.tables_out.values())

    def others_in(self, variants: bool) -> list[str]:
        return [it.name for it in self.arguments.values() if isinstance(it, OtherSlot) and it.is_variant == variants]

    @cached_property
    def tables_out(self) -> dict[str | None, TableSlot]:
        """By the field of the returned dataclass, or under None for a step that returns one table."""
        returned = self._hints["return"]
        several = is_dataclass(returned) and get_origin(returned) is None
        hints = list(get_type_hints(returned).items()) if several else [(None, returned)]
        return {name: _table_slot(hint) for name, hint in hints}


def step(function: Callable[P, R]) -> Step[P, R]:
    return Step(function)


def step_with(
    when: Callable[[Settings], object] | None = None,
    variants: Revaluations = lambda *_: {},
    earlier: Callable[[Settings], Iterable[WantedVersion]] = lambda _: (),
) -> Callable[[Callable[P, R]], Step[P, R]]:
    """`when` makes it optional, and its consumers take `Frame[T] | None`. `variants` names the changed settings
    behind its `Variants[T]`, and `earlier` the versions behind its `Earlier[T]`."""
    return lambda function: Step(function, when, variants, earlier)


def _table_slot(hint: Any, optional: bool = False) -> TableSlot:
    return TableSlot(get_args(hint)[0], get_origin(hint) is Rows, optional)


def _slot(hint: Any) -> Slot:
    if get_origin(hint) in (Variants, Earlier):
        return OtherSlot(get_args(hint)[0], is_variant=get_origin(hint) is Variants)
    if hint is Database:
        return Database
    if get_origin(hint) in (Frame, Rows):
        return _table_slot(hint)
    form: Literal["one", "dict", "list"] = "one"
    if get_origin(hint) in (Union, UnionType):
        (hint,) = (option for option in get_args(hint) if option is not NoneType)
        if get_origin(hint) in (Frame, Rows):
            return _table_slot(hint, optional=True)
    elif get_origin(hint) in (dict, list):
        form, hint = "dict" if get_origin(hint) is dict else "list", get_args(hint)[-1]
    is_source = get_origin(hint) is Source
    return SettingsSlot(get_args(hint)[0] if is_source else hint, is_source, form)
