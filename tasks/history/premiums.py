from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from ...errors import InputError, counted
from ...methods.periods import Periods, month_end, month_number
from ...params.segments import EarningKeys
from ...params.sources import PolicyHistory, PremiumsFile
from ...params.valuation import ScopeKeys
from ...readers.premiums import read_premiums
from ...readers.source import Source, place
from ...schemas.extracts import Policies
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...schemas.triangles import PastPremium, Premiums, WrittenPremium
from ...sql.database import Database, script
from ..intake.control_totals import take_in_small
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, sources_of, spellings_of
from ..step import step_with
from .from_files import origin_numbers

PAST_YEARS = {"the last twelve months": 0, "the twelve before": 12}  # by how many months back they end


@dataclass(frozen=True)
class PremiumTables:
    premiums: Frame[Premiums]
    written: Frame[WrittenPremium]
    past: Frame[PastPremium]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step_with(when=lambda it: it.sources.premiums or (it.sources.policies and it.sources.policies.complete_from))
def premiums(
    source: Source[PremiumsFile] | None,
    policies: Rows[Policies],
    history: PolicyHistory | None,
    scope: ScopeKeys,
    segments: dict[str, EarningKeys],
    db: Database,
) -> PremiumTables:
    """Each origin's earned premium: from its own source, else from the policies where they are complete."""
    account = RowReconciliation()
    stated = _from_source(source, segments, scope, account, db) if source else Premiums.stack([])
    earned = Premiums.stack([])
    if history and history.complete_from:
        earned = _from_policies(policies, history.complete_from, segments, scope, account.notices, db)
    by_policies = [earned.filter(origin=name) for name in PAST_YEARS]
    last_year = dict(by_policies[0].select("segment", "written_premium").rows())
    both = pl.concat([stated, earned.filter(~pl.col("origin").is_in(list(PAST_YEARS)))])
    both = both.unique(["segment", "origin"], keep="first", maintain_order=True)
    written = last_year | _in_twelve_months(stated, "written_premium", segments, scope)
    # What an underwriting period has earned is not what was earned in it.
    by_accident = {name: keys for name, keys in segments.items() if keys.basis == "accident"}
    years = [
        dict(it.select("segment", "earned_premium").rows())
        | _in_twelve_months(both, "earned_premium", by_accident, scope, back)
        for it, back in zip(by_policies, PAST_YEARS.values(), strict=True)
    ]
    return PremiumTables(
        Premiums.of(both),
        WrittenPremium.stack([{"segment": list(written), "written_premium": list(written.values())}]),
        PastPremium.stack(
            {"segment": it, "last_year": years[0].get(it), "year_before": years[1].get(it)} for it in segments
        ),
        account.rejected(),
        account.corrections(),
        account.reconciliation(),
        account.notices.table(),
    )


def _in_twelve_months(
    premiums: pl.DataFrame, column: str, segments: Mapping[str, EarningKeys], scope: ScopeKeys, months_back: int = 0
) -> dict[str, float]:
    """An origin that lies partly outside them counts by its months."""
    written = {
        (segment, origin): amount for segment, origin, amount in premiums.select("segment", "origin", column).rows()
    }
    found, last = {}, month_number(scope.date) - months_back
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        origins = Counter(periods.containing(month_end(month)) for month in range(last - 11, last + 1))
        amounts = {origin: written.get((name, periods.label(origin))) for origin in origins}
        if None not in amounts.values():
            now = periods.containing(scope.date)
            found[name] = sum(
                (it or 0.0) * (1 if origin == now else origins[origin] / keys.months) for origin, it in amounts.items()
            )
    return found


