"""Applies the excess-of-loss layers to each claim, in SQL.

1. `sql/layer_cells.sql` finds the claims that could reach a layer, with their cumulative amounts at each cut.
2. `sql/apply_layer.sql` applies each layer in its order. `layer_sql.py` gives the formula and writes the terms.
3. `sql/sum_layer_recoveries.sql` adds the recoveries up by segment, origin and cut.

A cut is the end of a development period, by the shortest periods that any covered segment has.

The result is only what the layers take of the known claims. `past_claims.py` adds the ceded IBNR, and
`recoverables.py` discounts the recoveries.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...errors import InputError
from ...methods.periods import Periods
from ...params.reinsurance import Treaty, in_order
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place
from ...sql.database import Database, script
from ...sql.text import Sql, joined, literal, parquet
from .attachment import cuts_through
from .layer_sql import (
    AHEAD,
    AS_IF,
    INCURRED,
    PAID,
    LayerMeasure,
    LayerQueries,
    deflated_paid_column,
    index_level,
    is_in_period,
)


class CoveredSpelling(NamedTuple):
    """A segment, under one of its spellings in the claims, that a layer covers."""

    spelling: str
    segment: str
    months: int  # in the segment's development periods
    lowest_retention: float
    by_event: bool


def ceded_to_layers(
    claims: Sql,
    segment_of_spelling: Mapping[str, str | None],
    treaties: Sequence[Treaty],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    db: Database,
) -> pl.DataFrame | None:
    """The layers' rows of `CededMovements`, or None if no treaty is a layer."""
    layers = {number: treaty for number, treaty in enumerate(treaties) if treaty.type == "excess_of_loss"}
    if not layers:
        return None
    for number, layer in layers.items():
        _refuse_missing_claims(number, layer, segment_of_spelling, segments)
        _refuse_missing_columns(number, layer, claims, segment_of_spelling, db)
    spellings = _covered_spellings(layers, segment_of_spelling, segments)
    cuts = scope.periods(min(spellings["months"]))

    cells = _write(_cells_query(claims, layers, cuts, scope.date), db, segments=spellings)
    for number, layer in layers.items():
        if layer.index_clause:
            _refuse_short_index(number, layer, cells, scope.date, db)

    # If no treaty begins or ends overnight, tomorrow's treaties are today's, and one measure serves for both.
    tomorrow = scope.date + timedelta(days=1)
    programme_changes = any(treaty.runs_on(scope.date) != treaty.runs_on(tomorrow) for treaty in treaties)
    measures = [PAID, INCURRED, AS_IF]
    ahead = AS_IF
    if programme_changes:
        measures.append(AHEAD)
        ahead = AHEAD

    groups_of_segment = {name: in_order(treaties, name) for name in spellings["segment"].unique()}
    queries = LayerQueries(treaties, groups_of_segment, cuts, scope.date)
    for number in sorted(layers, key=lambda number: (layers[number].order or 0, number)):
        for measure in measures:
            cells = _write(queries.apply_layer(number, measure, cells), db)

    sums = []
    for number in layers:
        sums += _sum_queries(number, treaties, cells, list(groups_of_segment), ahead)
    return _by_own_periods(db.frame(joined(sums, " union all ")), spellings, cuts)


def _write(query: Sql, db: Database, **tables: pl.DataFrame) -> Sql:
    """Runs a query into a scratch file, and gives the SQL that reads it."""
    file, *_ = db.write(query, **tables)
    return parquet([file])


def _covered_spellings(
    layers: Mapping[int, Treaty], segment_of_spelling: Mapping[str, str | None], segments: Mapping[str, TriangleKeys]
) -> pl.DataFrame:
    """A row for each covered spelling, with the lowest retention of its layers and whether any is per event."""
    rows = []
    for layer in layers.values():
        lowest_retention = (layer.retention or 0.0) * _lowest_index_level(layer)
        for spelling, segment in segment_of_spelling.items():
            if segment is not None and segment in segments and layer.covers(segment):
                rows.append(
                    CoveredSpelling(
                        spelling=spelling,
                        segment=segment,
                        months=segments[segment].months,
                        lowest_retention=lowest_retention,
                        by_event=layer.per == "event",
                    )
                )
    by_layer = pl.DataFrame(rows, list(CoveredSpelling._fields), orient="row")
    return by_layer.group_by("spelling", "segment", "months").agg(pl.min("lowest_retention"), pl.col("by_event").any())


