"""Averages and windows by column and measure, fitted factors, and the table that sets the averages side by side."""

import shutil

import numpy as np
import pytest

import bestimate
from support import SHARED, B, needs_shared, notices

# Its ratios are 1.6, 1.8 and 2; 1.25 and 2,080 / 1,800; and 1.
PAID = "1000 1600 2000 2000 / 1000 1800 2080 / 1000 2000 / 1000"
INCURRED = "2000 2200 2200 2200 / 2000 2400 2400 / 2000 2600 / 2000"


def factors(book, measure="paid", **keys):
    return book.motor(**keys).table("development_factors").filter(measure=measure)["factor"].to_list()


@needs_shared
def test_a_window_by_column_gives_the_reviews_reserve(tmp_path):
    folder = shutil.copytree(SHARED / "faults/review/window_by_column", tmp_path / "case")
    assert bestimate.run(folder, direct=True).table("ultimates")["reserve"].sum() == pytest.approx(762.17, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"last": [2, 1]}, [1.9, 2080 / 1800, 1]),
        ({"last": [1, "all"]}, [2, 1.2, 1]),
        ({"last": ["all", 1, 1, 1, 1, 1]}, [1.8, 2080 / 1800, 1]),
        ({"average": ["highest", "simple"]}, [2, (1.25 + 2080 / 1800) / 2, 1]),
        ({"average": ["medial", "highest"], "last": ["all", 1]}, [1.8, 2080 / 1800, 1]),
        ({"average": "recent"}, [(0.64 * 1600 + 0.8 * 1800 + 2000) / 2440, 3680 / 3080, 1]),
        ({"average": "recent", "recent_decay": 1}, [1.8, 1.2, 1]),
    ],
)
def test_each_column_takes_its_own_choice_and_the_last_holds_for_the_rest(book, keys, expected):
    assert factors(book.triangle(PAID), **keys) == pytest.approx(expected)


def test_a_table_by_measure_leaves_the_other_measure_at_its_default(book):
    book.triangle(PAID).incurred(INCURRED).motor(last={"incurred": [1]}, average={"paid": "highest"})
    assert (factors(book), factors(book, "incurred")) == (pytest.approx([2, 1.25, 1]), pytest.approx([1.3, 1, 1]))


def test_each_ratio_that_is_left_out_has_the_reason_of_its_own_column(book):
    ratios = book.triangle(PAID).motor(average=["medial", "volume"], last=["all", 1]).table("ratios")
    assert ratios.drop_nulls("left_out").select("origin", "development", "left_out").sort(
        "development", "origin"
    ).rows() == [
        ("2022", 0, "highest or lowest"),
        ("2024", 0, "highest or lowest"),
        ("2022", 1, "not among the last 1"),
    ]


def test_the_weights_of_recent_fall_by_years_whatever_the_grain(book):
    rows = "origin,0,1\n2024H1,100,100\n2024H2,100,150\n2025H1,100,200\n2025H2,100,\n"
    book.triangle(rows).motor(grain="half_year", average="recent", recent_decay=0.25)
    assert factors(book) == pytest.approx([(0.25 * 100 + 0.5 * 150 + 200) / 175])


def test_the_additive_method_takes_the_window_of_each_column(book):
    rates = book.triangle(PAID).premiums(*[1000] * 4).motor(method="additive", last=[1, "all"]).table("additive_rates")
    assert rates["rate"].to_list()[1:] == pytest.approx([1.0, 0.34, 0.0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"last": [2, 0]}, 'Write a whole number from 1 up, or "all"'),
        ({"last": []}, "segments.motor.last"),
        ({"average": {"payed": "simple"}}, "segments.motor.average"),
        ({"recent_decay": 80}, "For 80%, write 0.8"),
        ({"fitted_factors": [{"from_development": 1}, {"from_development": 2}]}, "for the same measure"),
        ({"fitted_factors": [{"from_development": 1, "measure": "incurred"}]}, "it needs case reserves"),
        ({"fitted_factors": [{"from_development": 2, "fit_from": 1}]}, "Change fit_from"),
    ],
)
def test_a_wrong_choice_is_refused_by_its_key(book, keys, words):
    assert words in book.triangle(PAID).motor(**keys).refusal()


def test_fitted_factors_replace_the_late_ones_but_not_one_set_by_hand(book):
    book.triangle(PAID).motor(fitted_factors=[{"from_development": 1, "reason": "Thin"}])
    assert factors(book) == pytest.approx([1.8, 1.2, 1.05])
    assert book.run().table("judgements").filter(kind="fitted_factors").select("kind", "effect").rows() == [
        ("fitted_factors", pytest.approx(0.05 * (2080 + 2400 + 2160)))
    ]
    by_hand = [{"development": 1, "factor": 1.4, "reason": "Known"}]
    assert factors(book, factors=by_hand) == pytest.approx([1.8, 1.4, 1.2])


