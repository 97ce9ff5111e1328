"""The step that finds the claims behind a period's surprises."""

from datetime import date

import polars as pl

from ...methods.periods import month_end, month_number
from ...params.opening import OpeningFile
from ...params.segments import TriangleKeys
from ...params.valuation import CalendarKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.movement import LargestMovements
from ...schemas.table import Frame, Rows
from ...schemas.triangles import Origins, Triangles
from ...sql.database import Database, script
from ...sql.text import Sql, literal
from ..history.claim_sums import by_origin_date, segments_with_grains
from ..history.spellings import segments_by_spelling
from ..step import Earlier, step_with
from .revaluations import opening_version

MOST_CLAIMS = 10  # of each segment and measure


@step_with(when=lambda settings: settings.sources.claims, earlier=opening_version)
def largest_movements(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    triangles: Frame[Triangles],
    stored_origins: Earlier[Origins],
    opening_file: OpeningFile | None,
    calendar: CalendarKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
) -> Frame[LargestMovements]:
    """Ranks each segment's claims by their movements since the opening valuation, or else in the last twelve months.

    It gives the claims with the largest paid movements, and those with the largest incurred ones.
    """
    claims = non_life or every_claim
    matched = segments_by_spelling(claims, segments, db)
    since = _start_of_period(stored_origins, opening_file, calendar)
    with_case_reserves = triangles.filter(measure="incurred")["segment"].unique().sort().to_list()
    query = script(
        "largest_movements",
        claims=by_origin_date(claims, matched, segments, db),
        transferred=Sql("coalesce(transferred, 0)" if non_life else "0"),
        with_case_reserves=Sql(f"{literal(with_case_reserves)}::varchar[]"),
        since=since,
        first_month=month_number(since) + 1,
        date=calendar.date,
        shift=calendar.periods(12).shift,
        most=MOST_CLAIMS,
    )
    largest = db.frame(query, segments=segments_with_grains(matched, segments))
    labels = [
        calendar.periods(segments[segment].months).label(origin)
        for segment, origin in largest.select("segment", "origin").rows()
    ]
    return LargestMovements.of(largest.with_columns(origin=pl.Series(labels, dtype=pl.String), since=since))


def _start_of_period(stored: Earlier[Origins], opening_file: OpeningFile | None, calendar: CalendarKeys) -> date:
    if opening_file:
        return opening_file.date
    if stored.settings:
        (version,) = stored.settings
        return stored.date_of(version)
    return month_end(month_number(calendar.date) - 12)
