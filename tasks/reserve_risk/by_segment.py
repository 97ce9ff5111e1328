"""Measures one segment's reserve risk: Mack's error, the calibrated range, the bootstrap and the one-year capital.

Each figure is a vector with an entry for each origin, and then one for the segment's total.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.bootstrap import Bootstrap, Scenarios
from ...methods.calibrated import candidate_disagreement, nearest_among_candidates
from ...methods.curve import Curve
from ...methods.prediction_error import MackModel, lognormal_capital, lognormal_quantile, run_off_ratios, run_off_sigma
from ...params import rules
from ...params.segments import RiskKeys
from ...params.uncertainty import UncertaintyKeys
from ..reserving.auto import AutoEvidence
from ..reserving.methods import apply
from ..reserving.projection import Projection

TOTAL = -1  # the place of the total in each figure
FEWEST_RUN_OFF_RATIOS = 3
SAME_RESERVE = 0.01  # two reserves that differ by a smaller share need no note
FAR_FROM_CANDIDATES = 0.25  # as a share of the reserve


@dataclass
class RiskEstimates:
    """What is known of the reserve risk of one segment, or of all segments together."""

    figures: dict[str, Vector]  # by the column of `reserve_risk`. A figure that can't be estimated is absent or NaN
    modelled_reserve: Vector  # the part of the reserve that the models see, on which the capital is held
    notes: list[str] = field(default_factory=list)
    simulated_total: Scenarios | None = None  # the bootstrap's, with one row

    def total(self, figure: str) -> float:
        """The figure for all origins together, or NaN if there is none."""
        if figure not in self.figures:
            return np.nan
        return float(self.figures[figure][TOTAL])

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """A model that can't apply leaves a note in place of its figures, and the other models go on."""
        try:
            with np.errstate(all="ignore"):
                yield
        except MethodError as error:
            self.notes.append(f"No {what}: {str(error).rstrip('.')}.")

    def add_capital(self, sigma: Vector) -> None:
        """Adds the lognormal capital. `sigma` is the one-year standard deviation per unit of reserve."""
        per_unit = floats([lognormal_capital(deviation) for deviation in np.nan_to_num(sigma).tolist()])
        value_at_risk, expected_shortfall = np.where(np.isnan(sigma), np.nan, per_unit.T * self.modelled_reserve)
        self.figures["one_year_sigma"] = sigma
        self.figures["one_year_var"] = value_at_risk
        self.figures["one_year_es"] = expected_shortfall
        if np.isnan(sigma[TOTAL]) and self.modelled_reserve[TOTAL] <= 0:
            self.notes.append("No one-year capital: the reserve isn't positive.")


def segment_risk(
    projection: Projection,
    keys: RiskKeys,
    *,
    reserves: Vector,
    reserved_apart: Vector,
    asked: UncertaintyKeys,
    seed: list[int],
    curve: Curve,
    payment_delay: float,
) -> RiskEstimates:
    """Applies each model that can apply.

    `reserves` are the selected reserves by origin. `reserved_apart` is the part of them that is set apart from the main
    triangle. `payment_delay` is the share of a period that has passed when the period's payments fall.
    """
    risk = RiskEstimates({"reserve": _with_total(reserves)}, modelled_reserve=_with_total(reserves - reserved_apart))
    if not len(projection.experience.age):
        risk.notes.append("The models need whole periods of claims.")
        return risk
    if projection.experience.elapsed < 1:
        risk.notes.append("The models need whole periods of claims. Value at a period's end.")
        return risk
    if reserved_apart.any():
        risk.notes.append("Mack's error, the one-year capital and the bootstrap leave out what is reserved apart.")
    if keys.restates_history:
        risk.notes.append(
            "The errors and the range are of the restated triangles, and omit the restatement's own error."
        )

    with risk.attempt("Mack or one-year error"):
        _add_mack_errors(risk, projection, keys)
        _add_mack_interval(risk, apply(projection, "chain_ladder", keys.measure).reserves, reserved_apart)
    with risk.attempt("range"):
        _add_range(risk, range_inputs(projection, keys, reserves, reserved_apart), projection.auto_model)
    with risk.attempt("bootstrap"):
        bootstrap = _fit_bootstrap(projection)
        discount = curve.discount((_future_periods(bootstrap) + payment_delay) / keys.per_year)
        scenarios = bootstrap.simulate(asked.simulations, seed, discount, keys.per_year)
        _add_bootstrap(risk, scenarios, bootstrap.reserve)
    with risk.attempt("one-year capital"):
        if asked.sigma_from == "run_off":
            _add_capital_from_run_off(risk, projection, keys)
        else:
            one_year_error = risk.figures.get("one_year_se", np.nan)
            risk.add_capital(ratio(one_year_error, np.maximum(risk.modelled_reserve, 0.0), where_nil=np.nan))
    return risk


