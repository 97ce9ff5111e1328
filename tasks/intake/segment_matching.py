"""Which segment of the settings each row of a source belongs to."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from ...errors import InputError, counted, report, suggestion
from ...params.keys import folded
from ...params.segments import EarningKeys, OwnCurrency, TermKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place, shown
from ...readers.tabular.spelling import currencies
from ...schemas.record import NoticeLog
from ...schemas.table import Rows, Table
from ...sql.database import Database, script


def spellings_of(rows: Rows[Table], db: Database) -> pl.DataFrame:
    """Each segment and currency as an extract spells them, with their number of `rows` and their first place."""
    return db.frame(script("segments_found", rows=rows))


def spellings_in(rows: pl.DataFrame) -> pl.DataFrame:
    """The same for a source in memory."""
    found = rows.group_by("segment", "currency", "file").agg(pl.col("line").min(), rows=pl.col("line").n_unique())
    return found.sort("file", "line", "segment")


def match_segments(
    found: pl.DataFrame, names: Mapping[str, OwnCurrency], scope: ScopeKeys, notices: NoticeLog, source: str
) -> dict[str, str | None]:
    """From each spelling in the source to its segment, or to None if it is ignored."""
    known: dict[str, str | None] = {folded(name): None for name in scope.ignore_segments}
    known |= {folded(name): name for name in names}
    spellings: dict[str, list[dict[str, Any]]] = {}
    for entry in found.iter_rows(named=True):
        spellings.setdefault(folded(entry["segment"]), []).append(entry)

    unknown, foreign = [], []
    for key, entries in spellings.items():
        name, rows = entries[0]["segment"], counted(sum(it["rows"] for it in entries), "row")
        if key not in known:
            hint = " If its letters look wrong, set the source's encoding." * (not name.isascii())
            unknown.append(
                f"{_place(entries[0])}: the segment {shown(name)} ({rows}) is not in the settings."
                f"{suggestion(name, names)}{hint}"
            )
        elif known[key] is None:
            notices.add(f"Left out {rows} of {source} in {shown(name)}, as valuation.ignore_segments says.")
        else:
            currency = names[known[key] or ""].currency or scope.currency
            foreign += [
                {**it, "valued_in": currency}
                for it in entries
                if it["currency"] and currency not in currencies(it["currency"])
            ]
    if unknown:
        advice = "Add it under [segments], map it in the source's segment_map, or list it in valuation.ignore_segments."
        raise InputError(report(unknown, advice))
    _refuse_foreign(foreign, found, notices, source)
    return {spelling: known[folded(spelling)] for spelling in found["segment"]}


def _refuse_foreign(foreign: list[dict[str, Any]], found: pl.DataFrame, notices: NoticeLog, source: str) -> None:
    signs = found["currency"].drop_nulls().unique()
    # A spreadsheet's money format puts its own symbol on every amount, whatever their currency.
    if (
        len(signs) == 1
        and not re.fullmatch("[A-Za-z]{3}", signs[0])
        and sum(it["rows"] for it in foreign) > found["rows"].sum() / 2
    ):
        notices.add(
            f"The amounts of {source} are marked {signs[0]}, and are valued as {foreign[0]['valued_in']}. Check "
            "that they are."
        )
    elif foreign:
        problems = [
            f"{_place(entry)}: segment {shown(entry['segment'])} has {counted(entry['rows'], 'row')} in the "
            f"currency {shown(entry['currency'])}, and it is valued in {entry['valued_in']}."
            for entry in foreign
        ]
        raise InputError(
            report(
                problems, "Currencies are never summed. Give each a segment with its currency, or convert the amounts."
            )
        )


def sources_of(segments: Mapping[str, EarningKeys | TermKeys]) -> dict[str, OwnCurrency]:
    """By the names under which the segments' policies and premiums stand."""
    return {keys.premium_source(name)[0]: keys for name, keys in segments.items()}


def segments_table(matched: dict[str, str | None]) -> pl.DataFrame:
    columns = {"spelling": list(matched), "segment": list(matched.values())}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _place(entry: dict[str, Any]) -> str:
    return place(entry["file"], entry["line"])
