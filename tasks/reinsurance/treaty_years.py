"""A layer's treaty years across all its segments, for the terms in `methods/annual_terms.py`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from ...errors import InputError
from ...methods.annual_terms import AnnualTerms, reinstatement_premium
from ...methods.arrays import Index, Vector, floats
from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ..shared.frames import vector
from .cover import Cover, Days, treaty_years
from .covered_segment import CoveredSegment
from .gross_claims import GrossClaims


@dataclass(frozen=True)
class TreatyYears:
    """A vector has an entry for each year. A treaty without annual terms has one year."""

    number: int
    treaty: Treaty
    segments: Sequence[CoveredSegment]

    @cached_property
    def days(self) -> list[Days]:
        future_months = [segment.earning["month"].to_numpy() for segment in self.segments]
        return days_of_years(self.treaty, [segment.gross for segment in self.segments], future_months)

    @property
    def covers(self) -> list[Cover]:
        return [Cover.of(self.treaty, days) for days in self.days]

    @property
    def terms(self) -> AnnualTerms:
        return annual_terms_of(self.treaty)

    def reinstatement_premium(self, before: Vector, after: Vector) -> Vector:
        """What is due when each year's recoveries rise from one amount to another."""
        treaty = self.treaty
        if not treaty.has_paid_reinstatements:
            return np.zeros(len(self.days))
        limit = (treaty.limit or 0.0) * treaty.placed
        prices = treaty.reinstatements or []
        ones = np.ones(len(self.days))
        due_in_all = reinstatement_premium(after, limit, prices, base_premium=ones)
        due_before = reinstatement_premium(before, limit, prices, base_premium=ones)
        per_unit = due_in_all - due_before
        is_unpriced = (per_unit != 0) & np.isnan(self._base_premium)
        if is_unpriced.any():
            first_day = self.days[int(np.argmax(is_unpriced))].first
            raise InputError(
                f"treaties.{self.number}.reinstatements: premium_rate gives no premium for the treaty year from "
                f"{first_day}, since the gross premium of an origin is unknown. Give it in sources.premiums, or set "
                "base_premium."
            )
        return np.where(per_unit == 0, 0.0, per_unit * self._base_premium)

    @cached_property
    def _base_premium(self) -> Vector:
        """As it is set, or else the rate on the gross premium that the year covers, earned and still to be earned."""
        if self.treaty.base_premium is not None:
            return np.full(len(self.days), self.treaty.base_premium)
        subject = [sum(_premium_within(segment, cover) for segment in self.segments) for cover in self.covers]
        return floats(subject) * (self.treaty.premium_rate or 0.0)


def days_of_years(treaty: Treaty, claims: Sequence[GrossClaims], future_months: Sequence[Index] = ()) -> list[Days]:
    """The first year and the last are open-ended, and lie beyond these claims and the months of any future cover."""
    origins = [gross.timeline.first_months for gross in claims]
    inceptions = [gross.dated["inception_month"].drop_nulls().to_numpy() for gross in claims]
    calendar_years = np.concatenate([*origins, *inceptions, *future_months]) // 12
    financial_years = Periods(12, claims[0].timeline.periods.year_end_month)
    return treaty_years(treaty, financial_years, int(calendar_years.min()) - 2, int(calendar_years.max()) + 2)


def annual_terms_of(treaty: Treaty) -> AnnualTerms:
    limit = inf if treaty.most_in_a_year is None else treaty.most_in_a_year * treaty.placed
    return AnnualTerms(deductible=treaty.annual_deductible * treaty.placed, limit=limit)


def _premium_within(segment: CoveredSegment, cover: Cover) -> float:
    """NaN if the premium of an origin within the cover is unknown."""
    gross = segment.gross
    earned = gross.timeline.lay_out(gross.premiums, "earned_premium", default=np.nan)
    share = gross.writing.share(cover) * gross.timeline.has(gross.ultimates)
    to_earn = vector(segment.earning["premium"]) @ segment.earning_covered(cover) / segment.exchange_rate
    return float(np.where(share == 0, 0.0, earned * share).sum() + to_earn)