def _with_total(by_origin: Matrix) -> Matrix:
    return np.concatenate([by_origin, by_origin.sum(axis=0, keepdims=True)])


# Mack's error


def mack_model_with_tail(projection: Projection, measure: str, keys: RiskKeys) -> MackModel:
    """Mack's model of one triangle, with its tail. The setting `mack_tail` is for the segment's own measure alone."""
    model = projection.mack_model(measure)
    development = projection.development(measure)
    if development.factors.triangle.shape[1] < 2:
        raise MethodError("the triangle has no ratios")
    tail_factor = development.tail.tail.factor
    if keys.mack_tail and measure == keys.measure:
        return model.with_tail(tail_factor, sigma=keys.mack_tail.sigma, error=keys.mack_tail.standard_error)
    return model.with_tail(tail_factor)


def _add_mack_errors(risk: RiskEstimates, projection: Projection, keys: RiskKeys) -> None:
    """Adds Mack's error to ultimate, and Merz and Wüthrich's over one year.

    Both are of the chain ladder with the selected factors, whichever method sets the reserve.
    """
    model = mack_model_with_tail(projection, keys.measure, keys)
    latest = projection.latest(projection.triangle(keys.measure))
    reserved_without_claims = np.flatnonzero((latest == 0) & (risk.modelled_reserve[:TOTAL] != 0))
    if len(reserved_without_claims):
        risk.notes.append(f"Mack's model gives no error for an origin with no {keys.measure} claims yet.")
    if keys.inflation:
        risk.notes.append("Mack's error and the one-year error are in today's prices.")
    for figure, horizon in (("mack_se", np.inf), ("one_year_se", keys.per_year)):
        error = model.error(horizon)
        risk.figures[figure] = np.append(error.by_origin, error.total)
        risk.figures[figure][reserved_without_claims] = np.nan


def _add_mack_interval(risk: RiskEstimates, chain_ladder: Vector, reserved_apart: Vector) -> None:
    """The interval lies around the chain ladder's reserve. What is reserved apart shifts it, and adds no error."""
    reserve = _with_total(chain_ladder)
    certain = _with_total(reserved_apart)
    risk.figures["mack_reserve"] = reserve + certain
    risk.figures["mack_p05"] = lognormal_quantile(reserve, risk.figures["mack_se"], 0.05) + certain
    risk.figures["mack_p95"] = lognormal_quantile(reserve, risk.figures["mack_se"], 0.95) + certain
    if reserve[TOTAL] <= 0 < risk.total("mack_se"):
        risk.notes.append("No interval by Mack's method: the chain ladder's reserve isn't positive.")


# The calibrated range


@dataclass(frozen=True)
class RangeInputs:
    """What `calibrated.Range.around` takes."""

    with_incurred: bool  # whether the incurred triangle counts beside the paid one
    reserve: Vector  # the nearest to the selected reserve that lies among the candidates
    size: Vector  # the origins' reserves without their signs
    mack_error: Vector  # the mean over the triangles that count
    disagreement: Vector  # of the candidates with `reserve`


def range_inputs(projection: Projection, keys: RiskKeys, reserves: Vector, reserved_apart: Vector) -> RangeInputs:
    """The range's constants are fitted to reserves that lie among the candidates, so it takes the nearest such."""
    triangles = projection.experience.measures
    measures = ["paid"]
    case_reserves = triangles.get("incurred", np.nan) - triangles["paid"]
    if np.nan_to_num(case_reserves).any():
        measures.append("incurred")
    mack_errors = []
    for measure in measures:
        with suppress(MethodError):
            error = mack_model_with_tail(projection, measure, keys).error()
            mack_errors.append(np.append(error.by_origin, error.total))
    if not mack_errors:
        raise MethodError("it rests on Mack's error")

    automatic = Projection(projection.experience, keys.model_copy(update={"method": "auto"}), keys)
    candidates = AutoEvidence.of(automatic).reserves + reserved_apart
    nearest = nearest_among_candidates(reserves, candidates)
    gaps = _with_total((candidates - nearest).T)
    return RangeInputs(
        with_incurred=len(mack_errors) == 2,
        reserve=_with_total(nearest),
        size=_with_total(np.abs(nearest)),
        mack_error=np.mean(mack_errors, axis=0),
        disagreement=candidate_disagreement(gaps),
    )


