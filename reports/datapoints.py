"""The template cells as EIOPA's taxonomy names them: each with its metric, and a member of each dimension."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ..params.taxonomy import LINE_MEMBERS, Taxonomy
from ..params.taxonomy.reinsurers import CREDIT_QUALITY_STEPS, REINSURER_TYPES, rating_agencies
from ..qrt import s31
from .filing import FiledCell, filed_cells, lines_with_currency_sheets, taxonomy_of
from .stored import Stored

BASIS_MEMBERS = {"accident": "s2c_AM:x4", "underwriting": "s2c_AM:x88"}
MEMBER_OF_TYPE = {str(entry.number): entry.member for entry in REINSURER_TYPES.values()}
# The taxonomy writes a dimension as `s2c_dim:BL(*...)` where each sheet or row has its own member.
OPEN_DIMENSION = re.compile(r"(?P<name>s2c_dim:(?P<code>\w\w))\(\*")


def datapoints(version: Stored) -> pl.DataFrame:
    """A row for each filed cell, with its place, its value as text, its metric and its dimensions."""
    taxonomy = taxonomy_of(version)
    cells = filed_cells(version)
    # A line that is wholly in the reporting currency has that currency's sheet too, which is the total over again.
    with_currencies = lines_with_currency_sheets(cells)
    triangle_cells = [cell for cell in cells if cell.basis and cell.sheet and cell.sheet not in with_currencies]
    cells += [replace(cell, currency=version.currency()) for cell in triangle_cells]
    # A reinsurer has a row of shares for each currency.
    share_rows = sorted({cell.reinsurers_row for cell in cells if cell.table == s31.SHARES})
    row_numbers = {row: number for number, row in enumerate(share_rows, start=1)}

    rows = []
    for cell in cells:
        metric, dimensions = taxonomy.signature(cell.table, cell.row, cell.column)
        with_members = _with_members(dimensions, _open_members(cell, row_numbers))
        rows.append(
            {
                **vars(cell),
                "value": _filed_value(cell, taxonomy),
                "metric": metric,
                "dimensions": "|".join(with_members),
            }
        )
    return pl.DataFrame(rows, infer_schema_length=None)


def _open_members(cell: FiledCell, row_numbers: Mapping[str, int]) -> dict[str, object]:
    """The cell's member of each open dimension, by the dimension's code."""
    line_member = None if cell.sheet is None else LINE_MEMBERS.get(cell.sheet)
    return {
        "BL": f"s2c_LB:{line_member}",  # the line of business
        "AX": None if cell.basis is None else BASIS_MEMBERS[cell.basis],
        "OC": f"s2c_CU:{cell.currency or 'x0'}",  # the original currency, where x0 is the total
        "AF": "s2c_CA:x1" if cell.currency else "s2c_CA:x0",  # the approach to currency conversion
        "RF": cell.reinsurer,
        "XQ": row_numbers.get(cell.reinsurers_row),  # the number of the row
    }


def _with_members(dimensions: list[str], open_members: Mapping[str, object]) -> list[str]:
    """Fills in each open dimension's member. An open dimension for which we have no member is left out."""
    filled = []
    for dimension in dimensions:
        open_dimension = OPEN_DIMENSION.match(dimension)
        if open_dimension is None:
            filled.append(dimension)
        elif open_dimension["code"] in open_members:
            member = open_members[open_dimension["code"]]
            filled.append(f"{open_dimension['name']}({member})")
    return filled


def _filed_value(cell: FiledCell, taxonomy: Taxonomy) -> str:
    """The value as text. In a cell that takes one from a list, the list's member stands for our code."""
    if cell.table.startswith("S.31"):
        if cell.column == s31.CURRENCY:
            return f"s2c_CU:{cell.value}"
        if cell.column == "C0190":
            return MEMBER_OF_TYPE[str(cell.value)]
        if cell.column == "C0220":
            return rating_agencies(taxonomy.version)[str(cell.value)]
        if cell.column == "C0200":  # the country
            return f"s2c_GA:{cell.value}"
        if cell.column == "C0230":
            return CREDIT_QUALITY_STEPS[int(cell.value)]
    return str(cell.value)
