"""One currency's rates as its source has them."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods import extrapolation
from ...methods.arrays import floats
from ...methods.smith_wilson import Instruments, SmithWilson
from ...params import rules
from ...params.curve import CurveFile, CurveParameters
from ...readers import eiopa
from ...readers.source import Source
from ...readers.tabular.workbook import Workbook
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .shaping import MATURITIES, Rates, extrapolated


def published(
    workbook: Workbook,
    qb: Workbook | None,
    source: Source[CurveFile],
    currency: str,
    keys: CurveParameters,
    day: date,
    notices: NoticeLog,
) -> Rates:
    name, sheets = source.files[0].name, [eiopa.BASIC, *[eiopa.WITH_ADJUSTMENT] * (keys.volatility_adjustment is True)]
    curves = [eiopa.read_curve(workbook, name, sheet, currency, keys.country) for sheet in sheets]
    basic = curves[0]
    if basic.date != day:
        if basic.date != source.keys.accept_date:
            raise InputError(
                f"{name} holds the curves of {basic.date}, but valuation.date is {day}. Name the "
                f"workbook of that date in curve.path, or set curve.accept_date = {basic.date} to use this one."
            )
        notices.add(f"The curve is that of {basic.date}, not of the valuation date, as curve.accept_date allows.")
    if basic.code.upper() != rules.curve_country(currency):
        notices.add(f"Amounts in {currency} are discounted on the curve of {basic.country}.")
    if curves[1:] and not curves[1].has_adjustment:
        notices.add(f"EIOPA publishes no volatility adjustment for {basic.country}, so none is applied.")
    rates = [floats(it.rates) for it in curves]
    if qb:
        for at, (curve, sheet) in enumerate(zip(curves, sheets, strict=True)):
            dates, vector_qb = eiopa.read_qb(qb, sheet, curve)
            rebuilt = SmithWilson(curve.ufr, curve.alpha, floats(dates), floats(vector_qb)).rates(
                MATURITIES[: len(rates[at])]
            )
            if np.abs(rebuilt - rates[at]).max() > 1e-5:
                raise InputError(
                    f"curve.qb: it doesn't give the rates of {name} for {curve.country}. Name the two workbooks "
                    "of one date."
                )
            rates[at] = rebuilt
    theirs = {
        "ufr": basic.ufr,
        "last_liquid_point": basic.last_liquid_point,
        "convergence_point": basic.convergence_point,
    }
    keys = keys.model_copy(update={name: value for name, value in theirs.items() if getattr(keys, name) is None})
    return Rates(currency, keys, rates[0], rates[1] if rates[1:] else None, is_rounded=not qb)


def from_market(
    rows: pl.DataFrame, kind: str, currency: str, keys: CurveParameters, method: str, notices: NoticeLog
) -> Rates:
    if method == "smith_wilson" and (liquid := keys.last_liquid_point or rules.extrapolation(currency)[0]):
        rows = rows.filter(pl.col("maturity") <= liquid)
    maturities, quoted = vector(rows["maturity"]), vector(rows["rate"]) - keys.credit_risk_adjustment / 1e4
    if maturities.max(initial=0) < 1 or (
        kind == "swaps" and np.abs(np.sin(np.pi * maturities * keys.coupons_a_year)).max() > 0.01
    ):
        raise InputError(
            f"curve.path: the maturities of {currency} must reach a year, and a swap's must end on a coupon. Check "
            "coupons_a_year."
        )
    instruments = (
        Instruments.par_swaps(maturities, quoted, keys.coupons_a_year)
        if kind == "swaps"
        else Instruments.zero_bonds(maturities, quoted)
    )
    keys = keys.model_copy(update={"last_liquid_point": keys.last_liquid_point or int(maturities.max())})
    rates = Rates(currency, keys, extrapolation.bootstrapped(instruments))
    if method != "smith_wilson":
        return extrapolated(rates, method)
    fit = rates.fitted(instruments, keys.alpha)
    notices.add(
        f"The {currency} curve is fitted to market rates up to {rates.liquid} years, with alpha {fit.alpha:.6f}. "
        "EIOPA's own may differ."
    )
    return replace(rates, basic=fit.rates(MATURITIES))
