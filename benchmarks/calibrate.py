"""Fits the constants of the second model of `auto` and of its range, and reports them cross-validated by company.

python benchmarks/calibrate.py SCHEDULE_P_FOLDER [EUROPEAN_FOLDER] [--write]

The first holds the Casualty Actuarial Society's Schedule P files of 1988 to 1997, the second CASdatasets' triangles.
"""

import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from bestimate.methods.calibrated import Range, Weighting, auto_weights
from bestimate.methods.prediction_error import lognormal_quantile
from bestimate.params import rules
from bestimate.tasks.reserve_risk.by_segment import TOTAL, mack_model_with_tail, range_inputs
from bestimate.tasks.reserving.auto import AutoEvidence
from bestimate.tasks.reserving.methods import apply
from outcomes import Case, european, schedule_p

FOLDS = 5
DECAY = 0.75
SHRINKAGE = 2e-4  # towards equal weights, since later years won't repeat these
LEVELS = [0.05, 0.95, 0.995]
RULE_FILE = Path(__file__).parent.parent / "params/rules/auto_model_2.toml"
SMOOTHING = 0.01  # rounds off the corner of the absolute error at nil, for the optimiser

Reserves = list[np.ndarray]  # for each triangle, by origin


class Sample:
    """Triangles with known outcomes, and what the product makes of them."""

    def __init__(self, cases: list[Case], paid_alone: bool = False, model: int = 2) -> None:
        self.projections = [case.projection(paid_alone, method="auto", auto_model=model, decay=DECAY) for case in cases]
        self.evidence = [AutoEvidence.of(projection) for projection in self.projections]
        self.outcome = np.array([case.outcome for case in cases])
        self.measures = ["paid"] if paid_alone else ["paid", "incurred"]

    def auto(self, constants: Weighting) -> Reserves:
        return [
            (evidence.weights(constants) * np.nan_to_num(evidence.reserves)).sum(axis=0) for evidence in self.evidence
        ]

    def chain_ladder(self, measure: str) -> Reserves:
        return [apply(projection, "chain_ladder", measure).reserves for projection in self.projections]

    def parts(self, reserves: Reserves) -> np.ndarray:
        """A row each for the total reserve, its size, its error and the disagreement; a column for each triangle."""
        totals = []
        for projection, selected in zip(self.projections, reserves, strict=True):
            inputs = range_inputs(projection, projection.keys, selected, np.zeros_like(selected))
            totals.append(
                [inputs.reserve[TOTAL], inputs.size[TOTAL], inputs.mack_error[TOTAL], inputs.disagreement[TOTAL]]
            )
        return np.array(totals).T


def fit_weights(sample: Sample, rows: np.ndarray) -> Weighting:
    """By the mean error, capped at 100%. Cape Cod and the chain ladder never share an origin, so they have no odds."""
    reserves = np.array([evidence.eligible for evidence in sample.evidence])[rows].swapaxes(0, 1)
    share_paid = np.array([evidence.share_paid for evidence in sample.evidence])[rows]
    noise_ratio = np.array([[evidence.noise_ratio or 1.0] for evidence in sample.evidence])[rows]

    def loss(values: np.ndarray) -> float:
        weights = auto_weights(reserves, share_paid, noise_ratio, Weighting(*values, cape_cod=0.0, decay=DECAY))
        estimate = (weights * np.nan_to_num(reserves)).sum(axis=(0, 2))
        relative_error = estimate / sample.outcome[rows] - 1
        return np.minimum(np.hypot(relative_error, SMOOTHING), 1).mean() + SHRINKAGE * values @ values

    return Weighting(*optimize.minimize(loss, np.zeros(3)).x.round(2).tolist(), cape_cod=0.0, decay=DECAY)


def fit_range(parts: np.ndarray, outcome: np.ndarray) -> Range:
    """The width by the likelihood of a Student's t, and the quantiles as they are found."""
    reserve, size, error, disagreement = parts
    size = np.maximum(size, error)
    miss = np.log1p(np.maximum((outcome - reserve) / size, -0.99))

    def loss(values: np.ndarray) -> float:
        return -stats.t.logpdf(miss, 5, scale=Range(*values, (0, 0, 0)).width(size, error, disagreement)).mean()

    fitted = Range(*np.abs(optimize.minimize(loss, [0.1, 0.5, 0.5]).x).round(3).tolist(), (0, 0, 0))
    quantiles = np.quantile(miss / fitted.width(size, error, disagreement), LEVELS)
    return replace(fitted, quantiles=quantiles.round(2).tolist())


def print_errors(name: str, reserves: Reserves, outcome: np.ndarray) -> None:
    miss = np.array([by_origin.sum() for by_origin in reserves]) / outcome - 1
    print(
        f"{name:<34}capped mean error {np.minimum(abs(miss), 1).mean():6.2%}, "
        f"median error {np.median(abs(miss)):6.1%}, median bias {np.median(miss):+6.1%}"
    )