def _from_policies(
    policies: Rows[Policies],
    complete_from: date,
    segments: Mapping[str, EarningKeys],
    scope: ScopeKeys,
    notices: NoticeLog,
    db: Database,
) -> Frame[Premiums]:
    # `policy_terms` gives the notices on these rows.
    matched = match_segments(spellings_of(policies, db), sources_of(segments), scope, NoticeLog(), "policies")
    rows = []
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        whole = range(periods.containing(complete_from - timedelta(days=1)) + 1, periods.containing(scope.date) + 1)
        source, share = keys.premium_source(name)
        spans = {periods.label(it): (periods.first_day(it), min(periods.last_day(it), scope.date)) for it in whole}
        for label, back in PAST_YEARS.items():
            last = month_number(scope.date) - back
            if (first_day := month_end(last - 12) + timedelta(days=1)) >= complete_from:
                spans[label] = (first_day, month_end(last))
        weight, by_inception = share / (1 + keys.premium_tax), keys.basis == "underwriting"
        rows += [(name, it, *span, source, weight, by_inception and it not in PAST_YEARS) for it, span in spans.items()]
    if not rows:
        notices.add("sources.policies.complete_from leaves no whole period, so no premium is earned from the policies.")
    types = {
        "segment": pl.String,
        "origin": pl.String,
        "first_day": pl.Date,
        "last_day": pl.Date,
        "source": pl.String,
        "weight": pl.Float64,
        "by_inception": pl.Boolean,
    }
    earned = db.frame(
        script("earn_by_origin", policies=policies, date=scope.date),
        segments=segments_table(matched),
        periods=pl.DataFrame(rows, types, orient="row"),
    )
    return Premiums.of(earned.with_columns(exposure=None, ceded_premium=None))


def _from_source(
    source: Source[PremiumsFile],
    segments: Mapping[str, EarningKeys],
    scope: ScopeKeys,
    account: RowReconciliation,
    db: Database,
) -> Frame[Premiums]:
    rows = take_in_small(source, read_premiums(source, db), "earned_premium", sources_of(segments), scope, account, db)
    tables = [Premiums.stack([])]
    for (name,), part in rows.partition_by("segment", as_dict=True).items():
        sharing = [(it, keys) for it, keys in segments.items() if keys.premium_source(it)[0] == name]
        if name is None:
            account.add(source.name, "ignored", part.height, part["earned_premium"].sum())
        for number, (segment, keys) in enumerate(sharing):
            kept = _of_origins(
                part, source, scope.periods(keys.months), scope.date, RowReconciliation() if number else account
            )
            amounts = (
                pl.col("earned_premium", "written_premium", "ceded_premium").cast(pl.Float64)
                * keys.premium_source(segment)[1]
            )
            tables.append(Premiums.of(kept.with_columns(amounts, segment=pl.lit(segment))))
    if repeated := account.total("repeated", source.name)[0]:
        account.notices.add(f"Premiums: {counted(repeated, 'row')} only repeat an origin's figures, and count once.")
    return Premiums.of(pl.concat(tables))


def _of_origins(
    rows: pl.DataFrame, source: Source[PremiumsFile], periods: Periods, day: date, account: RowReconciliation
) -> pl.DataFrame:
    rows = rows.with_columns(origin=origin_numbers(rows, periods, source.keys.date_format))
    # A triangle file often repeats an origin's premium beside each of its cells.
    repeats = ~pl.struct("origin", "earned_premium", "written_premium", "exposure").is_first_distinct()
    late = pl.col("origin") > periods.containing(day)
    item = pl.when(repeats).then(pl.lit("repeated")).when(late).then(pl.lit("after_valuation_date"))
    rows = rows.with_columns(item=item.otherwise(pl.lit("valued")))
    account.add_items(source.name, rows, "earned_premium")
    kept = rows.filter(item="valued")
    if (twice := kept.filter(~pl.col("origin").is_first_distinct())).height:
        raise InputError(
            f"{place(twice['file'][0], twice['line'][0])}: origin {periods.label(twice['origin'][0])} of "
            f'segment "{twice["segment"][0]}" already has another premium. Give each origin one row.'
        )
    return kept.with_columns(origin=pl.Series([periods.label(origin) for origin in kept["origin"]], dtype=pl.String))
