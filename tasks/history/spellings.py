"""Finds the rows of some segments in claims whose spellings an earlier step has checked."""

from collections.abc import Iterable

from ...params.keys import folded
from ...schemas.extracts import Claims
from ...schemas.table import Rows
from ...sql.database import Database
from ...sql.text import Sql, parquet


def segments_by_spelling(claims: Rows[Claims], segments: Iterable[str], db: Database) -> dict[str, str]:
    """Each spelling of one of these segments in the claims, with the segment's name in the settings."""
    spellings = db.frame(Sql(f"select distinct segment from {parquet(claims.files)} order by all"))["segment"]
    names = {folded(name): name for name in segments}
    return {spelling: names[folded(spelling)] for spelling in spellings if folded(spelling) in names}
