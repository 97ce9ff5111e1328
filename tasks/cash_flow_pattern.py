from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError
from ..methods import handling, pattern
from ..methods.arrays import Matrix, Vector, floats
from ..methods.inflation import future_index
from ..params.segments import PatternKeys
from ..params.valuation import TimingKeys
from ..schemas.cash_flows import ClaimsCashFlows
from ..schemas.record import Notebook, Notices
from ..schemas.reserving import HandlingRatios, PaidBy, Pattern, ReservesToPay, Ultimates
from ..schemas.table import Frame
from ..schemas.triangles import ClaimsByYear
from ._frames import by_segment, numbered, vector
from .step import step

OWN_KINDS = ("recoveries", "allocated_expenses")  # the other parts are claims


@dataclass(frozen=True)
class PatternApplied:
    pattern: Frame[Pattern]
    flows: Frame[ClaimsCashFlows]
    handling: Frame[HandlingRatios]
    notices: Frame[Notices]


@step
def cash_flow_pattern(
    to_pay: Frame[ReservesToPay],
    paid_by: Frame[PaidBy],
    ultimates: Frame[Ultimates],
    by_year: Frame[ClaimsByYear],
    segments: dict[str, PatternKeys],
    curve: TimingKeys,
) -> PatternApplied:
    """Spreads each reserve over the future, with its loading and its handling expenses (Art. 28, 31)."""
    notices = Notebook()
    reserves, patterns, origins, years = (by_segment(it, segments) for it in (to_pay, paid_by, ultimates, by_year))
    pattern_blocks: list[dict[str, Any]] = []
    flow_blocks: list[dict[str, Any]] = []
    ratios = {}
    for name, keys in segments.items():
        shares = {
            str(label): pattern.shares_of(vector(it["share"]), keys.tail_years * keys.per_year)
            for (label,), it in patterns[name].partition_by("pattern", as_dict=True).items()
        }
        new = shares[patterns[name].filter("for_new_claims")["pattern"][0]]
        new = new * _index(keys, len(new))
        pattern_blocks.append({"segment": name, "development": np.arange(len(new)), "share": new / new.sum()})

        ratios[name] = _handling_ratio(name, keys, years[name], notices)
        for kind, amounts in _flows(name, reserves[name], origins[name], shares, keys, ratios[name]):
            row, period = np.nonzero(amounts)
            time = (period + (1.0 if curve.timing == "end" else 0.5)) / keys.per_year
            place = {"segment": name, "provision": "claims", "kind": kind, "origin": origins[name]["origin"][row]}
            flow_blocks.append({**place, "time": time, "incurred_by": 0.0, "undiscounted": amounts[row, period]})
    by_ratio = HandlingRatios.stack([{"segment": list(ratios), "ratio": list(ratios.values())}])
    return PatternApplied(Pattern.stack(pattern_blocks), ClaimsCashFlows.stack(flow_blocks), by_ratio, notices.table())


def _index(keys: PatternKeys, periods: int) -> Vector:
    """Under inflation the ordinary claims' shares are at today's prices, and the later ones weigh more."""
    return future_index(keys.inflation.future if keys.inflation else 0.0, periods, keys.per_year)


def _flows(
    segment: str,
    reserves: pl.DataFrame,
    origins: pl.DataFrame,
    shares: dict[str, Vector],
    keys: PatternKeys,
    handling_ratio: float,
) -> Iterator[tuple[str, Matrix]]:
    """For each kind, a row per origin and a column per future period."""
    payments = _payments(reserves, shares, keys) * (1 + keys.enid_loading)
    row, part = numbered(reserves["origin"], origins["origin"].to_list()), reserves["part"].to_numpy()
    total = np.zeros((origins.height, payments.shape[1]))
    for kind, belongs in (("claims", ~np.isin(part, OWN_KINDS)), *((kind, part == kind) for kind in OWN_KINDS)):
        amounts = np.zeros_like(total)
        np.add.at(amounts, row[belongs], payments[belongs])
        total += amounts
        yield kind, amounts
    if (share := keys.claims_handling.on_case_reserves if keys.claims_handling else 1.0) == 1:
        yield "claims_handling", handling_ratio * total
        return
    if origins["case_reserve"].null_count():
        raise InputError(
            f"segments.{segment}.claims_handling: it needs every origin's case reserves. "
            "Supply them, or set case_share = 1."
        )
    case = vector(origins["case_reserve"])
    provision = handling.handling_provision(handling_ratio, total.sum(axis=1) - case, case, share)
    yield "claims_handling", pattern.spread_reserve(np.maximum(provision, 0.0), total)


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
    return np.where((spread == "projected")[:, None], vector(reserves["ultimate"])[:, None] * ahead, by_shares)


def _handling_ratio(segment: str, keys: PatternKeys, by_year: pl.DataFrame, notices: Notebook) -> float:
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
