"""All that is known of one segment, as arrays with a row per origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Index, Mask, Matrix, Vector
from ...methods.chain_ladder import latest_development
from ...methods.periods import Periods
from ...readers.tabular.labels import periods_named

ORDINARY_ULTIMATE = "ordinary ultimate"  # the name of the volume of a part whose segment has no other
DECIMALS = 4  # a difference of two amounts is rounded, so that equal amounts leave exactly nil
# Why a method can't apply to a segment that lacks the measure.
NEEDS = {
    "incurred": "it needs case reserves or an incurred triangle",
    "reported_count": "it needs the numbers of reported claims, from a claim_id or a reported_count",
    "closed_count": "it needs the numbers of closed claims, from a claim_id with case reserves or a closed_count",
}


@dataclass(frozen=True)
class Opening:
    """An earlier version's figures for today's origins. They are NaN for an origin that the version didn't have."""

    date: date
    ultimate: Vector  # of the ordinary claims
    reserve: Vector  # of the ordinary claims
    has_ibnr: Mask  # or else the reserve was the case reserves alone
    premium: Vector
    shares: Vector  # the ordinary claims' payment pattern, in the money of the day
    # What has left the ordinary claims since, for a part that is reserved apart or for an annuity. Neither is NaN.
    moved_paid: Vector
    moved_case_reserve: Vector


@dataclass(frozen=True)
class Prices:
    """A segment's price index."""

    levels: Vector  # of whole periods, running back from the latest
    recent_growth: float = 1.0  # to the latest period from the one before


@dataclass(frozen=True)
class Volume:
    """What the additive method measures each origin's claims against."""

    name: str
    amounts: Vector  # in the money of each origin's day. NaN where unknown
    growth: float = 1.0  # of the prices within an origin, over a whole period, if the amounts don't follow them
    by_accident_month: Vector | None = None  # a usual origin's ordinary claims, which say how its volume comes in


