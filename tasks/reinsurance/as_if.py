"""Applies each layer to the claims of all years, as if it had always been in force.

What a layer takes of a claim depends on the treaties before it. So its period is cut into spells in which those stay
the same, and each spell has a history of its own. Spells with the same terms share one. A history ignores the annual
terms, which are applied to the expected amounts afterwards. An earlier layer with such terms may pay or not, so a layer
behind it has a history for each case.
"""

from dataclasses import dataclass, field
from datetime import date
from itertools import product

import polars as pl

from ...params.reinsurance import Treaty
from ...params.treaty_order import groups_before
from ...schemas.reinsurance import LayerSpells
from ...schemas.table import Frame
from ...sql.database import Database, script
from ...sql.text import Sql, joined, literal
from ..reserving.parts import LARGE_CLAIMS
from .cover import ONE_DAY, Cover
from .date_columns import date_columns
from .layer_sql import LayerQueries, LayerTerms
from .layers import written


@dataclass
class AsIfLayers:
    queries: LayerQueries
    # The number of each distinct history. One that stands before another has the lower number.
    histories: dict[LayerTerms, int] = field(default_factory=dict, init=False)
    spells: Frame[LayerSpells] = field(init=False)

    def __post_init__(self) -> None:
        self.spells = LayerSpells.stack(
            {
                "treaty": number,
                "as_if": self._history_of(number, spell, with_annual_terms=True),
                "as_if_alone": self._history_of(number, spell, with_annual_terms=False),
                "first_accident": spell.accidents.first,
                "last_accident": spell.accidents.last,
                "first_inception": spell.inceptions.first,
                "last_inception": spell.inceptions.last,
            }
            for number in self.queries.layers
            for spell in self._spells_of(number)
        )

    def increments(self, cells: Sql, part: Sql, first_cut: int, last_cut: int, db: Database) -> pl.DataFrame:
        """Rows of `LayerIncrements` for these cuts: of each history, and of the large claims' gross amounts.

        `part` is the expression for the part that a cell is reserved in.
        """
        amounts: dict[int | None, Sql] = {None: Sql(f"if({part} = {literal(LARGE_CLAIMS)}, size, 0)")}
        for terms, history in self.histories.items():
            amounts[history] = _column_of(history)
            query = script(
                "apply_layer",
                claims=cells,
                **terms._asdict(),
                is_covered=Sql("true"),
                after_annual_terms=Sql("in_layer"),
                result=_column_of(history),
            )
            cells = written(query, db)
        sums = [
            script(
                "sum_layer_increments",
                as_if=history,
                amount=amount,
                cells=cells,
                part=part,
                date_columns=date_columns(self.queries.treaties, self.queries.segments),
                months_in_cut=self.queries.cuts.months,
                first_cut=first_cut,
                last_cut=last_cut,
            )
            for history, amount in amounts.items()
        ]
        every_sum = joined([f"({query})" for query in sums], " union all ")
        return db.frame(Sql(f"from ({every_sum}) order by all"))

    def _spells_of(self, number: int) -> list[Cover]:
        """The layer's cover, cut at each day on which a treaty before it begins, ends or changes its share."""
        layer = self.queries.treaties[number]
        changes: dict[str, list[date]] = {"loss_date": [], "inception": []}
        for segment, keys in self.queries.segments.items():
            if not layer.covers(segment):
                continue
            for group in groups_before(self.queries.treaties, number, segment):
                for earlier in (self.queries.treaties[earlier_number] for earlier_number in group):
                    changes[earlier.attaches] += [earlier.first_day, earlier.last_day + ONE_DAY]
                    origin_date = "inception" if keys.basis == "underwriting" else "loss_date"
                    changes[origin_date] += self._first_days_of_ratios(earlier)

        whole = Cover.of(layer)
        accidents = whole.accidents.split_at(changes["loss_date"])
        inceptions = whole.inceptions.split_at(changes["inception"])
        spells = [Cover(*days) for days in product(accidents, inceptions)]
        return [spell for spell in spells if not spell.is_empty]

    def _first_days_of_ratios(self, treaty: Treaty) -> list[date]:
        if not isinstance(treaty.net_ratio, dict):
            return []
        return [self.queries.years.first_day(int(year)) for year in treaty.net_ratio]

    def _history_of(self, number: int, spell: Cover, with_annual_terms: bool) -> int:
        """The number of a layer's history behind the treaties of a spell, with or without those with annual terms."""

        def taken_earlier(earlier_number: int, segment: str) -> Sql | None:
            earlier = self.queries.treaties[earlier_number]
            if not earlier.runs_on(spell.attaching_days(earlier).first):
                return None
            if earlier.has_annual_terms and not with_annual_terms:
                return None
            if not earlier.is_proportional:
                return _column_of(self._history_of(earlier_number, spell, with_annual_terms))
            origin_days = (
                spell.inceptions if self.queries.segments[segment].basis == "underwriting" else spell.accidents
            )
            return literal(earlier.share_of(self.queries.years.containing(origin_days.first)))

        terms = self.queries.terms(number, "incurred", taken_earlier)
        return self.histories.setdefault(terms, len(self.histories))


def _column_of(history: int) -> Sql:
    return Sql(f"as_if_{history}")
