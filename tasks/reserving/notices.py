"""Notices of what is doubtful in a segment's factors and reserves. None of them changes a figure."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...errors import BestimateError, counted, some
from ...methods.arrays import Vector, sum_by
from ...params.segments import ReservingKeys
from ...schemas.record import Notice
from ...schemas.reserving import ORDINARY_CLAIMS
from .auto import candidates_of
from .development import Development
from .experience import Experience
from .factors import FOLLOWS_NIL
from .methods import METHODS, STATUTORY
from .part_period_notices import part_period_notices
from .parts import LARGE_CLAIMS, select
from .projection import Projection
from .selection import SelectedReserves, total_reserves

FINISHED = 1.001  # a last factor above this shows that claims are still being paid
LARGE_FACTOR = 3
MOST_PROJECTED_PER_BASE = 20  # a large factor is thin if it is applied to more than this many times its base
MOST_PAID_PER_PREMIUM = 20  # over all origins together, which no real book comes near
HALF_A_CENT = 0.005


def factor_notices(projection: Projection, measure: str) -> Iterator[Notice]:
    """What is doubtful in one measure's factors and tail."""
    development = projection.development(measure)
    yield from _about_tail(projection, development, measure)
    yield from _about_thin_factor(projection, development)

    factors = development.factors
    is_step_from_nil = (factors.left_out == FOLLOWS_NIL) & (factors.triangle[:, 1:] != 0)
    if is_step_from_nil.any():
        first = int(is_step_from_nil.any(axis=0).argmax())
        average = projection.keys.averages_of(measure, first + 1)[first]
        yield (
            Notice(
                "steps_from_nil",
                f"The {average} average leaves out {counted(int(is_step_from_nil.sum()), 'step')} from nil, since a "
                "step from a nil amount has no ratio.",
            )
        )
    yield from _about_fitted_factors(projection, development, measure)


def _about_fitted_factors(projection: Projection, development: Development, measure: str) -> Iterator[Notice]:
    fitting = projection.keys.fitted_factors_of(measure)
    if fitting is None:
        return
    factors = development.factors.before_fitting
    if fitting.from_development >= len(factors):
        yield (
            Notice(
                "idle_setting",
                f"fitted_factors has no effect, since the {measure} triangle has {counted(len(factors), 'factor')}, "
                "counted from 0. Check from_development.",
            )
        )
        return
    falling = np.flatnonzero((np.arange(len(factors)) >= fitting.from_development) & (factors < 1))
    if len(falling):
        yield (
            Notice(
                "fitted_curve_may_be_high",
                "The fitted curve replaces a factor below 1 at development "
                f"{some([str(period) for period in falling])}. The curve is fitted to the factors above 1 alone, so it "
                "may be too high.",
            )
        )


def _about_tail(projection: Projection, development: Development, measure: str) -> Iterator[Notice]:
    keys = projection.keys
    tail = keys.tail_of(measure)
    is_stretched = keys.pattern is not None and keys.pattern.stretch is not None
    if development.is_all_on_benchmark and not is_stretched:
        if tail not in (None, 1.0) or keys.factors_of(measure) or keys.fitted_factors_of(measure):
            yield Notice(
                "idle_setting",
                "The benchmark pattern stands for every origin, so the paid tail and factors have no effect.",
            )
        return

    factors = development.factors.selected
    looks_unfinished = not len(factors) or factors[-1] > FINISHED
    if tail is None and looks_unfinished:
        sign = f"the last factor is {factors[-1]:.4f}" if len(factors) else "the triangle has one period"
        key = "tail" if measure == keys.measure else f"{measure}_tail"
        yield (
            Notice(
                "no_tail",
                f"Development looks unfinished ({sign}) and no tail is set. Set {key} to the factor for the later "
                "development, or to 1 if there is none.",
            )
        )


def _about_thin_factor(projection: Projection, development: Development) -> Iterator[Notice]:
    """The first large factor that is estimated from a small amount and applied to a far greater one."""
    factors = development.factors
    count = len(factors.selected)
    if count > factors.used.shape[1]:  # a segment without claims, whose factors are all set by hand
        return
    base = np.abs(np.where(factors.used, factors.triangle[:, :-1], 0.0).sum(axis=0))[:count]
    latest = np.nan_to_num(projection.latest(factors.triangle))
    applied_to = np.abs(sum_by(projection.experience.development, latest, count))[:count]

    is_estimated = factors.selected == factors.estimates
    is_thin = is_estimated & (factors.selected > LARGE_FACTOR) & (applied_to > MOST_PROJECTED_PER_BASE * base)
    if is_thin.any():
        first = np.flatnonzero(is_thin)[0]
        yield (
            Notice(
                "thin_factor",
                f"The factor of {factors.selected[first]:,.2f} at development {first} rests on only {base[first]:,.2f} "
                f"of claims, and is applied to {applied_to[first]:,.2f}. Consider setting the factor by hand.",
            )
        )


