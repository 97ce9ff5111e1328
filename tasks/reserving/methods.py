"""The reserving methods, by name. Each gives a reserve for every origin: NaN where it has none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import MethodError, some
from ...methods import exposure, inflation, munich, separation, simplified_ibnr
from ...methods.arrays import Vector, floats, ratio, sum_by
from ...params import rules
from ..shared.frames import vector
from .development import develop
from .projection import NEEDS, Projection
from .roll_forward import roll_forward

COUNT_OF = {"paid": "closed_count", "incurred": "reported_count"}
STATUTORY = (
    "The National Bank of Serbia's basis: claims in retention, without annuities or expenses, undiscounted and "
    "with prudent floors. It is applied to the claims as given, and is not a best estimate."
)


def chain_ladder(basis: Projection, measure: str) -> Vector:
    developed = basis.development(measure).developed
    return basis.reserve(ratio(basis.latest(basis.triangle(measure)), developed, where_nil=np.nan), measure)


def expected_loss_ratio(basis: Projection, measure: str) -> Vector:
    return basis.prior_loss_ratios * basis.experience.premium - basis.paid


def _from_prior(
    blend: Callable[[Vector, Vector, Vector], Vector], basis: Projection, measure: str, loss_ratios: Vector
) -> Vector:
    developed, prior = basis.developed(measure), loss_ratios * basis.experience.premium
    # An origin that has finished developing needs no prior, unless no origin has one.
    prior = np.where((developed == 1) & ~np.isnan(prior).all(), 0.0, prior)
    return blend(basis.experience.latest(measure), developed, prior) - basis.paid


def bornhuetter_ferguson(basis: Projection, measure: str) -> Vector:
    return _from_prior(exposure.bornhuetter_ferguson, basis, measure, basis.prior_loss_ratios)


def benktander(basis: Projection, measure: str) -> Vector:
    return _from_prior(exposure.benktander, basis, measure, basis.prior_loss_ratios)


def cape_cod_loss_ratios(basis: Projection, measure: str) -> Vector:
    known, keys = basis.experience, basis.keys
    decay = keys.decay or (rules.weighting().decay if keys.uses("auto") else 1.0)
    years = -known.age / known.periods.per_year
    return exposure.cape_cod_loss_ratios(
        known.latest(measure), basis.developed(measure), known.premium, years, keys.trend, decay
    )


def cape_cod(basis: Projection, measure: str) -> Vector:
    return _from_prior(exposure.bornhuetter_ferguson, basis, measure, cape_cod_loss_ratios(basis, measure))


def _refuse_benchmark(basis: Projection) -> None:
    if basis.keys.pattern:
        raise MethodError("it rests on the triangle's own development, and can't follow a benchmark pattern")


def _ultimate_counts(basis: Projection, count: str) -> Vector:
    return ratio(basis.experience.latest(count), basis.development(count).developed, where_nil=np.nan)


def average_cost(basis: Projection, measure: str) -> Vector:
    """The ultimate number of claims times their ultimate mean cost. The measure's tail applies to the product."""
    _refuse_benchmark(basis)
    found = basis.development(measure)
    amounts, counts = (it.completed(basis.experience) for it in (found, basis.development(COUNT_OF[measure])))
    costs = ratio(amounts, counts, where_nil=np.nan)
    keys = basis.keys.model_copy(
        update={
            "exclude": [
                it.model_copy(update={"measure": None}) for it in basis.keys.exclude if it.measure in (None, measure)
            ]
        }
    )
    by_ends = develop(basis.experience, costs, "average cost", keys, 1).by_ends(costs.shape[1])
    mean_cost = basis.latest(costs) / by_ends[basis.experience.development]
    nothing = (basis.latest(counts) == 0) & (basis.latest(amounts) == 0)
    ultimate = np.where(nothing, 0.0, _ultimate_counts(basis, COUNT_OF[measure]) * mean_cost)
    return basis.reserve(ultimate / found.by_ends(costs.shape[1])[-1], measure)


