"""A segment's loadings as judgements, and its whole distance from the plain paid chain ladder."""

from collections.abc import Callable, Iterator
from typing import Any

from ...params.dotted import flattened, written
from ...params.reasons import LOADINGS
from ...params.segments import PatternKeys
from ...schemas.evidence import WHOLE_DISTANCE
from ..reserving.decision_words import percent
from ..shared.frames import TableRows


def loading_judgements(
    segment: str, keys: PatternKeys, loaded_reserve: Callable[[PatternKeys], float]
) -> Iterator[TableRows]:
    """A row for each loading that is set. `loaded_reserve` gives the segment's undiscounted reserve under any keys."""
    loadings = {key: getattr(keys, key) for key in LOADINGS if getattr(keys, key)}
    if not loadings:
        return
    with_all = loaded_reserve(keys)
    for key, value in loadings.items():
        effect = None  # `overheads` is of the premium provision alone
        if key != "overheads":
            effect = with_all - loaded_reserve(keys.model_copy(update={key: 0.0}))
        stated = [f"{name} = {written(figure)}" for name, figure in flattened(key, value) if figure is not None]
        yield _row(segment, "loading", ", ".join(stated), _in_words(key, value, keys), keys.reason_for(key), effect)


def whole_distance(segment: str, loaded_reserve: float, plain_reserve: float | None, is_cut: bool) -> TableRows:
    """If the triangle `is_cut`, the chain ladder has only the origins that are kept, and the row says so."""
    if plain_reserve is None:
        in_words = "All judgements together. The plain paid chain ladder has no result to compare them with"
        return _row(segment, WHOLE_DISTANCE, f"reserve = {loaded_reserve:.2f}", in_words, reason=None, effect=None)
    detail = f"reserve = {loaded_reserve:.2f}, paid_chain_ladder = {plain_reserve:.2f}"
    judgements = "All judgements together"
    chain_ladder = "the plain paid chain ladder"
    if is_cut:
        detail += ", without the effect of origins"
        judgements = "All judgements but the window of origins, whose effect is not measured"
        chain_ladder = "the paid chain ladder on the origins that are kept"
    in_words = (
        f"{judgements}: a reserve of {loaded_reserve:,.2f} with any loadings, against {plain_reserve:,.2f} by "
        f"{chain_ladder}"
    )
    return _row(segment, WHOLE_DISTANCE, detail, in_words, reason=None, effect=loaded_reserve - plain_reserve)


def _row(segment: str, kind: str, detail: str, in_words: str, reason: str | None, effect: float | None) -> TableRows:
    return {
        "segment": segment,
        "kind": kind,
        "origin": None,
        "development": None,
        "detail": detail,
        "reason": reason,
        "effect": effect,
        "in_words": in_words,
    }


def _in_words(key: str, value: Any, keys: PatternKeys) -> str:
    match key:
        case "enid_loading":
            return f"Future claims are loaded by {percent(keys.enid)} for events not in the data"
        case "excess_inflation":
            return f"Future claims bear excess inflation of {percent(value)} a year"
        case "overhead_expense_ratio":
            return f"Overheads are {percent(value)} of future claims"
        case "investment_expense_ratio":
            return f"Managing the investments costs {percent(value)} a year of the unpaid claims"
    return f"The premium provision bears its part of yearly overheads of {value.last_year:,.2f}"
