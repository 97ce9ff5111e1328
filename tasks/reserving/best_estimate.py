"""The step that selects each segment's undiscounted claims reserve, and shows how it came about."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, MethodError, MissingPriorError, report
from ...methods.arrays import Vector, ratio
from ...params.segments import ReservingKeys
from ...params.valuation import CalendarKeys, OpeningKeys
from ...schemas.annuities import AnnuityTransfers
from ...schemas.evidence import AbsentMethods, Judgements, MethodResults, PlainReserves, Ratios, TailFits, TriangleTests
from ...schemas.record import Notice, NoticeLog, Notices
from ...schemas.reserving import (
    ORDINARY_CLAIMS,
    AdditiveRates,
    DevelopedTriangles,
    DevelopmentFactors,
    IncurredAhead,
    IncurredByMonth,
    MovedClaims,
    PaidBy,
    Pattern,
    PaymentsByMonth,
    ReserveParts,
    ReservesToPay,
    Tails,
    Ultimates,
)
from ...schemas.selecting import Diagnostics, FactorAverages, RestatedTriangles
from ...schemas.table import Frame
from ...schemas.triangles import (
    OlderOrigins,
    Origins,
    PartsAsTheyStood,
    PartTriangles,
    Premiums,
    PriceIndex,
    ReportingYears,
    Triangles,
    WithinPeriods,
)
from ..shared.frames import by_segment, nullable
from ..step import Earlier, step_with
from .change_notices import change_notices, restatement_notices
from .comparison import add_method_results
from .diagnostics import add_diagnostics, add_restated_triangles
from .early_close import expected_payments
from .experience import Experience
from .ibnr_alone import add_ibnr_alone
from .incurred_ahead import add_incurred_ahead, add_incurred_by_month
from .judgements import add_automatic_weights, add_judgements, add_plain_reserve
from .load_experience import HistoryTables, experiences
from .notices import auto_notices, reserve_notices
from .parts import select, unearned_by_part
from .payment_patterns import add_payment_patterns, add_payments_by_month
from .result_rows import add_additive_rates, add_developments
from .roll_forward import RolledVersion, check_earlier_settings, has_stale_premium, rolled_from, with_opening
from .segment_rows import SegmentRows, stacked
from .selection import SelectedReserves, total_reserves


@dataclass(frozen=True)
class BestEstimateTables:
    ultimates: Frame[Ultimates]
    factors: Frame[DevelopmentFactors]
    tails: Frame[Tails]
    parts: Frame[ReserveParts]
    to_pay: Frame[ReservesToPay]
    paid_by: Frame[PaidBy]
    methods: Frame[MethodResults]
    absent: Frame[AbsentMethods]
    judgements: Frame[Judgements]
    ratios: Frame[Ratios]
    tail_fits: Frame[TailFits]
    tests: Frame[TriangleTests]
    notices: Frame[Notices]
    by_month: Frame[PaymentsByMonth]
    additive_rates: Frame[AdditiveRates]
    averages: Frame[FactorAverages]
    diagnostics: Frame[Diagnostics]
    restated: Frame[RestatedTriangles]
    incurred_ahead: Frame[IncurredAhead]
    incurred_by_month: Frame[IncurredByMonth]
    plain: Frame[PlainReserves]
    developed: Frame[DevelopedTriangles]


@step_with(earlier=rolled_from)
def best_estimate(
    triangles: Frame[Triangles],
    parts: Frame[PartTriangles],
    origins: Frame[Origins],
    older: Frame[OlderOrigins],
    reporting: Frame[ReportingYears],
    within: Frame[WithinPeriods],
    premiums: Frame[Premiums] | None,
    index: Frame[PriceIndex] | None,
    earlier_parts: Earlier[ReserveParts],
    earlier_ultimates: Earlier[Ultimates],
    earlier_pattern: Earlier[Pattern],
    calendar: CalendarKeys,
    opening: OpeningKeys,
    segments: dict[str, ReservingKeys],
    alternative_parts: Frame[PartsAsTheyStood] | None = None,
    moved: Frame[MovedClaims] | None = None,
    transfers: Frame[AnnuityTransfers] | None = None,
    earlier_paid_by: Earlier[PaidBy] | None = None,
) -> BestEstimateTables:
    """Projects each origin by every method that the data allows, and applies the selection (Directive Art. 77(2)).

    It gives each origin's ultimate and its undiscounted reserve, with the factors, tails, tests and diagnostics behind
    them.
    """
    history = HistoryTables.of(triangles, parts, origins, reporting, within, premiums, index, alternative_parts)
    moved_by_segment = by_segment(MovedClaims.or_empty(moved), segments)
    transfers_by_segment = by_segment(AnnuityTransfers.or_empty(transfers), segments)
    older_by_segment = by_segment(older, segments)
    notices = NoticeLog()
    results: list[SegmentRows] = []
    problems: list[InputError | MethodError] = []  # every segment is tried, so that one refusal names them all

    for name, experience in experiences(segments, calendar, history, notices, may_lack_payments=True):
        keys = segments[name]
        rows = SegmentRows(name)
        own_notices: list[Notice] = []
        version = keys.from_version or opening.opening_version
        try:
            if version and version in earlier_parts:
                check_earlier_settings(earlier_parts.settings[version], name, keys, own_notices)
                paid_by = earlier_paid_by[version] if earlier_paid_by else PaidBy.stack([])
                rolled = RolledVersion(
                    date=earlier_parts.date_of(version),
                    parts=earlier_parts[version].filter(segment=name),
                    ultimates=earlier_ultimates[version].filter(segment=name),
                    pattern=earlier_pattern[version].filter(segment=name),
                    paid_by=paid_by.filter(segment=name),
                    moved=moved_by_segment[name],
                    transfers=transfers_by_segment[name],
                )
                experience = with_opening(experience, rolled, keys)
            if experience.has_payments:
                reserve_segment(rows, experience, keys, own_notices)
                add_plain_reserve(rows, experience, keys, float(older_by_segment[name]["case_reserve"].sum()))
            else:
                add_ibnr_alone(rows, experience, keys, own_notices)
        except (InputError, MethodError) as problem:
            problems.append(problem)
            continue
        _add_older_origins(rows, older_by_segment[name])
        results.append(rows)
        notices.extend(own_notices, name)

    if problems:
        lacks_prior = any(isinstance(problem, MissingPriorError) for problem in problems)
        kind_of_error = MissingPriorError if lacks_prior else type(problems[0])
        raise kind_of_error(report([str(problem) for problem in problems]))
    return BestEstimateTables(
        ultimates=stacked(Ultimates, results),
        factors=stacked(DevelopmentFactors, results),
        tails=stacked(Tails, results),
        parts=stacked(ReserveParts, results),
        to_pay=stacked(ReservesToPay, results),
        paid_by=stacked(PaidBy, results),
        methods=stacked(MethodResults, results),
        absent=stacked(AbsentMethods, results),
        judgements=stacked(Judgements, results),
        ratios=stacked(Ratios, results),
        tail_fits=stacked(TailFits, results),
        tests=stacked(TriangleTests, results),
        notices=notices.table(),
        additive_rates=stacked(AdditiveRates, results),
        by_month=stacked(PaymentsByMonth, results),
        averages=stacked(FactorAverages, results),
        diagnostics=stacked(Diagnostics, results),
        restated=stacked(RestatedTriangles, results),
        incurred_ahead=stacked(IncurredAhead, results),
        incurred_by_month=stacked(IncurredByMonth, results),
        plain=stacked(PlainReserves, results),
        developed=stacked(DevelopedTriangles, results),
    )


def reserve_segment(rows: SegmentRows, experience: Experience, keys: ReservingKeys, notices: list[Notice]) -> None:
    """Selects one segment's reserves, and adds its rows to every table."""
    origins = len(experience.age)
    if not origins:
        if not (keys.factors or keys.pattern):
            raise InputError(
                f"{experience.key}: no source has claims of this segment by the valuation date. Check its name, "
                "or remove it. If it is new, give the pattern of its future claims as pattern or factors."
            )
        notices.append(
            Notice(
                "no_claims_yet",
                "There are no claims yet, so the reserve is nil and the pattern is the one set by hand.",
            )
        )

    parts = select(experience, keys)
    ordinary = parts[ORDINARY_CLAIMS]
    reserves = total_reserves(parts, origins)

    if keys.rolls_forward and has_stale_premium(experience):
        notices.append(
            Notice(
                "stale_premium",
                "No premium has been earned since the version that is rolled forward, so no new claims are added. "
                "Check that the premiums run to the valuation date.",
            )
        )
    expected_paid = np.zeros(origins)
    if keys.is_early_close:
        expected_paid = expected_payments(parts, notices)

    unearned = unearned_by_part(parts, keys, expected_paid)
    add_payment_patterns(rows, parts, unearned, keys)
    add_payments_by_month(rows, parts)
    _add_ultimates(rows, experience, parts, expected_paid, unearned=np.sum(list(unearned.values()), axis=0))
    for name, part in parts.items():
        rows.add(
            ReserveParts,
            part=name,
            origin=experience.labels,
            method=part.method_names(),
            paid=part.projection.experience.paid_to_date,
            reserve=part.reserves,
            expected_paid=expected_paid if name == ORDINARY_CLAIMS else 0.0,
            transferred=part.projection.experience.transferred,
        )
        add_developments(rows, name, part, notices)
        add_additive_rates(rows, name, part)
        if part.is_automatic.any():
            add_automatic_weights(rows, name, part)
            notices.extend(auto_notices(part))
    add_judgements(rows, experience, keys, float(reserves.sum()))
    if origins:
        reserved_apart = reserves - ordinary.reserves
        add_method_results(rows, experience, ordinary, reserved_apart, keys.is_early_close, notices)
        notices.extend(reserve_notices(experience, parts, reserves, expected_paid, keys))
        add_diagnostics(rows, ordinary.projection.experience)
        add_restated_triangles(rows, ordinary.projection)
        if keys.method != "roll_forward":
            notices.extend(change_notices(ordinary.projection))
        notices.extend(restatement_notices(ordinary))
        add_incurred_ahead(rows, parts)
        add_incurred_by_month(rows, parts)


