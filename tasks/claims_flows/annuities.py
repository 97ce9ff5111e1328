"""The step that values the annuities which stem from non-life claims. The formulas are in `methods/annuities.py`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.annuities import values_by_year, with_lower_mortality
from ...methods.arrays import Matrix, Vector, ratio
from ...methods.pattern import payment_times
from ...params.capital import AnnuityShocks
from ...params.segments import AnnuityKeys
from ...params.sources import MortalityFile
from ...readers.source import Source
from ...schemas.annuities import Annuitants, AnnuityPayments, AnnuityRisks, AnnuityValues
from ...schemas.cash_flows import Currencies, SpotRates
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import by_segment, summed
from ..shared.market import Market
from ..step import step_with
from .life_tables import AnnuitantBatch, batches_by_table, read_life_tables

# Line of business 33 in Annex I of Delegated Regulation (EU) 2015/35: annuities that stem from non-life contracts and
# relate to health insurance obligations.
HEALTH_ANNUITY_LINE = 33


@dataclass(frozen=True)
class AnnuityTables:
    values: Frame[AnnuityValues]
    payments: Frame[AnnuityPayments]
    risks: Frame[AnnuityRisks]


@step_with(when=lambda settings: settings.sources.annuities)
def annuities(
    annuitants: Frame[Annuitants],
    mortality: dict[str, Source[MortalityFile]],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    segments: dict[str, AnnuityKeys],
    shocks: AnnuityShocks,
    db: Database,
) -> AnnuityTables:
    """Values the annuities as life obligations, weighting each payment by the chance of survival (Art. 55(3)).

    It gives each annuity's value, the expected payments, and the cost of each of the SCR's shocks.
    """
    life_tables = read_life_tables(mortality, db)
    market = Market(rates, currencies)
    values = [AnnuityValues.stack([])]
    payments = [AnnuityPayments.stack([])]
    risks = []
    for name, rows in by_segment(annuitants, segments).items():
        keys = segments[name]
        batches = list(batches_by_table(rows, life_tables))
        years = max((batch.lives.horizon(batch.survivors) for batch in batches), default=0)
        time = payment_times(years * keys.payments_a_year, keys.payments_a_year, within_period=1.0)  # in arrears
        discount = market.discount_of(name, time)

        for batch in batches:
            expected = batch.lives.amounts(time, keys.payments_a_year) * batch.lives.survival(batch.survivors, time)
            valued = batch.rows.with_columns(
                undiscounted=expected.sum(axis=1),
                discounted=expected @ discount,
                currency=pl.lit(market.currency[name]),
            )
            values.append(AnnuityValues.of(valued))
            payments.append(_payments_by_origin(name, batch.rows["origin"], time, expected))

        basic_discount = market.discount_of(name, time, basic=True)
        longevity = _longevity_loss(batches, years, time, keys.payments_a_year, basic_discount, shocks.longevity)
        # The revision shock is that of Art. 158 for health annuities, and that of Art. 141 for the others.
        revision_shock = shocks.health_revision if keys.line == HEALTH_ANNUITY_LINE else shocks.revision
        revision = keys.revisable_share * revision_shock
        risks.append({"segment": name, "year": np.arange(years), "longevity": longevity, "revision": revision})
    return AnnuityTables(
        values=AnnuityValues.of(pl.concat(values)),
        payments=AnnuityPayments.of(summed(pl.concat(payments), ["segment", "origin", "time"], ["amount"])),
        risks=AnnuityRisks.stack(risks),
    )


def _payments_by_origin(segment: str, origins: pl.Series, time: Vector, expected: Matrix) -> Frame[AnnuityPayments]:
    """Adds up the expected payments of each origin's annuitants."""
    payments = []
    for origin in origins.unique().sort():
        amounts = expected[(origins == origin).to_numpy()].sum(axis=0)
        is_paid = amounts != 0
        payments.append({"segment": segment, "origin": origin, "time": time[is_paid], "amount": amounts[is_paid]})
    return AnnuityPayments.stack(payments)


def _longevity_loss(
    batches: Sequence[AnnuitantBatch], years: int, time: Vector, per_year: int, discount: Vector, fall: float
) -> Vector:
    """For each future year, the relative rise in the annuities' value if mortality falls from then on (Art. 138)."""
    value = np.zeros(years)
    shocked_value = np.zeros(years)
    for batch in batches:
        discounted = batch.lives.amounts(time, per_year) * discount
        shocked_survivors = with_lower_mortality(batch.survivors, fall)
        value += values_by_year(batch.lives, batch.survivors, batch.survivors, time, discounted)
        shocked_value += values_by_year(batch.lives, batch.survivors, shocked_survivors, time, discounted)
    return ratio(shocked_value, value, where_nil=1.0) - 1
