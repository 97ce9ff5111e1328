from dataclasses import dataclass

import numpy as np
import polars as pl

from ..methods.arrays import Vector, ratio, sum_by
from ..methods.curve import Curve
from ..methods.premium import expected_profit_in_future_premiums, monthly_overheads
from ..params.adjustments import Adjustment
from ..params.segments import PremiumKeys
from ..params.valuation import ScopeKeys
from ..schemas.cash_flows import Earning, Flows, LossRatios, PremiumProvision, SpotRates, UnearnedClaims, UnexpiredCover
from ..schemas.evidence import Judgements
from ..schemas.extracts import Policies
from ..schemas.record import Notices, Reconciliation
from ..schemas.reserving import HandlingRatios, Pattern, Ultimates
from ..schemas.table import Frame, Rows
from ..sql.database import Database, script
from ._account import Account
from ._frames import basic_curve, by_segment, numbered, provisions_curve, vector
from ._loadings import Block, adjustment_flows, as_judgements, merged
from .discounting import discounted
from .premium.flows import Cover, as_yearly_policies, by_policy, by_proxy
from .premium.loss_ratios import loss_ratio
from .premium.recognition import recognise
from .step import step


@dataclass(frozen=True)
class PremiumProvided:
    flows: Frame[PremiumProvision]
    earning: Frame[Earning]
    cover: Frame[UnexpiredCover]
    loss_ratios: Frame[LossRatios]
    judgements: Frame[Judgements]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def premium_provision(
    policies: Rows[Policies],
    pattern: Frame[Pattern],
    handling: Frame[HandlingRatios],
    ultimates: Frame[Ultimates],
    unearned_claims: Frame[UnearnedClaims],
    rates: Frame[SpotRates],
    scope: ScopeKeys,
    segments: dict[str, PremiumKeys],
    adjustments: list[Adjustment],
    db: Database,
) -> PremiumProvided:
    """Values the cover still to run: its claims and expenses, less the premium still to come (Art. 36(2))."""
    account = Account()
    terms = recognise(policies, scope, segments, account, db)
    tables = (
        db.frame(script("earn_premium", terms=terms, date=scope.date)),
        db.frame(script("premium_due", terms=terms)),
        pattern,
        ultimates,
    )
    months, dated, shares, origins = (by_segment(table, segments) for table in tables)
    handling_of = dict(handling.rows())
    blocks: list[Block] = []
    earning, workings = [], []
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        expected, working = loss_ratio(name, keys, origins[name], periods.elapsed(scope.date), account.notices)
        cover = Cover(name, keys, scope.date, periods, vector(shares[name]["share"]), expected, handling_of[name])
        flows, earned = (
            by_policy(cover, months[name], dated[name])
            if keys.is_by_policy
            else by_proxy(cover, provisions_curve(rates))
        )
        if keys.is_by_policy and months[name].is_empty() and origins[name]["unearned"].sum():
            earned = as_yearly_policies(cover, _unearned_premium(origins[name], expected))[-1]
        if keys.overheads:
            flows.append(cover.flow("overheads", (np.arange(12) + 0.5) / 12, monthly_overheads(**dict(keys.overheads))))
        for number, entry in enumerate(adjustments):
            if (entry.segment, entry.provision) == (name, "premium"):
                flows.append(
                    adjustment_flows(
                        entry, number, None, (np.arange(len(cover.shares)) + 0.5) / keys.per_year, cover.shares
                    )
                )
        blocks += flows
        earning.append(earned)
        workings += working
    # A proxy stands for all of a segment's unexpired cover.
    by_proxies = [name for name, keys in segments.items() if not keys.is_by_policy]
    undiscounted = merged(
        pl.concat([Flows.stack(blocks), unearned_claims.filter(~pl.col("segment").is_in(by_proxies))])
    )
    valued, unearned = PremiumProvision.of(discounted(undiscounted, provisions_curve(rates))), Earning.stack(earning)
    return PremiumProvided(
        valued,
        unearned,
        _unexpired_cover(valued, unearned, list(segments), rates),
        LossRatios.stack(workings),
        Judgements.stack(as_judgements(adjustments, "premium")),
        account.reconciliation(),
        account.notices.table(),
    )


def _unearned_premium(origins: pl.DataFrame, expected_loss_ratio: float | None) -> float:
    """The premium behind the unearned claims, for the SCR. Without any premium or ratio, they stand for it."""
    ratios = origins["loss_ratio"].fill_null(expected_loss_ratio or 1.0)
    return float(ratio(vector(origins["unearned"]), vector(ratios)).sum())


def _unexpired_cover(
    flows: Frame[PremiumProvision], earning: Frame[Earning], segments: list[str], rates: Frame[SpotRates]
) -> Frame[UnexpiredCover]:
    segment, amount, kind = numbered(flows["segment"], segments), vector(flows["undiscounted"]), flows["kind"]
    unearned = sum_by(numbered(earning["segment"], segments), vector(earning["premium"]), len(segments))
    due = sum_by(segment, -amount * (kind == "premium").to_numpy(), len(segments))
    with_premium = kind.is_in(["premium", "acquisition", "fees"]).to_numpy()

    def profit(curve: Curve) -> Vector:
        value = amount * curve.discount(vector(flows["time"]))
        inflow, outflow = (sum_by(segment, value * part, len(segments)) for part in (with_premium, ~with_premium))
        return expected_profit_in_future_premiums(due, unearned, -inflow, outflow)

    figures = {
        "unearned_premium": unearned,
        "premium_due": due,
        "premium_provision": sum_by(segment, vector(flows["discounted"]), len(segments)),
        "epifp": profit(provisions_curve(rates)),
        "epifp_basic": profit(basic_curve(rates)),
    }
    return UnexpiredCover.stack([{"segment": segments, **figures}])
