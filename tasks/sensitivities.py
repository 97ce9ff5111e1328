import polars as pl

from ..params.scenarios import scenarios
from ..params.settings import Settings
from ..schemas.provisions import Sensitivities, TechnicalProvisions
from ..schemas.table import Frame
from .step import PastSettings, Revaluation, Variants, step_with

FIGURES = ("best_estimate", "risk_margin", "technical_provisions", "net_technical_provisions")


def _revaluations(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    return {name: Revaluation.of(settings, changes) for name, changes in scenarios(settings).items()}


@step_with(when=lambda settings: settings.scenarios or settings.sensitivities.standard, variants=_revaluations)
def sensitivities(
    provisions: Frame[TechnicalProvisions], changed: Variants[TechnicalProvisions]
) -> Frame[Sensitivities]:
    """The provisions under each scenario, and how far they move (Art. 272(5))."""
    base = provisions.select("line", gross="technical_provisions", net="net_technical_provisions")
    tables = [
        theirs.select("line", *FIGURES)
        .join(base, on="line", how="full", coalesce=True)
        .fill_null(0.0)
        .with_columns(scenario=pl.lit(name))
        for name, theirs in changed.items()
    ]
    return Sensitivities.of(
        pl.concat(tables).with_columns(
            change=pl.col("technical_provisions") - pl.col("gross"),
            net_change=pl.col("net_technical_provisions") - pl.col("net"),
        )
    )
