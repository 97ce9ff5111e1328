"""The step that values the provisions again under each scenario."""

from dataclasses import dataclass, replace

import polars as pl

from ...params.capital import RiskMarginKeys
from ...params.scenario_changes import NEW_RULES, scenarios
from ...params.scenarios import Scenario
from ...params.settings import Settings
from ...schemas.provisions import Sensitivities, TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ..step import PastSettings, Revaluation, Variants, step_with

FIGURES = ("best_estimate", "risk_margin", "technical_provisions", "net_technical_provisions")


def _revaluations(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    """A standard scenario that can't be valued is left out. One that the user wrote has to work."""
    users_own = {scenario.name for scenario in settings.scenarios}
    return {
        name: replace(Revaluation.of(settings, changes), may_fail=name not in users_own)
        for name, changes in scenarios(settings).items()
    }


@dataclass(frozen=True)
class SensitivityTables:
    table: Frame[Sensitivities]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.scenarios or settings.sensitivities.standard, variants=_revaluations)
def sensitivities(
    provisions: Frame[TechnicalProvisions],
    changed: Variants[TechnicalProvisions],
    margin: RiskMarginKeys,
    own: list[Scenario],  # so that `plan` names a key that changed
) -> SensitivityTables:
    """Values the book again under each scenario (Art. 272(5)).

    It gives each line's provisions under each scenario, and how far they move.
    """
    tables = [Sensitivities.stack([])]  # so that the table has its columns even if no scenario could be valued
    for name, under_scenario in changed.items():
        tables.append(_against_base(name, under_scenario, provisions))

    notices = NoticeLog()
    for name, reason in changed.failures.items():
        notices.add("scenario_left_out", f'The scenario "{name}" is left out: {reason}')
    sets_own_margin = any(value is not None for value in (margin.cost_of_capital, margin.decay, margin.decay_floor))
    if NEW_RULES in changed and sets_own_margin:
        notices.add(
            "scenario_keeps_margin_keys",
            f'The scenario "{NEW_RULES}" keeps the cost of capital and decay that [risk_margin] sets.',
        )
    return SensitivityTables(Sensitivities.of(pl.concat(tables)), notices.table())


def _against_base(scenario: str, under_scenario: pl.DataFrame, base: pl.DataFrame) -> Frame[Sensitivities]:
    """A line that only one of the two valuations has is nil in the other."""
    base = base.select("line", base_gross="technical_provisions", base_net="net_technical_provisions")
    both = under_scenario.select("line", *FIGURES).join(base, on="line", how="full", coalesce=True).fill_null(0.0)
    return Sensitivities.of(
        both.with_columns(
            scenario=pl.lit(scenario),
            change=pl.col("technical_provisions") - pl.col("base_gross"),
            net_change=pl.col("net_technical_provisions") - pl.col("base_net"),
        )
    )
