"""Each of the actuary's decisions in plain words, for those who read a report and not the settings."""

from collections.abc import Callable
from typing import Any

from ...errors import counted
from ...params.development import (
    Benchmark,
    CaseRestatement,
    Exclusion,
    FittedFactors,
    HandSetFactor,
    SettlementRestatement,
    TailFit,
)
from ...params.method_names import method_in_words
from ...params.reserving import Event, Inflation, LargeClaims, Override, ProjectionKeys, Selection
from .selection import choice_named

AVERAGES = {
    "volume": "volume-weighted",
    "recent": "volume-weighted, leaning to recent years",
    "highest": "highest ratio",
}


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def of_method(name: str, keys: ProjectionKeys) -> str:
    return method_in_words(*choice_named(name, keys))


def of_value(key: str, value: Any) -> str:
    """A key that holds a plain value, a list or a table of values."""
    match key:
        case "measure":
            return f"The methods develop {value} claims"
        case "average":
            return f"Average of the ratios: {_by_measure_and_column(value, lambda name: AVERAGES.get(name, name))}"
        case "last":
            return f"Ratios that count: {_by_measure_and_column(value, _window)}"
        case "origins":
            return f"The triangles keep the newest {counted(value, 'origin')}"
        case "drop_highest" | "drop_lowest":
            return f"Each column loses its {counted(value, key.removeprefix('drop_') + ' ratio')}"
        case "prior_loss_ratio":
            return f"Prior loss ratio: {_percentages(value)}"
        case "trend":
            return f"Claims per unit of volume grow by {percent(value)} a year"
        case "decay":
            return f"Cape Cod keeps {percent(value)} of an origin's weight for each year of distance"
        case "recent_decay":
            return f"A ratio keeps {percent(value)} of its weight for each year back"
        case "ibnr_ratio":
            return f"The IBNR is {percent(value)} of the case reserves"
        case "auto_model":
            return f"The automatic selection uses model {value}"
        case "payments_since":
            return "The payments that the data lacks are taken as expected"
        case "seasonality":
            return f"Shares of a year's claims: {_percentages(value)}"
    inputs = [f"{_spaced(name)} {figure:,.10g}" for name, figure in value if figure is not None]
    return f"Inputs to the {_spaced(key)} method: {', '.join(inputs).replace('ibnr', 'IBNR')}"


def of_entry(entry: object, keys: ProjectionKeys) -> str:
    """A decision that is a table of its own."""
    match entry:
        case Exclusion():
            return _exclusion(entry)
        case HandSetFactor():
            return (
                f"The {entry.measure or keys.measure} factor at development {entry.development} is set to "
                f"{entry.factor:.10g}"
            )
        case FittedFactors():
            return (
                f"The {entry.measure or keys.measure} factors from development {entry.from_development} lie on a "
                f"fitted {_spaced(entry.curve)} curve"
            )
        case Selection():
            weights = [f"{percent(weight)} {of_method(name, keys)}" for name, weight in entry.weights.items()]
            return f"{_origins_of(entry)}: {', '.join(weights)}"
        case Override(ultimate=None):
            return f"The reserve is set to {entry.reserve:,.2f}"
        case Override():
            return f"The ultimate is set to {entry.ultimate:,.2f}"
        case Benchmark():
            return _benchmark(entry)
        case SettlementRestatement():
            return f"Past payments are restated to today's speed of settlement, on the {_spaced(entry.curve)} curve"
        case CaseRestatement():
            return f"Past case reserves are restated to today's level, with a trend of {percent(entry.trend)} a year"
    raise TypeError(f"{entry!r} is no decision")


def of_tails(keys: ProjectionKeys, tail_years: int) -> str:
    tails = []
    for measure in ("paid", "incurred"):
        tail = keys.tail_of(measure)
        if isinstance(tail, TailFit):
            tails.append(f"by the {_spaced(tail.method)} method on {measure} claims")
        elif tail is not None:
            tails.append(f"of {tail:.10g} on {measure} claims")
    if not tails:
        return "No tail"
    over_years = f", paid over {tail_years} years unless it has its own timing" if tail_years > 1 else ""
    return f"A tail {' and '.join(tails)}{over_years}"


def of_inflation(inflation: Inflation) -> str:
    return f"Payments are developed at today's prices, and then inflated by {_percentages(inflation.future)} a year"


def of_part(part: str, keys: ProjectionKeys) -> str:
    claims = _spaced(part).capitalize()
    if isinstance(keys, LargeClaims):
        claims = f"Claims above {keys.threshold:,.10g}"
    return f"{claims} are reserved apart: {of_method(keys.method, keys)}"


def within_part(part: str, decision: str) -> str:
    return f"For {_spaced(part)}: {decision}"


def of_event(event: Event) -> str:
    return f"The claims of the event {event.name} are reserved apart"


def of_event_reserve(name: str, reserve: float) -> str:
    return f"The reserve of the event {name} is set to {reserve:,.2f}"


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _window(count: int | str) -> str:
    return "all" if count == "all" else f"the last {count}"


def _by_measure_and_column(choice: Any, word: Callable[[Any], str]) -> str:
    if isinstance(choice, dict):
        return "; ".join(
            f"for {measure} claims, {_by_measure_and_column(own, word)}" for measure, own in choice.items()
        )
    entries = choice if isinstance(choice, list) else [choice]
    *first, rest = [word(entry) for entry in entries]
    if not first:
        return rest
    by_column = [f"{entry} at development {development}" for development, entry in enumerate(first)]
    return f"{', '.join(by_column)}, and then {rest}"


def _percentages(shares: float | list[float] | dict[str, float]) -> str:
    if isinstance(shares, dict):
        return ", ".join(f"{percent(share)} for {origin}" for origin, share in shares.items())
    if isinstance(shares, list):
        return ", ".join(map(percent, shares))
    return percent(shares)


def _exclusion(entry: Exclusion) -> str:
    return f"The {ratios_in_words(entry)} are left out"


def ratios_in_words(entry: Exclusion) -> str:
    places = []
    if entry.origin is not None:
        places.append(f"of origin {entry.origin}")
    if entry.development is not None:
        places.append(f"at development {entry.development}")
    if entry.calendar is not None:
        places.append(f"on the diagonal of {entry.calendar}")
    ratios = f"{entry.measure} ratios" if entry.measure else "ratios"
    return f"{ratios} {' '.join(places)}"


def _origins_of(entry: Selection) -> str:
    limits = []
    if entry.origins:
        limits.append(", ".join(entry.origins))
    if entry.from_origin:
        limits.append(f"from {entry.from_origin}")
    if entry.to_origin:
        limits.append(f"up to {entry.to_origin}")
    return f"Origins {' '.join(limits)}" if limits else "All origins"


def _benchmark(entry: Benchmark) -> str:
    origins = f"Origins from {entry.from_origin}" if entry.from_origin else "All origins"
    if entry.stretch:
        return f"{origins} are paid by the triangle's pattern, stretched {entry.stretch:g} times"
    if entry.factors is not None:
        return f"{origins} are paid by the benchmark factors {', '.join(f'{factor:g}' for factor in entry.factors)}"
    return f"{origins} are paid by a benchmark pattern that reaches {_percentages(entry.paid_by or [])}"