@dataclass(frozen=True)
class Experience:
    """A segment's triangles, premiums and prices. The origins run from the oldest to the newest.

    The incurred triangle keeps the case reserves that have gone to annuities, so that no transfer is projected as a
    release. The triangle "transferred" has those amounts.
    """

    key: str  # where the segment's settings stand, for messages
    periods: Periods
    now: int  # the number of the period that holds the valuation date
    age: Index  # the periods from each origin to `now`
    measures: Mapping[str, Matrix]  # cumulative triangles, all of one shape
    early_payments: Vector  # what a truncated history lacks. The paid triangle includes this estimate
    premium: Vector  # NaN where it is unknown
    exposure: Vector
    reporting: pl.DataFrame  # the segment's rows of `ReportingYears`
    elapsed: float  # the share of the period `now` that has passed
    within: pl.DataFrame  # its rows of `WithinPeriods`
    has_months: Mask  # the origins whose movements `within` holds
    earned_share: Vector  # of each origin's ultimate. Below 1 only on the underwriting basis
    cover: int = 0  # on the underwriting basis, the periods that a policy lasts
    opening: Opening | None = None  # the version that is rolled forward
    prices: Prices | None = None
    parts: Mapping[str, Mapping[str, Matrix]] = field(default_factory=dict)  # the triangles of what is reserved apart
    within_parts: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # as `within`, for each of those parts
    before_any_claim: Sequence[str] = ()  # the origins with premium that are older than the triangle
    as_they_stood: "Experience | None" = None  # the same, if the large claims that it holds apart were projected
    given_volume: Volume | None = None  # which a part takes from the ordinary claims
    has_payments: bool = True  # or else the incurred triangle stands in for the paid one, and a reserve is IBNR alone
    at_valuation_point: bool = False  # whether every diagonal lies `elapsed` into its period, and not only the last
    # Where the data doesn't tell the months of the accidents apart, the share of an origin's claims that each has.
    accident_shares: Vector | None = None

    @property
    def origin_periods(self) -> Index:
        """Each origin's period number."""
        return self.now - self.age

    @cached_property
    def labels(self) -> list[str]:
        return [self.periods.label(period) for period in self.origin_periods.tolist()]

    def labels_of(self, origins: Mask) -> list[str]:
        return [self.labels[row] for row in np.flatnonzero(origins)]

    @property
    def width(self) -> int:
        """The number of development periods in the triangles."""
        return int(self.measures["paid"].shape[1])

    @property
    def ends_in_part_period(self) -> bool:
        """Whether the valuation date lies before the end of its period."""
        return self.elapsed < 1

    @property
    def has_short_last_diagonal(self) -> bool:
        """Whether less than a period lies between the last two diagonals."""
        return self.ends_in_part_period and not self.at_valuation_point

    @property
    def share_of_accidents_so_far(self) -> float:
        """Of the newest origin's claims, where the data can't measure that."""
        if self.accident_shares is None:
            return self.elapsed
        return float(self.accident_shares[: self.months_passed].sum())

    @property
    def months_passed(self) -> int:
        """The months of the period `now` that have passed."""
        return round(self.elapsed * self.periods.months)

    @property
    def last_whole_period(self) -> Index:
        """Each origin's latest development period whose cell is as complete as the others in its column."""
        if self.has_short_last_diagonal:
            return self.age - 1
        return self.age

    @cached_property
    def development(self) -> Index:
        """The column of each origin's latest cell."""
        return latest_development(self.measures["paid"])

    @cached_property
    def whole_steps(self) -> Mask:
        """The steps from one development period to the next that don't end in a part of a period."""
        later_period = np.arange(1, self.width)
        if self.has_short_last_diagonal:
            return np.asarray(later_period < self.age[:, None])
        return np.ones((len(self.age), len(later_period)), dtype=bool)

    def require_diagonals_at_period_ends(self) -> None:
        if self.at_valuation_point:
            raise MethodError("it needs diagonals at the periods' ends")

    def latest(self, measure: str) -> Vector:
        """The latest diagonal, which is NaN for a measure that the segment lacks."""
        if measure not in self.measures:
            return np.full(len(self.age), np.nan)
        return self.measures[measure][np.arange(len(self.age)), self.development]

    @property
    def paid_to_date(self) -> Vector:
        """The payments that are in the data, without the estimate of early ones."""
        return np.round(self.latest("paid") - self.early_payments, DECIMALS)

    @property
    def case_reserve(self) -> Vector:
        return np.round(self.latest("incurred") - self.latest("paid") - self.transferred, DECIMALS)

    @property
    def case_reserves(self) -> Matrix:
        """The triangle of the case reserves, which is NaN throughout if they are unknown."""
        transferred = np.nan_to_num(self.measures.get("transferred", 0.0))
        return np.round(self.measures.get("incurred", np.nan) - self.measures["paid"] - transferred, DECIMALS)

    @cached_property
    def closed_claims(self) -> Matrix:
        """The numbers of closed claims, which are NaN where they are unknown.

        A claim without a case reserve counts as closed. So the diagonals before the first open claim are taken to
        lack their case reserves, and their numbers say nothing.
        """
        unknown = np.full(self.measures["paid"].shape, np.nan)
        closed = self.measures.get("closed_count", unknown)
        has_open_claims = self.measures.get("reported_count", unknown) > closed
        if not has_open_claims.any():
            return closed
        periods_back = self.age[:, None] - np.arange(self.width)
        is_before_case_reserves = periods_back > periods_back[has_open_claims].max()
        return np.where(is_before_case_reserves & (closed > 0), np.nan, closed)

    @property
    def transferred(self) -> Vector:
        """The case reserves that have gone to annuities."""
        return np.nan_to_num(self.latest("transferred"))

    @property
    def has_amounts(self) -> bool:
        return any(np.nan_to_num(triangle).any() for triangle in self.measures.values())

    @property
    def volume(self) -> Volume:
        """The exposures if every origin has one, and otherwise the premiums."""
        if self.given_volume is not None:
            return self.given_volume
        if np.isnan(self.exposure).any():
            return Volume("premium", self.premium)
        if self.prices is None:
            return Volume("exposure", self.exposure)
        return Volume("exposure", self.exposure * self.prices.levels[self.age], growth=self.prices.recent_growth)

    def part(self, name: str) -> "Experience":
        """The experience of one part that is reserved apart."""
        # Recoveries are negative, so a prior for them is a share of the premium that comes back.
        premium = -self.premium if name == "recoveries" else self.premium
        return replace(
            self,
            key=f"{self.key}.{name}",
            measures=self.parts[name],
            premium=premium,
            reporting=self.reporting.clear(),
            within=self.within_parts.get(name, self.within.clear()),
            opening=None,
            prices=None,
            parts={},
        )

    def without_parts(self) -> "Experience":
        """The experience of the ordinary claims."""
        measures = dict(self.measures)
        for part in self.parts.values():
            for measure, triangle in part.items():
                measures[measure] = np.round(measures.get(measure, 0.0) - triangle, DECIMALS)
        return replace(self, measures=measures, parts={})

    def as_one(self) -> "Experience":
        """The experience of all the claims, as if nothing were reserved apart."""
        within = pl.concat([self.within, *self.within_parts.values()])
        return replace(self, within=within, parts={}, within_parts={}, as_they_stood=None)

    def as_it_was(self, periods_back: int) -> "Experience":
        """The experience at the end of an earlier period."""
        existed = self.age >= periods_back
        age = self.age[existed] - periods_back
        width = min(self.width, int(age.max(initial=0)) + 1)
        was_known = np.arange(width) <= age[:, None]
        measures = {
            measure: np.where(was_known, triangle[existed, :width], np.nan)
            for measure, triangle in self.measures.items()
        }
        if self.ends_in_part_period:
            reporting = self.reporting.clear()  # its years run to the valuation date, and not to a period's end
        else:
            reporting = self.reporting.filter(pl.col("years_back") >= periods_back // self.periods.per_year)
        return replace(
            self,
            now=self.now - periods_back,
            age=age,
            measures=measures,
            early_payments=self.early_payments[existed],
            premium=self.premium[existed],
            exposure=self.exposure[existed],
            reporting=reporting,
            elapsed=1.0,
            earned_share=self.earned_share[existed],
            opening=None,
            has_months=self.has_months[existed],
            prices=None if self.prices is None else Prices(self.prices.levels[periods_back:]),
        )

    def span(self, label: str, key: str) -> range:
        """The periods that a label names, such as the quarters of "2024". `key` is the setting that holds it."""
        try:
            return periods_named(label, self.periods)
        except ValueError as complaint:
            raise InputError(f'{self.key}.{key}: "{label}" {complaint}.') from None

    def origins_named(self, label: str, key: str) -> Mask:
        """The origins that a label names. A label that names none is refused."""
        named = np.isin(self.origin_periods, self.span(label, key))
        if not named.any():
            known = f"Its origins run from {self.labels[0]} to {self.labels[-1]}" if self.labels else "It has none"
            raise InputError(f"{self.key}.{key}: there is no origin {label}. {known}.")
        return named
