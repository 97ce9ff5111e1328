"""Changes one thing at a time between the opening valuation and today's, and values the best estimate after each."""

from dataclasses import dataclass, replace

import polars as pl

from ..shared.cash_flow import IS_FOR_PAST_COVER
from ..shared.frames import vector
from .annuity_transfers import Transfers
from .between_dates import DatedHistory, as_expected_today, on_old_accidents
from .carried import (
    carried_adjustments,
    entered_again,
    on_opening_origins,
    with_carried_ceded_reserves,
    with_carried_reserves,
)
from .close import Close, continued_segments
from .valued_flows import IS_CLAIMS, GrossAndCeded, TotalsByLine, foreseen_discount, scaled


@dataclass(frozen=True)
class Valuations:
    """The opening valuation, today's, and those between. One that can't be made is the same as its neighbour."""

    opening: Close  # as it is stored
    restated: Close  # by today's release
    corrected: Close  # and on today's data
    as_before: Close | None  # today, on the opening assumptions
    now: Close
    transfers: Transfers

    @property
    def history(self) -> DatedHistory:
        return DatedHistory([self.corrected, self.now])


@dataclass(frozen=True)
class OldAccidents:
    """The flows of the accidents up to the opening date, at today's exchange rates.

    Their column `discounted` is their worth today on the opening curves.
    """

    expected: pl.DataFrame  # by the opening valuation, with `is_due`. Those that are due stand at their face value
    as_before: pl.DataFrame  # on today's data and the opening assumptions
    today: pl.DataFrame
    new_annuities: pl.DataFrame  # what the annuity segments have gained from the opening reserves
    paid_on_new_annuities: pl.DataFrame


def old_accidents(valuations: Valuations) -> OldAccidents:
    then = valuations.corrected
    pairs = entered_again(then, valuations.now)
    now = replace(valuations.now, flows=on_opening_origins(valuations.now.flows, pairs))
    history = valuations.history
    passed = (now.month - then.month) / 12

    opening_claims = at_todays_rates(then, now).filter(IS_CLAIMS)
    expected = as_expected_today(valuations.transfers.staying(opening_claims), then, now, history)
    discount = foreseen_discount(expected, vector(expected["time"]), then.market, now.market, passed)
    expected = expected.with_columns(
        discounted=pl.when("is_due").then("undiscounted").otherwise(pl.col("undiscounted") * pl.Series(discount))
    )

    is_carried = pl.col("adjustment").is_in([pair.now for pair in pairs]).fill_null(False)
    today = pl.concat(
        [on_old_accidents(now.flows.filter(~is_carried), now, then, history), now.flows.filter(is_carried)]
    )

    as_before = today
    if valuations.as_before is not None:
        before = valuations.as_before
        modelled = with_carried_reserves(on_old_accidents(before.flows, before, then, history), then, before, expected)
        modelled = with_carried_ceded_reserves(modelled, then, before, expected)
        as_before = pl.concat([modelled, *carried_adjustments(pairs, then, now, expected)])

        # The data of an early close lacks the last payments, so the opening methods can't be tried on it.
        early_closes = now.ultimates.filter(pl.col("expected_paid") != 0)["segment"].unique().to_list()
        takes_todays = pl.col("segment").is_in(early_closes) & pl.col("adjustment").is_null()
        as_before = pl.concat([as_before.filter(~takes_todays), today.filter(takes_todays)])

    new_annuities, paid_on_new_annuities = valuations.transfers.arriving(opening_claims, now)
    return OldAccidents(
        expected=expected,
        as_before=on_opening_curves(as_before, then, now),
        today=on_opening_curves(today, then, now),
        new_annuities=new_annuities,
        paid_on_new_annuities=paid_on_new_annuities,
    )


def levels(
    valuations: Valuations, old: OldAccidents, stated_premium: GrossAndCeded, totals: TotalsByLine
) -> dict[str, GrossAndCeded]:
    """The best estimate after each step of the walk, in order. A step's amount is its level less the level before.

    `stated_premium` is an opening premium provision that has no flows, because a file states it.
    """
    then = valuations.corrected
    now = valuations.now
    continued = continued_segments(valuations.opening, now)
    new = {name: keys for name, keys in now.segments.items() if name not in continued}
    level = {}

    # The opening date is valued again: as it was, without the segments that have closed, and on today's data.
    level["restatement"] = totals.worth(valuations.restated.flows, valuations.opening.segments) + stated_premium
    level["closed_segments"] = totals.worth(valuations.restated.flows, continued) + stated_premium
    level["corrections"] = totals.worth(then.flows, continued) + stated_premium
    converted = at_todays_rates(then, now)
    level["exchange_rates"] = totals.worth(converted, continued) + stated_premium

    gained = totals.worth(old.new_annuities, now.segments)
    if valuations.transfers.claims.height:
        level["annuities_set_up"] = (
            totals.worth(valuations.transfers.staying(converted), continued) + gained + stated_premium
        )

    # Time passes as the opening valuation expected. The policies' flows stay as they were until their own steps.
    opening_premium = totals.worth(converted.filter(~IS_CLAIMS), continued) + stated_premium
    level["unwinding"] = totals.worth(old.expected, continued) + gained + opening_premium
    remaining = totals.worth(old.expected.filter(~pl.col("is_due")), continued)
    left_of_gained = gained - totals.worth(old.paid_on_new_annuities, now.segments)
    level["expected_cash_flows"] = remaining + left_of_gained + opening_premium

    # Today's flows for the old accidents take the place of the expected ones: first on the opening assumptions.
    # A new segment of annuities keeps what it has gained until its own step.
    in_new_segments = totals.worth(old.new_annuities, new) - totals.worth(old.paid_on_new_annuities, new)
    level["experience"] = totals.worth(old.as_before, continued) + in_new_segments + opening_premium
    level["assumptions"] = totals.worth(old.today, continued) + in_new_segments + opening_premium
    level["new_segments"] = totals.worth(old.today, now.segments) + opening_premium

    # The rest of today's flows come in, and at last today's curve.
    all_flows = on_opening_curves(now.flows, then, now)
    level["new_claims"] = totals.worth(all_flows.filter(IS_CLAIMS), now.segments) + opening_premium
    if converted.filter(IS_FOR_PAST_COVER).height or now.flows.filter(IS_FOR_PAST_COVER).height:
        past_cover_then = totals.worth(converted.filter(IS_FOR_PAST_COVER), continued)
        past_cover_now = totals.worth(all_flows.filter(IS_FOR_PAST_COVER), now.segments)
        level["premium_for_past_cover"] = level["new_claims"] - past_cover_then + past_cover_now
    level["premium_provision"] = totals.worth(all_flows, now.segments)
    level["curve"] = totals.worth(now.flows, now.segments)
    return level


def at_todays_rates(then: Close, now: Close) -> pl.DataFrame:
    """The opening flows of the continued segments, at today's exchange rates."""
    continued = continued_segments(then, now)
    rate_moves = {name: now.market.exchange_rate[name] / then.market.exchange_rate[name] for name in continued}
    flows = then.flows.filter(pl.col("segment").is_in(list(continued)))
    return scaled(flows, vector(flows["segment"].replace_strict(rate_moves, default=1.0)))


def on_opening_curves(flows: pl.DataFrame, then: Close, now: Close) -> pl.DataFrame:
    """Flows of today's date, discounted at the rates that the opening curves foresaw."""
    passed = (now.month - then.month) / 12
    discount = foreseen_discount(flows, vector(flows["time"]) + passed, then.market, now.market, passed)
    return flows.with_columns(discounted=vector(flows["undiscounted"]) * discount)
