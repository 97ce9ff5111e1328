"""Methods that lean on premium. `developed` is the share of each origin's ultimate that is expected by now.

An origin whose premium is unknown is NaN, and has no result.
"""

import numpy as np

from .arrays import Vector, ratio


def expected_claims(loss_ratios: Vector, premium: Vector) -> Vector:
    """The expected loss ratio method: ultimate = loss ratio x premium. It is also the prior of the other methods."""
    return loss_ratios * premium


def bornhuetter_ferguson(latest: Vector, developed: Vector, prior: Vector) -> Vector:
    """The ultimate is the amount so far, plus the undeveloped share of the ultimate that was expected.

    R. Bornhuetter and R. Ferguson, "The actuary and IBNR" (1972).
    """
    return latest + (1 - developed) * prior


def benktander(latest: Vector, developed: Vector, prior: Vector) -> Vector:
    """Bornhuetter-Ferguson again, with its own result as the prior.

    G. Benktander, "An approach to credibility in calculating IBNR for casualty excess reinsurance" (1976).
    """
    first_estimate = bornhuetter_ferguson(latest, developed, prior)
    return bornhuetter_ferguson(latest, developed, first_estimate)


def cape_cod_loss_ratios(
    latest: Vector, developed: Vector, premium: Vector, years: Vector, trend: float = 0.0, decay: float = 1.0
) -> Vector:
    """Cape Cod: claims so far over the premium used up so far.

    Each origin i sees every origin j trended to its own time, and weighted by `decay` for each year between them:

        loss ratio_i = sum of w_ij (1 + trend)^(t_i - t_j) latest_j / sum of w_ij premium_j developed_j
        w_ij = decay^|t_i - t_j|

    S. Gluck, "Balancing development and trend in loss reserve analysis" (1997).

    >>> cape_cod_loss_ratios(np.array([80, 30]), np.array([1, 0.5]), np.array([100, 100]), np.array([0, 1])).round(4)
    array([0.7333, 0.7333])
    """
    known = ~np.isnan(latest + developed + premium)
    years_apart = np.subtract.outer(years, years[known])
    weights = decay ** np.abs(years_apart)
    trended_claims = (weights * (1 + trend) ** years_apart) @ latest[known]
    used_up_premium = weights @ (premium * developed)[known]

    # Recoveries are negative, and so is the premium that they are measured against.
    are_recoveries = (premium[known] <= 0).all() and latest[known].sum() <= 0
    is_usable = used_up_premium < 0 if are_recoveries else used_up_premium > 0
    return ratio(trended_claims, np.where(is_usable, used_up_premium, 0.0), where_nil=np.nan)


def unearned_reserves(reserves: Vector, paid: Vector, case_reserves: Vector, earned_share: Vector) -> Vector:
    """The part of an underwriting period's reserve that is for accidents still to happen.

        unearned = (1 - earned share) x ultimate, and at most the IBNR

    The ultimate is earned with the premium, but what is paid or reported has happened. A negative reserve, such as
    that for recoveries, is treated alike with the signs reversed. An unknown case reserve counts as nil.
    """
    sign = np.sign(reserves)
    reported = sign * np.clip(sign * np.nan_to_num(case_reserves), 0, abs(reserves))
    ibnr = reserves - reported
    unearned_ultimate = (1 - earned_share) * (paid + reserves)
    return np.clip(unearned_ultimate, np.minimum(ibnr, 0.0), np.maximum(ibnr, 0.0))
