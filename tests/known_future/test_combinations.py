"""Values the insurer under every pair of settings and some larger combinations, and compares with its future."""

import re
from dataclasses import replace
from datetime import date
from itertools import cycle

import polars as pl
import pytest
from combinations import (
    ADMIN_EXPENSE_RATIO,
    CHOICES,
    COURT_CASE,
    EXCHANGE_RATES,
    INTEREST,
    LINES,
    MONTHS_IN,
    Case,
    drawn,
    every_pair,
    pairs_in,
)
from exports import EXPORTS
from insurer import LOSS_RATIO, PREMIUM, month_end, policies_at

import bestimate
from outcomes import approximations, lacks_a_diagonal, paid_by_another_pattern, refusals
from support import Book, notices, slow

EXACT = 1e-6  # of the true reserve. The files hold four decimals
NO_EXPERIENCE = 1e-5  # likewise. A hand-set reserve that is carried keeps its amount, but not quite its timing
NOT_DIVIDED = "divided only roughly between experience and assumptions"
LONGEST_WAIT = 4  # years from a valuation to the middle of the period of the last payment
PAIRS = every_pair(refusals)
SAMPLE = drawn(24, seed=2)
# Each of these shows one kind of fault that release 0.1.0 had.
FIRST = [
    Case(),
    Case(closing_month=3, method="incurred chain_ladder", is_seasonal=True, has_policies=True),
    Case(closing_month=9, inflation="indexed", opening="last quarter", judgement="adjustment"),
    Case(closing_month=3, parts="large additive", opening="rolled forward"),
    Case(parts="all", volume="none", method="incurred chain_ladder", has_annuities=True, opening="last year"),
    Case(parts="large held", basis="underwriting", has_policies=True),
    Case(closing_month=6, basis="underwriting", parts="payment types", opening="last quarter", judgement="override"),
    Case(opening="early close", method="paid average_cost"),
    Case(closing_month=6, basis="underwriting", opening="early close"),
    Case(closing_month=3, source="monthly columns", method="incurred chain_ladder", is_seasonal=True),
    Case(closing_month=9, source="monthly origins", inflation="indexed", opening="last quarter"),
    Case(closing_month=6, source="own diagonals", method="paid additive", opening="last year"),
    Case(source="one sheet", method="incurred chain_ladder", opening="last year"),
    Case(source="paid to date", method="incurred chain_ladder", opening="last year"),
]
# And these show the choices of factors.
FIRST += [
    Case(closing_month=6, method="paid auto", auto_model=2, factors="by column", opening="last quarter"),
    Case(grain="quarter", method="incurred chain_ladder", factors="restated", is_seasonal=True, inflation="indexed"),
]
# Only incurred claims can be projected from these, so they stand outside the pairs.
PAID_TO_DATE = [
    replace(case, source="paid to date", method=method, parts="none")
    for case, method in zip(
        drawn(16, seed=3),
        cycle(["incurred chain_ladder", "incurred additive", "incurred benktander", "incurred cape_cod"]),
    )
]


@pytest.mark.parametrize("case", [*FIRST, *slow(*[*PAIRS, *SAMPLE, *PAID_TO_DATE])], ids=str)
def test_a_valuation_is_exact_or_refused_by_name_or_within_its_stated_bound(book, case, record_property):
    if refusals(case):
        with pytest.raises(bestimate.BestimateError) as refusal:
            versions_of(case, book)
        assert any(words in str(refusal.value) for words in refusals(case)), refusal.value
        record_property("outcome", "refused")
        return

    versions = versions_of(case, book)
    every_notice = "\n".join(map(notices, versions))
    for approximation in approximations(case):
        assert approximation.notice in every_notice
    if case.has_annuities and not approximations(case):
        assert "Claims that later become annuities are paid by the pattern of the other claims" in every_notice
    if "seems to have changed" in every_notice:
        is_explained = case.parts == "large held" and "Claims that grew large have left" in every_notice
        assert is_explained or (case.has_annuities and case.is_from_triangles)
    check_provisions(case, versions[-1])
    assert versions[-1].table("judgements").filter(pl.col("kind") != "total")["reason"].null_count() == 0
    if case.opening != "none":
        check_analysis_of_change(case, versions[-1])
    record_property("outcome", "approximate" if approximations(case) else "exact")