def munich_chain_ladder(basis: Projection, measure: str) -> Vector:
    found = [basis.development(name, restated=False) for name in ("paid", "incurred")]
    _refuse_benchmark(basis)
    if gap := found[0].gap or found[1].gap:
        raise MethodError(gap)
    ends = [it.by_ends(it.factors.triangle.shape[1]) for it in found]
    paid, incurred = (
        munich.Side(it.completed(basis.experience), shares[1:] / shares[:-1], it.factors.used)
        for it, shares in zip(found, ends, strict=True)
    )
    side = measure == "incurred"
    ultimate = munich.munich_chain_ladder(paid, incurred)[side].ultimate / ends[side][-1]
    return np.where(np.isnan(basis.experience.case_reserve), np.nan, ultimate - basis.paid)


def separation_method(basis: Projection, measure: str) -> Vector:
    """Future levels grow by the segment's expected inflation, or else as they have in the past."""
    known, triangle = basis.experience, basis.development("paid", restated=False).completed(basis.experience)
    _refuse_benchmark(basis)
    if not np.array_equal(known.age, np.arange(len(known.age))[::-1]):
        raise MethodError("it needs every origin up to the valuation date")
    claims = known.exposure
    if np.isnan(claims).any():
        if "reported_count" not in known.measures:
            raise MethodError(f"{NEEDS['reported_count']}, or an exposure in sources.premiums")
        claims = _ultimate_counts(basis, "reported_count")
    shares, levels = separation.separate(triangle, claims)
    index = (
        basis.future_index(len(shares))
        if basis.timing.inflation
        else inflation.future_index(separation.past_growth(levels), len(shares))
    )
    found, to_period_end = basis.development("paid"), basis.latest(triangle) - basis.paid
    reserves = to_period_end + separation.separation_reserves(shares, levels[-1], claims, index)
    tail = 1 / found.by_ends(len(shares))[-1]
    if not basis.is_restated:
        return floats(reserves + (basis.paid + reserves) * (tail - 1))
    at_todays_prices = (
        basis.latest(basis.triangle("paid"))
        + to_period_end
        + separation.separation_reserves(shares, levels[-1], claims, index**0)
    )
    ahead = found.shares_ahead()
    in_the_tail = ahead * (np.add.outer(known.development, np.arange(1, ahead.shape[1] + 1)) >= len(shares))
    inflated = ratio(in_the_tail @ basis.future_index(ahead.shape[1]), in_the_tail.sum(axis=1), where_nil=1.0)
    return floats(reserves + at_todays_prices * (tail - 1) * inflated)


def case_by_case(basis: Projection, measure: str) -> Vector:
    basis.triangle("incurred")
    return basis.experience.case_reserve


def ibnr_ratio(basis: Projection, measure: str) -> Vector:
    case = case_by_case(basis, measure)
    if basis.keys.ibnr_ratio is None:
        raise MethodError("it needs ibnr_ratio, the IBNR per unit of case reserves")
    return case * (1 + basis.keys.ibnr_ratio)


def coefficient(basis: Projection, measure: str) -> Vector:
    """IBNR = a x (the year's payments + case reserves), and no less than a year earlier."""
    known, keys, case = basis.experience, basis.keys.coefficient, case_by_case(basis, measure)
    paid = np.nan_to_num(basis.triangle("paid", restated=False))
    columns = (known.age - known.periods.per_year - back for back in (0, 1))
    later, earlier = (
        np.where(it < 0, 0.0, paid[np.arange(len(case)), np.clip(it, 0, known.development)]) for it in columns
    )
    volume = np.maximum(0.0, basis.paid - (earlier + known.elapsed * (later - earlier)) + case)
    years = known.reporting.reverse()
    late, volumes = vector(years["reported_late"]), vector(years["paid"] + years["case_reserve"])
    if keys.value is None and years.is_empty():
        raise MethodError("it needs a report_date on every claim, or coefficient.value")
    ibnr = (keys.value or simplified_ibnr.serbian_coefficient(late, volumes)) * volume
    previous = keys.previous_ibnr
    if previous is None:
        previous = (keys.value or simplified_ibnr.serbian_coefficient(late[:-1], volumes[:-1])) * volumes[-2:-1].sum()
    return floats(case + ibnr * max(1.0, float(ratio(previous, np.nansum(ibnr)))))


