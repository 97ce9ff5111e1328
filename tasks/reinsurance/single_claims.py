import polars as pl

from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog
from ...schemas.table import Frame, Rows
from ...schemas.triangles import CededMovements
from ...sql.database import Database, script
from ...sql.text import Sql
from ..history.claim_sums import by_origin_date
from ..intake.segment_matching import match_segments, segments_table, spellings_of
from ..step import step_with
from .layers import ceded_to_layers


@step_with(when=lambda settings: any(it.is_dated or not it.is_proportional for it in settings.treaties))
def single_claims(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
) -> Frame[CededMovements]:
    """Applies the layers to each claim, and sums what is booked as ceded or falls within a treaty's period."""
    claims = non_life or every_claim
    matched = match_segments(spellings_of(claims, db), segments, scope, NoticeLog(), "claims")
    rows, found = by_origin_date(claims, matched, segments, db), [CededMovements.stack([])]
    if (layers := ceded_to_layers(rows, matched, treaties, segments, scope, db)) is not None:
        found.append(CededMovements.of(layers))
    months = pl.Series("months", [segments[it].months if it else 12 for it in matched.values()], pl.Int64)
    names = segments_table(matched).with_columns(months)
    common = {"claims": rows, "date": scope.date, "shift": scope.periods(12).shift}
    queries: dict[int | None, Sql] = {}
    for number, treaty in enumerate(treaties):
        if treaty.type == "as_booked":
            queries[None] = script("sum_booked_cessions", **common)
        elif treaty.is_proportional and treaty.is_dated:
            day = Sql("inception_date" if treaty.attaches == "inception" else "accident_date")
            queries[number] = script(
                "sum_covered_claims", day=day, first_day=treaty.first_day, last_day=treaty.last_day, **common
            )
    for place, query in queries.items():
        found.append(
            CededMovements.of(
                db.frame(query, segments=names)
                .drop_nulls("segment")
                .with_columns(treaty=place, within=None, as_if="incurred", ahead="incurred")
            )
        )
    return CededMovements.of(pl.concat(found))
