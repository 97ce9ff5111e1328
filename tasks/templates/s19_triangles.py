"""Brings each line's claims, earlier provisions and today's provisions together for S.19.01."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import some
from ...params.segments import TemplateKeys
from ...qrt import s19
from ...qrt.cells import Axes, Cells, sheet_of
from ...qrt.s19 import CalendarTriangle, Sheet, add_amounts
from ...schemas.record import Notice
from ..shared.frames import by_segment, vector
from ..shared.market import Market
from .s19_claims import WITHOUT_PAYMENTS
from .s19_history import FiledHistory

PROVISION_MEASURES = ("best_estimate", "ceded_best_estimate", "discounted", "ceded_discounted")
# What a gap in each measure means.
GAPS = {
    "paid": "payments that the sources don't hold",
    "case_reserve": "case reserves that the sources don't hold",
    "best_estimate": "best estimates of year ends that the store doesn't hold",
    "ceded_best_estimate": "the reinsurers' best estimates of such year ends",
}
SegmentShares = list[tuple[str, float]]  # the segments of a sheet, each with the share of it that belongs there


@dataclass(frozen=True)
class TriangleSources:
    """All that the triangles are made from."""

    year: int  # of the valuation
    segments: Mapping[str, TemplateKeys]
    market: Market
    gross: pl.DataFrame  # `claims_by_year` without expenses, and with `discounted_case_reserve`
    ceded: pl.DataFrame  # the reinsurers' part of that
    provisions: Mapping[int, pl.DataFrame]  # `provisions_by_origin` of this year and earlier ones
    history: pl.DataFrame | None  # the rows of `sources.qrt_history`


def fill_triangles(cells: Cells, sources: TriangleSources) -> None:
    """Fills all of S.19.01, and says what it leaves out."""
    history = None if sources.history is None else FiledHistory(sources.history, sources.year)
    rates = _exchange_rates(sources)
    open_sheets = _segments_by_sheet(sources)

    # Each line has a total of all currencies. A line with any foreign currency also has a sheet for each currency.
    by_currency = _sheets(sources, open_sheets, s19.LINE_YEARS, history)
    by_line = _converted_totals(by_currency, rates, total_of=lambda axes: axes._replace(currency=None))
    for axes, sheet in by_line.items():
        s19.fill_line(cells, axes, sheet)
    reporting_currency = sources.market.currency[None]
    foreign_lines = {axes.sheet for axes in by_currency if axes.currency != reporting_currency}
    for axes, sheet in by_currency.items():
        if axes.sheet in foreign_lines:
            s19.fill_line(cells, axes, sheet)

    # The public triangles add up all lines of a basis, including the lines that have closed.
    public = _sheets(sources, _with_closed_sheets(open_sheets, sources), s19.PUBLIC_YEARS, history)
    for axes, sheet in _converted_totals(public, rates, total_of=lambda axes: Axes(basis=axes.basis)).items():
        s19.fill_public(cells, axes, sheet)

    _fill_expenses(cells, sources.provisions[sources.year])

    leaves_out_expenses = {bool(table["expenses_left_out"].abs().sum()) for table in sources.provisions.values()}
    if len(leaves_out_expenses) > 1:
        cells.notices.append(
            Notice(
                "template_expenses_mixed",
                "S.19.01 has best estimates with expenses at some year ends, and without at others.",
            )
        )
    unused_history = history.notice_of_unused() if history else None
    if unused_history:
        cells.notices.append(Notice("template_history_unused", unused_history))
    _notice_gaps(cells, by_line)


def _fill_expenses(cells: Cells, provisions: pl.DataFrame) -> None:
    for line in provisions["line"].unique():
        origins = provisions.filter(line=line)
        gross = vector(origins["expenses_left_out"]).sum()
        ceded = vector(origins["ceded_expenses_left_out"]).sum()
        s19.fill_expenses(cells, line, gross, ceded)


def _notice_gaps(cells: Cells, by_line: Mapping[Axes, Sheet]) -> None:
    lines_with_gap: dict[str, set[int]] = {}
    for axes, sheet in by_line.items():
        for measure in GAPS:
            if _has_gap(sheet[measure]):
                lines_with_gap.setdefault(measure, set()).add(axes.sheet or 0)
    if "best_estimate" in lines_with_gap:  # the reinsurers' gap then goes without saying
        lines_with_gap.pop("ceded_best_estimate", None)
    if not lines_with_gap:
        return
    gaps = []
    for measure, lines in lines_with_gap.items():
        numbers = [str(line) for line in sorted(lines)]
        gaps.append(f"{GAPS[measure]} (line of business {some(numbers)})")
    notice = (
        f"S.19.01 reaches back fifteen years, and for some of them it leaves out {'; '.join(gaps)}. Give the figures "
        "of the older origins and the earlier year ends in sources.qrt_history."
    )
    if "paid" in lines_with_gap:
        notice += " If a segment had no business before its triangle's first origin, set its complete_history."
    cells.notices.append(Notice("template_history_missing", notice))


def _has_gap(triangle: CalendarTriangle) -> bool:
    """Whether any figure of this year is unknown, or any earlier figure of an origin that exists."""
    this_year = triangle.amounts[:, -1]
    since_origin = np.triu(triangle.amounts[1:])  # without Prior, and without the years before each origin
    return bool(np.isnan(this_year).any() or np.isnan(since_origin[triangle.exists[1:]]).any())


def _exchange_rates(sources: TriangleSources) -> dict[str | None, float]:
    """Each currency's rate today, or else the last rate that a version had."""
    rates: dict[str | None, float] = {}
    for year in sorted(sources.provisions):
        rates.update(sources.provisions[year].select("currency", "exchange_rate").rows())
    for segment, currency in sources.market.currency.items():
        rates[currency] = sources.market.exchange_rate[segment]
    return rates


