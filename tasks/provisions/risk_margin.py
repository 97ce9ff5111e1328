"""The step that sets the risk margin (Art. 37 to 39), and allocates it to the lines of business.

The step before, `scr_projection`, gives the reference undertaking's SCR for each year (Art. 38). This step works out
the margin by every method that the inputs allow, so that the methods can be compared, and keeps the selected one. The
formulas are in `methods/risk_margin.py`, and the cost-of-capital rate is in `params/rules/regimes.toml`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Mask, Matrix, Vector, floats
from ...methods.curve import Curve
from ...methods.risk_margin import (
    MarginRule,
    allocate_margin,
    annuity_share_of_scr,
    contributions_over_run_off,
    duration_margin,
    margin_with_annuity_taper,
    percentage_margin,
    proportional_scr,
    rolled_forward_margin,
)
from ...params import rules
from ...params.capital import RULE_KEYS, RiskMarginKeys
from ...params.counterparties import Counterparty, DefaultKeys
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

RESTATED = "the earlier risk margin under today's regime"  # the name of that revaluation
FAR_FROM_FULL = 1.5  # a simplified margin gets a notice at this multiple of the full margin, or as many times less


@dataclass(frozen=True)
class RiskMarginTables:
    margin: Frame[RiskMargin]
    methods: Frame[MarginMethods]
    notices: Frame[Notices]


def _version_to_roll_from(settings: Settings) -> Iterator[WantedVersion]:
    """The earlier version whose margin is rolled forward (Art. 59), if there is one."""
    if settings.risk_margin.from_version:
        yield WantedVersion(settings.risk_margin.from_version, "risk_margin.from_version")
    elif settings.risk_margin.method == "roll_forward" and settings.valuation.opening_version:
        yield WantedVersion(settings.valuation.opening_version, "valuation.opening_version")


def _restatement(settings: Settings, past: PastSettings) -> dict[str, Revaluation]:
    """If the regime has changed since the earlier version, that version is revalued under today's regime."""
    regime = settings.valuation.regime_in_force
    for version in _version_to_roll_from(settings):
        earlier_settings = past(version)
        if earlier_settings.valuation.regime_in_force == regime:
            continue
        changes: dict[str, object] = {"valuation.regime": regime}
        for key in RULE_KEYS:
            changes[f"risk_margin.{key}"] = getattr(settings.risk_margin, key)
        if earlier_settings.risk_margin.method == "duration":  # that method has no room for a taper
            changes["risk_margin.method"] = "full"
        return {RESTATED: Revaluation.of(earlier_settings, changes, sources_of=version)}
    return {}


@step_with(earlier=_version_to_roll_from, variants=_restatement)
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
    """Works out the cost of holding the SCR over the run-off, and shares it among the lines (Art. 37).

    It gives each line's risk margin, and the whole margin by every other method for comparison.
    """
    notices = NoticeLog()
    lines = Lines(segments)
    market = Market(rates, currencies)

    gross_flows = pl.concat([claims, premium])
    ceded, ceded_flows = adjust_for_default(recoverables, counterparties, default_keys)
    net_best_estimate = (
        lines.total(gross_flows, "discounted") - lines.total(ceded, "recoverable") - lines.total(ceded, "adjustment")
    )
    recoveries = ceded_flows.select(gross_flows.columns).with_columns(-pl.col("undiscounted"))
    net_flows = pl.concat([gross_flows, recoveries])

    general_rule, annuity_rule = keys.margin_rules(valuation.regime_in_force)
    _notice_stated_figures(keys, notices)
    cost = _CostOfCapital(
        general_rule=general_rule,
        annuity_rule=annuity_rule,
        curve=market.curve(basic=True),
        stand_alone_charges=vector(stand_alone["charge"]).reshape(len(lines.numbers), scr.height),
        is_annuity=np.isin(lines.numbers, rules.ANNUITY_LINES),
    )

    # "full" is Art. 37(1) itself. The others are the simplifications of Art. 58 and 59.
    full_scr = vector(scr["scr"])
    scr_at_start = full_scr[0] if scr.height else 0.0
    methods: dict[str, Callable[[], float]] = {
        "full": lambda: cost.margin_on(full_scr),
        "by_module": lambda: cost.margin_on(vector(scr["by_module"])),
        "proportional": lambda: cost.margin_on(proportional_scr(scr_at_start, vector(scr["net_best_estimate"]))),
        "duration": lambda: _by_duration(scr_at_start, net_flows, market, cost, keys.duration_rate),
    }
    percentage = keys.percentage
    if percentage is not None:
        methods["percentage"] = lambda: _by_percentage(percentage, net_best_estimate, lines)
        if keys.method != "percentage":
            notices.add(
                "idle_setting", 'risk_margin.percentage has no effect unless risk_margin.method = "percentage".'
            )
    if earlier:
        earlier_provisions = next(iter(earlier.values()))
        methods["roll_forward"] = lambda: _by_roll_forward(
            earlier_provisions, restated.get(RESTATED), float(net_best_estimate.sum()), notices
        )
    outcomes = {name: _outcome_of(method) for name, method in methods.items()}
    margin = _selected_margin(outcomes, keys.method, notices)

    # Art. 37(3): the margin is allocated by each line's contribution.
    if keys.method == "percentage":
        contributions = np.maximum(0.0, net_best_estimate)
    else:
        contributions = cost.contributions(keys.allocation)
    if margin > 0 and not contributions.any():
        contributions = lines.total(gross_flows.with_columns(pl.col("discounted").abs()), "discounted")
        notices.add(
            "margin_shared_by_cash_flows",
            "No line has net premium or reserve risk, so the margin is shared by gross cash flows.",
        )

    return RiskMarginTables(
        margin=RiskMargin.stack([{"line": lines.numbers, "risk_margin": allocate_margin(margin, contributions)}]),
        methods=MarginMethods.stack(
            {"method": name, "risk_margin": outcome.margin, "selected": name == keys.method, "reason": outcome.reason}
            for name, outcome in outcomes.items()
        ),
        notices=notices.table(),
    )


