"""When each annuity was set up, and when its indexation next applies."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from ...methods.periods import DAYS_IN_YEAR, month_number
from ...params.settings import Settings
from ...params.valuation import CalendarKeys
from ..step import WantedVersion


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


def with_set_up_dates(
    rows: pl.DataFrame, today: date, earlier_date: date | None, earlier_annuitants: pl.DataFrame
) -> pl.DataFrame:
    """Gives a `set_up_date` to the annuitants who state none.

    An annuity is set up when it starts, and at the latest today, since it is on the list. If the version at
    `earlier_date` had it, that version's date holds. If not, it was set up after that version, whatever its start.
    Without a start or an earlier version, the date stays null.
    """
    start = pl.col("start_date")
    assumed = _not_after(start, today)
    if earlier_date is not None:
        recorded = pl.coalesce("set_up_date", _not_after(start, earlier_date))
        by_claim = earlier_annuitants.drop_nulls("claim_id").group_by("claim_id")
        on_record = by_claim.agg(recorded=earliest(recorded), is_on_record=pl.lit(True))
        rows = rows.join(on_record, on="claim_id", how="left", maintain_order="left")
        since = assumed.fill_null(today).clip(lower_bound=earlier_date + timedelta(days=1))
        assumed = pl.when("is_on_record").then("recorded").when(pl.col("claim_id").is_not_null()).then(since)
    return rows.with_columns(set_up_date=pl.coalesce("set_up_date", assumed))


def earliest(day: pl.Expr) -> pl.Expr:
    """The earliest of a group's dates. Null stands for "always", and so comes first."""
    return day.sort(nulls_last=False).first()


def years_to_next_rise(calendar: CalendarKeys) -> pl.Expr:
    """The time to the first anniversary of `start_date` after the valuation date.

    An annuity without a start rises as each financial year begins, so that its anniversary is the same at every close.
    """
    today = calendar.date
    start = pl.col("start_date")

    def anniversary(years: pl.Expr) -> pl.Expr:
        return start.dt.offset_by(pl.format("{}y", years.clip(lower_bound=1)))

    years_run = today.year - start.dt.year()
    next_anniversary = pl.when(anniversary(years_run) > today).then(anniversary(years_run))
    days_to_anniversary = (next_anniversary.otherwise(anniversary(years_run + 1)) - today).dt.total_days()

    years = calendar.periods(12)
    next_year_end = years.last_day(years.containing(today + timedelta(days=1)))
    months_to_year_end = month_number(next_year_end) - month_number(today)
    return (days_to_anniversary / DAYS_IN_YEAR).fill_null(months_to_year_end / 12)


def _not_after(day: pl.Expr, latest: date) -> pl.Expr:
    return day.clip(upper_bound=latest)
