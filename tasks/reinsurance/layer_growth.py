"""The step that works out what the layers take of an IBNR that belongs to known claims."""

import polars as pl

from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.settings import Settings
from ...params.valuation import ScopeKeys
from ...schemas.reinsurance import LayerClaims, LayerGrowth
from ...schemas.reserving import ReservesToPay
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql
from ..reserving.parts import LARGE_CLAIMS
from ..step import step_with
from .as_if import AsIfLayers
from .cover import ONE_DAY
from .date_columns import periods_ending_on
from .layer_sql import LayerQueries
from .layers import months_in_cut, written


def _layer_covers_a_part(settings: Settings) -> bool:
    with_parts = [name for name, keys in settings.segments.items() if keys.large_claims or keys.events]
    layers = [treaty for treaty in settings.treaties if treaty.type == "excess_of_loss"]
    return any(layer.covers(name) for layer in layers for name in with_parts)


@step_with(when=_layer_covers_a_part)
def layer_growth(
    claims: Rows[LayerClaims],
    to_pay: Frame[ReservesToPay],
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
) -> Frame[LayerGrowth]:
    """Spreads the IBNR of events and of large claims over their known claims, and applies the layers to the result.

    It gives the amount by which each layer's claims would then grow.
    """
    reserves = [
        pl.DataFrame(schema={"segment": pl.String, "part": pl.String, "origin": pl.Int64, "reserve": pl.Float64})
    ]
    for name, keys in segments.items():
        origin = scope.periods(keys.months).containing(scope.date) - pl.col("age")
        reserves.append(to_pay.filter(segment=name).select("segment", "part", origin.alias("origin"), "reserve"))
    query = script("grown_claims", claims=claims, large_claims=LARGE_CLAIMS, later_day=scope.date + ONE_DAY)
    grown = written(query, db, reserves=pl.concat(reserves, how="vertical_relaxed"))

    # The claims as they stand are one cut, and the claims that have grown are the next.
    cuts = periods_ending_on(scope.date, months_in_cut(treaties, segments))
    today = cuts.containing(scope.date)
    queries = LayerQueries(treaties, segments, scope.periods(12), cuts, scope.date)
    cells = written(queries.cells(grown, first_cut=today, last_cut=today + 1), db)
    growth = AsIfLayers(queries).increments(cells, Sql("part"), first_cut=today + 1, last_cut=today + 1, db=db)
    return LayerGrowth.of(growth)
