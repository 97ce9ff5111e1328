"""Values the insurer under each programme, at each month's end, on each basis and with each part reserved apart."""

import itertools
import random
from dataclasses import replace

import polars as pl
import pytest
from combinations import CHOICES, EXCHANGE_RATES, Case
from insurer import EVER_LARGE, month_end
from programmes import BOOKED_SHARE, FLOOD, NEED_PREMIUMS, PROGRAMMES, booked_part, ceded, reinstatement_premium

from outcomes import approximations, refusals
from support import assert_explained, notices, slow

EXACT = 1e-6  # of the true gross reserve
# The other settings are drawn from those under which the gross reserve is exact.
OTHERS = {
    "year_end_month": CHOICES["year_end_month"],
    "grain": CHOICES["grain"],
    "source": ["movements", "balances"],
    "method": ["paid chain_ladder", "incurred chain_ladder", "incurred additive", "paid bornhuetter_ferguson"],
    "volume": CHOICES["volume"],
    "currency": CHOICES["currency"],
}


def cases_of(programme):
    """One for each closing month. Between them, they have each basis and each part reserved apart."""
    chance = random.Random(programme)
    parts = itertools.cycle(chance.sample(CHOICES["parts"], len(CHOICES["parts"])))
    bases = itertools.cycle(chance.sample(CHOICES["basis"], 2))
    for month in chance.sample(range(1, 13), 12):
        fixed = Case(closing_month=month, parts=next(parts), basis=next(bases))
        while True:
            case = replace(fixed, **{key: chance.choice(values) for key, values in OTHERS.items()})
            has_ceded_columns = case.source == "movements" or "booked" not in programme
            is_exact = len(approximations(case)) == (case.parts == "large held")
            has_premiums = case.volume != "none" or programme not in NEED_PREMIUMS
            if has_ceded_columns and has_premiums and is_exact and not refusals(case):
                yield programme, case
                break


CASES = {programme: list(cases_of(programme)) for programme in PROGRAMMES}
QUICK = [cases[0] for cases in CASES.values()]


def reinsured(book, programme, case, month):
    """The case's book at a month's end, with the programme, on a curve of nil and without default."""
    case.write(book, month)
    if "booked" in programme:
        rows = case.insurer.claims(month).sort("claim_id", "transaction_date")

        def change(amount):
            to_date = booked_part(programme, amount.cum_sum())
            return to_date.diff().fill_null(to_date).over("claim_id")

        ceded_paid = change(pl.col("paid"))
        ceded_incurred = change(pl.col("paid") + pl.col("case_change"))
        book.claims(
            rows.with_columns(ceded_paid=ceded_paid, ceded_case_change=ceded_incurred - ceded_paid).write_csv(
                float_precision=4
            )
        )
    if books_its_premium(programme, case):
        is_earned = "earned" in programme
        gross_premium = pl.col("earned_premium" if is_earned else "written_premium")
        premiums = pl.read_csv(book.folder / "premiums.csv").with_columns(ceded_premium=BOOKED_SHARE * gross_premium)
        book.source("premiums", premiums.write_csv(float_precision=4), ceded_basis="earned" if is_earned else None)
    if programme == "layer per event":
        rows = case.insurer.claims(month, as_balances=case.source == "balances")
        book.claims(rows.with_columns(event_id=pl.coalesce("event_id", FLOOD)).write_csv(float_precision=4))
    treaties = [
        {key: value for key, value in treaty.items() if value is not None} | {"counterparties": {"re": 1.0}}
        for treaty in PROGRAMMES[programme]
    ]
    if "set by hand" in programme:
        treaties[0]["overrides"] = list(true_overrides(case, month))
    return book.set(treaties=treaties, counterparties={"re": {"probability_of_default": 0}}, curve={"flat": 0.0})


def books_its_premium(programme, case):
    return programme.startswith("as booked") and case.volume != "none"


def true_overrides(case, month):
    """The plain layer's true amount on each of its open origins: in turns, the reserve and the ultimate."""
    claims = claims_at(case, month).filter("has_happened")
    labels = {origin: case.label(origin) for origin in claims["origin"].unique()}
    by_origin = claims.sort("origin").group_by(
        pl.col("origin").replace_strict(labels).alias("label"), maintain_order=True
    )
    for key, ((label,), own) in zip(itertools.cycle(["reserve", "ultimate"]), by_origin):
        paid, incurred, final = (ceded("layer", own, amount) for amount in ("paid", "incurred", "final"))
        if not paid == incurred == final:
            yield {"origin": label, key: final - paid if key == "reserve" else final, "reason": "Known"}


def claims_at(case, month):
    """Each claim of the policies that have begun, with what it has cost so far and what it will."""
    insurer = case.insurer
    dates = insurer.claims(insurer.last_month + 100).select("claim_id", "accident_date", "inception_date").unique()
    so_far = pl.col("booked") <= month
    claims = (
        insurer.movements.filter(pl.col("origin") <= month)
        .group_by("claim_id", "kind")
        .agg(
            year=(pl.first("origin") + 12 - case.year_end_month) // 12,
            origin=pl.first("origin"),
            has_happened=pl.first("accident") <= month,
            paid=pl.col("paid").filter(so_far).sum(),
            case_reserve=pl.col("case_reserve").filter(so_far, payment_type="indemnity").last().fill_null(0.0),
            final=pl.sum("paid"),
        )
    )
    return claims.join(dates, on="claim_id").with_columns(incurred=pl.col("paid") + pl.col("case_reserve"))


