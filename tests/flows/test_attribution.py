"""`diff --attribute` against separate runs of each change."""

import pytest

import bestimate
from bestimate.flows.attribution.revalue import FIGURES
from support import B_CLAIMS, B, Book, full_book

OVERRIDE = [{"origin": 2024, "reserve": 40, "reason": "A court case"}]


def totals(version):
    return version.table("technical_provisions").select(FIGURES).sum().row(0, named=True)


def between(before, after):
    return pytest.approx({figure: totals(after)[figure] - totals(before)[figure] for figure in FIGURES}, abs=1e-9)


def attributed(before, after):
    """The change by each cause. Together they must give the whole change."""
    attribution = after.diff(before, attribute=True).attribution
    assert attribution.drop("cause").sum().row(0, named=True) == between(before, after)
    return {row.pop("cause"): row for row in attribution.to_dicts()}


def test_a_data_fix_an_override_and_a_curve_are_each_what_a_run_in_that_order_gives(tmp_path):
    book = full_book(tmp_path / "book")
    first = book.run()
    fixed = book.edit("claims.csv", "2025-12-29,100", "2025-12-29,120").run()
    overridden = book.motor(overrides=OVERRIDE).run()
    last = book.set(curve={"flat": 0.03}).run()

    assert attributed(first, last) == {
        "the release": between(first, first),
        "sources.claims": between(first, fixed),
        "segments.motor": between(fixed, overridden),
        "the curve": between(overridden, last),
    }
    assert list(attributed(last, first)) == ["the release", "sources.claims", "segments.motor", "the curve"]


def test_changes_that_don_t_interact_are_each_what_they_give_alone_by_hand(book):
    """The fix adds 20 x 0.65 on the newest origin, and the override replaces a reserve of 15 by 40."""
    first = book.claims().run()
    last = book.edit("claims.csv", "2025-12-29,100", "2025-12-29,120").motor(overrides=OVERRIDE).run()
    changes = {cause: change["claims_provision"] for cause, change in attributed(first, last).items()}
    assert changes == pytest.approx({"the release": 0, "sources.claims": 13, "segments.motor": 25})

    rows = [
        row for row in book.cli("diff", "--attribute", "--format", "json").rows() if row["section"] == "attribution"
    ]
    assert [row["item"] for row in rows] == list(changes)
    assert rows[-1]["after"] == pytest.approx(totals(last)["technical_provisions"])
    assert " 13.00 " in book.cli("diff", "--attribute").out.partition("by its causes")[2]


def test_each_segment_s_own_file_and_each_other_table_is_a_cause(book):
    book.triangle(B).write("other.csv", (book.folder / "paid.csv").read_text())
    first = book.set(segments={"fire": {"line": 7, "paid_triangle": "other.csv"}}).run()
    book.edit("other.csv", "2025,100", "2025,200").motor(tail=1.1, commentary="Longer").quota_share()
    last = book.set(
        risk_margin={"method": "duration"}, segments={"fire": {"reason": "Nothing"}}, backtest={"years": 1}
    ).run()
    changes = attributed(first, last)
    assert list(changes) == [
        "the release",
        "segments.fire.paid_triangle",
        "segments.motor",
        "the reinsurance",
        "the risk margin",
    ]
    assert [change["claims_provision"] for change in changes.values()] == pytest.approx([0, 65, 49.5, 0, 0])


def test_a_cause_that_can_t_be_valued_alone_is_joined_with_the_one_that_it_needs(book):
    first = book.claims().run()
    book.claims(B_CLAIMS + B_CLAIMS.partition("\n")[2].replace("motor", "fire")).motor(tail=1.1)
    changes = attributed(first, book.set(segments={"fire": {"line": 7}}).run())
    assert {cause: change["claims_provision"] for cause, change in changes.items()} == pytest.approx(
        {"the release": 0, "sources.claims together with segments.fire": 80, "segments.motor": 49.5}
    )


def test_a_new_date_moves_with_its_data_and_the_amounts_set_for_it(book):
    """A year earlier the reserves are 0 and 50, and the override makes them 0 and 40."""
    first = book.claims().set(valuation={"date": "2024-12-31"}).motor(overrides=OVERRIDE).run()
    last = book.set(valuation={"date": "2025-12-31", "opening_version": 1}).motor(overrides=None, tail=1.1).run()
    assert {cause: change["claims_provision"] for cause, change in attributed(first, last).items()} == pytest.approx(
        {"the release": 0, "the valuation date, with its data": 80 - 40, "segments.motor": 49.5}
    )
    page = last.report(book.folder / "report.html").read_text(encoding="utf-8")
    comparison = page.partition("The ultimates against the opening version")[2].partition("</table>")[0]
    assert '<td class="figure">140.00</td><td class="figure">181.50</td><td class="figure">41.50</td>' in comparison


def test_versions_in_two_currencies_are_refused(book):
    first = book.triangle(B).run()
    with pytest.raises(bestimate.InputError, match="EUR and SEK"):
        book.run(valuation__currency="SEK").diff(first, attribute=True)


def test_the_printed_diff_lists_what_the_user_changed_and_no_default(tmp_path):
    book = Book(tmp_path).triangle(B)
    book.run()
    last = book.set(uncertainty={"simulations": 100}, backtest={}, defaults={"tail": 1.1}).run()
    assert last.diff().settings.rows() == [
        ("uncertainty.simulations", "not set", "100"),
        ("backtest", "not set", "{}"),
        ("defaults.tail", "not set", "1.1"),
    ]
    assert "uncertainty.seed" not in book.cli("diff").out
    assert "uncertainty.seed" in book.cli("diff", "--format", "csv").out  # which programs read
