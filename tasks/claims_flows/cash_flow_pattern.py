from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods import handling, pattern
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.inflation import future_index
from ...params.adjustments import Adjustment
from ...params.curve import TimingKeys
from ...params.segments import PatternKeys
from ...schemas.annuities import AnnuityPayments
from ...schemas.cash_flows import CLAIM_KINDS, ClaimsCashFlows, UnearnedClaims
from ...schemas.evidence import Judgements
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import FOR_NEW_CLAIMS, HandlingRatios, PaidBy, Pattern, ReservesToPay, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import ClaimsByYear
from ..shared.frames import Block, by_segment, numbered, vector
from ..shared.loadings import adjustment_flows, as_judgements, inflated, merged, running_costs
from ..step import step

OWN_KINDS = ("recoveries", "allocated_expenses")  # the other parts are claims


@dataclass(frozen=True)
class CashFlowPatternTables:
    pattern: Frame[Pattern]
    flows: Frame[ClaimsCashFlows]
    unearned: Frame[UnearnedClaims]
    handling: Frame[HandlingRatios]
    judgements: Frame[Judgements]
    notices: Frame[Notices]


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
) -> CashFlowPatternTables:
    """Spreads each reserve over the future, with its loadings, expenses and adjustments (Art. 28, 31)."""
    notices = NoticeLog()
    reserves, patterns, origins, years = (by_segment(it, segments) for it in (to_pay, paid_by, ultimates, by_year))
    pattern_blocks: list[Block] = []
    flow_blocks: list[Block] = []
    ratios = {}
    for name, keys in segments.items():
        if annuities is not None and patterns[name].is_empty():
            flow_blocks += _annuity_flows(name, annuities.filter(segment=name), keys, adjustments)
            continue
        shares = {
            str(label): pattern.shares_of(vector(it["share"]), keys.tail_years * keys.per_year)
            for (label,), it in patterns[name].partition_by("pattern", as_dict=True).items()
        }
        new = shares[FOR_NEW_CLAIMS] * _index(keys, len(shares[FOR_NEW_CLAIMS]))
        pattern_blocks.append({"segment": name, "development": np.arange(len(new)), "share": new / new.sum()})

        ratios[name] = _handling_ratio(name, keys, years[name], notices)
        payments = _payments(reserves[name], shares, keys) * (1 + keys.enid)
        within = 1.0 if curve.timing == "end" else 0.5
        time = (np.arange(payments.shape[1]) + within) / keys.per_year
        unearned = ratio(vector(reserves[name]["unearned"]), vector(reserves[name]["reserve"]))[:, None]
        for provision, share in (("claims", 1 - unearned), ("premium", unearned))[: 1 + bool(unearned.any())]:
            place = {
                "segment": name,
                "provision": provision,
                "incurred_by": float(provision == "premium"),
                "adjustment": None,
            }
            by_kind = _flows(name, payments * share, reserves[name], origins[name], keys, ratios[name], provision)
            flow_blocks += _blocks(place, by_kind, origins[name]["origin"], time, keys)
        for number, entry in enumerate(adjustments):
            if (entry.segment, entry.provision) == (name, "claims"):
                origin, weights = _origin_of(entry, number, reserves[name], shares, keys)
                flow_blocks.append(adjustment_flows(entry, number, origin, time, weights, within))
    flows = merged(inflated(ClaimsCashFlows.stack(flow_blocks), {name: segments[name] for name in ratios}))
    for name in dict.fromkeys(it.segment for it in adjustments if it.provision == "claims" and it.amount < 0):
        if vector(flows.filter(segment=name, provision="claims")["undiscounted"]).sum() < 0:
            notices.add("With its adjustments, the claims provision is negative.", name)
    return CashFlowPatternTables(
        Pattern.stack(pattern_blocks),
        ClaimsCashFlows.of(flows.filter(provision="claims")),
        UnearnedClaims.of(flows.filter(provision="premium")),
        HandlingRatios.stack([{"segment": list(ratios), "ratio": list(ratios.values())}]),
        Judgements.stack(as_judgements(adjustments, "claims")),
        notices.table(),
    )


def _annuity_flows(
    segment: str, payments: pl.DataFrame, keys: PatternKeys, adjustments: list[Adjustment]
) -> Iterator[Block]:
    time, amounts = vector(payments["time"]), vector(payments["amount"])
    place = {"segment": segment, "provision": "claims", "incurred_by": 0.0, "adjustment": None}
    benefits = {**place, "kind": "claims", "origin": payments["origin"], "time": time, "undiscounted": amounts}
    yield benefits
    yield {**benefits, "kind": "claims_handling", "undiscounted": keys.claims_expense_ratio * amounts}
    yield from running_costs(benefits, keys)
    for number, entry in enumerate(adjustments):
        if entry.segment == segment:
            yield adjustment_flows(entry, number, entry.origin, time, amounts)


def _blocks(
    place: Block, by_kind: Iterable[tuple[str, Matrix]], origins: pl.Series, time: Vector, keys: PatternKeys
) -> Iterator[Block]:
    for kind, amounts in by_kind:
        row, period = np.nonzero(amounts)
        block = {
            **place,
            "kind": kind,
            "origin": origins[row],
            "time": time[period],
            "undiscounted": amounts[row, period],
        }
        yield block
        if kind in CLAIM_KINDS:
            yield from running_costs(block, keys)


