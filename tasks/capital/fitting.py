"""Fits distributions to the number and the size of a segment's claims, ranks the fits, and chooses one of each."""

from dataclasses import asdict, dataclass
from typing import Generic, TypeVar

import polars as pl

from ...errors import MethodError
from ...methods.arrays import Vector, sum_by
from ...methods.distributions import SEVERITIES, Frequency, Severity, kolmogorov_smirnov
from ...methods.information_criteria import akaike_criterion
from ...params.premium_risk import Distribution, PremiumRisk
from ...schemas.record import Notice
from ..shared.frames import vector

FEWEST_CLAIMS = 30
FEWEST_DISTINCT_SIZES = 5
REJECTION_LEVEL = 0.01  # of the Kolmogorov-Smirnov test
FREQUENCY_PARAMETERS = {"poisson": 1, "negative_binomial": 2, "binomial": 2}  # how many each distribution has
LENIENT = "The Kolmogorov-Smirnov test is too lenient, since the parameters are fitted to the same claims."

Model = TypeVar("Model", Frequency, Severity)


@dataclass(frozen=True)
class Fit(Generic[Model]):
    """One distribution fitted to the claims. If it can't be fitted it has no model, and the note says why."""

    distribution: str
    model: Model | None = None
    aic: float | None = None
    ks_statistic: float | None = None
    ks_p_value: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class ClaimModels:
    """The distributions that model a segment's claims, and all the fits that were tried, the best first."""

    frequency: Frequency
    severity: Severity
    frequency_fits: tuple[Fit[Frequency], ...] = ()
    severity_fits: tuple[Fit[Severity], ...] = ()

    def rejections(self) -> list[Notice]:
        """A notice if the sizes are modelled by a fit that the test rejects."""
        return [
            Notice(
                "premium_risk_fit",
                f"Premium risk: the Kolmogorov-Smirnov test rejects the {fit.distribution} sizes. Check claim_fits.",
            )
            for fit in self.severity_fits
            if fit.model is self.severity and fit.ks_p_value is not None and fit.ks_p_value < REJECTION_LEVEL
        ]

    def rows_of_fits(self, segment: str) -> list[dict[str, object]]:
        """The segment's rows of the table `claim_fits`."""
        return _rows(segment, "frequency", self.frequency_fits) + _rows(segment, "severity", self.severity_fits)


def _rows(segment: str, kind: str, fits: tuple[Fit[Model], ...]) -> list[dict[str, object]]:
    return [
        {
            "segment": segment,
            "kind": kind,
            "distribution": fit.distribution,
            "rank": rank,
            "parameters": None if fit.model is None else parameters_of(fit.model),
            "aic": fit.aic,
            "ks_statistic": fit.ks_statistic,
            "ks_p_value": fit.ks_p_value,
            "note": fit.note,
        }
        for rank, fit in enumerate(fits, start=1)
    ]


def parameters_of(model: Frequency | Severity) -> str:
    """A distribution's parameters as text, such as "mu = 7.5, sigma = 1.2"."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in asdict(model).items())


def infinite_moment(severity: Severity) -> str | None:
    """The lower of the mean and the variance that is infinite, or None if both are finite."""
    if severity.tail_index > 2:
        return None
    return "variance" if severity.tail_index > 1 else "mean"


def stated_frequency(keys: PremiumRisk) -> Frequency | None:
    """The distribution of the number of claims, if the settings give its parameters."""
    stated = keys.frequency
    if not stated or not stated.mean:
        return None
    if stated.variance:  # negative binomial
        return Frequency(stated.mean, stated.variance)
    if stated.trials:  # binomial
        chance_of_claim = stated.mean / stated.trials
        return Frequency(stated.mean, stated.mean * (1 - chance_of_claim))
    return Frequency(stated.mean, stated.mean)  # Poisson


def stated_severity(keys: PremiumRisk) -> Severity | None:
    """The distribution of a claim's size, if the settings give its parameters."""
    stated = keys.severity
    if not stated or not stated.given:
        return None
    return SEVERITIES[stated.distribution](**stated.given)


def fit_models(claims: pl.DataFrame, keys: PremiumRisk) -> ClaimModels:
    """Fits every distribution to the result of claim_sizes.sql. Stated parameters go before fitted ones."""
    sizes = vector(claims["size"])
    claims_of_size = vector(claims["claims"])
    if claims_of_size.sum() < FEWEST_CLAIMS or claims["size"].n_unique() < FEWEST_DISTINCT_SIZES:
        raise MethodError(
            f"its {claims_of_size.sum():.0f} claims are too few, or too much alike, to fit. A fit needs "
            f"{FEWEST_CLAIMS} claims. Raise years, or give frequency and severity"
        )
    whole_years = claims["whole_years"][0]
    if not whole_years and not stated_frequency(keys):
        raise MethodError("its claims cover less than a year, so their number can't be fitted. Give frequency")
    claims_by_year = sum_by(claims["years_back"].to_numpy(), claims_of_size, whole_years)

    frequency_fits = _ranked([_fit_frequency(name, claims_by_year) for name in FREQUENCY_PARAMETERS])
    frequency = stated_frequency(keys) or _chosen_model(frequency_fits, keys.frequency)
    severity_fits = _ranked([_fit_severity(name, sizes, claims_of_size) for name in SEVERITIES])
    severity = stated_severity(keys) or _chosen_model(severity_fits, keys.severity)
    return ClaimModels(frequency, severity, frequency_fits, severity_fits)


def _fit_frequency(name: str, claims_by_year: Vector) -> Fit[Frequency]:
    try:
        model = Frequency.fit(name, claims_by_year)
        log_likelihood = model.log_likelihood(claims_by_year)
    except MethodError as error:
        return Fit(name, note=f"No fit: {error}.")
    return Fit(name, model, aic=akaike_criterion(FREQUENCY_PARAMETERS[name], log_likelihood))


def _fit_severity(name: str, sizes: Vector, claims_of_size: Vector) -> Fit[Severity]:
    try:
        model = SEVERITIES[name].fit(sizes, claims_of_size)
        ks_statistic, ks_p_value = kolmogorov_smirnov(model, sizes, claims_of_size)
        log_likelihood = float(claims_of_size @ model.log_density(sizes))
    except MethodError as error:
        return Fit(name, note=f"No fit: {error}.")
    moment = infinite_moment(model)
    return Fit(
        name,
        model,
        aic=akaike_criterion(len(asdict(model)), log_likelihood),
        ks_statistic=ks_statistic,
        ks_p_value=ks_p_value,
        note=f"It has no finite {moment}. {LENIENT}" if moment else LENIENT,
    )


def _ranked(fits: list[Fit[Model]]) -> tuple[Fit[Model], ...]:
    """By Akaike's criterion, with the distributions that couldn't be fitted last."""
    return tuple(sorted(fits, key=lambda fit: (fit.aic is None, fit.aic or 0)))


def _chosen_model(ranked_fits: tuple[Fit[Model], ...], asked_for: Distribution | None) -> Model:
    """The fit of the distribution that the settings name, or else the best fit."""
    if asked_for:
        chosen = next(fit for fit in ranked_fits if fit.distribution == asked_for.distribution)
    else:
        # A few years' counts often look steadier than Poisson's by chance, so the binomial must be asked for.
        chosen = next(fit for fit in ranked_fits if fit.distribution != "binomial")
    if chosen.model is None:
        reason = (chosen.note or "").rstrip(".")
        raise MethodError(f"{chosen.distribution} can't be fitted. {reason}")
    return chosen.model
