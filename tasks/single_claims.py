import polars as pl

from ..params.reinsurance import Treaty
from ..params.segments import TriangleKeys
from ..params.valuation import ScopeKeys
from ..schemas.extracts import Claims
from ..schemas.record import Notebook
from ..schemas.table import Frame, Rows
from ..schemas.triangles import CededMovements
from ..sql.database import Database, script
from ._movement_sums import by_origin_date
from ._scope import match_segments, segments_table
from .reinsurance.layers import ceded_to_layers
from .step import step_with


@step_with(when=lambda settings: not all(treaty.is_proportional for treaty in settings.treaties))
def single_claims(
    claims: Rows[Claims], treaties: list[Treaty], scope: ScopeKeys, segments: dict[str, TriangleKeys], db: Database
) -> Frame[CededMovements]:
    """Applies the layers to each claim, and sums the cessions that are booked on the claims."""
    matched = match_segments(db.frame(script("segments_found", rows=claims)), segments, scope, Notebook(), "claims")
    rows, found = by_origin_date(claims, matched, segments, db), [CededMovements.stack([])]
    if (layers := ceded_to_layers(rows, matched, treaties, segments, scope, db)) is not None:
        found.append(CededMovements.of(layers))
    if any(treaty.type == "as_booked" for treaty in treaties):
        months = pl.Series("months", [segments[it].months if it else 12 for it in matched.values()], pl.Int64)
        query = script("sum_booked_cessions", claims=rows, date=scope.date, shift=scope.periods(12).shift)
        booked = db.frame(query, segments=segments_table(matched).with_columns(months))
        found.append(CededMovements.of(booked.drop_nulls("segment").with_columns(treaty=None)))
    return CededMovements.of(pl.concat(found))
