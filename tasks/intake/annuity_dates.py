"""When each annuity was set up, and when its indexation next applies."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from ...methods.periods import DAYS_IN_YEAR, month_number
from ...params.settings import Settings
from ...params.valuation import CalendarKeys
from ...schemas.annuities import Annuitants, AnnuityClaims
from ...schemas.table import Frame
from ...schemas.triangles import Origins
from ..step import Earlier, WantedVersion

START = pl.col("start_date")


def versions_before(settings: Settings) -> Iterator[WantedVersion]:
    """The earlier versions whose triangles this valuation must carry on: the last year end's, and those it names."""
    valuation = settings.valuation
    years = valuation.periods(12)
    yield WantedVersion(str(years.last_day(years.containing(valuation.date) - 1)))
    if valuation.opening_version:
        yield WantedVersion(valuation.opening_version, "valuation.opening_version")
    for name, keys in settings.segments.items():
        if keys.rolls_forward and keys.from_version:
            yield WantedVersion(keys.from_version, f"segments.{name}.from_version")


@dataclass(frozen=True)
class EarlierAnnuities:
    """The claims that were annuities in the newest earlier version."""

    date: date | None  # None if there is no such version
    claims: Frame[AnnuityClaims]

    @classmethod
    def of(
        cls,
        origins: Earlier[Origins] | None,
        claims: Earlier[AnnuityClaims] | None,
        annuitants: Earlier[Annuitants] | None,
    ) -> "EarlierAnnuities":
        """Every version has a table of origins. One of release 0.1.0 has its annuitants, but not their claims."""
        if not origins:
            return cls(None, AnnuityClaims.stack([]))
        # Of two versions at one date, the one that a setting names comes later in the list, and is taken.
        newest = sorted(origins, key=origins.date_of)[-1]
        day = origins.date_of(newest)
        if claims and newest in claims:
            return cls(day, claims[newest])
        if annuitants and newest in annuitants:
            return cls(day, claims_of(annuitants[newest].with_columns(set_up_date=_not_after(START, day))))
        return cls(day, AnnuityClaims.stack([]))


def with_set_up_dates(rows: pl.DataFrame, listed_at: date, earlier: EarlierAnnuities) -> pl.DataFrame:
    """Gives a `set_up_date` to the annuitants who state none.

    An annuity is set up when it starts, and at the latest on the date of the list. If the earlier version had it, that
    version's date holds. If not, it was set up after that version, whatever its start. Without a start or an earlier
    version, the date stays null.
    """
    assumed = _not_after(START, listed_at)
    if earlier.date is not None:
        on_record = earlier.claims.select("claim_id", recorded="set_up_date", is_on_record=pl.lit(True))
        rows = rows.join(on_record, on="claim_id", how="left", maintain_order="left")
        since = assumed.fill_null(listed_at).clip(lower_bound=earlier.date + timedelta(days=1))
        assumed = pl.when("is_on_record").then("recorded").when(pl.col("claim_id").is_not_null()).then(since)
    return rows.with_columns(set_up_date=pl.coalesce("set_up_date", assumed))


def claims_of(annuitants: pl.DataFrame) -> Frame[AnnuityClaims]:
    """A claim with several annuitants takes their earliest dates. Null stands for "always", and so comes first."""
    earliest_dates = pl.col("start_date", "set_up_date").sort(nulls_last=False).first()
    by_claim = annuitants.drop_nulls("claim_id").group_by("claim_id", maintain_order=True)
    return AnnuityClaims.of(by_claim.agg(earliest_dates, pl.first("file", "line")))


def years_to_next_rise(calendar: CalendarKeys) -> pl.Expr:
    """The time to the first anniversary of `start_date` after the valuation date.

    An annuity without a start rises as each financial year begins, so that its anniversary is the same at every close.
    """
    today = calendar.date

    def anniversary(years: pl.Expr) -> pl.Expr:
        return START.dt.offset_by(pl.format("{}y", years.clip(lower_bound=1)))

    years_run = today.year - START.dt.year()
    next_anniversary = pl.when(anniversary(years_run) > today).then(anniversary(years_run))
    days_to_anniversary = (next_anniversary.otherwise(anniversary(years_run + 1)) - today).dt.total_days()

    years = calendar.periods(12)
    next_year_end = years.last_day(years.containing(today + timedelta(days=1)))
    months_to_year_end = month_number(next_year_end) - month_number(today)
    return (days_to_anniversary / DAYS_IN_YEAR).fill_null(months_to_year_end / 12)


def _not_after(day: pl.Expr, latest: date) -> pl.Expr:
    return day.clip(upper_bound=latest)