def late_claims(basis: Projection, measure: str) -> Vector:
    """The number of late claims times the mean claim, shared among the origins by their unreported claims."""
    known, keys, case = basis.experience, basis.keys.late_claims, case_by_case(basis, measure)
    counts = basis.triangle("reported_count")
    age = known.age - (known.elapsed < 1)  # the numbers are those of the last whole periods
    origin, development = np.nonzero(np.arange(counts.shape[1]) <= age[:, None])
    new = np.diff(counts, prepend=0.0)[origin, development]
    happened, reported = (it // known.periods.per_year for it in (age[origin], age[origin] - development))
    if reported.max(initial=0) < 3 or np.isnan(new[reported <= 3]).any():
        raise MethodError("it needs the numbers of claims reported in each of the last four years")

    def late(year_end: int, until: int = 0) -> float:
        return float(new[(happened >= year_end) & (reported < year_end) & (reported >= until)].sum())

    yearly = sum_by(reported, np.nan_to_num(new), 4)[3::-1]
    shares = (float(ratio(late(3, until), late(3))) for until in (2, 1))
    number = simplified_ibnr.late_claim_count(yearly, [late(3), late(2), late(1)], *shares)
    mean_claim = keys.mean_claim
    if mean_claim is None:
        if known.reporting.is_empty():
            raise MethodError("it needs a report_date on every claim, or late_claims.mean_claim")
        this_year = known.reporting.select("new_paid", "new_case_reserve").row(0)
        mean_claim = float(
            ratio(simplified_ibnr.cost_of_reported_claims(this_year[0], this_year[1], keys.case_adequacy), yearly[-1])
        )
    unreported = np.maximum(
        0.0, np.nan_to_num(_ultimate_counts(basis, "reported_count") - known.latest("reported_count"))
    )
    weights = unreported if unreported.any() else known.age == known.age.min()
    return case / keys.case_adequacy + number * mean_claim * ratio(weights, weights.sum())


@dataclass(frozen=True)
class Method:
    reserves: Callable[[Projection, str], Vector]
    measures: tuple[str, ...] = ("paid", "incurred")
    needs: tuple[str, ...] = ()  # of each origin: its "premium", its "prior" loss ratio
    note: str | None = None


METHODS = {
    "chain_ladder": Method(chain_ladder),
    "expected_loss_ratio": Method(expected_loss_ratio, ("paid",), ("premium", "prior")),
    "bornhuetter_ferguson": Method(bornhuetter_ferguson, needs=("premium", "prior")),
    "benktander": Method(benktander, needs=("premium", "prior")),
    "cape_cod": Method(cape_cod, needs=("premium",)),
    "average_cost": Method(average_cost),
    "munich": Method(munich_chain_ladder),
    "separation": Method(separation_method, ("paid",)),
    "case_by_case": Method(case_by_case, ("incurred",)),
    "ibnr_ratio": Method(ibnr_ratio, ("incurred",)),
    "late_claims": Method(late_claims, ("incurred",)),
    "roll_forward": Method(roll_forward, ("paid",), ("premium", "prior")),
    "coefficient": Method(coefficient, ("incurred",), note=STATUTORY),
}


@dataclass(frozen=True)
class Result:
    reserves: Vector
    gap: str | None  # why some or all are NaN


def apply(basis: Projection, name: str, measure: str) -> Result:
    try:
        with np.errstate(all="ignore"):
            reserves = METHODS[name].reserves(basis, measure)
    except MethodError as error:
        return Result(np.full(len(basis.paid), np.nan), str(error))
    missing = ~np.isfinite(reserves)
    return Result(
        np.where(missing, np.nan, reserves), _why_not(basis, name, measure, missing) if missing.any() else None
    )


def _why_not(basis: Projection, name: str, measure: str, missing: np.ndarray) -> str:
    known, needs = basis.experience, METHODS[name].needs
    causes = {
        "the earned premium is unknown; give sources.premiums, or sources.policies.complete_from": np.isnan(
            known.premium
        )
        & ("premium" in needs),
        "there is no prior_loss_ratio": np.isnan(basis.prior_loss_ratios) & ("prior" in needs),
        f"the latest {measure} amount is unknown": np.isnan(known.latest(measure)),
    }
    cause = next((cause for cause, lacking in causes.items() if (lacking & missing).any()), None)
    if cause is None and name == "average_cost":
        cause = "a number of claims is nil or unknown, or a factor of the numbers or the mean costs can't be estimated"
    cause = (
        cause or basis.development(measure).gap or "it would divide by nil, such as a nil share developed or premium"
    )
    return (
        cause
        if missing.all()
        else f"for origin {some([it for it, lacks in zip(known.labels, missing, strict=True) if lacks], 4)}, {cause}"
    )
