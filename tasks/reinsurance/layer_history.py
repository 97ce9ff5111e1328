"""The step that gives each layer the history from which its IBNR is projected."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.reinsurance import LayerAmounts, LayerClaims, LayerIncrements, LayerSpells
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql, joined, literal, parquet
from ..history.claim_parts import thresholds
from ..reserving.parts import LARGE_CLAIMS
from ..step import step_with
from .as_if import AsIfLayers
from .date_columns import date_columns, end_of_data, periods_ending_on
from .extract import matched_claims
from .layer_claims import claims_near_layers
from .layer_sql import LayerQueries, column_of
from .layers import months_in_cut, with_recoveries, written


@dataclass(frozen=True)
class LayerHistoryTables:
    claims: Rows[LayerClaims]
    spells: Frame[LayerSpells]
    increments: Frame[LayerIncrements]
    amounts: Frame[LayerAmounts]


@step_with(when=lambda settings: any(treaty.type == "excess_of_loss" for treaty in settings.treaties))
def layer_history(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    db: Database,
) -> LayerHistoryTables:
    """Applies each layer to the claims of all years, as if it had always been in force.

    It gives what each layer would have taken in each period, which is the history for the layer's own IBNR.
    """
    all_claims, segment_of_spelling = matched_claims(non_life or every_claim, segments, scope, db)
    claims = claims_near_layers(all_claims, segment_of_spelling, treaties, segments, splits, scope, db)

    last_day = end_of_data(all_claims, splits, scope.date, db)
    cuts = periods_ending_on(last_day, months_in_cut(treaties, segments))
    last_cut = cuts.containing(last_day)
    queries = LayerQueries(treaties, segments, scope.periods(12), cuts, scope.date)
    # An event's IBNR doesn't follow its history, so its small claims are not needed here.
    wanted = f"can_reach or coalesce(part, {literal(LARGE_CLAIMS)}) = {literal(LARGE_CLAIMS)}"
    cells = written(queries.cells(Sql(f"(from {parquet(claims.files)} where {wanted})"), last_cut), db)

    as_if = AsIfLayers(queries)
    increments = as_if.increments(cells, _part_at_cut(splits), first_cut=0, last_cut=last_cut, db=db)
    return LayerHistoryTables(
        claims=claims,
        spells=as_if.spells,
        increments=LayerIncrements.of(increments),
        amounts=_amounts_by_date(Sql(f"from {cells} where cut = {last_cut}"), queries, db),
    )


def _part_at_cut(splits: Mapping[str, SplitKeys]) -> Sql:
    """As in the gross triangles, large claims that are projected are classed as they stood, and others as they are."""
    projected = [name for name, split in splits.items() if split.projects_large_claims]
    if not projected:
        return Sql("part")
    large = literal(LARGE_CLAIMS)
    is_classed_anew = f"segment in {literal(projected)} and coalesce(part, {large}) = {large}"
    return Sql(f"if({is_classed_anew}, if(size > {thresholds(splits)}[segment], {large}, null), part)")


def _amounts_by_date(latest_cells: Sql, queries: LayerQueries, db: Database) -> Frame[LayerAmounts]:
    cells = with_recoveries(latest_cells, queries, db)
    sums = [
        script(
            "sum_layer_amounts",
            treaty=number,
            date_columns=date_columns(queries.treaties, queries.segments),
            paid=column_of("paid", number),
            incurred=column_of("incurred", number),
            cells=cells,
        )
        for number in queries.layers
    ]
    return LayerAmounts.of(db.frame(Sql(f"from ({joined(sums, ' union all ')}) order by all")))
