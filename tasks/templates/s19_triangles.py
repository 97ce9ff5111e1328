"""Brings each line's history, earlier provisions and today's together for S.19.01."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, counted, some
from ...methods.arrays import Mask, Matrix
from ...params.segments import TemplateKeys
from ...qrt import s19
from ...qrt.cells import Axes, Cells, sheet_of
from ...qrt.s19 import Sheet, Triangle
from ...readers.qrt_history import MEASURES, PRIOR
from ...readers.source import place
from ..shared.frames import by_segment, vector
from ..shared.market import Market

PROVIDED = ("best_estimate", "ceded_best_estimate", "discounted", "ceded_discounted")
ADVICE = {
    "paid": "payments that the sources don't hold",
    "case_reserve": "case reserves that the sources don't hold",
    "best_estimate": "best estimates of year ends that the store doesn't hold",
    "ceded_best_estimate": "the reinsurers' best estimates of such year ends",
}


@dataclass(frozen=True)
class Inputs:
    year: int
    segments: Mapping[str, TemplateKeys]
    market: Market
    gross: pl.DataFrame  # `claims_by_year`
    ceded: pl.DataFrame
    provisions: Mapping[int, pl.DataFrame]  # `provisions_by_origin` of this year and earlier ones
    history: pl.DataFrame | None


def fill_triangles(cells: Cells, inputs: Inputs) -> None:
    gaps: dict[str, set[int]] = {}
    used: set[tuple[int, str]] = set()
    by_currency = dict(_sheets(inputs, s19.LINE_YEARS, used))
    foreign = {axes.sheet for axes in by_currency if axes.currency != inputs.market.currency[None]}
    for axes, sheet in _together(by_currency, inputs, lambda it: it._replace(currency=None)).items():
        s19.fill_line(cells, axes, sheet)
        for measure in ADVICE:
            amounts, exists = sheet[measure].amounts, sheet[measure].exists
            if np.isnan(amounts[:, -1]).any() or np.isnan(np.triu(amounts[1:])[exists[1:]]).any():
                gaps.setdefault(measure, set()).add(axes.sheet or 0)
    for axes in (axes for axes in by_currency if axes.sheet in foreign):
        s19.fill_line(cells, axes, by_currency[axes])
    public = dict(_sheets(inputs, s19.PUBLIC_YEARS, used, closed_too=True))
    for axes, sheet in _together(public, inputs, lambda it: Axes(basis=it.basis)).items():
        s19.fill_public(cells, axes, sheet)
    if "best_estimate" in gaps:
        gaps.pop("ceded_best_estimate", None)
    _notice_history(cells, inputs, used)
    now = inputs.provisions[inputs.year]
    for line in now["line"].unique():
        s19.fill_expenses(
            cells,
            line,
            *(vector(now.filter(line=line)[it]).sum() for it in ("expenses_left_out", "ceded_expenses_left_out")),
        )
    if gaps:
        lacking = "; ".join(
            f"{ADVICE[measure]} (line {some([*map(str, sorted(lines))])})" for measure, lines in gaps.items()
        )
        files = " If a triangle file starts with the business, set its segment's complete_history." * ("paid" in gaps)
        cells.notices.append(
            f"S.19.01 leaves out {lacking}. Give every origin of the last fifteen years in sources.qrt_history.{files}"
        )


def _notice_history(cells: Cells, inputs: Inputs, used: set[tuple[int, str]]) -> None:
    if len({bool(it["expenses_left_out"].abs().sum()) for it in inputs.provisions.values()}) > 1:
        cells.notices.append("S.19.01 has best estimates with expenses at some year ends, and without at others.")
    rows = [] if inputs.history is None else inputs.history.to_dicts()
    idle = [(row, it) for row in rows for it in MEASURES if row[it] is not None and (row["place"], it) not in used]
    if idle:
        cells.notices.append(
            f"S.19.01 leaves out {counted(len(idle), 'figure')} of sources.qrt_history, such as {idle[0][1]} in "
            f"{place(idle[0][0]['file'], idle[0][0]['place'])}. The sources hold those cells, no sheet has them, "
            "or it is a Prior and the origins that are named don't fill the rows below it."
        )


def _rates(inputs: Inputs) -> dict[str | None, float]:
    """Today's, or the last that a version had."""
    past = [
        row for year in sorted(inputs.provisions) for row in inputs.provisions[year]["currency", "exchange_rate"].rows()
    ]
    return dict(past) | {
        currency: inputs.market.exchange_rate[name] for name, currency in inputs.market.currency.items()
    }


