"""What one layer takes of one segment's past claims: the known claims, and the IBNR of each of its spells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.periods import month_number
from ...params.reinsurance import IbnrMethod, Treaty
from ...schemas.reinsurance import LayerAmounts, LayerGrowth, LayerIncrements, LayerSpells
from .cessions import YearAmounts
from .cover import Cover, Days
from .covered_segment import CoveredSegment
from .gross_claims import Amounts, GrossClaims
from .layer_ibnr import AsIfLayer, Ibnr, total_within
from .timeline import DatedTriangle


@dataclass(frozen=True)
class LayerTables:
    """The tables of the steps `layer_history` and `layer_growth`, for all layers and segments."""

    spells: pl.DataFrame
    increments: pl.DataFrame
    growth: pl.DataFrame
    amounts: pl.DataFrame


@dataclass(frozen=True)
class LayerCession:
    number: int
    layer: Treaty
    method: IbnrMethod
    gross: GrossClaims
    amounts: pl.DataFrame  # its rows of `LayerAmounts`
    spells: list[tuple[Cover, int]]  # each with the number of its history
    histories: dict[int, AsIfLayer]

    @classmethod
    def of(
        cls, number: int, layer: Treaty, segment: CoveredSegment, tables: LayerTables | None, threshold: float | None
    ) -> "LayerCession":
        """A program that calls the steps itself may leave out the tables, and then gets the method `ratio`."""
        method = layer.ibnr_method
        if tables is None:
            tables = _from_totals(number, layer, segment)
            method = "none" if method == "none" else "ratio"
        spells = [
            (
                Cover(
                    accidents=Days(spell["first_accident"], spell["last_accident"]),
                    inceptions=Days(spell["first_inception"], spell["last_inception"]),
                ),
                spell["as_if"],
            )
            for spell in tables.spells.filter(treaty=number).to_dicts()
        ]
        increments = tables.increments.filter(segment=segment.name)
        growth = tables.growth.filter(segment=segment.name)
        is_gross = pl.col("as_if").is_null()
        histories = {
            history: AsIfLayer(
                number=number,
                layer=layer,
                gross=segment.gross,
                increments=increments.filter(as_if=history),
                growth=growth.filter(as_if=history),
                large_increments=increments.filter(is_gross),
                large_growth=growth.filter(is_gross),
                threshold=threshold,
            )
            for history in {history for _, history in spells}
        }
        amounts = tables.amounts.filter(treaty=number, segment=segment.name)
        return cls(number, layer, method, segment.gross, amounts, spells, histories)

    def by_year(self, years: Sequence[Days]) -> YearAmounts:
        covers = [Cover.of(self.layer, year) for year in years]

        def known(measure: str) -> Matrix:
            return np.stack([self.gross.sum_within(self._known[measure], cover) for cover in covers])

        return YearAmounts(
            paid=known("paid"),
            case_reserve=known("incurred") - known("paid"),
            paid_in_layer=known("paid_in_layer"),
            case_in_layer=known("incurred_in_layer") - known("paid_in_layer"),
            ibnr_in_layer=np.stack([self.ibnr(cover) for cover in covers]),
        )

    def within(self, total: Amounts, cover: Cover) -> Amounts:
        """An IBNR that the layer's method doesn't give, as after an override, lies like the gross IBNR."""
        own_cover = Cover.of(self.layer)
        paid = self.gross.sum_within(self._known["paid"], cover)
        case_reserve = self.gross.sum_within(self._known["incurred"], cover) - paid
        by_method = self.ibnr(own_cover)
        like_gross = ratio(self.gross.share_of_new_claims(cover), self.gross.share_of_new_claims(own_cover))
        share = np.where(by_method == 0, like_gross, ratio(self.ibnr(cover), by_method))
        releases_case_reserves = (total.ibnr < 0) & (total.case_reserve > 0) & ~np.isclose(total.ibnr, by_method)
        share = np.where(releases_case_reserves, ratio(case_reserve, total.case_reserve), share)
        return Amounts(paid=paid, case_reserve=case_reserve, reserve=case_reserve + total.ibnr * share)

    def ibnr(self, cover: Cover) -> Vector:
        """Before the annual terms."""
        return self._ibnr_of(self._pieces, cover)

    def ibnr_by(self, method: IbnrMethod) -> Vector:
        """What another method would give, before the annual terms."""
        return self._ibnr_of({number: history.ibnr(method) for number, history in self.histories.items()}, Cover())

    def recovery_ratios(self) -> Iterator[tuple[Cover, float]]:
        """For each spell, what the layer recovers per unit of future gross claims."""
        ratios = {
            number: history.recovery_ratio(self.method, self._pieces[number])
            for number, history in self.histories.items()
        }
        return ((spell, ratios[history]) for spell, history in self.spells)

    def _ibnr_of(self, pieces: dict[int, list[Ibnr]], cover: Cover) -> Vector:
        origins = self.gross.timeline.size
        by_spell = [
            total_within(pieces[history], cover & spell, origins)
            for spell, history in self.spells
            if not (cover & spell).is_empty
        ]
        return floats(np.round(sum(by_spell, np.zeros(origins)), 8))

    @cached_property
    def _pieces(self) -> dict[int, list[Ibnr]]:
        return {number: history.ibnr(self.method) for number, history in self.histories.items()}

    @cached_property
    def _known(self) -> dict[str, DatedTriangle]:
        measures = ("paid", "incurred", "paid_in_layer", "incurred_in_layer")
        return {measure: self.gross.triangle(self.amounts, measure) for measure in measures}


def _from_totals(number: int, layer: Treaty, segment: CoveredSegment) -> LayerTables:
    """What the layer has taken of each origin stands for its history, dated on the first day that they share."""
    timeline = segment.timeline
    taken = segment.taken_so_far(number)
    paid = timeline.lay_out(taken, "paid")
    incurred = timeline.lay_out(taken, "incurred")
    month = np.maximum(timeline.first_months, month_number(layer.first_day))
    day = np.where(month == month_number(layer.first_day), layer.first_day.day, 1)
    dated = {
        "segment": segment.name,
        "origin": timeline.origins,
        "accident_month": month,
        "accident_day": day,
        "inception_month": month,
        "inception_day": day,
    }
    cover = Cover.of(layer)
    spell = {
        "first_accident": cover.accidents.first,
        "last_accident": cover.accidents.last,
        "first_inception": cover.inceptions.first,
        "last_inception": cover.inceptions.last,
    }
    amounts = {"paid": paid, "incurred": incurred, "paid_in_layer": paid, "incurred_in_layer": incurred}
    return LayerTables(
        spells=LayerSpells.stack([{"treaty": number, "as_if": 0, **spell}]),
        increments=LayerIncrements.stack([{**dated, "part": None, "periods_back": 0, "as_if": 0, "amount": incurred}]),
        growth=LayerGrowth.stack([]),
        amounts=LayerAmounts.stack([{**dated, "treaty": number, **amounts}]),
    )
