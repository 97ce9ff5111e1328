import polars as pl

from ..params.reinsurance import Treaty
from ..schemas.cash_flows import FLOW_KEY, ClaimsProvision, PremiumProvision, Recoverables
from ..schemas.table import Frame
from ._frames import summed
from .step import step

CEDED_KINDS = ["claims", "recoveries", "allocated_expenses", "premium"]  # the insurer keeps its own costs


@step
def recoverables(
    claims: Frame[ClaimsProvision], premium: Frame[PremiumProvision], treaties: list[Treaty]
) -> Frame[Recoverables]:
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
    return Recoverables.of(summed(pl.concat(ceded), by, ["undiscounted", "discounted"]))
