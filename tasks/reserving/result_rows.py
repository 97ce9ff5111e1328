"""The rows that show how each triangle was developed: its factors, tails and ratios, and Mack's tests."""

from contextlib import suppress

import numpy as np

from ...errors import MethodError
from ...methods import averages, mack
from ...methods.arrays import ratio
from ...schemas.evidence import Ratios, TailFits, TriangleTests
from ...schemas.record import Notice
from ...schemas.reserving import ORDINARY_CLAIMS, AdditiveRates, DevelopedTriangles, DevelopmentFactors, Tails
from ..shared.frames import nullable
from .additive import project_additively
from .development import BENCHMARK, Development
from .experience import Experience
from .factor_averages import add_factor_averages
from .factors import Factors, excluded
from .notices import factor_notices
from .projection import Projection
from .segment_rows import SegmentRows
from .selection import SelectedReserves
from .tail_choice import ChosenTail

# What a failure of each of Mack's tests suggests.
FINDINGS = {
    "calendar_year": "some calendar periods move all origins alike",
    "factor_correlation": "each ratio depends on the one before",
}
DEVIATIONS_AT_95 = 1.96  # a normal variable lies within so many standard deviations of its mean, 95 times in 100


def add_developments(rows: SegmentRows, part: str, selected: SelectedReserves, notices: list[Notice]) -> None:
    """The rows of one part's paid and incurred triangles, and the notices on those that its reserves rest on."""
    projection = selected.projection
    for measure in _measures_to_show(part, selected):
        try:
            development = projection.development(measure)
        except MethodError:  # `absent_methods` gives the cause
            continue
        name = _name_of_triangle(part, measure)
        _add_own_factors(rows, name, development)
        _add_benchmark_factors(rows, part, name, development, is_rolled=projection.keys.method == "roll_forward")
        _add_tail_fits(rows, name, development.tail)
        if selected.weighted_by([("auto_chain_ladder", measure), ("auto_cape_cod", measure)]).any():
            _add_factors_of_auto(rows, part, measure, projection)
        test_notices = []
        if len(projection.paid):
            add_factor_averages(rows, name, projection, measure)
            _add_ratios(rows, name, development.factors, projection.experience)
            if part == ORDINARY_CLAIMS:
                _add_developed_triangle(rows, measure, projection)
            test_notices = _add_mack_tests(rows, name, development.factors, projection.experience)

        is_main_triangle = part == ORDINARY_CLAIMS and measure == projection.keys.measure
        if is_main_triangle:
            notices.extend(factor_notices(projection, measure))
            notices.extend(test_notices)
        elif selected.develops(measure):
            heading = f"{measure} {part}".replace("_", " ").capitalize()
            notices.extend(notice.headed(heading) for notice in factor_notices(projection, measure))


def add_additive_rates(rows: SegmentRows, part: str, selected: SelectedReserves) -> None:
    """The rates behind the reserves of one part that rest on the additive method."""
    for measure in ("paid", "incurred"):
        if selected.weight_of("additive", measure)[~selected.by_hand].any():
            rates = project_additively(selected.projection, measure).steps[:-1]
            rows.add(
                AdditiveRates,
                part=part,
                measure=measure,
                development=np.arange(len(rates)),
                rate=nullable(rates),
                volume=selected.projection.experience.volume.name,
            )


def _measures_to_show(part: str, selected: SelectedReserves) -> list[str]:
    """A part that is reserved apart shows its factors only where its method uses them."""
    has_origins = len(selected.reserves) > 0
    measures = ["paid", "incurred"] if has_origins else ["paid"]
    if part == ORDINARY_CLAIMS:
        return measures
    in_use = {measure for method, measure in selected.choices if method not in ("case_by_case", "additive")}
    return [measure for measure in measures if measure in in_use]


def _name_of_triangle(part: str, measure: str) -> str:
    return measure if part == ORDINARY_CLAIMS else f"{part}_{measure}"


def _add_factors_of_auto(rows: SegmentRows, part: str, measure: str, projection: Projection) -> None:
    with suppress(MethodError):  # then every origin that would rest on them is overridden
        development = projection.by_auto.development(measure)
        _add_own_factors(rows, _name_of_triangle(part, f"auto_{measure}"), development)


def _add_own_factors(rows: SegmentRows, measure: str, development: Development) -> None:
    if development.is_all_on_benchmark:
        return
    factors = development.factors
    periods = np.flatnonzero(~np.isnan(factors.selected))
    rows.add(
        DevelopmentFactors,
        measure=measure,
        development=periods,
        factor=factors.selected[periods],
        estimate=nullable(factors.estimates[periods]),
        reason=[factors.reasons.get(period) for period in periods.tolist()],
    )
    chosen = development.tail
    rows.add(Tails, measure=measure, development=len(factors.selected), tail=chosen.tail.factor, method=chosen.method)


