"""Applies the excess-of-loss layers to each claim, in SQL.

1. `layer_claims.py` picks the claims that could reach a layer.
2. `sql/layer_cells.sql` gives their cumulative amounts at each cut.
3. `sql/apply_layer.sql` applies each layer in its order. `layer_sql.py` gives the formula and writes the terms.
4. `sql/sum_layer_recoveries.sql` adds the recoveries up by segment, origin and cut.

A cut is the end of a development period, by the shortest periods that any covered segment has.
The result is only what the layers take of the known claims. `layer_ibnr.py` projects the rest.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.reinsurance import LayerClaims
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql, joined, parquet
from .attachment import cuts_through
from .layer_sql import LayerQueries, column_of, is_in_period, layers_in_order


def ceded_to_layers(
    claims: Rows[LayerClaims],
    treaties: Sequence[Treaty],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    db: Database,
) -> pl.DataFrame:
    """The layers' rows of `CededMovements`."""
    cuts = scope.periods(months_in_cut(treaties, segments))
    queries = LayerQueries(treaties, segments, scope.periods(12), cuts, scope.date)
    reaching = Sql(f"(from {parquet(claims.files)} where can_reach)")
    cells = with_recoveries(queries.cells(reaching, last_cut=cuts.containing(scope.date)), queries, db)

    sums = []
    for number in queries.layers:
        sums += _sum_queries(number, queries, cells)
    by_cut = db.frame(joined(sums, " union all ")).sort("treaty", "within", "segment", "origin", "cut")
    # The amounts are cumulative, so a segment with longer periods keeps the last cut of each.
    return by_cut.unique(["treaty", "within", "segment", "origin", "period"], keep="last", maintain_order=True)


def months_in_cut(treaties: Sequence[Treaty], segments: Mapping[str, TriangleKeys]) -> int:
    layers = layers_in_order(treaties).values()
    return min(keys.months for name, keys in segments.items() if any(layer.covers(name) for layer in layers))


def with_recoveries(cells_query: Sql, queries: LayerQueries, db: Database) -> Sql:
    """The cells, with what each layer has taken of their paid and their incurred amounts."""
    cells = written(cells_query, db)
    for number in queries.layers:
        cells = written(queries.apply_layer(number, "paid", cells), db)
        cells = written(queries.apply_layer(number, "incurred", cells), db)
    return cells


def written(query: Sql, db: Database, **tables: pl.DataFrame) -> Sql:
    """Runs a query into a scratch file, and gives the SQL that reads it."""
    file, *_ = db.write(query, **tables)
    return parquet([file])


def _sum_queries(number: int, queries: LayerQueries, cells: Sql) -> list[Sql]:
    """A layer's recoveries on all claims, and on those within each proportional treaty that covers only some."""
    layer = queries.layers[number]
    conditions: dict[int | None, Sql] = {None: Sql("true")}
    for other, treaty in enumerate(queries.treaties):
        if treaty.is_proportional and cuts_through(treaty, layer):
            conditions[other] = is_in_period(treaty)
    return [
        script(
            "sum_layer_recoveries",
            treaty=number,
            within=within,
            counts=condition,
            months_in_cut=queries.cuts.months,
            paid=column_of("paid", number),
            incurred=column_of("incurred", number),
            cells=cells,
            segments=[segment for segment in queries.segments if layer.covers(segment)],
        )
        for within, condition in conditions.items()
    ]
