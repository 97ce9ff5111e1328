"""Joins what a segment has in its several triangle files, and works out the measure that they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...errors import InputError, counted, some
from ...methods.periods import Periods
from ...readers.triangles.amounts import PLACE
from ...readers.triangles.cells import HAS_AMOUNT
from ...readers.triangles.reading import Reading
from ...schemas.record import NoticeLog
from .cell_positions import PlacedCells
from .file_months import MONTH_KEY, NO_MONTHS, movements_by_month, shows_part_period

CELL_KEY = ("origin", "development")
MOST_ROUNDING = 2  # between an incurred amount and its two parts, which may each be rounded to a whole unit


@dataclass(frozen=True)
class SourceCells:
    """One segment's cells of one source."""

    reading: Reading
    placed: PlacedCells
    payments: pl.DataFrame  # for the reconciliation, each paid cell's `origin`, `is_late`, `rows`, `step` and `source`

    @property
    def measures(self) -> set[str]:
        return set(self.placed.cells["measure"].unique())


@dataclass(frozen=True)
class FileTriangles:
    """All that the triangle files hold of one segment, at its grain."""

    cells: pl.DataFrame  # cumulative, with each cell's place. Case reserves have become incurred amounts
    payments: pl.DataFrame  # as in `SourceCells`
    movements: pl.DataFrame  # by month, as far as the valuation needs those and the files have them
    has_accident_months: bool  # whether the movements are told apart by the months of their accidents
    at_valuation_point: bool  # whether every diagonal lies at the valuation date's point of its period
    last_month: int | None  # of the last diagonal up to the valuation date
    may_lack_nil_cells: bool  # whether any file has increments, and doesn't say that its absent ones are nil


def joined(segment: str, sources: Sequence[SourceCells], is_early_close: bool, notices: NoticeLog) -> FileTriangles:
    _refuse_measures_given_twice(segment, sources)
    at_valuation_point = _all_at_valuation_point(segment, sources)
    reading = sources[0].reading
    cells = pl.concat([source.placed.cells for source in sources])
    cells = _with_paid_to_date_in_last_column(cells)
    _notice_case_reserves(cells, segment, reading, notices)
    movements, has_accident_months = _movements(sources, is_early_close)
    return FileTriangles(
        cells=pl.concat([_without_case_reserves(cells, CELL_KEY, cells), _reserves_without_payments(cells)]),
        payments=pl.concat([source.payments for source in sources]),
        movements=_without_case_reserves(movements, MONTH_KEY, cells),
        has_accident_months=has_accident_months,
        at_valuation_point=at_valuation_point,
        last_month=min((source.placed.last_month for source in sources if source.placed.last_month), default=None),
        may_lack_nil_cells=any(
            not (source.reading.keys.cumulative or source.reading.keys.absent_is_nil) for source in sources
        ),
    )


def _refuse_measures_given_twice(segment: str, sources: Sequence[SourceCells]) -> None:
    key_of: dict[str, str] = {}
    for source in sources:
        for measure in sorted(source.measures):
            if measure in key_of:
                raise InputError(
                    f"segments.{segment}: both {key_of[measure]} and {source.reading.key} give its {measure} amounts. "
                    "Keep one of them."
                )
            key_of[measure] = source.reading.key


def _all_at_valuation_point(segment: str, sources: Sequence[SourceCells]) -> bool:
    """All of a segment's triangles need the same diagonals."""
    within = [source for source in sources if source.placed.at_valuation_point]
    at_ends = [source for source in sources if source.placed.at_valuation_point is False]
    if within and at_ends:
        raise InputError(
            f"segments.{segment}: the earlier diagonals of {within[0].reading.key} lie within their periods, and "
            f"those of {at_ends[0].reading.key} at their ends. Give both triangles diagonals of the same dates, and "
            "the same diagonal_month."
        )
    if within and any(measure.startswith("ceded") for source in sources for measure in source.measures):
        raise InputError(
            f"segments.{segment}: ceded amounts as booked need diagonals at the periods' ends. Give those, or leave "
            "ceded_paid and ceded_incurred out."
        )
    return bool(within)


def _with_paid_to_date_in_last_column(cells: pl.DataFrame) -> pl.DataFrame:
    """An origin that has passed the incurred triangle's last column has its latest amounts in that column."""
    is_paid = pl.col("measure") == "paid"
    last_column = cells.filter(measure="incurred").select(pl.max("development")).item()
    paid = cells.filter(is_paid).drop_nulls("value")
    if last_column is None or paid.is_empty() or not paid["origin"].is_unique().all():
        return cells
    paid = cells.filter(is_paid).sort(pl.col("value").is_not_null(), maintain_order=True)
    paid = paid.with_columns(pl.col("development").clip(upper_bound=last_column)).unique(CELL_KEY, keep="last")
    return pl.concat([paid.sort(CELL_KEY), cells.filter(~is_paid)])


