"""The risk margin: the cost of holding capital until the obligations have run off (Art. 37 to 39).

    RM = CoC x sum over t >= 0 of SCR(t) / (1 + r(t + 1))^(t + 1)

- Art. 37(1), this formula, is `cost_of_capital_margin`. The step reaches it through `margin_with_annuity_taper`, which
  applies the formula once to the annuities' share of the SCR and once to the rest.
- Art. 38 defines the reference undertaking, and SCR(t) is that undertaking's SCR after t years. `run_off` projects the
  undertaking, and `capital.scr_of` gives each year's SCR.
- Art. 39, the rate CoC, is in `params/rules/regimes.toml`, and arrives here as a `MarginRule`.
- Art. 37(3), the allocation to lines of business, is `contributions_over_run_off` and `allocate_margin`.

The simplifications of Art. 58 follow the hierarchy of EIOPA's Guidelines on the valuation of technical provisions
(Guideline 62 and Technical Annex IV): `run_off.by_module`, `proportional_scr`, `duration_margin` and
`percentage_margin`. `rolled_forward_margin` is the quarterly calculation of Art. 59 (Technical Annex VI).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Mask, Matrix, Vector, floats, ratio
from .curve import Curve


@dataclass(frozen=True)
class MarginRule:
    """A regime's cost-of-capital rate (Art. 39), and its taper.

    The taper weights the SCR of year t by max(decay^t, decay_floor). Art. 37(1) as first published has no taper, which
    is a decay of 1. The EU's rules from 2027 have a taper, and so have the UK's rules for annuities.
    """

    cost_of_capital: float
    decay: float = 1.0
    decay_floor: float = 0.0


def cost_of_capital_margin(scr: ArrayLike, curve: Curve, rule: MarginRule) -> float:
    """The risk margin of Art. 37(1): RM = CoC x sum over t of taper(t) x SCR(t) / (1 + r(t + 1))^(t + 1).

    `scr` holds SCR(0), SCR(1) and so on. The cost of holding a year's SCR is paid at that year's end. `curve` is the
    basic risk-free curve of the reporting currency.

    >>> cost_of_capital_margin([100, 50], Curve([0, 0]), MarginRule(0.06))
    9.0
    """
    scr_by_year = floats(scr)
    year = np.arange(len(scr_by_year))
    taper = np.maximum(rule.decay**year, rule.decay_floor)
    discount = curve.discount(year + 1)  # 1 / (1 + r(t + 1))^(t + 1)
    discounted_scr = float(np.sum(taper * scr_by_year * discount))
    return rule.cost_of_capital * discounted_scr


def annuity_share_of_scr(stand_alone_charges: Matrix, is_annuity: Mask) -> Vector:
    """The annuities' share of each year's SCR, taken to be their share of the lines' stand-alone charges.

    The charges have a row for each line of business, and a column for each year.
    """
    annuity_charges = stand_alone_charges[is_annuity].sum(axis=0)
    return ratio(annuity_charges, stand_alone_charges.sum(axis=0))


def margin_with_annuity_taper(
    scr: Vector, annuity_share: Vector, curve: Curve, general_rule: MarginRule, annuity_rule: MarginRule
) -> float:
    """Art. 37(1) where the annuities' share of each year's SCR has a taper of its own, as it has in the UK.

    If the two rules are the same, this is `cost_of_capital_margin` of the whole SCR.
    """
    general_margin = cost_of_capital_margin(scr * (1 - annuity_share), curve, general_rule)
    annuity_margin = cost_of_capital_margin(scr * annuity_share, curve, annuity_rule)
    return general_margin + annuity_margin


def proportional_scr(scr_at_start: float, net_best_estimate: Vector) -> Vector:
    """The proportional method: SCR(t) = SCR(0) x BE_net(t) / BE_net(0) (Art. 58(a); Guideline 62, method 2)."""
    if len(net_best_estimate) == 0:
        return np.zeros(0)
    net_at_start = net_best_estimate[0]
    float_error = 1e-9 * net_at_start
    if net_at_start <= 0 or net_best_estimate.min() < -float_error:
        first_year = np.argmax(net_best_estimate <= 0)
        raise MethodError(f"the net best estimate isn't positive at year {first_year}, so the SCR can't follow it")
    return floats(scr_at_start * np.maximum(0.0, net_best_estimate) / net_at_start)


def duration_margin(
    scr_at_start: float, amounts: Vector, time: Vector, discount: Vector, cost_of_capital: float, one_year_rate: float
) -> float:
    """The duration method: RM = CoC x Dur_mod(0) x SCR(0) / (1 + r(1)) (Art. 58(b); Guideline 62, method 3).

    Dur_mod(0) is the modified duration of the net cash flows, each of which has an amount, a time and a discount
    factor. A flow at time t with the spot rate r adds t x amount / (1 + r)^(t + 1) to the duration's numerator.
    """
    present_value = amounts @ discount
    discount_a_year_later = discount ** (1 + 1 / time)  # 1 / (1 + r)^(t + 1)
    time_weighted_value = amounts @ (time * discount_a_year_later)
    if present_value <= 0 or time_weighted_value <= 0:
        raise MethodError("the net best estimate or its duration isn't positive")

    modified_duration = time_weighted_value / present_value
    one_year_discount = discount ** (1 / time)  # 1 / (1 + r), which is above 1 where a rate is negative
    longest_duration = time.max() * max(1.0, one_year_discount.max())
    if modified_duration > longest_duration:
        raise MethodError("inflows so nearly offset the outflows that the duration lies beyond the last of them")
    return float(cost_of_capital * time_weighted_value / present_value * scr_at_start / (1 + one_year_rate))


def percentage_margin(percentage: float, net_best_estimate: Vector) -> float:
    """The percentage method: RM = percentage x BE_net(0), summed over the lines (Art. 58; Guideline 62, method 4).

    One percentage serves all lines here, whereas the Guidelines' Technical Annex IV has a percentage for each line.

    Guideline 62 rules the method out where a best estimate is negative, so the step refuses a line whose net best
    estimate is negative. The floor at nil only absorbs floating-point error in a line that is nil.
    """
    return float(percentage * np.maximum(0.0, net_best_estimate).sum())


def rolled_forward_margin(earlier_margin: float, earlier_net_best_estimate: float, net_best_estimate: float) -> float:
    """A margin during the year, derived from an earlier one (Art. 59): RM = RM_earlier x BE_net / BE_net_earlier.

    The formula is that of the Guidelines' Technical Annex VI (Guideline 50). It keeps the margin's ratio to the net
    best estimate.
    """
    if earlier_net_best_estimate <= 0 or net_best_estimate < 0:
        raise MethodError("a roll-forward needs a positive net best estimate at both dates")
    return float(earlier_margin * net_best_estimate / earlier_net_best_estimate)


def contributions_over_run_off(
    stand_alone_charges: Matrix, is_annuity: Mask, curve: Curve, general_rule: MarginRule, annuity_rule: MarginRule
) -> Vector:
    """Each line's contribution to the SCR over the whole run-off (Art. 37(3)): the margin on its own charges.

    The charges have a row for each line of business, and a column for each year.
    """
    contributions = []
    for charges_of_line, line_is_annuity in zip(stand_alone_charges, is_annuity, strict=True):
        rule = annuity_rule if line_is_annuity else general_rule
        contributions.append(cost_of_capital_margin(charges_of_line, curve, rule))
    return floats(contributions)


def allocate_margin(margin: float, contributions: Vector) -> Vector:
    """Shares the whole portfolio's margin among the lines, in proportion to their contributions (Art. 37(3))."""
    return margin * ratio(contributions, contributions.sum())
