"""A segment's treaties in their order, applied to its past claims."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ...methods.arrays import Index, Matrix, ratio
from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...params.valuation import ScopeKeys
from ..shared.frames import Block, as_matrix, nullable, vector
from .attachment import origin_shares, origins_covered, overlap

Place = tuple[int, int | None]  # a treaty, and the other within whose period its claims lie
History = dict[str, Matrix]  # cumulative, with a row per origin and a column per calendar period


def _cells_of(measure: str, at: tuple[Index, Index], history: History) -> Matrix:
    return history[measure][at]


@dataclass(frozen=True)
class Programme:
    treaties: Sequence[Treaty]
    groups: list[list[int]]
    history: dict[Place, History]  # of the treaties that are applied claim by claim
    first: int
    periods: Periods
    scope: ScopeKeys
    basis: str

    def _ceded(self, gross: Matrix, origins: Index, periods: Periods, own: Callable[[History], Matrix]) -> Matrix:
        when = (origins, periods, self.scope.date, self.basis)

        def proportional(number: int, before: dict[int, Matrix]) -> Matrix:
            treaty, claims = self.treaties[number], self.history.get((number, None))
            covered = ratio(own(claims), gross) if claims else origins_covered(treaty, *when)[:, None]
            subject = covered * gross
            for earlier, its in before.items():
                within = self.history.get((earlier, number))
                subject = subject - (
                    own(within) if within else its * overlap(self.treaties[earlier], treaty, covered, *when)
                )
            return np.asarray(subject * origin_shares(treaty, origins, periods)[:, None])

        taken: dict[int, Matrix] = {}
        for group in self.groups:
            taken |= {
                it: proportional(it, taken) if self.treaties[it].is_proportional else own(self.history[it, None])
                for it in group
            }
        return np.asarray(np.round(sum(taken.values()), 8))

    def triangles(self, segment: str, cells: pl.DataFrame, origins: pl.DataFrame, now: int) -> Iterator[Block]:
        labels, number = origins["origin"], now - origins["age"].to_numpy()
        for measure in ("paid", "incurred"):
            if (known := cells.filter(measure=measure)).height:
                gross = as_matrix(known, labels.to_list())
                rows = (number - self.first)[:, None]
                columns = np.minimum(rows + np.arange(gross.shape[1]), now - self.first)
                ceded = self._ceded(gross, number, self.periods, partial(_cells_of, measure, (rows, columns)))
                row, development = np.nonzero(~np.isnan(ceded + gross))
                place = {"origin": labels[row], "development": development}
                yield {"segment": segment, "measure": f"ceded_{measure}", **place, "value": ceded[row, development]}

    def by_year(self, years: pl.DataFrame, now: int) -> Block:
        origins = years["origin"].unique(maintain_order=True).to_numpy()
        starts = np.arange(0, now - self.first + 1, self.periods.per_year)
        ends = np.minimum(starts + self.periods.per_year - 1, now - self.first)

        def yearly(matrix: Matrix) -> Matrix:
            return np.add.reduceat(matrix[:, ends], starts)

        place, block = np.triu_indices(len(origins)), dict(years.to_dict())
        forms: dict[str, Callable[[History], Matrix]] = {
            "paid": lambda it: np.diff(yearly(it["paid"]), prepend=0.0),
            "case_reserve": lambda it: yearly(it["incurred"] - it["paid"]),
        }
        for measure, own in forms.items():
            gross = np.zeros((len(origins), len(origins)))
            gross[place] = vector(years[measure])
            block[measure] = nullable(self._ceded(gross, origins, self.scope.periods(12), own)[place])
        return block
