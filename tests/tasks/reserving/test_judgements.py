"""Every departure from the plain paid chain ladder is on record, with its effect and its reason."""

import polars as pl
import pytest

import bestimate
from support import SHARED, B, F, needs_shared

INCURRED = "160 172 180 180 179 / 170 199 201 203 / 185 190 210 / 205 240 / 225"


def rows(version):
    return version.table("judgements").select("kind", "effect").rows()


def test_the_plain_chain_ladder_has_no_judgement_whatever_keys_no_method_reads(book):
    book.triangle(B).motor(
        prior_loss_ratio=0.7, trend=0.02, auto_model=2, tail=1.0, last="all", claims_expense_ratio=0.1
    )
    assert rows(book.run()) == []


def test_each_effect_and_the_whole_distance_are_as_worked_by_hand(book):
    """The chain ladder gives 15 + 65. With the tail, each of the three ultimates is 165 x 1.1."""
    book.triangle(B).motor(tail=1.1, enid_loading=0.1)
    adjustment = {"segment": "motor", "provision": "claims", "amount": 5, "date": "2025-12-31", "reason": "Fire"}
    effects = dict(rows(book.set(adjustments=[adjustment]).run()))
    assert effects == pytest.approx({"tail": 49.5, "loading": 12.95, "adjustment": 5, "total": 49.5 + 12.95 + 5})


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("method", "method", "cape_cod"),
        ("measure", "measure", "incurred"),
        ("average", "average", {"paid": ["simple", "highest"]}),
        ("window", "last", 2),
        ("extremes", "drop_highest", 1),
        ("extremes", "drop_lowest", 1),
        ("tail", "paid_tail", "bondy"),
        ("selection", "selection", [{"origins": [2025], "weights": {"incurred_chain_ladder": 1}}]),
        ("inflation", "inflation", {"path": "index.csv", "future": 0.06}),
    ],
)
def test_a_key_s_effect_is_the_difference_from_a_run_without_it(book, kind, key, value):
    book.triangle(F).incurred(INCURRED).premiums(250, 260, 270, 280, 290)
    book.write("index.csv", "period,index\n2021,100\n2022,102\n2023,107\n2024,110\n2025,111\n")
    plain = book.reserve()
    effect = book.motor(**{key: value}).reserve() - plain
    assert abs(effect) > 0.1
    assert rows(book.run()) == [(kind, pytest.approx(effect)), ("total", pytest.approx(effect))]


@needs_shared
def test_the_review_s_case_shows_why_the_reserve_doubles(tmp_path):
    version = bestimate.run(SHARED / "faults/review/judgement_log", store=tmp_path, direct=True)
    effects = dict(rows(version))
    assert set(effects) == {"method", "measure", "average", "window", "prior", "total"}
    assert effects["total"] == pytest.approx(68.2e6 - 32.4e6, abs=0.1e6)


def test_a_reason_goes_by_key_and_a_default_s_holds_only_with_that_default(book):
    book.triangle(F).set(defaults={"tail": 1.02, "last": 3, "reason": {"tail": "Market", "last": "New system"}})
    book.motor(last=2, average="simple", enid_loading=0.01, reason={"enid_loading": "Floods"})

    def reasons():
        return dict(book.run().table("judgements").filter(pl.col("kind") != "total").select("kind", "reason").rows())

    assert reasons() == {"tail": "Market", "window": None, "average": None, "loading": "Floods"}
    book.motor(reason="Agreed")
    assert reasons() == {"tail": "Market", "window": "Agreed", "average": "Agreed", "loading": "Agreed"}
    assert 'Did you mean "average"' in book.motor(reason={"avarage": "A slip"}).refusal()


def test_no_reason_of_the_defaults_passes_for_that_of_a_segment_s_own_value(book):
    book.triangle(F).set(defaults={"tail": 1.02, "tail_reason": "Market", "average": "simple", "reason": "Agreed"})
    judgements = book.motor(tail=1.5, last=2).run().table("judgements")
    assert dict(judgements.select("kind", "reason").rows()) == {
        "average": "Agreed",
        "window": None,
        "tail": None,
        "total": None,
    }


def test_the_total_says_so_if_it_leaves_out_a_window_of_origins(book):
    total = (
        book.triangle(F)
        .motor(origins=2)
        .run()
        .table("judgements")
        .row(by_predicate=pl.col("kind") == "total", named=True)
    )
    assert total["in_words"].startswith("All judgements but the window of origins")
    assert total["detail"].endswith("without the effect of origins")


def test_the_report_prints_commentary_as_text_and_judgements_in_words(book, tmp_path):
    weights = {"incurred_bornhuetter_ferguson": 0.6, "chain_ladder": 0.4}
    book.triangle(F).incurred(INCURRED).premiums(250, 260, 270, 280, 290).set(valuation={"commentary": "One.\n\nTwo."})
    book.motor(selection=[{"from_origin": 2024, "weights": weights}], prior_loss_ratio=0.8, commentary="<b>Calm</b>")
    page = book.run().report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert '<p class="lead">Two.</p>' in page
    assert "&lt;b&gt;Calm&lt;/b&gt;" in page
    assert "Origins from 2024: 60% Bornhuetter-Ferguson on incurred claims, 40% Chain ladder on paid claims" in page
    assert '<td class="">Chain ladder on paid claims</td>' in page
    assert "weights." not in page