EXPORTED = [
    Case(closing_month=3, method="incurred chain_ladder", parts="payment types", opening="last quarter"),
    Case(parts="all", volume="none", method="incurred chain_ladder", has_annuities=True, opening="last year"),
    Case(closing_month=9, year_end_month=6, grain="quarter", method="incurred average_cost", currency="SEK"),
    Case(closing_month=6, basis="underwriting", parts="large additive", opening="rolled forward"),
]


@pytest.mark.parametrize("export", [EXPORTS[0], *slow(*EXPORTS[1:])], ids=lambda export: export.__name__)
@pytest.mark.parametrize("case", [EXPORTED[0], *slow(*EXPORTED[1:])], ids=str)
def test_the_shape_of_the_export_changes_no_figure(book, case, export):
    assert not refusals(case)
    for month in sorted({case.opening_month, case.month}):
        export(case.write(book, month), case.insurer.claims(month))
        version = book.run()
    check_provisions(case, version)
    if case.opening != "none":
        check_analysis_of_change(case, version)


def test_a_confirmed_strike_changes_no_figure(book):
    """The payments of a quarter were made in July, so no cell of the yearly triangles changes."""
    case = Case(opening="last year")
    booked = pl.col("transaction_date")
    is_in_strike = booked.is_between(date(2024, 4, 1), date(2024, 6, 30))
    delayed = pl.when(is_in_strike).then(date(2024, 7, 31)).otherwise(booked).alias("transaction_date")
    for month in (case.opening_month, case.month):
        claims = case.insurer.claims(month).with_columns(delayed)
        case.write(book, month).claims(claims.write_csv(float_precision=4)).set(confirmed=None)
        assert 'period = "2024Q2"' in book.refusal()
        strike = {"finding": "no_payments", "segment": "motor", "period": "2024Q2", "reason": "A strike"}
        version = book.set(confirmed=[strike]).run()
    check_provisions(case, version)
    check_analysis_of_change(case, version)


def versions_of(case, book):
    months = sorted({case.opening_month, case.month})
    return [case.write(book, month).run() for month in months]


