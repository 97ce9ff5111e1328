from hashlib import sha256

import pytest

from support import B_CLAIMS, B


def differences(book, *arguments):
    rows = book.cli("diff", *arguments, "--format", "json").rows()
    return {(row["item"], row["line"]) if row["section"] == "figure" else row["item"]: row for row in rows}


def test_diff_shows_settings_sources_rows_and_figures(book):
    book.claims().run()
    assert "only one version" in book.cli("diff").err
    book.edit("claims.csv", "2025-12-29,100", "2025-12-29,200").run(segments__motor__claims_expense_ratio=0.1)
    changes = differences(book)
    assert changes["segments.motor.claims_expense_ratio"]["after"] == "0.1"
    assert (
        changes["claims.csv"]["before"] == sha256(B_CLAIMS.encode()).hexdigest()[:12] != changes["claims.csv"]["after"]
    )
    assert [changes[f"claims: paid {change}"]["change"] for change in ("added", "removed")] == [200, 100]
    assert changes["claims_provision", 4]["change"] == pytest.approx((15 + 130) * 1.1 - 80)
    assert differences(book, 2, 1)["claims_provision", None]["after"] == pytest.approx(80)
    shown = book.cli("diff").out
    assert all(words in shown for words in ("Version 1", "Version 2", "1 row added", "2025-12-29", "79.50"))


def test_rows_that_only_move_are_no_change_and_a_duplicate_is_one(book):
    header, *rows = B_CLAIMS.splitlines(keepends=True)
    book.claims().run()
    book.claims("".join([header, *reversed(rows)])).run()
    assert not [item for item in differences(book) if "rows" in item]
    book.claims(B_CLAIMS + rows[2]).run()
    changes = differences(book)
    assert (changes["claims: rows added"]["change"], "claims: rows removed" in changes) == (1, False)


def test_a_changed_cell_of_a_triangle_file_and_a_changed_line_show(book):
    book.triangle(B).run()
    book.triangle(B.replace("165", "180")).motor(line=7).run()
    changes = differences(book)
    assert changes["triangle_cells: value added"]["change"] == 180
    assert [changes["claims_provision", line]["change"] for line in (4, 7, None)] == pytest.approx([-80, 110, 30])


def test_the_lines_of_a_small_source_and_a_new_source_s_rows(book):
    book.claims().source("booked", "segment,case_reserve\nmotor,70\n").run()
    book.edit("booked.csv", "70", "75").premiums(200).run()
    changes = differences(book)
    assert [changes[f"booked.csv: {change}"]["after"] for change in ("removed", "added")] == ["motor,70", "motor,75"]
    assert changes["premiums: rows added"]["change"] == 1
