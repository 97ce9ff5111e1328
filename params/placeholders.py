"""The valuation date in paths and queries, so that one file of settings serves every close."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from .keys import Text

PLACEHOLDER = re.compile(r"\{(?:date:(?P<pattern>[^{}]*%[^{}]*)|(?P<name>date|year|quarter|month))\}")


def filled(text: str, day: date) -> str:
    """The text with the day in place of each placeholder.

    >>> filled("{year}Q{quarter}/claims_{date}_{date:%Y%m%d}.csv", date(2026, 3, 31))
    '2026Q1/claims_2026-03-31_20260331.csv'
    """
    named = {"date": day, "year": day.year, "quarter": (day.month + 2) // 3, "month": f"{day.month:02}"}

    def value_of(placeholder: re.Match[str]) -> str:
        if placeholder["pattern"]:
            return day.strftime(placeholder["pattern"])
        return str(named[placeholder["name"]])

    return PLACEHOLDER.sub(value_of, text)


def _with_the_date(text: str, info: ValidationInfo) -> str:
    return filled(text, info.context) if isinstance(info.context, date) else text


DatedText = Annotated[Text, AfterValidator(_with_the_date)]