def _together(sheets: Mapping[Axes, Sheet], inputs: Inputs, total_of: Callable[[Axes], Axes]) -> dict[Axes, Sheet]:
    """The whole history is converted at one rate, so that it shows no movement that isn't the claims' own."""
    totals: dict[Axes, Sheet] = {}
    rates = _rates(inputs)
    for axes, sheet in sheets.items():
        converted, so_far = {name: it * rates[axes.currency] for name, it in sheet.items()}, totals.get(total_of(axes))
        totals[total_of(axes)] = {name: it + so_far[name] for name, it in converted.items()} if so_far else converted
    return totals


def _sheets(
    inputs: Inputs, years: int, used: set[tuple[int, str]], closed_too: bool = False
) -> Iterator[tuple[Axes, Sheet]]:
    """By line, basis and currency, in that currency. A line that has closed since has only its earlier provisions."""
    gross, ceded = by_segment(inputs.gross, inputs.segments), by_segment(inputs.ceded, inputs.segments)
    members: dict[Axes, list[tuple[str, float]]] = {}
    for name, keys in inputs.segments.items():
        for line, share in keys.allocation.items():
            members.setdefault(Axes(sheet_of(line), keys.basis, inputs.market.currency[name]), []).append((name, share))
    for table in inputs.provisions.values() if closed_too else ():
        members = {
            Axes(*it): []
            for it in table["line", "basis", "currency"].rows()
            if it[1] in {axes.basis for axes in members}
        } | members
    nil = Triangle(np.zeros((years + 1, years)), np.zeros(years + 1, dtype=bool))
    for axes, shares in members.items():
        oldest = min(
            (gross[name]["origin"].to_numpy().min(initial=inputs.year) for name, _ in shares), default=inputs.year
        )
        sheet = _provisions(inputs, axes, years, oldest)
        for prefix, rows in (("", gross), ("ceded_", ceded)):
            for measure in ("paid", "case_reserve"):
                parts = [
                    _of_segment(rows[name], measure, inputs, years, inputs.segments[name]) * share
                    for name, share in shares
                ]
                sheet[prefix + measure] = sum(parts, nil)
        if inputs.history is not None:
            in_sources = sheet["paid"].exists
            past = _history_of(inputs.history, axes, [it for it in members if it.sheet == axes.sheet and members[it]])
            sheet |= {
                it: _with_history(sheet[it], past.drop_nulls(it), it, inputs.year, oldest, used) for it in MEASURES
            }
            is_reinsured = any(ceded[name].height for name, _ in shares) or past["ceded_paid"].is_not_null().any()
            sheet |= _unknown_beside_history(sheet, in_sources, is_reinsured)
        if not any(np.nan_to_num(it.amounts).any() for name, it in sheet.items() if name.startswith("ceded_")):
            sheet["ceded_best_estimate"] = nil  # nothing has ever been ceded
        exists = np.any([it.exists for it in sheet.values()], axis=0)
        yield axes, {name: Triangle(it.amounts, exists) for name, it in sheet.items()}


def _unknown_beside_history(sheet: Sheet, in_sources: Mask, is_reinsured: bool) -> dict[str, Triangle]:
    """An origin that only the history has is unknown in the measures that the history doesn't give."""
    names = [prefix + it for prefix in ("", "ceded_")[: 1 + is_reinsured] for it in ("paid", "case_reserve")]
    exists = np.any([sheet[it].exists for it in names], axis=0)
    only_in_history = exists & ~in_sources
    return {
        name: Triangle(
            np.where((only_in_history & ~sheet[name].exists)[:, None], np.nan, sheet[name].amounts), sheet[name].exists
        )
        for name in names
    }


def _history_of(history: pl.DataFrame, axes: Axes, of_its_line: list[Axes]) -> pl.DataFrame:
    rows = history.filter(line=axes.sheet)
    for axis in ("basis", "currency"):
        if len({getattr(it, axis) for it in of_its_line}) > 1 and rows[axis].null_count():
            raise InputError(
                f"sources.qrt_history: line {axes.sheet} has several sheets, so its rows need a {axis}. Add "
                "that column."
            )
        rows = rows.filter(pl.col(axis).is_null() | (pl.col(axis) == getattr(axes, axis)))
    return rows