def _without_case_reserves(rows: pl.DataFrame, key: Sequence[str], cells: pl.DataFrame) -> pl.DataFrame:
    """Incurred = paid + case reserves, so any two give the third. `cells` says which measures the files have."""
    given = set(cells.drop_nulls("value")["measure"].unique())
    others = rows.filter(pl.col("measure") != "case_reserve")
    reserves = rows.filter(measure="case_reserve")
    if "case_reserve" not in given or ("paid" in given) == ("incurred" in given):
        return others
    if "paid" in given:
        known = "paid"
        implied = "incurred"
        value = pl.col("value_known") + pl.col("value")
    else:
        known = "incurred"
        implied = "paid"
        value = pl.col("value_known") - pl.col("value")
    both = reserves.join(rows.filter(measure=known), on=key, suffix="_known", maintain_order="left")
    both = both.with_columns(measure=pl.lit(implied), value=value).select(rows.columns).cast(rows.schema)
    return pl.concat([others.filter(pl.col("measure") != implied), both])


def _reserves_without_payments(cells: pl.DataFrame) -> pl.DataFrame:
    """An origin that has only case reserves goes on as incurred claims, to be refused unless it is too old to keep."""
    others = cells.filter(pl.col("measure").is_in(["paid", "incurred"]))
    if others.drop_nulls("value").is_empty():
        return cells.clear()
    alone = cells.filter(HAS_AMOUNT, measure="case_reserve").join(others, on="origin", how="anti")
    return alone.with_columns(measure=pl.lit("incurred"))


def _notice_case_reserves(cells: pl.DataFrame, segment: str, reading: Reading, notices: NoticeLog) -> None:
    if "case_reserve" not in cells["measure"]:
        return
    periods = reading.periods
    has_passed = pl.col("origin") + pl.col("development") <= periods.containing(reading.valuation_date)
    amounts = cells.filter(has_passed).drop(PLACE).pivot("measure", index=CELL_KEY, values="value").sort(CELL_KEY)
    if {"paid", "incurred"} <= set(amounts.columns):
        difference = (pl.col("incurred") - pl.col("paid") - pl.col("case_reserve")).abs()
        most = MOST_ROUNDING * abs(reading.file.source.keys.scale_of("case_reserve", is_amount=True))
        if unequal := amounts.filter(difference > most).height:
            notices.add(
                "incurred_not_paid_plus_reserve",
                f"In {counted(unequal, 'cell')}, the incurred amount is not the paid amount plus the case reserve. The "
                "incurred amounts are used. Check which is right.",
                segment,
            )
    elif "paid" in amounts.columns:
        lacking = amounts.filter(pl.col("paid").is_not_null(), pl.col("case_reserve").is_null())
        if lacking.height:
            notices.add(
                "unknown_cells",
                f"{counted(lacking.height, 'cell')} of origin {_labels(lacking, periods)} had no case reserve, so the "
                "incurred amount is unknown. Write 0 if nothing was open, or set absent_is_nil on a "
                "case_reserve_triangle.",
                segment,
            )


def _labels(cells: pl.DataFrame, periods: Periods) -> str:
    return some([periods.label(origin) for origin in cells["origin"].unique(maintain_order=True)])


def _movements(sources: Sequence[SourceCells], is_early_close: bool) -> tuple[pl.DataFrame, bool]:
    """The movements by month, and whether they are by the months of their accidents too."""
    reading = sources[0].reading
    periods = reading.periods
    months_passed = periods.months_passed(reading.valuation_date)

    def shows(length: int) -> bool:
        return shows_part_period(length, periods, months_passed, is_early_close)

    finer = [
        source.placed
        for source in sources
        if source.placed.finer is not None
        and source.placed.at_valuation_point is False
        and shows(source.placed.shape.step)
    ]
    by_accident_month = bool(finer) and all(shows(placed.shape.origin_months) for placed in finer)
    needed_step = 1 if is_early_close else math.gcd(months_passed, periods.months)
    movements = [movements_by_month(placed, reading, needed_step, by_accident_month) for placed in finer]
    return pl.concat([NO_MONTHS, *movements]), by_accident_month
