"""Writes the SQL that types one file's columns and says what is wrong with a row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...schemas.table import RowRule
from ...sql.database import script
from ...sql.text import Sql, identifier, joined, literal
from .grid import Grid, Part
from .layout import Field
from .spelling import NUMERIC, Spelling

SQL_TYPES = {"date": "date", "amount": "decimal(18, 4)", "rate": "double"}
SQL_TYPES |= dict.fromkeys(("text", "label", "nothing"), "varchar")
COMPLAINTS = {
    "label": "is not a period",
    "date": "is not a date between 1920 and 2150",
    "amount": "is not an amount",
    "rate": "is not a number",
    "nothing": "stands under no header",
}
Corrections = Mapping[str, Mapping[int, str]]  # new text, by field and line


@dataclass(frozen=True)
class Typing:
    grid: Grid
    fields: Sequence[Field]
    rules: Sequence[RowRule]
    corrections: Corrections

    def raw_rows(self, part: Part) -> Sql:
        """A correction has no say in how the file is spelled."""
        without = replace(
            self, corrections={name: dict.fromkeys(fixes, "") for name, fixes in self.corrections.items()}
        )
        return Sql(f"select line, {without._raw()} from ({part.query})")

    def typed_rows(self, part: Part, spellings: Mapping[str, Spelling], careful: bool) -> Sql:
        """Unless `careful`, a column that looked plain is given only the quick reading, and any other
        value in it is left in doubt."""
        parts, typed = ["null as no_parts"], []
        for index, ours in enumerate(self.fields):
            spelling = spellings.get(ours.name, Spelling())
            split, value = _typed(ours, index, spelling, careful or not spelling.plain)
            parts += [f"{split} as parts_{index}"] * bool(split)
            if ours.name == "currency" and not ours.present:
                value = self._currency_signs(spellings)
            typed.append(f"({value})::{SQL_TYPES[ours.kind]} as {identifier(ours.name)}")
        unsound = [_problem(ours, f"raw_{index}") for index, ours in enumerate(self.fields) if ours.present]
        unsound += [f"({rule.condition}) is false" for rule in self.rules]
        return script(
            "type_rows",
            part=part.query,
            file=self.grid.name,
            raw=self._raw(),
            raw_names=joined(f"raw_{index}" for index in range(len(self.fields))),
            all_cells=joined(f"c{index}" for index in range(len(self.grid.header.cells))),
            parts=joined(parts),
            typed=joined(typed),
            columns=joined(identifier(ours.name) for ours in self.fields),
            sound=Sql(f"not ({joined(unsound, ' or ')})"),
        )

    def classified(self, typed: Sql, amount: str | None) -> Sql:
        def entry(condition: str, ours: Field, raw: str, reason: str) -> str:
            value = f"regexp_replace({raw}, 'e\\+0$', '')"
            return (
                f"case when {condition} then {{'column': {literal(ours.title)}, value: {value}, reason: {reason}}} end"
            )

        problems = []
        for index, ours in enumerate(self.fields):
            raw = f"doubt.raw[{index + 1}]"
            if ours.present:
                complaint = COMPLAINTS.get(ours.kind, f"is not one of {', '.join(ours.choices)}")
                reason = f"case when tidy({raw}) = '' then 'is empty' else {literal(complaint)} end"
                problems.append(entry(_problem(ours, raw), ours, raw, reason))
            problems += [
                entry(f"({rule.condition}) is false", ours, raw, literal(rule.complaint))
                for rule in self.rules
                if rule.column == ours.name
            ]
        # A row with a date or a period is data, whatever else it says.
        anchors = [ours for ours in self.fields if ours.kind in ("date", "label") and ours.index is not None]
        return script(
            "classify_doubts",
            typed=typed,
            problems=joined(problems),
            amount=identifier(amount) if amount else Sql("null::double"),
            first_text=next(
                (Sql(f"other.{identifier(it.name)}") for it in self.fields if (it.index, it.kind) == (0, "text")), ""
            ),
            header=[" ".join(cell.split()) for cell in self.grid.header.cells if cell.strip()],
            undated=joined([f"{identifier(ours.name)} is null" for ours in anchors] or ["false"], " and "),
        )

    def _currency_signs(self, spellings: Mapping[str, Spelling]) -> str:
        """Without a column of its own, a row's currency is the sign beside its amounts."""
        signed = [index for index, ours in enumerate(self.fields) if spellings.get(ours.name, Spelling()).signs]
        signs = joined(f"nullif(currency_of(parts_{index}), '')" for index in signed)
        return f"coalesce({signs})" if signed else "null"

    def _raw(self) -> Sql:
        return joined(f"{self._text(ours)} as raw_{index}" for index, ours in enumerate(self.fields))

    def _text(self, ours: Field) -> str:
        if ours.index is None:
            return f"{literal(ours.constant)}::varchar"
        text = f"c{ours.index}"
        if ours.kind in NUMERIC:
            # An exponent marks a number that the file holds as such, whose point is a decimal point for sure.
            bare = f"n{ours.index} and {text} <> '' and {text} not like '%e%'"
            text = f"case when {bare} then {text} || 'e+0' else {text} end"
        if fixes := self.corrections.get(ours.name):
            if ours.kind in NUMERIC:  # a point before anything but three digits is a decimal point in any file
                fixes = {
                    line: new + "e+0" * bool(re.fullmatch(r"-?\d+\.(\d\d?|\d{4,})", new)) for line, new in fixes.items()
                }
            text = f"case when line in {literal(list(fixes))} then {literal(fixes)}[line] else {text} end"
        return text


