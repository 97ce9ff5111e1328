"""The rows that show how a segment's reserves came about, and the notices that they call for."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import MethodError, counted, some
from ...methods import averages, diagnostics, mack
from ...methods.arrays import Mask, Vector, ratio, sum_by
from ...methods.part_year import is_measurable
from ...methods.tails import Tail
from ...schemas.evidence import AbsentMethods, MethodResults, Ratios, TailFits, TriangleTests
from ...schemas.reserving import DevelopmentFactors, Tails
from ...schemas.table import Table
from .._frames import nullable
from .development import Development
from .experience import Experience
from .methods import METHODS, STATUTORY, apply
from .selection import Selected

Block = tuple[type[Table], dict[str, Any]]
FINISHED = 1.001  # a last factor above this shows that claims are still being paid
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
                    _notice_factors(found, selected, measure, remarks)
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
        name, factors = (
            measure if found.on_benchmark.all() else "benchmark",
            ratio(found.benchmark[1:], found.benchmark[:-1]),
        )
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


def _notice_factors(found: Development, selected: Selected, measure: str, notices: list[str]) -> None:
    keys, factors = selected.basis.keys, found.factors.selected
    if found.benchmark is not None and found.on_benchmark.all() and not (keys.pattern and keys.pattern.stretch):
        if keys.tail_of(measure) not in (None, 1.0) or keys.factors_of(measure):
            notices.append(
                "The benchmark pattern stands for every origin, so the paid tail and factors have no effect."
            )
    elif keys.tail_of(measure) is None and (not len(factors) or factors[-1] > FINISHED):
        sign = f"the last factor is {factors[-1]:.4f}" if len(factors) else "the triangle has one period"
        key = "tail" if measure == keys.measure else f"{measure}_tail"
        notices.append(f"Development looks unfinished ({sign}) and no tail is set. Set {key}, if only to 1.")
    known, triangle = selected.basis.experience, found.factors.triangle
    base = np.abs(np.where(found.factors.used, triangle[:, :-1], 0.0).sum(axis=0))[: len(factors)]
    projected = np.abs(sum_by(known.development, np.nan_to_num(selected.basis.latest(triangle)), len(base)))[
        : len(base)
    ]
    if (
        len(base) == len(factors)
        and (
            thin := np.flatnonzero((factors > 3) & (projected > 20 * base) & (factors == found.factors.estimates))
        ).size
    ):
        notices.append(
            f"The factor of {factors[thin[0]]:,.2f} at development {thin[0]} rests on only {base[thin[0]]:,.2f}, and "
            f"is applied to {projected[thin[0]]:,.2f}. Consider setting it by hand."
        )
    if lost := int(((found.factors.left_out == "follows a nil amount") & (found.factors.triangle[:, 1:] != 0)).sum()):
        notices.append(f"The {keys.average} average leaves out {counted(lost, 'step')} from nil, which have no ratio.")


def notice_reserves(whole: Experience, parts: dict[str, Selected], reserves: Vector, notices: list[str]) -> None:
    def origins(which: Mask) -> str:
        return some([label for label, it in zip(whole.labels, which, strict=True) if it])

    main, dust = parts["claims"], 1e-9 * np.abs(whole.paid_to_date).max()
    if (negative := reserves < -dust).any():
        notices.append(f"The reserve is negative for origin {origins(negative)}, and is not floored.")
    short, back = whole.case_reserve - reserves, parts.get("recoveries")
    if back:  # recoveries that are only expected lower every ultimate, and are no cause for doubt
        short += back.reserves - np.nan_to_num(back.basis.experience.case_reserve)
        if (paid_out := back.reserves > dust).any():
            notices.append(
                f"The reserve for recoveries is an outflow on origin {origins(paid_out)}. An inflow is negative."
            )
    if (below := (short > dust + 0.005) & (whole.case_reserve > 0)).any():
        notices.append(
            f"The selected ultimate is below the incurred amount for origin {origins(below)}, by "
            f"{short[below].sum():,.2f}."
        )
    if (
        (pattern := main.basis.keys.pattern)
        and pattern.from_origin
        and not main.basis.development("paid").on_benchmark.any()
    ):
        notices.append(
            f"No origin is as late as pattern.from_origin = {pattern.from_origin}, so it serves only the "
            "premium provision."
        )
    if whole.elapsed < 1 and whole.within.is_empty():
        notices.append(
            f"The last diagonal is taken to cover {whole.elapsed:.0%} of a period. Without dated movements of whole "
            "periods, the pattern is interpolated to that point."
        )
    elif whole.elapsed < 1 and whole.paid_to_date[-1]:
        first = whole.within.filter(development=0).fill_null(0.0).to_dicts()
        if not any(is_measurable(it["paid"], it["exposed"]) for it in first):
            notices.append(
                f"No earlier origin had payments by this point of its first period, so the pattern of "
                f"{whole.labels[-1]} is interpolated. Consider a prior for it."
            )
    for name, part in parts.items():
        if part.is_projected[-1] and part.basis.paid[-1] == 0:
            what = "" if part is main else f" for {name.replace('_', ' ')}"
            notices.append(
                f"Nothing is paid yet{what} on origin {whole.labels[-1]}, so the chain ladder gives it no reserve."
            )
    uses_premium = any(it.any() and "premium" in METHODS[name].needs for (name, _), it in main.weights.items())
    if uses_premium and whole.before_any_claim:
        notices.append(
            f"Origin {some(whole.before_any_claim)} has premium but lies before the triangle, so it gets no reserve "
            "and is in no loss ratio. If it had no claims, give the oldest a row with nil paid."
        )
    if main.weights.get(("coefficient", "incurred"), np.zeros(1)).any():
        notices.append(f"The coefficient method is selected. {STATUTORY}")
    if (large := parts.get("large_claims")) and set(large.method_names()) == {"case_by_case"}:
        notices.append(
            "Large claims are held at their case reserves, with nothing for claims that have yet to be reported or "
            "to grow large. Give large_claims a method or overrides for those."
        )
