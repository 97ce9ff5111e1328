from dataclasses import dataclass

import polars as pl

from ..params.reinsurance import Treaty
from ..params.segments import GrainKeys
from ..schemas.cash_flows import FLOW_KEY, CededPremium, ClaimsProvision, PremiumProvision, Recoverables
from ..schemas.table import Frame
from ..schemas.triangles import CededByYear, ClaimsByYear
from ._frames import summed
from .step import step

CEDED_KINDS = ["claims", "recoveries", "allocated_expenses", "premium"]  # the insurer keeps its own costs


@dataclass(frozen=True)
class Recovered:
    flows: Frame[Recoverables]
    by_year: Frame[CededByYear]
    premium: Frame[CededPremium]


@step
def recoverables(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    by_year: Frame[ClaimsByYear],
    treaties: list[Treaty],
    segments: dict[str, GrainKeys],
) -> Recovered:
    """What each quota share recovers, less the premium still to be ceded, by counterparty (Art. 41)."""
    gross = pl.concat([claims, premium]).filter(pl.col("kind").is_in(CEDED_KINDS))
    ceded: list[pl.DataFrame] = [Recoverables.stack([])]
    for treaty in treaties:
        covered = gross if treaty.segments is None else gross.filter(pl.col("segment").is_in(treaty.segments))
        for counterparty, part in sorted(treaty.counterparties.items()):
            if share := treaty.share * part:
                amounts = pl.col("undiscounted", "discounted") * share
                ceded.append(Recoverables.of(covered.with_columns(amounts, counterparty=pl.lit(counterparty))))
    by = ["counterparty", *FLOW_KEY, "incurred_by"]
    shares = {name: sum((it.share for it in treaties if it.covers(name)), 0.0) for name in segments}
    theirs = pl.col("segment").replace_strict(shares, return_dtype=pl.Float64)
    return Recovered(
        Recoverables.of(summed(pl.concat(ceded), by, ["undiscounted", "discounted"])),
        CededByYear.of(by_year.with_columns(pl.col("paid", "case_reserve") * theirs).filter(theirs > 0)),
        CededPremium.stack([{"segment": list(shares), "share": list(shares.values())}]),
    )
