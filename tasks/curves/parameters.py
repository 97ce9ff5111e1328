"""Whether a currency's curve has the parameters that its settings need, and the notices on those that are assumed."""

from dataclasses import dataclass

from ...errors import InputError
from ...params.curve import CurveFile
from ...schemas.record import NoticeLog
from .shaping import CurrencyCurve, usual_liquid_point


@dataclass(frozen=True)
class Need:
    """A setting that works on the long end of the curve, and so has to know where the liquid rates end."""

    setting: str  # as a message names it
    by_2027_rules: bool
    needs_ufr: bool = True
    has_usual_point: bool = True  # whether the currency's point in the rules may stand in for a stated one


def adjusts_by_2027_rules(section: CurveFile, regime: str) -> bool:
    """An own volatility adjustment follows `curve.extrapolation`, and without that key the regime."""
    return (section.extrapolation or regime) == "eu-2027"


def refuse_missing(curve: CurrencyCurve, section: CurveFile, regime: str, table: str) -> None:
    """Refuses a setting that needs a parameter which the workbook lacks. `table` holds the currency's keys.

    EIOPA's rates are extrapolated from some maturity on. To take them all as liquid would give a wrong long end.
    """
    if not curve.is_from_workbook:
        return
    for need in _needs(curve, section, regime):
        missing_keys = []
        if need.needs_ufr and curve.keys.ufr is None:
            missing_keys.append(f"{table}.ufr (a decimal, such as 0.033)")
        if not _knows_end_of_liquid_rates(curve, need):
            point = "first_smoothing_point" if need.by_2027_rules else "last_liquid_point"
            missing_keys.append(f"{table}.{point} (in years)")
        if missing_keys:
            raise InputError(
                f"curve.path: the workbook lacks a parameter of the {curve.currency} curve that {need.setting} "
                f"needs. Set {' and '.join(missing_keys)}."
            )


def _needs(curve: CurrencyCurve, section: CurveFile, regime: str) -> list[Need]:
    needs = []
    if section.extrapolation:
        needs.append(Need("curve.extrapolation", by_2027_rules=section.extrapolation == "eu-2027"))
    elif curve.own_adjustment:
        setting = "an own volatility_adjustment"
        if adjusts_by_2027_rules(section, regime):
            needs.append(Need(setting, by_2027_rules=True, needs_ufr=False))
        else:
            needs.append(Need(setting, by_2027_rules=False, has_usual_point=False))
    if section.shock and regime == "eu-2027":
        needs.append(Need("a regulatory shock (curve.shock, or the standard sensitivities)", by_2027_rules=True))
    return needs


def _knows_end_of_liquid_rates(curve: CurrencyCurve, need: Need) -> bool:
    if need.by_2027_rules:
        return curve.knows_smoothing_point
    if curve.keys.last_liquid_point:
        return True
    return need.has_usual_point and usual_liquid_point(curve.currency) is not None


def notice_assumptions(curve: CurrencyCurve, section: CurveFile, regime: str, table: str, notices: NoticeLog) -> None:
    """Says where the rules of 2027 are applied with less than EIOPA knows of the curve. `table` holds its keys."""
    if curve.is_flat_throughout:
        return
    is_adjusted = bool(curve.own_adjustment) and adjusts_by_2027_rules(section, regime)
    is_shocked = bool(section.shock) and regime == "eu-2027"
    is_extrapolated = curve.before_extrapolation is not None
    if not (is_adjusted or is_shocked or is_extrapolated):
        return

    if not curve.knows_smoothing_point:
        notices.add(
            "curve_parameter_assumed",
            f"Every {curve.currency} rate counts as liquid under the 2027 rules. If the later ones are extrapolated, "
            f"set {table}.first_smoothing_point.",
        )
        return
    point = curve.first_smoothing_point
    if point >= len(curve.basic):
        return
    if is_shocked and curve.keys.ufr is None:
        notices.add(
            "curve_parameter_assumed",
            f"The {curve.currency} rates beyond {point} years are shocked as they stand. To extrapolate them again, "
            f"as the 2027 rules ask, set {table}.ufr.",
        )
    elif is_shocked and curve.quoted_maturities is None:
        notices.add(
            "curve_parameter_assumed",
            f"Beyond {point} years the shocked {curve.currency} rates are approximate, since EIOPA extrapolates them "
            "from shocked market rates. For EIOPA's figures, give the market rates with curve.instruments, and leave "
            "out curve.extrapolation.",
        )
    if not curve.keys.forward_weights:
        notices.add(
            "curve_parameter_assumed",
            f"The last liquid forward rate of {curve.currency} has all its weight at {point} years. If EIOPA also "
            f"weights later maturities, the rates beyond differ from its own: set {table}.forward_weights.",
        )
