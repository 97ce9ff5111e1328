"""Brings each line's history, earlier provisions and today's together for S.19.01."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Matrix
from ...params.segments import TemplateKeys
from ...qrt import s19
from ...qrt.cells import Axes, Cells, sheet_of
from ...qrt.s19 import Triangle
from ...readers.qrt_history import MEASURES, PRIOR
from .._frames import by_segment, vector

PROVIDED = ("best_estimate", "ceded_best_estimate", "discounted", "ceded_discounted")
ADVICE = {
    "paid": "payments that the sources don't hold",
    "case_reserve": "case reserves that the sources don't hold",
    "best_estimate": "best estimates of year ends that the store doesn't hold",
}


@dataclass(frozen=True)
class Inputs:
    year: int
    segments: Mapping[str, TemplateKeys]
    gross: pl.DataFrame  # `claims_by_year`
    ceded: pl.DataFrame
    provisions: Mapping[int, pl.DataFrame]  # `provisions_by_origin` of this year and earlier ones
    history: pl.DataFrame | None


def fill_triangles(cells: Cells, inputs: Inputs) -> None:
    gaps: dict[str, set[int]] = {}
    for axes, sheet in _sheets(inputs, s19.LINE_YEARS):
        s19.fill_line(cells, axes, sheet)
        for measure in ADVICE:
            amounts, exists = sheet[measure].amounts, sheet[measure].exists
            if np.isnan(amounts[:, -1]).any() or np.isnan(np.triu(amounts[1:])[exists[1:]]).any():
                gaps.setdefault(measure, set()).add(axes.sheet or 0)
    public: dict[str | None, dict[str, Triangle]] = {}
    for axes, sheet in _sheets(inputs, s19.PUBLIC_YEARS):
        so_far = public.get(axes.basis)
        public[axes.basis] = {name: it + so_far[name] for name, it in sheet.items()} if so_far else sheet
    for basis, sheet in public.items():
        s19.fill_public(cells, Axes(basis=basis), sheet)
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
        cells.notices.append(f"S.19.01 leaves out {lacking}. Give them in sources.qrt_history.{files}")


def _sheets(inputs: Inputs, years: int) -> Iterator[tuple[Axes, dict[str, Triangle]]]:
    gross, ceded = by_segment(inputs.gross, inputs.segments), by_segment(inputs.ceded, inputs.segments)
    members: dict[Axes, list[tuple[str, float]]] = {}
    for name, keys in inputs.segments.items():
        for line, share in keys.allocation.items():
            members.setdefault(Axes(sheet_of(line), keys.basis), []).append((name, share))
    for axes, shares in members.items():
        sheet = _provisions(inputs, axes, years)
        oldest = min(gross[name]["origin"].to_numpy().min(initial=inputs.year) for name, _ in shares)
        for prefix, rows in (("", gross), ("ceded_", ceded)):
            for measure in ("paid", "case_reserve"):
                parts = [
                    _of_segment(rows[name], measure, inputs, years, inputs.segments[name]) * share
                    for name, share in shares
                ]
                sheet[prefix + measure] = sum(parts[1:], parts[0])
        if inputs.history is not None:
            past = inputs.history.filter(pl.col("line").is_in([it for it in range(29) if sheet_of(it) == axes.sheet]))
            sheet |= {it: _with_history(sheet[it], past.drop_nulls(it), it, inputs.year, oldest) for it in MEASURES}
        exists = np.any([it.exists for it in sheet.values()], axis=0)
        yield axes, {name: Triangle(it.amounts, exists) for name, it in sheet.items()}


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
    return Triangle(amounts, origins >= origin.min())


def _provisions(inputs: Inputs, axes: Axes, years: int) -> dict[str, Triangle]:
    """An earlier diagonal is what was provided then, and is never estimated again."""
    sheet = {name: np.zeros((years + 1, years)) for name in PROVIDED}
    for column, year in enumerate(range(inputs.year - years + 1, inputs.year + 1)):
        if year not in inputs.provisions:
            for amounts in sheet.values():
                amounts[1:, column] = np.nan
            continue
        rows = inputs.provisions[year].filter(line=axes.sheet, basis=axes.basis)
        for name, amounts in sheet.items():
            _add(amounts, rows["origin"].to_numpy(), np.full(rows.height, year), vector(rows[name]), inputs.year)
    return {name: Triangle(amounts, np.abs(np.nan_to_num(amounts)).sum(axis=1) > 0) for name, amounts in sheet.items()}


def _with_history(triangle: Triangle, rows: pl.DataFrame, measure: str, last_year: int, oldest: int) -> Triangle:
    """The history fills what is unknown. Of best estimates, it is also what counts for any earlier year."""
    amounts, named = np.zeros_like(triangle.amounts), np.zeros_like(triangle.amounts)
    rows = rows.filter(pl.col("year") <= last_year - measure.endswith("best_estimate"))
    origin, year = rows["origin"].to_numpy(), rows["year"].to_numpy()
    _add(amounts, origin, year, vector(rows[measure]), last_year)
    _add(named, origin, year, np.ones(len(origin)), last_year)
    # The history's Prior is of the origins before all that are named, so it serves only if those fill the rows.
    if min(oldest, origin[origin != PRIOR].min(initial=oldest)) > last_year - amounts.shape[1] + 1:
        named[0] = 0
    fills = (named > 0) & (np.isnan(triangle.amounts) | measure.endswith("best_estimate"))
    return Triangle(np.where(fills, amounts, triangle.amounts), triangle.exists | fills.any(axis=1))
