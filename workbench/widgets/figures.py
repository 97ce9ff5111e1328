"""How the workbench writes a figure. An unknown one is left blank, and zero is a dash, as in the report."""

from collections.abc import Callable, Iterable

from ...reports.valuation import formats
from ...reports.valuation.triangle_tables import SMALL_AMOUNTS_BELOW

Formatter = Callable[[float | None], str]


def _or_blank(formatter: formats.Formatter) -> Formatter:
    return lambda value: "" if value is None else formatter(value)


whole = _or_blank(formats.number(0))
factor = _or_blank(formats.number(3))
fine_factor = _or_blank(formats.number(4))
percent = _or_blank(formats.percent)


def money(amounts: Iterable[float | None]) -> Formatter:
    """For these amounts: whole units, unless all of them are small."""
    largest = max((abs(amount) for amount in amounts if amount is not None), default=0)
    return whole if largest >= SMALL_AMOUNTS_BELOW else _or_blank(formats.number(2))


def change(after: float | None, before: float | None, formatter: Formatter) -> str:
    if after is None or before is None:
        return ""
    return signed(after - before, formatter)


def signed(amount: float | None, formatter: Formatter) -> str:
    text = formatter(amount)
    return f"+{text}" if text[:1].isdigit() else text
