"""Types the rows of one file, a batch at a time, and tells the sound rows from the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from ...params.files import FileKeys
from ...params.keys import folded
from ...sql.text import Sql, literal
from ..source import shown
from .corrections import Corrector
from .dates import read_dates
from .glossary import Glossary
from .grid import Grid, RowBatch, as_text
from .layout import Field, Layout
from .numbers import AMOUNT, read_numbers
from .spelling import NUMERIC, Spelling, distinct_cells

TYPES = {"date": pl.Date(), "amount": AMOUNT, "rate": pl.Float64()}  # any other kind is text
ERROR_CELL = r"^\s*(#\S.*|NaN|Err:\d+)\s*$"  # what a formula without a result leaves
DOUBT = pl.Struct({"misshapen": pl.String, "raw": pl.List(pl.String), "cells": pl.List(pl.String)})


@dataclass(frozen=True)
class TypedRows:
    """The rows of a batch. Each frame has the `line` and a column for each field."""

    sound: pl.DataFrame
    left_out: pl.DataFrame  # by the settings or a correction, with the `item` of the reconciliation and `why`
    in_doubt: pl.DataFrame  # with their texts in `doubt`, and with `why` if the settings would leave them out
    credits: Decimal  # as the file writes them
    zone_lines: dict[str, pl.Series]  # by a column's title, the lines whose day depends on the time zone


@dataclass(frozen=True)
class RowTyping:
    """All that is needed to type the rows of one file."""

    grid: Grid
    fields: Sequence[Field]
    layout: Layout
    corrector: Corrector
    glossary: Glossary

    def to_survey(self, batch: RowBatch, fields: Sequence[Field]) -> list[pl.DataFrame]:
        """The distinct cells of these fields. A row that is left out, or a corrected cell, has no say in a spelling."""
        cells = self._cells(batch)
        lines = _line_numbers(batch)
        is_kept = self._why_left_out(cells).is_null() & ~lines.is_in(self.corrector.removed_lines)
        surveyed = []
        for field in fields:
            column = _column(field, cells)
            if column.dtype.is_temporal() or (column.dtype.is_numeric() and field.kind in NUMERIC):
                continue  # the file holds the values as such
            has_a_say = is_kept & ~lines.is_in(list(self.corrector.new_text.get(field.name, ())))
            surveyed.append(distinct_cells(as_text(column).filter(has_a_say), lines.filter(has_a_say), field))
        return surveyed

    def typed(self, batch: RowBatch, spellings: Mapping[str, Spelling]) -> TypedRows:
        cells = self._cells(batch)
        lines = _line_numbers(batch)
        read_fields = [field for field in self.fields if field.present and field.kind != "filter"]
        columns = {field.name: self.corrector.corrected(_column(field, cells), field, lines) for field in read_fields}
        rows, zone_lines = self._values(columns, spellings, lines)

        if any(field.may_be_error for field in read_fields):
            rows = rows.with_columns(errors=_titles_of_errors(read_fields, columns))

        faults = [self._is_unreadable(field, columns[field.name], rows[field.name]) for field in read_fields]
        conditions = [~pl.lit(fault) for fault in faults if fault is not None]
        conditions += [pl.sql_expr(rule.condition).fill_null(True) for rule in self.layout.rules]
        if "misshapen" in cells.columns:
            conditions.append(pl.lit(cells["misshapen"]).is_null())
        is_sound = rows.select(pl.all_horizontal(pl.col("line").is_not_null(), *conditions)).to_series()

        if is_sound.all() and not self._leaves_rows_out:
            rows, credits = self._with_credits_deducted(rows, is_sound)
            return TypedRows(rows, rows.clear(), rows.clear(), credits, zone_lines)

        is_removed = lines.is_in(self.corrector.removed_lines)
        why = self._why_left_out(cells)
        is_kept = ~is_removed & why.is_null()
        rows, credits = self._with_credits_deducted(rows, is_sound & is_kept)
        item = pl.when(is_removed).then(pl.lit("removed")).otherwise(pl.lit("left_out"))
        is_left_out = is_removed | (is_sound & ~is_kept)
        is_in_doubt = ~is_sound & ~is_removed
        return TypedRows(
            sound=rows.filter(is_sound & is_kept),
            left_out=rows.with_columns(item=item, why=why).filter(is_left_out),
            in_doubt=self._with_texts(rows.with_columns(why=why), is_in_doubt, batch, columns),
            credits=credits,
            zone_lines=zone_lines,
        )

    @property
    def _leaves_rows_out(self) -> bool:
        return bool(self.corrector.removed_lines) or any(field.kind == "filter" for field in self.fields)

    def _cells(self, batch: RowBatch) -> pl.DataFrame:
        return batch.cells([0, *(field.index for field in self.fields if field.index is not None)])

    def _values(
        self, columns: Mapping[str, pl.Series], spellings: Mapping[str, Spelling], lines: pl.Series
    ) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """The value of each cell, and the lines whose day depends on the time zone."""
        keys = self.layout.source.keys
        values = {"line": lines}
        zone_lines = {}
        for field in self.fields:
            if field.name not in columns or field.kind == "nothing":
                continue
            column = columns[field.name]
            spelling = spellings.get(field.name, Spelling())
            if field.kind == "date":
                value, depend_on_zone = read_dates(column, field.name, spelling.choice, keys.timezone, self.glossary)
                if depend_on_zone is not None:
                    zone_lines[field.title] = lines.filter(depend_on_zone)
            elif field.kind in NUMERIC:
                value = read_numbers(column, field, spelling, self._scale(field), self.glossary)
            else:
                value = self._read_texts(as_text(column), field)
            if field.when_empty is not None and value.has_nulls():
                is_nil = self._is_empty(field, column, value)
                value = pl.select(pl.when(is_nil).then(pl.lit(field.when_empty, AMOUNT)).otherwise(value)).to_series()
            values[field.name] = value

        every_field = {
            field.name: field.name if field.name in values else pl.lit(None, TYPES.get(field.kind, pl.String))
            for field in self.fields
            if field.kind != "filter"
        }
        rows = pl.DataFrame(values).select("line", **every_field)
        if "currency" in every_field and "currency" not in values:
            rows = rows.with_columns(currency=_currency_signs(columns, spellings))
        return rows, zone_lines

    def _scale(self, field: Field) -> float:
        """Debits and credits take the scale of the amount that they make up, unless they have their own."""
        keys = self.layout.source.keys
        if field.key in keys.scale:
            return keys.scale[field.key]
        name = self.layout.amount if field.name == "credit" and self.layout.amount else field.name
        return keys.scale_of(name, is_amount=field.kind == "amount")

    def _read_texts(self, texts: pl.Series, field: Field) -> pl.Series:
        if getattr(self.layout.source.keys, "query", None):  # a database may hold a code as a number with places
            texts = texts.str.replace(r"^([0-9]+)\.0+e\+0$", "${1}")
        if field.kind == "label" or field.aliases or field.choices:
            return self.glossary.query(texts, Sql(f"select raw, {_text_value(field)} as value from texts"))
        trimmed = texts.str.strip_chars()
        is_filled = trimmed != ""
        return trimmed if is_filled.all() else pl.select(pl.when(is_filled).then(trimmed)).to_series()

    def _is_empty(self, field: Field, column: pl.Series, value: pl.Series) -> pl.Series:
        """Whether each cell is empty, or has no value and says so in a word such as NULL."""
        if value.null_count() == column.null_count():
            return column.is_null()
        without_value = pl.select(pl.when(value.is_null()).then(as_text(column))).to_series()
        says_so = self.glossary.query(without_value, Sql(f"select raw, {is_empty(field, 'raw')} as value from texts"))
        return column.is_null() | says_so.fill_null(False)

    def _is_unreadable(self, field: Field, column: pl.Series, value: pl.Series) -> pl.Series | None:
        """Whether each cell lacks a value that it should have. None if no cell does."""
        if not value.has_nulls():
            return None
        if field.filled:
            return value.is_null()
        return value.is_null() & ~self._is_empty(field, column, value)

    def _why_left_out(self, cells: pl.DataFrame) -> pl.Series:
        """The column and the value for which the settings leave each row out, or null."""
        keys = self.layout.source.keys
        why = pl.repeat(None, cells.height, dtype=pl.String, eager=True)
        for field in self.fields:
            if field.kind == "filter":
                texts = as_text(_column(field, cells)).fill_null("")
                reasons = {text: _reason_to_leave_out(text, field, keys) for text in texts.unique()}
                why = why.fill_null(texts.replace_strict(reasons, return_dtype=pl.String))
        if "misshapen" in cells.columns:  # the cells of such a row may stand in the wrong columns
            return pl.select(pl.when(cells["misshapen"].is_null()).then(why)).to_series()
        return why

    def _with_credits_deducted(self, rows: pl.DataFrame, counts: pl.Series) -> tuple[pl.DataFrame, Decimal]:
        """The rows with a ledger's amount as debit less credit, and the credits of the rows that count."""
        amount = self.layout.amount
        if amount and "credit" in rows.columns:
            credit = pl.col("credit")
            debit = pl.col(amount)
        elif amount and "debit_credit" in rows.columns:
            is_credit = pl.col("debit_credit") == "credit"
            credit = pl.when(is_credit).then(pl.col(amount)).otherwise(0)
            debit = pl.when(is_credit).then(0).otherwise(pl.col(amount))
        else:
            return rows, Decimal(0)
        sign_of_scale = 1 if self.layout.source.keys.scale_of(amount, is_amount=True) > 0 else -1
        credits = sign_of_scale * rows.filter(counts).select(credit.sum()).item()
        return rows.with_columns((debit - credit).cast(AMOUNT, strict=False).alias(amount)), credits

    def _with_texts(
        self, rows: pl.DataFrame, is_in_doubt: pl.Series, batch: RowBatch, columns: Mapping[str, pl.Series]
    ) -> pl.DataFrame:
        """The rows in doubt, with the text of each field and of each cell."""
        if not is_in_doubt.any():
            return rows.clear()
        every_column = range(len(self.grid.header.cells))
        cells = batch.cells(every_column).filter(is_in_doubt)
        read = pl.DataFrame({name: as_text(column.filter(is_in_doubt)) for name, column in columns.items()})
        raw = read.select(
            field.name if field.name in columns else pl.lit("").alias(field.name) for field in self.fields
        )
        texts = pl.DataFrame([as_text(cells[f"c{index}"]) for index in every_column])
        doubt = pl.struct(
            misshapen=cells.get_column("misshapen", default=pl.lit(None, pl.String)),
            raw=raw.select(pl.concat_list(pl.all().fill_null(""))).to_series(),
            cells=texts.select(pl.concat_list(pl.all().fill_null(""))).to_series(),
        )
        return rows.filter(is_in_doubt).with_columns(doubt=doubt)