@pytest.mark.parametrize(
    ("programme", "case"), [*QUICK, *slow(*(case for cases in CASES.values() for case in cases[1:]))], ids=str
)
def test_a_programme_recovers_what_its_treaties_take_of_each_claim_s_final_amount(
    book, programme, case, record_property
):
    version = reinsured(book, programme, case, case.month).run()
    begun = claims_at(case, case.month)
    claims = begun.filter("has_happened")
    exact = EXACT * (claims["final"].sum() - claims["paid"].sum())
    paid, incurred, final = (ceded(programme, claims, amount) for amount in ("paid", "incurred", "final"))
    net = version.table("net_ultimates").sum().row(0, named=True)
    assert (net["ceded_paid"], net["ceded_case_reserve"]) == pytest.approx((paid, incurred - paid), abs=exact)

    if case.parts == "large held":
        # The gross reserve then lacks the growth of the large claims, and says so. So does the ceded reserve.
        assert "Large claims are held at their case reserves" in notices(version)
        large = claims.filter(pl.col("kind").is_in(EVER_LARGE))
        assert net["ceded_ultimate"] == pytest.approx(final, abs=(large["final"] - large["incurred"]).abs().sum())
        if programme in ("layer", "layer by loss date", "layer by inception", "layer with annual terms"):
            assert net["ceded_ibnr"] == pytest.approx(0, abs=exact)  # no other claim can reach these
        record_property("outcome", "bounded")
        return

    assert net["ceded_ultimate"] == pytest.approx(final, abs=exact)
    assert net["net_ultimate"] == pytest.approx(claims["final"].sum() - final, abs=exact)
    premium = 0
    if programme == "layer with annual terms":
        premium = reinstatement_premium(programme, claims, "final") - reinstatement_premium(programme, claims, "paid")
    owed = version.table("counterparty_adjustment").with_columns(pl.col("recoverable") / EXCHANGE_RATES[case.currency])
    assert owed.filter(provision="claims")["recoverable"].sum() == pytest.approx(final - paid - premium, abs=exact)

    # The future claims are like all past ones, unless a storm was among those.
    is_undated = not any("start" in treaty or "end" in treaty for treaty in PROGRAMMES[programme])
    # A treaty as booked needs its ceded premium, and an override says nothing of future claims.
    has_future_share = books_its_premium(programme, case) or not ("booked" in programme or "set by hand" in programme)
    if is_undated and has_future_share and not case.insurer.has_storm:
        future = ceded(programme, begun.filter(~pl.col("has_happened")), "final")
        assert owed.filter(provision="premium")["recoverable"].sum() == pytest.approx(future, abs=exact)
    record_property("outcome", "exact")


def test_each_programme_meets_each_closing_month_basis_and_part():
    for cases in CASES.values():
        assert {case.closing_month for _, case in cases} == set(range(1, 13))
        assert {case.basis for _, case in cases} == set(CHOICES["basis"])
        assert {case.parts for _, case in cases} == set(CHOICES["parts"])


WALKS = [
    ("quota share by loss date", Case(closing_month=3, opening="last quarter")),
    ("quota share by loss date", Case(closing_month=4, opening="last quarter")),
    ("quota share by loss date", Case(basis="underwriting", opening="last year")),
    ("quota share by inception", Case(closing_month=6, opening="last quarter")),
    ("layer from nil by chain ladder", Case(closing_month=9, opening="last quarter")),
    ("as booked", Case(closing_month=6, opening="last year", parts="large additive")),
]


@pytest.mark.parametrize(("programme", "case"), [WALKS[1], *slow(*WALKS[:1], *WALKS[2:])], ids=str)
def test_the_recoverables_have_no_experience_and_no_change_of_assumptions(book, programme, case):
    reinsured(book, programme, case, case.opening_month).run()
    version = reinsured(book, programme, case, case.month).run()
    steps = dict(version.table("analysis_of_change").select("step", "recoverables").rows())
    claims = claims_at(case, case.month).filter(pl.col("accident_date") <= month_end(case.opening_month))
    still_owed = ceded(programme, claims, "final") - ceded(programme, claims, "paid")

    nil = pytest.approx(0, abs=EXACT * steps["closing"])
    assert (steps["restatement"], steps["corrections"], steps["assumptions"]) == (nil, nil, nil)
    # What is left of the old accidents is true. A share of an origin is paid by the whole origin's pattern, so the
    # payments expected and the experience may offset each other. The gross walk splits an underwriting year by its
    # earned share, and the ceded walk may be out by as much as that is.
    closing = version.table("technical_provisions")["claims_provision"].sum()
    new_claims = version.table("analysis_of_change").filter(step="new_claims")["amount"].sum()
    gross_error = closing - new_claims - (claims["final"].sum() - claims["paid"].sum())
    assert case.basis == "underwriting" or abs(gross_error) < EXACT * closing
    owed = version.table("counterparty_adjustment").filter(provision="claims")["recoverable"].sum()
    assert owed - steps["new_claims"] == pytest.approx(still_owed, abs=EXACT * closing + abs(gross_error))
    assert_explained(book)


@pytest.mark.parametrize(
    ("programme", "opening"),
    [("layer", "early close"), *slow(("quota share", "early close"), ("layer", "rolled forward"))],
)
def test_the_ceded_ultimate_stays_true_when_the_gross_is_rolled_forward(book, programme, opening):
    """At an early close, the data lacks a month. The history is then cut where the data ends."""
    case = Case(closing_month=3, opening=opening, method="incurred chain_ladder")
    reinsured(book, programme, case, case.opening_month).run()
    net = reinsured(book, programme, case, case.month).run().table("net_ultimates")
    claims = claims_at(case, case.month)
    assert net["ceded_ultimate"].sum() == pytest.approx(ceded(programme, claims, "final"), rel=EXACT)
    assert (net["ceded_expected_paid"].sum() > 0) == (opening == "early close")
