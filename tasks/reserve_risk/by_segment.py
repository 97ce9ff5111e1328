"""One segment's uncertainty. Each figure is a vector with an entry for each origin, and the total's last."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.bootstrap import Bootstrap, Scenarios
from ...methods.curve import Curve
from ...methods.prediction_error import MackModel, lognormal_capital, run_off_ratios
from ...params import rules
from ...params.segments import RiskKeys
from ...params.uncertainty import UncertaintyKeys
from ..reserving.auto import Evidence
from ..reserving.projection import Projection

FEWEST_RATIOS = 3
SAME_RESERVE = 0.01
FAR_FROM_CANDIDATES = 0.25  # of the reserve


@dataclass
class Risk:
    figures: dict[str, Vector]
    modelled: Vector  # the part of the reserve that the models see, on which the capital is held
    notes: list[str] = field(default_factory=list)
    totals: Matrix | None = None  # simulated: reserves, discounted, and over one year

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except MethodError as error:
            self.notes.append(f"No {what}: {str(error).rstrip('.')}.")

    def add_capital(self, sigma: Vector) -> None:
        capital = floats([lognormal_capital(it) for it in np.nan_to_num(sigma).tolist()]).T * self.modelled
        var, shortfall = np.where(np.isnan(sigma), np.nan, capital)
        self.figures |= {"one_year_sigma": sigma, "one_year_var": var, "one_year_es": shortfall}
        if np.isnan(sigma[-1]) and self.modelled[-1] <= 0:
            self.notes.append("No one-year capital: the reserve isn't positive.")

    def sigma(self) -> Vector:
        return ratio(self.figures.get("one_year_se", np.nan), np.maximum(self.modelled, 0.0), where_nil=np.nan)


def with_total(by_origin: np.ndarray) -> np.ndarray:
    return np.concatenate([by_origin, by_origin.sum(axis=0, keepdims=True)])


def summary(simulated: Scenarios) -> dict[str, Vector]:
    reserves, discounted, one_year = simulated.reserves, simulated.discounted, simulated.one_year
    middle, top = np.quantile(discounted, [0.75, 0.995], axis=1)
    return {
        "bootstrap_mean": reserves.mean(axis=1),
        "bootstrap_sd": reserves.std(axis=1, ddof=1),
        "bootstrap_p995": np.quantile(reserves, 0.995, axis=1),
        "bootstrap_one_year_sd": one_year.std(axis=1, ddof=1),
        "bootstrap_one_year_p995": np.quantile(one_year, 0.995, axis=1),
        "discounted_mean": discounted.mean(axis=1),
        "discounted_p75": middle,
        "discounted_p995": top,
    }


def mack_model(basis: Projection, measure: str, keys: RiskKeys) -> MackModel:
    model, found = basis.mack_model(measure), basis.development(measure)
    if found.factors.triangle.shape[1] < 2:
        raise MethodError("the triangle has no ratios")
    stated = (keys.mack_tail.sigma, keys.mack_tail.standard_error) if keys.mack_tail and measure == keys.measure else ()
    return model.with_tail(found.tail.tail.factor, *stated)


def range_parts(basis: Projection, keys: RiskKeys, reserves: Vector, others: Vector) -> tuple[bool, Matrix]:
    """Whether incurred claims count, and the reserve, its size, Mack's error and the candidates' disagreement.

    The constants are fitted to reserves that lie among the candidates, so the reserve is the nearest such.
    """
    errors, measures = {}, basis.experience.measures
    has_case_reserves = np.nan_to_num(measures.get("incurred", np.nan) - measures["paid"]).any()
    for measure in ("paid", "incurred")[: 1 + has_case_reserves]:
        with suppress(MethodError):
            error = mack_model(basis, measure, keys).error()
            errors[measure] = np.append(error.by_origin, error.total)
    if not errors:
        raise MethodError("it rests on Mack's error")
    automatic = Projection(basis.experience, keys.model_copy(update={"method": "auto"}), keys)
    candidates = Evidence.of(automatic).reserves + others
    reserves = np.fmin(np.fmax(reserves, np.fmin.reduce(candidates)), np.fmax.reduce(candidates))
    gaps = with_total((candidates - reserves).T)
    disagreement = np.sqrt(ratio(np.nansum(gaps**2, axis=1), (~np.isnan(gaps)).sum(axis=1)))
    parts = [with_total(reserves), with_total(np.abs(reserves)), np.mean(list(errors.values()), axis=0), disagreement]
    return len(errors) == 2, floats(parts)


def risk_of(
    basis: Projection,
    keys: RiskKeys,
    reserves: Vector,
    others: Vector,
    asked: UncertaintyKeys,
    seed: list[int],
    curve: Curve,
    delay: float,
) -> Risk:
    """`others` is the part of the reserves that is set apart, and `delay` when in a period its payments fall."""
    risk, known = Risk({"reserve": with_total(reserves)}, with_total(reserves - others)), basis.experience
    if known.elapsed < 1 or not len(known.age):
        risk.notes.append(
            "The models need whole periods of claims." + " Value at a period's end." * bool(len(known.age))
        )
        return risk
    if others.any():
        risk.notes.append("Mack's error, the one-year capital and the bootstrap leave out what is reserved apart.")
    with risk.attempt("Mack or one-year error"):
        model = mack_model(basis, keys.measure, keys)
        if unseen := np.flatnonzero((basis.latest(basis.triangle(keys.measure)) == 0) & (reserves != others)).tolist():
            risk.notes.append(f"Mack's model gives no error for an origin with no {keys.measure} claims yet.")
        if keys.inflation:
            risk.notes.append("Mack's error and the one-year error are in today's prices.")
        for name, periods in (("mack_se", np.inf), ("one_year_se", keys.per_year)):
            error = model.error(periods)
            risk.figures[name] = np.append(error.by_origin, error.total)
            risk.figures[name][unseen] = np.nan
    with risk.attempt("range"):
        with_incurred, parts = range_parts(basis, keys, reserves, others)
        spread = rules.reserve_range(with_incurred).around(*parts) - parts[0]
        # The constants are fitted to whole segments, and no origin is taken to be further out than its segment.
        spread = np.clip(spread, -np.abs(spread[:, -1:]), np.abs(spread[:, -1:]))
        # A selection beyond all the candidates stretches the range on its own side.
        selected = risk.figures["reserve"]
        ends = np.stack([np.minimum(parts[0], selected), *[np.maximum(parts[0], selected)] * 2])
        risk.figures |= zip(("p05", "p95", "p995"), ends + spread, strict=True)
        if parts[3, -1] + abs(selected[-1] - parts[0, -1]) > FAR_FROM_CANDIDATES * max(parts[1, -1], parts[2, -1]):
            risk.notes.append("The range is wide because the selected reserve is far from what the triangles give.")
    with risk.attempt("bootstrap"):
        paid = basis.development("paid", restated=False)
        if paid.benchmark is not None:
            raise MethodError("a benchmark pattern has no residuals")
        width = paid.factors.triangle.shape[1]
        paid_by = paid.by_ends(len(paid.own) + basis.tail_periods * (paid.own[-1] != 1))[width - 1 :]
        fitted = Bootstrap.fit(paid.factors.triangle, paid.factors.used, paid_by[1:] / paid_by[:-1])
        discount = curve.discount(
            (np.arange(max(1, width + len(fitted.tail) - 1 - fitted.development.min())) + delay) / keys.per_year
        )
        simulated = [
            with_total(it) for it in vars(fitted.simulate(asked.simulations, seed, discount, keys.per_year)).values()
        ]
        risk.figures |= summary(Scenarios(*simulated))
        risk.totals = floats([it[-1] for it in simulated])
        if not np.isclose(fitted.reserve, (reserves - others).sum(), rtol=SAME_RESERVE):
            risk.notes.append(
                f"The bootstrap is of the paid chain ladder with volume-weighted factors, whose reserve is "
                f"{fitted.reserve:,.0f}, and not of the selected reserve."
            )
    with risk.attempt("one-year capital"):
        sigma = risk.sigma()
        if asked.sigma_from == "run_off":
            ratios = run_off_ratios(basis.triangle("paid", restated=False), known.age, keys.per_year)
            if len(ratios) < FEWEST_RATIOS:
                raise MethodError(f"it needs {FEWEST_RATIOS} past run-off ratios")
            risk.notes.append(
                f"The one-year capital rests on {len(ratios)} run-off ratios of the plain chain ladder, from "
                f"{ratios.min():.2f} to {ratios.max():.2f}."
            )
            sigma = np.append(
                np.full(len(reserves), np.nan), np.sqrt(np.mean((ratios - 1) ** 2)) if risk.modelled[-1] > 0 else np.nan
            )
        risk.add_capital(sigma)
    return risk
