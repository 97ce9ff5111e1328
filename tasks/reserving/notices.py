"""What is doubtful in a segment's factors and reserves."""

import numpy as np

from ...errors import counted, some
from ...methods.arrays import Mask, Vector, sum_by
from ...methods.part_year import is_measurable
from .development import Development
from .experience import Experience
from .methods import METHODS, STATUTORY
from .selection import Selected

FINISHED = 1.001  # a last factor above this shows that claims are still being paid


def notice_factors(found: Development, selected: Selected, measure: str, notices: list[str]) -> None:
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


def notice_auto(part: Selected, notices: list[str]) -> None:
    keys = part.basis.keys
    if not part.weights["chain_ladder", "incurred"].any():
        return
    if keys.pattern:
        notices.append(
            "auto also weights incurred claims, which don't follow the benchmark pattern. Check the weights."
        )
    elif (keys.tail_of("paid") is None) != (keys.tail_of("incurred") is None):
        notices.append(
            "auto weights paid and incurred claims, and only one has a tail. Set paid_tail and incurred_tail."
        )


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
