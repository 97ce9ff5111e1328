"""A step is a plain function, and its signature is its place in the graph."""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Generic, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from ..params.keys import Keys
from ..params.settings import Settings
from ..readers.source import Source
from ..schemas.table import Frame, Rows, Table
from ..sql.database import Database

P = ParamSpec("P")
R = TypeVar("R")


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
class SettingsSlot:
    """A group of keys or a `Source` of one: alone, by name in a `dict`, or in a `list`."""

    group: type[Keys]
    is_source: bool
    form: Literal["one", "dict", "list"]


class Step(Generic[P, R]):
    def __init__(self, function: Callable[P, R], when: Callable[[Settings], object] | None = None) -> None:
        self.function, self._when = function, when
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
    def arguments(self) -> dict[str, TableSlot | SettingsSlot | type[Database]]:
        return {name: _slot(hint) for name, hint in self._hints.items() if name != "return"}

    @property
    def tables_in(self) -> list[TableSlot]:
        return [slot for slot in self.arguments.values() if isinstance(slot, TableSlot)]

    @cached_property
    def tables_out(self) -> dict[str | None, TableSlot]:
        """By the field of the returned dataclass, or under None for a step that returns one table."""
        returned = self._hints["return"]
        several = is_dataclass(returned) and get_origin(returned) is None
        hints = list(get_type_hints(returned).items()) if several else [(None, returned)]
        return {name: _table_slot(hint) for name, hint in hints}


def step(function: Callable[P, R]) -> Step[P, R]:
    return Step(function)


def optional_step(when: Callable[[Settings], object]) -> Callable[[Callable[P, R]], Step[P, R]]:
    """A step that runs only if the settings call for it. Its consumers take `Frame[T] | None`."""
    return lambda function: Step(function, when)


def _table_slot(hint: Any, optional: bool = False) -> TableSlot:
    return TableSlot(get_args(hint)[0], get_origin(hint) is Rows, optional)


def _slot(hint: Any) -> TableSlot | SettingsSlot | type[Database]:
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
