from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from ..errors import InputError, counted
from ..params.keys import folded
from ..params.segments import AnnuitySegment
from ..params.sources import AnnuitiesFile
from ..params.valuation import ScopeKeys
from ..readers.annuities import read_annuitants
from ..readers.control import check_totals, refuse_ledger
from ..readers.source import Source, place, shown
from ..schemas.annuities import Annuitants, NonLifeClaims
from ..schemas.extracts import Claims
from ..schemas.record import Corrections, Notices, Reconciliation, RejectedRows
from ..schemas.table import Frame, Rows
from ..sql.database import Database, script
from ..sql.text import Sql, literal, parquet
from ._account import Account
from ._scope import match_segments, spellings_in
from .step import step_with


@dataclass(frozen=True)
class AnnuitantsRead:
    annuitants: Frame[Annuitants]
    other_claims: Rows[NonLifeClaims]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.sources.annuities)
def annuitants(
    source: Source[AnnuitiesFile],
    claims: Rows[Claims],
    scope: ScopeKeys,
    segments: dict[str, AnnuitySegment],
    db: Database,
) -> AnnuitantsRead:
    """Reads the annuitants, and takes their claims out of those that are projected, so that nothing counts twice."""
    account, extract = Account(), read_annuitants(source, db)
    account.take(extract)
    refuse_ledger(source)
    check_totals(source, extract.rows, {})
    rows, set_aside = extract.frame(db), extract.amount_set_aside("yearly_amount")
    account.add(source.name, "read", extract.rows, Decimal(rows["yearly_amount"].sum()) + set_aside)
    account.add(source.name, "set_aside", extract.set_aside.height, set_aside)
    matched = match_segments(spellings_in(rows), segments, scope, account.notices, source.name)
    rows = rows.with_columns(pl.col("segment").replace_strict(matched, return_dtype=pl.String), rows=1)
    late = pl.max_horizontal("start_date", "birth_date", "accident_date") > scope.date
    item = pl.when(pl.col("segment").is_null()).then(pl.lit("ignored")).when(late).then(pl.lit("after_valuation_date"))
    rows = rows.with_columns(item=item.otherwise(pl.lit("valued")))
    account.add_items(source.name, rows, "yearly_amount")
    if number := account.total("after_valuation_date")[0]:
        account.notices.add(f"Left out {counted(number, 'annuitant')} with a date after the valuation date.")
    valued = _with_ages(rows.filter(item="valued"), scope)
    for name in segments.keys() - set(valued["segment"]):
        account.notices.add("There are no annuitants.", name)
    others = _without_annuities(claims, valued, list(segments), account, db)
    return AnnuitantsRead(
        valued, others, account.rejected(), account.corrections(), account.reconciliation(), account.notices.table()
    )


def _with_ages(rows: pl.DataFrame, scope: ScopeKeys) -> Frame[Annuitants]:
    born, accident = pl.col("birth_date").dt, pl.col("accident_date").fill_null(scope.date).dt
    months = (scope.date.year - born.year()) * 12 + scope.date.month - born.month()
    return Annuitants.of(
        rows.with_columns(
            pl.col("indexation").fill_null(0.0),
            age=(months + 1 - born.day() / born.days_in_month()) / 12,
            origin=accident.year() + (accident.month() > scope.year_end_month),
        )
    )


def _without_annuities(
    claims: Rows[Claims], valued: pl.DataFrame, segments: list[str], account: Account, db: Database
) -> Rows[NonLifeClaims]:
    named = valued.drop_nulls("claim_id")
    if unnamed := valued.height - named.height:
        account.notices.add(
            f"Without a claim_id, as on {counted(unnamed, 'annuitant')}, no movement leaves the triangles. "
            "Check that they "
            "hold neither these annuities' payments nor their reserves."
        )
    spellings = db.frame(Sql(f"select distinct segment from {parquet(claims.files)}"))["segment"]
    own = Sql(f"{literal([it for it in spellings if folded(it) in set(map(folded, segments))])}::varchar[]")
    starts = named.group_by("claim_id").agg(pl.col("start_date").sort(nulls_last=False).first())
    found = (
        f"select claim_id, count(distinct lower(tidy(segment))) filter (segment not in {own}) as segments from "
        f"{parquet(claims.files)} semi join annuities using (claim_id) group by all"
    )
    for row in named.join(
        db.frame(Sql(found), annuities=starts), on="claim_id", how="left", maintain_order="left"
    ).to_dicts():
        if spellings.len() and row["segments"] not in (0, 1):
            problem = "stands in several segments of" if row["segments"] else "is not in"
            raise InputError(
                f"{place(row['file'], row['line'])}: claim {shown(row['claim_id'])} {problem} the claims. Correct "
                "the id, or remove it."
            )
    if named.height and spellings.is_empty():
        account.notices.add("Triangle files are taken as they are. Check that they leave the annuities out.")
    marked = f"({script('non_life_claims', claims=claims, annuity_segments=own)}\n)"
    leaving = db.row(Sql(f"select count(*) as rows, sum(paid) as paid from {marked} where leaves"), annuities=starts)
    account.add("claims", "annuities", leaving["rows"], leaving["paid"])
    return Rows(
        (
            db.write(
                Sql(f"select * exclude (leaves) from {marked} where not leaves order by file, line"), annuities=starts
            )[0],
        )
    )
