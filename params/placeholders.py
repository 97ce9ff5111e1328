"""The valuation date in paths and queries, so that one file of settings serves every close."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from .keys import Text

PLACEHOLDER = re.compile(r"\{(?:date:(?P<pattern>[^{}]*%[^{}]*)|(?P<name>date|year|quarter|month))\}")


def filled(text: str, day: date) -> str:
    """
    >>> filled("{year}Q{quarter}/claims_{date}_{date:%Y%m%d}.csv", date(2026, 3, 31))
    '2026Q1/claims_2026-03-31_20260331.csv'
    """
    named = {"date": day, "year": day.year, "quarter": (day.month + 2) // 3, "month": f"{day.month:02}"}
    return PLACEHOLDER.sub(lambda it: day.strftime(it["pattern"]) if it["pattern"] else str(named[it["name"]]), text)


def _with_the_date(text: str, info: ValidationInfo) -> str:
    return filled(text, info.context) if isinstance(info.context, date) else text


DatedText = Annotated[Text, AfterValidator(_with_the_date)]