def is_empty(field: Field, raw: str) -> str:
    """SQL for whether a field's text stands for no value."""
    conditions = [f"is_blank({raw})"]
    if field.dash_is_empty:
        conditions.append(f"is_dash({raw})")
    if field.may_be_error:
        conditions.append(f"regexp_matches({raw}, {literal(ERROR_CELL)})")
    return f"({' or '.join(conditions)})"


def _titles_of_errors(fields: Sequence[Field], columns: Mapping[str, pl.Series]) -> pl.Expr:
    """For each row, the titles of the fields that may hold an error, and do."""
    titles = [
        pl.when(as_text(columns[field.name]).str.contains(ERROR_CELL)).then(pl.lit(field.title))
        for field in fields
        if field.may_be_error
    ]
    return pl.concat_list(titles).list.drop_nulls()


def _line_numbers(batch: RowBatch) -> pl.Series:
    return pl.int_range(batch.lines.start, batch.lines.stop, dtype=pl.Int64, eager=True)


def _column(field: Field, cells: pl.DataFrame) -> pl.Series:
    """A field's cells as the file or the settings give them."""
    if field.index is None:
        return pl.repeat(field.constant, cells.height, dtype=pl.String, eager=True)
    column = cells[f"c{field.index}"]
    if field.kind in NUMERIC and f"n{field.index}" in cells.columns:
        # An exponent marks a number that the sheet holds as such, whose point is a decimal point for sure.
        lacks_exponent = cells[f"n{field.index}"] & ~column.str.contains("e", literal=True)
        return pl.select(pl.when(lacks_exponent).then(column + "e+0").otherwise(column)).to_series()
    return column


