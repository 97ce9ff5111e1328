"""What each edit makes of the settings, beside `[defaults]`, parts, ranges and reasons that are there already."""

from copy import deepcopy

import pytest

from bestimate.errors import InputError
from bestimate.params.load import validate
from bestimate.workbench.edits import factors, notices, typed, ultimates
from bestimate.workbench.edits.edit import Developed, Draft, KeysDraft
from bestimate.workbench.edits.tails import choose_tail

PAID = Developed("motor", "paid")
INCURRED = Developed("motor", "incurred")
ORIGINS = ["2022", "2023", "2024", "2025"]
BF = ("bornhuetter_ferguson", "paid")
STRIKE = {"origin": 2022, "reason": "A strike"}


def draft_of(keys, **sections):
    document = {
        "valuation": {"date": "2025-12-31", "currency": "EUR"},
        "curve": {"flat": 0.0},
        "sources": {"claims": "claims.csv", "premiums": "premiums.csv"},
        "segments": {"motor": {"line": 4, **deepcopy(keys)}},
        **deepcopy(sections),
    }
    return Draft(document, validate(deepcopy(document), "valuation.toml"))


def edited(edit, keys, reason="Why", **sections):
    """The segment's keys afterwards, which must be valid. `[defaults]` must be as it was."""
    draft = draft_of(keys, **sections)
    edit.change(draft, reason)
    validate(deepcopy(draft.document), "valuation.toml")
    assert draft.document.get("defaults") == sections.get("defaults")
    return {key: value for key, value in draft.document["segments"]["motor"].items() if key != "line"}


def test_a_list_of_the_defaults_is_carried_into_the_segment_that_adds_to_it():
    edit = factors.strike_out(PAID, "2023", 1, "ratio", in_every_triangle=True)
    ratio = {"origin": 2023, "development": 1, "reason": "Why"}
    assert edited(edit, {}, defaults={"exclude": [STRIKE]}) == {"exclude": [STRIKE, ratio]}


def test_an_exclusion_of_the_defaults_is_brought_back_for_one_segment_only():
    keys = KeysDraft(draft_of({}, defaults={"exclude": [STRIKE]}), PAID)
    edit = factors.bring_back(PAID, factors.exclusions_of_ratio(keys, PAID, "2022", 1, "ratio"))
    assert edited(edit, {}, defaults={"exclude": [STRIKE]}) == {"exclude": []}


def test_a_quarter_s_diagonal_is_that_of_the_ratio_s_later_cell():
    edit = factors.strike_out(INCURRED, "2024Q3", 2, "diagonal", in_every_triangle=False)
    entry = {"calendar": "2025Q2", "measure": "incurred", "reason": "Why"}
    assert edited(edit, {"grain": "quarter"})["exclude"] == [entry]


def test_an_average_of_one_column_leaves_the_other_columns_and_the_other_measure():
    edit = factors.choose_average(PAID, "median", column=1, columns=4)
    assert edited(edit, {}, reason=None, defaults={"average": "simple", "last": 5}) == {
        "average": {"paid": ["simple", "median", "simple"], "incurred": "simple"},
        "last": {"paid": [5, "all", 5], "incurred": 5},
    }


def test_the_reason_of_the_defaults_stays_with_the_columns_that_keep_their_choice():
    edit = factors.choose_average(PAID, "median", column=0, columns=3)
    keys = edited(edit, {}, defaults={"last": 3, "reason": {"last": "Group policy"}})
    assert keys["reason"] == {"average": "Why", "last": "Group policy"}


def test_an_average_for_every_column_replaces_the_factors_and_keeps_the_other_measure_s_reason():
    before = {"average": "simple", "reason": "Old", "factors": [{"development": 1, "factor": 1.5, "reason": "Odd"}]}
    assert edited(factors.choose_average(PAID, "median", column=None, columns=3), before) == {
        "average": {"paid": "median", "incurred": "simple"},
        "reason": {"average": "Old; Why"},
    }


def test_a_factor_of_the_other_measure_names_it_and_leaves_this_one_s():
    of_paid = {"development": 0, "factor": 1.5, "reason": "Old"}
    entry = {"development": 0, "factor": 1.1, "measure": "incurred", "reason": "Why"}
    assert edited(factors.set_by_hand(INCURRED, {0: 1.1}), {"factors": [of_paid]}) == {"factors": [of_paid, entry]}


