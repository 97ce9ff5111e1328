"""What one layer takes of one segment's past claims: the known claims, and the IBNR of each of its spells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.annual_terms import behind_annual_terms
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.periods import month_number
from ...params.reinsurance import IbnrMethod, Treaty
from ...schemas.reinsurance import LayerAmounts, LayerGrowth, LayerIncrements, LayerSpells
from .cessions import YearAmounts
from .cover import Cover, Days
from .covered_segment import CoveredSegment
from .gross_claims import Amounts, GrossClaims
from .layer_ibnr import AsIfLayer
from .timeline import DatedTriangle


@dataclass(frozen=True)
class LayerTables:
    """The tables of the steps `layer_history` and `layer_growth`, for all layers and segments."""

    spells: pl.DataFrame
    increments: pl.DataFrame
    growth: pl.DataFrame
    amounts: pl.DataFrame


class Spell(NamedTuple):
    """A row of `LayerSpells`."""

    cover: Cover
    history: int
    history_alone: int


@dataclass(frozen=True)
class LayerCession:
    number: int
    layer: Treaty
    method: IbnrMethod
    gross: GrossClaims
    amounts: pl.DataFrame  # its rows of `LayerAmounts`
    spells: list[Spell]
    histories: dict[int, AsIfLayer]
    # For each origin, the share of their IBNR that the annual terms of the layers before this one let them recover.
    earlier_share: Vector | float = 1.0

    @classmethod
    def of(
        cls, number: int, layer: Treaty, gross: GrossClaims, tables: LayerTables, threshold: float | None
    ) -> "LayerCession":
        spells = [
            Spell(
                cover=Cover(
                    accidents=Days(spell["first_accident"], spell["last_accident"]),
                    inceptions=Days(spell["first_inception"], spell["last_inception"]),
                ),
                history=spell["as_if"],
                history_alone=spell["as_if_alone"],
            )
            for spell in tables.spells.filter(treaty=number).to_dicts()
        ]
        increments = tables.increments.filter(segment=gross.name)
        growth = tables.growth.filter(segment=gross.name)
        is_gross = pl.col("as_if").is_null()
        histories = {
            history: AsIfLayer(
                number=number,
                layer=layer,
                gross=gross,
                increments=increments.filter(as_if=history),
                growth=growth.filter(as_if=history),
                large_increments=increments.filter(is_gross),
                large_growth=growth.filter(is_gross),
                threshold=threshold,
            )
            for spell in spells
            for history in (spell.history, spell.history_alone)
        }
        amounts = tables.amounts.filter(treaty=number, segment=gross.name)
        return cls(number, layer, layer.ibnr_method, gross, amounts, spells, histories)

    @classmethod
    def without_history(cls, number: int, layer: Treaty, segment: CoveredSegment) -> "LayerCession":
        """For a program that calls `recoverables` with the tables of release 0.1.0. Only a ratio is possible."""
        cession = cls.of(number, layer, segment.gross, _from_totals(number, layer, segment), threshold=None)
        return replace(cession, method="none" if layer.ibnr_method == "none" else "ratio")

    def behind(self, earlier_share: Vector) -> "LayerCession":
        return replace(self, earlier_share=earlier_share)

    def by_year(self, covers: Sequence[Cover]) -> YearAmounts:
        def known(measure: str) -> Matrix:
            return np.stack([self.gross.sum_within(self._known[measure], cover) for cover in covers])

        paid = known("paid")
        paid_in_layer = known("paid_in_layer")
        return YearAmounts(
            paid=paid,
            case_reserve=known("incurred") - paid,
            paid_in_layer=paid_in_layer,
            case_in_layer=known("incurred_in_layer") - paid_in_layer,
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
        return self._ibnr_of(self.method, cover)

    def ibnr_by(self, method: IbnrMethod) -> Vector:
        """What another method would give, before the annual terms."""
        return self._ibnr_of(method, Cover())

    def recovery_ratios(self, earlier_share: float) -> Iterator[tuple[Cover, float]]:
        """For each spell, what the layer recovers per unit of future gross claims. `earlier_share` is of those."""
        ratios = {number: history.recovery_ratio(self.method) for number, history in self.histories.items()}
        for spell in self.spells:
            recovered = behind_annual_terms(ratios[spell.history], ratios[spell.history_alone], earlier_share)
            yield spell.cover, float(recovered)

    def _ibnr_of(self, method: IbnrMethod, cover: Cover) -> Vector:
        total = np.zeros(self.gross.timeline.size)
        for spell in self.spells:
            within = cover & spell.cover
            if within.is_empty:
                continue
            ibnr = self.histories[spell.history].ibnr(method, within)
            if spell.history_alone != spell.history:
                alone = self.histories[spell.history_alone].ibnr(method, within)
                ibnr = behind_annual_terms(ibnr, alone, self.earlier_share)
            total = total + ibnr
        return floats(np.round(total, 8))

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
        spells=LayerSpells.stack([{"treaty": number, "as_if": 0, "as_if_alone": 0, **spell}]),
        increments=LayerIncrements.stack([{**dated, "part": None, "periods_back": 0, "as_if": 0, "amount": incurred}]),
        growth=LayerGrowth.stack([]),
        amounts=LayerAmounts.stack([{**dated, "treaty": number, **amounts}]),
    )
