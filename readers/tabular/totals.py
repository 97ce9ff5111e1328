"""A row of totals must not count as data, and must agree with the rows above it."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from ...errors import InputError
from ...schemas.record import Notice
from ...sql.database import Database
from ...sql.text import Sql, identifier, joined, parquet
from ..source import place
from .layout import Field

ROUNDING = Decimal(1)  # a total that differs by less than this agrees


def refuse_total_as_data(name: str, fields: Sequence[Field], amount: str, sound: Sequence[Path], db: Database) -> None:
    """Refuses a last row that is named as a total and equals the sum of the others.

    With its dates filled in, such a row passes for data and would double every figure.
    """
    text_columns = [identifier(field.name) for field in fields if field.kind == "text" and field.index is not None]
    if not text_columns:
        return
    column = identifier(amount)
    says_total = joined((f"is_total({text})" for text in text_columns), " or ")
    last_row = f"from {parquet(sound[-1:])} order by line desc limit 1"
    for line, total in db.frame(Sql(f"select line, {column} from ({last_row}) where {says_total}")).rows():
        if not total:
            continue
        sum_of_all = db.row(Sql(f"select sum({column}) as summed from {parquet(sound)}"))["summed"]
        sum_of_others = sum_of_all - total
        if abs(sum_of_others - total) < ROUNDING:
            raise InputError(f"{place(name, line)}: this row is the total of the others, but has dates. Remove it.")


def check_total(name: str, amount: str, sound: Sequence[Path], doubts: Path, db: Database) -> list[Notice]:
    """A total row is the exporting system's own word on what the file should hold.

    Gives a notice unless the data adds up to the last total row, or to the sum of all total rows, as subtotals do.
    """
    column = identifier(amount)
    sums = db.row(
        Sql(
            f"select (select sum({column}) from {parquet(sound)}) as sound, "
            f"sum({column}) filter (kind = 'bad') as bad, sum({column}) filter (kind = 'total') as subtotals, "
            f"arg_max({column}, line) filter (kind = 'total') as total from {parquet([doubts])}"
        )
    )
    total = sums["total"]
    if total is None:
        return []
    sum_of_rows = (sums["sound"] or 0) + (sums["bad"] or 0)
    if abs(total - sum_of_rows) < ROUNDING or abs(sums["subtotals"] - sum_of_rows) < ROUNDING:
        return []
    message = (
        f"{name}: its total row gives {total:,.2f} for {amount}, but its rows add up to "
        f"{sum_of_rows:,.2f}. Check that no rows are missing."
    )
    return [Notice("total_differs", message, amount=total - sum_of_rows)]
