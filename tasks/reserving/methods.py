"""The reserving methods, by name.

Each function gathers a method's figures from a `Projection`, and calls its formula in `bestimate.methods`. It gives
a reserve for every origin, which is NaN where the method has none. A method that can't apply at all raises a
`MethodError` that says why.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import MethodError, some
from ...methods import exposure, inflation, munich, separation, simplified_ibnr
from ...methods.arrays import Mask, Vector, ratio
from ...methods.average_cost import average_cost_ultimates, mean_costs
from ...methods.chain_ladder import grossed_up
from ...params.reserving import ON_CASE_RESERVES, ProjectionKeys
from ...params.rules.serbian_ibnr import least_coefficient
from ..shared.frames import vector
from .additive import project_additively
from .development import Development, develop
from .experience import NEEDS, Experience
from .projection import Projection
from .roll_forward import roll_forward

COUNT_OF = {"paid": "closed_count", "incurred": "reported_count"}  # the number of claims behind each amount
NO_PRIOR = "there is no prior_loss_ratio"
STATUTORY = (
    "The National Bank of Serbia's basis: claims in retention, without annuities or expenses, undiscounted and "
    "with prudent floors. It is applied to the claims as given, and is not a best estimate."
)


def chain_ladder(projection: Projection, measure: str) -> Vector:
    developed = projection.development(measure).developed
    latest = projection.latest(projection.triangle(measure))
    # An unfinished origin may have nothing yet, as the earlier ones had at this point. It then stays nil.
    stays_nil = (latest == 0) & (developed == 0) & (projection.experience.last_whole_period < 0)
    return projection.reserve(np.where(stays_nil, 0.0, grossed_up(latest, developed)), measure)


def additive(projection: Projection, measure: str) -> Vector:
    """What is still to come on top of the latest amounts. On incurred amounts, the case reserves are added."""
    _refuse_benchmark(projection)
    still_to_come = project_additively(projection, measure).still_to_come
    if measure == "incurred":
        return projection.experience.case_reserve + still_to_come
    return still_to_come


def expected_loss_ratio(projection: Projection, measure: str) -> Vector:
    ultimate = exposure.expected_claims(projection.prior_loss_ratios, projection.experience.premium)
    return ultimate - projection.settled


def bornhuetter_ferguson(projection: Projection, measure: str) -> Vector:
    """The reserve. The formula of the same name in `methods/exposure.py` gives the ultimate."""
    return _from_prior(exposure.bornhuetter_ferguson, projection, measure, projection.prior_loss_ratios)


def benktander(projection: Projection, measure: str) -> Vector:
    return _from_prior(exposure.benktander, projection, measure, projection.prior_loss_ratios)


def cape_cod(projection: Projection, measure: str) -> Vector:
    """Bornhuetter-Ferguson, with loss ratios that are estimated from the triangle itself."""
    return _from_prior(exposure.bornhuetter_ferguson, projection, measure, cape_cod_priors(projection, measure))


def cape_cod_priors(projection: Projection, measure: str) -> Vector:
    experience = projection.experience
    return exposure.cape_cod_loss_ratios(
        latest=experience.latest(measure),
        developed=projection.developed(measure),
        premium=experience.premium,
        years=-experience.age / experience.periods.per_year,
        trend=projection.keys.trend,
        decay=projection.keys.cape_cod_decay(projection.auto_model),
    )


def auto_chain_ladder(projection: Projection, measure: str) -> Vector:
    """The chain ladder on the factors of the second model of `auto`."""
    return chain_ladder(projection.by_auto, measure)


def auto_cape_cod(projection: Projection, measure: str) -> Vector:
    """Cape Cod on the factors of the second model of `auto`."""
    return cape_cod(projection.by_auto, measure)


def _from_prior(
    formula: Callable[[Vector, Vector, Vector], Vector], projection: Projection, measure: str, loss_ratios: Vector
) -> Vector:
    """The reserves by a formula that blends the latest amounts with the claims expected on the premium."""
    developed = projection.developed(measure)
    prior = exposure.expected_claims(loss_ratios, projection.experience.premium)
    # An origin that has finished developing needs no prior, unless no origin has one.
    if not np.isnan(prior).all():
        prior = np.where(developed == 1, 0.0, prior)
    ultimate = formula(projection.experience.latest(measure), developed, prior)
    return projection.reserve_in_money_of_the_day(ultimate, measure)


def average_cost(projection: Projection, measure: str) -> Vector:
    """The ultimate number of claims times their ultimate mean cost. The measure's tail applies to the product."""
    _refuse_benchmark(projection)
    experience = projection.experience
    development = projection.development(measure)
    amounts = development.completed(experience)
    counts = projection.development(COUNT_OF[measure]).completed(experience)
    costs = mean_costs(amounts, counts)

    cost_keys = _keys_for_mean_costs(projection.keys, measure)
    cost_pattern = develop(experience, costs, "average cost", cost_keys, tail_periods=1).by_ends(experience.width)
    before_tail = average_cost_ultimates(
        ultimate_counts=_ultimate_counts(projection, COUNT_OF[measure]),
        latest_mean_costs=projection.latest(costs),
        mean_cost_developed=cost_pattern[experience.development],
    )
    has_no_claims = (projection.latest(counts) == 0) & (projection.latest(amounts) == 0)
    before_tail = np.where(has_no_claims, 0.0, before_tail)
    share_before_tail = development.by_ends(experience.width)[-1]
    return projection.reserve(before_tail / share_before_tail, measure)


