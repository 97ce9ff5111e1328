from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..methods.arrays import Vector, floats
from ..params import rules
from ..params.sources import CurveFile
from ..params.valuation import CurrencyKeys
from ..readers import eiopa
from ..readers.rates import read_rates
from ..readers.source import Source
from ..readers.workbook import Workbook
from ..schemas.cash_flows import SpotRates
from ..schemas.record import Notebook, Notices
from ..schemas.table import Frame
from ..sql.database import Database
from ._frames import vector
from .step import step

LAST_MATURITY = 150  # as far as EIOPA publishes
HIGH_RATE = 0.15


@dataclass(frozen=True)
class CurveRead:
    rates: Frame[SpotRates]
    notices: Frame[Notices]


@step
def curve(source: Source[CurveFile], valuation: CurrencyKeys, db: Database) -> CurveRead:
    """Reads the risk-free rates, with and without the volatility adjustment (Art. 43)."""
    notices, keys = Notebook(), source.keys
    if len(source.files) > 1:
        raise InputError(f"curve.path matches {len(source.files)} files. Name one.")
    if keys.flat is None and (workbook := eiopa.open_publication(source.files[0], db)):
        basic, rates = _published(workbook, source, valuation, notices)
    else:
        basic, rates = _given(source, notices, db)
    table = SpotRates.stack([{"maturity": np.arange(1, len(basic) + 1), "rate": rates, "basic_rate": basic}])
    return CurveRead(table, notices.table())


def _published(
    workbook: Workbook, source: Source[CurveFile], valuation: CurrencyKeys, notices: Notebook
) -> tuple[Vector, Vector]:
    keys, name = source.keys, source.files[0].name
    basic = chosen = eiopa.read_curve(workbook, name, eiopa.BASIC, valuation.currency, keys.country)
    if basic.date != valuation.date:
        if basic.date != keys.accept_date:
            raise InputError(
                f"{name} holds the curves of {basic.date}, but valuation.date is {valuation.date}. Name the "
                f"workbook of that date in curve.path, or set curve.accept_date = {basic.date} to use this one."
            )
        notices.add(f"The curve is that of {basic.date}, not of the valuation date, as curve.accept_date allows.")
    if basic.code.upper() != rules.curve_country(valuation.currency):
        notices.add(f"Amounts in {valuation.currency} are discounted on the curve of {basic.country}.")
    if keys.volatility_adjustment:
        chosen = eiopa.read_curve(workbook, name, eiopa.WITH_ADJUSTMENT, valuation.currency, keys.country)
        if not chosen.has_adjustment:
            notices.add(f"EIOPA publishes no volatility adjustment for {basic.country}, so none is applied.")
    return floats(basic.rates), floats(chosen.rates)


def _given(source: Source[CurveFile], notices: Notebook, db: Database) -> tuple[Vector, Vector]:
    keys = source.keys
    if keys.country:
        raise InputError("curve.country picks a curve from EIOPA's workbook, and curve.path names none. Remove it.")
    adjusted = None
    if keys.flat is None:
        rates, remarks = read_rates(source, db)
        notices.extend(remarks)
        basic = vector(rates["rate"])
        adjusted = vector(rates["rate_with_va"]) if "rate_with_va" in rates.columns else None
    else:
        basic = np.full(LAST_MATURITY, keys.flat)
    if basic.max() > HIGH_RATE:
        notices.add(f"The curve reaches {basic.max():.1%}. Check that its rates are decimals, such as 0.025 for 2.5%.")
    if keys.volatility_adjustment and adjusted is None:
        notices.add(
            "curve.volatility_adjustment has no effect: the rates given serve both the provisions and the risk "
            "margin. For both curves, use EIOPA's workbook or a file with a column rate_with_va."
        )
    return basic, adjusted if keys.volatility_adjustment and adjusted is not None else basic
