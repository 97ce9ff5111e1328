"""The tail that the keys ask for, and every fit that was tried for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import MethodError
from ...methods import tails
from ...methods.arrays import Vector
from ...methods.tails import Tail
from ...params.development import TailFit
from .experience import Experience

BEST_OF = ("exponential", "weibull", "power", "sherman")


@dataclass(frozen=True)
class _Asked:
    keys: TailFit
    factors: Vector
    measure: str
    experience: Experience

    @property
    def span(self) -> tuple[Vector, int, int]:
        """The factors, the periods to come, and the first factor to fit, counted from 1."""
        return self.factors, self.keys.periods, (self.keys.from_development or 0) + 1


def _curve(name: str) -> Callable[[_Asked], Tail]:
    return lambda it: tails.fitted_curve(name, *it.span, shift=(it.keys.c or 0.0) if name == "sherman" else 0.0)


def _bondy(name: str) -> Callable[[_Asked], Tail]:
    return lambda it: Tail(float(tails.BONDY[name](it.factors)))


def _sherman_boor(it: _Asked) -> Tail:
    measures = it.experience.measures
    if "incurred" not in measures:
        raise MethodError("it needs case reserves")
    # Early on, case reserves still grow with new claims, so by default only the last three periods count.
    first = max(1, len(it.factors) - 2) if it.keys.from_development is None else it.span[2]
    whole = np.insert(it.experience.whole_steps, 0, True, axis=1)
    paid, incurred = (
        np.where(whole, measures[name], np.nan)[:, : len(it.factors) + 1] for name in ("paid", "incurred")
    )
    return tails.sherman_boor(paid, incurred, first)[it.measure == "incurred"]


TAILS: dict[str, Callable[[_Asked], Tail]] = {
    **{name: _curve(name) for name in tails.CURVES},
    **{name: _bondy(name) for name in tails.BONDY},
    "bondy_generalised": lambda it: tails.generalised_bondy(*it.span, it.keys.exponent),
    "sherman_boor": _sherman_boor,
    "exponential_decay": lambda it: tails.exponential_decay(*it.span),
    "mcclenahan": lambda it: tails.mcclenahan(*it.span, it.experience.periods.months, it.keys.lag_months),
    "skurnick": lambda it: tails.skurnick(*it.span),
}


@dataclass(frozen=True)
class TailChosen:
    tail: Tail
    method: str | None
    tried: dict[str, Tail | str]  # each fit, or why there is none


def choose_tail(choice: float | TailFit | None, factors: Vector, measure: str, experience: Experience) -> TailChosen:
    if not isinstance(choice, TailFit):
        return TailChosen(Tail(choice or 1.0), None, {})
    asked = _Asked(choice, factors, measure, experience)
    tried = {name: _try(name, asked) for name in (BEST_OF if choice.method == "best_fit" else [choice.method])}
    fits = {name: fit for name, fit in tried.items() if isinstance(fit, Tail)}
    if not fits:
        causes = "; ".join(f"{name}: {cause}" for name, cause in tried.items())
        raise MethodError(
            f"the {measure} tail can't be fitted ({causes}). Fit from another from_development, choose another "
            "method, or set the tail as a number"
        )
    best = max(fits, key=lambda name: fits[name].r_squared or 0.0)
    return TailChosen(fits[best], best, tried)


def _try(name: str, asked: _Asked) -> Tail | str:
    if asked.span[2] > len(asked.factors) or np.isnan(asked.factors[asked.span[2] - 1 :]).any():
        return "the factors that it would be fitted to are not all known"
    try:
        fit = TAILS[name](asked)
    except MethodError as error:
        return str(error)
    return fit if 0 < fit.factor <= tails.LARGEST_TAIL else f"it comes to {fit.factor:.4g}"
