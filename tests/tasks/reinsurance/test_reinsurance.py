"""Programmes worked by hand, and the laws that any layer obeys."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import SHARED, Book, assert_explained, cell, line, needs_shared, notices

HEADER = "segment,claim_id,accident_date,transaction_date,paid,case_change,event_id,inception_date\n"
PANEL = {"counterparties": {"re": 1.0}}
LAYER = {"type": "excess_of_loss", "retention": 100, "limit": 200, "ibnr": "none", **PANEL}
QUOTA = {"type": "quota_share", "share": 0.25, **PANEL}


def programme(book, movements, *treaties):
    """A movement is a claim, its accident year, the year of booking, paid, and maybe a case change and an event."""
    rows = [
        f"motor,{claim},{accident}-03-01,{year}-09-01,{paid},{case},{event},{accident - 1}-07-01\n"
        for claim, accident, year, paid, case, event in ((*it, *(0, "")[len(it) - 4 :]) for it in movements)
    ]
    book.claims(HEADER + "".join(rows)).motor(method="case_by_case", pattern={"shares": [0.5, 0.3, 0.2]})
    return book.set(treaties=list(treaties), counterparties={"re": {"probability_of_default": 0}})


def ceded(version, origin, measure="ceded_paid"):
    return version.table("triangles").filter(measure=measure, origin=str(origin))["value"].to_list()


def test_a_claim_crosses_the_retention_over_three_years(book):
    movements = [("a", 2023, 2023, 60, 90), ("a", 2023, 2024, 70, -20), ("a", 2023, 2025, 50, -30)]
    version = programme(book, movements, LAYER).run()
    assert ceded(version, 2023) == [0, 30, 80]
    assert ceded(version, 2023, "ceded_incurred") == [50, 100, 120]
    assert line(version)["recoverables"] == pytest.approx(40)
    assert [cell(version, "S.19.01.01.07", "R0430", it) for it in ("C0600", "C0610", "C0620")] == [0, 30, 50]
    assert version.table("qrt_checks").filter(status="failed", severity="error").is_empty()
    assert_explained(book)


def test_a_claim_exhausts_the_limit_and_a_recovery_takes_another_back_below_the_retention(book):
    movements = [("a", 2024, 2024, 250), ("a", 2024, 2025, 250), ("b", 2023, 2023, 180), ("b", 2023, 2025, -120)]
    version = programme(book, movements, LAYER).run()
    assert (ceded(version, 2024), ceded(version, 2023)) == ([150, 200], [80, 80, 0])


def test_each_treaty_protects_what_the_one_before_leaves(book):
    movements = [("a", 2025, 2025, 200, 200)]
    after = programme(book, movements, LAYER, QUOTA).run()
    assert ceded(after, 2025) == [100 + 0.25 * 100]
    assert line(after)["recoverables"] == pytest.approx(100 + 0.25 * 100)
    before = programme(book, movements, QUOTA, LAYER).run()
    assert ceded(before, 2025) == [50 + 50]
    assert line(before)["recoverables"] == pytest.approx(50 + (200 - 50))


@pytest.mark.parametrize(("attaches", "expected"), [("loss_date", [[80, 80], [30]]), ("inception", [[0, 0], [80]])])
def test_a_treaty_changes_between_years(book, attaches, expected):
    old = {**LAYER, "start": "2024-01-01", "end": "2024-12-31", "attaches": attaches}
    new = {**LAYER, "start": "2025-01-01", "retention": 150, "attaches": attaches}
    version = programme(book, [("a", 2024, 2024, 180), ("b", 2025, 2025, 180)], old, new).run()
    assert [ceded(version, 2024), ceded(version, 2025)] == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({"per": "event"}, 60 + 150), ({"annual_limit": 120}, 120), ({"share": 0.6}, 90), ({}, 150)],
)
def test_events_annual_limits_and_shares(book, keys, expected):
    movements = [("a", 2025, 2025, 80, 0, "hail"), ("b", 2025, 2025, 80, 0, "hail"), ("c", 2025, 2025, 250)]
    assert ceded(programme(book, movements, {**LAYER, **keys}).run(), 2025) == [pytest.approx(expected)]


@pytest.mark.parametrize(("second_accident", "expected"), [("2025-07-14", 200), ("2025-07-15", 400)])
def test_an_annual_limit_is_renewed_on_the_anniversary_of_the_start(book, second_accident, expected):
    layer = {**LAYER, "start": "2024-07-15", "end": "2026-07-14", "annual_limit": 200}
    rows = f"motor,a,2024-09-01,2024-09-01,0,300,,\nmotor,b,{second_accident},2025-09-01,0,300,,\n"
    reserves = programme(book, [], layer).claims(HEADER + rows).table("treaty_reserves")
    assert reserves["case_reserve"].sum() == pytest.approx(expected)


def test_an_index_clause_raises_the_retention_with_the_claim(book):
    indexed = {**LAYER, "index_clause": {"2024": 100, "2025": 125}}
    version = programme(book, [("a", 2024, 2024, 100), ("a", 2024, 2025, 125)], indexed).run()
    assert ceded(version, 2024) == pytest.approx([0, 225 - 100 * 225 / 200])


def test_an_index_that_falls_lets_a_claim_below_the_stated_retention_reach_the_layer(book):
    indexed = {**LAYER, "index_clause": {"2024": 100, "2025": 80}}
    version = programme(book, [("a", 2024, 2024, 0), ("a", 2024, 2025, 90)], indexed).run()
    assert ceded(version, 2024) == pytest.approx([0, 90 - 100 * 0.8])


def test_a_rising_index_need_not_go_back_to_a_claim_below_the_retention(book):
    indexed = {**LAYER, "index_clause": {"2024": 100, "2025": 125}}
    version = programme(book, [("a", 2023, 2023, 95), ("b", 2024, 2024, 130)], indexed).run()
    assert ceded(version, 2024) == pytest.approx([30, 30])
    assert "no index for 2023" in programme(book, [("a", 2023, 2023, 105)], indexed).refusal()


def test_a_layer_has_ibnr_future_recoveries_and_a_price_and_pays_later(book):
    layer = {**LAYER, "ibnr": "ratio", "premium_rate": 0.1}
    programme(book, [("a", 2025, 2025, 100, 100)], layer).policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,0,\n")
    version = book.motor(method="ibnr_ratio", ibnr_ratio=0.4, loss_ratio=0.6).run()
    assert version.table("treaty_reserves").select("case_reserve", "ibnr").row(0) == pytest.approx((100, 0.5 * 40))
    assert version.table("counterparty_adjustment")["recoverable"].to_list() == pytest.approx([120, 0.5 * 600 - 100])
    discounted = book.table("counterparty_adjustment", curve__flat=0.1)["recoverable"][0]
    assert discounted == pytest.approx(120 * (0.6 * 1.1**-1.5 + 0.4 * 1.1**-2.5))


def test_a_layer_that_ends_in_june_is_paid_for_six_months_as_they_are_earned(book):
    layer = {**LAYER, "end": "2026-06-30", "premium_rate": 0.1, "recovery_ratio": 0}
    programme(book, [("a", 2025, 2025, 1)], layer).policies("motor,2025-06-01,2026-01-01,2026-12-31,365,0,\n")
    owed = book.motor(loss_ratio=0.6).table("counterparty_adjustment", curve__flat=0.1)["recoverable"].sum()
    days = [31, 28, 31, 30, 31, 30]
    assert owed == pytest.approx(-sum(0.1 * it / 1.1 ** ((month + 0.5) / 12) for month, it in enumerate(days)))


def test_a_layer_needs_claim_ids(book):
    assert "claim_id" in book.claims().set(treaties=[LAYER], counterparties={"re": {"rating": "A"}}).refusal()


def test_a_quota_share_s_commission_and_unearned_premium(book):
    book.claims().policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,400,2026-02-01\n").motor(loss_ratio=0.6)
    book.set(treaties=[{**QUOTA, "commission": 0.3}], counterparties={"re": {"probability_of_default": 0}})
    assert line(book.run())["recoverables"] == pytest.approx(0.25 * (80 + 600 - 400 * 0.7))
    assert line(book.run(treaties__0__cedes_unearned=False))["recoverables"] == pytest.approx(20)


def test_cessions_as_booked_and_by_ratios(book):
    rows = "segment,origin,development,paid,incurred,ceded_paid,ceded_incurred\n"
    rows += "motor,2024,0,100,120,10,12\nmotor,2024,1,150,150,15,15\nmotor,2025,0,100,120,20,36\n"
    book.source("triangles", rows).set(counterparties={"re": {"probability_of_default": 0}})
    version = book.set(treaties=[{"type": "as_booked", **PANEL}]).run()
    assert ceded(version, 2024) == [10, 15]
    assert line(version)["recoverables"] == pytest.approx(16 + 30 * 36 / 120)
    ratios = {"type": "gross_to_net", "net_ratio": {"2024": 0.9, "2025": 0.7}, **PANEL}
    assert line(book.set(treaties=[ratios]).run())["recoverables"] == pytest.approx(0.3 * 50)


@given(
    st.lists(st.lists(st.integers(0, 500), min_size=3, max_size=3), min_size=1, max_size=6),
    st.integers(1, 200),
    st.integers(1, 200),
)
def test_layers_obey_their_laws(tmp_path_factory, claims, lower, upper):
    movements = [
        (f"c{number}", 2023, 2023 + year, paid - ([0, *cumulative])[year])
        for number, cumulative in enumerate(claims)
        for year, paid in enumerate(cumulative)
    ]
    book = Book(tmp_path_factory.mktemp("layers"))

    def taken(*treaties):
        return (
            programme(book, movements, *treaties)
            .table("ceded_triangles")
            .filter(measure="ceded_paid", origin="2023")["value"]
            .to_list()
        )

    gross = [sum(column) for column in zip(*claims, strict=True)]
    spanning = taken({**LAYER, "retention": 50, "limit": lower + upper})
    assert all(0 <= part <= whole for part, whole in zip(spanning, gross, strict=True))
    assert (
        taken({**LAYER, "retention": 50, "limit": lower}, {**LAYER, "retention": 50 + lower, "limit": upper})
        == spanning
    )
    assert taken({"type": "excess_of_loss", "retention": 0, **PANEL}) == taken({**QUOTA, "share": 1}) == gross


@needs_shared
@pytest.mark.parametrize(
    ("file", "amount", "retention", "limit"),
    [("danishmulti", "Total", 10, 50), ("itamtplcost", "UltimateCost", 1e6, 2e6)],
)
def test_real_large_losses_through_a_layer_match_a_direct_sum(book, file, amount, retention, limit):
    losses = pl.read_csv(SHARED / f"data/claims/{file}.csv", try_parse_dates=True, infer_schema_length=None)
    claims = losses.select(accident_date="Date", transaction_date="Date", paid=pl.col(amount).cast(pl.Float64).round(4))
    programme(book, [], {**LAYER, "retention": retention, "limit": limit}).motor(method="chain_ladder", pattern=None)
    book.claims(claims.with_row_index("claim_id").with_columns(segment=pl.lit("motor")).write_csv())
    version = book.run(valuation__date=date(claims["accident_date"].max().year, 12, 31))
    direct = (claims["paid"] - retention).clip(0, limit).sum()
    assert direct > 0
    assert version.table("triangles").filter(measure="ceded_paid", development=0)["value"].sum() == pytest.approx(
        direct
    )


def owed_50_30_20(book, **counterparty):
    book.triangle("100", 2025).motor(pattern={"shares": [0.5, 0.25, 0.15, 0.1]}).quota_share(1.0, **counterparty)
    return book.set(curve={"flat": 0.02, "timing": "end"})


def test_the_default_adjustment_reproduces_a_separate_calculation(book):
    figures = owed_50_30_20(book, rating="BB+").table("counterparty_adjustment").row(0, named=True)
    assert figures["recoverable"] == pytest.approx(96.7011179712, rel=1e-10)
    assert (figures["adjustment"], figures["simplified"]) == pytest.approx((-0.9732437750, -0.9718330245), rel=1e-9)
    assert figures["undiscounted"] == pytest.approx(-0.5 * 0.012 * (100 + 0.988 * 50 + 0.988**2 * 20))
    assert line(book.run(default_adjustment__method="simplified"))["default_adjustment"] == figures["simplified"]


@pytest.mark.parametrize(
    ("keys", "loss"),
    [
        ({"probability_of_default": [0.1, 0.2]}, 0.5 * (0.1 * 100 + 0.9 * 0.2 * 50 + 0.72 * 0.2 * 20)),
        ({"probability_of_default": 0.1, "collateral": 30}, 0.5 * (0.1 * 70 + 0.09 * 20)),
        ({"solvency_ratio": 0.85}, 0.5 * 0.027 * (100 + 0.973 * 50 + 0.973**2 * 20)),
    ],
)
def test_yearly_probabilities_collateral_and_solvency_ratios(book, keys, loss):
    assert line(owed_50_30_20(book, **keys).run(curve__flat=0))["default_adjustment"] == pytest.approx(-loss)


def test_a_low_loss_rate_needs_a_reason_and_a_large_simplified_adjustment_gets_a_notice(book):
    owed_50_30_20(book, probability_of_default=0.1).set(default_adjustment={"method": "simplified"})
    assert "over 5%" in notices(book.run())
    assert "reason" in book.refusal("--set", "counterparties.re.loss_given_default=0.3")


def test_a_group_is_one_name_and_receivables_are_type_2(book):
    def default_risk(**changes):
        return book.table("scr_projection", **changes)["default"][0]

    alone = owed_50_30_20(book, rating="BB").table("scr_projection")["default"][0]
    book.set(
        counterparties={"twin": {"rating": "BB"}},
        treaties=[{**QUOTA, "share": 1, "counterparties": {"re": 0.5, "twin": 0.5}}],
    )
    assert default_risk() < alone
    assert default_risk(counterparties__twin__group="re") == pytest.approx(alone)
    assert default_risk(treaties=[], capital__receivables={"overdue": 200, "other": 500}) == pytest.approx(255)


def test_from_2027_the_80_percent_factor_needs_non_proportional_cover(book):
    programme(book, [("a", 2025, 2025, 10)]).policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,0,\n")
    book.motor(loss_ratio=0.6, refund_on_lapse=0.0).set(valuation={"regime": "eu-2027"})
    assert book.table("scr_projection")["non_life"][0] == pytest.approx(300)
    assert book.table("scr_projection", treaties=[LAYER])["non_life"][0] == pytest.approx(240)


def in_year(year, *treaties):
    return [{**it, "start": f"{year}-01-01", "end": f"{year}-12-31"} for it in treaties]


@pytest.mark.parametrize(
    ("treaties", "recovered"),
    [
        ([*in_year(2025, LAYER, QUOTA), *in_year(2026, LAYER, QUOTA)], 300 + 75 - 250),
        (in_year(2026, QUOTA, LAYER), 150 + 600 * 200 / 400 - 250),
        ([{**LAYER, "annual_limit": 120}], 120),
    ],
)
def test_future_recoveries_follow_the_programme_of_their_own_year(book, treaties, recovered):
    """A claim of 400, and 600 of future claims on a premium of 1,000 that is paid."""
    programme(book, [("a", 2025, 2025, 400)], *treaties).policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,0,\n")
    assert line(book.motor(loss_ratio=0.6).run())["recoverables"] == pytest.approx(recovered)


def test_a_quota_share_for_a_part_of_the_year_goes_by_each_claim_s_date(book):
    version = programme(book, [("a", 2025, 2025, 150, 100)], {**QUOTA, "start": "2025-07-01"}, LAYER).run()
    assert (ceded(version, 2025), line(version)["recoverables"]) == ([50], pytest.approx(100))


def test_premium_that_is_due_goes_to_its_own_policy_s_treaty(book):
    """2025's policy is paid, with 182 days to run. 2026's is all due."""
    by_inception = {**QUOTA, "attaches": "inception"}
    treaties = [*in_year(2025, {**by_inception, "share": 0.5}), {**by_inception, "share": 0.2, "start": "2025-12-31"}]
    treaties[0]["end"] = "2025-12-30"
    programme(book, [("a", 2025, 2025, 1)], *treaties).motor(loss_ratio=0.6)
    book.policies("motor,,2025-07-02,2026-07-01,365,0,\nmotor,2025-12-01,2026-01-01,2026-12-31,1000,1000,2026-01-01\n")
    assert line(book.run())["recoverables"] == pytest.approx(0.5 * 0.6 * 182 + 0.2 * (600 - 1000))


def test_a_quota_share_after_a_layer_shares_its_price(book):
    programme(
        book, [("a", 2025, 2025, 1)], {**LAYER, "premium_rate": 0.1, "recovery_ratio": 0.2}, {**QUOTA, "share": 0.5}
    )
    book.policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,1000,2026-01-01\n").motor(loss_ratio=0.6)
    assert line(book.run())["recoverables"] == pytest.approx(120 - 100 + 0.5 * (480 - 900))


def test_no_more_is_recovered_than_the_gross_provisions_hold(book):
    programme(book, [("a", 2025, 2025, 100, 1000)], {**QUOTA, "share": 0.8}, {**LAYER, "recovery_ratio": 0.5})
    book.policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,0,\n").motor(method="chain_ladder", loss_ratio=0.6)
    version = book.run()
    assert version.table("counterparty_adjustment")["recoverable"].to_list() == pytest.approx([100, 600])
    assert "would recover 100.00 more" in notices(version)


def test_a_negative_ibnr_releases_booked_case_reserves_in_proportion(book):
    rows = "segment,origin,development,paid,incurred,ceded_paid,ceded_incurred\nmotor,2025,0,100,200,50,100\n"
    book.source("triangles", rows).motor(tail=1.65).set(counterparties={"re": {"probability_of_default": 0}})
    assert line(book.set(treaties=[{"type": "as_booked", **PANEL}]).run())["recoverables"] == pytest.approx(32.5)


def halves(book, first, second, *treaties):
    """A claim in March and one in September, each with as much again in its case reserve."""
    programme(book, [], *treaties).source(
        "premiums", "segment,origin,earned_premium,written_premium\nmotor,2025,1000,1000\n"
    )
    rows = [f"motor,{at},2025-0{at}-01,2025-12-30,{it},{it},,\n" for at, it in ((3, first), (9, second))]
    return book.claims(HEADER + "".join(rows)).run()


def test_a_programme_that_renews_in_july_may_be_listed_year_by_year(book):
    years = [{"start": f"{it}-07-01", "end": f"{it + 1}-06-30"} for it in (2024, 2025)]
    version = halves(book, 10, 30, *({**it, **year} for year in years for it in ({**LAYER, "premium_rate": 0}, QUOTA)))
    assert (ceded(version, 2025), line(version)["recoverables"]) == ([10], pytest.approx(10))
    assert cell(version, "S.28.01.01.02", "R0050", "C0030") == pytest.approx(750)


def test_a_quota_share_from_july_bears_only_the_layer_s_part_of_its_own_claims(book):
    version = halves(book, 120, 60, LAYER, {**QUOTA, "start": "2025-07-01"})
    assert ceded(version, 2025) == [20 + 0.25 * 60]
    assert line(version)["recoverables"] == pytest.approx(120 + 20 + 0.25 * 40)
    assert cell(version, "S.28.01.01.02", "R0050", "C0030") is None  # the layer has no price


def ibnr(book, movements, *treaties):
    programme(book, movements, *treaties).motor(method="ibnr_ratio", ibnr_ratio=1)
    return book.table("treaty_reserves")["ibnr"].sum()


def test_a_layer_s_ibnr_is_behind_the_treaties_of_the_past(book):
    ending = {**QUOTA, "share": 0.5, "end": "2025-12-31"}
    assert ibnr(book, [("a", 2025, 2025, 200, 100)], ending, {**LAYER, "ibnr": "ratio"}) == pytest.approx(
        100 * 50 / 300
    )


def test_an_index_that_has_not_moved_changes_nothing(book):
    movements = [("a", 2024, 2024, 200), ("a", 2024, 2025, 10), ("b", 2025, 2025, 40, 50)]
    layer = {**LAYER, "ibnr": "ratio", "start": "2025-01-01", "index_clause": {"2025": 100}}
    assert ibnr(book, movements, layer) == pytest.approx(50 * 110 / 300)


def test_cessions_that_no_source_gives_are_left_out_of_the_triangles(book):
    rows = "segment,origin,development,paid,ceded_paid\nmotor,2024,0,100,\nmotor,2024,1,150,60\nmotor,2025,0,100,40\n"
    book.source("triangles", rows).set(counterparties={"re": {"probability_of_default": 0}})
    version = book.set(treaties=[{"type": "as_booked", **PANEL}]).run()
    assert [ceded(version, 2024), ceded(version, 2025)] == [[60], [40]]
    assert [cell(version, "S.19.01.01.08", row, "C0760") for row in ("R0440", "R0450")] == [None, 40]
