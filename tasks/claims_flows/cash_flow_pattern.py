"""The step that turns the reserves into future cash flows.

For each segment, the reserves are spread by their payment patterns and loaded for events not in the data (ENID).
The expenses that follow the claims are added, and then the actuary's adjustments. Excess inflation comes last.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from ...errors import InputError, report
from ...methods.arrays import Matrix, Vector, ratio
from ...methods.pattern import payment_times
from ...params.adjustments import Adjustment
from ...params.curve import TimingKeys
from ...params.segments import PatternKeys
from ...schemas.annuities import AnnuityPayments
from ...schemas.cash_flows import CLAIM_KINDS, ClaimsCashFlows, UnearnedClaims
from ...schemas.evidence import Judgements, PlainReserves
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import FOR_NEW_CLAIMS, HandlingRatios, PaidBy, Pattern, ReservesToPay, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import NEEDS_PAYMENTS, ClaimsByYear
from ..shared.cash_flow import CashFlow, Provision, flow_table
from ..shared.frames import TableRows, by_segment, numbered, summed, vector
from ..shared.loadings import (
    adjustment_flow,
    adjustment_judgements,
    adjustments_to,
    merged,
    running_costs,
    with_excess_inflation,
)
from ..step import step
from .claims_handling import handling_of_past_claims, select_handling_ratio
from .loading_judgements import loading_judgements, whole_distance
from .reserve_payments import Patterns, future_payments, payment_patterns, timing_of_adjustment

# These parts of a reserve are each a kind of cash flow. Every other part is of the kind "claims".
PARTS_OF_THEIR_OWN_KIND = ("recoveries", "allocated_expenses")


@dataclass(frozen=True)
class CashFlowPatternTables:
    pattern: Frame[Pattern]
    flows: Frame[ClaimsCashFlows]
    unearned: Frame[UnearnedClaims]
    handling: Frame[HandlingRatios]
    judgements: Frame[Judgements]
    notices: Frame[Notices]


@dataclass(frozen=True)
class ReservedSegment:
    """A segment's reserves, with all that is needed to turn them into cash flows."""

    name: str
    keys: PatternKeys
    reserves: pl.DataFrame  # a row for each part and origin
    ultimates: pl.DataFrame  # a row for each origin
    patterns: Patterns
    handling_ratio: float


@step
def cash_flow_pattern(
    to_pay: Frame[ReservesToPay],
    paid_by: Frame[PaidBy],
    ultimates: Frame[Ultimates],
    by_year: Frame[ClaimsByYear],
    annuities: Frame[AnnuityPayments] | None,
    segments: dict[str, PatternKeys],
    adjustments: list[Adjustment],
    curve: TimingKeys,
    plain: Frame[PlainReserves] | None = None,
) -> CashFlowPatternTables:
    """Spreads each reserve over the future, with its loadings, expenses and adjustments (Art. 28, 31).

    It gives each segment's payment pattern, and the undiscounted cash flows of the claims provision.
    """
    _refuse_ibnr_alone(ultimates)
    notices = NoticeLog()
    reserves_of = by_segment(to_pay, segments)
    paid_by_of = by_segment(paid_by, segments)
    ultimates_of = by_segment(ultimates, segments)
    claims_by_year_of = by_segment(by_year, segments)
    within_period = curve.within_period
    plain_of = by_segment(PlainReserves.or_empty(plain), segments)

    cash_flows: list[CashFlow] = []
    non_life: list[ReservedSegment] = []
    judgements: list[TableRows] = []
    for name, keys in segments.items():
        if annuities is not None and paid_by_of[name].is_empty():
            payments = annuities.filter(segment=name)
            cash_flows += _annuity_flows(name, payments, keys, adjustments)
            judgements += loading_judgements(name, keys, partial(_loaded_annuities, name, payments))
            continue
        segment = ReservedSegment(
            name=name,
            keys=keys,
            reserves=reserves_of[name],
            ultimates=ultimates_of[name],
            patterns=payment_patterns(paid_by_of[name], keys),
            handling_ratio=select_handling_ratio(name, keys, claims_by_year_of[name], notices),
        )
        non_life.append(segment)
        cash_flows += _non_life_flows(segment, adjustments, within_period)
        judgements += _loadings_and_distance(segment, plain_of[name], adjustments, within_period)

    # Annuities rise by their own indexation, and take no excess inflation.
    inflating = {segment.name: segment.keys for segment in non_life}
    flows = merged(with_excess_inflation(flow_table(cash_flows), inflating))
    _notice_negative_provisions(flows, adjustments, notices)
    return CashFlowPatternTables(
        pattern=_patterns_of_new_claims(non_life),
        flows=ClaimsCashFlows.of(flows.filter(provision="claims")),
        unearned=UnearnedClaims.of(flows.filter(provision="premium")),
        handling=HandlingRatios.stack(
            {"segment": segment.name, "ratio": segment.handling_ratio} for segment in non_life
        ),
        judgements=Judgements.of(
            pl.concat([adjustment_judgements(adjustments, "claims"), Judgements.stack(judgements)])
        ),
        notices=notices.table(),
    )


