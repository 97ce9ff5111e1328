"""A layer's IBNR on small books whose future is known."""

import polars as pl
import pytest

from bestimate.params.load import validate
from bestimate.params.segments import LoadingKeys
from bestimate.params.valuation import CalendarKeys
from bestimate.tasks.reinsurance.recoverables import recoverables
from support import line, notices

HEADER = "segment,claim_id,accident_date,transaction_date,paid,case_change,event_id\n"
LAYER = {"type": "excess_of_loss", "retention": 1000, "counterparties": {"re": 1.0}}
YEARS = range(2021, 2026)


def late_claims(day="2025-12-31", sizes=None):
    """Each year has two claims of 900. A third is reserved at 200, at 2,500 two years on, and paid a year later."""
    rows = []
    for year in YEARS:
        for number in range((sizes or {}).get(year, 1)):
            rows += [(f"{name}{year}-{number}", year, year, 900, 0) for name in "ab"]
            steps = [(year, 0, 200), (year + 2, 0, 2300), (year + 3, 2500, -2500)]
            rows += [(f"L{year}-{number}", year, *step) for step in steps]
    return HEADER + "".join(
        f"motor,{claim},{year}-02-10,{booked}-03-20,{paid},{case},\n"
        for claim, year, booked, paid, case in rows
        if f"{booked}-03-20" <= day
    )


def reinsured(book, claims=None, **keys):
    book.claims(claims or late_claims()).motor(measure="incurred")
    return book.set(treaties=[LAYER | keys], counterparties={"re": {"probability_of_default": 0}})


def reserves(book, **changes):
    return book.table("net_ultimates", **changes)["ceded_reserve"].to_list()


@pytest.mark.parametrize("day", ["2025-03-31", "2025-08-31", "2025-12-31"])
def test_the_default_is_exact_where_claims_reach_the_layer_late(book, day):
    assert reserves(reinsured(book, late_claims(day)), valuation__date=day) == pytest.approx([0, 0, 1500, 1500, 1500])


def test_a_premium_that_is_earned_by_time_is_carried_to_the_whole_year_by_time(book):
    reinsured(book, late_claims("2025-03-31")).premiums(5000, 5000, 5000, 5000, 1250)
    assert reserves(book, valuation__date="2025-03-31") == pytest.approx([0, 0, 1500, 1500, 1500])


@pytest.mark.parametrize(("volume", "newest"), [(None, 4500), ("premium", 2250), ("gross_ultimate", 3000)])
def test_the_volume_is_the_exposure_unless_a_key_says_otherwise(book, volume, newest):
    rows = [f"motor,{year},{7500 if year == 2025 else 5000},{30 if year == 2025 else 10}\n" for year in YEARS]
    reinsured(book, late_claims(sizes={2025: 2}), **({"ibnr_volume": volume} if volume else {}))
    book.source("premiums", "segment,origin,earned_premium,exposure\n" + "".join(rows))
    assert reserves(book)[-1] == pytest.approx(newest)


def test_a_volume_that_is_missing_is_refused(book):
    assert 'segment "motor" has no premium for origin 2021' in reinsured(book, ibnr_volume="premium").refusal()


@pytest.mark.parametrize(("method", "ibnr"), [("ratio", 4600 * 4500 / 16900), ("chain_ladder", 0)])
def test_the_older_methods_stay_and_say_that_they_run_low(book, method, ibnr):
    version = reinsured(book, ibnr=method).run()
    assert version.table("treaty_reserves")["ibnr"].sum() == pytest.approx(ibnr)
    assert f'ibnr = "{method}" runs low' in notices(version)
    assert "history shows 3,000.00" in notices(version)


def test_a_recovery_ratio_keeps_the_method_ratio(book):
    table = reinsured(book, recovery_ratio=0.1).table("treaty_reserves")
    assert (table["ibnr"].sum(), set(table["method"])) == (pytest.approx(460), {"ratio"})


def test_each_origin_takes_the_history_of_its_own_layer_behind_its_own_quota_share(book):
    quota_share = {"type": "quota_share", "share": 0.2, "end": "2024-12-31", "counterparties": {"re": 1.0}}
    layers = [LAYER | {"end": "2023-12-31", "retention": 1900}, LAYER | {"start": "2024-01-01"}]
    table = reinsured(book).set(treaties=[quota_share, *layers]).table("treaty_reserves")
    by_origin = table.select("origin", "case_reserve", "ibnr").group_by("origin", maintain_order=True).sum()
    assert (by_origin["case_reserve"] + by_origin["ibnr"]).to_list() == pytest.approx([0, 0, 100, 1000, 1500])


def test_the_future_claims_recover_at_the_developed_ratio(book):
    reinsured(book).policies("motor,2025-06-01,2026-01-01,2026-12-31,8600,0,\n").motor(loss_ratio=0.5)
    assert book.table("counterparty_adjustment").filter(provision="premium")["recoverable"].item() == pytest.approx(
        1500
    )


