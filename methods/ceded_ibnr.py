"""The IBNR of a layer by the additive method, and the part of any IBNR that lies within a treaty's period (Art. 41).

The additive method is that of `additive.py`. Here each development period is divided further, by the dates of accident
and inception within the origin, so that the result can be cut by a treaty's period. Such a division is a position.
A vector has an entry for each origin, unless it is said to have one for each position.
"""

import numpy as np

from .arrays import Index, Mask, Matrix, Vector, floats, ratio


def rates_by_position(increments: Matrix, development: Index, volume: Vector, counted: Mask) -> Vector:
    """rate = the position's increments / the volume of the origins that have reached its development period.

    `increments` has a row per origin and a column per position, and `development` an entry per position. `counted`
    has a row per origin and a column per development period. Without any such volume, the rate is nil.

    >>> counted = np.array([[True, True], [True, False]])
    >>> rates_by_position(np.array([[10.0, 60.0], [30.0, 0.0]]), np.array([0, 1]), np.array([100.0, 300.0]), counted)
    array([0.1, 0.6])
    """
    volume_behind = np.maximum(volume @ counted, 0.0)
    total_increments = np.where(counted[:, development], increments, 0.0).sum(axis=0)
    return ratio(total_increments, volume_behind[development])


def share_of_volume_so_far(candidates: Vector, of_last_year: float) -> float:
    """The share of its whole volume that an unfinished origin has.

    A volume may come in by the month, by the day, or in step with the claims. Of those `candidates`, the share is the
    one nearest to the volume so far over that of the whole period a year earlier. If that is unknown, it is the first.
    """
    possible = candidates[candidates > 0]
    if np.isnan(of_last_year):
        return float(possible[0])
    return float(possible[np.argmin(np.abs(possible - of_last_year))])


def share_foreseen(ibnr: Vector, by_history: Vector) -> Vector:
    """How much of the increments that the history expects is held by a selected IBNR, from 0 to 1."""
    share = np.clip(ratio(ibnr, by_history), 0.0, 1.0)
    return np.where(np.isclose(ibnr, by_history, rtol=1e-6, atol=1e-6), 1.0, share)


def share_of_growth_covered(covered: Vector, uncovered: Vector, own: Vector, usual: Vector) -> Vector:
    """The share of a positive IBNR that lies within a treaty's period. It is NaN if the history shows no growth.

    `covered` and `uncovered` are the increments that the history expects within the period and outside it. `own` is
    the share of the origin's business that lies within the period, and `usual` that share in the earlier origins.
    Each side is scaled by its own share over its usual one, unless these are unknown (NaN).

    >>> share_of_growth_covered(np.array([300.0]), np.array([100.0]), own=np.array([0.25]), usual=np.array([0.5]))
    array([0.5])
    """
    scale_within = np.nan_to_num(ratio(own, usual, where_nil=1.0), nan=1.0)
    scale_outside = np.nan_to_num(ratio(1 - own, 1 - usual, where_nil=1.0), nan=1.0)
    within = np.maximum(covered, 0.0) * scale_within
    outside = np.maximum(uncovered, 0.0) * scale_outside
    share = ratio(within, within + outside, where_nil=np.nan)

    history_lacks_a_side = ((usual == 0) & (own > 0)) | ((usual == 1) & (own < 1))
    return np.where(history_lacks_a_side, own, share)


def covered_ibnr(ibnr: Vector, share: Vector, covered: Vector, uncovered: Vector, share_of_release: Vector) -> Vector:
    """The part of an IBNR that lies within a treaty's period.

    A positive IBNR is shared by `share`, and a negative one by `share_of_release`. The history may also expect growth
    on one side and a release on the other, which no share from 0 to 1 can give. That difference is added, as far as
    the IBNR holds the increments that the history expects: `covered` within the period, and `uncovered` outside it.
    """
    expected = covered + uncovered
    growth_within = np.maximum(covered, 0.0)
    share_of_growth = ratio(growth_within, growth_within + np.maximum(uncovered, 0.0))
    share_in_history = np.where(ibnr > 0, share_of_growth, share_of_release)
    difference = covered - expected * share_in_history
    return floats(ibnr * np.where(ibnr > 0, share, share_of_release) + share_foreseen(ibnr, expected) * difference)


def tail_of_layer(gross_tail: float, gross_to_ultimate: Vector, layer_ultimate: Vector) -> Vector:
    """What a layer adds beyond the age of the oldest origin: its ultimate up to that age x (the gross tail - 1).

    An origin's tail is at most its own gross factor to ultimate, and at least 1.
    """
    tail = np.maximum(np.minimum(gross_tail, gross_to_ultimate), 1.0)
    return floats(np.maximum(layer_ultimate, 0.0) * (tail - 1))


def growth_beyond_share(ceded: Matrix, gross: Matrix) -> Matrix:
    """Each ceded increment, less the gross increment x the share that its origin had ceded before it.

    Both have a row per origin and a column per development period. For a quota share, the result is nil.

    >>> growth_beyond_share(np.array([[10.0, 60.0]]), np.array([[100.0, 100.0]]))
    array([[ 0., 50.]])
    """
    ceded_before = np.cumsum(ceded, axis=1) - ceded
    gross_before = np.round(np.cumsum(gross, axis=1) - gross, 6)
    return np.where(gross_before == 0, 0.0, ceded - gross * ratio(ceded_before, gross_before))


def neighbours_share(ceded: Vector, gross: Vector) -> Vector:
    """For each origin, the ceded share of the nearest earlier and the nearest later origin that have claims, together.

    It is NaN if no origin has claims.

    >>> neighbours_share(np.array([20.0, 0.0, 120.0, 0.0]), np.array([100.0, 0.0, 300.0, 0.0]))
    array([0.2 , 0.35, 0.4 , 0.4 ])
    """
    with_claims = np.flatnonzero(gross != 0)
    if not len(with_claims):
        return np.full(len(gross), np.nan)
    origins = np.arange(len(gross))
    earlier = with_claims[np.maximum(np.searchsorted(with_claims, origins, side="right") - 1, 0)]
    later = with_claims[np.minimum(np.searchsorted(with_claims, origins), len(with_claims) - 1)]
    return ratio(ceded[earlier] + ceded[later], gross[earlier] + gross[later], where_nil=np.nan)