def _keys_for_mean_costs(keys: ProjectionKeys, measure: str) -> ProjectionKeys:
    """The mean costs take their measure's averages, windows and exclusions."""
    exclusions = [exclusion.model_copy(update={"measure": None}) for exclusion in keys.exclusions_of(measure)]
    # A triangle of any other name takes the averages and the windows of the segment's measure.
    return keys.model_copy(update={"exclude": exclusions, "measure": measure})


def _ultimate_counts(projection: Projection, count: str) -> Vector:
    """The chain ladder on a number of claims."""
    return grossed_up(projection.experience.latest(count), projection.development(count).developed)


def _refuse_benchmark(projection: Projection) -> None:
    if projection.keys.pattern:
        raise MethodError("it rests on the triangle's own development, and can't follow a benchmark pattern")


def munich_chain_ladder(projection: Projection, measure: str) -> Vector:
    """Payments are compared with incurred amounts, so they are not restated. The measure's tail follows."""
    experience = projection.experience
    paid = projection.development("paid", restated=False)
    incurred = projection.development("incurred")
    _refuse_benchmark(projection)
    gap = paid.gap or incurred.gap
    if gap:
        raise MethodError(gap)

    on_paid, on_incurred = munich.munich_chain_ladder(
        _munich_side(paid, experience), _munich_side(incurred, experience)
    )
    before_tail = on_incurred.ultimate if measure == "incurred" else on_paid.ultimate
    share_before_tail = projection.development(measure, restated=False).by_ends(experience.width)[-1]
    ultimate = before_tail / share_before_tail
    reserves = projection.reserve_in_money_of_the_day(ultimate, measure)
    return np.where(np.isnan(experience.case_reserve), np.nan, reserves)


def _munich_side(development: Development, experience: Experience) -> munich.Side:
    pattern = development.by_ends(experience.width)
    factors = pattern[1:] / pattern[:-1]
    return munich.Side(development.completed(experience), factors, development.factors.used)


def separation_method(projection: Projection, measure: str) -> Vector:
    """Future levels grow by the segment's expected inflation, or else as they have in the past."""
    experience = projection.experience
    experience.require_diagonals_at_period_ends()
    triangle = projection.development("paid", restated=False).completed(experience)
    _refuse_benchmark(projection)
    if not np.array_equal(experience.age, np.arange(len(experience.age))[::-1]):
        raise MethodError("it needs every origin up to the valuation date")

    claims = _separation_volumes(projection)
    shares, levels = separation.separate(triangle, claims)
    width = len(shares)
    if projection.segment_keys.inflation:
        future_index = projection.future_index(width)
    else:
        future_index = inflation.future_index(separation.past_growth(levels), width)
    rest_of_this_period = projection.latest(triangle) - projection.paid
    before_tail = rest_of_this_period + separation.separation_reserves(shares, levels[-1], claims, future_index)

    development = projection.development("paid")
    tail = 1 / development.by_ends(width)[-1]
    if not projection.is_restated:
        return before_tail + separation.tail_reserves(projection.paid + before_tail, tail)

    # The tail factor is at today's prices, so it applies to payments at those prices, and is then inflated.
    past_at_todays_prices = projection.latest(projection.triangle("paid"))
    future_at_todays_prices = separation.separation_reserves(shares, levels[-1], claims, np.ones(width))
    at_todays_prices = past_at_todays_prices + rest_of_this_period + future_at_todays_prices
    shares_ahead = development.shares_ahead()
    index_ahead = projection.future_index(shares_ahead.shape[1])
    price_level = separation.tail_price_level(shares_ahead, experience.development, width, index_ahead)
    return before_tail + separation.tail_reserves(at_todays_prices, tail, price_level)


