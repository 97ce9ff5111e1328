"""Says which rows the filters of a source have left out."""

from collections.abc import Sequence
from pathlib import Path

from ...errors import counted, some
from ...params.files import FileKeys
from ...params.keys import folded
from ...schemas.record import Notice
from ...sql.database import Database
from ...sql.text import Sql, identifier, parquet
from ..source import Source, shown


def left_out_notices(source: Source[FileKeys], files: Sequence[Path], amount: str | None, db: Database) -> list[Notice]:
    """How many rows each value has left out, and the values that have left out none and so may be misspelt."""
    by_reason = []
    if files:
        total = f"coalesce(sum({identifier(amount)}), 0)" if amount else "0"
        query = f"select why, count(*), {total} from {parquet(files)} where item = 'left_out' group by why order by why"
        by_reason = db.frame(Sql(query)).rows()

    def has_left_out_rows(value: str) -> bool:
        """Each reason ends with the value that it is about."""
        return any(folded(why).endswith(folded(shown(value))) for why, *_ in by_reason)

    notices = []
    for column, values in source.keys.leave_out.items():
        idle = [shown(value) for value in values if not has_left_out_rows(value)]
        if idle:
            notices.append(
                Notice(
                    "idle_setting",
                    f"{source.key}.leave_out: {some(idle)} in {column} matches no row. Check the spelling.",
                )
            )
    if by_reason:
        reasons = [f"{counted(rows, 'row')} where {why}" for why, rows, _ in by_reason]
        with_amount = f", with {sum(total for *_, total in by_reason):,.2f} in the column {amount}" if amount else ""
        notices.append(Notice("rows_left_out", f"Left out of {source.name}{with_amount}: {some(reasons)}."))
    return notices
