"""Ties a source to the ledger. A difference stops the run."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import polars as pl

from ..errors import InputError, counted, report, some
from ..methods.periods import Periods, month_number
from ..params.keys import folded
from ..params.sources import Control, ExtractKeys
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import read_side_file
from .tabular.labels import calendar_label
from .tabular.layout import optional

FIGURES = ("paid", "case_reserve", "written_premium", "earned_premium")
OF_CLAIMS = ("paid", "case_reserve")
BALANCES = ("case_reserve",)
LEDGER_FIELDS = (
    optional("period", "label"),
    *(optional(figure, "amount") for figure in FIGURES),
)
ADVICE = "Find the missing or extra rows, or correct the control figure or its tolerance."


def check_totals(source: Source[ExtractKeys], rows: int, totals: Mapping[str, Decimal | None]) -> None:
    if (control := source.keys.control) is None:
        return
    problems = []
    if control.rows not in (None, rows):
        problems.append(f"{source.key}.control.rows is {control.rows:,}, but the source has {counted(rows, 'row')}.")
    for figure in FIGURES:
        if (stated := getattr(control, figure)) is None:
            continue
        if (found := totals.get(figure)) is None:
            raise InputError(f"{source.key}.control.{figure}: this source has no such amounts. Remove the key.")
        if difference := _difference(Decimal(str(stated)), found, control):
            problems.append(f"{source.key}.control.{figure} {difference}")
    if problems:
        raise InputError(report(problems, ADVICE))


def _difference(stated: Decimal, found: Decimal, control: Control) -> str:
    if abs(found - stated) <= Decimal(str(control.tolerance)):
        return ""
    return f"is {stated:,.2f}, but the source has {found:,.2f}, a difference of {found - stated:+,.2f}."


def refuse_ledger(source: Source[ExtractKeys]) -> None:
    if source.keys.control and source.keys.control.path:
        raise InputError(
            f"{source.key}.control.path: a ledger file ties claims and policies only. Give the totals as keys."
        )


def check_ledger(source: Source[ExtractKeys], by_month: pl.DataFrame, year_end_month: int, db: Database) -> list[str]:
    """`by_month` has a `segment`, a `month` number, and the movement of each figure that the source has."""
    control = source.keys.control
    if control is None or control.path is None:
        return []
    segment = replace(optional("segment", "text"), aliases=getattr(source.keys, "segment_map", {}))
    read = read_side_file(source.side_files[control.path], source, [segment, *LEDGER_FIELDS], db)
    ledger = _by_segment(read.frame(db), [name for name in FIGURES if read.has(name)])
    figures = [name for name in FIGURES if name in by_month.columns and ledger[name].is_not_null().any()]
    if not figures:
        wanted = [name for name in FIGURES if name in by_month.columns]
        raise InputError(f"{control.path} has no figures for {source.name}. Add a column {' or '.join(wanted)}.")
    names = {name: folded(name) for name in by_month["segment"].drop_nulls().unique()}
    by_month = by_month.with_columns(pl.col("segment").replace(names))
    problems, checked, covered = [], 0, pl.lit(False)
    for entry in ledger.iter_rows(named=True):
        first, last = _months(entry, year_end_month)
        within = by_month.filter(pl.col("month") <= last)
        if entry["segment"]:
            within = within.filter(pl.col("segment") == folded(entry["segment"]))
        if entry[figures[0]] is not None:
            its_segment = pl.col("segment") == folded(entry["segment"]) if entry["segment"] else pl.lit(True)
            by_month = by_month.with_columns(covered=covered | (its_segment & pl.col("month").is_between(first, last)))
            covered = pl.col("covered")
        for figure in figures:
            if entry[figure] is None:
                continue
            checked += 1
            moved = within if figure in BALANCES else within.filter(pl.col("month") >= first)
            if difference := _difference(entry[figure], Decimal(moved[figure].sum()), control):
                of = " ".join(filter(None, (entry["segment"], entry["period"]))) or "the whole source"
                problems.append(f"{place(entry['file'], entry['line'], figure)}: {of} {difference}")
    if problems:
        raise InputError(report(problems, ADVICE))
    listed = ledger["segment"].to_list()
    missing = [] if None in listed else sorted(set(names.values()) - set(map(folded, listed)))
    gap = f" It has none for {some(missing)}." if missing else ""
    if figures[0] not in BALANCES and (rest := by_month.filter(~covered)[figures[0]].sum()):
        gap += f" {rest:,.2f} of {figures[0]} lies outside its rows."
    lacking = [
        name for name in OF_CLAIMS if "paid" in by_month.columns and read.has(name) and name not in by_month.columns
    ]
    if unchecked := [*lacking, *read.unread]:
        gap += f" Not checked: {some(unchecked)}."
    return [f"{source.name.capitalize()} agree with {counted(checked, 'figure')} in {control.path}.{gap}"]


def _by_segment(ledger: pl.DataFrame, figures: list[str]) -> pl.DataFrame:
    """Product codes that lead to one segment add up, and a row named as a total is of all segments."""
    segment = pl.when(~pl.col("segment").str.contains(r"(?i)^(grand )?(totals?|sum|summe|gesamt)$")).then("segment")
    sums = [
        pl.when(pl.col(name).count() > 0).then(pl.sum(name)) if name in figures else pl.first(name) for name in FIGURES
    ]
    return ledger.group_by(segment, "period", maintain_order=True).agg(pl.first("file", "line"), *sums)


def _months(entry: Mapping[str, str | None], year_end_month: int) -> tuple[int, int]:
    """The first and last month of a ledger row's period. Without one, it covers the whole source."""
    if entry["period"] is None:
        return 0, 10**6
    try:
        label = calendar_label(entry["period"])
    except ValueError:
        label = None
    if label is None or label.months == 0:
        raise InputError(
            f"{entry['file']}, line {entry['line']}: {shown(entry['period'])} is not a period. "
            "Write a financial year (2025), a half (2025H2), a quarter (2025Q4) or a month (2025-12)."
        )
    periods = Periods(label.months, year_end_month)
    period = label.period(periods)
    return month_number(periods.first_day(period)), month_number(periods.last_day(period))
