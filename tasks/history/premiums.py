"""The step that gives each origin its premium, and each segment the premium of its last two years."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...errors import counted
from ...methods.periods import month_end, month_number
from ...params.segments import EarningKeys
from ...params.sources import PolicyHistory, PremiumsFile
from ...params.valuation import ScopeKeys
from ...readers.premiums import read_premiums
from ...readers.source import Source
from ...schemas.extracts import Policies
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...schemas.triangles import PastPremium, Premiums, WrittenPremium
from ...sql.database import Database, script
from ...sql.text import Sql
from ..intake.control_totals import take_in_small
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, sources_of, spellings_of
from ..step import step_with
from .last_years import (
    LAST_YEAR,
    MONTHS_BACK,
    YEAR_BEFORE,
    first_day_of,
    written_by_policies,
    written_premium,
    year_of_origins,
)
from .premium_parts import summed_by_origin, with_parts


@dataclass(frozen=True)
class PremiumTables:
    premiums: Frame[Premiums]
    written: Frame[WrittenPremium]
    past: Frame[PastPremium]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


class EarningPeriod(NamedTuple):
    """A past period over which one segment's policies are earned."""

    segment: str
    origin: str
    first_day: date
    last_day: date
    source: str  # the name under which the segment's policies stand
    weight: float  # the segment's share of their premium, without premium tax
    by_inception: bool  # whether it takes all that the policies begun in it have earned so far


EARNING_PERIOD_TYPES = {
    "segment": pl.String,
    "origin": pl.String,
    "first_day": pl.Date,
    "last_day": pl.Date,
    "source": pl.String,
    "weight": pl.Float64,
    "by_inception": pl.Boolean,
}


@step_with(
    when=lambda settings: (
        settings.sources.premiums or (settings.sources.policies and settings.sources.policies.complete_from)
    )
)
def premiums(
    source: Source[PremiumsFile] | None,
    policies: Rows[Policies],
    history: PolicyHistory | None,
    scope: ScopeKeys,
    segments: dict[str, EarningKeys],
    db: Database,
) -> PremiumTables:
    """Takes each origin's earned premium from `sources.premiums`, or else earns it from the policies.

    It gives the premium by origin, and the premium of the last twelve months for the SCR and the MCR.
    """
    reconciliation = RowReconciliation()
    notices = reconciliation.notices
    stated = Premiums.stack([])
    if source:
        stated = _from_source(source, segments, scope, reconciliation, db)
    from_policies = Premiums.stack([])
    fallen_due = None
    if history and history.complete_from:
        # The step `policy_terms` gives the notices on these rows, so they are dropped here.
        segment_of = match_segments(spellings_of(policies, db), sources_of(segments), scope, NoticeLog(), "policies")
        spellings = segments_table(segment_of)
        rows = script("policy_rows", policies=policies, date=scope.date)
        from_policies = _from_policies(rows, spellings, history.complete_from, segments, scope, notices, db)
        if history.complete_from <= first_day_of(LAST_YEAR, scope.date):
            fallen_due = written_by_policies(rows, spellings, segments, scope.date, db)

    # Where both give an origin's premium, the stated one comes first and is kept.
    origins_from_policies = from_policies.filter(~pl.col("origin").is_in([LAST_YEAR, YEAR_BEFORE]))
    by_origin = pl.concat([stated, origins_from_policies])
    by_origin = by_origin.unique(["segment", "origin"], keep="first", maintain_order=True)

    stated_as_written = year_of_origins(stated, "written_premium", LAST_YEAR, segments, scope)
    written = written_premium(stated_as_written, fallen_due, notices)

    # What an underwriting period has earned is not what was earned in it.
    on_accident_basis = {name: keys for name, keys in segments.items() if keys.basis == "accident"}
    earned = {}
    for year in (LAST_YEAR, YEAR_BEFORE):
        of_policies = dict(from_policies.filter(origin=year).select("segment", "earned_premium").rows())
        of_origins = year_of_origins(by_origin, "earned_premium", year, on_accident_basis, scope)
        earned[year] = of_origins.with_policies(of_policies)

    return PremiumTables(
        premiums=Premiums.of(by_origin),
        written=WrittenPremium.stack([{"segment": list(written), "written_premium": list(written.values())}]),
        past=PastPremium.stack(
            {"segment": name, "last_year": earned[LAST_YEAR].get(name), "year_before": earned[YEAR_BEFORE].get(name)}
            for name in segments
        ),
        rejected=reconciliation.rejected(),
        corrections=reconciliation.corrections(),
        reconciliation=reconciliation.reconciliation(),
        notices=notices.table(),
    )


