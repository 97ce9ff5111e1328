from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.risk_margin import MarginRule, cost_of_capital_margin, duration_margin, proportional_scr
from ...params import rules
from ...params.capital import RiskMarginKeys
from ...params.reinsurance import Counterparty, DefaultKeys
from ...params.segments import LineKeys
from ...params.settings import Settings
from ...params.valuation import RegimeKeys
from ...schemas.cash_flows import ClaimsProvision, Currencies, PremiumProvision, Recoverables, SpotRates
from ...schemas.provisions import MarginMethods, RiskMargin, ScrProjection, StandAloneCharges, TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ..reinsurance.counterparty_adjustment import adjust_for_default
from ..shared.frames import vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, PastSettings, Revaluation, Variants, WantedVersion, step_with

RESTATED = "the earlier risk margin under today's regime"
RULE_KEYS = ("cost_of_capital", "decay", "decay_floor", "annuity_decay")
FAR = 1.5  # times the full method's margin, or as many times less


@dataclass(frozen=True)
class RiskMarginTables:
    margin: Frame[RiskMargin]
    methods: Frame[MarginMethods]
    notices: Frame[Notices]


def _rolled_from(settings: Settings) -> Iterator[WantedVersion]:
    if settings.risk_margin.from_version:
        yield WantedVersion(settings.risk_margin.from_version, "risk_margin.from_version")
    elif settings.risk_margin.method == "roll_forward" and settings.valuation.opening_version:
        yield WantedVersion(settings.valuation.opening_version, "valuation.opening_version")


def _restated(settings: Settings, past: PastSettings) -> dict[str, Revaluation]:
    regime, keys = settings.valuation.regime_in_force, settings.risk_margin
    for asked in _rolled_from(settings):
        if (then := past(asked)).valuation.regime_in_force != regime:
            changes = {"valuation.regime": regime, **{f"risk_margin.{it}": getattr(keys, it) for it in RULE_KEYS}}
            if then.risk_margin.method == "duration":  # which has no room for a taper
                changes["risk_margin.method"] = "full"
            return {RESTATED: Revaluation.of(then, changes, sources_of=asked)}
    return {}


@step_with(earlier=_rolled_from, variants=_restated)
def risk_margin(
    scr: Frame[ScrProjection],
    stand_alone: Frame[StandAloneCharges],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    recoverables: Frame[Recoverables],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    earlier: Earlier[TechnicalProvisions],
    restated: Variants[RiskMargin],
    keys: RiskMarginKeys,
    valuation: RegimeKeys,
    segments: dict[str, LineKeys],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
) -> RiskMarginTables:
    """The cost of holding the SCR over the run-off, shared among the lines (Art. 37)."""
    notices, lines, market = NoticeLog(), Lines(segments), Market(rates, currencies)
    gross = pl.concat([claims, premium])
    ceded, ceded_flows = adjust_for_default(recoverables, counterparties, default_keys)
    net = lines.total(gross, "discounted") - lines.total(ceded, "recoverable") - lines.total(ceded, "adjustment")
    charges = vector(stand_alone["charge"]).reshape(len(lines.numbers), scr.height)
    cost = _Cost(charges, np.isin(lines.numbers, rules.ANNUITY_LINES), *_rules(keys, valuation, notices), market)
    net_flows = pl.concat([gross, ceded_flows.select(gross.columns).with_columns(-pl.col("undiscounted"))])
    methods: dict[str, Callable[[], float]] = {
        "full": lambda: cost.of(vector(scr["scr"])),
        "by_module": lambda: cost.of(vector(scr["by_module"])),
        "proportional": lambda: cost.of(
            proportional_scr(vector(scr["scr"])[:1].sum(), vector(scr["net_best_estimate"]))
        ),
        "duration": lambda: cost.by_duration(vector(scr["scr"])[:1].sum(), net_flows, keys.duration_rate),
    }
    if (percentage := keys.percentage) is not None:
        methods["percentage"] = lambda: percentage * _not_negative(net, lines).sum()
        notices.extend(
            ['risk_margin.percentage has no effect unless risk_margin.method = "percentage".']
            * (keys.method != "percentage")
        )
    if earlier:
        methods["roll_forward"] = lambda: _rolled(
            next(iter(earlier.values())), restated.get(RESTATED), float(net.sum()), notices
        )
    results = {name: _try(method) for name, method in methods.items()}
    total, reason = results[keys.method]
    if total is None:
        raise MethodError(f'risk_margin.method: {reason}. Use method = "full".')
    if (
        (full := results["full"][0])
        and keys.method in ("proportional", "duration")
        and not 1 / FAR < total / full < FAR
    ):
        notices.add(
            f"The {keys.method} method gives {total / full:.0%} of the full method's margin. Check that it suits "
            "this book."
        )
    weights = np.maximum(0.0, net) if keys.method == "percentage" else cost.weights(keys.allocation)
    if total > 0 and not weights.any():
        weights = lines.total(gross.with_columns(pl.col("discounted").abs()), "discounted")
        notices.add("No line has net premium or reserve risk, so the margin is shared by gross cash flows.")
    return RiskMarginTables(
        RiskMargin.stack([{"line": lines.numbers, "risk_margin": total * ratio(weights, weights.sum())}]),
        MarginMethods.stack(
            {"method": name, "risk_margin": it, "selected": name == keys.method, "reason": why}
            for name, (it, why) in results.items()
        ),
        notices.table(),
    )


