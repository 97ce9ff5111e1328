"""How stored rows are found among today's, on tables small enough to compare by eye."""

import polars as pl
import pytest

from bestimate.flows.table_differences import (
    KEYS_ACROSS_RELEASES,
    NOT_COMPARED,
    difference_by_key,
    difference_by_position,
)
from bestimate.flows.tolerances import FIGURES_IN_TEXT, TOLERANCE_OF_TABLE
from bestimate.schemas.catalogue import model_named, models


def walk(**amounts):
    return pl.DataFrame({"line": 4, "step": list(amounts), "amount": amounts.values(), "position": range(len(amounts))})


def selections(*effects, detail="method = chain_ladder"):
    """Judgements that only their effects tell apart."""
    columns = {"segment": "motor", "kind": "selection", "origin": None, "development": None, "reason": None}
    return model_named("judgements").stack([{**columns, "detail": detail, "in_words": detail, "effect": list(effects)}])


@pytest.mark.parametrize("table", ["bridge", "analysis_of_change"])
def test_a_walk_is_matched_by_line_and_step(table):
    stored = walk(first=100.0, middle=5.0, last=105.0)
    assert difference_by_key(table, stored, walk(first=100.0, new=0.0, middle=5.0, last=105.0)) is None
    assert difference_by_key(table, stored, walk(first=100.0, new=2.0, middle=3.0, last=105.0)) == (
        "differs in amount, in 1 row: in the row (line 4, step middle), amount is 5.0 as stored, and 3.0 now"
    )
    assert difference_by_key(table, stored, walk(first=100.0, renamed=5.0, last=106.0)) == (
        "differs in amount, in 1 row: in the row (line 4, step last), amount is 105.0 as stored, and 106.0 now. "
        "It also no longer has 1 stored row, such as the row (line 4, step middle)"
    )


def test_a_new_method_may_take_a_stored_method_s_rank():
    stored = pl.DataFrame({"segment": "motor", "kind": "method", "method": ["old"], "rank": 1, "error": 0.2})
    recomputed = pl.concat([stored.with_columns(method=pl.lit("new"), error=0.1), stored.with_columns(rank=2)])
    assert difference_by_key("backtest", stored, recomputed) is None


def test_judgements_of_one_kind_are_each_found_in_any_order():
    stored = selections(10.0, 20.0, None)
    assert difference_by_key("judgements", stored, selections(5.0, None, 20.0, 10.0, detail="Reworded")) is None
    assert "effect is 20.0 as stored, and 21.0 now" in difference_by_key(
        "judgements", stored, selections(10.0, 21.0, None)
    )


def test_one_of_today_s_rows_does_not_stand_for_two_stored_rows():
    assert difference_by_key("judgements", selections(0.0, 0.0), selections(0.0, 0.0)) is None
    assert "no longer has 1 stored row" in difference_by_key("judgements", selections(0.0, 0.0), selections(0.0))


def test_an_unknown_figure_is_not_nil():
    assert "effect is None as stored" in difference_by_key("judgements", selections(None), selections(0.0))


def test_a_key_that_is_a_figure_may_differ_in_its_last_digits():
    stored = pl.DataFrame({"loss": [0.0, 0.3, 7.0], "probability": [0.5, 0.3, 0.2]})
    recomputed = pl.DataFrame({"loss": [0.0, 0.2, 0.1 + 0.2, 7.0 - 1e-12], "probability": [0.5, 0.0, 0.3, 0.2]})
    assert difference_by_key("default_distribution", stored, recomputed) is None
    moved = stored.with_columns(loss=pl.Series([0.0, 0.3, 7.001]))
    assert "such as the row (loss 7.0)" in difference_by_key("default_distribution", stored, moved)
    assert "no longer has 3 stored rows" in difference_by_key("default_distribution", stored, stored.clear())


def test_a_key_may_have_gained_a_column():
    stored = pl.DataFrame({"maturity": [1], "rate": 0.02})
    recomputed = pl.DataFrame({"currency": ["CHF", "EUR"], "maturity": 1, "rate": [0.01, 0.02]})
    assert difference_by_key("curve", stored, recomputed) is None


def test_a_table_of_figures_alone_is_compared():
    stored = pl.DataFrame({"mean": [1.0], "var": [2.0]})
    assert difference_by_key("common_shock", stored, stored) is None
    assert "in row 1, var is 2.0 as stored" in difference_by_key("common_shock", stored, stored.with_columns(var=3.0))


def test_every_public_table_can_be_compared_without_rows():
    for model in models():
        traits = model.traits()
        if traits.public:
            assert difference_by_key(traits.name, model.stack([]), model.stack([])) is None


BOTH_WAYS = pytest.mark.parametrize("difference", [difference_by_key, difference_by_position])


def fits(parameters):
    columns = {"segment": "motor", "kind": "severity", "distribution": ["burr", "weibull"]}
    return pl.DataFrame({**columns, "parameters": [parameters, None]}, schema_overrides={"parameters": pl.String})


@BOTH_WAYS
@pytest.mark.parametrize(
    ("parameters", "agrees"),
    [
        ("theta = 1.22053e+08, alpha = 80720.3, tau = 0.989659", True),  # what Windows fitted to the same claims
        ("theta = 1.22054e+08, alpha = 80800, tau = 0.989659", False),
        ("theta = 1.22054e+09, alpha = 80720.8, tau = 0.989659", False),
        ("theta = 1.22054e+08, alpha = 80720.8, tau = -0.989659", False),
        ("theta = 1.22054e+08, gamma = 80720.8, tau = 0.989659", False),
        ("theta = 1.22054e+08, alpha = 80720.8", False),
        (None, False),
    ],
)
def test_the_figures_in_a_text_of_parameters_are_compared_as_figures(difference, parameters, agrees):
    on_linux = fits("theta = 1.22054e+08, alpha = 80720.8, tau = 0.989659")
    assert (difference("claim_fits", on_linux, fits(parameters)) is None) == agrees


@BOTH_WAYS
def test_a_fitted_figure_may_differ_more_than_a_provision_and_a_simulated_one_by_its_error(difference):
    risk = pl.DataFrame({"segment": ["motor"], "var": 1e6, "simulated_var": 1e6, "simulated_var_error": 2e4})
    assert difference("premium_risk", risk, risk.with_columns(var=1e6 + 10, simulated_var=1.01e6)) is None
    assert "differs in var" in difference("premium_risk", risk, risk.with_columns(var=1e6 + 200))
    assert "differs in simulated_var" in difference("premium_risk", risk, risk.with_columns(simulated_var=1.03e6))
    provisions = pl.DataFrame({"line": [4], "best_estimate": 1e6})
    assert difference("technical_provisions", provisions, provisions.with_columns(best_estimate=1e6 + 0.01))


@BOTH_WAYS
def test_what_rounding_leaves_of_large_amounts_is_no_difference(difference):
    stored = walk(opening=2e9, other=4e-7)
    assert difference("analysis_of_change", stored, walk(opening=2e9, other=-2e-7)) is None
    assert difference("analysis_of_change", stored, walk(opening=2e9, other=0.01))


def test_the_rules_name_only_columns_that_exist():
    assert all(model_named(table) for table in TOLERANCE_OF_TABLE)
    for table, columns in [*NOT_COMPARED.items(), *KEYS_ACROSS_RELEASES.items(), *FIGURES_IN_TEXT.items()]:
        assert set(columns) <= set(model_named(table).types())
