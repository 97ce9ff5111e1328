"""What each case must come to: the truth, a refusal by name, or an approximation with its notice and its bound."""

from typing import NamedTuple

import polars as pl
from combinations import MONTHS_IN
from insurer import EVER_LARGE

NEED_PREMIUM = ("additive", "expected_loss_ratio", "bornhuetter_ferguson", "benktander", "cape_cod")
PROJECTED_PARTS = ("large additive", "large chain ladder", "payment types", "all")


def refusals(case):
    """The words of each refusal that applies. A run gives one of them."""
    method = case.method.split()[1]
    has_premium = case.volume == "premium" or case.has_exposure
    has_own_diagonals = case.source == "own diagonals"
    is_ever_within_period = any(case.is_within_period(month) for month in (case.opening_month, case.month))
    is_restated = case.factors == "restated"
    causes = {
        "but it needs the numbers of reported claims": is_restated and case.is_from_triangles,
        "and it ends within a period": is_restated
        and (case.is_within_period(case.opening_month) or (is_ever_within_period and not case.is_rolled)),
        "projected large claims are counted with those": is_restated
        and case.parts in ("large additive", "large chain ladder", "all"),
        "restated only between diagonals at the periods' ends": has_own_diagonals
        and is_ever_within_period
        and case.inflation == "indexed",
        "it needs diagonals at the periods' ends": has_own_diagonals
        and method == "separation"
        and (case.is_within_period(case.opening_month) or (is_ever_within_period and not case.is_rolled)),
        "can't follow a benchmark pattern": case.source == "paid to date" and method == "additive",
        "no diagonal at the valuation date": has_own_diagonals
        and case.opening == "early close"
        and is_ever_within_period,
        "which is on the last diagonal": case.is_from_triangles
        and case.opening == "early close"
        and not case.is_within_period(case.opening_month),
        "the claims must hold every movement": case.is_from_triangles and case.parts != "none",
        "it needs the numbers of": case.is_from_triangles
        and (method == "average_cost" or (method == "separation" and not case.has_exposure)),
        "sources.premiums": not has_premium and (method in NEED_PREMIUM or case.is_rolled),
        "earned premium for its newest origin": not has_premium and case.is_rolled,
        'With payments_since = "expected"': case.opening == "early close" and case.parts in PROJECTED_PARTS,
        "holds nothing for the future accidents": case.basis == "underwriting"
        and case.parts == "large held"
        and not (has_premium or case.has_policies),
    }
    return [words for words, applies in causes.items() if applies]


class Approximation(NamedTuple):
    notice: str  # which one of the case's valuations must give
    bound: float  # on the error in the claims provision, and on that in the premium provision


def approximations(case):
    insurer = case.insurer
    measure, method = case.method.split()
    begun = insurer.movements.filter(pl.col("origin") <= case.month)
    since_opening = begun.filter(pl.col("booked") > case.opening_month)
    # A roll-forward carries the opening's error, and otherwise only today's date counts.
    months = [case.opening_month, case.month] if case.is_rolled else [case.month]
    to_come = since_opening if case.is_rolled else begun.filter(pl.col("booked") > case.month)
    is_within_period = any(case.is_within_period(month) for month in months)
    period = MONTHS_IN[case.grain]
    last_period = begun.filter(pl.col("booked").is_between(case.month - period + 1, case.month))["paid"].sum()
    found = []

    if case.parts == "large held":
        # At most all that is still to be paid on the claims that are ever large.
        bound = to_come.filter(pl.col("kind").is_in(EVER_LARGE))["paid"].sum()
        found.append(Approximation("Large claims are held at their case reserves", bound))

    if case.has_annuities and case.is_from_triangles:
        # The file's triangles lose each annuity, so at most their whole cost.
        bound = begun.filter(kind="annuity")["paid"].sum()
        found.append(Approximation("There is no claims extract to take the annuities out of", bound))
    elif case.has_annuities and measure == "paid" and method != "expected_loss_ratio":
        # At most the annuities that are yet to be set up.
        bound = to_come.filter(pl.col("set_up") > months[0])["paid"].sum()
        if method == "auto" and case.parts in PROJECTED_PARTS and case.volume == "none":
            # Some ordinary ultimates then hold annuities and some don't, and the parts are measured against them.
            ordinary = begun.filter(~pl.col("kind").is_in(EVER_LARGE))
            bound += to_come["paid"].sum() * ordinary.filter(kind="annuity")["paid"].sum() / ordinary["paid"].sum()
        found.append(Approximation("have yet to become annuities", bound))

    if case.has_only_period_ends and (is_within_period or case.opening == "early close"):
        # An interpolation misplaces at most half of a period's payments, or of a month's at an early close.
        found.append(Approximation("interpolated", last_period / 2))
    if case.source in ("monthly columns", "own diagonals") and (is_within_period or case.opening == "early close"):
        # The amounts are exact, unless they depend on when the accidents so far are paid.
        is_timed = case.inflation == "indexed" or case.opening == "early close"
        found.append(Approximation("triangles.csv has", last_period / 2 if is_timed else 0.0))
    if method == "separation" and case.is_within_period(months[0]):
        found.append(Approximation("The separation method works on whole periods", last_period / 2))

    if case.opening == "early close" and case.has_annuities and not case.is_from_triangles:
        # A month's share, by the other claims' pattern, of the annuities that are yet to be set up.
        annuities = to_come.filter(pl.col("set_up") > months[0])["paid"].sum()
        share = since_opening.filter(pl.col("booked") <= case.month)["paid"].sum() / to_come["paid"].sum()
        found.append(Approximation("follows the other claims' pattern, and is approximate", annuities * share))

    if case.opening == "early close" and case.parts == "event":
        # The storm's payments that the data lacks.
        bound = since_opening.filter(pl.col("booked") <= case.month, kind="storm")["paid"].sum()
        if bound:
            found.append(Approximation("What is reserved apart stays as the data has it", bound))

    if case.basis == "underwriting" and case.volume == "none" and not case.has_exposure:
        # The policies begin on the first of their months and may be seasonal, so the assumed share is out by a part.
        found.append(Approximation("yearly policies, written evenly", insurer.future_accidents(case.month) / 3))
    return found


def paid_by_another_pattern(case, month):
    """What is still to be paid on the storm and the annuities. Its amount is exact, but not its timing."""
    return case.insurer.later_payments(month).filter(pl.col("kind").is_in(["storm", "annuity"]))["paid"].sum()


def lacks_a_diagonal(case):
    """Whether today's file has none at a date that the analysis of change values, which a notice then says."""
    if case.factors == "restated" and case.is_within_period(case.month):
        return True
    if case.source == "own diagonals":
        return (case.month - case.opening_month) % MONTHS_IN[case.grain] != 0
    return case.source in ("monthly columns", "monthly origins", "paid to date") and case.opening == "early close"