def test_a_part_of_the_defaults_is_copied_whole_before_it_is_changed():
    large = {"threshold": 100, "method": "chain_ladder"}
    edit = choose_tail(Developed("motor", "large_claims_paid"), 1.2)
    keys = edited(edit, {}, reason=None, defaults={"large_claims": large | {"measure": "paid"}})
    assert keys == {"large_claims": large | {"measure": "paid", "tail": 1.2}}


@pytest.mark.parametrize(
    ("triangle", "choice", "before", "after"),
    [
        (PAID, "weibull", {}, {"tail": "weibull", "reason": {"tail": "Why"}}),
        (INCURRED, 1.1, {}, {"incurred_tail": 1.1, "reason": {"tail": "Why"}}),
        (
            INCURRED,
            1.1,
            {"tail": 1.2, "reason": {"tail": "Old"}},
            {"tail": 1.2, "incurred_tail": 1.1, "reason": {"tail": "Old; Why"}},
        ),
        (PAID, 1.0, {"tail": 1.1, "tail_reason": "Old"}, {}),
        (PAID, 1.0, {"tail": 1.1, "reason": {"tail": "Old"}}, {}),
        (PAID, 1.2, {"paid_tail": 1.1, "tail_reason": "Old"}, {"paid_tail": 1.2, "tail_reason": "Why"}),
        (
            PAID,
            "weibull",
            {"tail": {"method": "exponential", "periods": 7}},
            {"tail": {"method": "weibull", "periods": 7}, "reason": {"tail": "Why"}},
        ),
    ],
)
def test_a_tail_is_written_under_the_key_that_is_in_force(triangle, choice, before, after):
    assert edited(choose_tail(triangle, choice), before) == after


def test_no_tail_is_stated_where_the_defaults_have_one():
    assert edited(choose_tail(PAID, 1.0), {}, reason=None, defaults={"tail": 1.1}) == {"tail": 1.0}


def test_the_segment_s_one_reason_doesn_t_pass_for_that_of_a_new_judgement():
    keys = edited(choose_tail(PAID, 1.1), {"last": 3, "reason": "Old"}, reason=None)
    assert keys == {"last": 3, "tail": 1.1, "reason": {"last": "Old"}}


def test_a_weight_cuts_a_range_of_origins_and_keeps_its_open_end():
    ranged = {"from_origin": 2023, "weights": {"chain_ladder": 0.6, "cape_cod": 0.4}, "reason": "Old"}
    edit = ultimates.set_weight("motor", ORIGINS, "2024", BF, 0.5)
    weights = {"chain_ladder": 0.1, "cape_cod": 0.4, "bornhuetter_ferguson": 0.5}
    assert edited(edit, {"selection": [ranged], "prior_loss_ratio": 0.7})["selection"] == [
        ranged | {"to_origin": 2023},
        ranged | {"from_origin": 2025},
        {"origins": [2024], "weights": weights, "reason": "Why"},
    ]


@pytest.mark.parametrize(
    ("method", "weight", "after"),
    [
        ("cape_cod", 0.2, {"chain_ladder": 0.5, "bornhuetter_ferguson": 0.3, "cape_cod": 0.2}),
        ("cape_cod", 0.0, {"chain_ladder": 0.7, "bornhuetter_ferguson": 0.3}),
        ("cape_cod", 0.9, {"bornhuetter_ferguson": 0.1, "cape_cod": 0.9}),
        ("cape_cod", 1.0, {"cape_cod": 1.0}),
        ("chain_ladder", 0.2, {"chain_ladder": 0.2, "bornhuetter_ferguson": 0.6, "cape_cod": 0.2}),
    ],
)
def test_the_segment_s_method_takes_up_the_change_of_a_weight_as_far_as_it_can(method, weight, after):
    entry = {"origins": [2025], "weights": {"chain_ladder": 0.6, "bornhuetter_ferguson": 0.3, "cape_cod": 0.1}}
    edit = ultimates.set_weight("motor", ORIGINS, "2025", (method, "paid"), weight)
    keys = edited(edit, {"selection": [entry | {"reason": "Old"}], "prior_loss_ratio": 0.7}, reason=None)
    assert keys["selection"] == [{"origins": [2025], "weights": after, "reason": "Old"}]


