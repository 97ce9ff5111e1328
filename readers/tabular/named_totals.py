"""Finds the totals in a small table whose rows have names and no dates, such as the booked figures.

There a total row has all that a row of data has, so only its name and its figures can tell it apart.
"""

from collections.abc import Sequence

import polars as pl

from ...errors import counted, some
from ...schemas.record import Notice
from ...sql.database import Database
from ...sql.text import Sql, identifier, joined
from ..source import place, refuse_any
from .labels import whole_number
from .totals import ROUNDING


def without_totals(
    rows: pl.DataFrame, names: Sequence[str], figures: Sequence[str], db: Database
) -> tuple[pl.DataFrame, list[Notice]]:
    """The rows of data, and the notices. `names` are the columns that name a row, and no figure is null.

    A row is a total if its name is a word for one, such as `Total`. A longer name, such as `Motor total`, could be a
    segment's. So that row is a total only if its figures are the sums of others, and so is a last row without a name.
    """
    says_total = joined((f"is_total({identifier(name)})" for name in names), " or ")
    marked = db.frame(Sql(f"select *, coalesce({says_total}, false) as says_total from rows"), rows=rows)

    is_unnamed = pl.all_horizontal(pl.col(names).is_null())
    is_last = pl.col("line") == pl.max("line").over("file")
    marked = marked.sort("file", "line").with_columns(may_be_total=pl.col("says_total") | (is_unnamed & is_last))
    marked = marked.with_columns(adds_up=_adds_up(figures))
    _refuse_summed_line_numbers(marked, figures)

    is_one_word = ~pl.concat_str(names, separator=" ", ignore_nulls=True).str.contains(r"(?i)\w\W+\w")
    is_grand_total = pl.any_horizontal(pl.col(names).str.contains(r"(?i)^grand total$")).fill_null(False)
    is_total_by_name = pl.col("says_total") & (is_one_word | is_grand_total)
    has_rows_to_sum = (~pl.col("may_be_total")).any().over("file")
    is_total = pl.col("may_be_total") & has_rows_to_sum & (pl.col("adds_up") | is_total_by_name)

    notices = []
    for (file,), totals in marked.filter(is_total).partition_by("file", as_dict=True).items():
        lines = some([f"{line:,}" for line in totals["line"]], 3)
        notices.append(
            Notice("total_rows_left_out", f"{file}: left out {counted(totals.height, 'total row')} (line {lines}).")
        )
    for file, line in marked.filter(is_total & ~pl.col("adds_up")).select("file", "line").rows():
        notices.append(
            Notice(
                "total_differs",
                f"{place(file, line)}: this total is not the sum of the rows. Check that no rows are missing.",
            )
        )
    return marked.filter(~is_total).select(rows.columns), notices


def _refuse_summed_line_numbers(rows: pl.DataFrame, figures: Sequence[str]) -> None:
    """A spreadsheet's total of every column makes lines 4 and 7 into a line 11 that holds them both again."""
    columns = [whole_number(pl.col("line_of_business")), *map(pl.col, figures)]
    is_sum_of_others = [(2 * column - column.sum().over("file")).abs() < float(ROUNDING) for column in columns]
    is_last_of_several = (pl.col("line") == pl.max("line").over("file")) & (pl.len().over("file") > 2)
    has_figure = pl.any_horizontal(pl.col(figures) != 0)
    refuse_any(
        rows.filter(is_last_of_several, has_figure, *is_sum_of_others),
        "this row looks like a total, since its line of business and its figures are the sums of the rows above. "
        "Remove the row, or move it up if it is not a total.",
    )


def _adds_up(figures: Sequence[str]) -> pl.Expr:
    """Whether a row's figures are the sums of the file's data, or of the data since the last total."""
    totals_before = pl.col("may_be_total").cum_sum().shift(fill_value=0)
    equals_sum_of_all = []
    equals_sum_of_group = []
    for figure in figures:
        of_data = pl.when(~pl.col("may_be_total")).then(figure)
        sum_of_all = of_data.sum().over("file")
        sum_of_group = of_data.sum().over("file", totals_before)
        equals_sum_of_all.append((pl.col(figure) - sum_of_all).abs() < float(ROUNDING))
        equals_sum_of_group.append((pl.col(figure) - sum_of_group).abs() < float(ROUNDING))
    return pl.all_horizontal(equals_sum_of_all) | pl.all_horizontal(equals_sum_of_group)
