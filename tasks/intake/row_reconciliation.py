"""Accounts for every row of a source on its way into the valuation."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from ...readers.tabular.extract import Extract
from ...schemas.record import Corrections, NoticeLog, Reconciliation, RejectedRows, stage
from ...schemas.table import Frame
from ...sql.database import Database

# The items of a source's reconciliation, in the order shown. What was read, less all that is left out, is valued.
ITEMS = (
    "read",
    "left_out",
    "removed",
    "set_aside",
    "earlier_balances",
    "closed_as_absent",
    "case_reserves",
    "nil_claims",
    "ignored",
    "after_valuation_date",
    "expired",
    "repeated",
    "annuities",
    "too_old",
    "in_legacy_triangle",
    "before_history",
    "valued",
)


class RowTotal(NamedTuple):
    """A number of rows, and the money in them."""

    rows: int = 0
    amount: Decimal = Decimal(0)

    def plus(self, other: "RowTotal") -> "RowTotal":
        return RowTotal(self.rows + other.rows, self.amount + other.amount)


@dataclass
class RowReconciliation:
    """Collects what became of the rows of each source that one step reads, and that step's notices."""

    notices: NoticeLog = field(default_factory=NoticeLog)
    _extracts: list[Extract] = field(default_factory=list)
    _totals: dict[str, dict[str, RowTotal]] = field(default_factory=dict)  # by source, then by item

    def take(self, extract: Extract, amount: str | None, db: Database) -> None:
        """Keeps an extract's notices, rejected rows and corrections, and enters the rows that its reader left out.

        `amount` names the column that is reconciled, if the amounts of single rows add up.
        """
        self.notices.extend(extract.notices)
        self._extracts.append(extract)
        for item, rows, total in extract.left_out_totals(amount, db):
            self.add(extract.source.name, "read", rows, total)
            self.add(extract.source.name, item, rows, total)

    def add(self, source: str, item: str, rows: int, amount: Decimal | float | None) -> None:
        """Adds rows to one of the `ITEMS`. An item without rows or money is not shown, apart from "valued"."""
        if rows or amount or item == "valued":
            totals = self._totals.setdefault(source, {})
            totals[item] = totals.get(item, RowTotal()).plus(RowTotal(rows, Decimal(amount or 0)))

    def add_items(self, source: str, sums: pl.DataFrame, amount: str) -> None:
        """Adds a table that has the columns `item` and `rows`, and money in the column that `amount` names."""
        for item, rows, total in sums.group_by("item").agg(pl.col("rows", amount).sum()).iter_rows():
            self.add(source, item, rows, total)

    def total(self, item: str, source: str | None = None) -> RowTotal:
        """An item's total for one source, or for all of them."""
        total = RowTotal()
        for name, totals in self._totals.items():
            if item in totals and (source is None or source == name):
                total = total.plus(totals[item])
        return total

    def rejected(self) -> Frame[RejectedRows]:
        """The bad rows that were set aside, of every extract taken."""
        tables = [extract.rejected() for extract in self._extracts]
        return RejectedRows.of(pl.concat([RejectedRows.stack([]), *tables]))

    def corrections(self) -> Frame[Corrections]:
        """The fixes that were applied to every extract taken."""
        tables = [extract.corrections() for extract in self._extracts]
        return Corrections.of(pl.concat([Corrections.stack([]), *tables]))

    def reconciliation(self, unfinished: str | None = None) -> Frame[Reconciliation]:
        """Each source's items in order. Every source ends with "valued", even if none of its rows is valued.

        A later step gives the rest of the items of the `unfinished` source.
        """
        table_rows = []
        for source, totals in self._totals.items():
            for item in ITEMS:
                if item in totals or (item == "valued" and source != unfinished):
                    total = totals.get(item, RowTotal())
                    table_rows.append(stage(source, item, total.rows, total.amount))
        return Reconciliation.stack(table_rows)