def _add(amounts: Matrix, origin: np.ndarray, year: np.ndarray, values: np.ndarray, last_year: int) -> None:
    first = last_year - amounts.shape[1] + 1
    counts = (origin >= first) | (year == last_year)
    np.add.at(amounts, (np.maximum(origin - first + 1, 0)[counts], (year - first)[counts]), values[counts])


def _of_segment(rows: pl.DataFrame, measure: str, inputs: Inputs, years: int, keys: TemplateKeys) -> Triangle:
    amounts, origins = np.zeros((years + 1, years)), np.arange(inputs.year - years, inputs.year + 1)
    if rows.is_empty():
        return Triangle(amounts, origins < 0)
    origin = rows["origin"].to_numpy()
    _add(amounts, origin, rows["year"].to_numpy(), vector(rows[measure]), inputs.year)
    if not (rows["has_every_origin"][0] or keys.complete_history) or rows[measure].null_count() == rows.height:
        amounts[origins < origin.min()] = np.nan
    elif not rows["has_every_origin"][0]:  # a file of business in run-off ends before the valuation date
        amounts[origins > rows.drop_nulls(measure)["origin"].to_numpy().max()] = 0.0
    return Triangle(amounts, origins >= origin.min())


def _provisions(inputs: Inputs, axes: Axes, years: int, oldest: int) -> dict[str, Triangle]:
    """An earlier diagonal is what was provided then, and is never estimated again."""
    sheet = {name: np.zeros((years + 1, years)) for name in PROVIDED}
    for column, year in enumerate(range(inputs.year - years + 1, inputs.year + 1)):
        version = inputs.provisions.get(year)
        rows = None if version is None else version.filter(line=axes.sheet, basis=axes.basis, currency=axes.currency)
        for name, amounts in sheet.items():
            # A version without this sheet says nothing of the origins that it had by then.
            if rows is None or (rows.is_empty() and oldest <= year < inputs.year):
                amounts[1:, column] = np.nan
            else:
                own_currency = vector(rows[name]) / vector(rows["exchange_rate"])
                _add(amounts, rows["origin"].to_numpy(), np.full(rows.height, year), own_currency, inputs.year)
    return {name: Triangle(amounts, np.abs(np.nan_to_num(amounts)).sum(axis=1) > 0) for name, amounts in sheet.items()}


def _with_history(
    triangle: Triangle, rows: pl.DataFrame, measure: str, last_year: int, oldest: int, used: set[tuple[int, str]]
) -> Triangle:
    """The history fills what the sources don't hold. Of best estimates, it is also what counts for any earlier year."""
    amounts, named = np.zeros_like(triangle.amounts), np.zeros_like(triangle.amounts)
    is_provided, first = measure.endswith("best_estimate"), last_year - amounts.shape[1] + 1
    rows = rows.filter(pl.col("year") <= last_year - is_provided)
    origin, year = rows["origin"].to_numpy(), rows["year"].to_numpy()
    _add(amounts, origin, year, vector(rows[measure]), last_year)
    _add(named, origin, year, np.ones(len(origin)), last_year)
    known, origins = triangle.amounts.copy(), np.arange(first - 1, last_year + 1)
    # The history's Prior is of the origins before all that are named, so it serves only if those fill the rows.
    if (oldest := min(oldest, origin[origin != PRIOR].min(initial=oldest))) > first:
        known[(origins < oldest) & (named[0].any())] = np.nan
        named[0] = 0
    absent = ~triangle.exists[:, None] & (not is_provided)
    known[absent[:, 0] & named.any(axis=1)] = np.nan
    fills = (named > 0) & (np.isnan(known) | is_provided)
    at = np.maximum(origin - first + 1, 0), np.maximum(year - first, 0)
    counts = (fills | np.isclose(known, amounts, atol=0.5))[at] | ((origin < first) & (year < last_year))
    used |= {(int(it), measure) for it in rows["place"].to_numpy()[counts]}
    return Triangle(np.where(fills, amounts, known), triangle.exists | fills.any(axis=1))
