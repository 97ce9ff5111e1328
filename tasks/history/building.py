"""Builds one segment's triangles from whichever it has: triangle files, claims, or a file that the claims continue."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Mask
from ...methods.periods import Periods, month_end, month_number
from ...params.reserving import SplitKeys
from ...schemas.record import NoticeLog
from ..intake.row_reconciliation import RowReconciliation
from .extract_history import ExtractHistory
from .from_files import leading_measure, triangles_from_cells
from .from_movements import LegacyFile, part_triangles, triangles_from_movements, with_counts
from .joined_files import FileTriangles
from .segment_triangles import SegmentTriangles

CALENDAR_PERIOD = pl.col("origin") + pl.col("development")  # of a cell in a triangle file


@dataclass(frozen=True)
class SegmentInputs:
    """All that one segment's triangles are built from. Periods go by their numbers."""

    name: str
    periods: Periods
    valuation_date: date
    origins_to_keep: int | None  # the setting `origins`
    split: SplitKeys
    movements: pl.DataFrame  # the sums of its claims, which may have no rows
    part_movements: pl.DataFrame
    alternative_part_movements: pl.DataFrame  # if its large claims were projected
    needs_months: bool  # of its past movements
    counts: pl.DataFrame
    history: ExtractHistory | None  # None if no segment has claims
    files: FileTriangles | None  # None if no triangle file covers the segment

    @property
    def at_valuation_point(self) -> bool:
        """Whether every diagonal lies at the valuation date's point of its period."""
        return self.files is not None and self.files.at_valuation_point

    @property
    def now(self) -> int:
        """The period that holds the valuation date."""
        return self.periods.containing(self.valuation_date)

    @property
    def is_within_period(self) -> bool:
        """Whether the valuation date falls before the end of its period."""
        return self.periods.elapsed(self.valuation_date) < 1

    @property
    def last_whole_period(self) -> int:
        return self.now - 1 if self.is_within_period else self.now


def build_triangles(segment: SegmentInputs, reconciliation: RowReconciliation) -> SegmentTriangles | None:
    """The segment's triangles with their counts and parts, or None if it has neither claims nor a triangle file."""
    triangles = _amounts(segment, reconciliation)
    if triangles is None:
        return None
    is_whole = wholly_in_the_claims(triangles, segment)
    triangles = with_counts(triangles, segment.counts, is_whole, segment.now)
    if segment.split.parts:
        _check_parts(segment, is_whole, reconciliation.notices)
        parts = part_triangles(triangles, segment.part_movements, segment.split.parts, segment.now)
        triangles = replace(triangles, parts=parts)
    if segment.alternative_part_movements.height:
        parts = part_triangles(triangles, segment.alternative_part_movements, segment.split.parts, segment.now)
        triangles = replace(triangles, alternative_parts=parts)
    return triangles


def wholly_in_the_claims(triangles: SegmentTriangles, segment: SegmentInputs) -> Mask:
    """For each origin, whether the claims extract holds its every movement."""
    is_whole = np.ones(len(triangles.origins), dtype=bool)
    if segment.files is not None:
        is_whole &= ~np.isin(triangles.origins, segment.files.cells["origin"].to_numpy())
    first_whole_period = segment.history.first_whole_period(segment.periods) if segment.history else None
    if first_whole_period is not None:
        is_whole &= triangles.origins >= first_whole_period
    return is_whole


def _amounts(segment: SegmentInputs, reconciliation: RowReconciliation) -> SegmentTriangles | None:
    """The triangles of amounts. Every movement and paid cell up to the valuation date enters the reconciliation."""
    oldest_kept = _oldest_origin_kept(segment)
    legacy = None
    if segment.files is not None:
        legacy = _from_files(segment, segment.files, oldest_kept, reconciliation)
    if segment.history is None or segment.movements.is_empty():
        return legacy.triangles if legacy else None

    triangles, sums_with_items = triangles_from_movements(
        segment.movements,
        segment=segment.name,
        periods=segment.periods,
        now=segment.now,
        oldest_kept=oldest_kept,
        history=segment.history,
        legacy=legacy,
        notices=reconciliation.notices,
    )
    reconciliation.add_items("claims", sums_with_items, "paid")
    return triangles


