"""The yearly renewals that already bind the insurer, though the extract of policies lacks them (Art. 17)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from ...errors import counted
from ...methods.periods import month_end, month_number
from ...params.premium import Renewals
from ...params.segments import TermKeys
from ...schemas.extracts import Policies
from ...schemas.record import NoticeLog
from ...schemas.table import Rows
from ...sql.database import Database, script
from ..intake.segment_matching import segments_table


class RenewedTerm(NamedTuple):
    """A further row for the result of `policy_terms.sql`. Days count from the valuation date."""

    segment: str
    policy_start_day: int
    first_day: int
    due_day: int
    last_day: int
    term: int  # in days
    rated_claims: float
    unrated_premium: float
    premium: float
    due: float


@dataclass(frozen=True)
class RenewingPolicies:
    """A row of `renew_policies.sql`: the policies of a segment whose renewals cover the same days."""

    segment: str
    start_day: int
    last_day: int
    premium: float  # for those days, at today's rates
    rated_claims: float  # by the policies' own loss ratios
    unrated_premium: float  # the premium that has no loss ratio of its own
    with_id: int  # the number of policies that have a policy_id
    without_id: int


def renewed_terms(
    policies: Rows[Policies],
    source_of_spelling: Mapping[str, str | None],
    valuation_date: date,
    segments: Mapping[str, TermKeys],
    notices: NoticeLog,
    db: Database,
) -> list[RenewedTerm]:
    """The renewals of each segment: a stated amount, or the policies that are past their period of notice."""
    past_notice = _past_notice(policies, source_of_spelling, valuation_date, segments, db)
    terms = []
    for name, keys in segments.items():
        renewals = keys.renewals
        if not renewals or not keys.is_by_policy:
            continue
        if renewals.amount is not None:
            terms.append(_stated_renewal(name, renewals.amount * _renewal_factor(renewals), valuation_date))
            continue
        _, segment_share = keys.premium_source(name)
        premium_factor = _renewal_factor(renewals, segment_share / (1 + keys.premium_tax))
        renewing = [group for group in past_notice if group.segment == name]
        for group in renewing:
            terms.append(
                _term(
                    name,
                    first_day=group.start_day,
                    last_day=group.last_day,
                    premium=group.premium * premium_factor,
                    rated_claims=group.rated_claims * premium_factor,
                    unrated_premium=group.unrated_premium * premium_factor,
                )
            )
        _notice_tacit_renewals(name, renewing, premium_factor, notices)
    return terms


def _renewal_factor(renewals: Renewals, share: float = 1.0) -> float:
    """The premium after renewal, per unit of premium before it, of which `share` counts."""
    return share * renewals.retention_rate * (1 + renewals.rate_change)


def _past_notice(
    policies: Rows[Policies],
    source_of_spelling: Mapping[str, str | None],
    valuation_date: date,
    segments: Mapping[str, TermKeys],
    db: Database,
) -> list[RenewingPolicies]:
    """The policies that can no longer be ended by notice, in the segments that set `notice_days`."""
    notice_periods = []
    for name, keys in segments.items():
        if not keys.is_by_policy or not keys.renewals or keys.renewals.notice_days is None:
            continue
        source, _ = keys.premium_source(name)
        notice_periods.append({"source": source, "segment": name, "notice_days": keys.renewals.notice_days})
    if not notice_periods:
        return []
    notice = pl.DataFrame(notice_periods, {"source": pl.String, "segment": pl.String, "notice_days": pl.Int32})
    rows = script("policy_rows", policies=policies, date=valuation_date)
    renewal = script("renew_policies", rows=rows, policies=policies, date=valuation_date)
    groups = db.frame(renewal, notice=notice, segments=segments_table(dict(source_of_spelling)))
    return [RenewingPolicies(**row) for row in groups.to_dicts()]


def _stated_renewal(segment: str, premium: float, valuation_date: date) -> RenewedTerm:
    """A stated amount renews for the twelve months after the valuation date, at the segment's loss ratio."""
    days_in_next_year = (month_end(month_number(valuation_date) + 12) - valuation_date).days
    return _term(
        segment, first_day=1, last_day=days_in_next_year, premium=premium, rated_claims=0.0, unrated_premium=premium
    )


def _term(
    segment: str, *, first_day: int, last_day: int, premium: float, rated_claims: float, unrated_premium: float
) -> RenewedTerm:
    """All of a renewal's premium is due on its first day."""
    return RenewedTerm(
        segment=segment,
        policy_start_day=first_day,
        first_day=first_day,
        due_day=first_day,
        last_day=last_day,
        term=last_day - first_day + 1,
        rated_claims=rated_claims,
        unrated_premium=unrated_premium,
        premium=premium,
        due=premium,
    )


def _notice_tacit_renewals(
    segment: str, renewing: Sequence[RenewingPolicies], premium_factor: float, notices: NoticeLog
) -> None:
    policies = sum(group.with_id + group.without_id for group in renewing)
    premium = premium_factor * sum(group.premium for group in renewing)
    text = f"Added the tacit renewals of {counted(policies, 'policy')}, with {premium:,.2f} of premium."
    if any(group.without_id for group in renewing):
        text += " Without a policy_id, one that the extract already has counts twice."
    notices.add("tacit_renewals", text, segment)
