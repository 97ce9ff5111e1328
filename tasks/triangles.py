from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError, counted, some
from ..methods.chain_ladder import latest_diagonal
from ..methods.diagnostics import unusual_diagonals
from ..methods.periods import Periods, month_number
from ..params.segments import TriangleKeys
from ..params.sources import (
    ClaimsHistory,
    IncurredTriangleFile,
    PaidTriangleFile,
    PremiumsFile,
    TrianglesFile,
)
from ..params.valuation import ScopeKeys
from ..readers.source import Source
from ..readers.triangle_files import read_long_triangles, read_wide_triangle
from ..schemas.extracts import Claims
from ..schemas.record import Notebook, Notices, Reconciliation, RejectedRows
from ..schemas.reserving import OlderOrigins, Origins, Premiums, TriangleCells, Triangles
from ..schemas.table import Frame, Rows
from ..sql.database import Database, script
from ._account import Account
from ._file_triangles import file_triangle
from ._frames import by_segment
from ._movement_triangles import History, Legacy, movement_triangle
from ._scope import match_segments, segments_table
from ._triangle import Triangle
from ._triangle_sources import cells_by_segment, earned_premiums, with_their_places
from .step import step


@dataclass(frozen=True)
class TrianglesBuilt:
    triangles: Frame[Triangles]
    file_cells: Frame[TriangleCells]
    origins: Frame[Origins]
    older: Frame[OlderOrigins]
    premiums: Frame[Premiums]
    rejected: Frame[RejectedRows]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def triangles(
    claims: Rows[Claims],
    history: ClaimsHistory | None,
    long: Source[TrianglesFile] | None,
    paid: dict[str, Source[PaidTriangleFile]],
    incurred: dict[str, Source[IncurredTriangleFile]],
    premiums: Source[PremiumsFile] | None,
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    db: Database,
) -> TrianglesBuilt:
    """Builds each segment's cumulative triangles, from the claims or from triangle files."""
    account = Account()
    sums = _sum_movements(claims, segments, scope, account, db)
    movements = by_segment(sums.filter(pl.col("origin").is_not_null()), segments)
    extent = History(history, sums.select(pl.min("first_booked")).item()) if history else None
    files = [read_long_triangles(long, db)] if long else []
    files += [read_wide_triangle(source, name, "paid", db) for name, source in paid.items()]
    files += [read_wide_triangle(source, name, "incurred", db) for name, source in incurred.items()]
    cells = cells_by_segment(files, segments, scope, account)

    cell_blocks: list[dict[str, Any]] = []
    origin_blocks, older_blocks, in_triangles = [], [], 0.0
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        now = periods.containing(scope.date)
        built = _build(name, keys, movements[name], extent, cells.get(name), periods, now, account)
        if built is None:
            continue
        cell_blocks += built.cell_blocks(name, periods)
        origin_blocks.append(built.origin_block(name, periods, now))
        older_blocks.append(_open_on_older_origins(built, name, periods, now, account.notices))
        _notice_unusual_diagonals(built, name, periods, now, account.notices)
        in_triangles += latest_diagonal(built.measures["paid"]).sum()
    _check_nothing_lost(in_triangles, account.total("valued")[1])

    earned = earned_premiums(premiums, segments, scope, account, db) if premiums else Premiums.stack([])
    for source in ["claims", *(file.source.name for file in files)]:
        late, amount = account.total("after_valuation_date", source)
        if late:
            what = counted(late, "movement" if source == "claims" else "cell")
            account.notices.add(f"Left out {what} of {source} after the valuation date, with {amount:,.2f} paid.")
    return TrianglesBuilt(
        Triangles.stack(cell_blocks),
        with_their_places(cells, segments, scope),
        Origins.stack(origin_blocks),
        OlderOrigins.stack(older_blocks),
        earned,
        account.rejected(),
        account.reconciliation(),
        account.notices.table(),
    )


def _sum_movements(
    claims: Rows[Claims],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    account: Account,
    db: Database,
) -> pl.DataFrame:
    found = db.frame(script("segments_found", rows=claims))
    matched = match_segments(found, segments, scope, account.notices, "claims")
    months = pl.Series("months", [segments[name].months if name else 12 for name in matched.values()], pl.Int64)
    sums = db.frame(
        script(
            "sum_movements",
            claims=claims,
            valuation_month=month_number(scope.date),
            shift=scope.periods(12).shift,
        ),
        segments=segments_table(matched).with_columns(months),
    )
    ignored, late = pl.col("segment").is_null(), pl.col("origin").is_null()
    item = pl.when(ignored).then(pl.lit("ignored")).otherwise(pl.lit("after_valuation_date"))
    account.add_items("claims", sums.filter(ignored | late).with_columns(item=item), "paid")
    if sums.height:
        first, last = sums.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
        usual_gap = (last - first).days / sums["rows"].sum()
        if (scope.date - last).days > min(60, max(7, 20 * usual_gap)):
            account.notices.add(
                f"The claims extract stops on {last}, {(scope.date - last).days:,} days before the valuation "
                "date. The time since counts as having no payments; check that the extract is complete."
            )
    return sums


def _build(
    segment: str,
    keys: TriangleKeys,
    movements: pl.DataFrame,
    history: History | None,
    cells: pl.DataFrame | None,
    periods: Periods,
    now: int,
    account: Account,
) -> Triangle | None:
    oldest_kept = now - keys.origins + 1 if keys.origins else 0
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
        elif keys.origins:
            newest = paid.filter(observed <= now)["origin"].unique().sort().tail(keys.origins)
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
    built: Triangle, segment: str, periods: Periods, now: int, notices: Notebook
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


def _notice_unusual_diagonals(built: Triangle, segment: str, periods: Periods, now: int, notices: Notebook) -> None:
    whole = np.ones(len(built.origins), dtype=bool) if built.paid_from is None else built.paid_from == 0
    if whole.any():
        back, multiple = unusual_diagonals(built.measures["paid"][whole], now - built.origins[whole])
        if found := [f"{periods.label(now - ago)} ({times:.0%})" for ago, times in zip(back, multiple, strict=True)]:
            notices.add(
                f"The diagonal is far out of line in {some(found, 4)}, as a share of the payments that the "
                "factors expect. Check that its data is complete and not doubled.",
                segment,
            )


def _check_nothing_lost(in_triangles: float, accounted: Decimal) -> None:
    if not np.isclose(in_triangles, float(accounted), rtol=1e-11, atol=1e-3):
        raise RuntimeError(f"the triangles hold {in_triangles:,.4f} of the {accounted:,.4f} paid that was valued")
