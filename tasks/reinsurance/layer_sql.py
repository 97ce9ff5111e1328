"""Writes a layer's terms as the SQL expressions that fill in `sql/apply_layer.sql`.

For each claim or event, at each date on which a triangle is cut:

    recovery = placed share x min(max(subject - retention, 0), limit)

The subject is the gross amount less what the treaties before the layer take. An index clause scales the retention and
the limit. The annual terms of `methods/annual_terms.py` scale all of a treaty year's recoveries alike.

A layer is applied to the paid and to the incurred amounts, which gives columns such as `paid_2` for treaty number 2.
Their difference is the ceded case reserve. `as_if.py` applies it once more, as if it had always been in force.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple

from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...params.segments import BasisKeys
from ...params.treaty_order import groups_before, in_overall_order
from ...sql.database import script
from ...sql.text import Sql, joined, literal

NO_LIMIT = 1e18
Measure = Literal["paid", "incurred"]
# For the number of an earlier treaty: a proportional one's share of a claim, or the column of a layer's recovery on
# it. It is None if that treaty takes nothing. The other argument is the claim's segment.
TakenEarlier = Callable[[int, str], Sql | None]


class LayerTerms(NamedTuple):
    """What a layer takes of a loss, as expressions. Two layers with the same terms take the same."""

    subject: Sql
    loss_key: Sql
    index_factor: Sql
    retention: float
    limit: float
    placed_share: float


@dataclass(frozen=True)
class LayerQueries:
    """Builds the queries that cut the claims into cells, and apply the layers to those."""

    treaties: Sequence[Treaty]
    segments: Mapping[str, BasisKeys]
    years: Periods  # the financial years
    cuts: Periods  # the periods at whose ends the claims are summed
    valuation_date: date

    @cached_property
    def layers(self) -> dict[int, Treaty]:
        return layers_in_order(self.treaties)

    def cells(self, claims: Sql, last_cut: int, first_cut: int = 0) -> Sql:
        """Each layer with an index clause adds a column of the payments at the prices of its base year."""
        deflated_by_cut = []
        deflated_to_date = []
        for number, layer in self.layers.items():
            if layer.index_clause:
                level = _index_level(layer, "year(transaction_date)")
                deflated_by_cut.append(f", sum((paid / {level})::decimal(28, 8)) as deflated_paid_{number}")
                deflated_to_date.append(f", sum(deflated_paid_{number}) over so_far as deflated_paid_{number}")
        return script(
            "layer_cells",
            claims=claims,
            shift=self.cuts.shift,
            months_in_cut=self.cuts.months,
            first_cut=first_cut,
            last_cut=last_cut,
            deflated_by_cut=joined(deflated_by_cut, ""),
            deflated_to_date=joined(deflated_to_date, ""),
        )

    def apply_layer(self, number: int, measure: Measure, cells: Sql) -> Sql:
        """The cells, with what the layer has really taken of the measure. The paid amounts must come first."""
        layer = self.treaties[number]

        def taken_earlier(earlier: int, segment: str) -> Sql:
            if self.treaties[earlier].is_proportional:
                return self._share_of_claim(self.treaties[earlier], segment)
            return column_of(measure, earlier)

        return script(
            "apply_layer",
            claims=cells,
            **self.terms(number, measure, taken_earlier)._asdict(),
            is_covered=is_in_period(layer),
            after_annual_terms=self._after_annual_terms(number, measure),
            result=column_of(measure, number),
        )

    def terms(self, number: int, measure: Measure, taken_earlier: TakenEarlier) -> LayerTerms:
        layer = self.treaties[number]
        # The subject is null in a segment that the layer doesn't cover.
        cases = [
            f"when {literal(segment)} then {self._net_of_earlier_treaties(number, measure, segment, taken_earlier)}"
            for segment in self.segments
            if layer.covers(segment)
        ]
        return LayerTerms(
            subject=Sql(f"case segment {' '.join(cases)} end"),
            loss_key=_loss_key(layer),
            index_factor=self._index_factor(number, measure),
            retention=layer.retention or 0.0,
            limit=layer.limit or NO_LIMIT,
            placed_share=layer.placed,
        )

    def _net_of_earlier_treaties(self, number: int, measure: Measure, segment: str, taken_earlier: TakenEarlier) -> str:
        """Each group before the layer leaves: amount x (1 - its proportional shares) - its layers' recoveries."""
        net = f"gross_{measure}::double"
        for group in groups_before(self.treaties, number, segment):
            shares = []
            recoveries = []
            for earlier in group:
                taken = taken_earlier(earlier, segment)
                if taken is None:
                    continue
                if self.treaties[earlier].is_proportional:
                    shares.append(taken)
                else:
                    recoveries.append(taken)
            if shares or recoveries:
                net = f"({net} * (1 - {_sum_of(shares)}) - {_sum_of(recoveries)})"
        return net

    def _share_of_claim(self, treaty: Treaty, segment: str) -> Sql:
        """What a proportional treaty takes of a claim: its share for the origin's year, if the claim is covered."""
        if isinstance(treaty.net_ratio, dict):
            # The year before the first ratio stands for all earlier years, and the last year for all later years.
            first_year = int(min(treaty.net_ratio)) - 1
            last_year = int(max(treaty.net_ratio))
            share_by_year = literal({year: treaty.share_of(year) for year in range(first_year, last_year + 1)})
            origin_date = "inception_date" if self.segments[segment].basis == "underwriting" else "accident_date"
            financial_year = f"(month_number({origin_date}) + {self.years.shift}) // 12"
            share = f"{share_by_year}[least(greatest({financial_year}, {first_year}), {last_year})]"
        else:
            share = literal(treaty.share_of(self.valuation_date.year))  # the same in every year
        return Sql(f"({is_in_period(treaty)})::integer * {share}")

    def _index_factor(self, number: int, measure: Measure) -> Sql:
        """By an index clause, the retention and the limit grow by: the loss / the loss at the base year's prices.

        Each payment is deflated from the year in which it was made, and a case reserve from the year of the cut.
        """
        layer = self.treaties[number]
        if not layer.index_clause:
            return Sql("1")
        last_month_of_cut = f"cut * {self.cuts.months} + {self.cuts.months - 1 - self.cuts.shift}"
        year_of_cut = f"least(({last_month_of_cut}) // 12, {self.valuation_date.year})"
        case_reserve = f"(gross_{measure} - gross_paid)"
        deflated = f"deflated_paid_{number} + {case_reserve} / {_index_level(layer, year_of_cut)}"
        loss = f"sum(gross_{measure}) over same_loss"
        deflated_loss = f"sum(({deflated})::decimal(28, 8)) over same_loss"
        return Sql(f"coalesce({loss} / nullif({deflated_loss}, 0), 1)")

    def _after_annual_terms(self, number: int, measure: Measure) -> Sql:
        """A treaty year's paid recoveries are shared by the claims' payments in the layer.

        What the incurred amounts add to them is shared by the case reserves in the layer, so that a closed claim
        has no ceded case reserve.
        """
        layer = self.treaties[number]
        if not layer.has_annual_terms:
            return Sql("in_layer")
        treaty_year = self._treaty_year(layer)
        deductible = literal(layer.annual_deductible * layer.placed)
        limit = literal((layer.most_in_a_year or NO_LIMIT) * layer.placed)

        def of_year(column: str) -> str:
            return f"(sum({column}::decimal(28, 8)) over (partition by {treaty_year}, cut))::double"

        def recovered(total: str) -> str:
            return f"least(greatest({total} - {deductible}, 0), {limit})"

        total = of_year("in_layer")
        if measure == "paid":
            return Sql(f"coalesce(in_layer * {recovered(total)} / nullif({total}, 0), 0)")
        paid = column_of("paid", number)
        total_paid = of_year(f"{paid}_in_layer")
        share_recovered = f"({recovered(total)} - {recovered(total_paid)}) / nullif({total} - {total_paid}, 0)"
        return Sql(f"{paid} + coalesce((in_layer - {paid}_in_layer) * {share_recovered}, 0)")

    def _treaty_year(self, layer: Treaty) -> Sql:
        """Numbers the years from one anniversary of the layer's start to the next, or else the financial years."""
        day = attaching_date(layer)
        if layer.start is None:
            return Sql(f"(month_number({day}) + {self.years.shift}) // 12")
        # A month of the treaty runs from the day of the month on which the layer starts.
        treaty_month = f"month_number({day}) - if(day({day}) < {layer.start.day}, 1, 0)"
        shift = 12 - (layer.start.month - 1)
        return Sql(f"({treaty_month} + {shift}) // 12")


