"""Which policies count at the valuation date (Art. 17), and what the extract leaves out."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import polars as pl

from ...errors import InputError, counted, report
from ...methods.periods import month_end, month_number
from ...params.segments import TermKeys
from ...params.valuation import ScopeKeys
from ...schemas.extracts import Policies
from ...schemas.record import NoticeLog
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql, parquet
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, sources_of, spellings_of
from ..shared.frames import by_segment

SHARE_COLUMNS = {
    "segment": pl.String,
    "source": pl.String,
    "share": pl.Float64,
    "weight": pl.Float64,
    "instalments": pl.Int32,
    "by_burning_cost": pl.Boolean,
}


def recognise(
    policies: Rows[Policies],
    scope: ScopeKeys,
    segments: Mapping[str, TermKeys],
    account: RowReconciliation,
    db: Database,
) -> Sql | None:
    """The terms of the segments that are valued policy by policy, in groups by their days. None if there are none."""
    found, sources = spellings_of(policies, db), sources_of(segments)
    if found.is_empty() and not any(keys.renewals for keys in segments.values()):
        for name, keys in segments.items():
            if keys.is_by_policy:
                _notice_gaps(found, name, keys, account.notices)
        return None
    matched = match_segments(found, sources, scope, account.notices, "policies")
    grouped = script("recognise_policies", policies=policies, date=scope.date)
    recognised = parquet([db.write(grouped, segments=segments_table(matched))[0]])
    counts = db.frame(script("count_policies", recognised=recognised))
    account.add_items("policies", counts, "amount")
    late, amount = account.total("after_valuation_date")
    if late:
        account.notices.add(
            f"Left out {counted(late, 'policy')} neither bound nor begun by the valuation date, "
            f"with {amount:,.2f} of premium."
        )
    of_source, shares, problems = by_segment(counts, sources), [], []
    for name, keys in segments.items():
        source, share = keys.premium_source(name)
        if keys.is_by_policy:
            shares.append(
                (
                    name,
                    source,
                    share,
                    share / (1 + keys.premium_tax),
                    keys.instalments,
                    keys.premium_method == "burning_cost",
                )
            )
            problems += _lacking(of_source[source], name, keys)
            _notice_gaps(of_source[source], name, keys, account.notices)
        elif of_source[source].height:
            account.notices.add(f'Its policies are not used, since premium_method is "{keys.premium_method}".', name)
    if problems:
        raise InputError(report(problems))
    terms = f"({script('policy_terms', recognised=recognised, date=scope.date)})"
    frames = {"shares": pl.DataFrame(shares, SHARE_COLUMNS, orient="row")}
    if renewed := _renewals(policies, matched, scope, segments, account.notices, db):
        terms, frames["renewed"] = f"{terms} union all by name from renewed", pl.DataFrame(renewed)
    return parquet([db.write(Sql(terms), **frames)[0]])


def _lacking(counts: pl.DataFrame, segment: str, keys: TermKeys) -> list[str]:
    valued = counts.filter(item="valued")
    if keys.premium_method == "burning_cost" and (without := (valued["rows"] - valued["with_expected_claims"]).sum()):
        return [
            f"segments.{segment}.premium_method: burning_cost needs expected_claims, which {without:,} of its "
            "policies lack. Add them."
        ]
    needed = keys.premium_method == "daily" and counts["rows"].sum() > counts["with_loss_ratio"].sum()
    # An underwriting period's ultimate covers the policies that have begun.
    needed &= keys.basis == "accident" or (valued["last_start"] > 0).any()
    if not keys.has_loss_ratio and (needed or keys.renewals):
        return [
            f"segments.{segment}.loss_ratio: this segment has policies but no loss ratio. Set the claims expected "
            "per unit of premium, such as loss_ratio = 0.7."
        ]
    return []


def _notice_gaps(counts: pl.DataFrame, segment: str, keys: TermKeys, notices: NoticeLog) -> None:
    if counts.is_empty():
        only = "unearned claims" if keys.basis == "underwriting" else "renewals" if keys.renewals else None
        left = f"the premium provision has only the {only}" if only else "there is no premium provision"
        notices.add(f"There are no policies, so {left}.", segment)
        return
    if "valued" not in counts["item"]:
        notices.add("No policy has cover left after the valuation date. Check that the extract is current.", segment)
    if not counts["with_bound_date"].sum() and not keys.renewals:
        notices.add("The policies have no bound_date, so business bound but not yet begun is left out.", segment)
    if not counts["with_premium_due"].sum() and not keys.instalments:
        notices.add("The policies have no premium_due, so future premiums and their profit are left out.", segment)
    undated = counts.filter(item="valued")["undated"].sum()
    if undated and not (counts["has_due_dates"].any() or keys.instalments):
        notices.add(
            f"The policies have no due_date, so all {undated:,.2f} of premium_due counts as future premium. Check "
            "that none of it is due already.",
            segment,
        )
    if receivable := counts.filter(pl.col("item") != "after_valuation_date")["receivable"].sum():
        notices.add(
            f"Premium of {receivable:,.2f} is already due. It is a receivable, outside the provisions.", segment
        )


def _renewals(
    policies: Rows[Policies],
    matched: Mapping[str, str | None],
    scope: ScopeKeys,
    segments: Mapping[str, TermKeys],
    notices: NoticeLog,
    db: Database,
) -> list[dict[str, Any]]:
    """The yearly terms that already bind the insurer, though the extract lacks them. Their premium is due at once."""
    asked = {name: (keys, keys.renewals) for name, keys in segments.items() if keys.renewals and keys.is_by_policy}
    periods = [
        {"spelling": spelling, "segment": name, "notice_days": renewals.notice_days}
        for name, (keys, renewals) in asked.items()
        for spelling, source in matched.items()
        if renewals.notice_days is not None and source == keys.premium_source(name)[0]
    ]
    notice = pl.DataFrame(periods, {"spelling": pl.String, "segment": pl.String, "notice_days": pl.Int32})
    found = (
        db.frame(script("renew_policies", policies=policies, date=scope.date), notice=notice).to_dicts()
        if periods
        else []
    )
    year = (month_end(month_number(scope.date) + 12) - scope.date) // timedelta(days=1)
    terms: list[dict[str, Any]] = []
    for name, (keys, renewals) in asked.items():
        own = [row for row in found if row["segment"] == name]
        share = keys.premium_source(name)[1] / (1 + keys.premium_tax) if renewals.amount is None else 1.0
        weight = share * renewals.retention_rate * (1 + renewals.rate_change)
        whole: dict[str, Any] = {
            "start_day": 1,
            "last_day": year,
            "written_premium": renewals.amount,
            "rated": 0,
            "unrated": 1,
        }
        for row in own if renewals.amount is None else [whole]:
            first, last, premium = row["start_day"], row["last_day"], float(row["written_premium"]) * weight
            days = {
                **dict.fromkeys(("start_day", "first_day", "due_day"), first),
                "last_day": last,
                "term": last - first + 1,
            }
            claims = {"rated_claims": premium * float(row["rated"]), "unrated_premium": premium * float(row["unrated"])}
            terms.append({"segment": name, **days, **claims, "premium": premium, "due": premium})
        if renewals.amount is None:
            unsure = " Without a policy_id, one that the extract already has counts twice." * any(
                it["with_id"] < it["rows"] for it in own
            )
            number, amount = sum(it["rows"] for it in own), weight * float(sum(it["written_premium"] for it in own))
            notices.add(
                f"Added the tacit renewals of {counted(number, 'policy')}, with {amount:,.2f} of premium.{unsure}", name
            )
    return terms
