"""`method = "auto"`: the weights of four candidates, the chain ladder and Cape Cod on paid and on incurred claims.

The first model weights all four, on the segment's factors. The second has factors of its own, and takes a chain ladder
only where Cape Cod has no result.
"""

from dataclasses import dataclass

import numpy as np

from ...errors import MethodError
from ...methods import diagnostics
from ...methods.arrays import Mask, Matrix, Vector, floats
from ...methods.calibrated import CANDIDATES, Weighting, auto_weights
from ...params import rules
from .methods import apply
from .projection import Projection

MOST_PAID_PER_PREMIUM = 20  # beyond this, the premium can't be that of the origin's claims
MOST_NOISE_TO_QUOTE = 99

# The candidates' rows in a matrix of reserves or weights.
PAID_CHAIN_LADDER = CANDIDATES.index(("chain_ladder", "paid"))
ON_PAID = np.array([measure == "paid" for _, measure in CANDIDATES])
ON_INCURRED = np.array([measure == "incurred" for _, measure in CANDIDATES])
BY_CAPE_COD = np.array([method == "cape_cod" for method, _ in CANDIDATES])


@dataclass(frozen=True)
class AutoEvidence:
    """What the automatic weights rest on."""

    model: int
    reserves: Matrix  # by candidate and origin. NaN where a candidate has no result, or is ruled out
    share_paid: Vector  # of each origin's ultimate, by the paid pattern
    noise_ratio: float | None  # how many times as uncertain paid claims are as incurred, if that is known
    paid_chain_ladder: Vector  # the reserves by the segment's own factors

    @classmethod
    def of(cls, projection: Projection) -> "AutoEvidence":
        model = projection.auto_model
        reserves = floats([apply(projection, method, measure).reserves for method, measure in candidates_of(model)])
        reserves[np.ix_(BY_CAPE_COD, ~_has_usable_premium(projection))] = np.nan
        reserves[np.ix_(ON_INCURRED, _lacks_incurred_amount(projection))] = np.nan

        # In both models, the noise and the maturity are those of the segment's own factors.
        on_paid = apply(projection, "chain_ladder", "paid").reserves
        on_incurred = apply(projection, "chain_ladder", "incurred").reserves
        on_incurred = np.where(_lacks_incurred_amount(projection), np.nan, on_incurred)
        if np.isnan(on_paid).all():
            share_paid = np.full(len(projection.paid), np.nan)
        else:
            share_paid = projection.development("paid").developed
        return cls(model, reserves, share_paid, _noise_ratio(projection, on_paid, on_incurred), on_paid)

    @property
    def candidates(self) -> list[tuple[str, str]]:
        """The method and the measure of each row."""
        return candidates_of(self.model)

    @property
    def eligible(self) -> Matrix:
        """The reserves that may have a weight, and NaN for the others."""
        reserves = self.reserves.copy()
        if self.model == 2:
            has_cape_cod = ~np.isnan(reserves[BY_CAPE_COD])
            reserves[~BY_CAPE_COD] = np.where(has_cape_cod, np.nan, reserves[~BY_CAPE_COD])
        return reserves

    def weights(self, constants: Weighting | None = None) -> Matrix:
        """By candidate and origin. The constants are the calibrated ones unless others are given."""
        noise_ratio = 1.0 if self.noise_ratio is None else self.noise_ratio
        weights = auto_weights(self.eligible, self.share_paid, noise_ratio, constants or rules.weighting(self.model))
        # Where no candidate has a result, the paid chain ladder is selected, and its refusal says why.
        has_no_result = ~weights.any(axis=0)
        weights[PAID_CHAIN_LADDER, has_no_result] = 1.0
        return weights

    def effects(self, weights: Matrix) -> Vector:
        """Each origin's weighted reserve, less its reserve by the paid chain ladder."""
        weighted = (weights * np.nan_to_num(self.reserves)).sum(axis=0)
        return floats(weighted - self.paid_chain_ladder)

    def reason(self, weights: Vector, origin: int) -> str:
        """Why the origin in this row has these weights."""
        if not weights[ON_PAID].any():
            about_measures = "Only the incurred claims give a result."
        elif not weights[ON_INCURRED].any():
            about_measures = "Only the paid claims give a result."
        else:
            about_measures = f"The origin is {self.share_paid[origin]:.0%} paid, and {self._noise_in_words()}."
        if weights[BY_CAPE_COD].any():
            return f"{about_measures} Its premium steadies the estimate."
        return f"{about_measures} Cape Cod has no weight, since a premium is missing or doesn't fit the claims."

    def _noise_in_words(self) -> str:
        if self.noise_ratio is None:
            return "the triangles' noise can't be compared"
        if self.noise_ratio > MOST_NOISE_TO_QUOTE:
            return "paid claims are far more uncertain than incurred"
        return f"paid claims are {self.noise_ratio:.2f} times as uncertain as incurred"


def candidates_of(model: int) -> list[tuple[str, str]]:
    """A model's methods and measures, in the order of `CANDIDATES`."""
    if model == 1:
        return list(CANDIDATES)
    return [(f"auto_{method}", measure) for method, measure in CANDIDATES]


def _has_usable_premium(projection: Projection) -> Mask:
    """Cape Cod pools the origins, so one origin whose premium can't be that of its claims spoils them all."""
    premium = projection.experience.premium
    is_implausible = (premium < 0) | (projection.paid > MOST_PAID_PER_PREMIUM * premium)
    if is_implausible.any():
        return np.zeros(len(premium), dtype=bool)
    return premium > 0


def _lacks_incurred_amount(projection: Projection) -> Mask:
    """The origins that have payments and yet an incurred amount of nil."""
    return np.asarray((projection.experience.latest("incurred") == 0) & (projection.paid > 0))


def _noise_ratio(projection: Projection, on_paid: Vector, on_incurred: Vector) -> float | None:
    """From the two chain ladders' reserves. None unless Mack's model can be fitted to both triangles."""
    try:
        paid_error = projection.mack_model("paid").error().process.sum()
        incurred_error = projection.mack_model("incurred").error().process.sum()
    except MethodError:
        return None
    return diagnostics.noise_ratio(
        paid_error,
        incurred_error,
        paid_ultimates=projection.paid + on_paid,
        incurred_ultimates=projection.paid + on_incurred,
    )