def _separation_volumes(projection: Projection) -> Vector:
    """The exposures if every origin has one, and otherwise the ultimate numbers of claims."""
    experience = projection.experience
    if not np.isnan(experience.exposure).any():
        return experience.exposure
    if "reported_count" not in experience.measures:
        raise MethodError(f"{NEEDS['reported_count']}, or an exposure in sources.premiums")
    return _ultimate_counts(projection, "reported_count")


def case_by_case(projection: Projection, measure: str) -> Vector:
    """The case reserves as they stand."""
    projection.require("incurred")
    return projection.experience.case_reserve


def ibnr_ratio(projection: Projection, measure: str) -> Vector:
    case_reserves = case_by_case(projection, measure)
    if projection.keys.ibnr_ratio is None:
        raise MethodError("it needs ibnr_ratio, the IBNR per unit of case reserves")
    return simplified_ibnr.ibnr_ratio_reserves(case_reserves, projection.keys.ibnr_ratio)


def coefficient(projection: Projection, measure: str) -> Vector:
    """The case reserves, plus an IBNR of a x (the year's payments + case reserves) and no less than a year earlier."""
    experience = projection.experience
    keys = projection.keys.coefficient
    case_reserves = case_by_case(projection, measure)
    if keys.value is None and experience.reporting.is_empty():
        raise MethodError("it needs a report_date on every claim, or coefficient.value")

    years = experience.reporting.reverse()  # oldest first
    reported_late = vector(years["reported_late"])
    volumes = vector(years["paid"] + years["case_reserve"])
    least = least_coefficient()
    this_years_coefficient = keys.value or simplified_ibnr.serbian_coefficient(reported_late, volumes, least)
    previous_ibnr = keys.previous_ibnr
    if previous_ibnr is None:
        last_years_coefficient = keys.value or simplified_ibnr.serbian_coefficient(
            reported_late[:-1], volumes[:-1], least
        )
        last_years_volume = volumes[-2] if len(volumes) > 1 else 0.0
        previous_ibnr = last_years_coefficient * last_years_volume

    paid_a_year_earlier = simplified_ibnr.paid_a_year_earlier(
        experience.measures["paid"],
        experience.age,
        experience.development,
        experience.periods.per_year,
        experience.elapsed if experience.has_short_last_diagonal else 1.0,
    )
    if _lacks_payments_a_year_earlier(experience):
        raise MethodError("the payments of the last twelve months are not all known")
    paid_in_year = projection.paid - paid_a_year_earlier
    ibnr = simplified_ibnr.coefficient_ibnr(this_years_coefficient, paid_in_year, case_reserves, previous_ibnr)
    return case_reserves + ibnr


def _lacks_payments_a_year_earlier(experience: Experience) -> bool:
    """Whether the paid triangle has an unknown cell where an origin stood twelve months ago."""
    rows = np.arange(len(experience.age))
    columns = experience.age - experience.periods.per_year
    cells = experience.measures["paid"][rows, np.clip(columns, 0, experience.development)]
    return bool((np.isnan(cells) & (columns >= 0)).any())


def late_claims(projection: Projection, measure: str) -> Vector:
    """The case reserves over their adequacy, plus the number of late claims times the mean claim."""
    experience = projection.experience
    case_reserves = case_by_case(projection, measure)
    experience.require_diagonals_at_period_ends()
    history = simplified_ibnr.late_claim_history(
        projection.triangle("reported_count"), experience.last_whole_period, experience.periods.per_year
    )
    number = simplified_ibnr.late_claim_count(
        history.reported, history.late_so_far, history.known_after_one, history.known_after_two
    )
    mean_claim = _mean_claim(projection, reported_in_year=history.reported[-1])
    unreported = _ultimate_counts(projection, "reported_count") - experience.latest("reported_count")
    ibnr = simplified_ibnr.late_claims_ibnr(number, mean_claim, unreported, experience.age)
    return case_reserves / projection.keys.late_claims.case_adequacy + ibnr


def _mean_claim(projection: Projection, reported_in_year: float) -> float:
    """The mean claim that the keys give, or else the mean cost of the claims reported in the latest year."""
    keys = projection.keys.late_claims
    reporting = projection.experience.reporting
    if keys.mean_claim is not None:
        return keys.mean_claim
    if reporting.is_empty():
        raise MethodError("it needs a report_date on every claim, or late_claims.mean_claim")
    paid, case_reserve = reporting.select("new_paid", "new_case_reserve").row(0)
    cost = simplified_ibnr.cost_of_reported_claims(paid, case_reserve, keys.case_adequacy)
    return float(ratio(cost, reported_in_year))


