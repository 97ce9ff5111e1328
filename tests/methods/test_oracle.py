"""Against chainladder-python and R's ChainLadder, through the settings.

`test_classic_triangles` checks the same formulas on RAA, in any clone.
"""

from functools import cache
from types import SimpleNamespace

import polars as pl
import pytest

from published.results import close
from support import ANNUAL, needs_shared, oracle, oracle_book

pytestmark = needs_shared


def keys_of(entry):
    average, _, rest = entry.partition("_")
    window = {"last": int(rest[4:])} if rest.startswith("last") else {}
    return {"average": average, **window, **({"drop_highest": 1, "drop_lowest": 1} if "drop" in rest else {})}


@pytest.fixture(scope="module", params=ANNUAL)
def valued(request, tmp_path_factory):
    """One segment for each entry of the oracle."""
    entries = oracle()["triangles"][request.param]
    segments = {name: keys_of(name) for name in entries["factors"]}
    segments |= {name: {"tail": {"method": name, "periods": 100}} for name, it in entries["tails"].items() if it}
    segments["decay"] = {"decay": 0.75}
    book = oracle_book(tmp_path_factory.mktemp("book"), request.param, segments).set(
        defaults={"prior_loss_ratio": 0.75}
    )
    return entries, SimpleNamespace(table=cache(book.table))


def test_factors(valued):
    entries, version = valued
    for name, entry in entries["factors"].items():
        assert version.table("development_factors").filter(segment=name)["factor"].to_list() == close(
            entry["values"]["f"]
        ), name


def test_chain_ladder(valued):
    entries, version = valued
    ultimates = version.table("ultimates").filter(segment="volume")
    for ours, theirs in (("paid", "latest"), ("ultimate", "ultimate"), ("reserve", "reserve")):
        assert ultimates[ours].to_list() == close(entries["chain_ladder"]["values"][theirs])


def test_tails(valued):
    entries, version = valued
    for name, entry in entries["tails"].items():
        if entry:
            fit = version.table("tail_fits").row(by_predicate=pl.col("segment") == name, named=True)
            # The oracle asks for 1e-4 where its own fit is iterative.
            assert fit["tail"] == close(entry["values"]["tail"], 1e-4 if name == "bondy_generalised" else 1e-6), name
            for parameter in {"a", "b"} & entry["values"].keys():
                assert fit[parameter] == close(entry["values"][parameter])


def test_exposure_methods(valued):
    entries, version = valued
    for name in ("bornhuetter_ferguson", "benktander", "cape_cod", "cape_cod_decay"):
        segment, method = ("decay", "cape_cod") if "decay" in name else ("volume", name)
        results = version.table("method_results").filter(segment=segment, method=method, measure="paid")
        assert results["reserve"].to_list() == close(entries["exposure_methods"][name]["values"]["reserve"]), name


def test_macks_tests(valued):
    entries, version = valued
    for row in version.table("triangle_tests").filter(segment="volume").to_dicts():
        theirs = entries["tests"].pop(row["test"])["values"]
        expected = [theirs.get("Z", theirs.get("T")), theirs.get("E", 0), theirs["Var"], *theirs["range"]]
        assert [row[name] for name in ("statistic", "expected", "variance", "low", "high")] == close(expected), row[
            "test"
        ]
        assert row["rejected"] == theirs["reject"]
    assert not entries["tests"]
