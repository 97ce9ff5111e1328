from dataclasses import dataclass

import polars as pl

from ...errors import InputError, counted
from ...methods.periods import DAYS_IN_YEAR
from ...params.keys import folded
from ...params.segments import AnnuitySegment
from ...params.sources import AnnuitiesFile
from ...params.valuation import ScopeKeys
from ...readers.annuities import read_annuitants
from ...readers.source import Source, place, shown
from ...schemas.annuities import Annuitants, NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.record import Corrections, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..step import step_with
from .control_totals import take_in_small
from .row_reconciliation import RowReconciliation


@dataclass(frozen=True)
class AnnuitantTables:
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
) -> AnnuitantTables:
    """Reads the annuitants, and takes their claims out of those that are projected, so that nothing counts twice."""
    account = RowReconciliation()
    rows = take_in_small(source, read_annuitants(source, db), "yearly_amount", segments, scope, account, db)
    rows = rows.with_columns(
        item=pl.when(pl.col("segment").is_null()).then(pl.lit("ignored")).otherwise(pl.lit("valued"))
    )
    account.add_items(source.name, rows, "yearly_amount")
    rows = rows.filter(item="valued")
    for column in ("birth_date", "accident_date"):
        for file, line, day in rows.filter(pl.col(column) > scope.date)["file", "line", column].rows():
            raise InputError(
                f"{place(file, line)}: its {column}, {day}, is after the valuation date. Write the year in full, or "
                "remove the row."
            )
    own = _spellings(claims, list(segments), db)
    valued = _with_ages(_with_accidents(rows, claims, own, account, db), scope)
    _notice_doubts(valued, account)
    for name in segments.keys() - set(valued["segment"]):
        account.notices.add("There are no annuitants.", name)
    others = _without_annuities(claims, valued, own, account, db)
    return AnnuitantTables(
        valued, others, account.rejected(), account.corrections(), account.reconciliation(), account.notices.table()
    )


def _with_ages(rows: pl.DataFrame, scope: ScopeKeys) -> Frame[Annuitants]:
    born, accident = pl.col("birth_date").dt, pl.col("accident_date").dt
    months = (scope.date.year - born.year()) * 12 + scope.date.month - born.month()
    return Annuitants.of(
        rows.with_columns(
            pl.col("indexation").fill_null(0.0),
            age=(months + 1 - born.day() / born.days_in_month()) / 12,
            deferral=((pl.col("start_date") - scope.date).dt.total_days() / DAYS_IN_YEAR).fill_null(0.0).clip(0.0),
            origin=(accident.year() + (accident.month() > scope.year_end_month)).cast(pl.String).fill_null("unknown"),
        )
    )


def _spellings(claims: Rows[Claims], segments: list[str], db: Database) -> Sql:
    """Of the annuity segments, in the claims."""
    found = db.frame(Sql(f"select distinct segment from {parquet(claims.files)}"))["segment"]
    return Sql(f"{literal([it for it in found if folded(it) in set(map(folded, segments))])}::varchar[]")


def _with_accidents(
    rows: pl.DataFrame, claims: Rows[Claims], own: Sql, account: RowReconciliation, db: Database
) -> pl.DataFrame:
    if not db.row(Sql(f"select count(*) as rows from {parquet(claims.files)}"))["rows"]:
        account.notices.add(
            "There is no claims extract to take the annuities out of. Check that any triangle file leaves them out."
        )
        return rows
    found = db.frame(
        script("claims_of_annuities", claims=claims, annuity_segments=own), annuities=rows.select("claim_id")
    )
    rows = rows.join(found, on="claim_id", how="left", maintain_order="left")
    for row in rows.filter(pl.col("claim_id").is_not_null(), pl.col("segments").fill_null(2) > 1).head(1).to_dicts():
        problem = "stands in several segments of" if row["segments"] else "is not in"
        raise InputError(
            f"{place(row['file'], row['line'])}: claim {shown(row['claim_id'])} {problem} the claims. Correct the "
            "id, or remove it."
        )
    return rows.with_columns(pl.coalesce("accident_date", "first_accident"))


def _notice_doubts(valued: pl.DataFrame, account: RowReconciliation) -> None:
    doubts = {
        "No movement leaves the triangles for {}, since there is no claim_id. Check that they don't "
        "hold those too": pl.col("claim_id").is_null(),
        "The end_age has passed for {}, so nothing is provided": pl.col("end_age") <= pl.col("age"),
        "An earlier row is the same for {}. All are valued": ~pl.struct(pl.exclude("file", "line")).is_first_distinct(),
    }
    for message, condition in doubts.items():
        if (found := valued.filter(condition)).height:
            account.notices.add(
                message.format(
                    f"{counted(found.height, 'annuitant')}, such as {place(found['file'][0], found['line'][0])}"
                )
                + "."
            )


def _without_annuities(
    claims: Rows[Claims], valued: pl.DataFrame, own: Sql, account: RowReconciliation, db: Database
) -> Rows[NonLifeClaims]:
    starts = valued.drop_nulls("claim_id").group_by("claim_id").agg(pl.col("start_date").sort(nulls_last=False).first())
    marked = f"({script('non_life_claims', claims=claims, annuity_segments=own)}\n)"
    sums = (
        "count(*) filter (leaves) as rows, sum(paid) filter (leaves) as paid, sum(released) as released, "
        "min(unmatched) as stray"
    )
    leaving = db.row(Sql(f"select {sums} from {marked}"), annuities=starts)
    account.add("claims", "annuities", leaving["rows"], leaving["paid"])
    if leaving["released"]:
        account.notices.add(
            f"The annuities take the place of {leaving['released']:,.2f} of case reserves. An excess of loss no "
            "longer recovers on those claims: cede their share by a treaty on the annuity segment."
        )
    if leaving["stray"]:
        account.notices.add(
            f"Claim {shown(leaving['stray'])} is booked under annuities and has no annuitant, so nothing is "
            "provided for it."
        )
    kept = f"select * exclude (leaves, released, unmatched) from {marked} where not leaves order by file, line"
    return Rows((db.write(Sql(kept), annuities=starts)[0],))
