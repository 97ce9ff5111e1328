"""Against Python's own calendar."""

from datetime import date

import polars as pl

from bestimate.readers.tabular.iso_dates import iso_dates


def by_python(text):
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if day.isoformat() == text and 1920 <= day.year <= 2150 else None


def test_any_digits_give_their_day_or_none():
    years = [0, 1899, 1900, 1919, 1920, 1999, 2000, 2023, 2024, 2100, 2150, 2151, 2199, 2200, 9999]
    texts = [f"{year:04}-{month:02}-{day:02}" for year in years for month in range(100) for day in range(100)]
    assert iso_dates(pl.Series(texts)).to_list() == [*map(by_python, texts)]


def test_every_day_of_the_years_that_are_read():
    days = pl.date_range(date(1920, 1, 1), date(2150, 12, 31), eager=True)
    assert iso_dates(days.cast(pl.String)).equals(days)


def test_any_one_letter_changed_added_or_removed():
    good = "2024-12-28"
    letters = [*map(chr, range(128)), "", "é", "00"]
    texts = [good[:at] + letter + good[at + 1 :] for at in range(11) for letter in letters]
    assert iso_dates(pl.Series(texts)).to_list() == [*map(by_python, texts)]
