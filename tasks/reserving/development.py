"""How far each origin has developed on one measure: by the triangle's own factors and tail, or by a benchmark.

A pattern here is cumulative. It holds the share of the ultimate that is developed in each development period.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...methods import pattern
from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio
from ...methods.chain_ladder import development_pattern
from ...methods.part_year import at_period_ends
from ...methods.tails import Tail, with_even_tail
from ...params.development import Benchmark, DevelopmentKeys
from .experience import Experience
from .factors import Factors, select_factors, why_no_factor, with_first_cells, with_late_factors_shrunk
from .tail_choice import ChosenTail, choose_tail, is_curve
from .within_period import (
    DECIMALS_OF_A_SHARE,
    PartPeriod,
    RunOff,
    interpolated_part_period,
    measured_part_period,
    measured_pattern,
    movements_per_ultimate,
    part_period_of_diagonals,
)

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
    own: Vector  # the triangle's pattern at each of its columns, with a fitted tail's periods. NaN without a factor
    benchmark: Vector | None  # the benchmark's pattern by each period's end
    on_benchmark: Mask  # the origins that follow the benchmark
    ratios_may_count: Mask  # the origins that the triangle's own factors are estimated from
    gap: str | None  # why a factor that is needed is missing
    tail_periods: int  # the periods over which a tail without a timing of its own is paid
    patterns: dict[str, Vector]  # by name, at the point of each period that the valuation date has reached
    follows: NDArray[np.str_]  # the name of each origin's pattern
    place: Index  # each origin's development period in that pattern
    run_offs: dict[str, RunOff]  # at a close within a period, what is left of the patterns of those names
    interpolated: set[str]  # the names of those that the dated movements don't show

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

    def shares_in_earlier_period(self, periods: int) -> Matrix:
        """The part of each of `shares_ahead` that falls in the first of the two calendar periods that it spans."""
        shares = np.zeros((len(self.place), periods))
        for name, run_off in self.run_offs.items():
            origins = self.follows == name
            shares[origins] = run_off.in_earlier_period(self.place[origins], periods)
        return shares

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
            to_period_end = ratio(developed_at_end, self.developed[rows], where_nil=np.nan)
            triangle[rows, columns] *= np.where(triangle[rows, columns] == 0, 1.0, to_period_end)
        return triangle


def develop(
    experience: Experience,
    triangle: Matrix,
    measure: str,
    keys: DevelopmentKeys,
    tail_periods: int,
    is_restated: bool = False,
    shrinks_late_factors: bool = False,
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
    # A curve is fitted to what the triangle shows, so that a tail continues the curve of any fitted factors.
    tail_rests_on = factors.before_fitting if is_curve(tail_choice) else factors.selected
    tail = choose_tail(tail_choice, tail_rests_on, measure, experience)
    if shrinks_late_factors:
        factors = with_late_factors_shrunk(factors, experience.periods.per_year)
    own = _own_pattern(factors.selected, tail.tail)
    benchmark = _benchmark_pattern(benchmark_keys, own, tail_periods, experience) if benchmark_keys else None

    patterns = {}
    if benchmark is None or not on_benchmark.all():
        patterns[OWN] = own
    if benchmark is not None:
        patterns[BENCHMARK] = benchmark
    follows = np.where(on_benchmark, BENCHMARK, OWN)
    run_offs: dict[str, RunOff] = {}
    interpolated: set[str] = set()
    if experience.ends_in_part_period and len(triangle):
        history = _History(experience, factors, measure, is_restated)
        by_period_end = {name: _run_off(cumulative, tail_periods) for name, cumulative in patterns.items()}
        run_offs, interpolated = _within_period(by_period_end, follows[-1], history)
        patterns = {name: np.round(1 - run_off.at_point, DECIMALS_OF_A_SHARE) for name, run_off in run_offs.items()}

        # An origin that is past the triangle's last period has that whole period behind it.
        is_past = (follows == OWN) & (experience.age > experience.development)
        follows = np.where(experience.age == 0, SO_FAR, follows)
        if is_past.any():
            patterns[PAST] = own
            follows = np.where(is_past, PAST, follows)

    return Development(
        factors=factors,
        tail=tail,
        own=own,
        benchmark=benchmark,
        on_benchmark=on_benchmark,
        ratios_may_count=ratios_may_count,
        gap=why_no_factor(factors, measure, keys) if needs_own_pattern else None,
        tail_periods=tail_periods,
        patterns=patterns,
        follows=follows,
        place=np.where(on_benchmark, experience.age, experience.development),
        run_offs=run_offs,
        interpolated=interpolated,
    )


def _own_pattern(factors: Vector, tail: Tail) -> Vector:
    """A tail that says when it is paid adds its periods to the pattern. Any other leaves the pattern short of 1."""
    if tail.factors is None:
        return development_pattern(factors, tail.factor)
    return development_pattern(np.append(factors, tail.factors))


def _benchmark_pattern(keys: Benchmark, own: Vector, tail_periods: int, experience: Experience) -> Vector:
    if keys.stretch:
        if experience.at_valuation_point:
            own = at_period_ends(with_even_tail(own, tail_periods), experience.elapsed)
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


@dataclass(frozen=True)
class _History:
    """The movements behind one triangle."""

    experience: Experience
    factors: Factors
    measure: str
    is_restated: bool

    def part_period(self, name: str, by_end: Vector) -> PartPeriod:
        """A pattern at this point of each period. The movements behind a ratio that is left out don't count."""
        experience = self.experience
        if name == OWN and experience.at_valuation_point:
            return part_period_of_diagonals(by_end, experience)
        if self.measure in ("paid", "incurred") and not experience.within.is_empty():
            counted = with_first_cells(self.factors.used, self.factors.triangle, experience)
            movements = movements_per_ultimate(
                experience, self.factors.triangle, self.measure, by_end, counted, self.is_restated
            )
            monthly = measured_pattern(np.diff(by_end, prepend=0.0), movements, experience)
            if monthly is not None:
                return measured_part_period(monthly, experience)
        return interpolated_part_period(by_end, experience)

    def foresees_newest_origin(self, part_period: PartPeriod) -> bool:
        """Whether earlier origins had accidents by this point, and an amount on them if the newest has one."""
        developed = round(part_period.ultimate_so_far - part_period.so_far.at_point[0], DECIMALS_OF_A_SHARE)
        has_amount = self.factors.triangle[-1, 0] != 0
        return part_period.ultimate_so_far > 0 and (developed > 0 or not has_amount)


def _within_period(
    by_period_end: dict[str, Vector], of_newest_origin: str, history: _History
) -> tuple[dict[str, RunOff], set[str]]:
    """What is left of each pattern at a close within a period, and the names of those that are interpolated."""
    part_periods = {name: history.part_period(name, by_end) for name, by_end in by_period_end.items()}
    run_offs = {name: part_period.whole for name, part_period in part_periods.items()}

    newest = part_periods[of_newest_origin]
    if not history.foresees_newest_origin(newest):
        newest = interpolated_part_period(by_period_end[of_newest_origin], history.experience)
    run_offs[SO_FAR] = newest.so_far.times(1 / newest.ultimate_so_far)
    part_periods[SO_FAR] = newest
    return run_offs, {name for name, part_period in part_periods.items() if not part_period.is_measured}