def auto_notices(selected: SelectedReserves) -> Iterator[Notice]:
    """Where `auto` has no model named, or weights incurred claims and a judgement covers only one of the measures."""
    if selected.projection.segment_keys.auto_model is None:
        yield (
            Notice(
                "auto_first_model",
                "auto uses its first model, which keeps the figures of earlier releases. Set auto_model = 2 for the "
                "model that forecasts better, or auto_model = 1 to keep this one.",
            )
        )
    on_incurred = [
        (method, measure) for method, measure in candidates_of(selected.projection.auto_model) if measure == "incurred"
    ]
    if not selected.weighted_by(on_incurred).any():
        return
    keys = selected.projection.keys
    has_paid_tail = keys.tail_of("paid") is not None
    has_incurred_tail = keys.tail_of("incurred") is not None
    if keys.pattern:
        yield Notice(
            "auto_measures_differ",
            "auto also weights incurred claims, which don't follow the benchmark pattern. Check the weights.",
        )
    elif has_paid_tail != has_incurred_tail:
        yield Notice(
            "auto_measures_differ",
            "auto weights paid and incurred claims, and only one has a tail. Set paid_tail and incurred_tail.",
        )


def reserve_notices(
    experience: Experience,
    parts: Mapping[str, SelectedReserves],
    reserves: Vector,
    expected_paid: Vector,
    keys: ReservingKeys,
) -> Iterator[Notice]:
    """What is doubtful in the selected `reserves` of a whole segment that has origins."""
    yield from _about_amounts(experience, parts, reserves, expected_paid)
    yield from _about_scale_of_premium(experience)
    yield from _about_unused_benchmark(parts[ORDINARY_CLAIMS].projection)
    yield from _about_unused_incurred(experience, parts[ORDINARY_CLAIMS])
    yield from part_period_notices(experience, parts)
    yield from _about_methods(experience, parts)
    yield from _about_held_large_claims(experience, parts, reserves, keys)
    yield from _about_stated_development(parts[ORDINARY_CLAIMS], keys)
    yield from _about_future_annuities(parts)


def _about_unused_incurred(experience: Experience, selected: SelectedReserves) -> Iterator[Notice]:
    """Whoever gives an incurred triangle and only the latest payments most likely wants the first projected."""
    has_paid_history = (np.isfinite(experience.measures["paid"]).sum(axis=1) > 1).any()
    if "incurred" not in experience.measures or has_paid_history or experience.width == 1:
        return
    if not any(measure == "incurred" for _, measure in selected.choices):
        yield Notice(
            "incurred_unused",
            'Its incurred triangle has no effect on the reserve. To project it, set measure = "incurred".',
        )


def _about_amounts(
    experience: Experience, parts: Mapping[str, SelectedReserves], reserves: Vector, expected_paid: Vector
) -> Iterator[Notice]:
    """Reserves that have the wrong sign, or lie below the case reserves."""
    rounding_error = 1e-9 * np.abs(experience.paid_to_date).max()
    is_negative = reserves < -rounding_error
    if is_negative.any():
        yield Notice(
            "negative_reserve",
            f"The reserve is negative for origin {some(experience.labels_of(is_negative))}, and is not floored.",
            amount=reserves[is_negative].sum(),
        )

    shortfall = experience.case_reserve - reserves - expected_paid
    if "recoveries" in parts:
        recoveries = parts["recoveries"]
        # Recoveries that are only expected lower every ultimate, and are no cause for doubt.
        shortfall += recoveries.reserves - np.nan_to_num(recoveries.projection.experience.case_reserve)
        is_outflow = recoveries.reserves > rounding_error
        if is_outflow.any():
            origins = some(experience.labels_of(is_outflow))
            yield Notice(
                "recoveries_outflow",
                f"The reserve for recoveries is an outflow on origin {origins}. An inflow is negative.",
                amount=recoveries.reserves[is_outflow].sum(),
            )

    is_below_incurred = (shortfall > rounding_error + HALF_A_CENT) & (experience.case_reserve > 0)
    if is_below_incurred.any():
        origins = some(experience.labels_of(is_below_incurred))
        total = shortfall[is_below_incurred].sum()
        yield Notice(
            "below_incurred",
            f"The selected ultimate is below the incurred amount for origin {origins}, by {total:,.2f} in all.",
            amount=total,
        )


def _about_scale_of_premium(experience: Experience) -> Iterator[Notice]:
    """Premiums in thousands beside claims in units would shrink every reserve that rests on a prior loss ratio."""
    has_premium = experience.premium > 0
    premium = experience.premium[has_premium].sum()
    paid = np.nansum(experience.paid_to_date[has_premium])
    if has_premium.any() and paid > MOST_PAID_PER_PREMIUM * premium:
        yield (
            Notice(
                "premium_scale",
                f"The claims paid are {paid / premium:,.0f} times the earned premium of their origins. Check that the "
                "premiums are in the same units as the claims, or give sources.premiums a scale.",
            )
        )


