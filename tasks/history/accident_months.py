"""Counts the claims' rows by the month of their accident. This reads every row, so it is done only in case of doubt."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from ...methods.arrays import Vector
from ...methods.gaps import RECENT_MONTHS, YEAR
from ...methods.periods import month_number
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...schemas.extracts import Claims
from ...schemas.table import Rows
from ...sql.database import Database, script
from ..shared.frames import by_segment
from .activity import Timeline
from .extract_history import ENOUGH_TO_TELL
from .spellings import segments_by_spelling

UNDIMINISHED = 0.75  # of the accidents of a year before


class Accidents(NamedTuple):
    """A segment's rows by month of accident, or of inception on the underwriting basis."""

    rows: Vector
    early_rows: Vector  # those booked by the next anniversary of the valuation date
    are_payments: bool  # whether only the rows that pay something are counted


def accidents_by_month(
    claims: Rows[Claims],
    segments: Mapping[str, TriangleKeys],
    timeline: Timeline,
    db: Database,
    only_payments: bool = False,
) -> dict[str, Accidents]:
    if not segments:
        return {}
    segment_of = segments_by_spelling(claims, segments, db)
    query = script(
        "accident_months",
        claims=claims,
        spellings=list(segment_of),
        by_inception=[spelling for spelling, name in segment_of.items() if segments[name].basis == "underwriting"],
        date=timeline.scope.date,
        valuation_month=month_number(timeline.scope.date),
        first_month=timeline.first_month,
        only_payments=only_payments,
    )
    counts = db.frame(query).with_columns(segment=pl.col("spelling").replace(segment_of))
    return {
        name: Accidents(
            timeline.spread(rows["month"], rows["rows"]),
            timeline.spread(rows["month"], rows["early_rows"]),
            only_payments,
        )
        for name, rows in by_segment(counts, segments).items()
    }


def has_accidents_as_before(
    claims: Rows[Claims], segments: Mapping[str, TriangleKeys], scope: ScopeKeys, db: Database
) -> bool:
    """Whether the latest quarter has nearly as many accidents as the same quarter had a year before."""
    first_month = month_number(scope.date) - YEAR - RECENT_MONTHS + 1
    accidents = accidents_by_month(claims, segments, Timeline(first_month, scope), db).values()
    year_before = sum(segment.early_rows[:RECENT_MONTHS].sum() for segment in accidents)
    latest = sum(segment.early_rows[-RECENT_MONTHS:].sum() for segment in accidents)
    return bool(latest >= max(ENOUGH_TO_TELL, UNDIMINISHED * year_before))
