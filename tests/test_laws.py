"""Laws that hold for any book."""

import random
import tempfile
from datetime import date, timedelta
from functools import cache

import polars as pl
import pytest

from support import CLAIMS_HEADER, Book

seeds = pytest.mark.parametrize("seed", range(4))


def random_book(folder, seed, scale=1, shuffle=False, rate=None):
    draw = random.Random(seed)
    claims, policies = [], []
    for segment in ("motor", "fire", "health"):
        for month in range(48):
            accident = date(2022 + month // 12, month % 12 + 1, draw.randint(1, 20))
            claims.append(f"{segment},{accident},{accident},{scale * draw.randint(50_000, 90_000) / 100:.2f}\n")
            for _ in range(2):
                paid = accident + timedelta(days=draw.randint(0, 1200))
                claims.append(f"{segment},{accident},{paid},{scale * draw.randint(-9_000, 60_000) / 100:.2f}\n")
        for _ in range(15):
            start = date(2025, 1, 1) + timedelta(days=draw.randint(0, 400))
            end, premium = start + timedelta(days=draw.choice([30, 364, 900])), scale * draw.randint(100, 3000)
            due = draw.choice(["", str(start + timedelta(days=180))])
            policies.append(f"{segment},{start - timedelta(days=20)},{start},{end},{premium},{premium / 2},{due}\n")
    if shuffle:
        random.Random(0).shuffle(claims)
        random.Random(0).shuffle(policies)
    book = Book(folder).claims(CLAIMS_HEADER + "".join(claims)).policies("".join(policies))
    book.quota_share(draw.choice([0.1, 0.5, 1.0]), credit_quality_step=draw.randint(0, 6))
    return book.set(
        curve={"flat": draw.uniform(-0.01, 0.06) if rate is None else rate, "timing": draw.choice(["mid", "end"])},
        valuation={"regime": draw.choice(["eu-2016", "eu-2027", "uk"])},
        defaults={
            "loss_ratio": draw.uniform(0.3, 1.1),
            "claims_expense_ratio": 0.05,
            "admin_expense_ratio": 0.1,
            "acquisition_expense_ratio": 0.15,
        },
        segments={
            "motor": {"tail": 1.05, "tail_years": 3, "enid_loading": 0.02},
            "fire": {"line": 7, "grain": "quarter"},
            "health": {"line": 2},
        },
        capital={"catastrophe": {"gross": 5000 * scale, "net": 2000 * scale}},
    )


@cache
def valued(seed, **how):
    with tempfile.TemporaryDirectory() as folder:
        version = random_book(folder, seed, **how).run()
        tables = {name: version.table(name) for name in set(version.tables) - {"claims", "policies", "steps"}}
        return tables | {"largest_movements": tables["largest_movements"].drop("line")}  # a row's place in its file


@seeds
def test_row_order_changes_nothing(seed):
    for name, table in valued(seed, shuffle=True).items():
        assert table.equals(valued(seed)[name]), name


@seeds
def test_doubling_every_amount_doubles_every_provision(seed):
    single, double = (
        it["technical_provisions"].drop("line").to_numpy() for it in (valued(seed), valued(seed, scale=2))
    )
    assert double == pytest.approx(2 * single, rel=1e-9)


@seeds
def test_at_a_zero_rate_discounted_equals_undiscounted(seed):
    flows = valued(seed, rate=0.0)["cash_flows"]
    assert flows["provision"].n_unique() == 2
    assert flows["discounted"].to_list() == flows["undiscounted"].to_list()


@seeds
def test_cash_flows_add_up_to_provisions_and_gross_less_recoverables_is_net(seed):
    tables = valued(seed)
    for row, segment in zip(tables["technical_provisions"].to_dicts(), ["health", "motor", "fire"], strict=True):
        flows, ceded = (tables[name].filter(segment=segment) for name in ("cash_flows", "counterparty_adjustment"))
        for provision in ("claims", "premium"):
            assert flows.filter(provision=provision)["discounted"].sum() == pytest.approx(row[f"{provision}_provision"])
        recoverables = ceded.select((pl.col("recoverable") + pl.col("adjustment")).sum()).item()
        gross = flows["discounted"].sum() + row["risk_margin"]
        assert row["net_technical_provisions"] == pytest.approx(gross - recoverables)