def _about_unused_benchmark(projection: Projection) -> Iterator[Notice]:
    benchmark = projection.keys.pattern
    if benchmark and benchmark.from_origin and not projection.development("paid").on_benchmark.any():
        yield (
            Notice(
                "benchmark_unused",
                f"No origin is as late as pattern.from_origin = {benchmark.from_origin}, so it serves only the "
                "premium provision.",
            )
        )


def _about_methods(experience: Experience, parts: Mapping[str, SelectedReserves]) -> Iterator[Notice]:
    """What the selected methods leave out."""
    for name, part in parts.items():
        by_auto = part.weight_of("auto_chain_ladder", "paid")[-1] == 1 and not part.by_hand[-1]
        if (part.is_projected[-1] or by_auto) and part.projection.paid[-1] == 0:
            for_part = "" if name == ORDINARY_CLAIMS else f" for {name.replace('_', ' ')}"
            newest = experience.labels[-1]
            yield Notice(
                "nothing_paid_yet",
                f"Nothing is paid yet{for_part} on origin {newest}, so the chain ladder gives it no reserve.",
            )

    methods = {method for method, _ in parts[ORDINARY_CLAIMS].choices}
    uses_premium = any(METHODS[method].needs_premium for method in methods)
    if uses_premium and experience.before_any_claim:
        yield (
            Notice(
                "premium_before_triangle",
                f"Origin {some(experience.before_any_claim)} has premium but lies before the triangle, so it gets no "
                "reserve and is in no loss ratio. If it had no claims, give the oldest a row with nil paid.",
            )
        )
    if "coefficient" in methods:
        yield Notice("statutory_method", f"The coefficient method is selected. {STATUTORY}")


def _about_held_large_claims(
    experience: Experience, parts: Mapping[str, SelectedReserves], reserves: Vector, keys: ReservingKeys
) -> Iterator[Notice]:
    """What the segment's reserve would gain if its large claims were classed as they stood, and projected."""
    if keys.large_claims is None or LARGE_CLAIMS not in parts:
        return
    if set(parts[LARGE_CLAIMS].method_names()).isdisjoint({"case_by_case"}):
        return
    notice = (
        "Large claims are held at their case reserves, with nothing for claims that have yet to be reported or to grow "
        "large."
    )
    if keys.rolls_forward:
        yield (
            Notice(
                "large_claims_held",
                f'{notice} To allow for such claims, set method = "additive" for large claims, both here and in the '
                "version that is rolled forward.",
            )
        )
        return
    if keys.restates_history:  # which is refused beside projected large claims
        yield Notice("large_claims_held", f"{notice} To allow for such claims beside a restatement, add an adjustment.")
        return
    projected = keys.large_claims.model_copy(update={"method": "additive", "selection": []})
    try:
        alternative = select(
            experience.as_they_stood or experience, keys.model_copy(update={"large_claims": projected})
        )
    except BestimateError as refusal:
        yield Notice("large_claims_held", f'{notice} Nor can method = "additive" be tried for large claims: {refusal}')
        return
    added = round(float((total_reserves(alternative, len(reserves)) - reserves).sum()), 2) + 0.0  # never "-0.00"
    # The numbers of claims stay as they are classed today, so the trial is not quite what that setting would give.
    amount = f"about {added:+,.0f}" if keys.uses("average_cost") else f"{added:+,.2f}"
    yield Notice(
        "large_claims_held",
        f'{notice} With method = "additive" for large claims, the reserve would change by {amount}.',
        amount=added,
    )


def _about_stated_development(ordinary: SelectedReserves, keys: ReservingKeys) -> Iterator[Notice]:
    moved = np.nan_to_num(ordinary.projection.experience.latest("moved"))
    if moved.any() and (keys.factors or keys.pattern):
        yield (
            Notice(
                "factors_and_moved_claims",
                f"The ordinary triangle has lost {-moved.sum():,.2f} with the claims that grew large, and more such "
                "moves are projected. The factors or the pattern that are set by hand must allow for those moves.",
            )
        )


def _about_future_annuities(parts: Mapping[str, SelectedReserves]) -> Iterator[Notice]:
    """A paid triangle never shows the cost of a claim that becomes an annuity, nor when that cost is paid."""
    on_payments = [part for part in parts.values() if part.develops("paid")]
    transferred = sum(float(part.projection.experience.transferred.sum()) for part in on_payments)
    if transferred:
        yield (
            Notice(
                "annuities_not_projected",
                f"{transferred:,.2f} of case reserves has gone to annuities, and the paid triangle doesn't show that "
                "cost. A method on payments holds nothing for the claims that have yet to become annuities. Select "
                "incurred methods, or add an adjustment.",
            )
        )
    elif any(part.projection.experience.transferred.any() for part in parts.values()):
        yield (
            Notice(
                "annuities_timing",
                "Claims that later become annuities are paid by the pattern of the other claims. So their discounting "
                "is approximate, and an analysis of change shows the difference in timing as experience.",
            )
        )
