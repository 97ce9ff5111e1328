"""Prints the notices at the end of a command."""

import sys
from typing import TYPE_CHECKING

from ..errors import counted
from .printing import list_entry, say

if TYPE_CHECKING:
    import polars as pl

    from ..reports.notices import SortedNotices

MOST_NOTICES = 30


def print_notices(
    notices: "pl.DataFrame", currency: str, materiality: float | None = None, where_else: str = ""
) -> None:
    """Prints the notices that are open, the largest first, and counts the others.

    `where_else` says where all the notices can be read. Without such a place, none is cut short.
    """
    import polars as pl

    from ..reports.notices import SortedNotices, said_once

    groups = SortedNotices.of(notices, materiality)
    folds_notes = materiality is not None  # a note has nothing at stake
    still_open = groups.to_decide if folds_notes else pl.concat([groups.to_decide, groups.notes])
    texts = said_once(still_open, currency, keep_figures=not where_else)
    shown = texts[:MOST_NOTICES] if where_else else texts
    if texts:
        say(f"\n{counted(len(texts), 'notice')}:")
    for text in shown:
        say(list_entry(text, sys.stderr))
    if len(texts) > len(shown):
        say(f"... and {len(texts) - len(shown):,} more. {where_else}")

    folded = _folded(groups, folds_notes, currency)
    if folded:
        say(f"\nNot shown: {'; '.join(folded)}. {where_else}".rstrip())


def _folded(groups: "SortedNotices", folds_notes: bool, currency: str) -> list[str]:
    counts = []
    if groups.immaterial.height:
        at_stake = groups.immaterial["amount"].sum()
        counts.append(
            f"{groups.immaterial.height:,} below the materiality, with {at_stake:,.0f} {currency} at stake in all"
        )
    if groups.accepted.height:
        counts.append(f"{groups.accepted.height:,} accepted")
    if folds_notes and groups.notes.height:
        counts.append(f"{counted(groups.notes.height, 'note')} for the record")
    return counts
