from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError, counted, some
from ...methods.arrays import Mask
from ...methods.chain_ladder import latest_diagonal
from ...methods.diagnostics import unusual_diagonals
from ...methods.periods import Periods
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.sources import (
    ClaimsHistory,
    IncurredTriangleFile,
    PaidTriangleFile,
    TrianglesFile,
)
from ...params.valuation import ScopeKeys
from ...readers.source import Source
from ...readers.triangle_files import read_long_triangles, read_wide_triangle
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...schemas.triangles import (
    ClaimsByYear,
    OlderOrigins,
    Origins,
    PartTriangles,
    ReportingYears,
    TriangleCells,
    Triangles,
    WithinPeriods,
)
from ...sql.database import Database
from ..intake.row_reconciliation import RowReconciliation
from ..shared.frames import by_segment
from ..step import step
from .by_year import claims_by_year
from .claim_sums import sum_movements
from .from_files import file_triangle
from .from_movements import History, Legacy, movement_triangle, with_counts, with_parts
from .segment_triangles import Triangle
from .triangle_files import cells_by_segment, with_their_places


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
) -> TriangleTables:
    """Builds each segment's cumulative triangles, from the claims or from triangle files."""
    account = RowReconciliation()
    sums = sum_movements(non_life or every_claim, segments, splits, scope, account, db)
    movements = by_segment(sums.whole.drop_nulls("origin"), segments)
    parts, counts = by_segment(sums.parts, segments), by_segment(sums.counts, segments)
    first = sums.whole.drop_nulls("segment").select(pl.min("first_booked")).item()
    extent = History(history, first, sums.earliest_accident) if history and first else None
    files = [read_long_triangles(long, db)] if long else []
    files += [read_wide_triangle(source, name, "paid", db) for name, source in paid.items()]
    files += [read_wide_triangle(source, name, "incurred", db) for name, source in incurred.items()]
    cells = cells_by_segment(files, segments, scope, account)

    cell_blocks: list[dict[str, Any]] = []
    part_blocks: list[dict[str, Any]] = []
    origin_blocks, older_blocks, year_blocks, in_triangles = [], [], [], 0.0
    oldest_whole = {}
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        now = periods.containing(scope.date)
        built = _build(name, keys, movements[name], extent, cells.get(name), periods, scope.date, account)
        if built is None:
            continue
        whole = _wholly_in_the_claims(built, cells.get(name), extent, periods)
        if (elapsed := periods.elapsed(scope.date)) < 1 and whole.any():
            oldest_whole[name] = int(built.origins[whole][0])
        built = with_counts(built, counts[name], whole, now)
        if splits[name].parts:
            built = with_parts(
                built, _checked_parts(parts[name], splits[name], whole, name, account.notices), splits[name].parts, now
            )
        cell_blocks += built.cell_blocks(name, periods)
        part_blocks += built.part_blocks(name, periods)
        origin_blocks.append(built.origin_block(name, periods, now))
        older_blocks.append(_open_on_older_origins(built, name, periods, now, account.notices))
        year_blocks.append(claims_by_year(name, movements[name], cells.get(name), extent, periods, now))
        _notice_unusual_diagonals(built, name, periods, now - (elapsed < 1), account.notices)
        in_triangles += latest_diagonal(built.measures["paid"]).sum()
    _check_nothing_lost(in_triangles, account.total("valued")[1])

    for source in ["claims", *(file.source.name for file in files)]:
        late, amount = account.total("after_valuation_date", source)
        if late:
            what = counted(late, "movement" if source == "claims" else "cell")
            account.notices.add(f"Left out {what} of {source} after the valuation date, with {amount:,.2f} paid.")
    return TriangleTables(
        Triangles.stack(cell_blocks),
        PartTriangles.stack(part_blocks),
        with_their_places(cells, segments, scope),
        Origins.stack(origin_blocks),
        OlderOrigins.stack(older_blocks),
        ClaimsByYear.stack(year_blocks),
        sums.reporting,
        sums.within_periods(oldest_whole),
        account.rejected(),
        account.corrections(),
        account.reconciliation(),
        account.notices.table(),
    )


def _wholly_in_the_claims(
    built: Triangle, cells: pl.DataFrame | None, history: History | None, periods: Periods
) -> Mask:
    in_a_file = np.isin(built.origins, [] if cells is None else cells["origin"].to_numpy())
    return ~in_a_file & (built.origins >= ((history and history.first_whole_period(periods)) or 0))


