"""Stores that earlier releases wrote. The archives here are never written again."""

import polars as pl
import pytest

import bestimate
from spreadsheets import faults, needs_libreoffice, recalculated
from support import full_book


def test_a_store_of_format_1_opens_whole(old):
    first = bestimate.open_version(old.store, 1)
    second = bestimate.open_version(old.store, 2)
    assert first.table("ultimates")["reserve"].to_list() == pytest.approx([0, 15, 65])
    assert second.table("ultimates")["reserve"].to_list() == pytest.approx([16.5, 31.5, 81.5])
    assert bestimate.open_version(old.store, "2025-12-31").number == 1  # the one that is signed off
    for name in first.tables:
        assert len(old.cli("show", name, "--format", "json", "--version", 1).rows()) == first.table(name).height
    for arguments in (["diff"], ["explain", "--line", 4], ["explain", "--segment", "motor", "--origin", 2024]):
        assert old.cli(*arguments).status == 0
    assert old.cli("verify").status == 0
    # Its policy has 365 to come and 362 unearned, so today's rule moves 3 to the claims provision.
    recomputed = old.cli("verify", "--recompute")
    assert (recomputed.status, "files are intact" in recomputed.err) == (1, True)
    assert "undiscounted is -365.0 as stored, and -362.0 now" in recomputed.err
    assert "The table ultimates" not in recomputed.err


def test_a_store_of_format_1_takes_a_new_version(old):
    assert old.claims().run().number == 3
    assert old.cli("diff").status == 0
    query = "select version, round(sum(reserve), 6) as reserve from ultimates group by all order by all"
    assert [row["reserve"] for row in old.cli("sql", query, "--format", "json").rows()] == [80, 129.5, 80]
    assert [old.cli(name).status for name in ("prune", "verify")] == [0, 0]


@needs_libreoffice
def test_a_version_of_format_1_can_be_reworked_and_its_change_attributed(old, tmp_path):
    stored = bestimate.open_version(old.store, "2025-12-31")
    assert faults(*recalculated(stored.workings(tmp_path / "workings.xlsx"))) == {}
    full_book(old.folder)
    trial = bestimate.run(old.folder, direct=True, set={"curve.flat": 0.05}, publish=False)
    change = trial.diff(stored, attribute=True)
    whole = change.figures.filter(pl.col("line").is_null(), figure="technical_provisions")["change"].item()
    assert change.attribution["cause"][-1] == "the curve"
    assert change.attribution["technical_provisions"].sum() == pytest.approx(whole)
