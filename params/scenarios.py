"""Named changes to the settings, and the standard set of them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from .keys import Flag, Keys, Text

if TYPE_CHECKING:
    from .settings import Settings

NEW_RULES = "The 2027 rules"


class Scenario(Keys):
    section = "scenarios.*"

    name: Text
    set: Annotated[dict[str, Any], Field(min_length=1)]


class SensitivityKeys(Keys):
    section = "sensitivities"
    standard: Flag = False


def scenarios(settings: "Settings") -> dict[str, dict[str, Any]]:
    """The changes of each, as `--set` takes them. One's own takes the place of a standard one of that name."""
    standard = dict(_standard(settings)) if settings.sensitivities.standard else {}
    return standard | {it.name: dict(_dotted(it.set, settings.document)) for it in settings.scenarios}


def _dotted(changes: Mapping[str, Any], document: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in changes.items():
        there, name = document.get(key, {}), f'{above}"{key}"' if above else key
        if isinstance(value, dict) and value and not (not above and "." in key):
            if isinstance(there, list) and all(map(str.isdigit, value)):
                there = {str(number): entry for number, entry in enumerate(there)}
            if isinstance(there, dict):
                yield from _dotted(value, there, f"{name}.")
                continue
        yield name, value


def _standard(settings: "Settings") -> Iterator[tuple[str, dict[str, Any]]]:
    curve, non_life = settings.curve, {name: it for name, it in settings.segments.items() if not it.is_annuity}
    yield "Rates up 100 bp", {"curve.shift": curve.shift + 0.01}
    yield "Rates down 100 bp", {"curve.shift": curve.shift - 0.01}
    yield "Regulatory shock up", {"curve.shock": "up"}
    yield "Regulatory shock down", {"curve.shock": "down"}
    yield "No volatility adjustment", {"curve.volatility_adjustment": False}
    for name, key, rise in (
        ("Claims inflation up 1%", "excess_inflation", 0.01),
        ("Loss ratios up 5 points", "loss_ratio_shift", 0.05),
    ):
        yield name, {f'segments."{it}".{key}': getattr(keys, key) + rise for it, keys in non_life.items()}
    if settings.counterparties:
        lower = {f'counterparties."{name}".downgrade': it.downgrade + 1 for name, it in settings.counterparties.items()}
        yield "Reinsurers down one step", lower
    yield NEW_RULES, {"valuation.regime": "eu-2027"}