def test_the_gross_tail_applies_to_the_layer(book):
    assert reserves(reinsured(book).motor(tail=1.1)) == pytest.approx([150, 150, 1650, 1650, 1650])


def test_an_ibnr_on_the_oldest_origin_alone_is_no_tail(book):
    selection = [{"origins": [2021], "weights": {"expected_loss_ratio": 1}, "reason": "A court case"}]
    reinsured(book).premiums(*[5000] * 5).motor(selection=selection, prior_loss_ratio=1.2)
    assert reserves(book) == pytest.approx([0, 0, 1500, 1500, 1500])


def test_an_override_that_is_rolled_forward_is_no_tail(book):
    override = {"origin": 2021, "reserve": 2000, "reason": "A court case"}
    reinsured(book).premiums(*[5000] * 5).motor(overrides=[override]).run(valuation__date="2025-11-30")
    book.motor(overrides=None, method="roll_forward", measure=None, prior_loss_ratio=0.86, from_version=1)
    assert reserves(book)[:4] == pytest.approx([0, 0, 1500, 1500])


def test_a_benchmark_pattern_takes_a_new_book_s_layer_beyond_its_history(book):
    reinsured(book, HEADER + "motor,A,2025-02-10,2025-03-20,1500,0,\n").motor(
        measure=None, pattern={"shares": [0.5, 0.5]}
    )
    assert reserves(book) == pytest.approx([500])


def test_claims_that_began_before_the_extract_give_no_negative_reserve_and_no_low_rates(book):
    header, *rows = late_claims().splitlines(keepends=True)
    since_2022 = header + "".join(row for row in rows if row.split(",")[3] >= "2022")
    reinsured(book).claims(since_2022, history_from="2022-01-01").premiums(*[5000] * 5).motor(measure=None)
    assert reserves(book) == pytest.approx([0, 0, 1500, 1500, 1500])
    version = book.motor(overrides=[{"origin": 2021, "reserve": 100, "reason": "A reopened claim"}]).run()
    assert "The claims lack the early movements of origin 2021" in notices(version)


def test_the_growth_of_a_seasonal_book_is_not_taken_for_its_season(book):
    """All claims happen in February, and 2025 is three times as large. Half of its premium is earned by June."""
    reinsured(book, late_claims(sizes={2025: 3})).premiums(5000, 5000, 5000, 5000, 7500)
    version = book.run(valuation__date="2025-06-30")
    assert version.table("net_ultimates")["ceded_reserve"][-1] == pytest.approx(4500)
    assert "takes the premium of origin 2025 as 50% of the amount for its whole period" in notices(version)


@pytest.mark.parametrize(("deductible", "first", "second"), [(0, 1500, 500), (1e6, 0, 2000), (750, 750, 1250)])
def test_a_layer_recovers_what_the_annual_terms_of_the_one_before_it_leave(book, deductible, first, second):
    """Of the late claim of 2,500, the second layer takes all above 500 that the first doesn't."""
    layers = [LAYER | {"order": 1, "annual_deductible": deductible}, LAYER | {"order": 2, "retention": 500}]
    reinsured(book, late_claims().replace(",900,", ",400,")).set(treaties=layers)
    table = book.table("treaty_reserves").filter(origin="2025")
    assert table["ibnr"].to_list() == pytest.approx([first, second])


def test_a_layer_per_event_says_that_it_doesn_t_know_an_event_by_its_days(book):
    event = {"name": "Hail", "first_day": "2025-02-10"}
    assert "Give that event's claims one event_id" in notices(
        with_storm(book, [0], per="event").motor(events=[event]).run()
    )


def test_a_ceded_ibnr_without_any_gross_ibnr_is_named(book):
    reinsured(book, retention=2400).premiums(*[5000] * 5)
    version = book.motor(overrides=[{"origin": 2025, "reserve": 200, "reason": "No growth"}]).run()
    assert "2025 (100 of 0 IBNR is ceded, where the 0% of reported claims would give 0)" in notices(version)


@pytest.mark.parametrize(("kind", "runs_low"), [("a share that has changed", False), ("a layer", True)])
def test_a_treaty_as_booked_runs_low_only_where_its_share_rises_with_age(book, kind, runs_low):
    rows = pl.read_csv(late_claims().encode()).with_columns(incurred=pl.col("paid") + pl.col("case_change"))

    def booked(column):
        if kind == "a layer":
            in_layer = (pl.col(column).cum_sum() - 1000).clip(0)
            return in_layer.diff().fill_null(in_layer).over("claim_id")
        return pl.col(column) * pl.when(pl.col("accident_date") < "2024").then(0.5).otherwise(0.1)

    rows = rows.with_columns(ceded_paid=booked("paid"), ceded_case_change=booked("incurred") - booked("paid"))
    reinsured(book, rows.drop("incurred").write_csv()).set(
        treaties=[{"type": "as_booked", "counterparties": {"re": 1.0}}]
    )
    assert ("runs low" in notices(book.run())) == runs_low