def print_coverage(name: str, bounds: np.ndarray, outcome: np.ndarray) -> None:
    low, high, top = bounds
    score = (high - low + 20 * np.maximum(0, low - outcome) + 20 * np.maximum(0, outcome - high)) / np.abs(outcome)
    held = np.mean((low <= outcome) & (outcome <= high))
    print(
        f"{name:<34}holds {held:6.1%}, above p995 {np.mean(outcome > top):5.1%}, interval score: mean "
        f"{score.mean():.2f}, median {np.median(score):.2f}"
    )


def mack_bounds(sample: Sample, measure: str) -> np.ndarray:
    """The quantiles of a lognormal with the chain ladder's reserve and Mack's error."""
    reserve = np.maximum([by_origin.sum() for by_origin in sample.chain_ladder(measure)], 1e-9)
    error = np.array(
        [mack_model_with_tail(projection, measure, projection.keys).error().total for projection in sample.projections]
    )
    return np.array([lognormal_quantile(reserve, error, level) for level in LEVELS])


def cross_validate_range(sample: Sample, fold_of: np.ndarray, weightings: list[Weighting]) -> Range:
    """Prints how each selection and its range do on the companies left out, and gives the range fitted to all."""
    auto_by_fold = [sample.auto(weighting) for weighting in weightings]
    parts_of_chain_ladders = {measure: sample.parts(sample.chain_ladder(measure)) for measure in sample.measures}
    bounds = {selection: np.zeros((len(LEVELS), len(fold_of))) for selection in ("auto", *sample.measures)}
    for fold, auto in enumerate(auto_by_fold):
        left_out = fold_of == fold
        parts_of = {"auto": sample.parts(auto), **parts_of_chain_ladders}
        fitted = fit_range(
            np.hstack([parts[:, ~left_out] for parts in parts_of.values()]),
            np.tile(sample.outcome[~left_out], len(parts_of)),
        )
        for selection, parts in parts_of.items():
            bounds[selection][:, left_out] = fitted.around(*parts[:, left_out])

    print_errors("auto", [auto_by_fold[fold][case] for case, fold in enumerate(fold_of)], sample.outcome)
    print_coverage("  its range", bounds["auto"], sample.outcome)
    for measure in sample.measures:
        print_errors(f"{measure} chain ladder", sample.chain_ladder(measure), sample.outcome)
        print_coverage("  its range", bounds[measure], sample.outcome)
        print_coverage("  Mack's lognormal", mack_bounds(sample, measure), sample.outcome)
    return fitted


def print_first_model(cases: list[Case]) -> None:
    """Its constants were fitted to all the US triangles, so its figures on those are not cross-validated."""
    sample = Sample(cases, model=1)
    reserves = sample.auto(rules.weighting(1))
    print_errors("auto_model = 1", reserves, sample.outcome)
    print_coverage("  its range", rules.reserve_range(1, True).around(*sample.parts(reserves)), sample.outcome)


def try_on_european(folder: Path, weighting: Weighting, fitted_range: Range) -> None:
    cases = european(folder)
    sample = Sample(cases)
    print(f"\n{len(cases)} European squares")
    print_first_model(cases)
    selections = {
        "auto": sample.auto(weighting),
        "paid chain ladder": sample.chain_ladder("paid"),
        "incurred chain ladder": sample.chain_ladder("incurred"),
    }
    for name, reserves in selections.items():
        print_errors(name, reserves, sample.outcome)
        print_coverage("  its range", fitted_range.around(*sample.parts(reserves)), sample.outcome)


def write_rules(constants: dict[str, Weighting | Range]) -> None:
    lines = [
        "# Fitted to the US Schedule P triangles of 1988 to 1997. benchmarks/calibrate.py writes this file.",
        "# Cape Cod and the chain ladder never share an origin and a measure in this model, so cape_cod has no effect.",
    ]
    for key, values in constants.items():
        lines += ["", f"[{key}]", *(f"{name} = {value}" for name, value in asdict(values).items())]
    RULE_FILE.write_text("\n".join([*lines, ""]))


def main(folders: list[Path], write: bool) -> None:
    cases = schedule_p(folders[0])
    _, company_number = np.unique([case.company for case in cases], return_inverse=True)
    fold_of = company_number % FOLDS
    both_measures = Sample(cases)
    # No company is in the last fold, so the last fit is to all of them.
    weightings = [fit_weights(both_measures, fold_of != fold) for fold in range(FOLDS + 1)]
    constants = {"auto": weightings[-1]}
    print(f"{len(cases)} triangles, cross-validated in {FOLDS} folds by company")
    print_first_model(cases)
    for key, sample in (("range", both_measures), ("range_on_paid_alone", Sample(cases, paid_alone=True))):
        print(f"\n{key}")
        constants[key] = cross_validate_range(sample, fold_of, weightings)
    for folder in folders[1:]:
        try_on_european(folder, constants["auto"], constants["range"])
    if write:
        write_rules(constants)


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:] if argument != "--write"], "--write" in sys.argv)
