"""The opening figures of a first year, from the tool that was used before."""

from typing import Any

from .curve import CurveSection
from .keys import Day
from .sources import FileKeys


class OpeningFile(FileKeys):
    section = "sources.opening"
    known_columns = (
        "line",
        "claims_provision",
        "premium_provision",
        "recoverables",
        "premium_recoverables",
        "risk_margin",
    )
    date: Day
    curve: CurveSection | None = None  # of that date
    set: dict[str, Any] = {}  # other settings that differed then
