"""The insurer's policies, one by one: what has fallen due, what pays for cover that has run, and what a lapse loses."""

import pytest
from combinations import ADMIN_EXPENSE_RATIO, EXCHANGE_RATES, Case
from insurer import LOSS_RATIO, PREMIUM, month_end, month_start, policies_at

from support import assert_explained, cell, slow

CEDED = 0.3
CASES = [
    (Case(has_policies=True), 1.0),
    (Case(has_policies=True, closing_month=9, currency="SEK"), 0.9),
    *slow(
        (Case(has_policies=True, closing_month=3, grain="quarter", allocation="two lines"), 0.0),
        (Case(has_policies=True, closing_month=6, year_end_month=6, parts="all"), 0.85),
        (Case(has_policies=True, closing_month=1, basis="underwriting", parts="large held"), 1.0),
        (Case(has_policies=True, closing_month=11, opening="last quarter"), 0.95),
    ),
]


def valued(book, case, month, refund):
    case.write(book, month).motor(renewals=None, refund_on_lapse=refund).set(curve={"flat": 0.0})
    book.set(sources={"policies": {"complete_from": month_start(month - 11)}})
    return book.quota_share(CEDED, probability_of_default=0).run()


@pytest.mark.parametrize(("case", "refund"), CASES, ids=str)
def test_the_premium_for_past_cover_and_the_lapse_risk_are_the_policies_own(book, case, refund):
    *_, version = [valued(book, case, month, refund) for month in sorted({case.opening_month, case.month})]
    today = month_end(case.month)
    rate = EXCHANGE_RATES[case.currency]
    policies = policies_at(case.month)
    for_past_cover = sum(max(0, policy.still_to_come(today) - policy.unearned(today)) for policy in policies)
    in_claims_provision = version.table("cash_flows").filter(provision="claims", kind="premium")["undiscounted"].sum()
    assert -in_claims_provision / rate == pytest.approx(for_past_cover, abs=0.01)
    assert_explained(book)

    unearned = sum(policy.unearned(today) for policy in policies)
    due = sum(max(0, policy.still_to_come(today)) for policy in policies) - for_past_cover
    to_refund = sum(max(0, -policy.still_to_come(today)) for policy in policies)
    share_due = due / (unearned + to_refund)

    def loss(retained):
        cost = retained * (LOSS_RATIO * unearned + to_refund) + ADMIN_EXPENSE_RATIO * unearned
        on_prepaid = refund * retained * (unearned + to_refund - due) - (1 - share_due) * cost
        return max(0, retained * due - share_due * cost) + max(0, on_prepaid)

    lapse = version.table("lapse_risk").row(0, named=True)
    assert (lapse["gross"] / rate, lapse["net"] / rate) == pytest.approx((0.4 * loss(1), 0.4 * loss(1 - CEDED)))
    if case.opening != "none":
        experience = version.table("analysis_of_change").filter(step="experience")["amount"].sum()
        assert experience == pytest.approx(0, abs=1e-5 * case.insurer.later_payments(case.month)["paid"].sum())


@pytest.mark.parametrize("closing_month", [3, *slow(1, 6, 11)])
def test_the_written_premium_is_what_fell_due_in_twelve_months(book, closing_month):
    """A cancellation settles the policy on its last day of cover."""
    case = Case(has_policies=True, closing_month=closing_month)
    today = month_end(case.month)
    year_ago = month_end(case.month - 12)
    fallen_due = 0
    for policy in policies_at(case.month):
        cancelled = policy.days_cancelled(today)
        has_ended = bool(cancelled) and (cancelled[0] - today).days <= 1
        days = [day for day in policy.instalment_days if year_ago < day and (day <= today or has_ended)]
        fallen_due += PREMIUM * len(days) / len(policy.instalment_days) - has_ended * policy.refund(today)
    version = valued(book, case, case.month, refund=1.0)
    assert cell(version, "S.28.01.01.02", "R0050", "C0030") == pytest.approx((1 - CEDED) * fallen_due)
