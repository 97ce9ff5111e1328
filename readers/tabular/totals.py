"""A row of totals must not count as data, and must agree with the rows above it."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from ...errors import InputError
from ...sql.database import Database
from ...sql.text import Sql, identifier, joined, parquet
from ..source import place
from .layout import Field


def refuse_total_as_data(name: str, fields: Sequence[Field], amount: str, sound: Sequence[Path], db: Database) -> None:
    """A total row with dates filled in would double every figure."""
    if not (texts := [identifier(ours.name) for ours in fields if ours.kind == "text" and ours.index is not None]):
        return
    says_total = joined((f"is_total({text})" for text in texts), " or ")
    last = f"from {parquet(sound[-1:])} order by line desc limit 1"
    for line, total in db.frame(Sql(f"select line, {identifier(amount)} from ({last}) where {says_total}")).rows():
        summed = db.row(Sql(f"select sum({identifier(amount)}) as summed from {parquet(sound)}"))["summed"]
        if total and abs(summed - 2 * total) < 1:
            raise InputError(f"{place(name, line)}: this row is the total of the others, but has dates. Remove it.")


def check_total(name: str, amount: str, sound: Sequence[Path], doubts: Path, db: Database) -> list[str]:
    """A total row is the exporting system's own word on what the file should hold."""
    column = identifier(amount)
    found = db.row(
        Sql(
            f"select (select sum({column}) from {parquet(sound)}) as sound, "
            f"sum({column}) filter (kind = 'bad') as bad, sum({column}) filter (kind = 'total') as subtotals, "
            f"arg_max({column}, line) filter (kind = 'total') as total from {parquet([doubts])}"
        )
    )
    summed = (found["sound"] or 0) + (found["bad"] or 0)
    if found["total"] is None or any(abs(found[key] - summed) < Decimal(1) for key in ("total", "subtotals")):
        return []
    return [
        f"{name}: its total row gives {found['total']:,.2f} for {amount}, but its rows add up to "
        f"{summed:,.2f}. Check that no rows are missing."
    ]