def _empty(ours: Field, raw: str) -> str:
    return f"(is_blank({raw}) or is_dash({raw}))" if ours.dash_is_empty else f"is_blank({raw})"


def _problem(ours: Field, raw: str) -> str:
    missing = f"{identifier(ours.name)} is null"
    return missing if ours.filled else f"(case when {missing} then not {_empty(ours, raw)} else false end)"


def _typed(ours: Field, index: int, spelling: Spelling, careful: bool) -> tuple[str, str]:
    """The expression that splits an unusual value into its parts, if one is needed, and that of the value."""
    raw, parts, choice = f"raw_{index}", f"parts_{index}", literal(spelling.choice)
    if not ours.present or ours.kind == "nothing":
        return "", "null"
    if ours.kind == "text":
        return "", text_value(ours, raw)
    if ours.kind == "label":
        is_label = f"regexp_matches({raw}, '\\d') and not is_total({raw})"
        is_label += f" and not is_mistyped_year({raw})" * (ours.name == "origin")
        return "", f"case when {is_label} then tidy({raw}) end"
    if ours.kind == "date":
        quick, value = f"is_iso_date({raw})", f"iso_date({raw})"
        split, unusual = f"date_parts({raw})", f"date_from({parts}, {choice})"
    else:
        cast = SQL_TYPES[ours.kind]
        quick = f"is_plain_number({raw})" if spelling.choice == "." else f"is_whole_number({raw})"
        value, split = f"try_cast({raw} as {cast})", f"number_parts({raw})"
        allowed = f"currency_of({parts}) in {literal(['', *spelling.signs])}"
        allowed += f" and not is_dash({raw})" * ours.dash_is_empty
        number = f"number_from({parts}, {choice}, {ours.kind == 'rate'})"
        unusual = f"case when {allowed} then try_cast({number} as {cast}) end"
    if ours.when_empty is not None:
        value += f" when is_blank({raw}) then {ours.when_empty}"
    if not careful:
        return "", f"case when {quick} then {value} end"
    return (
        f"case when not {quick} and {raw} <> '' then {split} end",
        f"case when {quick} then {value} else {unusual} end",
    )


def text_value(ours: Field, raw: str) -> str:
    text = f"nullif(trim({raw}), '')"
    if ours.aliases:
        aliases = {" ".join(theirs.lower().split()): name for theirs, name in ours.aliases.items()}
        text = f"coalesce({literal(aliases)}[lower(tidy({raw}))], {text})"
    if ours.choices:
        return f"case when lower({text}) in {literal(list(ours.choices))} then lower({text}) end"
    return text