def check_provisions(case, version):
    later = case.insurer.later_payments(case.month)
    truth = later["paid"].sum()
    bound = EXACT * truth + sum(approximation.bound for approximation in approximations(case))
    flows = version.table("cash_flows").with_columns(
        pl.col("undiscounted", "discounted") / EXCHANGE_RATES[case.currency]
    )
    # Premium for cover that has run is in the claims provision. `test_policies.py` checks its amount.
    is_of_claims = (pl.col("provision") == "claims") & (pl.col("kind") != "premium")
    claims = flows.filter(is_of_claims)

    court_case = COURT_CASE if case.judgement == "adjustment" else 0
    assert claims["undiscounted"].sum() == pytest.approx(truth + court_case, abs=bound)
    set_up = later.filter(pl.col("set_up") <= (case.opening_month if case.opening == "early close" else case.month))
    assert claims.filter(segment="annuities")["undiscounted"].sum() == pytest.approx(set_up["paid"].sum(), abs=0.01)
    premium = flows.filter(~is_of_claims)["undiscounted"].sum()
    assert premium == pytest.approx(true_premium_provision(case), abs=bound)

    lines = version.table("technical_provisions")
    of_motor = version.table("cash_flows").filter(segment="motor")["discounted"].sum()
    for line, share in LINES[case.allocation].items():
        assert lines.filter(line=int(line))["best_estimate"].item() == pytest.approx(share * of_motor)

    if not approximations(case) and case.basis == "accident":
        months = MONTHS_IN[case.grain]
        mid_period = ((pl.col("booked") - case.month - 1) // months + 0.5) * months / 12
        worth = later.select((pl.col("paid") / (1 + INTEREST) ** mid_period).sum()).item()
        worth += court_case / (1 + INTEREST) ** 2.5
        whole_discount = paid_by_another_pattern(case, case.month) * (1 - (1 + INTEREST) ** -LONGEST_WAIT)
        assert claims["discounted"].sum() == pytest.approx(worth, abs=bound + whole_discount)

    is_held = case.parts == "large held" and not case.is_rolled and len(approximations(case)) == 1
    if is_held and case.factors == "restated":
        assert "beside a restatement, add an adjustment" in notices(version)
    elif is_held and "average_cost" in case.method:
        assert "would change by about" in notices(version)
    elif is_held:
        added = float(re.search(r"would change by ([-+][\d,.]+\d)", notices(version))[1].replace(",", ""))
        whole_reserve = truth - set_up["paid"].sum() + case.insurer.future_accidents(case.month)
        assert version.table("ultimates")["reserve"].sum() + added == pytest.approx(whole_reserve, rel=EXACT)

    if case.opening == "early close":
        in_the_data = case.insurer.movements.filter(pl.col("booked") <= case.opening_month, pl.col("set_up").is_null())
        assert version.table("ultimates")["paid"].sum() == pytest.approx(in_the_data["paid"].sum())


def true_premium_provision(case):
    """Undiscounted. On the underwriting basis, the policies that have begun cost what their accidents will."""
    today = month_end(case.month)
    future_claims = case.insurer.future_accidents(case.month)
    unearned = future_claims / LOSS_RATIO
    if not case.has_policies:
        return future_claims + ADMIN_EXPENSE_RATIO * unearned

    policies = policies_at(case.month)
    unearned = sum(policy.unearned(today) for policy in policies)
    renewed = PREMIUM * sum(policy.is_bound_to_renew(today) for policy in policies)
    to_come = renewed + sum(policy.still_to_come(today) for policy in policies)
    follows_loss_ratio = case.basis == "accident" or case.parts in ("large held", "event", "all")
    if follows_loss_ratio:
        future_claims = LOSS_RATIO * unearned
    return future_claims + LOSS_RATIO * renewed + ADMIN_EXPENSE_RATIO * (unearned + renewed) - to_come


def check_analysis_of_change(case, version):
    truth = case.insurer.later_payments(case.month)["paid"].sum() * EXCHANGE_RATES[case.currency]
    nil = pytest.approx(0, abs=NO_EXPERIENCE * truth)
    steps = dict(version.table("analysis_of_change").group_by("step").agg(pl.sum("amount")).rows())
    ties = version.table("experience_reconciliation").filter(pl.col("step") != "experience")
    assert lacks_a_diagonal(case) or "can't be valued" not in notices(version)
    assert ties["amount"].sum() == pytest.approx(steps["experience"], abs=1e-9 * truth)
    assert (steps["restatement"], steps["corrections"], steps.get("annuities_set_up", 0)) == (nil, nil, nil)

    has_no_months = case.has_only_period_ends or (case.source == "own diagonals" and lacks_a_diagonal(case))
    is_interpolated = has_no_months and case.is_within_period(case.opening_month)
    is_separated = case.method == "paid separation" and case.is_within_period(case.opening_month)
    if approximations(case) or is_interpolated or is_separated:
        return
    assert version.table("actual_vs_expected")["run_off"].sum() * EXCHANGE_RATES[case.currency] == nil
    check_incurred_against_expected(case, version.table("actual_vs_expected"))
    mistimed = paid_by_another_pattern(case, case.opening_month) * EXCHANGE_RATES[case.currency]
    experience = steps["experience"]
    if (case.basis, case.parts, case.judgement) == ("underwriting", "all", "override") and NOT_DIVIDED in notices(
        version
    ):
        experience += steps["assumptions"]
    assert experience == pytest.approx(0, abs=NO_EXPERIENCE * truth + mistimed)
    if not mistimed:
        # The court case stays three years ahead, so its payment is put off by the time that has passed.
        put_off = COURT_CASE * INTEREST * (case.month - case.opening_month) / 12 * (case.judgement == "adjustment")
        assert steps["assumptions"] == pytest.approx(0, abs=NO_EXPERIENCE * truth + put_off)


def check_incurred_against_expected(case, origins):
    """Without dated movements, a movement is expected to come evenly, so only whole periods are exact."""
    if case.opening == "early close":
        assert origins["actual_incurred"].is_null().any()
        return
    assert origins["actual_incurred"].is_null().equals(origins["actual"].is_null())
    whole_periods_passed = (case.month - case.opening_month) % MONTHS_IN[case.grain] == 0
    if whole_periods_passed or not (case.has_only_period_ends or case.source == "own diagonals"):
        truth = case.insurer.later_payments(case.month)["paid"].sum()
        assert origins["difference_incurred"].abs().sum() == pytest.approx(0, abs=NO_EXPERIENCE * truth)


def test_the_cases_hold_every_pair_of_settings():
    sizes = [len(values) for values in CHOICES.values()]
    every = (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2
    assert len(set().union(*(pairs_in(vars(case)) for case in PAIRS))) == every


def test_munich_is_refused_on_a_book_whose_ratios_never_vary(tmp_path):
    case = Case(method="incurred munich")
    assert "too few ratios that vary" in case.write(Book(tmp_path), case.month).refusal()
