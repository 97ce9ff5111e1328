"""The step that selects each segment's undiscounted claims reserve, and shows how it came about."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, MethodError, report
from ...methods.arrays import Vector, ratio
from ...params.segments import ReservingKeys
from ...params.settings import Settings
from ...params.valuation import CalendarKeys, OpeningKeys
from ...schemas.evidence import AbsentMethods, Judgements, MethodResults, Ratios, TailFits, TriangleTests
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import DevelopmentFactors, PaidBy, Pattern, ReserveParts, ReservesToPay, Tails, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import (
    OlderOrigins,
    Origins,
    PartTriangles,
    Premiums,
    PriceIndex,
    ReportingYears,
    Triangles,
    WithinPeriods,
)
from ..shared.frames import by_segment, nullable
from ..step import Earlier, WantedVersion, step_with
from .comparison import add_method_results
from .experience import ORDINARY_CLAIMS, Experience
from .judgements import add_automatic_weights, add_judgements
from .load_experience import HistoryTables, experiences
from .notices import auto_notices, reserve_notices
from .payment_patterns import add_payment_patterns
from .result_rows import add_developments
from .roll_forward import check_earlier_settings, has_stale_premium, rolled_ultimates, with_opening
from .segment_rows import SegmentRows, stacked
from .selection import SelectedReserves, select, total_reserves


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


def _rolled_from(settings: Settings) -> Iterator[WantedVersion]:
    """The earlier version that each rolled segment starts from, with the setting that names it."""
    for name, keys in settings.segments.items():
        if not keys.rolls_forward:
            continue
        if keys.from_version:
            yield WantedVersion(str(keys.from_version), f"segments.{name}.from_version")
        else:
            yield WantedVersion(str(settings.valuation.opening_version), "valuation.opening_version")


@step_with(earlier=_rolled_from)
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
) -> BestEstimateTables:
    """Projects each origin to ultimate by every method that the data allows, and selects (Directive Art. 77(2))."""
    history = HistoryTables.of(triangles, parts, origins, reporting, within, premiums, index)
    older_by_segment = by_segment(older, segments)
    notices = NoticeLog()
    results: list[SegmentRows] = []
    problems: list[InputError | MethodError] = []  # every segment is tried, so that one refusal names them all

    for name, experience in experiences(segments, calendar, history, notices):
        keys = segments[name]
        rows = SegmentRows(name)
        own_notices: list[str] = []
        version = keys.from_version or opening.opening_version
        try:
            if version and version in earlier_parts:
                check_earlier_settings(earlier_parts.settings[version], name, keys, own_notices)
                experience = with_opening(
                    experience,
                    name,
                    day=earlier_parts.date_of(version),
                    parts=earlier_parts[version],
                    ultimates=earlier_ultimates[version],
                    pattern=earlier_pattern[version],
                )
            _reserve_segment(rows, experience, keys, own_notices)
        except (InputError, MethodError) as problem:
            problems.append(problem)
            continue
        _add_older_origins(rows, older_by_segment[name])
        results.append(rows)
        notices.extend(own_notices, name)

    if problems:
        kind_of_error = type(problems[0])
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
    )


def _reserve_segment(rows: SegmentRows, experience: Experience, keys: ReservingKeys, notices: list[str]) -> None:
    """Selects one segment's reserves, and adds its rows to every table."""
    origins = len(experience.age)
    if not origins:
        if not (keys.factors or keys.pattern):
            raise InputError(
                f"{experience.key}: no source has claims of this segment by the valuation date. Check its name, "
                "or remove it. If it is new, give the pattern of its future claims as pattern or factors."
            )
        notices.append("There are no claims yet, so the reserve is nil and the pattern is the one set by hand.")

    parts = select(experience, keys)
    ordinary = parts[ORDINARY_CLAIMS]
    reserves = total_reserves(parts, origins)

    if keys.rolls_forward and has_stale_premium(experience):
        notices.append(
            "No premium has been earned since the version that is rolled forward, so no new claims are added. Check "
            "that the premiums run to the valuation date."
        )
    expected_payments = np.zeros(origins)
    if keys.rolls_forward and keys.payments_since == "expected":
        expected_payments = _expected_payments(ordinary)
        notices.append(
            f"The amount paid includes {expected_payments.sum():,.2f} that is expected by the valuation date, and is "
            "not in the data."
        )

    add_payment_patterns(rows, parts)
    _add_ultimates(rows, experience, parts, paid=experience.paid_to_date + expected_payments, reserves=reserves)
    for name, part in parts.items():
        paid = part.projection.experience.paid_to_date
        if name == ORDINARY_CLAIMS:
            paid = paid + expected_payments
        rows.add(
            ReserveParts,
            part=name,
            origin=experience.labels,
            method=part.method_names(),
            paid=paid,
            reserve=part.reserves,
        )
        add_developments(rows, name, part, notices)
        if part.is_automatic.any():
            add_automatic_weights(rows, name, part)
            notices.extend(auto_notices(part))
    add_judgements(rows, experience, keys, float(reserves.sum()))
    if origins:
        reserved_apart = reserves - ordinary.reserves
        add_method_results(rows, experience, ordinary, reserved_apart, notices)
        notices.extend(reserve_notices(experience, parts, reserves))


def _expected_payments(ordinary: SelectedReserves) -> Vector:
    """At an early close, the payments that the roll-forward has deducted although the data doesn't have them yet."""
    rolled = rolled_ultimates(ordinary.projection)
    ultimates = rolled.earlier + rolled.new_claims
    not_in_data = ultimates - ordinary.reserves - ordinary.projection.experience.paid_to_date
    is_rolled = np.array(ordinary.method_names()) == "roll_forward"
    return np.where(is_rolled, not_in_data, 0.0)


def _add_ultimates(
    rows: SegmentRows, experience: Experience, parts: Mapping[str, SelectedReserves], paid: Vector, reserves: Vector
) -> None:
    """Each origin's figures over all parts of the segment."""
    ultimates = paid + reserves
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
        unearned=sum((part.unearned for part in parts.values()), np.zeros(len(paid))),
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
    )
    rows.add(ReserveParts, part=ORDINARY_CLAIMS, origin=origin, method="case_reserve", paid=paid, reserve=case_reserves)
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
    )
