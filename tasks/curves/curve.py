"""The step that gives each currency its risk-free rates, and each segment its currency and exchange rate."""

from collections.abc import Collection, Mapping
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
from ...readers.tabular.workbook import Workbook
from ...schemas.cash_flows import Currencies, SpotRates
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import TableRows
from ..step import step
from . import parameters, shaping, sources
from .shaping import CurrencyCurve


@dataclass(frozen=True)
class CurveTables:
    rates: Frame[SpotRates]
    currencies: Frame[Currencies]
    notices: Frame[Notices]


@dataclass(frozen=True)
class CurveInputs:
    """What the files of `[curve]` hold. A flat rate needs none of these."""

    workbook: Workbook | None = None  # EIOPA's term structures
    qb: Workbook | None = None  # EIOPA's Smith-Wilson parameters for those
    table: pl.DataFrame | None = None  # the user's own rates


@step
def curve(
    source: Source[CurveFile],
    valuation: ExchangeKeys,
    segments: dict[str, OwnCurrency],
    regime: CurveRegime,
    db: Database,
) -> CurveTables:
    """Reads or builds each currency's risk-free rates, with and without the volatility adjustment (Art. 43).

    It gives the rates by maturity, and the exchange rate of each segment's currency.
    """
    notices = NoticeLog()
    section = source.keys
    regime_name = regime.regime_of_curve or ""
    inputs = _read_inputs(source, valuation.currency, notices, db)

    # The segment None stands for the reporting currency, which always has a curve.
    currency_of: dict[str | None, str] = {None: valuation.currency}
    for name, segment in segments.items():
        currency_of[name] = segment.currency or valuation.currency
    currencies = list(dict.fromkeys(currency_of.values()))

    rate_blocks = []
    for currency in currencies:
        keys = _keys_of_currency(section, currency, valuation.currency, notices)
        table_of_keys = "curve" if currency == valuation.currency else f"curve.currencies.{currency}"
        try:
            if inputs.workbook and keys.flat is None:
                rates = sources.published(
                    inputs.workbook, inputs.qb, source, currency, keys, valuation.date, notices, regime_name
                )
            else:
                rates = sources.given(inputs.table, currency, keys, section, regime_name, notices)
            if keys.volatility_adjustment is True and regime_name == "eu-2027":
                notices.add("no_volatility_adjustment", _no_published_adjustment(rates, table_of_keys))
            parameters.refuse_missing(rates, section, regime_name, table_of_keys)
            rates = _shaped(rates, section, regime_name)
        except MethodError as error:
            raise MethodError(f"curve, for {currency}: {error}.") from None
        parameters.notice_assumptions(rates, section, regime_name, table_of_keys, notices)
        rate_blocks.append(_rate_rows(rates, section.shift))

    _notice_idle_keys(section, currencies, valuation.currency, notices)
    if section.shock or section.shift:
        notices.add(
            "curve_stressed",
            "The curve is stressed by curve.shock or curve.shift, so these provisions are not for filing.",
        )
    return CurveTables(
        rates=SpotRates.stack(rate_blocks),
        currencies=_currency_table(currency_of, valuation),
        notices=Notices.of(notices.table().unique(maintain_order=True)),  # Several currencies may give one notice.
    )


def _read_inputs(source: Source[CurveFile], reporting_currency: str, notices: NoticeLog, db: Database) -> CurveInputs:
    section = source.keys
    if len(source.files) > 1:
        raise InputError(f"curve.path matches {len(source.files)} files. Name one.")
    workbook = eiopa.open_publication(source.files[0], db) if source.files else None
    if (section.qb and not workbook) or (section.instruments and workbook):
        raise InputError(
            "curve.qb goes with EIOPA's workbook in curve.path, and curve.instruments with a file of rates. Remove "
            "the key that doesn't fit curve.path."
        )
    if workbook:
        qb = eiopa.open_qb(source.side_files[section.qb], db) if section.qb else None
        return CurveInputs(workbook=workbook, qb=qb)
    if source.files:
        table, remarks = read_rates(source, reporting_currency, db)
        notices.extend(remarks)
        return CurveInputs(table=table)
    return CurveInputs()


