"""The step that sums the claims by the dates that decide which treaties cover them."""

from ...methods.periods import month_number
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.reinsurance import DatedClaims
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..history.claim_parts import classed_at, part_of_row, with_transfers
from ..history.claim_sums import segments_with_grains
from ..step import step_with
from .date_columns import date_columns, end_of_data
from .extract import events_alone, matched_claims, needs_single_claims


@step_with(when=needs_single_claims)
def dated_claims(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    db: Database,
) -> Frame[DatedClaims]:
    """Sums the claims by accident date, inception date and age, which shows where in an origin its IBNR lies.

    It gives those sums, by which a treaty that covers only some of an origin's claims gets its share of the IBNR.
    """
    rows, segment_of_spelling = matched_claims(non_life or every_claim, segments, scope, db)
    if not segment_of_spelling:
        return DatedClaims.stack([])
    claims = with_transfers(rows)
    last_day = end_of_data(claims, splits, scope.date, db)

    # An event's reserve belongs to its own claims. The other parts have claims of any date, so they stay together.
    events = events_alone(splits)
    if any(split.events for split in events.values()):
        claims = classed_at(scope.date, claims, events)
    query = script(
        "dated_claims",
        claims=claims,
        part=part_of_row(events),
        date_columns=date_columns(treaties, segments),
        shift=scope.periods(12).shift,
        last_month=month_number(last_day),
        date=scope.date,
    )
    return DatedClaims.of(db.frame(query, segments=segments_with_grains(segment_of_spelling, segments)))
