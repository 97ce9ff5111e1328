"""One currency's curve as its source has it: EIOPA's workbook, market rates, a table of spot rates, or a flat rate."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods import extrapolation
from ...methods.arrays import Vector, floats
from ...methods.smith_wilson import Instruments, SmithWilson
from ...params import rules
from ...params.curve import CurveFile, CurveParameters
from ...readers import eiopa
from ...readers.source import Source
from ...readers.tabular.workbook import Workbook
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .shaping import BASIS_POINTS, MATURITIES, CurrencyCurve, extrapolated, usual_liquid_point

HIGH_RATE = 0.15  # A higher rate may be a percentage that was meant as a decimal.
QB_TOLERANCE = 1e-5  # one unit in the last decimal that EIOPA publishes


def published(
    workbook: Workbook,
    qb: Workbook | None,
    source: Source[CurveFile],
    currency: str,
    keys: CurveParameters,
    day: date,
    notices: NoticeLog,
    regime: str = "",
) -> CurrencyCurve:
    """The curve in EIOPA's workbook. With EIOPA's workbook of Qb vectors, the rates are rebuilt without rounding."""
    file_name = source.files[0].name
    if source.keys.scale or source.keys.leave_out or source.keys.keep_only or source.keys.range:
        raise InputError(
            f"{file_name} is EIOPA's workbook, which is read as it is. Remove scale, range and filters from curve."
        )
    basic = eiopa.read_curve(workbook, file_name, eiopa.BASIC, currency, keys.country)
    adjusted = None
    if keys.volatility_adjustment is True:
        is_sheet_expected = regime != "eu-2027"  # From 2027, EIOPA publishes no adjustment.
        if is_sheet_expected or eiopa.has_sheet(workbook, eiopa.WITH_ADJUSTMENT):
            adjusted = eiopa.read_curve(workbook, file_name, eiopa.WITH_ADJUSTMENT, currency, keys.country)

    if basic.date != day:
        if basic.date != source.keys.accept_date:
            raise InputError(
                f"{file_name} holds the curves of {basic.date}, but valuation.date is {day}. Name the "
                f"workbook of that date in curve.path, or set curve.accept_date = {basic.date} to use this one."
            )
        notices.add(
            "curve_of_other_date",
            f"The curve is that of {basic.date}, not of the valuation date, as curve.accept_date allows.",
        )
    if basic.code.upper() != rules.curve_country(currency):
        notices.add("curve_of_country", f"Amounts in {currency} are discounted on the curve of {basic.country}.")
    if adjusted is not None and not adjusted.has_adjustment and adjusted.rates == basic.rates:
        notices.add(
            "no_volatility_adjustment",
            f"EIOPA publishes no volatility adjustment for {basic.country}, so none is applied.",
        )

    published_keys = {
        "ufr": basic.ufr,
        "last_liquid_point": basic.last_liquid_point,
        "convergence_point": basic.convergence_point,
    }
    unset_keys = {name: value for name, value in published_keys.items() if getattr(keys, name) is None}
    return CurrencyCurve(
        currency=currency,
        keys=keys.model_copy(update=unset_keys),
        basic=_rates_of(basic, eiopa.BASIC, qb, file_name),
        adjusted=None if adjusted is None else _rates_of(adjusted, eiopa.WITH_ADJUSTMENT, qb, file_name),
        is_rounded=not qb,
        is_from_workbook=True,
    )


def _rates_of(curve: eiopa.PublishedCurve, sheet: str, qb: Workbook | None, file_name: str) -> Vector:
    """The rates as they are published, or as the Qb vector gives them. The two must agree but for the rounding."""
    rounded_rates = floats(curve.rates)
    if not qb:
        return rounded_rates
    if curve.ufr is None or curve.alpha is None:
        raise InputError(
            f'curve.qb: its vectors need the UFR and alpha of {curve.country}, and {file_name}, sheet "{sheet}", '
            "does not state both. Remove curve.qb, to take the rates as they are published."
        )
    dates, qb_vector = eiopa.read_qb(qb, sheet, curve)
    fit = SmithWilson(ufr=curve.ufr, alpha=curve.alpha, dates=floats(dates), qb=floats(qb_vector))
    exact_rates = fit.rates(MATURITIES[: len(rounded_rates)])
    if np.abs(exact_rates - rounded_rates).max() > QB_TOLERANCE:
        raise InputError(
            f"curve.qb: it doesn't give the rates of {file_name} for {curve.country}. Name the two workbooks "
            "of one date."
        )
    return exact_rates


def given(
    table: pl.DataFrame | None,
    currency: str,
    keys: CurveParameters,
    section: CurveFile,
    regime: str,
    notices: NoticeLog,
) -> CurrencyCurve:
    """The curve from a flat rate, or from the user's own `table` of spot rates or market rates.

    `keys` are the currency's own, and `section` holds those of `[curve]` that apply to every currency.
    """
    if keys.country:
        raise InputError("curve.country picks a curve from EIOPA's workbook, and curve.path names none. Remove it.")
    if keys.flat is not None or table is None:
        curve = CurrencyCurve(currency, keys, basic=np.full(len(MATURITIES), keys.flat))
    else:
        rows = table.filter(currency=currency)
        if rows.is_empty():
            raise InputError(f"curve.path has no rates for {currency}. Add them, with a column currency.")
        if section.instruments:
            usual_method = "eu-2027" if regime == "eu-2027" else "smith_wilson"
            method = section.extrapolation or usual_method
            curve = _from_market_rates(rows, section.instruments, currency, keys, method, notices)
        else:
            curve = _from_spot_rates(rows, currency, keys)

    if curve.basic.max() > HIGH_RATE:
        notices.add(
            "curve_rates_high",
            f"The curve reaches {curve.basic.max():.1%}. Check that its rates are decimals, such as 0.025 for 2.5%.",
        )
    # From 2027 the step has a notice of its own, since the workbook is then no remedy.
    if keys.volatility_adjustment is True and curve.adjusted is None and regime != "eu-2027":
        notices.add(
            "volatility_adjustment_unused",
            f"curve.volatility_adjustment has no effect on {currency}: the rates given serve both the provisions and "
            "the risk margin. For a curve with the adjustment and one without, give the adjustment in basis points, "
            "or use EIOPA's workbook or a column rate_with_va.",
        )
    return curve


def _from_spot_rates(rows: pl.DataFrame, currency: str, keys: CurveParameters) -> CurrencyCurve:
    adjusted = None
    if keys.volatility_adjustment is True and "rate_with_va" in rows.columns:
        adjusted = vector(rows["rate_with_va"])
    return CurrencyCurve(currency, keys, basic=vector(rows["rate"]), adjusted=adjusted)


def _from_market_rates(
    rows: pl.DataFrame, kind: str, currency: str, keys: CurveParameters, method: str, notices: NoticeLog
) -> CurrencyCurve:
    """The basic curve from the rates of "swaps" or "zero_bonds" (Art. 44), extrapolated by the method (Art. 46)."""
    if method == "smith_wilson":
        last_liquid_point = keys.last_liquid_point or usual_liquid_point(currency)
        if last_liquid_point:
            rows = rows.filter(pl.col("maturity") <= last_liquid_point)
    instruments = _instruments(rows, kind, currency, keys)
    if not keys.last_liquid_point:
        keys = keys.model_copy(update={"last_liquid_point": int(vector(rows["maturity"]).max())})
    curve = CurrencyCurve(currency, keys, basic=extrapolation.bootstrapped(instruments))
    if method != "smith_wilson":
        curve = replace(curve, quoted_maturities=vector(rows["maturity"]))
        notices.add(
            "curve_fitted",
            f"The {currency} curve is extrapolated from {curve.first_smoothing_point} years, with a last liquid "
            f"forward rate of {curve.last_liquid_forward_of(curve.basic):.6%}. EIOPA's own may differ.",
        )
        return extrapolated(curve, method)

    fit = curve.smith_wilson_fit(instruments, keys.alpha)
    notices.add(
        "curve_fitted",
        f"The {currency} curve is fitted to market rates up to {curve.last_liquid_point} years, with alpha "
        f"{fit.alpha:.6f}. EIOPA's own may differ.",
    )
    return replace(curve, basic=fit.rates(MATURITIES))


def _instruments(rows: pl.DataFrame, kind: str, currency: str, keys: CurveParameters) -> Instruments:
    """The swaps or bonds, at their quoted rates less the adjustment for credit risk (Art. 44, 45)."""
    maturities = vector(rows["maturity"])
    rates = vector(rows["rate"]) - keys.credit_risk_adjustment / BASIS_POINTS
    # The sine is nil at a whole number of coupons. The tolerance allows for a maturity that is written rounded.
    ends_between_coupons = np.abs(np.sin(np.pi * maturities * keys.coupons_a_year)) > 0.01
    if maturities.max(initial=0) < 1 or (kind == "swaps" and ends_between_coupons.any()):
        raise InputError(
            f"curve.path: the maturities of {currency} must reach a year, and a swap's must end on a coupon. Check "
            "coupons_a_year."
        )
    if kind == "swaps":
        return Instruments.par_swaps(maturities, rates, keys.coupons_a_year)
    return Instruments.zero_bonds(maturities, rates)
