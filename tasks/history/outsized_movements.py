"""Points out a single movement that is far beyond its segment's others, as from a misplaced decimal mark."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.plausibility import number_far_beyond
from ...readers.source import place, shown
from ...schemas.extracts import Claims
from ...schemas.record import Notice, NoticeLog
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql
from ..shared.frames import by_segment, vector
from .extract_history import ENOUGH_TO_TELL
from .spellings import segments_by_spelling

MOST_OUTSIZED = 3  # More such movements than this are a feature of the book.


class Measure(NamedTuple):
    noun: str
    column: str
    size: Sql
    counted_in: str  # the column of `ClaimsByMonth` that counts its rows


MEASURES = (
    Measure("payment", "paid", Sql("abs(paid)"), "payments"),
    # A reserve that is released was raised before, so the rises tell all.
    Measure("rise of a case reserve", "case_change", Sql("case_change"), "reserve_rows"),
)


def notice_outsized_movements(
    claims: Rows[Claims], by_month: pl.DataFrame, segments: Iterable[str], day: date, notices: NoticeLog, db: Database
) -> None:
    """The rows themselves are read only for a segment in which some month's largest movement stands out."""
    for segment, months in by_segment(by_month, segments).items():
        for measure in MEASURES:
            if months[measure.counted_in].sum() < ENOUGH_TO_TELL:
                continue
            sizes = vector(months[f"largest_{measure.column}"])
            monthly_largest = np.sort(sizes[sizes > 0])[::-1][: MOST_OUTSIZED + 1]
            if len(monthly_largest) == 1 or number_far_beyond(monthly_largest):
                notices.extend(_outsized(claims, segment, measure, day, db), segment)


def _outsized(claims: Rows[Claims], segment: str, measure: Measure, day: date, db: Database) -> list[Notice]:
    query = script(
        "outsized_movements",
        claims=claims,
        spellings=list(segments_by_spelling(claims, [segment], db)),
        column=Sql(measure.column),
        size=measure.size,
        date=day,
        most=MOST_OUTSIZED + 1,
    )
    largest = db.frame(query)
    outsized = number_far_beyond(vector(largest["size"]))
    notices = []
    for claim_id, file, line, amount, size in largest.head(outsized).rows():
        on_claim = f" on claim {shown(claim_id)}" if claim_id else ""
        message = (
            f"A {measure.noun} of {amount:,.2f}{on_claim}, in {place(file, line)}, is "
            f"{size / largest['size'][outsized]:,.0f} times the largest ordinary one. Check its decimal mark."
        )
        notices.append(Notice("outsized_movement", message, amount))
    return notices