def _loadings_and_distance(
    segment: ReservedSegment, plain: pl.DataFrame, adjustments: Sequence[Adjustment], within_period: float
) -> list[TableRows]:
    """The segment's loadings as judgements. With any judgement, its distance from the chain ladder follows."""

    def loaded_reserve(keys: PatternKeys) -> float:
        flows = flow_table(_non_life_flows(replace(segment, keys=keys), [], within_period))
        return _without_handling(with_excess_inflation(flows, {segment.name: keys}))

    judgements = list(loading_judgements(segment.name, segment.keys, loaded_reserve))
    adjusted_by = [adjustment.amount for _, adjustment in adjustments_to(adjustments, segment.name, "claims")]
    for plain_reserve, is_cut, has_judgements in plain.select("reserve", "is_cut", "has_judgements").rows():
        if has_judgements or judgements or adjusted_by:
            reserve = loaded_reserve(segment.keys) + sum(adjusted_by)
            judgements.append(whole_distance(segment.name, reserve, plain_reserve, is_cut))
    return judgements


def _loaded_annuities(segment: str, payments: pl.DataFrame, keys: PatternKeys) -> float:
    return _without_handling(flow_table(_annuity_flows(segment, payments, keys, adjustments=[])))


def _without_handling(flows: pl.DataFrame) -> float:
    """The undiscounted claims with their loadings. Every provision bears claims handling, so it is no loading."""
    return float(vector(flows.filter(pl.col("kind") != "claims_handling")["undiscounted"]).sum())


def _non_life_flows(
    segment: ReservedSegment, adjustments: Sequence[Adjustment], within_period: float
) -> Iterator[CashFlow]:
    """The flows of a segment's reserves and of the adjustments to its claims provision."""
    keys = segment.keys
    reserves = segment.reserves
    payments = future_payments(reserves, segment.patterns, keys) * (1 + keys.enid)
    time = payment_times(payments.shape[1], keys.per_year, within_period)

    # An underwriting period's reserve also holds claims that are still to happen. They belong to the premium
    # provision (Art. 36(2)).
    unearned_share = ratio(vector(reserves["unearned"]), vector(reserves["reserve"]))[:, None]
    yield from _claims_and_expenses(segment, "claims", payments * (1 - unearned_share), time)
    if unearned_share.any():
        yield from _claims_and_expenses(segment, "premium", payments * unearned_share, time)

    for number, adjustment in adjustments_to(adjustments, segment.name, "claims"):
        origin, weights = timing_of_adjustment(adjustment, number, reserves, segment.patterns, keys)
        yield adjustment_flow(adjustment, number, origin=origin, time=time, weights=weights, within_year=within_period)


