"""`method = "auto"`: the weights of the chain ladder and Cape Cod, on paid and on incurred claims."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.calibrated import CANDIDATES, Weighting, auto_weights
from ...params import rules
from .methods import apply
from .projection import Projection

MOST_PAID_PER_PREMIUM = 20


@dataclass(frozen=True)
class Evidence:
    reserves: Matrix  # by candidate and origin
    share_paid: Vector
    noise_ratio: float | None

    @classmethod
    def of(cls, basis: Projection) -> "Evidence":
        reserves = floats([apply(basis, *candidate).reserves for candidate in CANDIDATES])
        premium = basis.experience.premium
        reserves[1::2, ~(premium > 0) | (not _measures_exposure(premium, basis.paid))] = np.nan
        if "incurred" in basis.experience.measures:
            reserves[2:, (basis.latest(basis.experience.measures["incurred"]) == 0) & (basis.paid > 0)] = np.nan
        try:
            paid, incurred = (basis.mack_model(measure).error().process.sum() for measure in ("paid", "incurred"))
            # Where the oldest origin still has case reserves, the paid pattern falls short by as much on every origin.
            ultimates = basis.paid + reserves[::2]
            short = max(0.0, float(ratio(ultimates[1, 0], ultimates[0, 0])) - 1) * float(ultimates[0].sum())
            paid = np.hypot(paid, short)
            noise_ratio = float(ratio(paid, incurred, where_nil=1e9)) if paid + incurred > 0 else None
        except MethodError:
            noise_ratio = None
        share = basis.development("paid").developed if not np.isnan(reserves[0]).all() else reserves[0]
        return cls(reserves, share, noise_ratio)

    def weights(self, constants: Weighting | None = None) -> Matrix:
        """Where no candidate has a result, the chain ladder is left to say why."""
        weights = auto_weights(
            self.reserves,
            self.share_paid,
            1.0 if self.noise_ratio is None else self.noise_ratio,
            constants or rules.weighting(),
        )
        weights[0] += ~weights.any(axis=0)
        return weights

    def judgements(self, labels: list[str], applies: Vector) -> Iterator[dict[str, Any]]:
        weights = self.weights()
        effects = (weights * np.nan_to_num(self.reserves)).sum(axis=0) - self.reserves[0]
        for at in np.flatnonzero(applies).tolist():
            parts = [
                f"{measure}_{name} = {it:.3f}"
                for (name, measure), it in zip(CANDIDATES, weights[:, at], strict=True)
                if it
            ]
            effect = None if np.isnan(effects[at]) else float(applies[at] * effects[at])
            row = {"kind": "auto", "origin": labels[at], "development": None, "detail": ", ".join(parts)}
            yield {**row, "reason": self._reason(weights[:, at], at), "effect": effect}

    def _reason(self, weights: Vector, at: int) -> str:
        if not (weights[:2].any() and weights[2:].any()):
            measures = f"Only the {'paid' if weights[:2].any() else 'incurred'} claims give a result."
        else:
            noise = (
                "the triangles' noise can't be compared"
                if self.noise_ratio is None
                else "paid claims are far more uncertain than incurred"
                if self.noise_ratio > 99
                else f"paid claims are {self.noise_ratio:.2f} times as uncertain as incurred"
            )
            measures = f"It is {self.share_paid[at]:.0%} paid, and {noise}."
        return f"{measures} {'Its premium steadies the estimate.' if weights[1::2].any() else 'No premium fits it.'}"


def _measures_exposure(premium: Vector, paid: Vector) -> bool:
    """Cape Cod pools the origins, so one whose premium can't be that of its claims spoils them all."""
    given = ~np.isnan(premium)
    return not ((premium < 0) | (paid > MOST_PAID_PER_PREMIUM * premium))[given].any()
