"""A segment's triangle of development ratios, above the factors that were selected from them."""

import polars as pl

from ..stored import Stored
from .blocks import PrintedCell, PrintedTable, SectionItem

MOST_ORIGINS = 16
MOST_PERIODS = 14
# A ratio is one shade darker for each such step of its residual. `report.html` has the colours.
RESIDUAL_A_SHADE = 0.6
DARKEST_SHADE = 3
EMPTY = PrintedCell("")


def ratio_triangle(version: Stored, segment: str, measure: str) -> list[SectionItem]:
    ratios = version.frame("ratios", segment=segment, measure=measure).drop_nulls("ratio")
    if ratios.is_empty():
        return []
    every_origin = ratios["origin"].unique().sort()
    period_count = max(ratios["development"]) + 1
    periods = range(min(MOST_PERIODS, period_count))

    cells = {
        (row["origin"], row["development"]): _ratio_cell(row["ratio"], row["residual"] or 0.0, row["left_out"])
        for row in ratios.to_dicts()
    }
    headings = [
        PrintedCell("Origin"),
        *(PrintedCell(f"{period}–{period + 1}", "figure") for period in periods),
        PrintedCell("Tail", "figure"),
    ]
    rows = [
        [PrintedCell(origin), *(cells.get((origin, period), EMPTY) for period in periods), EMPTY]
        for origin in every_origin[-MOST_ORIGINS:]
    ]
    rows.append(_selected_row(version, segment, measure, periods))

    notes = [
        "Shading shows a ratio's distance from its factor: orange and bold above, blue below.",
        "A ratio that is struck out doesn't count.",
    ]
    if len(every_origin) > MOST_ORIGINS or period_count > MOST_PERIODS:
        notes.append("Only the newest origins and the first periods are shown.")
    notes += _tail_notes(version.frame("tail_fits", segment=segment, measure=measure, selected=True))
    return [PrintedTable(f"Ratios of {measure} claims", headings, rows, has_total=True, note=" ".join(notes))]


def _ratio_cell(ratio: float, residual: float, why_left_out: str | None) -> PrintedCell:
    side = "high" if residual > 0 else "low"
    shade = min(DARKEST_SHADE, int(abs(residual) / RESIDUAL_A_SHADE))
    css_class = f"figure {side}{shade}"
    if why_left_out:
        css_class += " excluded"
    return PrintedCell(f"{ratio:.3f}", css_class, tooltip=why_left_out or "")


def _selected_row(version: Stored, segment: str, measure: str, periods: range) -> list[PrintedCell]:
    factors = version.frame("development_factors", segment=segment, measure=measure)
    by_period = dict(factors.select("development", "factor").rows())
    tails = version.frame("tails", segment=segment, measure=measure)
    tail = tails["tail"][0] if tails.height else None
    return [PrintedCell("Selected"), *(_factor_cell(by_period.get(period)) for period in periods), _factor_cell(tail)]


def _factor_cell(factor: float | None) -> PrintedCell:
    return PrintedCell("" if factor is None else f"{factor:.3f}", "figure")


def _tail_notes(selected_fits: pl.DataFrame) -> list[str]:
    notes = []
    for method, r_squared in selected_fits.select("method", "r_squared").rows():
        note = f"The tail is {method.replace('_', ' ')}"
        if r_squared:
            note += f", with an R² of {r_squared:.3f}"
        notes.append(note + ".")
    return notes
