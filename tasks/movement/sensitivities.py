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
    own = {it.name for it in settings.scenarios}
    return {
        name: replace(Revaluation.of(settings, changes), may_fail=name not in own)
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
    """The provisions under each scenario, and how far they move (Art. 272(5))."""
    base = provisions.select("line", gross="technical_provisions", net="net_technical_provisions")
    tables = [
        theirs.select("line", *FIGURES)
        .join(base, on="line", how="full", coalesce=True)
        .fill_null(0.0)
        .with_columns(scenario=pl.lit(name))
        for name, theirs in changed.items()
    ]
    moves = {
        "change": pl.col("technical_provisions") - pl.col("gross"),
        "net_change": pl.col("net_technical_provisions") - pl.col("net"),
    }
    notices = NoticeLog()
    notices.extend(f'The scenario "{name}" is left out: {reason}' for name, reason in changed.failures.items())
    if NEW_RULES in changed and (margin.cost_of_capital, margin.decay, margin.decay_floor) != (None, None, None):
        notices.add(f'The scenario "{NEW_RULES}" keeps the cost of capital and decay that [risk_margin] sets.')
    rows = [Sensitivities.stack([]), *(Sensitivities.of(it.with_columns(**moves)) for it in tables)]
    return SensitivityTables(Sensitivities.of(pl.concat(rows)), notices.table())
