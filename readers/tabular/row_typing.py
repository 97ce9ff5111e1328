"""Writes the SQL that types one file's columns and says what is wrong with a row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...schemas.table import RowRule
from ...sql.database import script
from ...sql.text import Sql, identifier, joined, literal
from .grid import Grid, RowBatch
from .layout import Field
from .spelling import NUMERIC, Spelling

SQL_TYPES = {
    "date": "date",
    "amount": "decimal(18, 4)",
    "rate": "double",
    "text": "varchar",
    "label": "varchar",
    "nothing": "varchar",
}
COMPLAINTS = {
    "label": "is not a period",
    "date": "is not a date between 1920 and 2150",
    "amount": "is not an amount",
    "rate": "is not a number",
    "nothing": "stands under no header",
}
Corrections = Mapping[str, Mapping[int, str]]  # new text, by field and line


@dataclass(frozen=True)
class RowTyping:
    """The queries that type the rows of one file."""

    grid: Grid
    fields: Sequence[Field]
    rules: Sequence[RowRule]
    corrections: Corrections

    def raw_rows(self, batch: RowBatch) -> Sql:
        """A correction has no say in how the file is spelled."""
        blanked = {name: dict.fromkeys(fixes, "") for name, fixes in self.corrections.items()}
        without_corrected_cells = replace(self, corrections=blanked)
        return Sql(f"select line, {without_corrected_cells._raw()} from ({batch.query})")

    def typed_rows(self, batch: RowBatch, spellings: Mapping[str, Spelling], careful: bool) -> Sql:
        """Unless `careful`, a column that looked plain is given only the quick reading, and any other
        value in it is left in doubt."""
        parts = ["null as no_parts"]
        typed = []
        for index, field in enumerate(self.fields):
            spelling = spellings.get(field.name, Spelling())
            split, value = _typed(field, index, spelling, careful or not spelling.plain)
            if split:
                parts.append(f"{split} as parts_{index}")
            if field.name == "currency" and not field.present:
                value = self._currency_signs(spellings)
            typed.append(f"({value})::{SQL_TYPES[field.kind]} as {identifier(field.name)}")
        unsound = [_problem(field, f"raw_{index}") for index, field in enumerate(self.fields) if field.present]
        unsound += [f"({rule.condition}) is false" for rule in self.rules]
        return script(
            "type_rows",
            part=batch.query,
            file=self.grid.name,
            raw=self._raw(),
            raw_names=joined(f"raw_{index}" for index in range(len(self.fields))),
            all_cells=joined(f"c{index}" for index in range(len(self.grid.header.cells))),
            parts=joined(parts),
            typed=joined(typed),
            columns=joined(identifier(field.name) for field in self.fields),
            sound=Sql(f"not ({joined(unsound, ' or ')})"),
        )

    def classified(self, typed: Sql, amount: str | None) -> Sql:
        """The rows in doubt, each with its `kind` and its `problems`."""

        def entry(condition: str, field: Field, raw: str, reason: str) -> str:
            value = f"regexp_replace({raw}, 'e\\+0$', '')"
            return (
                f"case when {condition} then {{'column': {literal(field.title)}, value: {value}, reason: {reason}}} end"
            )

        problems = []
        for index, field in enumerate(self.fields):
            raw = f"doubt.raw[{index + 1}]"
            if field.present:
                complaint = COMPLAINTS.get(field.kind, f"is not one of {', '.join(field.choices)}")
                reason = f"case when tidy({raw}) = '' then 'is empty' else {literal(complaint)} end"
                problems.append(entry(_problem(field, raw), field, raw, reason))
            problems += [
                entry(f"({rule.condition}) is false", field, raw, literal(rule.complaint))
                for rule in self.rules
                if rule.column == field.name
            ]
        # A row with a date or a period is data, whatever else it says.
        anchors = [field for field in self.fields if field.kind in ("date", "label") and field.index is not None]
        first_text: str = ""
        for field in self.fields:
            if field.index == 0 and field.kind == "text":
                first_text = Sql(f"other.{identifier(field.name)}")
                break
        return script(
            "classify_doubts",
            typed=typed,
            problems=joined(problems),
            amount=identifier(amount) if amount else Sql("null::double"),
            first_text=first_text,
            header=[" ".join(cell.split()) for cell in self.grid.header.cells if cell.strip()],
            undated=joined([f"{identifier(field.name)} is null" for field in anchors] or ["false"], " and "),
        )

    def _currency_signs(self, spellings: Mapping[str, Spelling]) -> str:
        """Without a column of its own, a row's currency is the sign beside its amounts."""
        signed = [index for index, field in enumerate(self.fields) if spellings.get(field.name, Spelling()).signs]
        signs = joined(f"nullif(currency_of(parts_{index}), '')" for index in signed)
        return f"coalesce({signs})" if signed else "null"

    def _raw(self) -> Sql:
        return joined(f"{self._text(field)} as raw_{index}" for index, field in enumerate(self.fields))

    def _text(self, field: Field) -> str:
        if field.index is None:
            return f"{literal(field.constant)}::varchar"
        text = f"c{field.index}"
        if field.kind in NUMERIC:
            # An exponent marks a number that the file holds as such, whose point is a decimal point for sure.
            bare = f"n{field.index} and {text} <> '' and {text} not like '%e%'"
            text = f"case when {bare} then {text} || 'e+0' else {text} end"
        fixes = self.corrections.get(field.name)
        if fixes:
            if field.kind in NUMERIC:
                fixes = {line: _marked_if_decimal(new) for line, new in fixes.items()}
            text = f"case when line in {literal(list(fixes))} then {literal(fixes)}[line] else {text} end"
        return text


