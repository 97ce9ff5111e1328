"""The rows that show how a segment's reserves came about."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import MethodError
from ...methods import averages, diagnostics, mack
from ...methods.arrays import Vector, ratio
from ...methods.tails import Tail
from ...schemas.evidence import AbsentMethods, MethodResults, Ratios, TailFits, TriangleTests
from ...schemas.reserving import DevelopmentFactors, Tails
from ...schemas.table import Table
from ..shared.frames import nullable
from .development import Development
from .experience import Experience
from .methods import METHODS, apply
from .notices import notice_factors
from .selection import Selected

Block = tuple[type[Table], dict[str, Any]]
ASSUMPTIONS = {
    "calendar_year": "some calendar periods move all origins alike",
    "factor_correlation": "each ratio depends on the one before",
}


def compare_methods(whole: Experience, main: Selected, others: Vector, notices: list[str]) -> Iterator[Block]:
    labels, computed = np.array(whole.labels), 0
    for name, method in METHODS.items():
        for measure in method.measures:
            result, names = apply(main.basis, name, measure), {"method": name, "measure": measure}
            if result.gap:
                yield AbsentMethods, {**names, "reason": f"{result.gap[0].upper()}{result.gap[1:]}."}
            if (known := ~np.isnan(result.reserves)).any():
                computed += 1
                reserve, weight = result.reserves + others, main.weights.get((name, measure), np.zeros(len(labels)))
                figures = {
                    "origin": labels,
                    "ultimate": whole.paid_to_date + reserve,
                    "reserve": reserve,
                    "weight": weight,
                }
                yield (
                    MethodResults,
                    {
                        **names,
                        "note": method.note,
                        "r_squared": _fit(main, result.reserves),
                        **{key: it[known] for key, it in figures.items()},
                    },
                )
    if computed == 1:
        notices.append(
            "Only one method could be computed, and a second is the check on the first. `bestimate compare` "
            "says what the others need."
        )


def _fit(main: Selected, reserves: Vector) -> float | None:
    try:
        known, pattern = main.basis.experience, main.basis.development("paid", restated=False)
    except MethodError:  # a tail may fit the restated payments alone
        return None
    paid = known.measures["paid"]
    shares = [np.diff(pattern.by_ends(paid.shape[1], it), prepend=0.0) for it in (True, False)]
    fitted = (main.basis.paid + reserves)[:, None] * np.where(pattern.on_benchmark[:, None], *shares)
    whole = np.arange(paid.shape[1]) < (known.age + (known.elapsed == 1))[:, None]
    return diagnostics.r_squared(np.where(whole, np.diff(paid, prepend=0.0), np.nan), fitted)


def developments(part: str, selected: Selected, notices: list[str]) -> Iterator[Block]:
    """A part that is reserved apart shows its factors only where its method uses them."""
    basis = selected.basis
    in_use = {measure for (name, measure), it in selected.weights.items() if it.any() and name != "case_by_case"}
    for measure in ("paid", "incurred"):
        if len(basis.paid) or measure == "paid":
            with suppress(MethodError):  # `absent_methods` gives the cause
                if part == "claims" or measure in in_use:
                    name, found = measure if part == "claims" else f"{part}_{measure}", basis.development(measure)
                    is_main, remarks = part == "claims" and measure == basis.keys.measure, list[str]()
                    notice_factors(found, selected, measure, remarks)
                    if is_main or selected.develops(measure):
                        notices += [it if is_main else f"{_named(part, measure)}: {it}" for it in remarks]
                    tests = notices if is_main else []
                    for model, block in (*_factors(found, name), *_ratios(found, basis.experience, tests)):
                        yield model, {"measure": name, **block}


def _named(part: str, measure: str) -> str:
    return f"{measure} {part}".replace("_", " ").capitalize()


def _factors(found: Development, measure: str) -> Iterator[Block]:
    selected = found.factors.selected
    if found.benchmark is None or not found.on_benchmark.all():
        known = np.flatnonzero(~np.isnan(selected))
        reasons = [found.factors.reasons.get(development) for development in known.tolist()]
        yield (
            DevelopmentFactors,
            {
                "development": known,
                "factor": selected[known],
                "estimate": nullable(found.factors.estimates[known]),
                "reason": reasons,
            },
        )
        yield Tails, {"development": len(selected), "tail": found.tail.tail.factor, "method": found.tail.method}
    if found.benchmark is not None:
        name = measure if found.on_benchmark.all() else "benchmark"
        factors = ratio(found.benchmark[1:], found.benchmark[:-1])
        known = np.flatnonzero(factors > 0)
        yield (
            DevelopmentFactors,
            {
                "measure": name,
                "development": known,
                "factor": factors[known],
                "estimate": None,
                "reason": "By the benchmark pattern",
            },
        )
        yield Tails, {"measure": name, "development": len(factors), "tail": 1 / found.benchmark[-1], "method": None}
    for method, fit in found.tail.tried.items():
        figures = {name: getattr(fit, name, None) for name in ("a", "b", "r_squared")}
        tail, note = (fit.factor, None) if isinstance(fit, Tail) else (None, fit)
        yield (
            TailFits,
            {"method": method, "tail": tail, "note": note, "selected": method == found.tail.method, **figures},
        )


def _ratios(found: Development, experience: Experience, notices: list[str]) -> Iterator[Block]:
    factors = found.factors
    triangle, used = factors.triangle, factors.used
    if not len(triangle):
        return
    estimates = np.append(factors.estimates, np.nan)[: used.shape[1]]
    place = row, development = np.nonzero(averages.observed_pairs(triangle))
    yield (
        Ratios,
        {
            "origin": np.array(experience.labels)[row],
            "development": development,
            "ratio": nullable(averages.individual_ratios(triangle)[place]),
            "residual": nullable(
                np.where(experience.whole_steps, mack.residuals(triangle, estimates, used), np.nan)[place]
            ),
            "left_out": factors.left_out[place].tolist(),
        },
    )
    tests = {
        "calendar_year": mack.calendar_year_test(
            triangle, used, experience.age, averages.AVERAGES["median"](triangle, used)
        ),
        "factor_correlation": mack.correlation_test(triangle, used),
    }
    for name, test in tests.items():
        if test is None:
            continue
        figures = {"statistic": test.statistic, "expected": test.expected, "variance": test.variance}
        yield (
            TriangleTests,
            {"test": name, **figures, "low": test.range[0], "high": test.range[1], "rejected": test.rejected},
        )
        # Mack's range for the correlation rejects half of all sound triangles, so a notice waits for 95%.
        if abs(test.statistic - test.expected) > 1.96 * test.variance**0.5:
            notices.append(
                f"Mack's {name} test fails at 95%: {ASSUMPTIONS[name]}, which the chain ladder doesn't allow for."
            )
