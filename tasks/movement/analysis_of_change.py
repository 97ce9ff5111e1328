"""The step that explains why the best estimate changed since the opening valuation.

The opening valuation is a stored version or, in the first year, a file of figures. `walk.py` values the steps between.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...params.opening import OpeningFile
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.opening import read_opening
from ...readers.source import Source
from ...schemas.cash_flows import (
    ClaimsProvision,
    Currencies,
    PremiumProvision,
    RecoverablesAfterDefault,
    SpotRates,
)
from ...schemas.movement import ActualVsExpected, AnalysisOfChange, MarginMovement
from ...schemas.provisions import TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, Variants, step_with
from .revaluations import AS_BEFORE, CORRECTED, RESTATED, hides_corrections, opening_version, revaluations
from .valued_flows import IS_CLAIMS, GrossAndCeded, TotalsByLine, flows_of
from .walk import Close, actual_against_expected, levels

# What becomes of a revaluation's step if that revaluation can't be made.
WITHOUT_REVALUATION = {
    RESTATED: "the opening figures are taken as stored",
    CORRECTED: "corrections count as experience",
    AS_BEFORE: "changed assumptions count as experience",
}


@dataclass(frozen=True)
class AnalysisOfChangeTables:
    walk: Frame[AnalysisOfChange]
    margin: Frame[MarginMovement]
    payments: Frame[ActualVsExpected]
    notices: Frame[Notices]


@step_with(
    when=lambda settings: settings.valuation.opening_version or settings.sources.opening,
    earlier=opening_version,
    variants=revaluations,
)
def analysis_of_change(
    provisions: Frame[TechnicalProvisions],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    ceded: Frame[RecoverablesAfterDefault],
    ultimates: Frame[Ultimates],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    stored: Earlier[TechnicalProvisions],
    stored_claims: Earlier[ClaimsProvision],
    stored_premium: Earlier[PremiumProvision],
    stored_ceded: Earlier[RecoverablesAfterDefault],
    stored_ultimates: Earlier[Ultimates],
    stored_rates: Earlier[SpotRates],
    stored_currencies: Earlier[Currencies],
    other_claims: Variants[ClaimsProvision],
    other_premium: Variants[PremiumProvision],
    other_ceded: Variants[RecoverablesAfterDefault],
    other_ultimates: Variants[Ultimates],
    other_rates: Variants[SpotRates],
    other_currencies: Variants[Currencies],
    file: Source[OpeningFile] | None,
    calendar: CalendarKeys,
    segments: dict[str, MovementKeys],
    db: Database,
) -> AnalysisOfChangeTables:
    """Walks each line's best estimate from the opening valuation to this one, by revaluations (Art. 272(1))."""
    notices = NoticeLog()
    now = Close(
        calendar=calendar,
        segments=segments,
        market=Market(rates, currencies),
        flows=flows_of(claims, premium, ceded),
        ultimates=ultimates,
    )
    revalued = {name: flows_of(other_claims[name], other_premium[name], other_ceded[name]) for name in other_ceded}
    notices.extend(
        f"In the analysis of change, {WITHOUT_REVALUATION[name]}, since {name} can't be valued: {reason}"
        for name, reason in other_ceded.failures.items()
    )

    if file:
        opening = _read_opening_file(file, now.market, db, notices)
        then = Close(
            calendar=calendar.model_copy(update={"date": file.keys.date}),
            segments=segments,
            market=Market(other_rates[RESTATED], other_currencies[RESTATED]),
            flows=revalued.pop(RESTATED).filter(IS_CLAIMS),
            ultimates=other_ultimates[RESTATED],
        )
    else:
        (version,) = stored
        opening = stored[version]
        opening_settings = stored.settings[version]
        then = Close(
            calendar=opening_settings.valuation,
            segments={name: MovementKeys.of(keys) for name, keys in opening_settings.segments.items()},
            market=Market(stored_rates[version], stored_currencies[version]),
            flows=flows_of(stored_claims[version], stored_premium[version], stored_ceded[version]),
            ultimates=stored_ultimates[version],
        )
        if hides_corrections(opening_settings):
            notices.add(
                f"In the analysis of change, {WITHOUT_REVALUATION[CORRECTED]} where they are made in triangle files, "
                "since those can't show an opening date within a period."
            )
    if then.is_within_a_period() or now.is_within_a_period():
        notices.add(
            "In the analysis of change, a date lies within a period, so the payments expected and the new claims are "
            "interpolated, and experience takes the error. A quarterly grain has none."
        )

    totals = TotalsByLine(sorted({*opening["line"], *provisions["line"], *Lines(then.segments).numbers}))
    opening_level = totals.gross_and_ceded(opening, "best_estimate", "recoverables")
    closing_level = totals.gross_and_ceded(provisions, "best_estimate", "recoverables")
    stated_premium = np.zeros_like(opening_level)
    if file:  # today's policies can't give the opening premium provision, so the file's stands
        stated_premium = totals.gross_and_ceded(opening, "premium_provision", "premium_recoverables")
    steps = _steps(opening_level, levels(then, now, revalued, stated_premium, totals), closing_level)

    return AnalysisOfChangeTables(
        walk=AnalysisOfChange.through(totals.numbers, steps),
        margin=_margin_movement(opening, provisions, totals),
        payments=actual_against_expected(then, now, other_ultimates.get(CORRECTED, then.ultimates)),
        notices=notices.table(),
    )


def _read_opening_file(file: Source[OpeningFile], market: Market, db: Database, notices: NoticeLog) -> pl.DataFrame:
    """The opening figures by line, with a notice wherever today's market has to stand in for the opening one."""
    opening, remarks = read_opening(file, db)
    notices.extend(remarks)
    if file.keys.curve is None:
        notices.add("The opening date is valued on today's curve. Give its own as sources.opening.curve.")
    has_foreign_currency = any(rate != 1 for rate in market.exchange_rate.values())
    if has_foreign_currency and "exchange_rates" not in str(file.keys.set):
        notices.add(
            "The opening date is valued at today's exchange rates, so their movement counts as restatement. "
            "Give that date's valuation.exchange_rates in sources.opening.set."
        )
    return opening.with_columns(best_estimate=pl.col("claims_provision") + pl.col("premium_provision"))


def _steps(
    opening: GrossAndCeded, level_after: dict[str, GrossAndCeded], closing: GrossAndCeded
) -> dict[str, GrossAndCeded]:
    """The rows of the walk: the opening figure, the change that each step makes, and the closing figure."""
    steps = {"opening": opening}
    previous = opening
    for name, level in level_after.items():
        steps[name] = level - previous
        previous = level
    steps["closing"] = closing
    return steps


def _margin_movement(opening: pl.DataFrame, closing: pl.DataFrame, totals: TotalsByLine) -> Frame[MarginMovement]:
    opening_margin = totals.column(opening, "risk_margin")
    closing_margin = totals.column(closing, "risk_margin")
    columns = {
        "line": list(totals.numbers),
        "opening": opening_margin,
        "change": closing_margin - opening_margin,
        "closing": closing_margin,
    }
    return MarginMovement.stack([columns])