def _add_benchmark_factors(
    rows: SegmentRows, part: str, measure: str, development: Development, is_rolled: bool
) -> None:
    """A benchmark that stands for every origin is shown in the place of the measure's own factors."""
    paid_by = development.benchmark
    if paid_by is None:
        return
    if development.is_all_on_benchmark:
        name = measure
    elif part == ORDINARY_CLAIMS:
        name = BENCHMARK
    else:
        name = f"{part}_{BENCHMARK}"
    factors = ratio(paid_by[1:], paid_by[:-1])
    periods = np.flatnonzero(factors > 0)
    rows.add(
        DevelopmentFactors,
        measure=name,
        development=periods,
        factor=factors[periods],
        estimate=None,
        reason="By the pattern that the roll-forward follows" if is_rolled else "By the benchmark pattern",
    )
    rows.add(Tails, measure=name, development=len(factors), tail=1 / paid_by[-1], method=None)


def _add_tail_fits(rows: SegmentRows, measure: str, chosen: ChosenTail) -> None:
    for trial in chosen.trials:
        fit = trial.fit
        rows.add(
            TailFits,
            measure=measure,
            method=trial.method,
            tail=fit.factor if fit else None,
            a=fit.a if fit else None,
            b=fit.b if fit else None,
            r_squared=fit.r_squared if fit else None,
            selected=trial.method == chosen.method,
            note=trial.failure,
        )


def _add_developed_triangle(rows: SegmentRows, measure: str, projection: Projection) -> None:
    experience = projection.experience
    developed = projection.development(measure)
    triangle = developed.factors.triangle
    has_ratio = averages.observed_pairs(triangle) & experience.whole_steps & developed.ratios_may_count[:, None]
    is_excluded = np.zeros_like(has_ratio)
    for exclusion in projection.keys.exclusions_of(measure):
        is_excluded |= excluded(experience, exclusion)
    last_column = ((0, 0), (0, 1))  # from which no ratio leads
    origin, development = np.nonzero(~np.isnan(triangle))
    rows.add(
        DevelopedTriangles,
        measure=measure,
        origin=np.array(experience.labels)[origin],
        development=development,
        value=triangle[origin, development],
        has_ratio=np.pad(has_ratio, last_column)[origin, development],
        is_excluded=np.pad(is_excluded, last_column)[origin, development],
    )


def _add_ratios(rows: SegmentRows, measure: str, factors: Factors, experience: Experience) -> None:
    """Every observed ratio, with its residual in Mack's model."""
    triangle = factors.triangle
    # A last period that has only begun has no estimate.
    estimates = np.append(factors.estimates, np.nan)[: factors.used.shape[1]]
    residuals = np.where(experience.whole_steps, mack.residuals(triangle, estimates, factors.used), np.nan)
    origin, development = np.nonzero(averages.observed_pairs(triangle))
    rows.add(
        Ratios,
        measure=measure,
        origin=np.array(experience.labels)[origin],
        development=development,
        ratio=nullable(averages.individual_ratios(triangle)[origin, development]),
        residual=nullable(residuals[origin, development]),
        left_out=factors.left_out[origin, development].tolist(),
    )


def _add_mack_tests(rows: SegmentRows, measure: str, factors: Factors, experience: Experience) -> list[Notice]:
    """Adds the tests that the triangle is large enough for, and returns a notice for each that fails at 95%."""
    medians = averages.AVERAGES["median"](factors.triangle, factors.used)
    tests = {
        "calendar_year": mack.calendar_year_test(factors.triangle, factors.used, experience.age, medians),
        "factor_correlation": mack.correlation_test(factors.triangle, factors.used),
    }
    notices = []
    for name, test in tests.items():
        if test is None:
            continue
        low, high = test.range
        rows.add(
            TriangleTests,
            measure=measure,
            test=name,
            statistic=test.statistic,
            expected=test.expected,
            variance=test.variance,
            low=low,
            high=high,
            rejected=test.rejected,
        )
        # Mack's range for the correlation rejects half of all sound triangles, so a notice waits for 95%.
        if abs(test.statistic - test.expected) > DEVIATIONS_AT_95 * test.variance**0.5:
            finding = (
                f"Mack's {name.replace('_', ' ')} test fails at 95%: {FINDINGS[name]}, which the chain ladder doesn't "
                "allow for."
            )
            notices.append(Notice(f"{name}_test", finding))
    return notices