def _marked_if_decimal(number: str) -> str:
    """A point before anything but three digits is a decimal point in any file, and an exponent marks it so."""
    if re.fullmatch(r"-?\d+\.(\d\d?|\d{4,})", number):
        return number + "e+0"
    return number


def _empty(field: Field, raw: str) -> str:
    return f"(is_blank({raw}) or is_dash({raw}))" if field.dash_is_empty else f"is_blank({raw})"


def _problem(field: Field, raw: str) -> str:
    missing = f"{identifier(field.name)} is null"
    return missing if field.filled else f"(case when {missing} then not {_empty(field, raw)} else false end)"


def _typed(field: Field, index: int, spelling: Spelling, careful: bool) -> tuple[str, str]:
    """The expression that splits an unusual value into its parts, if one is needed, and that of the value."""
    raw = f"raw_{index}"
    parts = f"parts_{index}"
    choice = literal(spelling.choice)
    if not field.present or field.kind == "nothing":
        return "", "null"
    if field.kind == "text":
        return "", text_value(field, raw)
    if field.kind == "label":
        is_label = f"regexp_matches({raw}, '\\d') and not is_total({raw})"
        if field.name == "origin":
            is_label += f" and not is_mistyped_year({raw})"
        return "", f"case when {is_label} then tidy({raw}) end"
    if field.kind == "date":
        quick = f"is_iso_date({raw})"
        value = f"iso_date({raw})"
        split = f"date_parts({raw})"
        unusual = f"date_from({parts}, {choice})"
    else:
        cast = SQL_TYPES[field.kind]
        quick = f"is_plain_number({raw})" if spelling.choice == "." else f"is_whole_number({raw})"
        value = f"try_cast({raw} as {cast})"
        split = f"number_parts({raw})"
        allowed = f"currency_of({parts}) in {literal(['', *spelling.signs])}"
        if field.dash_is_empty:
            allowed += f" and not is_dash({raw})"
        number = f"number_from({parts}, {choice}, {field.kind == 'rate'})"
        unusual = f"case when {allowed} then try_cast({number} as {cast}) end"
    if field.when_empty is not None:
        value += f" when is_blank({raw}) then {field.when_empty}"
    if not careful:
        return "", f"case when {quick} then {value} end"
    return (
        f"case when not {quick} and {raw} <> '' then {split} end",
        f"case when {quick} then {value} else {unusual} end",
    )


def text_value(field: Field, raw: str) -> str:
    """SQL for a text's value: trimmed, translated by the aliases, and null unless it is one of the choices."""
    text = f"nullif(trim({raw}), '')"
    if field.aliases:
        aliases = {" ".join(theirs.lower().split()): name for theirs, name in field.aliases.items()}
        text = f"coalesce({literal(aliases)}[lower(tidy({raw}))], {text})"
    if field.choices:
        return f"case when lower({text}) in {literal(list(field.choices))} then lower({text}) end"
    return text