def layers_in_order(treaties: Sequence[Treaty]) -> dict[int, Treaty]:
    """The layers by their numbers, each after those that apply before it."""
    numbers = in_overall_order(treaties)
    return {number: treaties[number] for number in numbers if treaties[number].type == "excess_of_loss"}


def column_of(measure: Measure, layer_number: int) -> Sql:
    return Sql(f"{measure}_{layer_number}")


def attaching_date(treaty: Treaty) -> Sql:
    """The column whose date decides whether the treaty covers a claim."""
    return Sql("inception_date" if treaty.attaches == "inception" else "accident_date")


def is_in_period(treaty: Treaty) -> Sql:
    """Whether a claim falls within the treaty's period. A claim without an inception date counts by its accident."""
    day = f"coalesce({attaching_date(treaty)}, accident_date)"
    return Sql(f"{day} between {literal(treaty.first_day)} and {literal(treaty.last_day)}")


def _index_level(layer: Treaty, year: str) -> Sql:
    """The index of a year over that of the base year: the year of the layer's start or, without one, of the accident.

    Years before the index begins take its first figure. Only claims outside the layer's period have such years.
    """
    index = literal({int(index_year): level for index_year, level in layer.index_clause.items()})
    first_year = min(layer.index_clause)
    base_year = layer.start.year if layer.start else "year(accident_date)"
    return Sql(f"({index}[greatest({year}, {first_year})] / {index}[{base_year}])")


def _loss_key(layer: Treaty) -> Sql:
    """The columns that tell one loss from another. Each loss bears the retention once.

    The claims of an event that lie outside the layer's period are kept apart from those within it.
    """
    claim = "claim_id || ' ' || accident_date"
    if layer.per == "event":
        return Sql(f"coalesce(event_id, {claim}), is_covered")
    return Sql(claim)


def _sum_of(terms: Sequence[str]) -> str:
    return f"({' + '.join(terms)})" if terms else "0"
