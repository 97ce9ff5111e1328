"""What Python users have: the commands' results as frames, and one triangle's reserve without any file."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import bestimate
from published.results import RAA_PREMIUMS, RAA_RESERVES
from published.triangles import RAA
from support import B, F, full_book, matrix, wide

INCURRED = "160 172 180 180 179 / 170 199 201 203 / 185 190 210 / 205 240 / 225"
PREMIUMS = [250, 260, 270, 280, 290]


def frame(rows, first_origin=None):
    return pl.read_csv(wide(rows, first_origin).encode())


def test_one_line_gives_the_published_reserve_and_error_of_raa():
    """Mack, "Measuring the variability of chain ladder reserve estimates" (1994)."""
    result = bestimate.reserve(RAA.cumulative)
    assert (round(result.reserve), round(result.mack_se)) == (52_135, 26_909)
    assert result.table("ultimates")["reserve"].to_list() == pytest.approx(RAA_RESERVES, rel=1e-6)
    assert "Reserve 52,135.23, Mack&#39;s error 26,909.01" in result._repr_html_()


@pytest.mark.parametrize(
    "keys",
    [
        {"tail": "exponential", "average": "simple", "last": 3},
        {"exclude": [{"origin": 2022, "development": 0, "reason": "A backlog"}], "tail": 1.02},
        {"method": "cape_cod", "measure": "incurred", "decay": 0.8},
        {"method": "auto", "auto_model": 2, "overrides": [{"origin": 2023, "reserve": 9, "reason": "Known"}]},
    ],
    ids=str,
)
def test_reserve_gives_what_a_run_gives(book, keys):
    book.triangle(F).incurred(INCURRED).premiums(*PREMIUMS).motor(**keys).set(uncertainty={"simulations": 100})
    version = book.run()
    result = bestimate.reserve(frame(F), incurred=frame(INCURRED), premium=PREMIUMS, **keys)
    for name in ("ultimates", "development_factors", "method_results"):
        assert result.table(name).drop("segment").equals(version.table(name).drop("segment")), name
    assert result.reserve == pytest.approx(version.table("ultimates")["reserve"].sum())
    assert result.mack_se == pytest.approx(version.table("reserve_risk")["mack_se"].item())


def test_a_triangle_may_be_wide_long_or_bare_and_need_not_be_square():
    long = frame(B).unpivot(index="origin", variable_name="development").drop_nulls().reverse()
    quarters = frame(B).with_columns(origin=pl.Series(["2025Q2", "2025Q3", "2025Q4"]))
    for given in (
        frame(B),
        frame(B).drop("origin"),
        long,
        matrix(B),
        [[100, 150, 165], [100, 150, None], [100, None, None]],
    ):
        assert bestimate.reserve(given).reserve == pytest.approx(80)
    masked = np.ma.masked_equal(np.nan_to_num(matrix(B)), 0)
    for given in (masked, frame(B).lazy(), long.with_columns(pl.col("origin") - 2022)):
        assert bestimate.reserve(given).reserve == pytest.approx(80)
    assert bestimate.reserve(quarters, grain="quarter").table("ultimates")["origin"][-1] == "2025Q4"
    assert bestimate.reserve(matrix(B)[:2]).reserve == pytest.approx(15)  # a book that has stopped writing
    assert bestimate.reserve(matrix(B)[:, :2]).reserve == pytest.approx(50)


@pytest.mark.parametrize(
    ("triangle", "keys", "words"),
    [
        (np.nan_to_num(matrix(B)), {}, "every row is full"),
        (matrix(B)[::-1], {}, "not on the latest diagonal"),
        (matrix("100 150 165 / 100 / 100"), {}, "origin 2002 is not on the latest diagonal"),
        (np.column_stack([[2023, 2024, 2025], matrix(B)]), {}, "looks like the origins"),
        (frame(B).rename({"origin": "year"}), {}, "the column year is not a development period"),
        (frame(B).drop("origin").rename({"0": "2023", "1": "2024", "2": "2025"}), {}, "look like dates"),
        (frame(B), {"incurred": frame(B).rename({"2": "3", "1": "2", "0": "1"})}, "other origins or columns"),
        (frame(B).rename({"2": "3"}), {}, "equal steps"),
        (frame(B).with_columns(origin=pl.Series([2021, 2024, 2025])), {}, "follow one another"),
        (frame(B), {"grain": "quarter"}, "set grain"),
        ([["a", 1], [2, None]], {}, "not all of it is numbers"),
        ([1, 2, 3], {}, "not a table"),
        (matrix(B), {"premium": RAA_PREMIUMS}, "give 3 amounts"),
        (matrix(B), {"incurred": matrix(F)}, "same shape"),
        (matrix(B), {"measure": "incurred"}, "needs both triangles"),
        (matrix(B), {"enid_loading": 0.02}, "enid_loading"),
        (matrix(B), {"large_claims": {"threshold": 5}}, "large_claims"),
        (matrix(B), {"tail": 105}, "tail: 105 is not between"),
        (matrix(B), {"tial": 1.1}, 'Did you mean "tail"'),
    ],
)
def test_what_reserve_can_t_value_rightly_is_refused(triangle, keys, words):
    with pytest.raises(bestimate.InputError, match=words):
        bestimate.reserve(triangle, **keys)


def test_a_version_gives_what_the_commands_print(tmp_path):
    book = full_book(tmp_path / "book")
    version = book.run()

    def printed(*arguments):
        return book.cli(*arguments, "--format", "json").rows()

    assert version.explain(line=4).figures.to_dicts() == printed("explain", "--line", 4)
    assert version.triangle("motor", view="ratios").to_dicts() == printed(
        "triangle", "--segment", "motor", "--view", "ratios"
    )
    assert version.triangle("motor")["0"].to_list() == [100, 100, 100]
    origin = version.explain(segment="motor", origin=2024)
    assert origin.rows["line"].to_list() == [5, 6]
    assert "Ultimate" in origin._repr_html_()
    assert version.export(tmp_path / "qrt", force=True).joinpath("ultimates.csv").is_file()

    changes = {"segments.motor.tail": 1.1}
    assert bestimate.plan(book.folder, set=changes).to_dicts() == printed("plan", "--set", "segments.motor.tail=1.1")
    assert "segments.motor.tail" in book.run(**changes).diff()._repr_html_()


def test_the_package_of_methods_gives_its_modules_without_importing_each():
    program = (
        "from bestimate import methods; print(methods.chain_ladder.development_pattern([2.0]), 'mack' in dir(methods))"
    )
    assert (
        subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True).stdout.strip()
        == "[0.5 1. ] True"
    )
    assert not hasattr(bestimate.methods, "nothing")