def _from_policies(
    rows: Sql,
    spellings: pl.DataFrame,
    complete_from: date,
    segments: Mapping[str, EarningKeys],
    scope: ScopeKeys,
    notices: NoticeLog,
    db: Database,
) -> Frame[Premiums]:
    """The premium that the policies earned by the day, in each origin and in each of the last two years."""
    earning_periods = []
    for name, keys in segments.items():
        earning_periods += _earning_periods(name, keys, complete_from, scope)
    if not earning_periods:
        notices.add(
            "no_premium_from_policies",
            "sources.policies.complete_from leaves no whole period, so no premium is earned from the policies.",
        )
    earned = db.frame(
        script("earn_by_origin", rows=rows, date=scope.date),
        segments=spellings,
        periods=pl.DataFrame(earning_periods, EARNING_PERIOD_TYPES, orient="row"),
    )
    return Premiums.of(earned.with_columns(exposure=None, ceded_premium=None))


def _earning_periods(segment: str, keys: EarningKeys, complete_from: date, scope: ScopeKeys) -> list[EarningPeriod]:
    """Those of a segment's origins, and of the last two years, that begin when the policies are complete."""
    source, share = keys.premium_source(segment)
    weight = share / (1 + keys.premium_tax)

    def earning_period(origin: str, first_day: date, last_day: date, by_inception: bool) -> EarningPeriod:
        return EarningPeriod(
            segment=segment,
            origin=origin,
            first_day=first_day,
            last_day=last_day,
            source=source,
            weight=weight,
            by_inception=by_inception,
        )

    periods = scope.periods(keys.months)
    first_whole_origin = periods.containing(complete_from - timedelta(days=1)) + 1
    earning_periods = []
    for origin in range(first_whole_origin, periods.containing(scope.date) + 1):
        first_day = periods.first_day(origin)
        last_day = min(periods.last_day(origin), scope.date)
        earning_periods.append(
            earning_period(periods.label(origin), first_day, last_day, by_inception=keys.basis == "underwriting")
        )
    for year, months_back in MONTHS_BACK.items():
        last_month = month_number(scope.date) - months_back
        first_day = first_day_of(year, scope.date)
        if first_day >= complete_from:
            earning_periods.append(earning_period(year, first_day, month_end(last_month), by_inception=False))
    return earning_periods


def _from_source(
    source: Source[PremiumsFile],
    segments: Mapping[str, EarningKeys],
    scope: ScopeKeys,
    reconciliation: RowReconciliation,
    db: Database,
) -> Frame[Premiums]:
    """The premiums that the source states. Several segments may each take a share of the same rows."""
    extract = read_premiums(source, db)
    all_rows = take_in_small(source, extract, "earned_premium", sources_of(segments), scope, reconciliation, db)
    tables = [Premiums.stack([])]
    for (name_in_source,), rows in all_rows.partition_by("segment", as_dict=True).items():
        if name_in_source is None:
            reconciliation.add(source.name, "ignored", rows.height, rows["earned_premium"].sum())
            continue
        is_reconciled = False
        for segment, keys in segments.items():
            takes_from, share = keys.premium_source(segment)
            if takes_from != name_in_source:
                continue
            periods = scope.periods(keys.months)
            rows_with_items = with_parts(rows, periods, scope.date, source.keys.date_format)
            if not is_reconciled:  # Rows that several segments share are counted once.
                reconciliation.add_items(source.name, rows_with_items, "earned_premium")
                is_reconciled = True
            valued = summed_by_origin(rows_with_items.filter(item="valued"), periods, scope.date)
            _notice_sums(valued, segment, reconciliation.notices)
            own_share = pl.col("earned_premium", "written_premium", "ceded_premium").cast(pl.Float64) * share
            tables.append(Premiums.of(valued.with_columns(own_share, segment=pl.lit(segment))))

    repeated_rows = reconciliation.total("repeated", source.name).rows
    if repeated_rows:
        reconciliation.notices.add(
            "premium_rows_repeated",
            f"Premiums: {counted(repeated_rows, 'row')} only repeat an origin's figures, and count once.",
        )
    return Premiums.of(pl.concat(tables))


def _notice_sums(by_origin: pl.DataFrame, segment: str, notices: NoticeLog) -> None:
    """Figures for the year to date look just like those of quarters, so the user is shown one sum to check."""
    summed = by_origin.filter(pl.col("parts") > 1)
    if summed.height:
        origin, parts, premium = summed.select("origin", "parts", "earned_premium").row(0)
        notices.add(
            "premiums_summed",
            f"Premiums of shorter periods are added up in {counted(summed.height, 'origin')}: the {parts} rows of "
            f"{origin} give {premium:,.2f}. Check that each row holds its own period's premium, and no running total.",
            segment,
        )