def _keys_of_currency(
    section: CurveFile, currency: str, reporting_currency: str, notices: NoticeLog
) -> CurveParameters:
    """The reporting currency takes the keys of `[curve]`, and any other those of `[curve.currencies.<code>]`.

    A foreign currency inherits only the flat rate, and whether the published volatility adjustment applies.
    """
    if currency == reporting_currency:
        return CurveParameters.of(section)
    keys = section.currencies.get(currency, CurveParameters())

    adjustment: bool | float
    if not section.volatility_adjustment:
        adjustment = False
    elif keys.volatility_adjustment is not None:
        adjustment = keys.volatility_adjustment
    elif section.volatility_adjustment is True:
        adjustment = True
    else:
        raise InputError(
            f"curve.currencies.{currency}.volatility_adjustment: your own adjustment in [curve] doesn't apply to "
            "other currencies. Set this key in basis points, or to false for none."
        )

    flat = keys.flat
    if flat is None and section.flat is not None:
        flat = section.flat
        notices.add(
            "flat_rate_shared",
            f"curve.flat also serves {currency}. For a rate of its own, set curve.currencies.{currency}.flat.",
        )
    return keys.model_copy(update={"volatility_adjustment": adjustment, "flat": flat})


def _shaped(rates: CurrencyCurve, section: CurveFile, regime: str) -> CurrencyCurve:
    """Applies what the settings ask for, in this order: an extrapolation, an own volatility adjustment, a shock."""
    if section.extrapolation and not section.instruments:  # A curve from market rates is already extrapolated.
        rates = shaping.extrapolated(rates, section.extrapolation)
    if rates.own_adjustment:
        by_2027_rules = parameters.adjusts_by_2027_rules(section, regime)
        rates = shaping.with_adjustment(rates, rates.own_adjustment, by_2027_rules)
    if section.shock:
        rates = shaping.with_shock(rates, section.shock, regime, section.shock_to_ufr)
    return rates


def _no_published_adjustment(rates: CurrencyCurve, table_of_keys: str) -> str:
    """From 2027, EIOPA publishes risk-corrected spreads, from which each insurer derives its own (its Q&A 3498)."""
    is_applied = rates.adjusted is not None and not np.array_equal(rates.adjusted, rates.basic)
    outcome = "the one in curve.path is applied" if is_applied else "none is applied"
    return (
        f"From 30 January 2027, EIOPA no longer publishes a volatility adjustment. For {rates.currency}, {outcome}. "
        f"Give your own in basis points, as {table_of_keys}.volatility_adjustment."
    )


def _rate_rows(rates: CurrencyCurve, shift: float) -> TableRows:
    """One currency's rows of `SpotRates`, after the parallel shift of `curve.shift`."""
    relevant_rates = rates.basic if rates.adjusted is None else rates.adjusted
    return {
        "currency": rates.currency,
        "maturity": np.arange(len(rates.basic)) + 1,
        "rate": relevant_rates + shift,
        "basic_rate": rates.basic + shift,
    }


def _currency_table(currency_of: Mapping[str | None, str], valuation: ExchangeKeys) -> Frame[Currencies]:
    currencies = list(currency_of.values())
    exchange_rates = [
        1.0 if currency == valuation.currency else valuation.exchange_rates[currency] for currency in currencies
    ]
    return Currencies.stack([{"segment": list(currency_of), "currency": currencies, "exchange_rate": exchange_rates}])


def _notice_idle_keys(
    section: CurveFile, currencies: Collection[str], reporting_currency: str, notices: NoticeLog
) -> None:
    """Points out the keys that are set but do not do what the user may expect."""
    keys_of_a_fit = [name for name in ("ufr", "alpha", "credit_risk_adjustment") if getattr(section, name)]
    if keys_of_a_fit and not (section.instruments or section.extrapolation):
        notices.add(
            "idle_setting",
            f"curve.{keys_of_a_fit[0]} leaves the basic rates as they are given. To fit them again, set "
            "curve.extrapolation.",
        )
    for currency in section.currencies:
        if currency == reporting_currency or currency not in currencies:
            notices.add(
                "idle_setting", f"curve.currencies.{currency} has no effect, since it is no segment's foreign currency."
            )
