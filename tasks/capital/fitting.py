"""Fits the number and the size of a segment's claims, and ranks the fits."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import polars as pl

from ...errors import MethodError
from ...methods.arrays import Vector, sum_by
from ...methods.distributions import SEVERITIES, Frequency, Severity, kolmogorov_smirnov
from ...params.premium_risk import PremiumRisk
from ..shared.frames import vector

FEWEST_CLAIMS = 30
LENIENT = "The Kolmogorov-Smirnov test is too lenient, since the parameters are fitted to the same claims."
Row = dict[str, Any]


def described(model: Frequency | Severity) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in asdict(model).items())


def moments_note(severity: Severity) -> str | None:
    return None if severity.tail_index > 2 else f"It has no finite {'variance' if severity.tail_index > 1 else 'mean'}."


def given(keys: PremiumRisk) -> tuple[Frequency | None, Severity | None]:
    count, size = keys.frequency, keys.severity
    frequency = None
    if count and count.mean:
        frequency = Frequency(
            count.mean, count.variance or count.mean * (1 - count.mean / count.trials if count.trials else 1)
        )
    return frequency, SEVERITIES[size.distribution](**size.given) if size and size.given else None


def fitted(claims: pl.DataFrame, keys: PremiumRisk) -> tuple[Frequency, Severity, list[Row]]:
    sizes, weights = vector(claims["size"]), vector(claims["claims"])
    if weights.sum() < FEWEST_CLAIMS or claims["size"].n_unique() < 5:
        raise MethodError(
            f"its {weights.sum():.0f} claims are too few, or too much alike, to fit. It needs {FEWEST_CLAIMS}. "
            "Raise years, or give frequency and severity"
        )
    if not (years := claims["whole_years"][0]) and not given(keys)[0]:
        raise MethodError("its claims cover less than a year, so their number can't be fitted. Give frequency")
    counts = sum_by(claims["years_back"].to_numpy(), weights, years)
    numbers = {it: partial(_frequency, it, counts) for it in ("poisson", "negative_binomial", "binomial")}
    amounts = {name: partial(_severity, it, sizes, weights) for name, it in SEVERITIES.items()}
    tables: list[Row] = []
    models: list[Any] = []
    for kind, fits, asked, stated in zip(
        ("frequency", "severity"), (numbers, amounts), (keys.frequency, keys.severity), given(keys), strict=True
    ):
        rows = _ranked(kind, fits)
        # A few years' counts often look steadier than Poisson's by chance, so the binomial must be asked for.
        chosen = next(
            it
            for it in rows
            if (it["distribution"] == asked.distribution if asked else it["distribution"] != "binomial")
        )
        if not (stated or chosen["model"]):
            raise MethodError(f"{chosen['distribution']} can't be fitted. {chosen['note'].rstrip('.')}")
        tables, models = tables + rows, [*models, stated or chosen["model"]]
    return models[0], models[1], tables


def rejections(fits: list[Row], severity: Severity) -> list[str]:
    return [
        f"Premium risk: the Kolmogorov-Smirnov test rejects the {it['distribution']} sizes. Check claim_fits."
        for it in fits
        if it["model"] is severity and it["ks_p_value"] < 0.01
    ]


def _frequency(name: str, counts: Vector) -> Row:
    model = Frequency.fit(name, counts)
    return {"model": model, "aic": 2 * (1 + (name != "poisson")) - 2 * model.log_likelihood(counts)}


def _severity(kind: type[Severity], sizes: Vector, counts: Vector) -> Row:
    model = kind.fit(sizes, counts)
    test = dict(zip(("ks_statistic", "ks_p_value"), kolmogorov_smirnov(model, sizes, counts), strict=True))
    aic = 2 * len(asdict(model)) - 2 * float(counts @ model.log_density(sizes))
    return {"model": model, "aic": aic, **test, "note": " ".join(filter(None, (moments_note(model), LENIENT)))}


def _ranked(kind: str, fits: dict[str, Callable[[], Row]] | dict[str, partial[Row]]) -> list[Row]:
    rows = []
    for name, fit in fits.items():
        row: Row = {
            "kind": kind,
            "distribution": name,
            **dict.fromkeys(("model", "parameters", "aic", "ks_statistic", "ks_p_value", "note")),
        }
        try:
            row |= fit()
            row["parameters"] = described(row["model"])
        except MethodError as error:
            row["note"] = f"No fit: {error}."
        rows.append(row)
    return [
        {**it, "rank": rank}
        for rank, it in enumerate(sorted(rows, key=lambda it: (it["aic"] is None, it["aic"] or 0)), start=1)
    ]
