from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError
from ..methods.arrays import Index, Matrix, ratio
from ..methods.chain_ladder import development_factors, factors_to_ultimate
from ..methods.periods import Periods
from ..params.reinsurance import Treaty, in_order
from ..params.segments import TriangleKeys
from ..params.valuation import ScopeKeys
from ..schemas.table import Frame
from ..schemas.triangles import (
    CededByYear,
    CededMovements,
    CededTriangles,
    ClaimsByYear,
    Origins,
    TreatyClaims,
    Triangles,
)
from ._frames import as_matrix, by_segment, nullable, numbered, vector
from .reinsurance.attachment import origin_shares, origins_covered
from .step import step_with

Block = dict[str, Any]


@dataclass(frozen=True)
class ClaimsCeded:
    triangles: Frame[CededTriangles]
    by_year: Frame[CededByYear]
    by_treaty: Frame[TreatyClaims]


@step_with(when=lambda settings: settings.treaties)
def ceded_claims(
    single: Frame[CededMovements] | None,
    triangles: Frame[Triangles],
    origins: Frame[Origins],
    by_year: Frame[ClaimsByYear],
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
) -> ClaimsCeded:
    """What the treaties have taken of the claims so far, each in its order."""
    own = CededMovements.stack([]) if single is None else single
    cells, rows, years, taken = (by_segment(it, segments) for it in (triangles, origins, by_year, own))
    cell_blocks: list[Block] = []
    year_blocks, treaty_blocks = [], []
    for name, keys in segments.items():
        if not (groups := in_order(treaties, name)) or rows[name].is_empty():
            continue
        periods = scope.periods(keys.months)
        now = periods.containing(scope.date)
        first = years[name]["origin"][0] * periods.per_year
        history = {
            number: _dense(
                _of_treaty(number, treaties[number], taken[name], cells[name], rows[name], now, name), first, now
            )
            for group in groups
            for number in group
            if not treaties[number].is_proportional
            or (number in taken[name]["treaty"] and years[name]["has_every_origin"][0])
        }
        programme = _Programme(treaties, groups, history, first, periods, scope, keys.basis)
        cell_blocks += programme.triangles(name, cells[name], rows[name], now)
        year_blocks.append(programme.by_year(years[name], now))
        treaty_blocks += [programme.to_date(number, name, now) for number in history]
    return ClaimsCeded(
        CededTriangles.stack(cell_blocks), CededByYear.stack(year_blocks), TreatyClaims.stack(treaty_blocks)
    )


def _of_treaty(
    number: int, treaty: Treaty, taken: pl.DataFrame, cells: pl.DataFrame, origins: pl.DataFrame, now: int, segment: str
) -> pl.DataFrame:
    if treaty.type != "as_booked":
        return taken.filter(treaty=number)
    if (booked := taken.filter(pl.col("treaty").is_null())).height:
        return booked
    paid = cells.filter(measure="booked_ceded_paid").select("origin", "development", paid="value")
    if paid.is_empty():
        raise InputError(
            f'treaties.{number}: it is as_booked, and no source has ceded_paid for segment "{segment}". Add '
            "that column."
        )
    incurred = cells.filter(measure="booked_ceded_incurred").select("origin", "development", incurred="value")
    both = paid.join(incurred, on=["origin", "development"], how="left").join(
        origins.select("origin", "age"), on="origin"
    )
    amount, origin = pl.coalesce("incurred", "paid"), now - pl.col("age")
    return both.select("paid", origin=origin, period=origin + pl.col("development"), incurred=amount, as_if=amount)


def _dense(rows: pl.DataFrame, first: int, now: int) -> dict[str, Matrix]:
    """Cumulative, with a row per origin and a column per calendar period, both from `first` on."""
    size, found = now - first + 1, {}
    place = (rows["origin"].to_numpy() - first, rows["period"].to_numpy() - first)
    given = np.zeros((size, size), dtype=np.int64)
    given[place] = place[1]
    for name in ("paid", "incurred", "as_if"):
        matrix = np.zeros((size, size))
        matrix[place] = vector(rows[name])
        found[name] = np.take_along_axis(matrix, np.maximum.accumulate(given, axis=1), axis=1)
    return found


