"""The quick way through a block of CSV in which every value is plain: ISO dates, bare numbers and tidy text.

It decides nothing. At the first value that is anything else it gives up, and the block is typed in SQL.
polars does the work, since it splits and writes such a block in a quarter of DuckDB's time.
"""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from ...schemas.table import RowRule
from .grid import Block
from .iso_dates import iso_dates
from .layout import Field
from .spelling import Spelling

TYPES: dict[str, pl.DataType | type[pl.DataType]] = {
    "date": pl.Date,
    "amount": pl.Decimal(18, 4),
    "rate": pl.Float64,
    "text": pl.String,
    "nothing": pl.String,
}
DOUBT = pl.Struct({"misshapen": pl.String, "raw": pl.List(pl.String), "cells": pl.List(pl.String)})
WHOLE, POINTED = r"-?[0-9]{1,14}", r"-?[0-9]{1,14}(?:\.[0-9]{1,4})?"  # neither needs rounding
SPACES = (b" ", b"\t", b"\v", b"\f")
# Gives each distinct text of a field its `value`, beside the `raw` text.
Translate = Callable[[Field, pl.Series], pl.DataFrame]


def can_be_plain(fields: Sequence[Field], spellings: Mapping[str, Spelling]) -> bool:
    return all(it.kind in TYPES and (it.constant is None or it.kind == "text") for it in fields) and all(
        spellings[it.name].plain for it in fields if it.present and it.name in spellings
    )


def plain_rows(
    block: Block,
    fields: Sequence[Field],
    spellings: Mapping[str, Spelling],
    rules: Sequence[RowRule],
    translate: Translate,
) -> pl.DataFrame | None:
    """The typed fields, and a `doubt` that is null."""
    if (cells := _cells(block)) is None:
        return None
    raw = {it.name: pl.lit(it.constant, pl.String) if it.index is None else pl.nth(it.index) for it in fields}
    values, plain = {}, []
    has_spaces = not block.content.isascii() or any(it in block.content for it in SPACES)
    for ours in fields:
        text = raw[ours.name]
        if not ours.present or ours.kind == "nothing":
            value = pl.lit(None, TYPES[ours.kind])
            plain.append(text.is_null())
        elif ours.kind == "date":
            value = pl.lit(iso_dates(cells.to_series(ours.index or 0)))
        elif ours.aliases or ours.choices or ours.constant is not None:
            known = translate(ours, cells.select(text.unique().drop_nulls()).to_series())
            value = text.replace_strict(known["raw"], known["value"], default=None, return_dtype=pl.String)
        else:
            value, is_plain = _read(ours, text, spellings.get(ours.name, Spelling()))
            plain += [is_plain] * (has_spaces or ours.kind != "text")
        values[ours.name] = value
    if not cells.select(pl.all_horizontal(True, *(it.all() for it in plain))).item():
        return None
    typed = cells.select(pl.nth(0).alias("first cell"), **values)
    for ours in fields:
        # Only an empty cell may give no value.
        empty = 0 if ours.index is None else cells[:, ours.index].null_count()
        if ours.present and typed[ours.name].null_count() > (0 if ours.filled else empty):
            return None
    sound = [pl.sql_expr(rule.condition).all() for rule in rules]
    if not typed.select(pl.all_horizontal(True, *sound)).item():
        return None
    return typed.select(*values, doubt=pl.lit(None, DOUBT))


def _cells(block: Block) -> pl.DataFrame | None:
    """As text, with null for an empty cell. None unless every row has all its cells, and no more."""
    columns = {f"c{index}": pl.String for index in range(block.width)}
    quote, empty = ('"', "") if b'"' in block.content else (None, None)
    try:
        cells = pl.read_csv(
            block.content,
            has_header=False,
            separator=block.separator,
            quote_char=quote,
            schema=columns,
            null_values=empty,
        )
    except pl.exceptions.PolarsError:
        return None
    if cells.height != block.rows or block.content.startswith(b"\xef\xbb\xbf"):
        return None
    # A row that is cut short looks like one with an empty last cell, but lacks its separators.
    if cells[:, -1].null_count():
        outside_quotes = block.content.count(block.separator.encode())
        if quote:
            outside_quotes -= cells.select(
                pl.sum_horizontal(pl.all().str.count_matches(block.separator, literal=True)).sum()
            ).item()
        if outside_quotes != block.rows * (block.width - 1):
            return None
    return cells


def _read(ours: Field, text: pl.Expr, spelling: Spelling) -> tuple[pl.Expr, pl.Expr]:
    """The value, and whether its text is plain."""
    if ours.kind == "text":
        return text, text.str.strip_chars().str.len_bytes() == text.str.len_bytes()
    value = text.cast(TYPES[ours.kind], strict=False)
    if ours.when_empty is not None:
        value = pl.when(text.is_null()).then(pl.lit(ours.when_empty, TYPES[ours.kind])).otherwise(value)
    # One search through them all is twice as quick as one for each. No cell holds a line feed.
    number = POINTED if spelling.choice == "." else WHOLE
    return value, text.str.join("\n").str.contains(f"^(?:{number}(?:\n{number})*)?$")