def _converted_totals(
    sheets: Mapping[Axes, Sheet], rates: Mapping[str | None, float], total_of: Callable[[Axes], Axes]
) -> dict[Axes, Sheet]:
    """Adds up sheets in the reporting currency. `total_of` gives the total that a sheet belongs to.

    The whole history is converted at one rate, so that it shows no movement that isn't the claims' own.
    """
    totals: dict[Axes, Sheet] = {}
    for axes, sheet in sheets.items():
        total = total_of(axes)
        converted = {measure: triangle * rates[axes.currency] for measure, triangle in sheet.items()}
        if total in totals:
            totals[total] = {measure: triangle + totals[total][measure] for measure, triangle in converted.items()}
        else:
            totals[total] = converted
    return totals


def _segments_by_sheet(sources: TriangleSources) -> dict[Axes, SegmentShares]:
    """There is a sheet for each line, basis and currency."""
    sheets: dict[Axes, SegmentShares] = {}
    for name, keys in sources.segments.items():
        for line, share in keys.allocation.items():
            axes = Axes(sheet=sheet_of(line), basis=keys.basis, currency=sources.market.currency[name])
            sheets.setdefault(axes, []).append((name, share))
    return sheets


def _with_closed_sheets(open_sheets: dict[Axes, SegmentShares], sources: TriangleSources) -> dict[Axes, SegmentShares]:
    """A sheet that has closed has no segments, and only its earlier provisions. It counts if its basis is in use."""
    bases = {axes.basis for axes in open_sheets}
    sheets = open_sheets
    for provisions in sources.provisions.values():
        of_that_year: dict[Axes, SegmentShares] = {
            Axes(sheet=line, basis=basis, currency=currency): []
            for line, basis, currency in provisions.select("line", "basis", "currency").rows()
            if basis in bases
        }
        sheets = of_that_year | sheets
    return sheets


def _sheets(
    sources: TriangleSources, segments_by_sheet: Mapping[Axes, SegmentShares], years: int, history: FiledHistory | None
) -> dict[Axes, Sheet]:
    """The triangles of each sheet over the last `years` years, in the sheet's own currency."""
    gross = by_segment(sources.gross, sources.segments)
    ceded = by_segment(sources.ceded, sources.segments)
    sheets = {}
    for axes, shares in segments_by_sheet.items():
        names = [name for name, _share in shares]
        first_origins = [gross[name]["origin"].to_numpy().min(initial=sources.year) for name in names]
        oldest_origin = min(first_origins, default=sources.year)

        sheet = _provision_triangles(sources, axes, years, oldest_origin)
        for measure in ("paid", "case_reserve", "discounted_case_reserve"):
            sheet[measure] = _claims_triangle(sources, gross, shares, measure, years)
            sheet[f"ceded_{measure}"] = _claims_triangle(sources, ceded, shares, measure, years)
        if history:
            completed = history.complete(
                sheet,
                axes,
                sheets_of_line=[other for other, own in segments_by_sheet.items() if other.sheet == axes.sheet and own],
                oldest_origin=oldest_origin,
                has_ceded_claims=any(ceded[name].height for name in names),
            )
            sheet = completed | _discounted_with_history(sheet, completed, axes, sources.market)
        if not _has_ever_ceded(sheet):  # then the reinsurers' best estimates of earlier years are nil, and not unknown
            sheet["ceded_best_estimate"] = CalendarTriangle.nil(years)
        sheets[axes] = _with_the_same_origins(sheet)
    return sheets


