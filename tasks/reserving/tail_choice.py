"""The tail that the keys ask for, and every fit that was tried for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import MethodError
from ...methods import tails
from ...methods.arrays import Vector
from ...methods.tails import Tail
from ...params.development import TailFit
from .experience import Experience

BEST_OF = ("exponential", "weibull", "power", "sherman")  # the curves among which "best_fit" chooses by R²


@dataclass(frozen=True)
class TailRequest:
    """What a tail is to be fitted to."""

    keys: TailFit
    factors: Vector
    measure: str
    experience: Experience

    @property
    def first(self) -> int:
        """The first factor to fit. The keys count the factors from 0, and the tail methods from 1."""
        return (self.keys.from_development or 0) + 1


def _curve(name: str, request: TailRequest) -> Tail:
    shift = 0.0
    if name == "sherman" and request.keys.c:
        shift = request.keys.c
    return tails.fitted_curve(name, request.factors, request.keys.periods, request.first, shift)


def _bondy(name: str, request: TailRequest) -> Tail:
    return Tail(float(tails.BONDY[name](request.factors)))


def _generalised_bondy(request: TailRequest) -> Tail:
    return tails.generalised_bondy(request.factors, request.keys.periods, request.first, request.keys.exponent)


def _sherman_boor(request: TailRequest) -> Tail:
    experience = request.experience
    if "incurred" not in experience.measures:
        raise MethodError("it needs case reserves")
    first = request.first
    if request.keys.from_development is None:
        # Early on, case reserves still grow with new claims, so by default only the last three periods count.
        first = max(1, len(request.factors) - 2)

    is_whole_period = np.insert(experience.whole_steps, 0, True, axis=1)
    width = len(request.factors) + 1
    paid = np.where(is_whole_period, experience.measures["paid"], np.nan)[:, :width]
    transferred = np.nan_to_num(experience.measures.get("transferred", 0.0))  # which is no longer a case reserve
    incurred = np.where(is_whole_period, experience.measures["incurred"] - transferred, np.nan)[:, :width]
    paid_tail, incurred_tail = tails.sherman_boor(paid, incurred, first)
    return incurred_tail if request.measure == "incurred" else paid_tail


def _exponential_decay(request: TailRequest) -> Tail:
    return tails.exponential_decay(request.factors, request.keys.periods, request.first)


def _mcclenahan(request: TailRequest) -> Tail:
    request.experience.require_diagonals_at_period_ends()
    months = request.experience.periods.months
    return tails.mcclenahan(request.factors, request.keys.periods, request.first, months, request.keys.lag_months)


def _skurnick(request: TailRequest) -> Tail:
    return tails.skurnick(request.factors, request.keys.periods, request.first)


TAILS: dict[str, Callable[[TailRequest], Tail]] = {
    **{name: partial(_curve, name) for name in tails.CURVES},
    **{name: partial(_bondy, name) for name in tails.BONDY},
    "bondy_generalised": _generalised_bondy,
    "sherman_boor": _sherman_boor,
    "exponential_decay": _exponential_decay,
    "mcclenahan": _mcclenahan,
    "skurnick": _skurnick,
}


@dataclass(frozen=True)
class TailTrial:
    """One method's fit, or why it has none."""

    method: str
    fit: Tail | None = None
    failure: str | None = None


@dataclass(frozen=True)
class ChosenTail:
    tail: Tail
    method: str | None  # None for a tail that is given as a number, or not at all
    trials: list[TailTrial]


def is_curve(choice: float | TailFit | None) -> bool:
    return isinstance(choice, TailFit) and choice.method in (*tails.CURVES, "best_fit")


def choose_tail(choice: float | TailFit | None, factors: Vector, measure: str, experience: Experience) -> ChosenTail:
    """The tail that is given as a number, or else the best of the fits that are asked for. No tail is a tail of 1."""
    if not isinstance(choice, TailFit):
        return ChosenTail(Tail(choice or 1.0), method=None, trials=[])
    request = TailRequest(choice, factors, measure, experience)
    methods = BEST_OF if choice.method == "best_fit" else (choice.method,)
    trials = [_try(method, request) for method in methods]
    fits = {trial.method: trial.fit for trial in trials if trial.fit is not None}
    if not fits:
        causes = "; ".join(f"{trial.method}: {trial.failure}" for trial in trials)
        raise MethodError(
            f"the {measure} tail can't be fitted ({causes}). Fit from another from_development, choose another "
            "method, or set the tail as a number"
        )
    best = max(fits, key=lambda method: fits[method].r_squared or 0.0)
    return ChosenTail(fits[best], best, trials)


def _try(method: str, request: TailRequest) -> TailTrial:
    factors_to_fit = request.factors[request.first - 1 :]
    if not len(factors_to_fit) or np.isnan(factors_to_fit).any():
        return TailTrial(method, failure="the factors that it would be fitted to are not all known")
    try:
        fit = TAILS[method](request)
    except MethodError as error:
        return TailTrial(method, failure=str(error))
    if not 0 < fit.factor <= tails.LARGEST_TAIL:
        return TailTrial(method, failure=f"it comes to {fit.factor:.4g}")
    return TailTrial(method, fit)
