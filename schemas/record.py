"""What the steps have to say about their work. Several steps add rows to each of these tables."""

from collections.abc import Iterable
from decimal import Decimal
from typing import cast

import polars as pl
from pandera.polars import Field

from .table import Frame, Table, Total, table


@table("notices", public=True, collected=True)
class Notices(Table):
    """One row is something doubtful that an actuary should read before signing."""

    step: str
    segment: str = Field(nullable=True)
    message: str


class NoticeLog:
    """Collects a step's notices. The runner adds the step's name."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, str | None, str]] = []

    def add(self, message: str, segment: str | None = None) -> None:
        self._rows.append(("", segment, message))

    def extend(self, messages: Iterable[str], segment: str | None = None) -> None:
        self._rows.extend(("", segment, message) for message in messages)

    def table(self) -> Frame[Notices]:
        return cast("Frame[Notices]", pl.DataFrame(self._rows, schema=Notices.types(), orient="row"))


@table("rejected_rows", public=True, collected=True)
class RejectedRows(Table):
    """One row is a bad row of a source that `on_bad_rows = "set_aside"` left out."""

    source: str
    file: str
    line: int = Field(ge=1)
    column: str = Field(nullable=True)
    value: str = Field(nullable=True)
    reason: str


@table("corrections", public=True, collected=True)
class Corrections(Table):
    """One row is a fix that was applied on top of a source."""

    source: str
    file: str
    line: int = Field(ge=1)
    column: str
    old_value: str
    new_value: str
    reason: str


@table("reconciliation", public=True, collected=True)
class Reconciliation(Table):
    """One row is a stage on the way from a source as `read` to what is `valued`.

    What is left out on the way is negative, and what joins is positive, so the stages before `valued` add up to it.
    """

    source: str
    item: str
    rows: int
    amount: Total


def stage(source: str, item: str, rows: int, amount: Decimal | None) -> dict[str, object]:
    """A row of the reconciliation, with its sign."""
    sign = 1 if item in ("read", "closed_as_absent", "case_reserves", "nil_claims", "valued") else -1
    return {"source": source, "item": item, "rows": sign * rows, "amount": sign * (amount or Decimal(0)) + 0}
