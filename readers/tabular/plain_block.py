"""The quick way through a block of CSV in which every value is plain: ISO dates, bare numbers and tidy text.

It decides nothing. At the first value that is anything else it gives up, and the block is typed in SQL.
polars does the work, since it splits and writes such a block in a quarter of DuckDB's time.
"""

import codecs
from collections.abc import Callable, Mapping, Sequence

import polars as pl

from ...schemas.table import RowRule
from .grid import CsvBlock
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
# The numbers that need no rounding.
WHOLE = r"-?[0-9]{1,14}"
POINTED = r"-?[0-9]{1,14}(?:\.[0-9]{1,4})?"
SPACES = (b" ", b"\t", b"\v", b"\f")
# Gives each distinct text of a field its `value`, beside the `raw` text.
Translate = Callable[[Field, pl.Series], pl.DataFrame]


def can_be_plain(fields: Sequence[Field], spellings: Mapping[str, Spelling]) -> bool:
    """Whether the quick way is worth trying for a file with these fields and spellings."""
    for field in fields:
        if field.kind not in TYPES:
            return False
        if field.constant is not None and field.kind != "text":
            return False
        if field.present and field.name in spellings and not spellings[field.name].plain:
            return False
    return True


def plain_rows(
    block: CsvBlock,
    fields: Sequence[Field],
    spellings: Mapping[str, Spelling],
    rules: Sequence[RowRule],
    translate: Translate,
) -> pl.DataFrame | None:
    """The typed fields, and a `doubt` that is null. None if any value is not plain, or any row breaks a rule."""
    cells = _cells(block)
    if cells is None:
        return None
    values = {}
    plain_if = []  # conditions that every row must meet
    has_spaces = not block.content.isascii() or any(space in block.content for space in SPACES)
    for field in fields:
        text = pl.lit(field.constant, pl.String) if field.index is None else pl.nth(field.index)
        if not field.present or field.kind == "nothing":
            value = pl.lit(None, TYPES[field.kind])
            plain_if.append(text.is_null())
        elif field.kind == "date":
            value = pl.lit(iso_dates(cells.to_series(field.index or 0)))
        elif field.aliases or field.choices or field.constant is not None:
            known = translate(field, cells.select(text.unique().drop_nulls()).to_series())
            value = text.replace_strict(known["raw"], known["value"], default=None, return_dtype=pl.String)
        else:
            value, is_plain = _read(field, text, spellings.get(field.name, Spelling()))
            if has_spaces or field.kind != "text":  # without spaces, any text is tidy
                plain_if.append(is_plain)
        values[field.name] = value
    if not _all_hold(cells, plain_if):
        return None

    # The first cell gives the frame its height, even if every value is a constant.
    typed = cells.select(pl.nth(0).alias("first cell"), **values)
    for field in fields:
        # Only an empty cell may give no value, and only where the field need not be filled.
        nulls_allowed = 0
        if field.index is not None and not field.filled:
            nulls_allowed = cells[:, field.index].null_count()
        if field.present and typed[field.name].null_count() > nulls_allowed:
            return None
    if not _all_hold(typed, [pl.sql_expr(rule.condition) for rule in rules]):
        return None
    return typed.select(*values, doubt=pl.lit(None, DOUBT))


def _all_hold(rows: pl.DataFrame, conditions: Sequence[pl.Expr]) -> bool:
    return bool(rows.select(pl.all_horizontal(True, *(condition.all() for condition in conditions))).item())


def _cells(block: CsvBlock) -> pl.DataFrame | None:
    """As text, with null for an empty cell. None unless every row has all its cells, and no more."""
    columns = {f"c{index}": pl.String for index in range(block.width)}
    has_quotes = b'"' in block.content
    try:
        cells = pl.read_csv(
            block.content,
            has_header=False,
            separator=block.separator,
            quote_char='"' if has_quotes else None,
            schema=columns,
            null_values="" if has_quotes else None,
        )
    except pl.exceptions.PolarsError:
        return None
    if cells.height != block.rows or block.content.startswith(codecs.BOM_UTF8):
        return None
    # A row that is cut short looks like one with an empty last cell, but lacks its separators.
    if cells[:, -1].null_count():
        outside_quotes = block.content.count(block.separator.encode())
        if has_quotes:
            outside_quotes -= cells.select(
                pl.sum_horizontal(pl.all().str.count_matches(block.separator, literal=True)).sum()
            ).item()
        if outside_quotes != block.rows * (block.width - 1):
            return None
    return cells


def _read(field: Field, text: pl.Expr, spelling: Spelling) -> tuple[pl.Expr, pl.Expr]:
    """The value, and whether its text is plain."""
    if field.kind == "text":
        return text, text.str.strip_chars().str.len_bytes() == text.str.len_bytes()
    value = text.cast(TYPES[field.kind], strict=False)
    if field.when_empty is not None:
        value = pl.when(text.is_null()).then(pl.lit(field.when_empty, TYPES[field.kind])).otherwise(value)
    # One search through them all is twice as quick as one for each. No cell holds a line feed.
    number = POINTED if spelling.choice == "." else WHOLE
    return value, text.str.join("\n").str.contains(f"^(?:{number}(?:\n{number})*)?$")
