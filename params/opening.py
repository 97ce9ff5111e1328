"""The opening figures of a first year, from the tool that was used before."""

from typing import Any

from pydantic import Field

from .curve import CurveSection
from .files import FileKeys
from .keys import Day


class OpeningFile(FileKeys):
    """The provisions of the previous close as another tool valued them, for the analysis of change in your first year.

    One row of the file is a line of business, with its provisions, recoverables and risk margin.
    """

    section = "sources.opening"
    known_columns = (
        "line",
        "claims_provision",
        "premium_provision",
        "recoverables",
        "premium_recoverables",
        "risk_margin",
    )
    date: Day = Field(
        description="The valuation date of the opening provisions, which must be earlier than `valuation.date`."
    )
    curve: CurveSection | None = Field(
        default=None,
        description="The risk-free curve of the opening date, with the same keys as `[curve]`; it may be left out "
        "only if `[curve]` is a flat rate, which then serves both dates.",
    )
    set: dict[str, Any] = Field(
        default={},
        description="The settings that were different at the opening date, each as a dotted key with its value then, "
        'such as `{ "segments.motor.exclude" = [] }`.',
    )
