"""Which policies count at the valuation date (Art. 17), and what the extract leaves out."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from ...errors import InputError, counted, report
from ...params.segments import TermKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place
from ...schemas.extracts import Policies
from ...schemas.record import NoticeLog
from ...schemas.table import Rows
from ...sql.database import Database, script
from ...sql.text import Sql, parquet
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, sources_of, spellings_of
from ..shared.frames import by_segment
from .renewals import RenewedTerm, renewed_terms

SHARE_COLUMNS = {
    "segment": pl.String,
    "source": pl.String,  # the name under which the segment's policies stand
    "share": pl.Float64,  # the segment's share of those policies
    "share_without_tax": pl.Float64,
    "instalments": pl.Int32,
    "by_burning_cost": pl.Boolean,
}


class RecognisedPolicies(NamedTuple):
    """Of the segments that are valued policy by policy."""

    terms: Sql  # policies with the same days are one term. `policy_terms.sql` describes the columns
    receivable: dict[str, float]  # by segment, the premium that is due already


def recognise(
    policies: Rows[Policies],
    scope: ScopeKeys,
    segments: Mapping[str, TermKeys],
    reconciliation: RowReconciliation,
    db: Database,
) -> RecognisedPolicies | None:
    """The policies that count, or None if there are no policies or renewals."""
    notices = reconciliation.notices
    spellings = spellings_of(policies, db)
    if spellings.is_empty() and not any(keys.renewals for keys in segments.values()):
        for name, keys in segments.items():
            if keys.is_by_policy:
                _notice_no_policies(name, keys, notices)
        return None

    source_of_spelling = match_segments(spellings, sources_of(segments), scope, notices, "policies")
    rows = script("policy_rows", policies=policies, date=scope.date)
    recognition = script("recognise_policies", rows=rows, date=scope.date)
    recognised_file, _ = db.write(recognition, segments=segments_table(source_of_spelling))
    recognised = parquet([recognised_file])

    counts = db.frame(script("count_policies", recognised=recognised))
    reconciliation.add_items("policies", counts, "amount")
    late_policies, late_premium = reconciliation.total("after_valuation_date")
    if late_policies:
        notices.add(
            "after_valuation_date",
            f"Left out {counted(late_policies, 'policy')} neither bound nor begun by the valuation date, "
            f"with {late_premium:,.2f} of premium.",
        )
    _check_segments(counts, segments, notices)

    terms = f"({script('policy_terms', recognised=recognised, date=scope.date)})"
    tables = {"shares": _shares_of_sources(segments)}
    renewed = renewed_terms(policies, source_of_spelling, scope.date, segments, notices, db)
    if renewed:
        terms += " union all by name from renewed"
        tables["renewed"] = pl.DataFrame(renewed, list(RenewedTerm._fields), orient="row")
    terms_file, _ = db.write(Sql(terms), **tables)
    all_terms = parquet([terms_file])
    _refuse_unplaced_refunds(all_terms, db)
    return RecognisedPolicies(all_terms, _receivable_by_segment(counts, segments))


def _receivable_by_segment(counts: pl.DataFrame, segments: Mapping[str, TermKeys]) -> dict[str, float]:
    counts_of_source = by_segment(counts, sources_of(segments))
    receivable = {}
    for name, keys in segments.items():
        source, share = keys.premium_source(name)
        if keys.is_by_policy:
            receivable[name] = share * _receivable(counts_of_source[source])
    return receivable


def _receivable(counts: pl.DataFrame) -> float:
    return float(counts.filter(pl.col("item") != "after_valuation_date")["receivable"].sum())


def _refuse_unplaced_refunds(terms: Sql, db: Database) -> None:
    """A negative row lowers the instalments of its policy, so it must name that policy or state the amount."""
    problems = []
    for segment, rows, file, line in db.frame(script("unplaced_refunds", terms=terms)).rows():
        problems.append(
            f'{place(file, line)}: segment "{segment}" is paid by instalments, and has {counted(rows, "row")} with a '
            "negative premium that no policy matches."
        )
    if problems:
        advice = (
            "Give each such row and its policy the same policy_id and expiry_date. Or state in its premium_due, as a "
            "negative amount or 0, what the row takes off the instalments still to come."
        )
        raise InputError(report(problems, advice))


def _shares_of_sources(segments: Mapping[str, TermKeys]) -> pl.DataFrame:
    """For each segment that is valued policy by policy, which policies it takes and on what terms."""
    rows = []
    for name, keys in segments.items():
        if keys.is_by_policy:
            source, share = keys.premium_source(name)
            rows.append(
                {
                    "segment": name,
                    "source": source,
                    "share": share,
                    "share_without_tax": share / (1 + keys.premium_tax),
                    "instalments": keys.instalments,
                    "by_burning_cost": keys.premium_method == "burning_cost",
                }
            )
    return pl.DataFrame(rows, SHARE_COLUMNS)


def _check_segments(counts: pl.DataFrame, segments: Mapping[str, TermKeys], notices: NoticeLog) -> None:
    """Notices the gaps in each segment's policies, and refuses those whose claims can't be estimated."""
    counts_of_source = by_segment(counts, sources_of(segments))
    problems = []
    for name, keys in segments.items():
        source, _ = keys.premium_source(name)
        own_counts = counts_of_source[source]
        if not keys.is_by_policy:
            if own_counts.height:
                notices.add(
                    "policies_not_used",
                    f'Its policies are not used, since premium_method is "{keys.premium_method}".',
                    name,
                )
            continue
        problem = _why_claims_are_unknown(own_counts, name, keys)
        if problem:
            problems.append(problem)
        if own_counts.is_empty():
            _notice_no_policies(name, keys, notices)
        else:
            _notice_gaps(own_counts, name, keys, notices)
    if problems:
        raise InputError(report(problems))


def _why_claims_are_unknown(counts: pl.DataFrame, segment: str, keys: TermKeys) -> str | None:
    """The message for a segment that lacks what its method needs to estimate the claims, and otherwise None."""
    valued = counts.filter(item="valued")
    without_expected_claims = (valued["rows"] - valued["with_expected_claims"]).sum()
    if keys.premium_method == "burning_cost" and without_expected_claims:
        return (
            f"segments.{segment}.premium_method: burning_cost needs expected_claims, which "
            f"{without_expected_claims:,} of its policies lack. Add them."
        )
    some_lack_a_ratio = keys.premium_method == "daily" and counts["rows"].sum() > counts["with_loss_ratio"].sum()
    # An underwriting period's ultimate covers the policies that have begun.
    ultimates_cover_all = keys.basis == "underwriting" and not (valued["last_start"] > 0).any()
    needs_loss_ratio = (some_lack_a_ratio and not ultimates_cover_all) or keys.renewals is not None
    if needs_loss_ratio and not keys.has_loss_ratio:
        return (
            f"segments.{segment}.loss_ratio: this segment has policies but no loss ratio. Set the claims expected "
            "per unit of premium, such as loss_ratio = 0.7."
        )
    return None


def _notice_no_policies(segment: str, keys: TermKeys, notices: NoticeLog) -> None:
    if keys.basis == "underwriting":
        consequence = (
            "the premium provision covers only the future accidents of the underwriting periods that have begun"
        )
    elif keys.renewals:
        consequence = "the premium provision has only the renewals"
    else:
        consequence = "there is no premium provision"
    notices.add("no_policies", f"There are no policies, so {consequence}.", segment)


def _notice_gaps(counts: pl.DataFrame, segment: str, keys: TermKeys, notices: NoticeLog) -> None:
    if "valued" not in counts["item"]:
        notices.add(
            "no_unexpired_cover",
            "No policy has cover left after the valuation date. Check that the extract is current.",
            segment,
        )
    if not counts["with_bound_date"].sum() and not keys.renewals:
        notices.add(
            "no_bound_date",
            "The policies have no bound_date, so business bound but not yet begun is left out.",
            segment,
        )
    if not counts["with_premium_due"].sum() and not keys.instalments:
        notices.add(
            "no_premium_due",
            "The policies have no premium_due, so future premiums and their profit are left out.",
            segment,
        )
    undated = counts.filter(item="valued")["undated"].sum()
    if undated and not counts["has_due_dates"].any() and not keys.instalments:
        notices.add(
            "no_due_date",
            f"The policies have no due_date, so all {undated:,.2f} of premium_due counts as future premium. Check "
            "that none of it is due already.",
            segment,
            amount=undated,
        )
    receivable = _receivable(counts)
    if receivable:
        notices.add(
            "premium_receivable",
            f"Premium of {receivable:,.2f} is already due. It is a receivable, outside the provisions.",
            segment,
        )
