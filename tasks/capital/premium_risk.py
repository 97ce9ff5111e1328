from dataclasses import dataclass
from datetime import timedelta
from math import inf, isfinite
from typing import TYPE_CHECKING, Any
from zlib import crc32

import polars as pl

from ...errors import MethodError
from ...params.keys import folded
from ...params.premium_risk import PremiumRisk, RealPremium
from ...params.reinsurance import Treaty
from ...params.segments import PremiumRiskKeys
from ...params.sources import ClaimsHistory
from ...params.valuation import DateKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.capital import ClaimFits, LossDistribution, PremiumRiskFigures
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..step import step_with

if TYPE_CHECKING:
    from ...methods.distributions import Frequency, Severity

LEVELS = [0.005, 0.01, *(it / 40 for it in range(1, 40)), 0.98, 0.985, 0.99, 0.9925, 0.995]
APART = 4  # standard errors, beyond which the simulation doesn't bear the transform out


@dataclass(frozen=True)
class PremiumRiskTables:
    figures: Frame[PremiumRiskFigures]
    distribution: Frame[LossDistribution]
    fits: Frame[ClaimFits]
    notices: Frame[Notices]


@step_with(when=lambda settings: any(it.premium_risk for it in settings.segments.values()))
def premium_risk(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    history: ClaimsHistory | None,
    treaties: list[Treaty],
    valuation: DateKeys,
    segments: dict[str, PremiumRiskKeys],
    db: Database,
) -> PremiumRiskTables:
    """An internal model of next year's claims, from their number and their sizes (Kočović and Koprivica)."""
    from . import fitting  # scipy is slow to import, and most valuations don't need it

    notices, figures, quantiles, fits = NoticeLog(), [], [], []
    for name, keys in ((name, it.premium_risk) for name, it in segments.items() if it.premium_risk):
        try:
            frequency, severity = fitting.given(keys)
            if not (frequency and severity):
                frequency, severity, rows = fitting.fitted(
                    _sizes(non_life or every_claim, name, keys, history or ClaimsHistory(), valuation, notices, db),
                    keys,
                )
                notices.extend(fitting.rejections(rows, severity), name)
                fits += [{"segment": name, **it} for it in rows]
            row, distribution = _modelled(
                frequency,
                severity,
                keys,
                _layer(name, keys, treaties, valuation, notices),
                [keys.seed, crc32(name.encode())],
            )
        except MethodError as error:
            raise MethodError(f"segments.{name}.premium_risk: {error}.") from None
        models = {
            kind: f"{it.name}: {fitting.described(it)}"
            for kind, it in (("frequency", frequency), ("severity", severity))
        }
        remarks = [
            it.replace("It has", "The size of a claim has")
            for it in (fitting.moments_note(severity), row["note"])
            if it
        ]
        notices.extend((f"Premium risk: {it}" for it in remarks), name)
        figures.append({"segment": name, **row, **models, "note": " ".join(remarks) or None})
        quantiles.append({"segment": name, "level": LEVELS, **distribution})
    return PremiumRiskTables(
        PremiumRiskFigures.stack(figures), LossDistribution.stack(quantiles), ClaimFits.stack(fits), notices.table()
    )


def _sizes(
    claims: Rows[Claims],
    segment: str,
    keys: PremiumRisk,
    history: ClaimsHistory,
    valuation: DateKeys,
    notices: NoticeLog,
    db: Database,
) -> pl.DataFrame:
    found = db.frame(
        Sql(f"select segment, count(*) - count(claim_id) as unnamed from {parquet(claims.files)} group by all")
    )
    own = [row for row in found.rows() if folded(row[0]) == folded(segment)]
    if any(unnamed for _, unnamed in own):
        notices.add("Premium risk: a row without a claim_id is fitted as a claim of its own.", segment)
    spellings = Sql(f"{literal([it for it, _ in own])}::varchar[]")
    return db.frame(
        script(
            "claim_sizes",
            claims=claims,
            spellings=spellings,
            date=valuation.date,
            years=keys.years,
            trim=keys.trim,
            **dict(history),
        )
    )


def _layer(
    segment: str, keys: PremiumRisk, treaties: list[Treaty], valuation: DateKeys, notices: NoticeLog
) -> tuple[float, float, float]:
    """As stated, else the lowest per-claim layer that is in force on the next day."""
    day = valuation.date + timedelta(days=1)
    in_force = [it for it in treaties if it.covers(segment) and it.runs_on(day)]
    plain = [it for it in in_force if it.per == "claim" and not it.annual_limit]
    layers = sorted((it.retention, it.limit or inf, it.placed) for it in plain if it.retention is not None)
    if keys.retention:
        return keys.retention, keys.limit or inf, 1.0
    if len(in_force) > bool(layers):
        notices.add(
            "Premium risk: the net figures allow for one per-claim layer without an annual limit, and for no "
            "other treaty.",
            segment,
        )
    return layers[0] if layers else (inf, inf, 1.0)


def _modelled(
    frequency: "Frequency", severity: "Severity", keys: PremiumRisk, terms: tuple[float, float, float], seed: list[int]
) -> tuple[dict[str, Any], dict[str, list[float]]]:
    from ...methods import aggregate as model

    layer, stated = model.Layer(*terms), keys.technical_premium
    gross = model.aggregate(frequency, severity, end=keys.grid_end)
    net = model.aggregate(frequency, severity, layer, keys.grid_end) if isfinite(layer.retention) else gross
    premium = stated.amount if isinstance(stated, RealPremium) else stated
    row: dict[str, Any] = {"technical_premium": premium, "note": None}
    price = frequency.mean * layer.expected(severity)  # unless it is stated
    if isinstance(stated, RealPremium) and stated.ceded and net is not gross:
        premium, price = stated.amount + stated.ceded, stated.ceded
    elif isinstance(stated, RealPremium) and stated.ceded:
        row["note"] = (
            "The technical premium is after reinsurance, and no layer takes any claims. Check that they are net too."
        )
    for prefix, exact, totals in zip(
        ("", "net_"), (gross, net), model.simulate(frequency, severity, keys.simulations, seed, layer), strict=True
    ):
        own = {"expected": exact.expected, "var": exact.quantile(model.LEVEL), "tvar": exact.tail_mean(model.LEVEL)}
        left = premium if premium is None or exact is gross else premium - price
        capital = model.capital_after_premium_test(own[keys.measure], exact.expected, left)
        own["capital"] = max(0.0, capital) if isfinite(capital) else capital
        own["simulated_var"], own["simulated_var_error"] = model.quantile_with_error(totals)
        if abs(own["simulated_var"] - own["var"]) > APART * own["simulated_var_error"] + exact.amounts[2]:
            row["note"] = "The simulation and the transform disagree beyond the sampling error. Raise simulations."
        row |= {prefix + name: it if isfinite(it) else None for name, it in own.items()}
    return row, {name: [it.quantile(level) for level in LEVELS] for name, it in (("gross", gross), ("net", net))}
