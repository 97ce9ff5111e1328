"""The step that builds every segment's triangles, and checks that they hold all that was paid."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial

import numpy as np
import polars as pl

from ...errors import counted, some
from ...methods.arrays import Mask
from ...methods.chain_ladder import latest_diagonal
from ...methods.diagnostics import unusual_diagonals
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.sources import ClaimsHistory
from ...params.triangle_sources import (
    CaseReserveTriangleFile,
    IncurredTriangleFile,
    PaidToDateFile,
    PaidTriangleFile,
    TrianglesFile,
)
from ...params.valuation import ScopeKeys
from ...readers.source import Source
from ...readers.triangles.long import read_long_triangles, read_paid_to_date
from ...readers.triangles.wide import read_wide_triangle
from ...schemas.annuities import AnnuityTransfers, NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...schemas.triangles import (
    ClaimsByMonth,
    ClaimsByYear,
    OlderOrigins,
    Origins,
    PartsAsTheyStood,
    PartTriangles,
    PaymentTypesByPart,
    PaymentTypesByYear,
    ReportingYears,
    TriangleCells,
    Triangles,
    WithinPeriods,
)
from ...sql.database import Database
from ..intake.row_reconciliation import RowReconciliation
from ..shared.frames import TableRows, by_segment
from ..step import step
from .building import CALENDAR_PERIOD, SegmentInputs, build_triangles, wholly_in_the_claims
from .by_year import claims_by_year
from .claim_sums import MovementSums, earliest_accident, needs_months, sum_movements, within_periods
from .extract_history import ExtractHistory
from .file_months import within_rows
from .from_files import leading_measure
from .joined_files import FileTriangles
from .payment_types import has_payment_types, payment_types_by_part, payment_types_by_year
from .segment_triangles import SegmentTriangles
from .triangle_files import cells_with_their_lines, triangles_by_segment

ROUNDING_IN_CASE_RESERVES = 0.5  # A total that is negative by no more than this gets no notice.


@dataclass(frozen=True)
class TriangleTables:
    triangles: Frame[Triangles]
    parts: Frame[PartTriangles]
    file_cells: Frame[TriangleCells]
    origins: Frame[Origins]
    older: Frame[OlderOrigins]
    by_year: Frame[ClaimsByYear]
    reporting: Frame[ReportingYears]
    within: Frame[WithinPeriods]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]
    alternative_parts: Frame[PartsAsTheyStood]
    transfers: Frame[AnnuityTransfers]
    payment_types: Frame[PaymentTypesByYear]
    types_by_part: Frame[PaymentTypesByPart]
    activity: Frame[ClaimsByMonth]


@step
def triangles(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    history: ClaimsHistory | None,
    long: Source[TrianglesFile] | None,
    paid: dict[str, Source[PaidTriangleFile]],
    incurred: dict[str, Source[IncurredTriangleFile]],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    db: Database,
    case_reserves: dict[str, Source[CaseReserveTriangleFile]] | None = None,
    paid_to_date: dict[str, Source[PaidToDateFile]] | None = None,
) -> TriangleTables:
    """Builds each segment's cumulative triangles, from the claims or from triangle files.

    It gives the triangles of every measure, for each segment as a whole and for each part that is reserved apart.
    """
    reconciliation = RowReconciliation()
    notices = reconciliation.notices
    claims = non_life or every_claim  # `non_life` exists only where annuities were taken out.
    sums = sum_movements(claims, segments, splits, scope, reconciliation, db)
    extract_history = _extract_history(history, claims, sums, db)

    files = [read_long_triangles(long, db)] if long else []
    files += [read_wide_triangle(source, name, "paid", db) for name, source in paid.items()]
    files += [read_wide_triangle(source, name, "incurred", db) for name, source in incurred.items()]
    files += [read_wide_triangle(source, name, "case_reserve", db) for name, source in (case_reserves or {}).items()]
    files += [read_paid_to_date(source, name, scope.date, db) for name, source in (paid_to_date or {}).items()]
    in_files = triangles_by_segment(files, segments, splits, scope, reconciliation, db)

    cell_blocks: list[TableRows] = []
    part_blocks: list[TableRows] = []
    alternative_blocks: list[TableRows] = []
    origin_blocks: list[TableRows] = []
    older_blocks: list[TableRows] = []
    year_blocks: list[TableRows] = []
    types_by_year = [PaymentTypesByYear.stack([])]
    types_by_part = [PaymentTypesByPart.stack([])]
    oldest_whole_origins = {}  # of the segments that need the months of their movements
    months_in_files = []
    paid_in_triangles = 0.0
    for segment in _segment_inputs(segments, splits, scope, sums, extract_history, in_files):
        built = build_triangles(segment, reconciliation)
        if built is None:
            continue
        cell_blocks += built.cell_blocks(segment.name, segment.periods)
        part_blocks += built.part_blocks(segment.name, segment.periods)
        alternative_blocks += built.part_blocks(segment.name, segment.periods, alternative=True)
        is_in_claims = wholly_in_the_claims(built, segment)
        in_file = _months_in_files(built, segment)
        months_in_files.append(in_file)
        origin_blocks.append(_origins(built, segment, is_in_claims, in_file))
        older_blocks.append(_open_older_origins(built, segment, notices))
        year_blocks.append(
            claims_by_year(
                segment.name, segment.movements, _cells_by_year(segment), extract_history, segment.periods, segment.now
            )
        )
        if has_payment_types(segment):
            types_by_year.append(payment_types_by_year(segment))
            types_by_part.append(payment_types_by_part(segment))
        if segment.needs_months and is_in_claims.any():
            oldest_whole_origins[segment.name] = int(built.origins[is_in_claims][0])
        if "paid" in built.measures:
            _notice_unusual_diagonals(built, segment, notices)
            paid_in_triangles += latest_diagonal(built.measures["paid"]).sum()

    _check_nothing_lost(paid_in_triangles, reconciliation.total("valued").amount)
    for source_name in ["claims", *(file.source.name for file in files)]:
        _notice_rows_after_valuation_date(source_name, reconciliation)
    return TriangleTables(
        triangles=Triangles.stack(cell_blocks),
        parts=PartTriangles.stack(part_blocks),
        file_cells=cells_with_their_lines(in_files, segments, scope),
        origins=Origins.stack(origin_blocks),
        older=OlderOrigins.stack(older_blocks),
        by_year=ClaimsByYear.stack(year_blocks),
        reporting=sums.reporting,
        within=WithinPeriods.of(pl.concat([within_periods(sums, oldest_whole_origins, scope, db), *months_in_files])),
        rejected=reconciliation.rejected(),
        corrections=reconciliation.corrections(),
        reconciliation=reconciliation.reconciliation(),
        notices=notices.table(),
        alternative_parts=PartsAsTheyStood.stack(alternative_blocks),
        transfers=sums.transfers,
        payment_types=PaymentTypesByYear.of(pl.concat(types_by_year)),
        types_by_part=PaymentTypesByPart.of(pl.concat(types_by_part)),
        activity=sums.activity,
    )


def _extract_history(
    keys: ClaimsHistory | None, claims: Rows[Claims], sums: MovementSums, db: Database
) -> ExtractHistory | None:
    """When the claims extract starts, or None if it has no movement of a segment that is valued."""
    first_movement = sums.whole.drop_nulls("segment").select(pl.min("first_booked")).item()
    if keys is None or first_movement is None:
        return None
    return ExtractHistory(keys, first_movement, partial(earliest_accident, claims, sums.segment_of, db))


def _segment_inputs(
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    scope: ScopeKeys,
    sums: MovementSums,
    history: ExtractHistory | None,
    files: dict[str, FileTriangles],
) -> list[SegmentInputs]:
    movements = by_segment(sums.whole.drop_nulls("origin"), segments)
    part_movements = by_segment(sums.parts, segments)
    alternative_part_movements = by_segment(sums.alternative_parts, segments)
    counts = by_segment(sums.counts, segments)
    return [
        SegmentInputs(
            name=name,
            periods=scope.periods(keys.months),
            valuation_date=scope.date,
            origins_to_keep=keys.origins,
            split=splits[name],
            movements=movements[name],
            part_movements=part_movements[name],
            alternative_part_movements=alternative_part_movements[name],
            needs_months=needs_months(keys, splits[name], scope),
            counts=counts[name],
            history=history,
            files=files.get(name),
        )
        for name, keys in segments.items()
    ]


def _months_in_files(built: SegmentTriangles, segment: SegmentInputs) -> Frame[WithinPeriods]:
    """Where the claims take over from a triangle file, they alone say how a period divides."""
    if segment.files is None or segment.files.movements.is_empty() or segment.movements.height:
        return WithinPeriods.stack([])
    width = built.measures[leading_measure(segment.files.cells)].shape[1]
    return WithinPeriods.of(
        within_rows(segment.files.movements, segment.name, segment.now, built.origins.tolist(), width)
    )


def _origins(
    built: SegmentTriangles, segment: SegmentInputs, is_in_claims: Mask, months_in_files: pl.DataFrame
) -> TableRows:
    """The rows of `Origins`."""
    is_by_month_in_files = np.isin(segment.now - built.origins, months_in_files["age"].to_numpy())
    has_only_files = segment.files is not None and segment.movements.is_empty()
    return built.origin_block(segment.name, segment.periods, segment.now) | {
        "is_in_claims": is_in_claims,
        "has_months": (is_in_claims & segment.needs_months) | is_by_month_in_files,
        "has_accident_months": segment.files.has_accident_months if segment.files and has_only_files else True,
        "at_valuation_point": segment.at_valuation_point,
    }


def _cells_by_year(segment: SegmentInputs) -> pl.DataFrame | None:
    """Diagonals that lie within their periods say nothing of the financial years, apart from the last."""
    if segment.files is None:
        return None
    if not segment.at_valuation_point:
        return segment.files.cells
    return segment.files.cells.with_columns(value=pl.when(CALENDAR_PERIOD.eq(segment.now)).then("value"))


def _open_older_origins(built: SegmentTriangles, segment: SegmentInputs, notices: NoticeLog) -> TableRows:
    """The rows of `OlderOrigins`: the origins before the triangle that still have a positive case reserve."""
    periods = segment.periods
    older = dict(sorted(built.older.items()))
    still_open = {origin: amounts for origin, amounts in older.items() if amounts.case_reserve > 0}
    case_reserves = [amounts.case_reserve for amounts in still_open.values()]
    if older:
        reserve = "no reserve"
        if still_open:
            reserve = f"their open case reserves of {sum(case_reserves):,.2f} and nothing else"
        notices.add(
            "old_origins_outside",
            f"Origins before {periods.label(built.origins[0])} are outside the triangle, and get {reserve}.",
            segment.name,
        )
    negative = [
        periods.label(origin) for origin, amounts in older.items() if amounts.case_reserve < -ROUNDING_IN_CASE_RESERVES
    ]
    if negative:
        notices.add(
            "old_case_reserves_negative",
            f"The case reserves of origin {some(negative)} add up to less than nil, and are left out.",
            segment.name,
            amount=sum(min(amounts.case_reserve, 0) for amounts in older.values()),
        )
    return {
        "segment": segment.name,
        "origin": [periods.label(origin) for origin in still_open],
        "age": [segment.now - origin for origin in still_open],
        "paid": [amounts.paid for amounts in still_open.values()],
        "case_reserve": case_reserves,
    }


def _notice_unusual_diagonals(built: SegmentTriangles, segment: SegmentInputs, notices: NoticeLog) -> None:
    """Only whole periods are compared, and only origins whose payments are known from the start."""
    last_period = segment.last_whole_period
    is_compared = built.origins <= last_period
    if built.paid_from is not None:
        is_compared &= built.paid_from == 0
    if not is_compared.any():
        return
    age = last_period - built.origins[is_compared]
    paid = built.measures["paid"][is_compared]
    is_in_whole_period = np.arange(paid.shape[1]) <= age[:, None]
    periods_back, shares_of_expected = unusual_diagonals(np.where(is_in_whole_period, paid, np.nan), age)
    unusual = [
        f"{segment.periods.label(last_period - back)} ({share:.0%})"
        for back, share in zip(periods_back, shares_of_expected, strict=True)
    ]
    if unusual:
        notices.add(
            "unusual_diagonal",
            f"The diagonal is far out of line in {some(unusual, 4)}. The percentage is the period's payments as a "
            "share of those that the factors expect. Check that the period's data is complete and not doubled.",
            segment.name,
        )


def _notice_rows_after_valuation_date(source: str, reconciliation: RowReconciliation) -> None:
    late = reconciliation.total("after_valuation_date", source)
    if late.rows:
        rows = counted(late.rows, "movement" if source == "claims" else "cell")
        reconciliation.notices.add(
            "after_valuation_date",
            f"Left out {rows} of {source} after the valuation date, with {late.amount:,.2f} paid.",
        )


def _check_nothing_lost(in_triangles: float, accounted: Decimal) -> None:
    """The last diagonals must add up to what the reconciliation calls valued. A difference is a fault in the code."""
    if not np.isclose(in_triangles, float(accounted), rtol=1e-11, atol=1e-3):
        raise RuntimeError(f"the triangles hold {in_triangles:,.4f} of the {accounted:,.4f} paid that was valued")