def _origin_of(
    entry: Adjustment, number: int, reserves: pl.DataFrame, shares: dict[str, Vector], keys: PatternKeys
) -> tuple[str | None, Vector]:
    """An adjustment's origin, by default the newest, and when a reserve on that is paid."""
    main = reserves.filter(part="claims")
    row = main.filter(origin=entry.origin.upper()) if entry.origin else main.tail(1)
    if entry.origin and row.is_empty():
        raise InputError(
            f"adjustments.{number}.origin: the segment has no origin {entry.origin}. Name one of its reserves."
        )
    one = row.with_columns(reserve=1.0, spread=pl.lit("by_shares"))
    return next(iter(row["origin"]), None), _payments(one, shares, keys).sum(axis=0)


def _index(keys: PatternKeys, periods: int) -> Vector:
    """Under inflation the ordinary claims' shares are at today's prices, and the later ones weigh more."""
    return future_index(keys.inflation.future if keys.inflation else 0.0, periods, keys.per_year)


def _flows(
    segment: str,
    payments: Matrix,
    reserves: pl.DataFrame,
    origins: pl.DataFrame,
    keys: PatternKeys,
    handling_ratio: float,
    provision: str,
) -> Iterator[tuple[str, Matrix]]:
    """For each kind, a row per origin and a column per future period."""
    row, part = numbered(reserves["origin"], origins["origin"].to_list()), reserves["part"].to_numpy()
    total = np.zeros((origins.height, payments.shape[1]))
    for kind, belongs in (("claims", ~np.isin(part, OWN_KINDS)), *((kind, part == kind) for kind in OWN_KINDS)):
        amounts = np.zeros_like(total)
        np.add.at(amounts, row[belongs], payments[belongs])
        total += amounts
        yield kind, amounts
    if (share := keys.claims_handling.on_case_reserves if keys.claims_handling else 1.0) == 1 or provision == "premium":
        yield "claims_handling", handling_ratio * total
        return
    if origins["case_reserve"].null_count():
        raise InputError(
            f"segments.{segment}.claims_handling: it needs every origin's case reserves. "
            "Supply them, or set case_share = 1."
        )
    case = vector(origins["case_reserve"])
    to_pay = handling.handling_provision(handling_ratio, total.sum(axis=1) - case, case, share)
    yield "claims_handling", pattern.spread_reserve(np.maximum(to_pay, 0.0), total)


def _payments(reserves: pl.DataFrame, shares: dict[str, Vector], keys: PatternKeys) -> Matrix:
    tail_periods = keys.tail_years * keys.per_year
    periods = max(tail_periods, *map(len, shares.values()))
    age, reserve, spread = reserves["age"].to_numpy(), vector(reserves["reserve"]), reserves["spread"].to_numpy()
    ahead = np.zeros((len(age), periods))
    for name, its_shares in shares.items():
        follows = (reserves["pattern"] == name).to_numpy()
        index = _index(keys, periods) if name.startswith("claims") else 1.0
        ahead[follows] = pattern.remaining_shares(its_shares, age[follows], periods) * index
    by_shares = pattern.spread_reserve(reserve, ahead, np.where(spread == "by_shares_or_tail", tail_periods, 1))
    ultimate = vector(reserves["ultimate"])
    payments = np.where((spread == "projected")[:, None], ultimate[:, None] * ahead, by_shares)
    if (np.abs(payments.sum(axis=1) - reserve) > 1e-6 * (1 + np.abs(ultimate) + np.abs(reserve))).any():
        raise RuntimeError(f"the payments of {reserves['segment'][0]} don't add up to its reserves")
    return payments


def _handling_ratio(segment: str, keys: PatternKeys, by_year: pl.DataFrame, notices: NoticeLog) -> float:
    if not (keys.claims_handling and keys.claims_handling.expenses_paid):
        if not keys.claims_expense_ratio:
            notices.add("claims_expense_ratio is nil, so nothing is provided for handling claims (Art. 31).", segment)
        return keys.claims_expense_ratio
    expenses = keys.claims_handling.expenses_paid
    claims = floats([vector(by_year.filter(year=int(year))["paid"]).sum() for year in expenses])
    if unknown := [year for year, paid in zip(expenses, claims, strict=True) if not paid > 0]:
        raise InputError(
            f"segments.{segment}.claims_handling.expenses_paid: the claims paid in {unknown[0]} are nil or not all "
            "known. Leave that year out."
        )
    mean = handling.mean_handling_ratio if keys.claims_handling.method == "guidelines" else handling.paid_to_paid_ratio
    found = mean(floats(list(expenses.values())), claims)
    if found > 1:
        raise InputError(
            f"segments.{segment}.claims_handling.expenses_paid: it is {found:.0%} of the claims paid. Check its unit."
        )
    notices.add(
        f"Handling has cost {found:.2%} of the claims paid, which stands in place of claims_expense_ratio.", segment
    )
    return found
