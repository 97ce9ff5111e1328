"""How far each origin has developed on one measure: by the triangle's own factors and tail, or by a benchmark.

A pattern here is cumulative. It holds the share of the ultimate that is developed in each development period.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...methods import part_year, pattern
from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio
from ...methods.chain_ladder import development_pattern
from ...methods.tails import Tail, with_even_tail
from ...params.development import Benchmark, DevelopmentKeys
from ..shared.frames import vector
from .experience import Experience
from .factors import Factors, select_factors, why_no_factor
from .tail_choice import ChosenTail, choose_tail

# The names of the patterns that an origin can follow. The last two arise only at a close within a period.
OWN = "own"
BENCHMARK = "benchmark"
SO_FAR = "so far"  # of the newest origin, which has only the accidents so far
PAST = "past"  # of the origins that are past the triangle's last period


@dataclass(frozen=True)
class Development:
    """One measure's factors, tail and patterns, and the place of each origin in its pattern."""

    factors: Factors
    tail: ChosenTail
    own: Vector  # the triangle's pattern by each period's end, with a fitted tail's periods. NaN without a factor
    benchmark: Vector | None  # the benchmark's pattern by each period's end
    on_benchmark: Mask  # the origins that follow the benchmark
    gap: str | None  # why a factor that is needed is missing
    tail_periods: int  # the periods over which a tail without a timing of its own is paid
    patterns: dict[str, Vector]  # by name, at the point of each period that the valuation date has reached
    follows: NDArray[np.str_]  # the name of each origin's pattern
    place: Index  # each origin's development period in that pattern

    @property
    def is_all_on_benchmark(self) -> bool:
        return self.benchmark is not None and bool(self.on_benchmark.all())

    @cached_property
    def developed(self) -> Vector:
        """The share of each origin's ultimate that is developed by the valuation date."""
        developed = np.zeros(len(self.place))
        for name, cumulative in self.patterns.items():
            origins = self.follows == name
            developed[origins] = cumulative[np.minimum(self.place[origins], len(cumulative) - 1)]
        return developed

    def shares_ahead(self) -> Matrix:
        """A row per origin, with the share of its ultimate that falls in each future period."""
        shares_by_name = {
            name: pattern.shares_of(cumulative, self.tail_periods) for name, cumulative in self.patterns.items()
        }
        periods = max(len(shares) for shares in shares_by_name.values())
        ahead = np.zeros((len(self.place), periods))
        for name, shares in shares_by_name.items():
            origins = self.follows == name
            ahead[origins] = pattern.remaining_shares(shares, self.place[origins], periods)
        return ahead

    def by_ends(self, width: int, benchmark: bool = False) -> Vector:
        """The share developed by the end of each of the first `width` periods, which may run into the tail."""
        cumulative = self.own
        if benchmark and self.benchmark is not None:
            cumulative = self.benchmark
        return _run_off(cumulative, self.tail_periods, periods_beyond=width)[:width]

    def shares_by_period(self, width: int, benchmark: bool = False) -> Vector:
        """The share that develops within each of the first `width` periods."""
        return np.diff(self.by_ends(width, benchmark), prepend=0.0)

    def completed(self, experience: Experience) -> Matrix:
        """The triangle, with a latest diagonal that covers a part of a period carried to that period's end."""
        triangle = self.factors.triangle.copy()
        if experience.ends_in_part_period:
            rows = np.flatnonzero(experience.age == experience.development)
            columns = experience.age[rows]
            developed_at_end = self.by_ends(triangle.shape[1])[columns]
            triangle[rows, columns] *= ratio(developed_at_end, self.developed[rows], where_nil=np.nan)
        return triangle


