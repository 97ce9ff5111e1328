"""A table's model as SQL conditions, for the tables that are too large for pandera to check every row."""

import pandera.polars as pa
import polars as pl

from ...schemas.table import Table
from ...sql.text import identifier, literal

# pandera's name for each comparison with one value, and its SQL operator.
OPERATORS = {
    "equal_to": "=",
    "not_equal_to": "<>",
    "greater_than": ">",
    "greater_than_or_equal_to": ">=",
    "less_than": "<",
    "less_than_or_equal_to": "<=",
}


def row_conditions(model: type[Table]) -> list[str]:
    """What every row must meet. As in pandera, a null passes every check but that of being null.

    A model with a check that has no exact form here is refused, so that no check is ever weakened or left out.
    """
    schema = model.to_schema()
    has_unique_columns = schema.unique or model.traits().key or any(column.unique for column in schema.columns.values())
    if schema.checks or has_unique_columns:
        raise TypeError(
            f"{model.__name__} is kept as rows, so it can have no key and no check of the whole table. "
            "State a condition on each row as a RowRule."
        )
    conditions = [rule.condition for rule in model.traits().row_rules]
    for name, column in schema.columns.items():
        if not column.nullable:
            conditions.append(f"{identifier(name)} is not null")
        if model.types()[name] == pl.Float64:
            conditions.append(f"isfinite({identifier(name)})")
        conditions.extend(_condition(model, name, check) for check in column.checks)
    return conditions


def _condition(model: type[Table], name: str, check: pa.Check) -> str:
    column = identifier(name)
    stated = check.statistics or {}
    if check.ignore_na and stated:
        if check.name in OPERATORS:
            (value,) = stated.values()
            return f"{column} {OPERATORS[check.name]} {literal(value)}"
        if check.name == "in_range":
            above = ">=" if stated["include_min"] else ">"
            below = "<=" if stated["include_max"] else "<"
            return (
                f"{column} {above} {literal(stated['min_value'])} and {column} {below} {literal(stated['max_value'])}"
            )
        if check.name == "isin":
            return f"{column} in {literal(list(stated['allowed_values']))}"
        if check.name == "notin":
            return f"{column} not in {literal(list(stated['forbidden_values']))}"
    raise TypeError(f"{model.__name__}.{name}: the check {check.name} has no form in SQL. State it as a RowRule.")
