from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError, MethodError, report
from ...methods.arrays import ratio
from ...params.segments import ReservingKeys
from ...params.settings import Settings
from ...params.valuation import CalendarKeys, OpeningKeys
from ...schemas.evidence import AbsentMethods, Judgements, MethodResults, Ratios, TailFits, TriangleTests
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import DevelopmentFactors, PaidBy, Pattern, ReserveParts, ReservesToPay, Tails, Ultimates
from ...schemas.table import Frame, Table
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
from .auto import Evidence
from .experience import Experience
from .judgements import judgements
from .load_experience import Tables, experiences, with_opening
from .notices import notice_auto, notice_reserves
from .payment_patterns import payments
from .result_rows import Block, compare_methods, developments
from .roll_forward import has_stale_premium, rolled_ultimates
from .selection import select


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
    for name, keys in settings.segments.items():
        if keys.rolls_forward:
            own = f"segments.{name}.from_version" if keys.from_version else "valuation.opening_version"
            yield WantedVersion(str(keys.from_version or settings.valuation.opening_version), own)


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
    notices, problems = NoticeLog(), []
    blocks: dict[type[Table], list[dict[str, Any]]] = defaultdict(list)
    too_old = by_segment(older, segments)
    known = Tables.of(triangles, parts, origins, reporting, within, premiums, index)
    for name, experience in experiences(segments, calendar, known, notices):
        remarks: list[str] = []
        try:
            if (then := segments[name].from_version or opening.opening_version) in earlier_parts and then:
                past = (earlier_parts[then], earlier_ultimates[then], earlier_pattern[then])
                remarks += _against(earlier_parts.settings[then], name, segments[name])
                experience = with_opening(experience, name, earlier_parts.date_of(then), *past)
            for model, block in (*_reserve(name, experience, segments[name], remarks), *_as_they_stand(too_old[name])):
                blocks[model].append({"segment": name, **block})
        except (InputError, MethodError) as problem:
            problems.append(problem)
        notices.extend(remarks, name)
    if problems:
        raise type(problems[0])(report([str(problem) for problem in problems]))
    tables: list[Any] = [slot.model.stack(blocks[slot.model]) for slot in best_estimate.tables_out.values()]
    return replace(BestEstimateTables(*tables), notices=notices.table())


def _against(earlier: Settings, segment: str, keys: ReservingKeys) -> Iterator[str]:
    """What a roll-forward must know of the version that it starts from."""
    if keys.rolls_forward and (then := earlier.segments.get(segment)):
        if (then.basis, then.currency) != (keys.basis, keys.currency):
            raise InputError(
                f"segments.{segment}.from_version: that version has another basis or currency. Use the same."
            )
        for entry in (it for it in earlier.adjustments if (it.segment, it.provision) == (segment, "claims")):
            yield (
                f'The earlier adjustment of {entry.amount:,.2f} ("{entry.reason}") is not in the ultimates '
                "that are rolled forward, though any payment on it is deducted. If it still holds, enter it again, in "
                "full."
            )


def _reserve(segment: str, experience: Experience, keys: ReservingKeys, notices: list[str]) -> Iterator[Block]:
    if not len(experience.age):
        if not (keys.factors or keys.pattern):
            raise InputError(
                f"segments.{segment}: no source has claims of this segment by the valuation date. Check its name, "
                "or remove it. If it is new, give the pattern of its future claims as pattern or factors."
            )
        notices.append("There are no claims yet, so the reserve is nil and the pattern is the one set by hand.")
    parts = select(experience, keys)
    main, paid, case = parts["claims"], experience.paid_to_date, experience.case_reserve
    reserves = sum((part.reserves for part in parts.values()), np.zeros(len(paid)))
    expected = np.zeros(len(paid))
    if keys.rolls_forward and has_stale_premium(experience):
        notices.append(
            "No premium has been earned since the version that is rolled forward, so no new claims are added. Check "
            "that the premiums run to the valuation date."
        )
    if keys.rolls_forward and keys.payments_since == "expected":
        _, before, new = rolled_ultimates(main.basis)
        rolled = np.array(main.method_names()) == "roll_forward"
        expected = np.where(rolled, before + new - main.reserves - main.basis.experience.paid_to_date, 0.0)
        notices.append(
            f"The amount paid includes {expected.sum():,.2f} that is expected by the valuation date, and is not "
            "in the data."
        )
        paid = paid + expected
    yield from payments(parts)
    yield (
        Ultimates,
        {
            "origin": experience.labels,
            "age": experience.age,
            "method": main.method_names(),
            "paid": paid,
            "ultimate": paid + reserves,
            "reserve": reserves,
            "case_reserve": nullable(case),
            "ibnr": nullable(reserves - case),
            "earned_premium": nullable(experience.premium),
            "unearned": sum((part.unearned for part in parts.values()), np.zeros(len(paid))),
            "loss_ratio": nullable(ratio(paid + reserves, experience.premium, where_nil=np.nan)),
        },
    )
    for name, part in parts.items():
        its_paid = part.basis.experience.paid_to_date + expected * (part is main)
        figures = {"method": part.method_names(), "paid": its_paid, "reserve": part.reserves}
        yield ReserveParts, {"part": name, "origin": experience.labels, **figures}
        yield from developments(name, part, notices)
        if (automatic := part.automatic * ~part.by_hand).any():
            rows = Evidence.of(part.basis).judgements(experience.labels, automatic)
            yield from ((Judgements, {**it, "detail": f"{name}: " * (part is not main) + it["detail"]}) for it in rows)
            notice_auto(part, notices)
    yield from ((Judgements, row) for row in judgements(segment, experience, keys, float(reserves.sum())))
    if len(paid):
        yield from compare_methods(experience, main, reserves - main.reserves, notices)
        notice_reserves(experience, parts, reserves, notices)


def _as_they_stand(older: pl.DataFrame) -> Iterator[Block]:
    """The case reserves that are still open on origins outside the triangle."""
    if older.height:
        paid, case = older["paid"], older["case_reserve"]
        row = {"origin": older["origin"], "age": older["age"], "method": "case_reserve", "paid": paid, "reserve": case}
        row |= {
            "part": "claims",
            "ultimate": paid + case,
            "case_reserve": case,
            "ibnr": 0.0,
            "earned_premium": None,
            "loss_ratio": None,
        }
        row |= {"pattern": "", "spread": "next_period", "unearned": 0.0}
        yield from ((model, row) for model in (Ultimates, ReserveParts, ReservesToPay))
