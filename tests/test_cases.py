"""Whole valuations against results that a separate calculation made."""

import json

import polars as pl
import pytest

import bestimate
from support import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("case", ["worked", "australia", "groupama", "bosnia"])
def test_a_reference_case_gives_its_expected_results(case, tmp_path):
    file = "expected-2.json" if case == "worked" else "expected.json"
    expected = json.loads((SHARED / "cases" / case / file).read_text())
    version = bestimate.run(SHARED / "cases" / case, store=tmp_path, direct=True)

    lines = version.table("technical_provisions").to_dicts()
    assert [row["line"] for row in lines] == [row["line"] for row in expected["technical_provisions"]]
    for found, wanted in zip(lines, expected["technical_provisions"], strict=True):
        assert found["claims_provision"] == pytest.approx(wanted["claims_provision"], rel=1e-6)
        assert found == pytest.approx(wanted, abs=5e-4 * wanted["best_estimate"])

    if "scr_projection" in expected:
        for found, wanted in zip(
            version.table("scr_projection").select(*expected["scr_projection"][0]).to_dicts(),
            expected["scr_projection"],
            strict=True,
        ):
            assert found == pytest.approx(wanted, abs=5e-4 * wanted["scr"])

    for wanted in expected["segments"]:
        own = pl.col("segment") == wanted["segment"]
        assert version.table("ultimates").filter(own)["reserve"].sum() == pytest.approx(wanted["reserve"], rel=1e-6)
        cover = version.table("unexpired_cover").row(by_predicate=own, named=True)
        for figure in ("unearned_premium", "epifp"):
            assert cover[figure] == pytest.approx(wanted[figure], abs=5e-4 * wanted["unearned_premium"])