def _lowest_index_level(layer: Treaty) -> float:
    """An index that falls lowers the retention. Without a start, it can only fall from an accident to a later year."""
    index = {int(year): level for year, level in layer.index_clause.items()}
    levels = [index[year] / index[base] for base in index for year in index if layer.start or base <= year]
    return min(levels, default=1.0)


def _cells_query(claims: Sql, layers: Mapping[int, Treaty], cuts: Periods, valuation_date: date) -> Sql:
    """Each layer with an index clause adds a column of the payments at the prices of its base year."""
    deflated_by_cut = []
    deflated_to_date = []
    for number, layer in layers.items():
        if layer.index_clause:
            column = deflated_paid_column(number)
            level = index_level(layer, "year(transaction_date)")
            deflated_by_cut.append(f", sum((paid / {level})::decimal(28, 8)) as {column}")
            deflated_to_date.append(f", sum({column}) over so_far as {column}")
    return script(
        "layer_cells",
        claims=claims,
        date=valuation_date,
        shift=cuts.shift,
        months_in_cut=cuts.months,
        last_cut=cuts.containing(valuation_date),
        deflated_by_cut=joined(deflated_by_cut, ""),
        deflated_to_date=joined(deflated_to_date, ""),
    )


def _sum_queries(
    number: int, treaties: Sequence[Treaty], cells: Sql, segments: Sequence[str], ahead: LayerMeasure
) -> list[Sql]:
    """A layer's recoveries on all claims, and on those within each proportional treaty that covers only some."""
    layer = treaties[number]
    conditions: dict[int | None, Sql] = {None: Sql("true")}
    for other, treaty in enumerate(treaties):
        if treaty.is_proportional and cuts_through(treaty, layer):
            conditions[other] = is_in_period(treaty)
    return [
        script(
            "sum_layer_recoveries",
            treaty=number,
            within=within,
            counts=condition,
            paid=PAID.column(number),
            incurred=INCURRED.column(number),
            as_if=AS_IF.column(number),
            ahead=ahead.column(number),
            cells=cells,
            segments=[segment for segment in segments if layer.covers(segment)],
        )
        for within, condition in conditions.items()
    ]


def _by_own_periods(by_cut: pl.DataFrame, spellings: pl.DataFrame, cuts: Periods) -> pl.DataFrame:
    """The amounts are cumulative, so a segment with longer periods keeps the last cut of each."""
    with_months = by_cut.join(spellings.select("segment", "months").unique(), on="segment")
    return (
        with_months.with_columns(period=pl.col("cut") * cuts.months // pl.col("months"))
        .sort("treaty", "within", "segment", "origin", "cut")
        .unique(["treaty", "within", "segment", "origin", "period"], keep="last", maintain_order=True)
    )


def _refuse_missing_claims(
    number: int, layer: Treaty, segment_of_spelling: Mapping[str, str | None], segments: Mapping[str, TriangleKeys]
) -> None:
    for segment in segments:
        if layer.covers(segment) and segment not in segment_of_spelling.values():
            raise InputError(
                f"treaties.{number}: an excess of loss needs single claims with their claim_id, and "
                f'segment "{segment}" has none. Leave the segment out of the treaty, or use type = "as_booked".'
            )


def _refuse_missing_columns(
    number: int, layer: Treaty, claims: Sql, segment_of_spelling: Mapping[str, str | None], db: Database
) -> None:
    spellings = [spelling for spelling, segment in segment_of_spelling.items() if segment and layer.covers(segment)]
    needed_columns = ["claim_id"]
    if layer.attaches == "inception":
        needed_columns.append("inception_date")
    for column in needed_columns:
        is_lacking = f"{column} is null and segment in {literal(spellings)}"
        first = db.frame(Sql(f"select file, line from {claims} where {is_lacking} order by all limit 1"))
        if first.height:
            file, line = first.row(0)
            raise InputError(
                f"treaties.{number}: it needs the {column} of every claim, and {place(file, line)} has none. Add it."
            )
    if layer.per == "event" and db.frame(Sql(f"from {claims} where event_id is not null limit 1")).is_empty():
        raise InputError(f"treaties.{number}: it is per event, and no claim has an event_id. Add that column.")


def _refuse_short_index(number: int, layer: Treaty, cells: Sql, valuation_date: date, db: Database) -> None:
    """The index must run from the layer's start or, without one, from the first accident that could reach it."""
    first_day = layer.start
    if first_day is None:
        first_day = db.row(Sql(f"select min(accident_date) as day from {cells}"))["day"] or valuation_date
    for year in range(first_day.year, valuation_date.year + 1):
        if str(year) not in layer.index_clause:
            raise InputError(f"treaties.{number}.index_clause: it has no index for {year}. Add it.")
