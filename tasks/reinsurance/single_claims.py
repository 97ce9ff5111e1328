"""The step that reads from the single claims what the treaties need to know of them."""

import polars as pl

from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.reinsurance import LayerClaims
from ...schemas.table import Frame, Rows
from ...schemas.triangles import CededMovements
from ...sql.database import Database, script
from ...sql.text import Sql
from ..history.claim_sums import segments_with_grains
from ..step import step_with
from .extract import matched_claims, needs_single_claims
from .layer_claims import claims_near_layers
from .layer_sql import attaching_date, layers_in_order
from .layers import ceded_to_layers


@step_with(when=needs_single_claims)
def single_claims(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
    near_layers: Rows[LayerClaims] | None = None,  # without it, they are picked from the extract here
) -> Frame[CededMovements]:
    """Applies the layers to each claim, and sums the amounts that are booked as ceded or that a treaty covers.

    It gives those amounts by origin and calendar period.
    """
    claims, segment_of_spelling = matched_claims(non_life or every_claim, segments, scope, db)

    movements = [CededMovements.stack([])]
    if layers_in_order(treaties):
        near_layers = near_layers or claims_near_layers(claims, segment_of_spelling, treaties, segments, {}, scope, db)
        movements.append(CededMovements.of(ceded_to_layers(near_layers, treaties, segments, scope, db)))

    spellings = segments_with_grains(segment_of_spelling, segments)
    for number, query in _sum_queries(claims, treaties, scope).items():
        sums = db.frame(query, segments=spellings).drop_nulls("segment")
        sums = sums.with_columns(treaty=number, within=None)
        movements.append(CededMovements.of(sums))
    return CededMovements.of(pl.concat(movements))


def _sum_queries(claims: Sql, treaties: list[Treaty], scope: ScopeKeys) -> dict[int | None, Sql]:
    """A query for each dated proportional treaty, by its number. Booked cessions name no treaty, and are under None."""
    shift = scope.periods(12).shift
    queries: dict[int | None, Sql] = {}
    for number, treaty in enumerate(treaties):
        if treaty.type == "as_booked":
            queries[None] = script("sum_booked_cessions", claims=claims, date=scope.date, shift=shift)
        elif treaty.is_proportional and treaty.is_dated:
            queries[number] = script(
                "sum_covered_claims",
                claims=claims,
                date=scope.date,
                shift=shift,
                day=attaching_date(treaty),
                first_day=treaty.first_day,
                last_day=treaty.last_day,
            )
    return queries