def test_a_tail_on_the_same_curve_continues_the_fitted_factors(book):
    """The three factors don't lie on one curve, so a fit to the replaced factors would give another."""
    book.triangle("100 200 260 286 / 100 200 260 / 100 200 / 100")
    book.motor(fitted_factors=[{"from_development": 2}], tail={"method": "exponential", "periods": 1})
    slope, intercept = np.polyfit([1, 2, 3], np.log([1, 0.3, 0.1]), 1)
    assert factors(book)[2] == pytest.approx(1 + np.exp(intercept + 3 * slope))
    assert book.table("tails")["tail"].item() == pytest.approx(1 + np.exp(intercept + 4 * slope))


def test_fitted_factors_that_do_nothing_or_hide_a_fall_get_a_notice(book):
    book.triangle(PAID.replace("2000 2000", "2000 1900"))
    assert "fitted_factors has no effect" in notices(book.motor(fitted_factors=[{"from_development": 3}]).run())
    assert "below 1 at development 2" in notices(book.motor(fitted_factors=[{"from_development": 2}]).run())


def test_factor_choices_has_the_averages_beside_the_selected_and_the_opening_factors(book):
    book.triangle(PAID).run(valuation__date="2024-12-31")
    excluded = [{"origin": 2022, "development": 1, "reason": "Odd"}]
    book.motor(last=[1, "all"], exclude=excluded, factors=[{"development": 2, "factor": 1.01, "reason": "Market"}])
    choices = book.set(valuation={"opening_version": 1}).run().table("factor_choices")
    assert choices["volume"].to_list() == pytest.approx([1.8, 2080 / 1800, 1])
    assert choices.row(0, named=True) | {"recent": None} == pytest.approx(
        {"segment": "motor", "measure": "paid", "development": 0, "ratios": 3, "recent": None}
        | dict.fromkeys(["volume", "volume_last_5", "volume_last_3", "simple", "medial", "median"], 1.8)
        | {"selected": 2, "selected_by": "volume, last 1", "opening": 1.7, "to_ultimate": 2 * 2080 / 1800 * 1.01}
    )
    assert choices["selected_by"].to_list()[1:] == ["volume", "by hand"]
    assert choices["opening"].to_list()[1:] == [1.25, None]


def test_a_segment_whose_grain_has_changed_has_no_opening_factors(book):
    book.claims().run(valuation__date="2024-12-31")
    choices = book.motor(grain="half_year").set(valuation={"opening_version": 1}).table("factor_choices")
    assert choices.height
    assert choices["opening"].is_null().all()


# A missing prior


@pytest.fixture
def lacking(book):
    selection = [{"from_origin": 2024, "weights": {"bornhuetter_ferguson": 1.0}}]
    return book.triangle(PAID).premiums(*[3000] * 4).motor(selection=selection, prior_loss_ratio={"2024": 0.7})


def test_a_missing_prior_is_named_by_run_and_by_check_for_the_origin_that_needs_it(lacking):
    lacking.motor(tail=1.01)  # so that the older origins would need a prior too, if the method were theirs
    assert "for origin 2025, there is no prior_loss_ratio" in lacking.refusal()
    checked = lacking.cli("check")
    assert (checked.status, checked.err) == (1, lacking.refusal())
    assert lacking.motor(prior_loss_ratio={"2025": 0.7}).cli("check").status == 0


def test_an_origin_that_is_finished_or_overridden_needs_no_prior(book):
    override = [{"origin": 2025, "reserve": 10, "reason": "Known"}]
    book.triangle(B).premiums(200, 200, 200).motor(method="bornhuetter_ferguson", overrides=override)
    assert "for origin 2024, there is no prior_loss_ratio" in book.refusal()


def test_check_leaves_the_other_refusals_of_a_selection_to_the_run(lacking):
    lacking.motor(prior_loss_ratio=0.7, factors=[{"development": 9, "factor": 1.1, "reason": "Too late"}])
    assert lacking.cli("check").status == 0
    assert "there is no factor at development 9" in lacking.refusal()


@pytest.mark.parametrize(("priors", "is_listed"), [({"2025": 0.7}, True), ([0.7] * 4, True), (0.7, False)])
def test_roll_lists_the_new_origins_that_need_a_prior(lacking, priors, is_listed):
    lacking.motor(prior_loss_ratio=priors).run()
    rolled = lacking.cli("roll", lacking.folder, "--date", "2027-12-31")
    assert ("segments.motor.prior_loss_ratio: origin 2026, 2027 needs a prior" in rolled.out) == is_listed


def test_roll_asks_for_no_prior_where_the_new_origin_follows_the_chain_ladder(lacking):
    lacking.motor(selection=[{"origins": [2024], "weights": {"benktander": 1.0}}]).run()
    assert "needs a prior" not in lacking.cli("roll", lacking.folder, "--date", "2026-12-31").out


@needs_shared
def test_the_reviews_missing_prior_names_only_the_newest_origin(tmp_path):
    folder = shutil.copytree(SHARED / "faults/review/missing_prior", tmp_path / "case")
    with pytest.raises(bestimate.MethodError, match="for origin 2025, there is no prior_loss_ratio"):
        bestimate.run(folder, direct=True)