def _notice_stated_figures(keys: RiskMarginKeys, notices: NoticeLog) -> None:
    for key, value in keys.stated_figures.items():
        notices.add("margin_rule_replaced", f"risk_margin.{key} = {value:g} replaces the regime's own figure.")


@dataclass(frozen=True)
class _CostOfCapital:
    """What the formula of Art. 37(1) needs beside the SCR of each year."""

    general_rule: MarginRule
    annuity_rule: MarginRule
    curve: Curve  # the basic risk-free curve of the reporting currency
    stand_alone_charges: Matrix  # by line and year
    is_annuity: Mask  # by line

    @property
    def has_taper(self) -> bool:
        if self.general_rule.decay != 1:
            return True
        return bool(self.is_annuity.any()) and self.annuity_rule.decay != 1

    def margin_on(self, scr_by_year: Vector) -> float:
        annuity_share = annuity_share_of_scr(self.stand_alone_charges, self.is_annuity)
        return margin_with_annuity_taper(scr_by_year, annuity_share, self.curve, self.general_rule, self.annuity_rule)

    def contributions(self, allocation: str) -> Vector:
        """Each line's contribution to the SCR, at the valuation date alone or over the whole run-off."""
        if allocation == "scr_at_start":
            first_year = self.stand_alone_charges[:, :1]  # a book without cash flows has no year at all
            return floats(first_year.sum(axis=1))
        return contributions_over_run_off(
            self.stand_alone_charges, self.is_annuity, self.curve, self.general_rule, self.annuity_rule
        )


def _by_duration(
    scr_at_start: float, net_flows: pl.DataFrame, market: Market, cost: _CostOfCapital, stated_rate: float | None
) -> float:
    if cost.has_taper:
        raise MethodError(
            "the duration method needs every year's SCR to have a weight of 1, and here the weights fall with time"
        )
    discount = market.discount(net_flows, basic=True)
    rate_of_curve = 1 / float(cost.curve.discount(1)) - 1
    return duration_margin(
        scr_at_start,
        amounts=vector(net_flows["undiscounted"]),
        time=vector(net_flows["time"]),
        discount=discount,
        cost_of_capital=cost.general_rule.cost_of_capital,
        one_year_rate=rate_of_curve if stated_rate is None else stated_rate,
    )


def _by_percentage(percentage: float, net_best_estimate: Vector, lines: Lines) -> float:
    for line, amount in zip(lines.numbers, net_best_estimate, strict=True):
        if round(amount, 2) < 0:  # a line that is wholly ceded leaves a rounding error
            raise MethodError(
                f"the net best estimate of line {line} is negative ({amount:,.2f}), so a percentage of it can't serve "
                "as a risk margin"
            )
    return percentage_margin(percentage, net_best_estimate)


def _by_roll_forward(
    earlier: pl.DataFrame, restated: pl.DataFrame | None, net_best_estimate: float, notices: NoticeLog
) -> float:
    """Art. 59. After a change of regime, the restated margin is rolled forward in place of the stored margin."""
    earlier_net_best_estimate = vector(earlier["best_estimate"] - earlier["recoverables"]).sum()
    stored_margin = vector(earlier["risk_margin"]).sum()
    if restated is None:
        return rolled_forward_margin(stored_margin, earlier_net_best_estimate, net_best_estimate)

    restated_margin = vector(restated["risk_margin"]).sum()
    margin = rolled_forward_margin(restated_margin, earlier_net_best_estimate, net_best_estimate)
    notices.add(
        "margin_restated",
        f"The regime has changed, so the earlier margin of {stored_margin:,.2f} is restated to {restated_margin:,.2f}.",
    )
    return margin


@dataclass(frozen=True)
class _MethodOutcome:
    """A method's margin, or the reason why the method doesn't apply."""

    margin: float | None = None
    reason: str | None = None


def _outcome_of(method: Callable[[], float]) -> _MethodOutcome:
    try:
        return _MethodOutcome(margin=float(method()))
    except MethodError as error:
        return _MethodOutcome(reason=str(error).rstrip("."))


def _selected_margin(outcomes: dict[str, _MethodOutcome], method: str, notices: NoticeLog) -> float:
    """Refuses a selected method that doesn't apply, and remarks on a rough method that is far from the full one."""
    selected = outcomes[method]
    if selected.margin is None:
        raise MethodError(f'risk_margin.method: {selected.reason}. Use method = "full".')

    full_margin = outcomes["full"].margin
    if full_margin and method in ("proportional", "duration"):
        share_of_full = selected.margin / full_margin
        if not 1 / FAR_FROM_FULL < share_of_full < FAR_FROM_FULL:
            notices.add(
                "margin_far_from_full",
                f"The {method} method gives {share_of_full:.0%} of the full method's margin. "
                "Check that it suits this book.",
                amount=selected.margin - full_margin,
            )
    return selected.margin
