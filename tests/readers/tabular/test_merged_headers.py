"""Headers whose cells are merged down rows or across columns."""

import io

import polars as pl
import pytest
import xlsxwriter

from support import B_CLAIMS, CLAIMS_HEADER

CLAIMS = pl.read_csv(B_CLAIMS.encode(), try_parse_dates=True)
DOWN = {"A1:A2": "segment", "B1:B2": "accident_date", "C1:C2": "transaction_date", "D1:D2": "paid"}
FLAT = {"A2": "segment", "B2": "accident_date", "C2": "transaction_date", "D2": "paid"}


def sheet(titles, rows):
    """The titles by their addresses, and the rows from line 3."""
    with xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "dd/mm/yyyy"}) as file:
        cells = file.add_worksheet()
        for address, title in titles.items():
            if ":" in address:
                cells.merge_range(address, title)
            else:
                cells.write(address, title)
        for index, row in enumerate(rows):
            cells.write_row(2 + index, 0, row)
    return content.getvalue()


def claims(book, titles, *last_cells):
    return book.claims(sheet(titles, [(*row, *last_cells) for row in CLAIMS.rows()]), name="claims.xlsx")


@pytest.mark.parametrize(
    ("titles", "last_cells"),
    [
        ({**DOWN, "E1:E2": "case_change"}, [7]),
        ({**FLAT, "A1:C1": "Claim", "D1:E1": "Amounts", "E2": "case_change"}, [7]),
        ({"A1:A2": "segment", "B1:C1": "Dates", **dict(list(FLAT.items())[1:]), "E2": "case_change"}, [7]),
        ({**FLAT, "E1:E2": "case_change"}, [7]),
        ({**DOWN, "E1:F1": "Reserves", "E2": "remark", "F2": "case_change"}, ["none", 7]),
        ({**FLAT, "E2:F2": "case_change"}, [7, None]),
        ({**FLAT, "E2:F2": "case_change"}, [None, 7]),
        ({**DOWN, "E1:F2": "case_change"}, [None, 7]),
    ],
    ids=["down", "groups", "both", "optional down", "optional in a group", "left", "right", "block"],
)
def test_every_column_of_a_merged_header_is_read(book, titles, last_cells):
    read = claims(book, titles, *last_cells).table("claims")
    assert read.select("line", *CLAIMS.columns, "case_change").rows() == [
        (3 + index, *row, 7) for index, row in enumerate(CLAIMS.rows())
    ]


def test_one_title_over_two_columns_of_values_is_refused(book):
    assert '2 columns are named "case_change"' in claims(book, {**FLAT, "E2:F2": "case_change"}, 7, 8).refusal()


def test_a_header_of_two_rows_is_read_from_csv_too(book):
    header = "segment,Dates,,paid\n,accident_date,transaction_date,\n"
    assert book.claims(B_CLAIMS.replace(CLAIMS_HEADER, header)).reserve() == pytest.approx(80)


@pytest.mark.parametrize("keys", [{}, {"columns": {"origin": "Accident year"}}])
def test_a_triangle_under_a_group_title(book, keys):
    titles = {"A1:A2": "Accident year", "B1:D1": "Development year", "B2": 1, "C2": 2, "D2": 3}
    content = sheet(titles, [[2023, 100, 150, 165], [2024, 100, 150], [2025, 100]])
    assert book.triangle(content, **keys).reserve() == pytest.approx(80)
