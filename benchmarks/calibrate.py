"""Fits the constants of `auto` and of the range, and reports them cross-validated by company.

python benchmarks/calibrate.py SCHEDULE_P_FOLDER [EUROPEAN_FOLDER] [--write]

The first holds the Casualty Actuarial Society's Schedule P files of 1988 to 1997, the second CASdatasets' triangles.
"""

import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from bestimate.methods.calibrated import Range, Weighting, auto_weights
from bestimate.tasks.reserve_risk.by_segment import mack_model, range_parts
from bestimate.tasks.reserving.auto import Evidence
from outcomes import Case, european, schedule_p

FOLDS, DECAY = 5, 0.75
SHRINKAGE = 1e-3  # towards equal weights, since later years won't repeat these


class Sample:
    def __init__(self, cases: list[Case], paid_alone: bool = False) -> None:
        self.bases = [case.basis(paid_alone, method="auto", decay=DECAY) for case in cases]
        self.evidence, self.outcome = [*map(Evidence.of, self.bases)], np.array([case.outcome for case in cases])
        self.selections = (0,) if paid_alone else (0, 2)  # the plain chain ladders

    def auto(self, constants: Weighting) -> list[np.ndarray]:
        return [(it.weights(constants) * np.nan_to_num(it.reserves)).sum(axis=0) for it in self.evidence]

    def plain(self, candidate: int) -> list[np.ndarray]:
        return [it.reserves[candidate] for it in self.evidence]

    def parts(self, reserves: list[np.ndarray]) -> np.ndarray:
        return np.array(
            [range_parts(it, it.keys, own, 0 * own)[1][:, -1] for it, own in zip(self.bases, reserves, strict=True)]
        ).T


def fit_weights(sample: Sample, rows: np.ndarray) -> Weighting:
    reserves, share = (
        np.array([getattr(it, name) for it in sample.evidence])[rows] for name in ("reserves", "share_paid")
    )
    noise, reserves = np.array([[it.noise_ratio or 1.0] for it in sample.evidence])[rows], reserves.swapaxes(0, 1)

    def loss(values: np.ndarray) -> float:
        estimate = (auto_weights(reserves, share, noise, Weighting(*values, DECAY)) * np.nan_to_num(reserves)).sum(
            axis=(0, 2)
        )
        return np.log1p(np.hypot(estimate / sample.outcome[rows] - 1, 0.01) / 0.2).mean() + SHRINKAGE * values @ values

    return Weighting(*optimize.minimize(loss, np.zeros(4)).x.round(2).tolist(), DECAY)


def fit_range(parts: np.ndarray, outcome: np.ndarray) -> Range:
    """The width by the likelihood of a Student's t, and the quantiles as they are found."""
    reserve, size, error, disagreement = parts
    size = np.maximum(size, error)
    miss = np.log1p(np.maximum((outcome - reserve) / size, -0.99))

    def loss(values: np.ndarray) -> float:
        return -stats.t.logpdf(miss, 5, scale=Range(*values, (0, 0, 0)).width(size, error, disagreement)).mean()

    found = Range(*np.abs(optimize.minimize(loss, [0.1, 0.5, 0.5]).x).round(3).tolist(), (0, 0, 0))
    quantiles = np.quantile(miss / found.width(size, error, disagreement), [0.05, 0.95, 0.995])
    return replace(found, quantiles=quantiles.round(2).tolist())


def errors(name: str, reserves: list[np.ndarray], outcome: np.ndarray) -> None:
    miss = np.array([it.sum() for it in reserves]) / outcome - 1
    print(f"{name:<34}median error {np.median(abs(miss)):6.1%}, median bias {np.median(miss):+6.1%}")


def coverage(name: str, bounds: np.ndarray, outcome: np.ndarray) -> None:
    low, high, top = bounds
    score = (high - low + 20 * np.maximum(0, low - outcome) + 20 * np.maximum(0, outcome - high)) / np.abs(outcome)
    held = np.mean((low <= outcome) & (outcome <= high))
    print(
        f"{name:<34}holds {held:6.1%}, above p995 {np.mean(outcome > top):5.1%}, interval score: mean "
        f"{score.mean():.2f}, median {np.median(score):.2f}"
    )


def mack_bounds(sample: Sample, candidate: int) -> np.ndarray:
    reserve = np.maximum([it.sum() for it in sample.plain(candidate)], 1e-9)
    error = np.array(
        [mack_model(it, "incurred" if candidate else "paid", it.keys).error().total for it in sample.bases]
    )
    s = np.sqrt(np.log1p((error / reserve) ** 2))
    return reserve * np.exp(np.outer(stats.norm.ppf([0.05, 0.95, 0.995]), s) - s**2 / 2)


def main(folders: list[Path], write: bool) -> None:
    cases = schedule_p(folders[0])
    fold = np.unique([case.company for case in cases], return_inverse=True)[1] % FOLDS
    both, constants = Sample(cases), {}
    weightings = [fit_weights(both, fold != it) for it in range(FOLDS + 1)]  # the last is on all
    constants["auto"] = weightings[-1]
    print(f"{len(cases)} triangles, cross-validated in {FOLDS} folds by company")
    for key, sample in (("range", both), ("range_on_paid_alone", Sample(cases, paid_alone=True))):
        print(f"\n{key}")
        by_fold, bounds = [sample.auto(it) for it in weightings], np.zeros((3, 3, len(cases)))
        plain = [sample.parts(sample.plain(it)) for it in sample.selections]
        for number, reserves in enumerate(by_fold):
            parts, rows = [sample.parts(reserves), *plain], fold != number
            constants[key] = fit_range(
                np.hstack([it[:, rows] for it in parts]), np.tile(sample.outcome[rows], len(parts))
            )
            for at, its in enumerate(parts):
                bounds[at][:, ~rows] = constants[key].around(*its[:, ~rows])
        errors("auto", [by_fold[it][at] for at, it in enumerate(fold)], sample.outcome)
        coverage("  its range", bounds[0], sample.outcome)
        for at, candidate in enumerate(sample.selections, start=1):
            errors(f"{'incurred' if candidate else 'paid'} chain ladder", sample.plain(candidate), sample.outcome)
            coverage("  its range", bounds[at], sample.outcome)
            coverage("  Mack's lognormal", mack_bounds(sample, candidate), sample.outcome)
    for folder in folders[1:]:
        sample = Sample(european(folder))
        print(f"\n{len(sample.bases)} European squares")
        for name, reserves in (
            ("auto", sample.auto(weightings[-1])),
            ("paid chain ladder", sample.plain(0)),
            ("incurred chain ladder", sample.plain(2)),
        ):
            errors(name, reserves, sample.outcome)
            coverage("  its range", constants["range"].around(*sample.parts(reserves)), sample.outcome)
    lines = ["# Fitted to the US Schedule P triangles of 1988 to 1997. benchmarks/calibrate.py writes this file."]
    for key, values in constants.items():
        lines += ["", f"[{key}]", *(f"{name} = {value}" for name, value in asdict(values).items())]
    if write:
        (Path(__file__).parent.parent / "params/rules/calibration.toml").write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    main([Path(it) for it in sys.argv[1:] if it != "--write"], "--write" in sys.argv)