def _try(method: Callable[[], float]) -> tuple[float | None, str | None]:
    try:
        return float(method()), None
    except MethodError as error:
        return None, str(error).rstrip(".")


def _rules(keys: RiskMarginKeys, valuation: RegimeKeys, notices: NoticeLog) -> tuple[MarginRule, MarginRule]:
    """For general business, and for annuities."""
    stated = {name: value for name in RULE_KEYS if (value := getattr(keys, name)) is not None}
    notices.extend(
        f"risk_margin.{name} = {value:g} replaces the regime's own figure." for name, value in stated.items()
    )
    own = {"decay": stated.pop("annuity_decay")} if "annuity_decay" in stated else {}
    general, annuities = (rules.margin_rule(valuation.regime_in_force, annuities=it) for it in (False, True))
    return replace(general, **stated), replace(annuities, **stated | own)


@dataclass(frozen=True)
class _Cost:
    charges: Matrix  # each line's own, by year
    is_annuity: np.ndarray
    general: MarginRule
    annuities: MarginRule
    market: Market

    def _margin(self, scr: Vector, of_annuities: bool) -> float:
        return cost_of_capital_margin(
            scr, self.market.curve(basic=True), self.annuities if of_annuities else self.general
        )

    def of(self, scr: Vector) -> float:
        """The annuities' part of each year's SCR has a taper of its own."""
        share = ratio(self.charges[self.is_annuity].sum(axis=0), self.charges.sum(axis=0))
        return self._margin(scr * (1 - share), False) + self._margin(scr * share, True)

    def by_duration(self, scr: float, net_flows: pl.DataFrame, rate: float | None) -> float:
        if self.general.decay != 1 or (self.is_annuity.any() and self.annuities.decay != 1):
            raise MethodError("the duration method has no room for the regime's taper")
        flows = (
            vector(net_flows["undiscounted"]),
            vector(net_flows["time"]),
            self.market.discount(net_flows, basic=True),
        )
        one_year = 1 / float(self.market.curve(basic=True).discount(1)) - 1
        return duration_margin(scr, *flows, self.general.cost_of_capital, one_year if rate is None else rate)

    def weights(self, allocation: str) -> Vector:
        if allocation == "scr_at_start":
            return floats(self.charges[:, :1].sum(axis=1))
        return floats([self._margin(*line) for line in zip(self.charges, self.is_annuity, strict=True)])


def _not_negative(net_best_estimate: Vector, lines: Lines) -> Vector:
    for index in np.flatnonzero(net_best_estimate < -1e-6):
        raise MethodError(
            f"the net best estimate of line {lines.numbers[index]} is negative ({net_best_estimate[index]:,.2f}), "
            "so a percentage of it is no margin"
        )
    return np.maximum(0.0, net_best_estimate)


def _rolled(earlier: pl.DataFrame, restated: pl.DataFrame | None, net: float, notices: NoticeLog) -> float:
    """Art. 59."""
    then = vector(earlier["best_estimate"] - earlier["recoverables"]).sum()
    margin = vector(earlier["risk_margin"]).sum()
    if then <= 0 or net < 0:
        raise MethodError("a roll-forward needs a positive net best estimate at both dates")
    if restated is not None:
        stored, margin = margin, vector(restated["risk_margin"]).sum()
        notices.add(f"The regime has changed, so the earlier margin of {stored:,.2f} is restated to {margin:,.2f}.")
    return float(margin * net / then)
