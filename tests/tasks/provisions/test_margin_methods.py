"""The risk margin's methods and the reference undertaking's inputs, on reserves of 65 and 15 at a zero rate."""

import pytest

from support import Book, full_book, line, notices, ran

SCR = 3 * 0.09 + 0.03  # per unit of motor reserves, with operational risk


def margins(version):
    return dict(version.table("risk_margin_methods").select("method", "risk_margin").rows())


def test_every_method_by_hand(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,100,0,\n").motor(loss_ratio=0.0, refund_on_lapse=0.0)
    start = 3 * (8**2 + 8 * 7.2 + 7.2**2) ** 0.5 + 0.03 * 80
    margin_by_method = margins(book.run(risk_margin__percentage=0.1))
    assert margin_by_method == pytest.approx(
        {
            "full": 0.06 * (start + 3 * 0.09 * 15 * 1.3),  # operational risk on the year's premium is capped
            "by_module": 0.06 * (start + SCR * 15),
            "proportional": 0.06 * start * (1 + 15 / 80),
            "duration": 0.06 * start * (65 * 0.5 + 15 * 1.5) / 80,
            "percentage": 8,
        }
    )
    assert line(book.run(risk_margin__method="duration"))["risk_margin"] == pytest.approx(margin_by_method["duration"])


def test_the_duration_is_the_modified_one_and_its_margin_is_discounted_for_a_year(book):
    version = book.claims().set(curve={"flat": 0.1}).run()
    first = 65 / 1.1**0.5
    second = 15 / 1.1**1.5
    duration = (0.5 * first + 1.5 * second) / (first + second) / 1.1
    assert margins(version)["duration"] == pytest.approx(0.06 * duration * SCR * (first + second) / 1.1)


def test_a_method_whose_conditions_fail_is_refused(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,900,900,2026-01-01\n").motor(loss_ratio=0.1)
    assert margins(book.run())["proportional"] is None
    for method in ("proportional", "duration"):
        assert "isn't positive" in book.refusal("--set", f"risk_margin.method={method}")


def test_allocation_by_the_scr_at_the_start(book):
    book.triangle().write("short.csv", "origin,0,1\n2024,100,180\n2025,100,\n").set(
        segments={"home": {"line": 7, "paid_triangle": "short.csv"}}
    )
    for allocation, weights in (("run_off", 0.09 * 95 / (0.1 * 80)), ("scr_at_start", 0.09 / 0.1)):
        version = book.run(risk_margin__allocation=allocation)
        assert line(version, 4)["risk_margin"] / line(version, 7)["risk_margin"] == pytest.approx(weights)


def test_the_quarter_s_roll_forward_restates_the_margin_when_the_regime_changes(book):
    book.claims().run()
    book.set(valuation={"date": "2026-03-31"}, risk_margin={"method": "roll_forward", "from_version": 1})
    book.write("claims.csv", (book.folder / "claims.csv").read_text() + "motor,2025-05-17,2026-02-01,20\n")
    for regime, margin in (("eu-2016", 0.06 * SCR * 95), ("eu-2027", 0.0475 * SCR * (80 + 0.96 * 15))):
        version = book.run(valuation__regime=regime)
        assert line(version)["risk_margin"] == pytest.approx(margin * line(version)["best_estimate"] / 80)
    assert "restated" in notices(version)
    assert book.cli("verify", "--recompute").status == 0


@pytest.mark.parametrize(
    ("changes", "column", "expected"),
    [
        ({"segments__motor__region": {"1": 0.5, "2": 0.5}}, "non_life", 0.27 * 80 * 0.875),
        (
            {"segments__motor__region": {"1": 0.5, "2": 0.5}, "capital__sigmas": {"NL1": {"reserve": 0.05}}},
            "non_life",
            12,
        ),
        ({"capital__market_risk": 10}, "scr", (21.6**2 + 0.5 * 216 + 100) ** 0.5 + 2.4),
        (
            {
                "capital__last_year_premium": True,
                "segments__motor__earned_premium": {"last_year": 200, "year_before": 100},
            },
            "scr",
            3 * (16**2 + 16 * 7.2 + 7.2**2) ** 0.5 + 0.03 * (200 + 80),
        ),
    ],
)
def test_the_reference_undertaking_s_inputs(book, changes, column, expected):
    assert book.claims().table("scr_projection", **changes)[column][0] == pytest.approx(expected)


def test_health_catastrophe(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,100,0,\n").motor(line=1, loss_ratio=0.0)
    alone = book.table("scr_projection")["health"][0]
    with_catastrophe = book.table("scr_projection", capital__health_catastrophe={"gross": 30, "net": 20})["health"][0]
    assert with_catastrophe == pytest.approx((alone**2 + 0.5 * alone * 20 + 400) ** 0.5)


STANDARD = {
    "Rates up 100 bp": {"curve.shift": 0.01},
    "Rates down 100 bp": {"curve.flat": 0.01},
    "Regulatory shock up": {"curve.shock": "up"},
    "Regulatory shock down": {"curve.shock": "down"},
    "No volatility adjustment": {"curve.volatility_adjustment": False},
    "Claims inflation up 1%": {"defaults.excess_inflation": 0.01},
    "Loss ratios up 5 points": {"segments.motor.loss_ratio": 0.65},
    "Reinsurers down one step": {"counterparties.re.credit_quality_step": 5},
    "The 2027 rules": {"valuation.regime": "eu-2027"},
    "own": {"defaults.enid_loading": 0.1, "treaties.0.share": 0.1},
}


def test_each_scenario_equals_a_separate_run(tmp_path):
    book = full_book(tmp_path / "with")
    alone = full_book(tmp_path / "alone")
    own = {"name": "own", "set": {"defaults.enid_loading": 0.1, "treaties": {"0": {"share": 0.1}}}}
    version = book.set(sensitivities={"standard": True}, scenarios=[own]).run()
    table = version.table("sensitivities")
    assert set(table["scenario"]) == set(STANDARD)
    for row in table.to_dicts():
        figures = alone.table("technical_provisions", **STANDARD[row["scenario"]]).row(0, named=True)
        for name in ("best_estimate", "risk_margin", "technical_provisions", "net_technical_provisions"):
            assert row[name] == pytest.approx(figures[name])
        assert row["change"] == pytest.approx(figures["technical_provisions"] - line(version)["technical_provisions"])
    assert book.cli("verify", "--recompute").status == 0
    assert ran(book.run(scenarios=[])) == ["sensitivities"]
    assert 'The revaluation "own"' in book.refusal("--set", 'scenarios.0.set={"segments.motor.tale" = 1}')


def test_excess_inflation_by_hand(tmp_path):
    version = Book(tmp_path).claims().motor(excess_inflation=0.21).run()
    assert line(version)["claims_provision"] == pytest.approx(65 * 1.1 + 15 * 1.1**3)


def test_a_duration_beyond_the_last_flow_is_refused(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,100,100,2026-01-01\n").motor(loss_ratio=0.21)
    assert margins(book.run())["duration"] is None


def test_an_earlier_margin_is_restated_on_today_s_cost_of_capital(book):
    book.claims().run(risk_margin__cost_of_capital=0.06, risk_margin__method="duration")
    book.set(valuation={"date": "2026-03-31", "regime": "eu-2027"}, risk_margin={"from_version": 1})
    assert f"is restated to {0.0475 * SCR * (80 + 0.96 * 15):.2f}" in notices(book.run())
