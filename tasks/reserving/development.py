"""How far each origin has developed on one measure: by its factors and tail, or by a benchmark."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...methods import part_year, pattern
from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio
from ...methods.chain_ladder import factors_to_ultimate
from ...methods.tails import Tail
from ...params.development import Benchmark, DevelopmentKeys
from ..shared.frames import vector
from .experience import Experience
from .factors import Factors, select_factors, why_no_factor
from .tail_choice import TailChosen, choose_tail

OWN, BENCHMARK, SO_FAR = "own", "benchmark", "so far"


@dataclass(frozen=True)
class Development:
    factors: Factors
    tail: TailChosen
    own: Vector  # the share developed by each period's end, a fitted tail's periods included. NaN without a factor
    benchmark: Vector | None
    on_benchmark: Mask
    gap: str | None  # why a factor that is needed is missing
    tail_periods: int
    patterns: dict[str, Vector]  # the same shares, at this point of each period
    follows: np.ndarray  # each origin's pattern, by name
    place: Index  # and where it stands in it

    @cached_property
    def developed(self) -> Vector:
        shares = np.zeros(len(self.place))
        for name, paid_by in self.patterns.items():
            shares[self.follows == name] = paid_by[np.minimum(self.place[self.follows == name], len(paid_by) - 1)]
        return shares

    def shares_ahead(self) -> Matrix:
        """A row per origin, with the share of its ultimate that falls in each future period."""
        shares = {name: pattern.shares_of(paid_by, self.tail_periods) for name, paid_by in self.patterns.items()}
        ahead = np.zeros((len(self.place), max(map(len, shares.values()))))
        for name, its in shares.items():
            ahead[self.follows == name] = pattern.remaining_shares(
                its, self.place[self.follows == name], ahead.shape[1]
            )
        return ahead

    def by_ends(self, width: int, benchmark: bool = False) -> Vector:
        """The share developed by the end of each of the first periods, the tail's included."""
        return _with_tail(
            self.benchmark if benchmark and self.benchmark is not None else self.own, self.tail_periods, width
        )[:width]

    def completed(self, experience: Experience) -> Matrix:
        """The triangle with its part of a period carried to that period's end."""
        triangle = self.factors.triangle.copy()
        if experience.elapsed < 1:
            rows = np.flatnonzero(experience.age == experience.development)
            at_end = self.by_ends(triangle.shape[1])[experience.age[rows]]
            triangle[rows, experience.age[rows]] *= ratio(at_end, self.developed[rows], where_nil=np.nan)
        return triangle


def develop(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, tail_periods: int
) -> Development:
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
    other = _benchmark(benchmark, own, tail_periods) if benchmark else None
    patterns = {name: it for name, it in ((OWN, own), (BENCHMARK, other)) if it is not None}
    if other is not None and on_benchmark.all():
        del patterns[OWN]
    follows = np.where(on_benchmark, BENCHMARK, OWN)
    place = np.where(on_benchmark, experience.age, experience.development)
    if experience.elapsed < 1 and len(triangle):
        ends = {name: _with_tail(it, tail_periods) for name, it in patterns.items()}
        patterns = {name: _by_this_point(it, experience, measure if name == OWN else "") for name, it in ends.items()}
        patterns[SO_FAR] = part_year.of_accidents_so_far(
            ends[follows[-1]], experience.elapsed, patterns[follows[-1]][0], experience.cover
        )
        follows = np.where(experience.age == 0, SO_FAR, follows)
        # An origin that is past the triangle's last period has that whole period behind it.
        if (past := ~on_benchmark & (experience.age > experience.development)).any():
            patterns["past"], follows = own, np.where(past, "past", follows)
    gap = why_no_factor(factors, measure, keys) if needs_own else None
    return Development(factors, tail, own, other, on_benchmark, gap, tail_periods, patterns, follows, place)


def _with_tail(paid_by: Vector, tail_periods: int, width: int = 0) -> Vector:
    """Down to the last payment, and one period beyond."""
    in_the_tail = np.linspace(paid_by[-1], 1.0, tail_periods + 1)[1:]
    return np.concatenate([paid_by, in_the_tail, np.ones(max(1, width))])


def _by_this_point(paid_by: Vector, experience: Experience, measure: str) -> Vector:
    within = experience.within
    if measure not in ("paid", "incurred") or within.is_empty():
        return part_year.interpolated(paid_by, experience.elapsed, experience.cover)
    early = np.full(within["development"][-1] + 1, np.nan)
    early[within["development"].to_numpy()] = vector(within[measure])
    return part_year.measured(paid_by, experience.elapsed, early, float(vector(within["exposed"])[0]), experience.cover)


def _paid_by(factors: Vector, tail: Tail) -> Vector:
    if tail.factors is None:
        return 1 / factors_to_ultimate(factors, tail.factor)
    return 1 / factors_to_ultimate(np.append(factors, tail.factors))


def _benchmark(keys: Benchmark, own: Vector, tail_periods: int) -> Vector:
    if keys.stretch:
        # Origins can be older than a shortened pattern, so its tail needs periods of its own.
        stretched = pattern.stretched(own, keys.stretch)
        return stretched if stretched[-1] == 1 else _with_tail(stretched, tail_periods)[:-1]
    if keys.factors is not None:
        return 1 / factors_to_ultimate(keys.factors)
    paid_by = keys.paid_by or []
    return floats(paid_by) / paid_by[-1]
