"""Says how a stored table differs from the same table, computed again.

The same code must give the same rows in the same order, which `difference_by_position` checks. Another release may
add rows and reword its explanations, so `difference_by_key` only looks for each stored row among today's.
Both return the rest of a sentence that starts with the table's name, or None if there is no difference.
"""

import numpy as np
import polars as pl

from ..errors import counted, some
from ..schemas.catalogue import model_named
from .tolerances import ROUNDING, Tolerance

# In every table, these columns explain a row in words. Another release may word them differently.
WORDING = ("note", "reason")
# The further columns that are not compared across releases, by table.
NOT_COMPARED = {
    "analysis_of_change": ("position",),  # an added step moves the steps after it
    "bridge": ("position",),
    "experience_reconciliation": ("position",),
    "backtest": ("rank",),  # an added method moves the methods that did worse
    "claim_fits": ("rank",),
    "judgements": ("detail", "in_words"),  # the decision in words. Its effect is compared
    "ratios": ("left_out",),  # a reason. The factor that results is compared
}
# What names a row in every release, where the table's own key doesn't.
KEYS_ACROSS_RELEASES = {
    "analysis_of_change": ("line", "step"),
    "bridge": ("line", "step"),
    "experience_reconciliation": ("line", "step"),
    "qrt_checks": ("rule", "place"),
    "reconciliation": ("source", "item"),
    "risk_margin_methods": ("method",),
}

# Working columns. Their names have a space, so that no table's column is mistaken for one.
STORED_ROW = "stored row"
TODAYS_ROW = "today's row"
COPY_NUMBER = "copy number"
NOW = " now"  # ends the name of a column with today's values


def difference_by_position(
    table: str, stored: pl.DataFrame, recomputed: pl.DataFrame, least_tolerance: float = ROUNDING
) -> str | None:
    """Names the columns that differ, and shows the first difference in the first of them."""
    tolerance = Tolerance(table, stored, least_tolerance)
    if stored.height != recomputed.height:
        return f"has {counted(stored.height, 'row')} as stored, and {recomputed.height:,} now"
    unequal_columns = [name for name in stored.columns if not tolerance.agrees(stored[name], recomputed[name]).all()]
    if not unequal_columns:
        return None
    column = unequal_columns[0]
    row = _first_unequal_row(stored[column], recomputed[column], tolerance)
    return (
        f"differs in {some(unequal_columns, 4)}: in row {row + 1:,}, {column} is {stored[column][row]} as stored, "
        f"and {recomputed[column][row]} now"
    )


def difference_by_key(
    table: str, stored: pl.DataFrame, recomputed: pl.DataFrame, least_tolerance: float = ROUNDING
) -> str | None:
    """Counts the stored rows that have changed and those that are gone, and shows the first of each."""
    tolerance = Tolerance(table, stored, least_tolerance)
    stored = stored.drop(*WORDING, *NOT_COMPARED.get(table, ()), strict=False)
    key = _key_of(table, stored.schema)
    values = [name for name in stored.columns if name not in key]
    for name in key:
        if stored[name].dtype.is_float():
            stored = stored.with_columns(_rounded_as_today(stored[name], recomputed[name], tolerance))

    todays = recomputed.select(stored.columns).with_row_index(TODAYS_ROW)
    # A table without a key may hold the same row twice, and then today's table must hold it twice too.
    copy_number = pl.int_range(1, pl.len() + 1).over(stored.columns)
    stored = stored.with_columns(copy_number.alias(COPY_NUMBER)).with_row_index(STORED_ROW)

    agreeing = _pairs(stored, todays, key)
    for name in values:
        agreeing = agreeing.filter(tolerance.agrees(agreeing[name], agreeing[name + NOW]))
    reproduced = agreeing.filter(pl.len().over(STORED_ROW) >= pl.col(COPY_NUMBER))
    not_reproduced = stored.join(reproduced, on=STORED_ROW, how="anti", maintain_order="left")

    # Such a row has changed if today's table has a spare row with its key. Otherwise it is gone.
    spare = todays.join(agreeing, on=TODAYS_ROW, how="anti", maintain_order="left")
    changed = _pairs(not_reproduced, spare, key).unique(STORED_ROW, keep="first", maintain_order=True)
    gone = not_reproduced.join(changed, on=STORED_ROW, how="anti", maintain_order="left")

    findings = []
    if changed.height:
        findings.append(_describe_changed(changed, key, values, tolerance))
    if gone.height:
        findings.append(f"no longer has {counted(gone.height, 'stored row')}, such as {_row_name(gone, 0, key)}")
    return ". It also ".join(findings) or None


def _key_of(table: str, compared: pl.Schema) -> list[str]:
    """The columns that name a row. A column that the key has gained since the table was stored is left out."""
    declared = KEYS_ACROSS_RELEASES.get(table) or model_named(table).traits().key
    if declared:
        return [name for name in declared if name in compared]
    # In a table without a key, all that is not a computed figure names the row.
    return [name for name, dtype in compared.items() if not dtype.is_float()]


def _rounded_as_today(stored: pl.Series, recomputed: pl.Series, tolerance: Tolerance) -> pl.Series:
    """A key that is a figure takes today's last digits where only those differ, so that the rows can be joined."""
    todays = recomputed.drop_nulls().sort()
    if todays.is_empty():
        return stored
    midpoints = (todays.to_numpy()[:-1] + todays.to_numpy()[1:]) / 2
    nearest = todays.gather(np.searchsorted(midpoints, stored.to_numpy()))
    return nearest.zip_with(pl.Series(tolerance.agrees(stored, nearest)), stored)


def _pairs(stored: pl.DataFrame, todays: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Each stored row beside each of today's rows that has its key. A null in a key matches a null."""
    if not key:
        return stored.join(todays, how="cross", suffix=NOW, maintain_order="left_right")
    return stored.join(todays, on=key, suffix=NOW, nulls_equal=True, maintain_order="left_right")


def _describe_changed(changed: pl.DataFrame, key: list[str], values: list[str], tolerance: Tolerance) -> str:
    unequal_columns = [name for name in values if not tolerance.agrees(changed[name], changed[name + NOW]).all()]
    column = unequal_columns[0]
    row = _first_unequal_row(changed[column], changed[column + NOW], tolerance)
    return (
        f"differs in {some(unequal_columns, 4)}, in {counted(changed.height, 'row')}: "
        f"in {_row_name(changed, row, key)}, {column} is {changed[column][row]} as stored, "
        f"and {changed[column + NOW][row]} now"
    )


def _row_name(rows: pl.DataFrame, row: int, key: list[str]) -> str:
    """Such as `the row (segment motor, origin 2024)`."""
    parts = [f"{name} {rows[name][row]}" for name in key if rows[name][row] is not None]
    if not parts:
        return f"row {rows[STORED_ROW][row] + 1:,}"
    return f"the row ({', '.join(parts)})"


def _first_unequal_row(stored: pl.Series, recomputed: pl.Series, tolerance: Tolerance) -> int:
    return int(np.flatnonzero(~tolerance.agrees(stored, recomputed))[0])
