"""How far each origin has developed on one measure: by its factors and tail, or by a benchmark."""

from dataclasses import dataclass

import numpy as np

from ...methods import pattern
from ...methods.arrays import Mask, Matrix, Vector, floats
from ...methods.chain_ladder import factors_to_ultimate
from ...methods.tails import Tail
from ...params.development import Benchmark, DevelopmentKeys
from .experience import Experience
from .factors import Factors, select_factors, why_no_factor
from .tail_choice import TailChosen, choose_tail


@dataclass(frozen=True)
class Development:
    factors: Factors
    tail: TailChosen
    own: Vector  # the share developed by each period, a fitted tail's periods included. NaN without a factor
    benchmark: Vector | None
    on_benchmark: Mask
    developed: Vector  # by origin
    gap: str | None  # why a factor that is needed is missing

    def shares_ahead(self, experience: Experience, tail_periods: int) -> Matrix:
        """A row per origin, with the share of its ultimate that falls in each future period."""
        own, other = (
            pattern.shares_of(it, tail_periods)
            for it in (self.own, self.own if self.benchmark is None else self.benchmark)
        )
        periods = max(len(own), len(other))
        return np.where(
            self.on_benchmark[:, None],
            pattern.remaining_shares(other, experience.age, periods),
            pattern.remaining_shares(own, experience.development, periods),
        )


def develop(experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys) -> Development:
    benchmark = keys.pattern if measure == "paid" else None
    on_benchmark = np.full(len(triangle), benchmark is not None)
    if benchmark and benchmark.from_origin:
        on_benchmark = experience.now - experience.age >= experience.span(benchmark.from_origin, "pattern")[0]
    split = bool(benchmark and benchmark.from_origin)
    factors = select_factors(
        experience, triangle, measure, keys, ~on_benchmark if split else np.ones_like(on_benchmark)
    )
    needs_own = not benchmark or benchmark.stretch or not on_benchmark.all()
    tail = choose_tail(keys.tail_of(measure) if needs_own else None, factors.selected, measure, experience)
    own = _paid_by(factors.selected, tail.tail)
    developed = own[experience.development]
    other = _benchmark(benchmark, own) if benchmark else None
    if other is not None:
        developed = np.where(on_benchmark, other[np.minimum(experience.age, len(other) - 1)], developed)
    return Development(
        factors, tail, own, other, on_benchmark, developed, why_no_factor(factors, measure, keys) if needs_own else None
    )


def _paid_by(factors: Vector, tail: Tail) -> Vector:
    if tail.factors is None:
        return 1 / factors_to_ultimate(factors, tail.factor)
    return 1 / factors_to_ultimate(np.append(factors, tail.factors))


def _benchmark(keys: Benchmark, own: Vector) -> Vector:
    if keys.stretch:
        return pattern.stretched(own, keys.stretch)
    if keys.factors is not None:
        return 1 / factors_to_ultimate(keys.factors)
    paid_by = keys.paid_by or []
    return floats(paid_by) / paid_by[-1]
