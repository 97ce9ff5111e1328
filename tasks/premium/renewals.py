"""The yearly renewals that already bind the insurer, though the extract of policies lacks them (Art. 17)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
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


class RenewedTerm(NamedTuple):
    """A further row for the result of `policy_terms.sql`. Days count from the valuation date."""

    segment: str
    start_day: int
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
    """A row of `renew_policies.sql`: the policies of a segment that renew on the same day."""

    segment: str
    start_day: int
    last_day: int
    written_premium: Decimal  # for a year
    rated_share: float  # the claims by the policies' own loss ratios, per unit of premium
    unrated_share: float  # the share of the premium that has no loss ratio of its own
    rows: int
    with_id: int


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
            premium = float(group.written_premium) * premium_factor
            terms.append(
                _term(
                    name,
                    first_day=group.start_day,
                    last_day=group.last_day,
                    premium=premium,
                    rated_claims=premium * float(group.rated_share),
                    unrated_premium=premium * float(group.unrated_share),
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
        own_source, _ = keys.premium_source(name)
        for spelling, source in source_of_spelling.items():
            if source == own_source:
                notice_periods.append({"spelling": spelling, "segment": name, "notice_days": keys.renewals.notice_days})
    if not notice_periods:
        return []
    notice = pl.DataFrame(notice_periods, {"spelling": pl.String, "segment": pl.String, "notice_days": pl.Int32})
    groups = db.frame(script("renew_policies", policies=policies, date=valuation_date), notice=notice)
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
        start_day=first_day,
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
    policies = sum(group.rows for group in renewing)
    premium = premium_factor * float(sum(group.written_premium for group in renewing))
    text = f"Added the tacit renewals of {counted(policies, 'policy')}, with {premium:,.2f} of premium."
    if any(group.with_id < group.rows for group in renewing):
        text += " Without a policy_id, one that the extract already has counts twice."
    notices.add(text, segment)