def test_the_newest_origin_takes_over_the_open_end_of_its_range():
    entry = {"weights": {"cape_cod": 1.0}}
    keys = edited(ultimates.set_weight("motor", ORIGINS, "2025", BF, 1.0), {"selection": [entry]}, reason=None)
    assert keys["selection"] == [entry | {"to_origin": 2024}, {"from_origin": 2025, "weights": {BF[0]: 1.0}}]


def test_a_weight_that_leaves_a_rest_to_no_method_is_refused():
    with pytest.raises(InputError, match="No other method has a weight here"):
        edited(ultimates.set_weight("motor", ORIGINS, "2024", ("chain_ladder", "paid"), 0.5), {})


def test_a_method_for_every_origin_leaves_the_measure_that_the_tail_is_for():
    before = {"tail": 1.1, "selection": [{"origins": [2025], "weights": {"cape_cod": 1.0}}]}
    keys = edited(ultimates.select_for_all("motor", ("chain_ladder", "incurred")), before)
    assert keys == {"tail": 1.1, "selection": [{"weights": {"incurred_chain_ladder": 1.0}, "reason": "Why"}]}


def test_a_quarter_s_prior_leaves_the_other_quarters_with_that_of_their_year():
    quarters = ["2025Q1", "2025Q2", "2025Q3", "2025Q4"]
    edit = ultimates.set_priors("motor", quarters, {"2025Q3": 0.9})
    keys = edited(edit, {"grain": "quarter", "prior_loss_ratio": {"2025": 0.7}})
    assert keys["prior_loss_ratio"] == dict(zip(quarters, [0.7, 0.7, 0.9, 0.7], strict=True))


def test_an_override_takes_the_place_of_the_origin_s_earlier_one():
    before = {"overrides": [{"origin": "2024", "ultimate": 10, "reason": "Old"}]}
    keys = edited(ultimates.set_override("motor", "2024", "reserve", 5), before)
    assert keys == {"overrides": [{"origin": 2024, "reserve": 5, "reason": "Why"}]}


def test_a_notice_that_is_accepted_again_has_one_entry_with_the_new_reason():
    draft = draft_of({}, accepted=[{"code": "backtest_bias", "segment": "motor", "reason": "Old"}])
    notices.accept("backtest_bias", "motor").change(draft, "Why")
    assert draft.document["accepted"] == [{"code": "backtest_bias", "segment": "motor", "reason": "Why"}]


def test_a_notice_that_was_accepted_for_every_segment_says_so_when_it_is_reopened():
    draft = draft_of({}, accepted=[{"code": "backtest_bias", "reason": "Old"}])
    edit = notices.reopen("backtest_bias", "motor", notices.acceptances(draft.settings, "backtest_bias", "motor"))
    edit.change(draft, None)
    assert ("accepted" in draft.document, "of every segment" in edit.words) == (False, True)


@pytest.mark.parametrize(
    ("read", "figures", "doubtful"),
    [
        (typed.factor, {"1.025": 1.025, " 1,025 ": 1.025, "": None}, ["1.2.3", "nan", "1e3", "-1", "102%"]),
        (typed.share, {"70": 0.7, "72,5 %": 0.725, "0.7%": 0.007, "0": 0}, ["0.7", "1", "high"]),
        (typed.amount, {"1,250,000": 1_250_000, "1 250.50": 1250.5, "−5": -5}, ["1.250", "1,25", "1.250,50", "5k"]),
    ],
)
def test_a_typed_figure_is_read_or_refused_but_never_guessed(read, figures, doubtful):
    assert {text: read(text) for text in figures} == figures
    for text in doubtful:
        with pytest.raises(InputError, match=text):
            read(text)


def test_a_pasted_row_or_column_keeps_its_empty_cells_and_a_block_is_refused():
    assert typed.pasted_cells("1.1\t\t1.2\r\n") == typed.pasted_cells("1.1\n\n1.2\n") == ["1.1", "", "1.2"]
    with pytest.raises(InputError, match="one row or one column"):
        typed.pasted_cells("1\t2\n3\t4\n")
