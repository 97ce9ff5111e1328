"""Finds a policy extract that was taken well before the valuation date."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ...errors import some
from ...methods.gaps import YEAR, Gap, chance_of_gap, expected_rows
from ...methods.periods import month_end
from ...params.valuation import ScopeKeys
from .activity import Timeline
from .findings import CHANCE_TO_NOTICE, CHANCE_TO_REFUSE, Finding

RECENT_STOP = 6  # months. After a longer stop, the claims can show whether the book is running off.


def stale_policies(
    policies: Mapping[str, pl.DataFrame], has_accidents_as_before: Callable[[], bool], scope: ScopeKeys
) -> list[Finding]:
    """`policies` has the rows of `policies_by_month.sql` for each segment that is valued policy by policy.

    One segment may have been closed to business while the others go on, so only a stop in all of them is refused.
    """
    written = {name: rows.filter(pl.col("policies") > 0) for name, rows in policies.items()}
    written = {name: rows for name, rows in written.items() if rows.height}
    if not written:
        return []
    in_all = _stop(list(written), pl.concat(written.values()), has_accidents_as_before, scope)
    if in_all or len(written) == 1:
        return in_all
    findings = []
    for name, rows in written.items():
        findings += _stop([name], rows, has_accidents_as_before=lambda: False, scope=scope)
    return [replace(finding, is_refused=False) for finding in findings]


def _stop(
    segments: list[str], policies: pl.DataFrame, has_accidents_as_before: Callable[[], bool], scope: ScopeKeys
) -> list[Finding]:
    """A finding if policies go on lapsing in months in which none is bound or begun, unlike a year before."""
    by_month = policies.group_by("known_month").agg(pl.sum("policies"), pl.col("days").bitwise_or())
    months = by_month["known_month"].to_numpy()
    timeline = Timeline(int(months.min()), scope)
    gap = Gap(int(months.max()) + 1 - timeline.first_month, timeline.length - 1)
    if gap.first > gap.last:
        return []
    lapses_in_gap = pl.col("lapse_month").is_between(timeline.first_month + gap.first, timeline.first_month + gap.last)
    lapsed = policies.filter(lapses_in_gap)["policies"].sum()

    # An extract may hold only the policies in force, so no more than one year is compared.
    written = timeline.spread(by_month["known_month"], by_month["policies"])
    expected = np.nan_to_num(expected_rows(written, gap, years=1))
    chance_if_independent = math.exp(-min(float(expected.sum()), float(lapsed)))
    if chance_if_independent > CHANCE_TO_NOTICE:
        return []
    chance_by_number = chance_of_gap(written, gap, expected, years=1)

    # The days on which policies were written are not inflated by a fleet or a renewal date, as their numbers are.
    days = timeline.spread(by_month["known_month"], by_month["days"].bitwise_count_ones())
    chance_by_days = chance_of_gap(days, gap, np.nan_to_num(expected_rows(days, gap, years=1)), years=1)
    chance = max(chance_if_independent, min(chance_by_number, chance_by_days))

    months_without = gap.last - gap.first + 1
    is_still_on_risk = months_without <= RECENT_STOP or has_accidents_as_before()
    if months_without >= YEAR and not is_still_on_risk:
        return []
    period = timeline.label(gap)
    of_segments = f" of {some(segments, 5)}" if len(segments) > 1 else ""
    finding = Finding(
        kind="stale_policies",
        segment=segments[0] if len(segments) == 1 else None,
        period=period,
        fact=f"No policy{of_segments} was bound or begun in {period}, in which {lapsed:,} lapsed.",
        advice=f"The extract may be that of {month_end(int(months.max()))}, and the premium provision would lack the "
        "business since. Unless the book is closed, take an extract at the valuation date.",
        is_refused=is_still_on_risk and chance < CHANCE_TO_REFUSE,
    )
    return [finding]