def _discounted_with_history(own: Sheet, completed: Sheet, axes: Axes, market: Market) -> dict[str, CalendarTriangle]:
    """A case reserve that only the history has comes with no projected payments, and is taken to be paid next year."""
    segment = next((name for name, currency in market.currency.items() if currency == axes.currency), None)
    factor = float(market.curve(segment).discount(WITHOUT_PAYMENTS))
    discounted = {}
    for side in ("", "ceded_"):
        case_reserves = completed[f"{side}case_reserve"]
        from_history = case_reserves.amounts - np.nan_to_num(own[f"{side}case_reserve"].amounts)
        from_sources = np.nan_to_num(own[f"{side}discounted_case_reserve"].amounts)
        amounts = from_sources + factor * from_history
        discounted[f"{side}discounted_case_reserve"] = CalendarTriangle(amounts, case_reserves.exists)
    return discounted


def _has_ever_ceded(sheet: Sheet) -> bool:
    ceded = [triangle for measure, triangle in sheet.items() if measure.startswith("ceded_")]
    return any(np.nan_to_num(triangle.amounts).any() for triangle in ceded)


def _with_the_same_origins(sheet: Sheet) -> Sheet:
    """An origin that exists in one measure exists in all."""
    exists = np.any([triangle.exists for triangle in sheet.values()], axis=0)
    return {measure: CalendarTriangle(triangle.amounts, exists) for measure, triangle in sheet.items()}


def _claims_triangle(
    sources: TriangleSources, claims: Mapping[str, pl.DataFrame], shares: SegmentShares, measure: str, years: int
) -> CalendarTriangle:
    """A sheet's payments or case reserves, from the claims of each of its segments."""
    total = CalendarTriangle.nil(years)
    for name, share in shares:
        total += _segment_triangle(claims[name], sources.segments[name], measure, years, sources.year) * share
    return total


def _segment_triangle(
    rows: pl.DataFrame, keys: TemplateKeys, measure: str, years: int, last_year: int
) -> CalendarTriangle:
    """The origins before a source's first are nil if the source is known to be complete, and otherwise unknown."""
    if rows.is_empty():
        return CalendarTriangle.nil(years)
    origin = rows["origin"].to_numpy()
    amounts = np.zeros((years + 1, years))
    add_amounts(amounts, origin, rows["year"].to_numpy(), vector(rows[measure]), last_year)

    origin_of_row = np.arange(last_year - years, last_year + 1)  # Prior counts as the year before the first
    has_every_origin = rows["has_every_origin"][0]
    is_complete = has_every_origin or keys.complete_history
    has_measure = rows[measure].null_count() < rows.height
    if not (is_complete and has_measure):
        amounts[origin_of_row < origin.min()] = np.nan
    elif not has_every_origin:  # a file of business in run-off ends before the valuation date
        newest_origin = rows.drop_nulls(measure)["origin"].to_numpy().max()
        amounts[origin_of_row > newest_origin] = 0.0
    return CalendarTriangle(amounts, exists=origin_of_row >= origin.min())


def _provision_triangles(
    sources: TriangleSources, axes: Axes, years: int, oldest_origin: int
) -> dict[str, CalendarTriangle]:
    """A sheet's best estimates. An earlier diagonal is what was provided then, and is never estimated again."""
    by_measure = {measure: np.zeros((years + 1, years)) for measure in PROVISION_MEASURES}
    for column, year in enumerate(range(sources.year - years + 1, sources.year + 1)):
        rows = _provisions_at(sources, axes, year, oldest_origin)
        for measure, amounts in by_measure.items():
            if rows is None:
                amounts[1:, column] = np.nan  # every origin but Prior
            else:
                in_own_currency = vector(rows[measure]) / vector(rows["exchange_rate"])
                origin = rows["origin"].to_numpy()
                add_amounts(amounts, origin, np.full(rows.height, year), in_own_currency, sources.year)
    return {
        measure: CalendarTriangle(amounts, exists=(np.nan_to_num(amounts) != 0).any(axis=1))
        for measure, amounts in by_measure.items()
    }


def _provisions_at(sources: TriangleSources, axes: Axes, year: int, oldest_origin: int) -> pl.DataFrame | None:
    """A sheet's provisions by origin at one year's end, or None if they are unknown."""
    if year not in sources.provisions:
        return None
    rows = sources.provisions[year].filter(line=axes.sheet, basis=axes.basis, currency=axes.currency)
    # An earlier version without this sheet says nothing of the origins that the sheet had by then.
    if rows.is_empty() and oldest_origin <= year < sources.year:
        return None
    return rows
