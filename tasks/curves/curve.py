from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...params.curve import CurveFile, CurveParameters, CurveRegime
from ...params.segments import OwnCurrency
from ...params.valuation import ExchangeKeys
from ...readers import eiopa
from ...readers.rates import read_rates
from ...readers.source import Source
from ...schemas.cash_flows import Currencies, SpotRates
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import vector
from ..step import step
from . import shaping, sources
from .shaping import MATURITIES, Rates

HIGH_RATE = 0.15


@dataclass(frozen=True)
class CurveTables:
    rates: Frame[SpotRates]
    currencies: Frame[Currencies]
    notices: Frame[Notices]


@step
def curve(
    source: Source[CurveFile],
    valuation: ExchangeKeys,
    segments: dict[str, OwnCurrency],
    regime: CurveRegime,
    db: Database,
) -> CurveTables:
    """Each currency's risk-free rates, with and without the volatility adjustment (Art. 43)."""
    notices, keys, edition = NoticeLog(), source.keys, regime.regime_of_curve or ""
    if len(source.files) > 1:
        raise InputError(f"curve.path matches {len(source.files)} files. Name one.")
    currency_of = {None: valuation.currency} | {
        name: it.currency or valuation.currency for name, it in segments.items()
    }
    workbook = eiopa.open_publication(source.files[0], db) if source.files else None
    if (keys.qb and not workbook) or (keys.instruments and workbook):
        raise InputError(
            "curve.qb goes with EIOPA's workbook in curve.path, and curve.instruments with a file of rates. Remove it."
        )
    table, qb = None, eiopa.open_qb(source.side_files[keys.qb], db) if keys.qb else None
    if source.files and not workbook:
        table, remarks = read_rates(source, valuation.currency, db)
        notices.extend(remarks)
    blocks = []
    for currency in dict.fromkeys(currency_of.values()):
        own = _parameters(keys, currency, valuation.currency, notices)
        try:
            if workbook and own.flat is None:
                rates = sources.published(workbook, qb, source, currency, own, valuation.date, notices)
            else:
                rates = _given(table, currency, own, keys, edition, notices)
            rates = _shaped(rates, keys, edition)
        except MethodError as error:
            raise MethodError(f"curve, for {currency}: {error}.") from None
        figures = {"rate": rates.basic if rates.adjusted is None else rates.adjusted, "basic_rate": rates.basic}
        blocks.append(
            {
                "currency": currency,
                "maturity": np.arange(len(rates.basic)) + 1,
                **{name: it + keys.shift for name, it in figures.items()},
            }
        )
    fit = [it for it in ("ufr", "alpha", "credit_risk_adjustment") if getattr(keys, it)]
    if fit and not (keys.instruments or keys.extrapolation):
        notices.add(
            f"curve.{fit[0]} leaves the basic rates as they are given. To fit them again, set curve.extrapolation."
        )
    notices.extend(
        f"curve.currencies.{it} has no effect, since it is no segment's foreign currency."
        for it in keys.currencies
        if it == valuation.currency or it not in currency_of.values()
    )
    if keys.shock or keys.shift:
        notices.add("The curve is stressed by curve.shock or curve.shift, so these provisions are not for filing.")
    exchange = [1.0 if it == valuation.currency else valuation.exchange_rates[it] for it in currency_of.values()]
    currencies = {"segment": list(currency_of), "currency": list(currency_of.values()), "exchange_rate": exchange}
    return CurveTables(
        SpotRates.stack(blocks), Currencies.stack([currencies]), Notices.of(notices.table().unique(maintain_order=True))
    )


def _parameters(keys: CurveFile, currency: str, reporting: str, notices: NoticeLog) -> CurveParameters:
    if currency == reporting:
        return CurveParameters.of(keys)
    own = keys.currencies.get(currency, CurveParameters())
    adjustment = own.volatility_adjustment if keys.volatility_adjustment else False
    if adjustment is None and keys.volatility_adjustment is not True:
        raise InputError(
            f"curve.currencies.{currency}.volatility_adjustment: an own adjustment is by currency. Set it, to "
            "false for none."
        )
    if keys.flat is not None and own.flat is None:
        notices.add(f"curve.flat also serves {currency}. For a rate of its own, set curve.currencies.{currency}.flat.")
    flat = keys.flat if own.flat is None else own.flat
    return own.model_copy(update={"volatility_adjustment": True if adjustment is None else adjustment, "flat": flat})


def _given(
    table: pl.DataFrame | None, currency: str, own: CurveParameters, keys: CurveFile, edition: str, notices: NoticeLog
) -> Rates:
    if own.country:
        raise InputError("curve.country picks a curve from EIOPA's workbook, and curve.path names none. Remove it.")
    if own.flat is not None or table is None:
        rates = Rates(currency, own, np.full(len(MATURITIES), own.flat))
    elif (rows := table.filter(currency=currency)).is_empty():
        raise InputError(f"curve.path has no rates for {currency}. Add them, with a column currency.")
    elif keys.instruments:
        method = keys.extrapolation or ("eu-2027" if edition == "eu-2027" else "smith_wilson")
        rates = sources.from_market(rows, keys.instruments, currency, own, method, notices)
    else:
        given = own.volatility_adjustment is True and "rate_with_va" in rows.columns
        rates = Rates(currency, own, vector(rows["rate"]), vector(rows["rate_with_va"]) if given else None)
    if rates.basic.max() > HIGH_RATE:
        notices.add(
            f"The curve reaches {rates.basic.max():.1%}. Check that its rates are decimals, such as 0.025 for 2.5%."
        )
    if own.volatility_adjustment is True and rates.adjusted is None:
        notices.add(
            f"curve.volatility_adjustment has no effect on {currency}: the rates given serve both the provisions "
            "and the risk margin. For both curves, give it in basis points, or use EIOPA's workbook or a column "
            "rate_with_va."
        )
    return rates


def _shaped(rates: Rates, keys: CurveFile, edition: str) -> Rates:
    if keys.extrapolation and not keys.instruments:
        rates = shaping.extrapolated(rates, keys.extrapolation)
    if (points := rates.keys.volatility_adjustment) and points is not True:
        rates = shaping.with_adjustment(
            rates, points / 1e4, edition == "eu-2027" and keys.extrapolation != "smith_wilson"
        )
    return shaping.with_shock(rates, keys.shock, edition, keys.shock_to_ufr) if keys.shock else rates
