"""Picks the few claims that could reach a layer out of the extract, and refuses claims that a layer can't apply to."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from ...errors import InputError
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place
from ...schemas.reinsurance import LayerClaims
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..history.claim_parts import classed_at, part_of_row, with_transfers
from ..history.claim_sums import segments_with_grains
from .extract import events_alone
from .layer_sql import layers_in_order
from .layers import written


class CoveredSpelling(NamedTuple):
    """A segment, under one of its spellings in the claims, that some layer covers."""

    spelling: str
    segment: str
    lowest_retention: float
    by_event: bool
    threshold: float | None  # of its large claims


def claims_near_layers(
    claims: Sql,
    segment_of_spelling: dict[str, str | None],
    treaties: Sequence[Treaty],
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    scope: ScopeKeys,
    db: Database,
) -> Rows[LayerClaims]:
    """`claims` have their `origin_date`."""
    layers = layers_in_order(treaties)
    for number, layer in layers.items():
        _refuse_missing_claims(number, layer, segment_of_spelling, segments)
        _refuse_missing_columns(number, layer, claims, segment_of_spelling, db)

    # A layer applies to all types of payment alike.
    splits = {name: split.model_copy(update={"apart": []}) for name, split in splits.items()}
    claims = with_transfers(claims)
    spellings = _covered_spellings(layers, segment_of_spelling, splits)
    query = script("layer_claims", claims=claims, event_of_row=part_of_row(events_alone(splits)), date=scope.date)
    ids = written(query, db, layers=spellings)
    query = script(
        "picked_claims", claims=claims, picked=ids, date=scope.date, spellings=spellings["spelling"].to_list()
    )
    picked = written(query, db)
    if any(split.parts for split in splits.values()):
        picked = classed_at(scope.date, picked, splits)

    query = script("layer_claims_by_month", claims=picked, part=part_of_row(splits), shift=scope.periods(12).shift)
    starts = db.frame(
        Sql(f"select segment as spelling, min(transaction_date) as first_booked from {claims} group by 1")
    )
    file, _ = db.write(query, segments=segments_with_grains(segment_of_spelling, segments), starts=starts)
    for number, layer in layers.items():
        if layer.index_clause:
            _refuse_short_index(number, layer, parquet([file]), scope.date, db)
    return Rows((file,))


def _covered_spellings(
    layers: Mapping[int, Treaty], segment_of_spelling: Mapping[str, str | None], splits: Mapping[str, SplitKeys]
) -> pl.DataFrame:
    rows = []
    for spelling, segment in segment_of_spelling.items():
        covering = [layer for layer in layers.values() if segment and layer.covers(segment)]
        if segment and covering:
            rows.append(
                CoveredSpelling(
                    spelling=spelling,
                    segment=segment,
                    lowest_retention=min((layer.retention or 0.0) * _lowest_index_level(layer) for layer in covering),
                    by_event=any(layer.per == "event" for layer in covering),
                    threshold=splits[segment].threshold if segment in splits else None,
                )
            )
    return pl.DataFrame(rows, list(CoveredSpelling._fields), orient="row", schema_overrides={"threshold": pl.Float64})


def _lowest_index_level(layer: Treaty) -> float:
    """An index that falls lowers the retention. Without a start, it can only fall from an accident to a later year."""
    index = {int(year): level for year, level in layer.index_clause.items()}
    levels = [index[year] / index[base] for base in index for year in index if layer.start or base <= year]
    return min(levels, default=1.0)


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


def _refuse_short_index(number: int, layer: Treaty, claims: Sql, valuation_date: date, db: Database) -> None:
    """The index must run from the layer's start or, without one, from the first accident that could reach it."""
    first_day = layer.start
    if first_day is None:
        first_day = (
            db.row(Sql(f"select min(accident_date) as day from {claims} where can_reach"))["day"] or valuation_date
        )
    for year in range(first_day.year, valuation_date.year + 1):
        if str(year) not in layer.index_clause:
            raise InputError(f"treaties.{number}.index_clause: it has no index for {year}. Add it.")