def _add_ultimates(
    rows: SegmentRows,
    experience: Experience,
    parts: Mapping[str, SelectedReserves],
    expected_paid: Vector,
    unearned: Vector,
) -> None:
    """Each origin's figures over all parts of the segment."""
    paid = experience.paid_to_date
    reserves = total_reserves(parts, len(paid))
    ultimates = paid + expected_paid + reserves
    unearned_share = 1 - experience.earned_share
    case_reserves = experience.case_reserve
    rows.add(
        Ultimates,
        origin=experience.labels,
        age=experience.age,
        method=parts[ORDINARY_CLAIMS].method_names(),
        paid=paid,
        ultimate=ultimates,
        reserve=reserves,
        case_reserve=nullable(case_reserves),
        ibnr=nullable(reserves - case_reserves),
        earned_premium=nullable(experience.premium),
        unearned=unearned,
        unearned_premium=nullable(np.where(unearned_share == 0, 0.0, unearned_share * experience.premium)),
        expected_paid=expected_paid,
        transferred=experience.transferred,
        loss_ratio=nullable(ratio(ultimates, experience.premium, where_nil=np.nan)),
    )


def _add_older_origins(rows: SegmentRows, older: pl.DataFrame) -> None:
    """The origins outside the triangle are held at their open case reserves, which are paid in the next period."""
    if older.is_empty():
        return
    origin = older["origin"]
    paid = older["paid"]
    case_reserves = older["case_reserve"]
    ultimates = paid + case_reserves
    rows.add(
        Ultimates,
        origin=origin,
        age=older["age"],
        method="case_reserve",
        paid=paid,
        ultimate=ultimates,
        reserve=case_reserves,
        case_reserve=case_reserves,
        ibnr=0.0,
        earned_premium=None,
        unearned=0.0,
        loss_ratio=None,
        unearned_premium=0.0,
        expected_paid=0.0,
        transferred=0.0,
    )
    rows.add(
        ReserveParts,
        part=ORDINARY_CLAIMS,
        origin=origin,
        method="case_reserve",
        paid=paid,
        reserve=case_reserves,
        expected_paid=0.0,
        transferred=0.0,
    )
    rows.add(
        ReservesToPay,
        part=ORDINARY_CLAIMS,
        origin=origin,
        age=older["age"],
        pattern="",
        spread="next_period",
        reserve=case_reserves,
        unearned=0.0,
        ultimate=ultimates,
        lacks_future_accidents=False,
    )