@dataclass(frozen=True)
class Method:
    """A reserving method, and what it needs."""

    reserves: Callable[[Projection, str], Vector]
    measures: tuple[str, ...] = ("paid", "incurred")  # that it can be applied to
    needs_premium: bool = False  # of each origin
    needs_prior: bool = False  # a prior loss ratio for each origin
    note: str | None = None  # to show beside its results
    is_of_auto: bool = False  # a candidate of the second model of `auto`, which can't be selected by itself


METHODS = {
    "chain_ladder": Method(chain_ladder),
    "expected_loss_ratio": Method(expected_loss_ratio, measures=("paid",), needs_premium=True, needs_prior=True),
    "bornhuetter_ferguson": Method(bornhuetter_ferguson, needs_premium=True, needs_prior=True),
    "benktander": Method(benktander, needs_premium=True, needs_prior=True),
    "cape_cod": Method(cape_cod, needs_premium=True),
    "additive": Method(additive),
    "average_cost": Method(average_cost),
    "munich": Method(munich_chain_ladder),
    "separation": Method(separation_method, measures=("paid",)),
    "case_by_case": Method(case_by_case, measures=("incurred",)),
    "ibnr_ratio": Method(ibnr_ratio, measures=("incurred",)),
    "late_claims": Method(late_claims, measures=("incurred",)),
    "roll_forward": Method(roll_forward, measures=("paid",), needs_premium=True, needs_prior=True),
    "coefficient": Method(coefficient, measures=("incurred",), note=STATUTORY),
    "auto_chain_ladder": Method(auto_chain_ladder, is_of_auto=True),
    "auto_cape_cod": Method(auto_cape_cod, needs_premium=True, is_of_auto=True),
}


@dataclass(frozen=True)
class MethodResult:
    reserves: Vector
    gap: str | None  # why some or all of the reserves are NaN
    lacks_prior: bool = False  # whether that is for want of a prior loss ratio


def apply(projection: Projection, name: str, measure: str, for_origins: Mask | None = None) -> MethodResult:
    """A method's reserves. An origin without a finite reserve is NaN.

    The result says why any of `for_origins` has none, which by default are all.
    """
    try:
        with np.errstate(all="ignore"):
            reserves = METHODS[name].reserves(projection, measure)
            if name in ON_CASE_RESERVES:
                reserves = reserves + _moves_to_come(projection)
    except MethodError as error:
        return MethodResult(np.full(len(projection.paid), np.nan), gap=str(error))

    reserves = np.where(np.isfinite(reserves), reserves, np.nan)
    missing = np.isnan(reserves)
    if for_origins is not None:
        missing &= for_origins
    if not missing.any():
        return MethodResult(reserves, gap=None)

    gap = _why_missing(projection, name, measure, missing)
    lacks_prior = gap == NO_PRIOR
    if lacks_prior:
        missing = _needing_a_prior(projection, name, measure, missing)
    if not missing.all():
        gap = f"for origin {some(projection.experience.labels_of(missing), 4)}, {gap}"
    return MethodResult(reserves, gap, lacks_prior)


def _needing_a_prior(projection: Projection, name: str, measure: str, missing: Mask) -> Mask:
    """Those of the origins without a reserve that would have one with a prior. A finished origin needs none."""
    lacking = missing & np.isnan(projection.prior_loss_ratios)
    if name in ("bornhuetter_ferguson", "benktander"):
        still_developing = lacking & (projection.developed(measure) != 1)
        if still_developing.any():
            return np.asarray(still_developing)
    return np.asarray(lacking)


def _moves_to_come(projection: Projection) -> Vector | float:
    """What a part is to gain or lose as claims cross the threshold, where large claims are classed as they stood.

    The other part's projection has these moves. A method that projects nothing must add them, or they count twice.
    """
    if not np.nan_to_num(projection.experience.measures.get("moved", 0.0)).any():
        return 0.0
    return project_additively(projection, "moved").still_to_come


def _why_missing(projection: Projection, name: str, measure: str, missing: Mask) -> str:
    """The first cause that applies to any of the origins without a reserve."""
    experience = projection.experience
    method = METHODS[name]
    if method.needs_premium and np.isnan(experience.premium[missing]).any():
        return "the earned premium is unknown; give sources.premiums, or sources.policies.complete_from"
    if method.needs_prior and np.isnan(projection.prior_loss_ratios[missing]).any():
        return NO_PRIOR
    if np.isnan(experience.latest(measure)[missing]).any():
        return f"the latest {measure} amount is unknown"
    if name == "additive":
        return "its volume is unknown, or a development period has no increment of an origin with a volume"
    if name == "average_cost":
        return "a number of claims is nil or unknown, or a factor of the numbers or the mean costs can't be estimated"
    return (
        projection.development(measure).gap
        or "it would divide by nil, such as a share developed or a premium that is nil"
    )