def test_an_origin_that_is_held_at_case_reserves_has_no_ceded_ibnr(book):
    assert reserves(reinsured(book).motor(method="case_by_case")) == pytest.approx([0, 0, 1500, 0, 0])


def test_a_history_of_releases_takes_no_more_than_an_origin_holds(book):
    rows = "motor,A,2024-02-10,2024-03-20,100,1900,\nmotor,A,2024-02-10,2025-03-20,700,-1900,\n"
    reinsured(book, HEADER + rows + "motor,B,2025-02-10,2025-03-20,100,1100,\n").motor(measure="paid")
    assert reserves(book) == pytest.approx([0, 0])


def with_storm(book, case_reserves, **keys):
    rows = "".join(
        f"motor,S{number},2025-05-01,2025-06-01,1000,{case},S\n" for number, case in enumerate(case_reserves)
    )
    return reinsured(book, late_claims() + rows, **keys)


@pytest.mark.parametrize("method", ["additive", "ratio", "chain_ladder"])
@pytest.mark.parametrize(
    ("keys", "reserve", "recovered"),
    [
        ({"per": "event", "retention": 6000}, 7000, 9000 - 6000),
        ({"per": "event", "retention": 6000, "limit": 1000}, 7000, 1000),
        ({"retention": 3000}, 8000, 8000 - 3000),  # the claims of 4,000 and 1,000 double
        ({"retention": 3000}, 2500, 3500 - 3000),
    ],
)
def test_an_event_s_reserve_reaches_the_layer_as_its_claims_grow(book, method, keys, reserve, recovered):
    with_storm(book, [3000, 0], ibnr=method, **keys)
    book.motor(events=[{"name": "Storm", "event_id": "S", "reserve": reserve, "reason": "The adjuster's estimate"}])
    assert reserves(book) == pytest.approx([0, 0, 0, 0, recovered])


@pytest.mark.parametrize("keys", [{}, {"ibnr": "ratio"}, {"ibnr": "chain_ladder"}, {"recovery_ratio": 0.3}])
def test_the_ibnr_of_ordinary_claims_doesn_t_reach_a_layer_above_the_threshold(book, keys):
    override = {"origin": 2025, "reserve": 5000, "reason": "Late small claims"}
    reinsured(book, **keys).motor(large_claims={"threshold": 1000}, overrides=[override])
    assert reserves(book) == pytest.approx([0, 0, 1500, 0, 0])


@pytest.mark.parametrize(
    ("method", "origin", "reserve", "expected"),
    [
        ("additive", 2025, 2500, [1500, 1500, 1500]),
        ("additive", 2025, 5000, [1500, 1500, 3000]),  # a second claim like the others
        ("additive", 2025, 0, [1500, 1500, 0]),
        ("additive", 2023, 3000, [2000, 1500, 1500]),  # the open claim grows
        ("case_by_case", 2023, 3000, [2000, 0, 0]),
        ("case_by_case", 2023, 1200, [200, 0, 0]),
        ("case_by_case", 2025, 2300, [1500, 0, 1500]),  # the growth that the earlier large claims had
    ],
)
def test_the_layer_follows_an_override_of_the_large_claims(book, method, origin, reserve, expected):
    override = {"origin": origin, "reserve": reserve, "reason": "Counsel's opinion"}
    large = {"threshold": 1000, "method": method, "measure": "incurred", "overrides": [override]}
    reinsured(book).premiums(*[5000] * 5).motor(large_claims=large)
    assert reserves(book)[2:] == pytest.approx(expected)


def test_an_ibnr_of_large_claims_without_any_history_gets_a_notice(book):
    large = {"threshold": 9000, "overrides": [{"origin": 2025, "reserve": 20_000, "reason": "A rumour"}]}
    assert "no large claim shows" in notices(reinsured(book, retention=9000).motor(large_claims=large).run())


@pytest.mark.parametrize("timing", [{}, {"delay_years": 3}, {"pattern": [0, 0, 0, 0, 1]}])
def test_excess_inflation_runs_to_the_gross_payments_and_not_to_their_collection(book, timing):
    version = reinsured(book, retention=0, **timing).motor(excess_inflation=0.1).run()
    gross = 2500 * (1.1**0.5 + 1.1**1.5 + 1.1**2.5)
    assert version.table("technical_provisions")["claims_provision"].item() == pytest.approx(gross)
    assert line(version)["recoverables"] == pytest.approx(gross)


def test_a_program_that_calls_the_step_with_the_released_arguments_gets_the_ratio(book):
    reinsured(book)
    names = ("claims_provision_flows", "premium_provision_flows", "earning", "ultimates")
    settings = validate(book.document)
    tables = recoverables(
        *map(book.table, names),
        None,
        *map(book.table, ("treaty_claims", "curve", "currencies")),
        settings.treaties,
        [],
        CalendarKeys.of(settings.valuation),
        {"motor": LoadingKeys.of(settings.segments["motor"])},
    )
    assert tables.reserves["ibnr"].sum() == pytest.approx(4600 * 4500 / 16900)
