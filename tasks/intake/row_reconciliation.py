"""Accounts for every row of a source on its way into the valuation."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import polars as pl

from ...readers.tabular.extract import Extract
from ...schemas.record import Corrections, NoticeLog, Reconciliation, RejectedRows, stage
from ...schemas.table import Frame

ITEMS = (
    *("read", "set_aside", "ignored", "after_valuation_date", "expired", "repeated", "annuities"),
    *("too_old", "in_legacy_triangle", "before_history", "valued"),
)


@dataclass
class RowReconciliation:
    """What became of the rows of each source."""

    notices: NoticeLog = field(default_factory=NoticeLog)
    _extracts: list[Extract] = field(default_factory=list)
    _stages: dict[str, dict[str, tuple[int, Decimal]]] = field(default_factory=dict)

    def take(self, extract: Extract) -> None:
        self.notices.extend(extract.notices)
        self._extracts.append(extract)

    def add(self, source: str, item: str, rows: int, amount: Any) -> None:
        if rows or item == "valued":
            so_far = self._stages.setdefault(source, {}).get(item, (0, Decimal(0)))
            self._stages[source][item] = (so_far[0] + rows, so_far[1] + Decimal(amount or 0))

    def add_items(self, source: str, sums: pl.DataFrame, amount: str) -> None:
        """`sums` has an `item`, a number of `rows` and an amount."""
        for item, rows, total in sums.group_by("item").agg(pl.col("rows", amount).sum()).iter_rows():
            self.add(source, item, rows, total)

    def total(self, item: str, source: str | None = None) -> tuple[int, Decimal]:
        found = [items[item] for name, items in self._stages.items() if item in items and source in (None, name)]
        return sum(rows for rows, _ in found), sum((amount for _, amount in found), Decimal(0))

    def rejected(self) -> Frame[RejectedRows]:
        return RejectedRows.of(pl.concat([RejectedRows.stack([]), *(it.rejected() for it in self._extracts)]))

    def corrections(self) -> Frame[Corrections]:
        return Corrections.of(pl.concat([Corrections.stack([]), *(it.corrections() for it in self._extracts)]))

    def reconciliation(self) -> Frame[Reconciliation]:
        return Reconciliation.stack(
            stage(source, item, *({"valued": (0, Decimal(0))} | items)[item])
            for source, items in self._stages.items()
            for item in ITEMS
            if item in items or item == "valued"
        )
