"""Writes a layer's terms as the SQL expressions that fill in `sql/apply_layer.sql`.

For each claim or event, at each date on which a triangle is cut:

    recovery = placed share x min(max(subject - retention, 0), limit)

The subject is the gross amount less what the treaties before the layer take. An index clause scales the retention and
the limit, and an annual limit scales down all of a year's recoveries alike.

A layer is applied to four measures of each claim, and each gives a column such as `paid_2` for treaty number 2:

    paid, incurred   What the layer has really taken. Their difference is the ceded case reserve.
    as_if            Incurred, had the layer always applied, behind the treaties in force on the valuation date.
    ahead            The same, behind the treaties in force on the next day.

The last two ignore the layer's period and annual limit. They give its recovery ratios for IBNR and for future claims.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...sql.database import script
from ...sql.text import Sql, literal

NO_LIMIT = 1e18


@dataclass(frozen=True)
class LayerMeasure:
    name: str
    gross_column: str
    # For a measure as if the layer had always applied, the days from the valuation date to the day whose treaties
    # stand before the layer. It is None for an actual amount.
    as_if_after_days: int | None = None

    @property
    def is_as_if(self) -> bool:
        return self.as_if_after_days is not None

    def column(self, treaty_number: int) -> Sql:
        return Sql(f"{self.name}_{treaty_number}")


PAID = LayerMeasure("paid", "gross_paid")
INCURRED = LayerMeasure("incurred", "gross_incurred")
AS_IF = LayerMeasure("as_if", "gross_incurred", as_if_after_days=0)
AHEAD = LayerMeasure("ahead", "gross_incurred", as_if_after_days=1)


@dataclass(frozen=True)
class LayerQueries:
    """Builds the query that applies one layer to one measure."""

    treaties: Sequence[Treaty]
    groups_of_segment: Mapping[str, list[list[int]]]  # each segment's treaties, as `in_order` groups them
    cuts: Periods  # the periods at whose ends the claims are summed
    valuation_date: date

    def apply_layer(self, number: int, measure: LayerMeasure, claims: Sql) -> Sql:
        """The claims, with one more column for what the layer recovers of the measure."""
        layer = self.treaties[number]
        return script(
            "apply_layer",
            claims=claims,
            subject=self._subject(number, measure),
            is_covered=Sql("true") if measure.is_as_if else is_in_period(layer),
            loss_key=_loss_key(layer),
            index_factor=self._index_factor(number, measure),
            retention=layer.retention,
            limit=layer.limit or NO_LIMIT,
            share_within_annual_limit=self._share_within_annual_limit(layer, measure),
            placed_share=layer.placed,
            result=measure.column(number),
        )

    def _subject(self, number: int, measure: LayerMeasure) -> Sql:
        """The amount that the layer sees of a claim. It is null in a segment that the layer doesn't cover."""
        cases = [
            f"when {literal(segment)} then {self._net_of_earlier_treaties(number, measure, groups)}"
            for segment, groups in self.groups_of_segment.items()
            if self.treaties[number].covers(segment)
        ]
        return Sql(f"case segment {' '.join(cases)} end")

    def _net_of_earlier_treaties(self, number: int, measure: LayerMeasure, groups: list[list[int]]) -> str:
        """Each group before the layer leaves: amount x (1 - its proportional shares) - its layers' recoveries."""
        as_if_day = self._as_if_day(self.treaties[number], measure)
        net = f"{measure.gross_column}::double"
        for group in groups:
            if number in group:
                break
            shares = []
            recoveries = []
            for earlier in group:
                treaty = self.treaties[earlier]
                if as_if_day is not None and not treaty.runs_on(as_if_day):
                    continue
                if not treaty.is_proportional:
                    recoveries.append(measure.column(earlier))
                elif as_if_day is not None:
                    shares.append(literal(treaty.share_of(as_if_day.year)))
                else:
                    shares.append(self._share_of_claim(treaty))
            net = f"({net} * (1 - {_sum_of(shares)}) - {_sum_of(recoveries)})"
        return net

    def _as_if_day(self, layer: Treaty, measure: LayerMeasure) -> date | None:
        """The day whose treaties stand before the layer, or the nearest day on which the layer itself runs."""
        if measure.as_if_after_days is None:
            return None
        day = self.valuation_date + timedelta(days=measure.as_if_after_days)
        return min(layer.last_day, max(layer.first_day, day))

    def _share_of_claim(self, treaty: Treaty) -> Sql:
        """What a proportional treaty takes of a claim: its share for the accident's year, if the claim is covered."""
        if isinstance(treaty.net_ratio, dict):
            # The year before the first ratio stands for all earlier years, and the last year for all later years.
            first_year = int(min(treaty.net_ratio)) - 1
            last_year = int(max(treaty.net_ratio))
            share_by_year = literal({year: treaty.share_of(year) for year in range(first_year, last_year + 1)})
            financial_year = f"(month_number(accident_date) + {self.cuts.shift}) // 12"
            share = f"{share_by_year}[least(greatest({financial_year}, {first_year}), {last_year})]"
        else:
            share = literal(treaty.share_of(self.valuation_date.year))  # the same in every year
        return Sql(f"({is_in_period(treaty)})::integer * {share}")

    def _index_factor(self, number: int, measure: LayerMeasure) -> Sql:
        """By an index clause, the retention and the limit grow by: the loss / the loss at the base year's prices.

        Each payment is deflated from the year in which it was made, and a case reserve from the year of the cut.
        """
        layer = self.treaties[number]
        if not layer.index_clause:
            return Sql("1")
        last_month_of_cut = f"cut * {self.cuts.months} + {self.cuts.months - 1 - self.cuts.shift}"
        year_of_cut = f"least(({last_month_of_cut}) // 12, {self.valuation_date.year})"
        case_reserve = f"({measure.gross_column} - gross_paid)"
        deflated = f"{deflated_paid_column(number)} + {case_reserve} / {index_level(layer, year_of_cut)}"
        loss = f"sum({measure.gross_column}) over same_loss"
        deflated_loss = f"sum(({deflated})::decimal(28, 8)) over same_loss"
        return Sql(f"coalesce({loss} / nullif({deflated_loss}, 0), 1)")

    def _share_within_annual_limit(self, layer: Treaty, measure: LayerMeasure) -> Sql:
        """min(1, annual limit / all that the layer would otherwise take of the treaty year's claims)."""
        if not layer.annual_limit or measure.is_as_if:
            return Sql("1")
        treaty_year = self._treaty_year(layer)
        of_year = f"sum((in_layer * is_covered::integer)::decimal(28, 8)) over (partition by {treaty_year}, cut)"
        return Sql(f"least(1, {literal(layer.annual_limit)} / nullif({of_year}, 0))")

    def _treaty_year(self, layer: Treaty) -> Sql:
        """Numbers the years from one anniversary of the layer's start to the next, or else the financial years.

        `CoveredSegment.treaty_year` has another definition, for the ceded IBNR and future claims.
        """
        day = attaching_date(layer)
        if layer.start is None:
            return Sql(f"(month_number({day}) + {self.cuts.shift}) // 12")
        # A month of the treaty runs from the day of the month on which the layer starts.
        treaty_month = f"month_number({day}) - if(day({day}) < {layer.start.day}, 1, 0)"
        shift = 12 - (layer.start.month - 1)
        return Sql(f"({treaty_month} + {shift}) // 12")


def attaching_date(treaty: Treaty) -> Sql:
    """The column whose date decides whether the treaty covers a claim."""
    return Sql("inception_date" if treaty.attaches == "inception" else "accident_date")


def is_in_period(treaty: Treaty) -> Sql:
    """Whether a claim falls within the treaty's period. A claim without an inception date counts by its accident."""
    day = f"coalesce({attaching_date(treaty)}, accident_date)"
    return Sql(f"{day} between {literal(treaty.first_day)} and {literal(treaty.last_day)}")


def index_level(layer: Treaty, year: str) -> Sql:
    """The index of a year over that of the base year: the year of the layer's start or, without one, of the accident.

    Years before the index begins take its first figure. Only claims outside the layer's period have such years.
    """
    index = literal({int(index_year): level for index_year, level in layer.index_clause.items()})
    first_year = min(layer.index_clause)
    base_year = layer.start.year if layer.start else "year(accident_date)"
    return Sql(f"({index}[greatest({year}, {first_year})] / {index}[{base_year}])")


def deflated_paid_column(number: int) -> Sql:
    """The column of a claim's payments at the prices of a layer's base year."""
    return Sql(f"deflated_paid_{number}")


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