def _text_value(field: Field) -> str:
    """SQL for a text's value: trimmed, translated by the aliases, and null unless it is one of the choices."""
    if field.kind == "label":
        is_label = "regexp_matches(raw, '\\d|^ *N *$') and not is_total(raw)"
        if field.name == "origin":
            is_label += " and not is_mistyped_year(raw)"
        return f"case when {is_label} then tidy(raw) end"
    text = "nullif(trim(raw), '')"
    if field.aliases:
        aliases = {" ".join(theirs.lower().split()): name for theirs, name in field.aliases.items()}
        text = f"coalesce({literal(aliases)}[lower(tidy(raw))], {text})"
    if field.choices:
        return f"case when lower({text}) in {literal(list(field.choices))} then lower({text}) end"
    return text


def _currency_signs(columns: Mapping[str, pl.Series], spellings: Mapping[str, Spelling]) -> pl.Expr:
    """Without a column of its own, a row's currency is the sign beside its amounts."""
    signs = [
        pl.when(as_text(columns[name]).str.contains(sign, literal=True)).then(pl.lit(sign))
        for name, spelling in spellings.items()
        for sign in sorted(spelling.signs, key=len, reverse=True)
    ]
    return pl.coalesce(*signs, pl.lit(None, pl.String))


def _reason_to_leave_out(text: str, field: Field, keys: FileKeys) -> str | None:
    is_listed = folded(text) in map(folded, keys.leave_out.get(field.key, []))
    is_unlisted = field.key in keys.keep_only and folded(text) not in map(folded, keys.keep_only[field.key])
    if is_listed or is_unlisted:
        return f"{field.title} is {shown(text)}"
    return None