def _checked_parts(sums: pl.DataFrame, split: SplitKeys, whole: Mask, segment: str, notices: NoticeLog) -> pl.DataFrame:
    if not whole.all():
        raise InputError(
            f"segments.{segment}: to reserve {split.parts[0]} apart, the claims must hold every movement of its "
            "origins. Keep only such origins, or remove the key."
        )
    for part in (part for part in split.parts if part not in sums["part"]):
        if part.startswith("event "):
            raise InputError(f"segments.{segment}.events: no claim belongs to the {part}. Correct it, or remove it.")
        notices.add(f"No movement belongs to {part}, so nothing is reserved apart for it.", segment)
    return sums


def _build(
    segment: str,
    keys: TriangleKeys,
    movements: pl.DataFrame,
    history: History | None,
    cells: pl.DataFrame | None,
    periods: Periods,
    day: date,
    account: RowReconciliation,
) -> Triangle | None:
    # A period that has only begun comes on top, so that the factors and the tail keep their places at every close.
    now, kept = periods.containing(day), keys.origins and keys.origins + (periods.elapsed(day) < 1)
    oldest_kept = now - kept + 1 if kept else 0
    legacy = None
    if cells is not None:
        observed = pl.col("origin") + pl.col("development")
        paid = cells.filter(pl.col("measure") == "paid").drop_nulls("value").with_columns(rows=1)
        ends = now
        if movements.height:
            ends = paid.select(observed.max()).item() or now
            if ends >= now:
                raise InputError(
                    f"segments.{segment}: both the claims and a triangle file cover it up to the valuation date. "
                    "Keep one of them, or end the triangle where the claims take over."
                )
        elif kept:
            newest = paid.filter(observed <= now)["origin"].unique().sort().tail(kept)
            oldest_kept = newest[0] if len(newest) else 0
        late = pl.when(observed > now).then(pl.lit("after_valuation_date"))
        item = late.when(pl.col("origin") < oldest_kept).then(pl.lit("too_old")).otherwise(pl.lit("valued"))
        for (source,), part in paid.with_columns(item=item).partition_by("source", as_dict=True).items():
            account.add_items(str(source), part, "step")
        if not movements.height or oldest_kept <= ends:
            known = file_triangle(cells.filter(observed <= ends), segment, periods, ends, oldest_kept, account.notices)
            legacy = Legacy(known, ends)
    if history is None or movements.is_empty():
        return legacy.triangle if legacy else None
    built, items = movement_triangle(movements, segment, periods, now, oldest_kept, history, legacy, account.notices)
    account.add_items("claims", items, "paid")
    return built


def _open_on_older_origins(
    built: Triangle, segment: str, periods: Periods, now: int, notices: NoticeLog
) -> dict[str, Any]:
    still_open = {origin: amounts for origin, amounts in sorted(built.older.items()) if amounts[1] > 0}
    if built.older:
        total = sum(case for _, case in still_open.values())
        gets = f"their open case reserves of {total:,.2f} and nothing else" if still_open else "no reserve"
        notices.add(
            f"Origins before {periods.label(built.origins[0])} are outside the triangle, and get {gets}.",
            segment,
        )
    if negative := [periods.label(origin) for origin, (_, case) in sorted(built.older.items()) if case < -0.5]:
        notices.add(
            f"The case reserves of origin {some(negative)} add up to less than nil, and are left out.",
            segment,
        )
    return {
        "segment": segment,
        "origin": [periods.label(origin) for origin in still_open],
        "age": [now - origin for origin in still_open],
        "paid": [paid for paid, _ in still_open.values()],
        "case_reserve": [case for _, case in still_open.values()],
    }


def _notice_unusual_diagonals(built: Triangle, segment: str, periods: Periods, now: int, notices: NoticeLog) -> None:
    """`now` is the last period that is whole."""
    whole = (built.origins <= now) & (True if built.paid_from is None else built.paid_from == 0)
    if whole.any():
        age, paid = now - built.origins[whole], built.measures["paid"][whole]
        back, multiple = unusual_diagonals(np.where(np.arange(paid.shape[1]) <= age[:, None], paid, np.nan), age)
        if found := [f"{periods.label(now - ago)} ({times:.0%})" for ago, times in zip(back, multiple, strict=True)]:
            notices.add(
                f"The diagonal is far out of line in {some(found, 4)}, as a share of the payments that the "
                "factors expect. Check that its data is complete and not doubled.",
                segment,
            )


def _check_nothing_lost(in_triangles: float, accounted: Decimal) -> None:
    if not np.isclose(in_triangles, float(accounted), rtol=1e-11, atol=1e-3):
        raise RuntimeError(f"the triangles hold {in_triangles:,.4f} of the {accounted:,.4f} paid that was valued")