def develop(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, tail_periods: int
) -> Development:
    """Selects a triangle's factors and tail, and gives each origin the pattern that it follows."""
    benchmark_keys = keys.pattern if measure == "paid" else None
    on_benchmark = np.full(len(triangle), benchmark_keys is not None)
    ratios_may_count = np.ones(len(triangle), dtype=bool)
    if benchmark_keys and benchmark_keys.from_origin:
        on_benchmark = experience.origin_periods >= experience.span(benchmark_keys.from_origin, "pattern")[0]
        ratios_may_count = ~on_benchmark
    factors = select_factors(experience, triangle, measure, keys, ratios_may_count)

    # A stretched benchmark is made from the triangle's own pattern.
    needs_own_pattern = not benchmark_keys or benchmark_keys.stretch or not on_benchmark.all()
    tail_choice = keys.tail_of(measure) if needs_own_pattern else None
    tail = choose_tail(tail_choice, factors.selected, measure, experience)
    own = _own_pattern(factors.selected, tail.tail)
    benchmark = _benchmark_pattern(benchmark_keys, own, tail_periods) if benchmark_keys else None

    patterns = {}
    if benchmark is None or not on_benchmark.all():
        patterns[OWN] = own
    if benchmark is not None:
        patterns[BENCHMARK] = benchmark
    follows = np.where(on_benchmark, BENCHMARK, OWN)
    if experience.ends_in_part_period and len(triangle):
        patterns, follows = _within_period(patterns, follows, experience, measure, tail_periods)

    return Development(
        factors=factors,
        tail=tail,
        own=own,
        benchmark=benchmark,
        on_benchmark=on_benchmark,
        gap=why_no_factor(factors, measure, keys) if needs_own_pattern else None,
        tail_periods=tail_periods,
        patterns=patterns,
        follows=follows,
        place=np.where(on_benchmark, experience.age, experience.development),
    )


def _own_pattern(factors: Vector, tail: Tail) -> Vector:
    """A tail that says when it is paid adds its periods to the pattern. Any other leaves the pattern short of 1."""
    if tail.factors is None:
        return development_pattern(factors, tail.factor)
    return development_pattern(np.append(factors, tail.factors))


def _benchmark_pattern(keys: Benchmark, own: Vector, tail_periods: int) -> Vector:
    if keys.stretch:
        stretched = pattern.stretched(own, keys.stretch)
        if stretched[-1] == 1:
            return stretched
        # Origins can be older than a shortened pattern, so its tail needs periods of its own.
        return with_even_tail(stretched, tail_periods)
    if keys.factors is not None:
        return development_pattern(keys.factors)
    paid_by = keys.paid_by or []
    return floats(paid_by) / paid_by[-1]


def _run_off(cumulative: Vector, tail_periods: int, periods_beyond: int = 1) -> Vector:
    """A pattern down to the last payment of its tail, and for some periods beyond."""
    return np.concatenate([with_even_tail(cumulative, tail_periods), np.ones(periods_beyond)])


def _within_period(
    by_period_end: dict[str, Vector], follows: NDArray[np.str_], experience: Experience, measure: str, tail_periods: int
) -> tuple[dict[str, Vector], NDArray[np.str_]]:
    """The patterns, and the name of the one that each origin follows, at a close within a period."""
    run_offs = {name: _run_off(cumulative, tail_periods) for name, cumulative in by_period_end.items()}
    has_history = measure in ("paid", "incurred") and not experience.within.is_empty()
    patterns = {}
    for name, run_off in run_offs.items():
        if name == OWN and has_history:
            patterns[name] = _measured(run_off, experience, measure)
        else:
            patterns[name] = part_year.interpolated(run_off, experience.elapsed, experience.cover)

    of_newest_origin = follows[-1]
    developed_by_now = patterns[of_newest_origin][0]
    patterns[SO_FAR] = part_year.of_accidents_so_far(
        run_offs[of_newest_origin], experience.elapsed, developed_by_now, experience.cover
    )

    # An origin that is past the triangle's last period has that whole period behind it.
    is_past = (follows == OWN) & (experience.age > experience.development)
    follows = np.where(experience.age == 0, SO_FAR, follows)
    if is_past.any():
        patterns[PAST] = by_period_end[OWN]
        follows = np.where(is_past, PAST, follows)
    return patterns, follows


def _measured(cumulative: Vector, experience: Experience, measure: str) -> Vector:
    """The pattern at this point of each period, by how much of a period's movement has come this early before."""
    within = experience.within
    early_shares = np.full(within["development"][-1] + 1, np.nan)
    early_shares[within["development"].to_numpy()] = vector(within[measure])
    exposed = float(vector(within["exposed"])[0])
    return part_year.measured(cumulative, experience.elapsed, early_shares, exposed, experience.cover)
