"""The step that models next year's claims of each segment that asks for it.

The model is that of Kočović and Koprivica, An Internal Model for Measuring Premium Risk When Determining Solvency of
Non-Life Insurers. `fitting` finds the distributions of the number and the size of claims, and `annual_claims` compounds
the two.
"""

from dataclasses import asdict, dataclass
from math import isfinite

import polars as pl

from ...errors import MethodError
from ...params.keys import folded
from ...params.premium_risk import PremiumRisk
from ...params.reinsurance import Treaty
from ...params.segments import PremiumRiskKeys
from ...params.sources import ClaimsHistory
from ...params.valuation import DateKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.capital import ClaimFits, LossDistribution, PremiumRiskFigures
from ...schemas.extracts import Claims
from ...schemas.record import Notice, NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..step import step_with

# The levels of the stored quantiles: every 2.5%, and more closely in the two tails.
LEVELS = [0.005, 0.01, *(fortieths / 40 for fortieths in range(1, 40)), 0.98, 0.985, 0.99, 0.9925, 0.995]


@dataclass(frozen=True)
class PremiumRiskTables:
    figures: Frame[PremiumRiskFigures]
    distribution: Frame[LossDistribution]
    fits: Frame[ClaimFits]
    notices: Frame[Notices]


@step_with(when=lambda settings: any(segment.premium_risk for segment in settings.segments.values()))
def premium_risk(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    history: ClaimsHistory | None,
    treaties: list[Treaty],
    valuation: DateKeys,
    segments: dict[str, PremiumRiskKeys],
    db: Database,
) -> PremiumRiskTables:
    """Models next year's claims from their number and their sizes (Kočović and Koprivica).

    It gives the fitted distributions, the distribution of the year's loss, and the capital that follows from it.
    """
    # These modules import scipy, which is slow to import, and most valuations don't need it.
    from .annual_claims import model_annual_claims, reinsurance_layer
    from .fitting import ClaimModels, fit_models, infinite_moment, parameters_of, stated_frequency, stated_severity

    notices = NoticeLog()
    figures = []
    quantiles = []
    fits = []
    for name, segment in segments.items():
        keys = segment.premium_risk
        if not keys:
            continue
        try:
            frequency = stated_frequency(keys)
            severity = stated_severity(keys)
            if frequency and severity:
                models = ClaimModels(frequency, severity)
            else:
                claims = non_life or every_claim
                sizes = _claim_sizes(claims, name, keys, history or ClaimsHistory(), valuation, notices, db)
                models = fit_models(sizes, keys)
                notices.extend(models.rejections(), name)
            layer = reinsurance_layer(name, keys, treaties, valuation.date, notices)
            annual = model_annual_claims(name, models, layer, keys)
        except MethodError as error:
            raise MethodError(f"segments.{name}.premium_risk: {error}.") from None

        remarks = []
        moment = infinite_moment(models.severity)
        if moment:
            remarks.append(f"The size of a claim has no finite {moment}.")
        if annual.note:
            remarks.append(annual.note)
        notices.extend((Notice("premium_risk_model", f"Premium risk: {remark}") for remark in remarks), name)

        figures.append(
            {
                "segment": name,
                "technical_premium": annual.technical_premium,
                **_finite_columns(asdict(annual.gross), prefix=""),
                **_finite_columns(asdict(annual.net), prefix="net_"),
                "frequency": f"{models.frequency.name}: {parameters_of(models.frequency)}",
                "severity": f"{models.severity.name}: {parameters_of(models.severity)}",
                "note": " ".join(remarks) or None,
            }
        )
        quantiles.append(
            {
                "segment": name,
                "level": LEVELS,
                "gross": [annual.gross_distribution.quantile(level) for level in LEVELS],
                "net": [annual.net_distribution.quantile(level) for level in LEVELS],
            }
        )
        fits.extend(models.rows_of_fits(name))

    return PremiumRiskTables(
        figures=PremiumRiskFigures.stack(figures),
        distribution=LossDistribution.stack(quantiles),
        fits=ClaimFits.stack(fits),
        notices=notices.table(),
    )


def _finite_columns(figures: dict[str, float], prefix: str) -> dict[str, float | None]:
    """The figures by column name. A figure that isn't finite doesn't exist, and is stored as null."""
    return {prefix + name: value if isfinite(value) else None for name, value in figures.items()}


def _claim_sizes(
    claims: Rows[Claims],
    segment: str,
    keys: PremiumRisk,
    history: ClaimsHistory,
    valuation: DateKeys,
    notices: NoticeLog,
    db: Database,
) -> pl.DataFrame:
    """How many of the segment's recent claims have each size, by year. The extract may spell the segment many ways."""
    by_spelling = db.frame(
        Sql(f"select segment, count(*) - count(claim_id) as unnamed from {parquet(claims.files)} group by all")
    )
    rows_without_id = {
        spelling: unnamed for spelling, unnamed in by_spelling.rows() if folded(spelling) == folded(segment)
    }
    if any(rows_without_id.values()):
        notices.add(
            "premium_risk_no_claim_id",
            "Premium risk: a row without a claim_id is fitted as a claim of its own.",
            segment,
        )
    return db.frame(
        script(
            "claim_sizes",
            claims=claims,
            spellings=Sql(f"{literal(list(rows_without_id))}::varchar[]"),
            date=valuation.date,
            years=keys.years,
            trim=keys.trim,
            history_from=history.history_from,
            opening_balances=history.opening_balances,
        )
    )