def _add_range(risk: RiskEstimates, inputs: RangeInputs, auto_model: int) -> None:
    constants = rules.reserve_range(auto_model, inputs.with_incurred)
    quantiles = constants.around(inputs.reserve, inputs.size, inputs.mack_error, inputs.disagreement)
    distances = quantiles - inputs.reserve
    # The constants are fitted to whole segments, and no origin is taken to be further out than its segment.
    furthest = np.abs(distances[:, [TOTAL]])
    to_p05, to_p95, to_p995 = np.clip(distances, -furthest, furthest)

    # A selection beyond all the candidates stretches the range on its own side.
    selected = risk.figures["reserve"]
    risk.figures["p05"] = np.minimum(inputs.reserve, selected) + to_p05
    risk.figures["p95"] = np.maximum(inputs.reserve, selected) + to_p95
    risk.figures["p995"] = np.maximum(inputs.reserve, selected) + to_p995

    from_candidates = inputs.disagreement[TOTAL] + abs(selected[TOTAL] - inputs.reserve[TOTAL])
    if from_candidates > FAR_FROM_CANDIDATES * max(inputs.size[TOTAL], inputs.mack_error[TOTAL]):
        risk.notes.append("The range is wide because the selected reserve is far from what the triangles give.")


# The bootstrap


def _fit_bootstrap(projection: Projection) -> Bootstrap:
    """The bootstrap of the paid triangle at its own prices, with the segment's exclusions and tail."""
    paid = projection.development("paid", restated=False)
    if paid.benchmark is not None:
        raise MethodError("a benchmark pattern has no residuals")
    periods = len(paid.own)
    if paid.own[-1] != 1:  # the pattern leaves something to be paid in the tail
        periods += projection.tail_periods
    last_column = paid.factors.triangle.shape[1] - 1
    share_paid = paid.by_ends(periods)[last_column:]
    tail_factors = share_paid[1:] / share_paid[:-1]
    return Bootstrap.fit(paid.factors.triangle, paid.factors.used, tail_factors)


def _future_periods(bootstrap: Bootstrap) -> Vector:
    """0, 1, 2 ... for each period in which the youngest origin still pays."""
    last_development = bootstrap.triangle.shape[1] - 1 + len(bootstrap.tail)
    return floats(np.arange(max(1, last_development - bootstrap.development.min())))


def _add_bootstrap(risk: RiskEstimates, by_origin: Scenarios, chain_ladder_reserve: float) -> None:
    scenarios = Scenarios(
        reserves=_with_total(by_origin.reserves),
        discounted=_with_total(by_origin.discounted),
        one_year=_with_total(by_origin.one_year),
    )
    risk.figures |= bootstrap_figures(scenarios)
    risk.simulated_total = Scenarios(
        reserves=scenarios.reserves[[TOTAL]],
        discounted=scenarios.discounted[[TOTAL]],
        one_year=scenarios.one_year[[TOTAL]],
    )
    if not np.isclose(chain_ladder_reserve, risk.modelled_reserve[TOTAL], rtol=SAME_RESERVE):
        risk.notes.append(
            f"The bootstrap is of the paid chain ladder with volume-weighted factors, whose reserve is "
            f"{chain_ladder_reserve:,.0f}, and not of the selected reserve."
        )


def bootstrap_figures(scenarios: Scenarios) -> dict[str, Vector]:
    """The moments and quantiles of each row of the scenarios, by the column of `reserve_risk`."""
    discounted_p75, discounted_p995 = np.quantile(scenarios.discounted, [0.75, 0.995], axis=1)
    return {
        "bootstrap_mean": scenarios.reserves.mean(axis=1),
        "bootstrap_sd": scenarios.reserves.std(axis=1, ddof=1),
        "bootstrap_p995": np.quantile(scenarios.reserves, 0.995, axis=1),
        "bootstrap_one_year_sd": scenarios.one_year.std(axis=1, ddof=1),
        "bootstrap_one_year_p995": np.quantile(scenarios.one_year, 0.995, axis=1),
        "discounted_mean": scenarios.discounted.mean(axis=1),
        "discounted_p75": discounted_p75,
        "discounted_p995": discounted_p995,
    }


# The one-year capital from past run-off


def _add_capital_from_run_off(risk: RiskEstimates, projection: Projection, keys: RiskKeys) -> None:
    """The run-off ratios are of the whole segment, so no origin has a capital of its own."""
    ratios = run_off_ratios(projection.experience.measures["paid"], projection.experience.age, keys.per_year)
    if len(ratios) < FEWEST_RUN_OFF_RATIOS:
        raise MethodError(f"it needs {FEWEST_RUN_OFF_RATIOS} past run-off ratios")
    risk.notes.append(
        f"The one-year capital rests on {len(ratios)} run-off ratios of the plain chain ladder, from "
        f"{ratios.min():.2f} to {ratios.max():.2f}."
    )
    sigma = np.full(len(risk.modelled_reserve), np.nan)
    if risk.modelled_reserve[TOTAL] > 0:
        sigma[TOTAL] = run_off_sigma(ratios)
    risk.add_capital(sigma)
