"""What the steps have to say about their work. Several steps add rows to each of these tables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import cast

import polars as pl
from pandera.polars import Field

from .descriptions import SOURCE_FILE, SOURCE_LINE
from .table import Frame, Table, Total, table

# The descriptions of the columns that several of these tables have.
SOURCE = (
    "The source, by its key in the settings, such as `claims`, `policies` or, for a segment's own file, "
    "`motor.paid_triangle`."
)


@table("notices", public=True, collected=True)
class Notices(Table):
    """One row is something doubtful that didn't stop the run, and that an actuary should read before signing.

    The rows with an amount come first, from the largest down, and the others follow by their severity.
    """

    step: str = Field(
        description="The name of the step of the pipeline that gave the notice, such as `triangles`, or `publish` for "
        "a notice about `[[accepted]]`."
    )
    segment: str = Field(
        nullable=True, description="The segment that the notice is about, or null if it is not about one segment."
    )
    message: str = Field(description="The text of the notice, which says what was found or assumed.")
    code: str = Field(description="The name of this kind of notice, such as `no_tail`, which every release keeps.")
    severity: str = Field(
        nullable=True,
        description="How serious the notice is: `warning` if the provisions may be wrong, `caution` if only another "
        "result may be, and `note` if it records what was done.",
    )
    amount: float = Field(
        nullable=True,
        description="The amount at stake, without its sign and in the valuation's currency, or null if it can't be "
        "told.",
    )
    accepted: str = Field(
        nullable=True,
        description="The reason of the entry in `[[accepted]]` that covers the notice, or null if no entry does.",
    )


@dataclass(frozen=True)
class Notice:
    """A notice as a reader or a step gives it. `params/notice_codes.toml` lists the codes."""

    code: str
    message: str
    amount: float | Decimal | None = None  # at stake, of either sign. That of a segment is in the segment's currency

    def headed(self, heading: str) -> "Notice":
        return replace(self, message=f"{heading}: {self.message}")


class NoticeLog:
    """Collects a step's notices. The runner adds the step's name, and `flows/notices.py` ranks them."""

    def __init__(self) -> None:
        self._rows: list[dict[str, object]] = []

    def add(self, code: str, message: str, segment: str | None = None, amount: float | Decimal | None = None) -> None:
        at_stake = None if amount is None else abs(float(amount))
        self._rows.append({"step": "", "segment": segment, "message": message, "code": code, "amount": at_stake})

    def extend(self, notices: Iterable[Notice], segment: str | None = None) -> None:
        for notice in notices:
            self.add(notice.code, notice.message, segment, notice.amount)

    def table(self) -> Frame[Notices]:
        return cast("Frame[Notices]", pl.DataFrame(self._rows, schema=Notices.types()))


@table("rejected_rows", public=True, collected=True)
class RejectedRows(Table):
    """One row is a bad row of a source, which `on_bad_rows = "set_aside"` left out of the valuation.

    If the row has several problems, the first is shown.
    """

    source: str = Field(description=SOURCE)
    file: str = Field(description=SOURCE_FILE)
    line: int = Field(ge=1, description=SOURCE_LINE)
    column: str = Field(
        nullable=True,
        description="The column that holds the bad value, by the file's own header, or null if the problem is with "
        "the whole row.",
    )
    value: str = Field(
        nullable=True,
        description="The bad value as text, or null if the cell is empty or the problem is with the whole row.",
    )
    reason: str = Field(description="What is wrong with the value or the row, such as `is before the accident`.")


@table("corrections", public=True, collected=True)
class Corrections(Table):
    """One row is a correction that was applied on top of a source, whose own files stay untouched.

    The rows come from the file that a source's key `corrections` names.
    """

    source: str = Field(description=SOURCE)
    file: str = Field(description=SOURCE_FILE)
    line: int = Field(ge=1, description=SOURCE_LINE)
    column: str = Field(
        description="The column that was corrected, as the file of corrections names it, which may be empty for a row "
        "that was removed."
    )
    old_value: str = Field(
        description="The cell's text before the correction, which may be empty for a row that was removed."
    )
    new_value: str = Field(
        description="The text that took the old value's place, or `(row removed)` if the whole row was removed."
    )
    reason: str = Field(description="The reason for the correction, as the file of corrections gives it.")


@table("reconciliation", public=True, collected=True)
class Reconciliation(Table):
    """One row is a stage on the way from the rows of a source that were `read` to those that are `valued`.

    What is left out on the way is negative, and what joins is positive, so the stages before `valued` add up to it. The
    amounts are not converted, so a source that holds several currencies has their plain sum.
    """

    source: str = Field(description=SOURCE)
    item: str = Field(
        description="The stage: `read`, then each reason why rows leave or join, such as `set_aside`, "
        "`after_valuation_date`, `expired` or `too_old`, and last `valued`."
    )
    rows: int = Field(description="The number of rows in the stage, which is negative for rows that are left out.")
    amount: Total = Field(
        description="The total of the stage's main amount, such as the payments of claims or the written premium of "
        "policies, in the segments' own currencies, with its sign reversed for rows that are left out."
    )


def stage(source: str, item: str, rows: int, amount: Decimal | None) -> dict[str, object]:
    """A row of the reconciliation, with its sign."""
    sign = 1 if item in ("read", "closed_as_absent", "case_reserves", "nil_claims", "valued") else -1
    return {"source": source, "item": item, "rows": sign * rows, "amount": sign * (amount or Decimal(0)) + 0}