def _cells_of(measure: str, at: tuple[Index, Index], history: dict[str, Matrix]) -> Matrix:
    return history[measure][at]


@dataclass(frozen=True)
class _Programme:
    treaties: Sequence[Treaty]
    groups: list[list[int]]
    history: dict[int, dict[str, Matrix]]  # of the treaties that are applied claim by claim
    first: int
    periods: Periods
    scope: ScopeKeys
    basis: str

    def _ceded(
        self, gross: Matrix, origins: Index, periods: Periods, own: Callable[[dict[str, Matrix]], Matrix]
    ) -> Matrix:
        def taken(number: int, left: Matrix) -> Matrix:
            treaty = self.treaties[number]
            if not treaty.is_proportional:
                return own(self.history[number])
            by_time = origins_covered(treaty, origins, periods, self.scope.date, self.basis)[:, None]
            covered = ratio(own(self.history[number]), gross) if number in self.history else by_time
            return left * covered * origin_shares(treaty, origins, periods)[:, None]

        left = gross
        for group in self.groups:
            left = left - sum(taken(it, left) for it in group)
        return np.asarray(np.round(gross - left, 8))

    def triangles(self, segment: str, cells: pl.DataFrame, origins: pl.DataFrame, now: int) -> Iterator[Block]:
        labels, number = origins["origin"], now - origins["age"].to_numpy()
        for measure in ("paid", "incurred"):
            if (known := cells.filter(measure=measure)).height:
                gross = as_matrix(known, labels.to_list())
                rows = (number - self.first)[:, None]
                columns = np.minimum(rows + np.arange(gross.shape[1]), now - self.first)
                ceded = self._ceded(gross, number, self.periods, partial(_cells_of, measure, (rows, columns)))
                place = numbered(known["origin"], labels.to_list()), known["development"].to_numpy()
                yield {
                    "segment": segment,
                    "measure": f"ceded_{measure}",
                    "origin": known["origin"],
                    "development": place[1],
                    "value": ceded[place],
                }

    def by_year(self, years: pl.DataFrame, now: int) -> Block:
        origins = years["origin"].unique(maintain_order=True).to_numpy()
        starts = np.arange(0, now - self.first + 1, self.periods.per_year)
        ends = np.minimum(starts + self.periods.per_year - 1, now - self.first)

        def yearly(matrix: Matrix) -> Matrix:
            return np.add.reduceat(matrix[:, ends], starts)

        place, block = np.triu_indices(len(origins)), dict(years.to_dict())
        forms: dict[str, Callable[[dict[str, Matrix]], Matrix]] = {
            "paid": lambda it: np.diff(yearly(it["paid"]), prepend=0.0),
            "case_reserve": lambda it: yearly(it["incurred"] - it["paid"]),
        }
        for measure, own in forms.items():
            gross = np.zeros((len(origins), len(origins)))
            gross[place] = vector(years[measure])
            block[measure] = nullable(self._ceded(gross, origins, self.scope.periods(12), own)[place])
        return block

    def to_date(self, number: int, segment: str, now: int) -> Block:
        own, age = self.history[number], np.arange(now - self.first + 1)[::-1]
        development = np.arange(len(age))
        rows = (len(age) - 1 - age)[:, None]
        whole = development <= age[:, None] - (self.periods.elapsed(self.scope.date) < 1)
        as_if = np.where(whole, own["as_if"][rows, np.minimum(rows + development, len(age) - 1)], np.nan)
        # A column without any ceded amount shows no development.
        factors = np.where(np.nan_to_num(as_if[:, 1:]).any(axis=0), development_factors(as_if), 1.0)
        latest = {name: matrix[:, -1] for name, matrix in own.items()}
        labels = [self.periods.label(now - int(it)) for it in age]
        return {
            "treaty": number,
            "segment": segment,
            "origin": labels,
            "age": age,
            **latest,
            "to_ultimate": nullable(factors_to_ultimate(factors)[age]),
        }
