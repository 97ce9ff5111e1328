"""A column of ISO dates, by looking up each pair of letters. It takes less than half the time of polars' parser."""

from functools import cache

import numpy as np
import polars as pl

from ...params.keys import YEARS

# The room that a month and a year take in the calendar below: enough for any digits.
MONTH = 32
YEAR = 20 * MONTH
NO_DAY = np.iinfo(np.int32).min


def iso_dates(texts: pl.Series) -> pl.Series:
    """Null for any text but a day of the years that are read, written exactly as 2025-12-31 is.

    >>> iso_dates(pl.Series(["2024-02-29", "2023-02-29", "2024-2-29", None])).cast(pl.String).to_list()
    ['2024-02-29', None, None, None]
    """
    has_ten_letters = texts.str.len_bytes().eq_missing(10)
    if not has_ten_letters.all():
        texts = texts.zip_with(has_ten_letters, pl.Series(["not a date"]))
    pairs = texts.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt16, 5), endianness="little").to_numpy()
    place = sum(worth.take(pairs[:, position]) for position, worth in enumerate(_worths()))
    days = _calendar().take(place, mode="clip")
    return pl.Series(texts.name, days).scatter(np.flatnonzero(days == NO_DAY), None).cast(pl.Date)


@cache
def _worths() -> list[np.ndarray]:
    """What each pair of `20`, `25`, `-1`, `2-` and `31` adds to a day's place. Any other pair leads past the end."""
    tables = []
    for pattern, values, unit in (
        ("{:02}", range(YEARS[0] // 100, YEARS[-1] // 100 + 1), 100 * YEAR),
        ("{:02}", range(100), YEAR),
        ("-{}", range(2), 10 * MONTH),
        ("{}-", range(10), MONTH),
        ("{:02}", range(MONTH), 1),
    ):
        table = np.full(1 << 16, len(_calendar()), np.int32)
        written = np.frombuffer("".join(map(pattern.format, values)).encode(), "<u2")
        table[written] = np.arange(len(values)) * unit
        tables.append(table)
    return tables


@cache
def _calendar() -> np.ndarray:
    """Each day's number at its place, which is counted from the first century."""
    months = np.arange(f"{YEARS[0]}-01", f"{YEARS[-1] + 1}-02", dtype="datetime64[M]")
    first_days = months.astype("datetime64[D]").astype(np.int32)[:, None]
    day_numbers = first_days[:-1] + np.arange(MONTH - 1)
    is_within_month = day_numbers < first_days[1:]
    calendar = np.full((YEARS[0] % 100 + len(YEARS), YEAR // MONTH, MONTH), NO_DAY, np.int32)
    # Its axes are the year, the month and the day. There is neither a month 0 nor a day 0.
    calendar[-len(YEARS) :, 1:13, 1:] = np.where(is_within_month, day_numbers, NO_DAY).reshape(len(YEARS), 12, -1)
    return calendar.ravel()
