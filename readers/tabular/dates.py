"""Reads a column of dates, in whichever way its file spells them."""

from datetime import date
from functools import partial
from typing import NamedTuple

import polars as pl

from ...params.keys import YEARS
from ...sql.database import script
from .glossary import Glossary
from .grid import as_text

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
# Which day of its month, quarter or year stands for a date. The last does unless it is listed here, so that a
# payment never comes before its accident, nor an expiry before its inception.
SHARE_OF_PERIOD = {"accident_date": 0.0, "inception_date": 0.0, "bound_date": 0.0, "start_date": 0.0, "birth_date": 0.5}
# Dates in figures, by the order that they need. The macros read these too, but take a while to start.
IN_FIGURES = {
    "any": r"^(?<year>[0-9]{4})[-/.](?<month>[0-9]{1,2})[-/.](?<day>[0-9]{1,2})$",
    "dmy": r"^(?<day>[0-9]{1,2})[-/.](?<month>[0-9]{1,2})[-/.](?<year>[0-9]{4})$",
    "mdy": r"^(?<month>[0-9]{1,2})[-/.](?<day>[0-9]{1,2})[-/.](?<year>[0-9]{4})$",
}
SAS_DAY_ZERO = date(1960, 1, 1)
TIME_OF_DAY = (
    r"(?i)(?:t|,? +|:)(?<hour>[01]?[0-9]|2[0-3]):(?<minute>[0-5][0-9])(?::[0-5][0-9](?:[.,][0-9]+)?)?"
    r" ?(?<half>[ap]m)? ?"
    r"(?<zone>z|utc|gmt|(?<sign>[+-])(?<hours_off>[0-9]{2})(?::?(?<minutes_off>[0-9]{2}))?)?\s*$"
)
HAS_ZONE = r"(?i):[0-9]{2}.*(z|utc|gmt|[+-][0-9:]{2,5})\s*$"
# The clocks of the European Economic Area are up to this many hours ahead of UTC.
MOST_HOURS_AHEAD = 3


class Days(NamedTuple):
    days: pl.Series
    depend_on_zone: pl.Series | None = None  # whether each day would be another in some zone of Europe


def read_dates(cells: pl.Series, column: str, choice: str, zone: str | None, glossary: Glossary) -> Days:
    """`choice` is the order of day and month, or what the column holds in place of days. `zone` is the user's."""
    if cells.dtype == pl.Date:
        return Days(_plausible(cells))
    if isinstance(cells.dtype, pl.Datetime):
        if cells.dtype.time_zone is None:
            return Days(_plausible(cells.dt.date()))
        return _in_zone(cells.dt.date(), cells.dt.convert_time_zone("UTC"), zone)

    texts = as_text(cells)
    share = SHARE_OF_PERIOD.get(column, 1.0) if choice in MONTHS_IN else None
    way = ("dates", choice, share)
    days = glossary.recall(texts, way)
    if days is not None:
        return Days(days)
    days = glossary.read(without_time(texts), way, partial(_days_of, choice=choice, share=share, glossary=glossary))
    if not texts.str.contains(HAS_ZONE).any():
        return Days(days)
    return _in_zone(days, _instants(days, texts), zone)


def without_time(texts: pl.Series) -> pl.Series:
    if not texts.str.contains(":", literal=True).any():
        return texts
    return texts.str.replace(TIME_OF_DAY, "")


def _days_of(texts: pl.Series, choice: str, share: float | None, glossary: Glossary) -> pl.DataFrame:
    """Each text as `raw`, with its day as `value`. Each way of reading gets the texts that those before it left."""
    raw = pl.col("raw")
    readings = [_in_figures(raw, IN_FIGURES[order]) for order in ("any", choice) if order in IN_FIGURES]
    if choice == "sas":
        number = raw.str.extract(r"^\s*(-?[0-9]{1,5})(?:[.,]0+)?\s*$").cast(pl.Int64)
        readings.append(SAS_DAY_ZERO + pl.duration(days=number))
    days = texts.to_frame("raw").with_columns(value=pl.coalesce(readings).cast(pl.Date))
    days = days.with_columns(_plausible(days["value"]))

    queries = [script("read_dates", order=choice)]
    if share is not None:
        queries.insert(0, script("read_periods", period=choice, months=MONTHS_IN[choice], share=share))
    for query in queries:
        unread = days.filter(pl.col("value").is_null())
        if unread.height:
            days = pl.concat([days.drop_nulls("value"), glossary.ask(query, unread["raw"])])
    return days


def _in_figures(text: pl.Expr, pattern: str) -> pl.Expr:
    parts = text.str.extract_groups(pattern).struct
    iso_date = pl.concat_str(parts["year"], parts["month"], parts["day"], separator="-")
    return iso_date.str.to_date("%Y-%m-%d", strict=False)


def _plausible(days: pl.Series) -> pl.Series:
    is_plausible = days.is_between(date(YEARS[0], 1, 1), date(YEARS[-1], 12, 31))
    return pl.select(pl.when(is_plausible).then(days)).to_series()


def _instants(days: pl.Series, texts: pl.Series) -> pl.Series:
    """The instant in UTC of each text that has a zone."""
    hour = pl.col("hour").cast(pl.Int32)
    half_of_day = pl.col("half").str.to_lowercase().replace_strict({"am": 0, "pm": 12}, default=None)
    hour_of_day = pl.coalesce(hour % 12 + half_of_day, hour)
    minutes_off = 60 * pl.col("hours_off").cast(pl.Int32) + pl.col("minutes_off").cast(pl.Int32).fill_null(0)
    minutes_ahead = pl.when(pl.col("sign") == "-").then(-minutes_off).otherwise(minutes_off).fill_null(0)
    time_in_utc = pl.duration(hours=hour_of_day, minutes=pl.col("minute").cast(pl.Int32) - minutes_ahead)
    instant = pl.lit(days).cast(pl.Datetime("us")) + time_in_utc
    times = texts.str.extract_groups(TIME_OF_DAY).struct.unnest()
    return times.select(pl.when(pl.col("zone").is_not_null()).then(instant)).to_series().dt.replace_time_zone("UTC")


def _in_zone(as_written: pl.Series, instants: pl.Series, zone: str | None) -> Days:
    """The days in the user's zone. Without one, the days stay as they are written."""
    if zone:
        return Days(_plausible(instants.dt.convert_time_zone(zone).dt.date().fill_null(as_written)))
    in_the_west = instants.dt.date()
    in_the_east = instants.dt.offset_by(f"{MOST_HOURS_AHEAD}h").dt.date()
    return Days(_plausible(as_written), depend_on_zone=(in_the_west != as_written) | (in_the_east != as_written))
