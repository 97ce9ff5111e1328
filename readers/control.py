"""Ties a source to its control totals and to the ledger. A difference stops the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from ..errors import InputError, counted, report, some
from ..methods.periods import Periods, month_number
from ..params.files import Control, ExtractKeys
from ..params.keys import folded
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import Extract, read_side_file
from .tabular.labels import calendar_label
from .tabular.layout import optional

FIGURES = ("paid", "case_reserve", "written_premium", "earned_premium")
OF_CLAIMS = ("paid", "case_reserve")
BALANCES = ("case_reserve",)  # the ledger gives these at the end of a period, and the others as movements within it
LEDGER_FIELDS = (
    optional("period", "label"),
    *(optional(figure, "amount") for figure in FIGURES),
)
ADVICE = "Find the missing or extra rows, or correct the control figure or its tolerance."
TOTAL_ROW = r"(?i)^(grand )?(totals?|sum|summe|gesamt)$"
ALL_MONTHS = (0, 10**6)  # the first and last month number of a ledger row without a period


@dataclass(frozen=True)
class _LedgerRow:
    """What the ledger states for one segment and period. Without a segment or a period, the row is of all of them."""

    file: str
    line: int
    segment: str | None
    period: str | None
    first_month: int
    last_month: int
    amounts: Mapping[str, Decimal]  # by figure; an empty cell is left out

    @property
    def subject(self) -> str:
        return " ".join(name for name in (self.segment, self.period) if name) or "the whole source"

    def covers(self, from_the_start: bool = False) -> pl.Expr:
        """Selects the source's movements in this row's segment and period, or else all up to the period's end."""
        selected = pl.col("month") <= self.last_month
        if not from_the_start:
            selected &= pl.col("month") >= self.first_month
        if self.segment:
            selected &= pl.col("segment") == folded(self.segment)
        return selected


def check_totals(source: Source[ExtractKeys], rows: int, totals: Mapping[str, Decimal | None]) -> None:
    """Compares the source's number of rows and its totals with the control figures in the settings."""
    control = source.keys.control
    if control is None:
        return
    problems = []
    if control.rows is not None and control.rows != rows:
        problems.append(f"{source.key}.control.rows is {control.rows:,}, but the source has {counted(rows, 'row')}.")
    for figure in FIGURES:
        stated = getattr(control, figure)
        if stated is None:
            continue
        in_source = totals.get(figure)
        if in_source is None:
            raise InputError(f"{source.key}.control.{figure}: this source has no such amounts. Remove the key.")
        difference = _difference(Decimal(str(stated)), in_source, control)
        if difference:
            problems.append(f"{source.key}.control.{figure} {difference}")
    if problems:
        raise InputError(report(problems, ADVICE))


def _difference(stated: Decimal, in_source: Decimal, control: Control) -> str | None:
    """The end of a sentence about the difference, or None if the difference is within the tolerance."""
    difference = in_source - stated
    if abs(difference) <= Decimal(str(control.tolerance)):
        return None
    return f"is {stated:,.2f}, but the source has {in_source:,.2f}, a difference of {difference:+,.2f}."


def refuse_ledger(source: Source[ExtractKeys]) -> None:
    """Refuses a ledger file for a source that can't be tied to one."""
    if source.keys.control and source.keys.control.path:
        raise InputError(
            f"{source.key}.control.path: a ledger file ties claims and policies only. Give the totals as keys."
        )


def check_ledger(
    source: Source[ExtractKeys], by_month: pl.DataFrame, year_end_month: int, db: Database
) -> list[Notice]:
    """Compares each figure of the ledger file with the source, and returns notices of what was read and checked.

    `by_month` has a `segment`, a `month` number, and the movement of each figure that the source has.
    """
    control = source.keys.control
    if control is None or control.path is None:
        return []
    segment_field = replace(optional("segment", "text"), aliases=getattr(source.keys, "segment_map", {}))
    ledger_file = read_side_file(source.side_files[control.path], source, [segment_field, *LEDGER_FIELDS], db)
    # An empty row or a footnote would pass for a row of all segments and periods.
    rows_with_figures = ledger_file.frame(db).filter(pl.any_horizontal(pl.col(FIGURES).is_not_null()))
    ledger = _by_segment(rows_with_figures, [figure for figure in FIGURES if ledger_file.has(figure)])

    in_source = [figure for figure in FIGURES if figure in by_month.columns]
    figures = [figure for figure in in_source if ledger[figure].is_not_null().any()]
    if not figures:
        raise InputError(f"{control.path} has no figures for {source.name}. Add a column {' or '.join(in_source)}.")

    folded_names = {name: folded(name) for name in by_month["segment"].drop_nulls().unique()}
    by_month = by_month.with_columns(pl.col("segment").replace(folded_names))
    ledger_rows = _ledger_rows(ledger, figures, year_end_month)
    _refuse_differences(ledger_rows, by_month, control)

    checked = sum(len(row.amounts) for row in ledger_rows)
    notice = f"{source.name.capitalize()} agree with {counted(checked, 'figure')} in {control.path}."
    missing_segments = _segments_without_row(ledger_rows, by_month)
    if missing_segments:
        notice += f" That file has no figures for {some(missing_segments)}."
    main_figure = figures[0]
    if main_figure not in BALANCES:
        outside = _amount_outside(ledger_rows, by_month, main_figure)
        if outside:
            notice += (
                f" Another {outside:,.2f} in the source's column {main_figure} lies outside that file's rows, and is "
                "not checked."
            )
    unchecked = _unchecked_columns(ledger_file, in_source)
    if unchecked:
        notice += f" Not checked: {some(unchecked)}."
    return [*ledger_file.notices, Notice("ledger_agrees", notice)]


