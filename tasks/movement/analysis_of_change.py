"""The step that explains why the best estimate changed since the opening valuation.

The opening valuation is a stored version or, in the first year, a file of figures. `walk.py` values the steps between.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import some
from ...params.adjustments import Adjustment
from ...params.opening import OpeningFile
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.opening import read_opening
from ...readers.source import Source
from ...schemas.annuities import Annuitants, AnnuityTransfers
from ...schemas.cash_flows import (
    ClaimsProvision,
    Currencies,
    PremiumProvision,
    RecoverablesAfterDefault,
    SpotRates,
)
from ...schemas.movement import ActualVsExpected, AnalysisOfChange, ExperienceReconciliation, MarginMovement
from ...schemas.provisions import TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.reinsurance import CededByTreaty, OpeningCover
from ...schemas.reserving import (
    ORDINARY_CLAIMS,
    IncurredAhead,
    IncurredByMonth,
    PaymentsByMonth,
    ReserveParts,
    ReservesToPay,
    Ultimates,
)
from ...schemas.table import Frame, T
from ...schemas.triangles import CorrectedPremiums
from ...sql.database import Database
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, Variants, step_with
from .actual_vs_expected import origins_compared, reconciliation
from .annuity_transfers import Transfers
from .close import Close, continued_segments
from .revaluations import AS_BEFORE, CORRECTED, RESTATED, hides_corrections, opening_version, revaluations
from .valued_flows import IS_CLAIMS, ORIGIN, GrossAndCeded, TotalsByLine, flows_of
from .walk import Valuations, levels, old_accidents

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
    reconciliation: Frame[ExperienceReconciliation]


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
    adjustments: list[Adjustment] | None = None,
    parts: Frame[ReserveParts] | None = None,
    to_pay: Frame[ReservesToPay] | None = None,
    by_month: Frame[PaymentsByMonth] | None = None,
    transfers: Frame[AnnuityTransfers] | None = None,
    annuitants: Frame[Annuitants] | None = None,
    corrected_premiums: Frame[CorrectedPremiums] | None = None,  # it stands in for a revaluation's premiums
    stored_parts: Earlier[ReserveParts] | None = None,
    stored_to_pay: Earlier[ReservesToPay] | None = None,
    other_parts: Variants[ReserveParts] | None = None,
    other_to_pay: Variants[ReservesToPay] | None = None,
    other_by_month: Variants[PaymentsByMonth] | None = None,
    by_treaty: Frame[CededByTreaty] | None = None,
    other_by_treaty: Variants[CededByTreaty] | None = None,
    opening_cover: Frame[OpeningCover] | None = None,
    incurred_by_month: Frame[IncurredByMonth] | None = None,
    stored_incurred_ahead: Earlier[IncurredAhead] | None = None,
    other_incurred_ahead: Variants[IncurredAhead] | None = None,
    other_incurred_by_month: Variants[IncurredByMonth] | None = None,
) -> AnalysisOfChangeTables:
    """Walks each line's best estimate from the opening valuation to this one, by revaluations (Art. 272(1)).

    It gives the steps of that walk, the actual against the expected claims, and the movement of the risk margin.
    """
    notices = NoticeLog()
    now = Close(
        calendar=calendar,
        segments=segments,
        adjustments=adjustments or [],
        market=Market(rates, currencies),
        flows=flows_of(claims, premium, ceded, segments),
        ultimates=ultimates,
        parts=ReserveParts.or_empty(parts),
        to_pay=ReservesToPay.or_empty(to_pay),
        by_month=PaymentsByMonth.or_empty(by_month),
        by_treaty=CededByTreaty.or_empty(by_treaty),
        opening_cover=OpeningCover.or_empty(opening_cover),
        incurred_ahead=None,
        incurred_by_month=IncurredByMonth.or_empty(incurred_by_month),
    )
    for name, reason in other_ceded.failures.items():
        notices.add(
            "movement_not_revalued",
            f"In the analysis of change, {WITHOUT_REVALUATION[name]}, since {name} can't be valued: {reason}",
        )

    def revalued(name: str, like: Close) -> Close:
        """A revaluation, which has the date and the settings of `like`."""
        return replace(
            like,
            flows=flows_of(other_claims[name], other_premium[name], other_ceded[name], like.segments),
            ultimates=other_ultimates[name],
            parts=_named(ReserveParts, other_parts, name),
            to_pay=_named(ReservesToPay, other_to_pay, name),
            by_month=_named(PaymentsByMonth, other_by_month, name),
            by_treaty=_named(CededByTreaty, other_by_treaty, name),
            incurred_ahead=other_incurred_ahead.get(name) if other_incurred_ahead else None,
            incurred_by_month=_named(IncurredByMonth, other_incurred_by_month, name),
        )

    if file:
        opening = _read_opening_file(file, now.market, db, notices)
        at_opening_date = replace(
            now,
            calendar=calendar.model_copy(update={"date": file.keys.date}),
            adjustments=[],
            market=Market(other_rates[RESTATED], other_currencies[RESTATED]),
        )
        then = revalued(RESTATED, like=at_opening_date)
        then = replace(then, flows=then.flows.filter(IS_CLAIMS))
        restated = then
        _notice_todays_premiums(file, then, notices)
    else:
        (version,) = stored
        opening = stored[version]
        opening_settings = stored.settings[version]
        opening_segments = {name: MovementKeys.of(keys) for name, keys in opening_settings.segments.items()}
        lacking_in_first_release = pl.col("expected_paid", "transferred").fill_null(0.0)
        then = Close(
            calendar=opening_settings.valuation,
            segments=opening_segments,
            adjustments=opening_settings.adjustments,
            market=Market(stored_rates[version], stored_currencies[version]),
            flows=flows_of(stored_claims[version], stored_premium[version], stored_ceded[version], opening_segments),
            ultimates=stored_ultimates[version].with_columns(lacking_in_first_release),
            parts=_named(ReserveParts, stored_parts, version).with_columns(lacking_in_first_release),
            to_pay=_named(ReservesToPay, stored_to_pay, version),
            by_month=PaymentsByMonth.stack([]),
            by_treaty=CededByTreaty.stack([]),
            opening_cover=OpeningCover.stack([]),
            incurred_ahead=stored_incurred_ahead.get(version) if stored_incurred_ahead else None,
            incurred_by_month=IncurredByMonth.stack([]),
        )
        restated = revalued(RESTATED, like=then) if RESTATED in other_ceded else then
        if hides_corrections(opening_settings):
            notices.add(
                "movement_approximate",
                f"In the analysis of change, {WITHOUT_REVALUATION[CORRECTED]} where they are made in triangle files, "
                "since a triangle file isn't valued again at an opening date within a period.",
            )

    corrected = restated
    if CORRECTED in other_ceded:
        continued = continued_segments(then, now)
        kept_adjustments = [adjustment for adjustment in then.adjustments if adjustment.segment in continued]
        corrected = revalued(CORRECTED, like=replace(then, adjustments=kept_adjustments))
    as_before = None
    if AS_BEFORE in other_ceded:
        as_before = revalued(AS_BEFORE, like=replace(now, segments=then.segments, adjustments=[]))
    valuations = Valuations(
        opening=then,
        restated=restated,
        corrected=corrected,
        as_before=as_before,
        now=now,
        transfers=Transfers.between(
            corrected, now, AnnuityTransfers.or_empty(transfers), Annuitants.or_empty(annuitants)
        ),
    )
    _notice_approximations(valuations, notices)

    totals = TotalsByLine(sorted({*opening["line"], *provisions["line"], *Lines(then.segments).numbers}))
    opening_level = totals.gross_and_ceded(opening, "best_estimate", "recoverables")
    closing_level = totals.gross_and_ceded(provisions, "best_estimate", "recoverables")
    stated_premium = np.zeros_like(opening_level)
    if file:  # today's policies can't give the opening premium provision, so the file's stands
        stated_premium = totals.gross_and_ceded(opening, "premium_provision", "premium_recoverables")
    old = old_accidents(valuations)
    steps = _steps(opening_level, levels(valuations, old, stated_premium, totals), closing_level)
    origins = origins_compared(valuations)

    return AnalysisOfChangeTables(
        walk=AnalysisOfChange.through(totals.numbers, steps),
        margin=_margin_movement(opening, provisions, totals),
        payments=ActualVsExpected.of(origins),
        notices=notices.table(),
        reconciliation=reconciliation(origins, old, valuations, steps["experience"][0], totals),
    )


def _named(model: type[T], tables: Mapping[str, Frame[T]] | None, name: str) -> Frame[T]:
    return model.or_empty(tables.get(name) if tables else None)


def _notice_approximations(valuations: Valuations, notices: NoticeLog) -> None:
    then = valuations.corrected
    now = valuations.now
    interpolated = []
    for name, keys in continued_segments(then, now).items():
        is_within_period = any(
            close.calendar.periods(close.segments[name].months).elapsed(close.calendar.date) < 1
            for close in (then, now)
        )
        if is_within_period and not keys.is_annuity and valuations.history.rows_of(name, keys.months) is None:
            interpolated.append(name)
    if interpolated:
        notices.add(
            "movement_approximate",
            "In the analysis of change, the opening date or the valuation date lies within a period, and "
            f"{some(interpolated)} has no dated movements of whole periods. So the payments expected and the new "
            "claims are interpolated, and any error of that interpolation counts as experience.",
        )

    overridden = then.ultimates.filter(pl.col("method") == "override", pl.col("unearned") != 0)
    with_parts = then.parts.filter(pl.col("part") != ORDINARY_CLAIMS, pl.col("reserve") != 0)
    carried = overridden.join(with_parts, on=ORIGIN, how="semi")["segment"].unique().sort().to_list()
    if carried:
        notices.add(
            "movement_approximate",
            f"In the analysis of change, an override of {some(carried)} covers parts that are reserved apart and "
            "future accidents. If it is entered again, the change is divided only roughly between experience and "
            "assumptions.",
        )

    lacking = then.to_pay.filter("lacks_future_accidents")["segment"].unique().sort().to_list()
    if lacking:
        notices.add(
            "movement_approximate",
            f"In the analysis of change, a reserve of {some(lacking)} held no future accidents, so its underwriting "
            "periods' accidents since the opening date count as experience.",
        )


def _read_opening_file(file: Source[OpeningFile], market: Market, db: Database, notices: NoticeLog) -> pl.DataFrame:
    """The opening figures by line, with a notice wherever today's market has to stand in for the opening one."""
    opening, remarks = read_opening(file, db)
    notices.extend(remarks)
    if file.keys.curve is None:
        notices.add(
            "opening_on_todays_market",
            "The opening date is valued on today's curve. Give the curve of that date as sources.opening.curve.",
        )
    has_foreign_currency = any(rate != 1 for rate in market.exchange_rate.values())
    if has_foreign_currency and "exchange_rates" not in str(file.keys.set):
        notices.add(
            "opening_on_todays_market",
            "The opening date is valued at today's exchange rates, so their movement counts as restatement. "
            "Give that date's valuation.exchange_rates in sources.opening.set.",
        )
    return opening.with_columns(best_estimate=pl.col("claims_provision") + pl.col("premium_provision"))


def _notice_todays_premiums(file: Source[OpeningFile], then: Close, notices: NoticeLog) -> None:
    """Today's premiums can't show what an origin that was still earning had earned by the opening date."""
    with_premium = then.ultimates.drop_nulls("earned_premium")
    by_inception = [name for name, keys in then.segments.items() if keys.basis == "underwriting"]
    was_earning = with_premium.filter(pl.Series(~then.had_ended(with_premium)) | pl.col("segment").is_in(by_inception))
    if was_earning.height and "sources.premiums" not in str(file.keys.set):
        notices.add(
            "opening_premium_unknown",
            f"An origin of {some(was_earning['segment'].unique().sort().to_list())} was still earning premium at the "
            "opening date. If sources.premiums includes the premium earned since then, the steps restatement and "
            "experience are wrong. Give the opening date's file as sources.premiums in sources.opening.set.",
        )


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
