"""Says what is wrong with each row that isn't plainly right. Only such rows come this slow way."""

from collections.abc import Sequence

from ...sql.database import script
from ...sql.text import Sql, identifier, joined, literal
from .grid import Grid
from .layout import Field, Layout
from .row_typing import is_empty

COMPLAINTS = {
    "label": "is not a period",
    "date": "is not a date between 1920 and 2150",
    "amount": "is not an amount",
    "rate": "is not a number",
    "nothing": "stands under no header",
}


def classified(typed: Sql, grid: Grid, fields: Sequence[Field], layout: Layout) -> Sql:
    """A query for the rows in doubt among all the `typed` rows of a file, each with its `kind` and its `problems`."""
    problems = []
    for index, field in enumerate(fields):
        raw = f"doubt.raw[{index + 1}]"
        if field.present and field.kind != "filter":
            problems.append(_problem(_lacks_value(field, raw), field, raw, _reason(field, raw)))
        for rule in layout.rules:
            if rule.column == field.name:
                problems.append(_problem(f"({rule.condition}) is false", field, raw, literal(rule.complaint)))

    # A row with a date or a period is data, whatever else it says.
    anchors = [field for field in fields if field.kind in ("date", "label") and field.index is not None]
    first_texts = [field for field in fields if field.index == 0 and field.kind == "text"]
    return script(
        "classify_doubts",
        typed=typed,
        problems=joined(problems),
        amount=identifier(layout.amount) if layout.amount else Sql("null::double"),
        first_text=Sql(f"other.{identifier(first_texts[0].name)}") if first_texts else "",
        header=[" ".join(cell.split()) for cell in grid.header.cells if cell.strip()],
        undated=joined([f"{identifier(field.name)} is null" for field in anchors] or ["false"], " and "),
    )


def complaint_about(field: Field) -> str:
    return COMPLAINTS.get(field.kind, f"is not one of {', '.join(field.choices)}")


def _lacks_value(field: Field, raw: str) -> str:
    missing = f"{identifier(field.name)} is null"
    if field.filled:
        return missing
    return f"(case when {missing} then not {is_empty(field, raw)} else false end)"


def _reason(field: Field, raw: str) -> str:
    year_alone = ""
    if field.kind == "date":
        advice = literal('is no whole date. For years alone, set date_format = "%Y"')
        year_alone = f"when regexp_full_match(tidy({raw}), '(19|20)\\d\\d') then {advice}"
    return f"case when tidy({raw}) = '' then 'is empty' {year_alone} else {literal(complaint_about(field))} end"


def _problem(condition: str, field: Field, raw: str, reason: str) -> str:
    value = f"regexp_replace({raw}, 'e\\+0$', '')"
    return f"case when {condition} then {{'column': {literal(field.title)}, value: {value}, reason: {reason}}} end"