def _by_segment(ledger: pl.DataFrame, figures: list[str]) -> pl.DataFrame:
    """Product codes that lead to one segment add up, and a row named as a total is of all segments."""
    segment = pl.when(~pl.col("segment").str.contains(TOTAL_ROW)).then("segment")
    sums: list[pl.Expr] = []
    for figure in FIGURES:
        if figure in figures:
            # A figure stays empty where none of the rows states it.
            sums.append(pl.when(pl.col(figure).count() > 0).then(pl.sum(figure)))
        else:
            sums.append(pl.first(figure))
    return ledger.group_by(segment, "period", maintain_order=True).agg(pl.first("file", "line"), *sums)


def _ledger_rows(ledger: pl.DataFrame, figures: Sequence[str], year_end_month: int) -> list[_LedgerRow]:
    ledger_rows = []
    for row in ledger.iter_rows(named=True):
        first_month, last_month = _months(row["period"], f"{row['file']}, line {row['line']}", year_end_month)
        ledger_rows.append(
            _LedgerRow(
                file=row["file"],
                line=row["line"],
                segment=row["segment"],
                period=row["period"],
                first_month=first_month,
                last_month=last_month,
                amounts={figure: row[figure] for figure in figures if row[figure] is not None},
            )
        )
    return ledger_rows


def _months(period_name: str | None, where: str, year_end_month: int) -> tuple[int, int]:
    """The first and last month of a ledger row's period. Without a period, the row covers the whole source."""
    if period_name is None:
        return ALL_MONTHS
    try:
        label = calendar_label(period_name)
    except ValueError:
        label = None
    if label is None or label.months == 0:
        raise InputError(
            f"{where}: {shown(period_name)} is not a period. "
            "Write a financial year (2025), a half (2025H2), a quarter (2025Q4) or a month (2025-12)."
        )
    periods = Periods(label.months, year_end_month)
    period = label.period(periods)
    return month_number(periods.first_day(period)), month_number(periods.last_day(period))


def _refuse_differences(ledger_rows: Sequence[_LedgerRow], by_month: pl.DataFrame, control: Control) -> None:
    problems = []
    for row in ledger_rows:
        for figure, stated in row.amounts.items():
            # A balance is the sum of all movements up to the period's end.
            movements = by_month.filter(row.covers(from_the_start=figure in BALANCES))
            difference = _difference(stated, Decimal(movements[figure].sum()), control)
            if difference:
                problems.append(f"{place(row.file, row.line, figure)}: {row.subject} {difference}")
    if problems:
        raise InputError(report(problems, ADVICE))


def _segments_without_row(ledger_rows: Sequence[_LedgerRow], by_month: pl.DataFrame) -> list[str]:
    unlisted = set(by_month["segment"].drop_nulls().unique())
    for row in ledger_rows:
        if row.segment is None:  # the row is of all segments
            return []
        unlisted.discard(folded(row.segment))
    return sorted(unlisted)


def _amount_outside(ledger_rows: Sequence[_LedgerRow], by_month: pl.DataFrame, figure: str) -> float | Decimal:
    """The source's amount in the segments and months for which the ledger doesn't state this figure."""
    outside = by_month
    for row in ledger_rows:
        if figure in row.amounts:
            outside = outside.filter(~row.covers())
    return outside[figure].sum()


def _unchecked_columns(ledger_file: Extract, in_source: Sequence[str]) -> list[str]:
    """The ledger's figures of claims that a source of claims lacks, and the ledger's columns that aren't read."""
    lacking = []
    if "paid" in in_source:
        lacking = [figure for figure in OF_CLAIMS if ledger_file.has(figure) and figure not in in_source]
    return [*lacking, *ledger_file.unread]