def _oldest_origin_kept(segment: SegmentInputs) -> int:
    """The oldest origin that the setting `origins` keeps. The result is 0 if all are kept."""
    if not segment.origins_to_keep:
        return 0
    count = segment.origins_to_keep
    if segment.is_within_period:
        # A period that has only begun comes on top, so that the factors and the tail keep their places at every close.
        count += 1
    if segment.files is None or segment.movements.height:
        return segment.now - count + 1

    # A triangle file on its own may skip origins, so the count is of those that it has.
    observed_cells = _leading_cells(segment.files).filter(CALENDAR_PERIOD.le(segment.now))
    newest_origins = observed_cells["origin"].unique().sort().tail(count)
    return int(newest_origins[0]) if len(newest_origins) else 0


def _leading_cells(files: FileTriangles) -> pl.DataFrame:
    return files.cells.filter(measure=leading_measure(files.cells)).drop_nulls("value")


def _from_files(
    segment: SegmentInputs, files: FileTriangles, oldest_kept: int, reconciliation: RowReconciliation
) -> LegacyFile | None:
    """The triangles that the files give, or None if the claims take over before the oldest origin that is kept."""
    claims_take_over = not segment.movements.is_empty()
    file_ends = _last_period_before_claims(segment, files) if claims_take_over else segment.now
    _account_for_cells(files.payments, oldest_kept, reconciliation)
    if claims_take_over and file_ends < oldest_kept:
        return None

    triangles = triangles_from_cells(
        files.cells.filter(CALENDAR_PERIOD.le(file_ends)),
        segment=segment.name,
        periods=segment.periods,
        now=file_ends,
        oldest_kept=oldest_kept,
        hints=_hints_on_gaps(files),
        notices=reconciliation.notices,
    )
    return LegacyFile(triangles, ends=file_ends)


def _hints_on_gaps(files: FileTriangles) -> str:
    hints = []
    if files.last_month:
        hints.append(f"The file's last diagonal is read as that of {month_end(files.last_month)}.")
    if files.may_lack_nil_cells:
        hints.append("If that is right, and the absent increments are nil, set absent_is_nil = true.")
    return " ".join(hints)


def _last_period_before_claims(segment: SegmentInputs, files: FileTriangles) -> int:
    """The claims can take over only from payments up to the end of a period."""
    paid_cells = files.cells.filter(measure="paid").drop_nulls("value")
    file_ends: int = paid_cells.select(CALENDAR_PERIOD.max()).item() or segment.now
    if file_ends >= segment.now or files.payments["is_late"].any():
        raise InputError(
            f"segments.{segment.name}: both the claims and a triangle file cover it up to the valuation date. "
            "Keep one of them, or end the triangle where the claims take over."
        )
    ends_with_period = files.last_month == month_number(segment.periods.last_day(file_ends))
    if files.at_valuation_point or not ends_with_period:
        raise InputError(
            f"segments.{segment.name}: its triangle file ends within a period, and the claims can take over only at "
            "the end of one. End the triangle at a period's end, or set a shorter grain."
        )
    return file_ends


def _account_for_cells(payments: pl.DataFrame, oldest_kept: int, reconciliation: RowReconciliation) -> None:
    item = (
        pl.when("is_late")
        .then(pl.lit("after_valuation_date"))
        .when(pl.col("origin") < oldest_kept)
        .then(pl.lit("too_old"))
        .otherwise(pl.lit("valued"))
    )
    for (source,), cells in payments.with_columns(item=item).partition_by("source", as_dict=True).items():
        reconciliation.add_items(str(source), cells, "step")


def _check_parts(segment: SegmentInputs, is_whole: Mask, notices: NoticeLog) -> None:
    """A part can be taken out only of origins whose every movement is known. An event must have a claim."""
    if not is_whole.all():
        raise InputError(
            f"segments.{segment.name}: to reserve {segment.split.parts[0]} apart, the claims must hold every movement "
            "of its origins. Keep only such origins, or remove the key."
        )
    for part in segment.split.parts:
        if part in segment.part_movements["part"]:
            continue
        if part.startswith("event "):
            raise InputError(
                f"segments.{segment.name}.events: no claim belongs to the {part}. Correct it, or remove it."
            )
        notices.add("empty_part", f"No movement belongs to {part}, so nothing is reserved apart for it.", segment.name)
