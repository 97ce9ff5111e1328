import pytest

from support import B_CLAIMS, B, assert_explained, full_book


def test_a_lines_tree_adds_up_at_every_level_and_names_settings_and_articles(tmp_path):
    book = full_book(tmp_path).motor(enid_loading=0.03, acquisition_expense_ratio=0.1)
    book.run()
    assert_explained(book)
    shown = book.cli("explain", "--line", 4).out
    for words in ("Version 1", "2025-12-31", "Art. 37", "Art. 42", "tail = 1.02", "cost_of_capital = 0.06", "0.4"):
        assert words in shown
    assert "Its lines are 4" in book.cli("explain", "--line", 5).err


def test_an_origin_goes_down_to_its_rows_with_file_and_line(book):
    late = "MOTOR,2024-12-31,2025-12-31,7\nmotor,2024-12-31,2026-01-01,9\n"
    book.claims(B_CLAIMS + late).run()

    def rows(*arguments):
        source_rows = book.cli("explain", "--segment", "motor", "--origin", 2024, *arguments, "--format", "json").rows()
        return [(row["file"], row["line"], row["paid"]) for row in source_rows]

    assert rows() == [("claims.csv", 5, 100), ("claims.csv", 6, 50), ("claims.csv", 8, 7)]
    assert rows("--development", 1) == rows()[1:]
    assert "157.00" in book.cli("explain", "--segment", "motor", "--origin", 2024).out


def test_an_origin_follows_the_financial_year(book):
    book.claims().set(valuation={"date": "2026-03-31", "year_end_month": 3}).motor(origins=2).run()
    rows = book.cli("explain", "--segment", "motor", "--origin", 2025, "--format", "json").rows()
    assert [(row["line"], row["development"]) for row in rows] == [(5, 0), (6, 1)]


def test_a_triangle_files_cell_has_its_place(book):
    book.triangle(B).run()
    rows = book.cli("explain", "--segment", "motor", "--origin", 2023, "--development", 2, "--format", "json").rows()
    assert [(row["file"], row["line"], row["column"], row["value"]) for row in rows] == [("paid.csv", 2, "2", 165)]


@pytest.mark.parametrize(
    ("arguments", "status", "advice"),
    [
        (["--segment", "moter", "--origin", 2024], 1, 'Did you mean "motor"'),
        (["--segment", "motor", "--origin", 1999], 1, "Its origins are 2025, 2024, 2023"),
        (["--segment", "motor", "--origin", 2024, "--development", 2], 1, "0 to 1"),
        (["--segment", "motor"], 2, "--origin"),
        ([], 2, "--line"),
    ],
)
def test_a_place_that_does_not_exist_is_refused(book, arguments, status, advice):
    book.claims().run()
    result = book.cli("explain", *arguments)
    assert (result.status, advice in result.err) == (status, True)