def _claims_and_expenses(
    segment: ReservedSegment, provision: Provision, payments: Matrix, time: Vector
) -> Iterator[CashFlow]:
    """One provision's payments as flows of each kind, with the handling and running costs that they cause."""
    amounts_by_kind = _payments_by_kind(segment, payments)
    all_payments = np.add.reduce(list(amounts_by_kind.values()))
    if provision == "claims":
        incurred_by = 0.0
        amounts_by_kind["claims_handling"] = handling_of_past_claims(
            segment.name, segment.keys, segment.handling_ratio, all_payments, segment.ultimates
        )
    else:
        incurred_by = 1.0  # the policies have begun, and are taken to end within a year
        amounts_by_kind["claims_handling"] = segment.handling_ratio * all_payments

    for kind, amounts in amounts_by_kind.items():
        origin, period = np.nonzero(amounts)
        flow = CashFlow(
            segment=segment.name,
            provision=provision,
            kind=kind,
            origin=segment.ultimates["origin"][origin],
            time=time[period],
            undiscounted=amounts[origin, period],
            incurred_by=incurred_by,
        )
        yield flow
        if kind in CLAIM_KINDS:
            yield from running_costs(flow, segment.keys)


def _payments_by_kind(segment: ReservedSegment, payments: Matrix) -> dict[str, Matrix]:
    """Adds up the payments of the reserves' parts. Each kind gets a row per origin and a column per future period."""
    origin = numbered(segment.reserves["origin"], segment.ultimates["origin"].to_list())
    part = segment.reserves["part"].to_numpy()
    kind_of_reserve = np.where(np.isin(part, PARTS_OF_THEIR_OWN_KIND), part, "claims")
    amounts_by_kind = {}
    for kind in ("claims", *PARTS_OF_THEIR_OWN_KIND):
        is_of_kind = kind_of_reserve == kind
        amounts = np.zeros((segment.ultimates.height, payments.shape[1]))
        np.add.at(amounts, origin[is_of_kind], payments[is_of_kind])
        amounts_by_kind[kind] = amounts
    return amounts_by_kind


def _refuse_ibnr_alone(ultimates: pl.DataFrame) -> None:
    """Without the payments, nothing says how much of the incurred claims is still to be paid."""
    totals = summed(ultimates.filter(pl.col("reserve").is_null()), ["segment"], ["ibnr"])
    problems = [
        f"segments.{segment}: its incurred triangle gives an IBNR of {ibnr:,.2f}, but it has no paid amounts."
        for segment, ibnr in totals.rows()
    ]
    if problems:
        advice = f"`bestimate run --only best_estimate` shows the IBNR by origin. {NEEDS_PAYMENTS}"
        raise InputError(report(problems, advice))


def _annuity_flows(
    segment: str, payments: pl.DataFrame, keys: PatternKeys, adjustments: Sequence[Adjustment]
) -> Iterator[CashFlow]:
    """The expected payments of a segment of annuities, with their expenses and adjustments."""
    benefits = CashFlow(
        segment=segment,
        provision="claims",
        kind="claims",
        origin=payments["origin"],
        time=vector(payments["time"]),
        undiscounted=vector(payments["amount"]),
        incurred_by=0.0,
    )
    yield benefits
    yield replace(benefits, kind="claims_handling", undiscounted=keys.claims_expense_ratio * benefits.undiscounted)
    yield from running_costs(benefits, keys)
    for number, adjustment in enumerate(adjustments):
        if adjustment.segment == segment:
            yield adjustment_flow(
                adjustment, number, origin=adjustment.origin, time=benefits.time, weights=benefits.undiscounted
            )


def _patterns_of_new_claims(segments: Sequence[ReservedSegment]) -> Frame[Pattern]:
    rows = []
    for segment in segments:
        shares = segment.patterns[FOR_NEW_CLAIMS]
        rows.append({"segment": segment.name, "development": np.arange(len(shares)), "share": shares})
    return Pattern.stack(rows)


def _notice_negative_provisions(flows: pl.DataFrame, adjustments: Sequence[Adjustment], notices: NoticeLog) -> None:
    reductions = [entry for entry in adjustments if entry.provision == "claims" and entry.amount < 0]
    for name in dict.fromkeys(entry.segment for entry in reductions):
        provision = vector(flows.filter(segment=name, provision="claims")["undiscounted"]).sum()
        if provision < 0:
            reduced_by = sum(entry.amount for entry in reductions if entry.segment == name)
            notices.add(
                "negative_provision", "With its adjustments, the claims provision is negative.", name, reduced_by
            )
