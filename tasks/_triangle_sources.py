"""Brings the triangle files and the premiums to their segments."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ..errors import InputError, counted
from ..params.segments import TriangleKeys
from ..params.sources import PremiumsFile
from ..params.valuation import ScopeKeys
from ..readers.control import check_totals, refuse_ledger
from ..readers.source import Source, place
from ..readers.triangle_files import Cells, read_premiums
from ..schemas.reserving import Premiums, TriangleCells
from ..schemas.table import Frame
from ..sql.database import Database
from ._account import Account
from ._file_triangles import origin_numbers, paid_to_date, place_cells
from ._scope import match_segments, spellings_in


def cells_by_segment(
    files: list[Cells], segments: Mapping[str, TriangleKeys], scope: ScopeKeys, account: Account
) -> dict[str, pl.DataFrame]:
    """Each segment's placed cells, with the `source` of each."""
    found: dict[str, list[pl.DataFrame]] = {}
    for cells in files:
        name = cells.source.name
        account.take(cells.extract)
        refuse_ledger(cells.source)
        matched = match_segments(spellings_in(cells.frame), segments, scope, account.notices, name)
        named = cells.frame.with_columns(valued_as=pl.col("segment").replace_strict(matched, return_dtype=pl.String))
        paid, rows = Decimal(0), 0
        for (segment,), part in named.partition_by("valued_as", as_dict=True).items():
            if segment is None:
                ignored = part.filter(pl.col("measure") == "paid").drop_nulls("value")
                amount = _paid_in_ignored(ignored, cells.cumulative)
                account.add(name, "ignored", ignored.height, amount)
                paid, rows = paid + amount, rows + ignored.height
                continue
            placed = place_cells(part, cells, scope.periods(segments[str(segment)].months))
            others = found.setdefault(str(segment), [])
            if twice := sorted(
                {*placed["measure"]} & {measure for other in others for measure in other["measure"].unique()}
            ):
                raise InputError(
                    f"segments.{segment}: both sources.triangles and {cells.source.key} give its {twice[0]} "
                    "amounts. Keep one of them."
                )
            others.append(placed.with_columns(pl.col("value", "step").cast(pl.Decimal(38, 4)), source=pl.lit(name)))
            paid += paid_to_date(placed)
            rows += placed.filter(pl.col("measure") == "paid")["value"].count()
        check_totals(cells.source, cells.extract.rows, {"paid": paid if rows else None})
        account.add(name, "read", rows, paid)
    return {segment: pl.concat(parts) for segment, parts in found.items()}


def with_their_places(
    cells: Mapping[str, pl.DataFrame], segments: Mapping[str, TriangleKeys], scope: ScopeKeys
) -> Frame[TriangleCells]:
    tables = [TriangleCells.stack([])]
    for name, placed in cells.items():
        periods = scope.periods(segments[name].months)
        labels = {origin: periods.label(origin) for origin in placed["origin"].unique()}
        named = placed.with_columns(
            pl.col("origin").replace_strict(labels, return_dtype=pl.String), segment=pl.lit(name)
        )
        tables.append(TriangleCells.of(named.drop_nulls("value")))
    return TriangleCells.of(pl.concat(tables))


def _paid_in_ignored(cells: pl.DataFrame, cumulative: bool) -> Decimal:
    """An ignored segment has no grain, so its latest cells are found by the digits of their labels."""
    if cumulative:
        digits = pl.col("development").str.replace_all(r"\D", "").cast(pl.Float64)
        cells = cells.sort(digits).unique(["segment", "origin"], keep="last")
    return Decimal(cells["value"].sum())


def earned_premiums(
    source: Source[PremiumsFile],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    account: Account,
    db: Database,
) -> Frame[Premiums]:
    extract = read_premiums(source, db)
    account.take(extract)
    refuse_ledger(source)
    rows = extract.frame(db)
    set_aside = extract.amount_set_aside("earned_premium")
    total = Decimal(rows["earned_premium"].sum()) + set_aside
    check_totals(source, extract.rows, {"earned_premium": total})
    account.add(source.name, "read", extract.rows, total)
    account.add(source.name, "set_aside", extract.set_aside.height, set_aside)
    matched = match_segments(spellings_in(rows), segments, scope, account.notices, source.name)
    rows = rows.with_columns(pl.col("segment").replace_strict(matched, return_dtype=pl.String), rows=1)
    tables = [Premiums.stack([])]
    for (segment,), part in rows.partition_by("segment", as_dict=True).items():
        if segment is None:
            account.add(source.name, "ignored", part.height, part["earned_premium"].sum())
            continue
        periods = scope.periods(segments[str(segment)].months)
        part = part.with_columns(origin=origin_numbers(part, periods, source.keys.date_format))
        # A triangle file often repeats an origin's premium beside each of its cells.
        repeats = ~pl.struct("origin", "earned_premium", "exposure").is_first_distinct()
        late = pl.col("origin") > periods.containing(scope.date)
        item = pl.when(repeats).then(pl.lit("repeated")).when(late).then(pl.lit("after_valuation_date"))
        part = part.with_columns(item=item.otherwise(pl.lit("valued")))
        account.add_items(source.name, part, "earned_premium")
        kept = part.filter(pl.col("item") == "valued")
        if (twice := kept.filter(~pl.col("origin").is_first_distinct())).height:
            raise InputError(
                f"{place(twice['file'][0], twice['line'][0])}: origin {periods.label(twice['origin'][0])} of "
                f'segment "{segment}" already has another premium. Give each origin one row.'
            )
        labels = pl.Series([periods.label(origin) for origin in kept["origin"]], dtype=pl.String)
        tables.append(Premiums.of(kept.with_columns(origin=labels)))
    if repeated := account.total("repeated", source.name)[0]:
        account.notices.add(f"Premiums: {counted(repeated, 'row')} only repeat an origin's figures, and count once.")
    return Premiums.of(pl.concat(tables))
