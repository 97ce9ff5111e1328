"""The step that reads the annuitants, and separates their claims from the non-life claims."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ...errors import InputError, counted
from ...methods.periods import DAYS_IN_YEAR
from ...params.keys import folded
from ...params.segments import AnnuitySegment
from ...params.sources import AnnuitiesFile
from ...params.valuation import ScopeKeys
from ...readers.annuities import read_annuitants
from ...readers.source import Source, place, shown
from ...schemas.annuities import Annuitants, AnnuityClaims, NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...schemas.triangles import Origins
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..step import Earlier, step_with
from .annuity_dates import EarlierAnnuities, claims_of, versions_before, with_set_up_dates, years_to_next_rise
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
    claims: Frame[AnnuityClaims]


@step_with(when=lambda settings: settings.sources.annuities, earlier=versions_before)
def annuitants(
    source: Source[AnnuitiesFile],
    claims: Rows[Claims],
    scope: ScopeKeys,
    segments: dict[str, AnnuitySegment],
    db: Database,
    earlier_annuitants: Earlier[Annuitants] | None = None,
    earlier_claims: Earlier[AnnuityClaims] | None = None,
    earlier_origins: Earlier[Origins] | None = None,
) -> AnnuitantTables:
    """Reads the annuitants, and takes their claims out of those that are projected, so that nothing counts twice.

    It gives the annuities in payment, and the claims' movements without those that belong to an annuity.
    """
    reconciliation = RowReconciliation()
    notices = reconciliation.notices
    rows = take_in_small(source, read_annuitants(source, db), "yearly_amount", segments, scope, reconciliation, db)
    earlier = EarlierAnnuities.of(earlier_origins, earlier_claims, earlier_annuitants)
    rows = with_set_up_dates(rows, max(scope.date, source.keys.listed_at or scope.date), earlier)
    item = (
        pl.when(pl.col("segment").is_null())
        .then(pl.lit("ignored"))
        .when(pl.col("set_up_date") > scope.date)
        .then(pl.lit("after_valuation_date"))
        .otherwise(pl.lit("valued"))
    )
    rows = rows.with_columns(item=item)
    reconciliation.add_items(source.name, rows, "yearly_amount")
    not_yet_set_up = rows.filter(item="after_valuation_date").height
    if not_yet_set_up:
        notices.add(
            "after_valuation_date",
            f"Left out {counted(not_yet_set_up, 'annuitant')} whose annuity is set up after the valuation date.",
        )
    ended = _ended_annuities(earlier, rows["claim_id"], notices)
    rows = rows.filter(item="valued")
    _refuse_future_dates(rows, scope.date)

    annuity_spellings = _spellings_in_claims(claims, list(segments), db)
    rows = _with_accident_dates(rows, claims, annuity_spellings, notices, db)
    valued = _with_ages(rows, scope)
    _notice_doubts(valued, notices)
    for name in sorted(segments.keys() - set(valued["segment"])):
        notices.add("no_annuitants", "There are no annuitants.", name)

    annuity_claims = AnnuityClaims.of(pl.concat([claims_of(valued), ended]))
    other_claims = _claims_without_annuities(claims, annuity_claims, annuity_spellings, scope.date, reconciliation, db)
    return AnnuitantTables(
        annuitants=valued,
        other_claims=other_claims,
        rejected=reconciliation.rejected(),
        corrections=reconciliation.corrections(),
        reconciliation=reconciliation.reconciliation(),
        notices=notices.table(),
        claims=annuity_claims,
    )


def _refuse_future_dates(rows: pl.DataFrame, valuation_date: date) -> None:
    """A year of two digits may have been read in the wrong century."""
    for column in ("birth_date", "accident_date"):
        in_future = rows.filter(pl.col(column) > valuation_date)
        if in_future.height:
            file, line, day = in_future.select("file", "line", column).row(0)
            raise InputError(
                f"{place(file, line)}: its {column}, {day}, is after the valuation date. Write the year in full, or "
                "remove the row."
            )


def _spellings_in_claims(claims: Rows[Claims], segments: list[str], db: Database) -> Sql:
    """An SQL list of the ways in which the claims extract spells these segments."""
    folded_names = {folded(name) for name in segments}
    every_spelling = db.frame(Sql(f"select distinct segment from {parquet(claims.files)}"))["segment"]
    spellings = [spelling for spelling in every_spelling if folded(spelling) in folded_names]
    return Sql(f"{literal(spellings)}::varchar[]")


def _with_accident_dates(
    rows: pl.DataFrame, claims: Rows[Claims], annuity_spellings: Sql, notices: NoticeLog, db: Database
) -> pl.DataFrame:
    """Finds each annuitant's claim. An annuitant without an accident date takes the earliest one of that claim."""
    claim_rows = db.row(Sql(f"select count(*) as rows from {parquet(claims.files)}"))["rows"]
    if not claim_rows:
        notices.add(
            "annuities_may_count_twice",
            "There is no claims extract to take the annuities out of. Check that any triangle file leaves out the "
            "claims that have become annuities.",
        )
        return rows
    named_claims = db.frame(
        script("claims_of_annuities", claims=claims, annuity_segments=annuity_spellings),
        annuities=rows.select("claim_id"),
    )
    rows = rows.join(named_claims, on="claim_id", how="left", maintain_order="left")

    # `segments` counts the non-life segments in which the claim stands, and is null for an unknown claim.
    is_unknown = pl.col("segments").is_null()
    is_ambiguous = pl.col("segments") > 1
    unmatched = rows.filter(pl.col("claim_id").is_not_null(), is_unknown | is_ambiguous)
    if unmatched.height:
        file, line, claim_id, segment_count = unmatched.select("file", "line", "claim_id", "segments").row(0)
        problem = "stands in several segments of" if segment_count else "is not in"
        raise InputError(
            f"{place(file, line)}: claim {shown(claim_id)} {problem} the claims. Correct the id, or remove it."
        )
    return rows.with_columns(accident_date=pl.coalesce("accident_date", "first_accident"))


def _ended_annuities(earlier: EarlierAnnuities, listed: pl.Series, notices: NoticeLog) -> Frame[AnnuityClaims]:
    """The claims whose annuitants have left the list. They must not come back into the triangles."""
    ended = earlier.claims.filter(~pl.col("claim_id").is_in(listed.drop_nulls().implode()))
    if ended.height:
        notices.add(
            "annuity_ended",
            f"No annuitant is listed any more for {counted(ended.height, 'claim')}, such as "
            f"{shown(ended['claim_id'][0])}. Such an annuity is taken to have ended, and its claim stays out of the "
            "triangles. If the annuity was never set up, list its annuitant with a set_up_date after the valuation "
            "date.",
        )
    return AnnuityClaims.of(ended)


def _with_ages(rows: pl.DataFrame, scope: ScopeKeys) -> Frame[Annuitants]:
    """Adds today's age, the years until the annuity starts and rises, and the accident's financial year."""
    birth = pl.col("birth_date").dt
    months_after_birth_month = (scope.date.year - birth.year()) * 12 + scope.date.month - birth.month()
    share_of_month_before_birth = birth.day() / birth.days_in_month()
    age = (months_after_birth_month + 1 - share_of_month_before_birth) / 12

    years_to_start = (pl.col("start_date") - scope.date).dt.total_days() / DAYS_IN_YEAR

    # A financial year is named by the calendar year in which it ends.
    accident = pl.col("accident_date").dt
    is_after_year_end = accident.month() > scope.year_end_month
    financial_year = pl.when(is_after_year_end).then(accident.year() + 1).otherwise(accident.year())

    return Annuitants.of(
        rows.with_columns(
            indexation=pl.col("indexation").fill_null(0.0),
            age=age,
            deferral=years_to_start.fill_null(0.0).clip(lower_bound=0.0),
            next_rise=years_to_next_rise(scope),
            origin=financial_year.cast(pl.String).fill_null("unknown"),
        )
    )


def _notice_doubts(valued: pl.DataFrame, notices: NoticeLog) -> None:
    def notice(code: str, condition: pl.Expr, message: str) -> None:
        doubtful = valued.filter(condition)
        if doubtful.height:
            example = place(doubtful["file"][0], doubtful["line"][0])
            notices.add(code, message.format(annuitants=f"{counted(doubtful.height, 'annuitant')}, such as {example}"))

    notice(
        "annuities_may_count_twice",
        pl.col("claim_id").is_null(),
        "No movement leaves the triangles for {annuitants}, since there is no claim_id. Check that the triangles "
        "don't also hold the claims of those annuitants.",
    )
    notice(
        "annuity_without_date",
        pl.col("claim_id").is_not_null() & pl.col("set_up_date").is_null(),
        "The claim's whole history leaves the triangles for {annuitants}, since no date says when the annuity was "
        "set up. If S.19.01 was filed with that claim, give a set_up_date.",
    )
    notice(
        "annuity_ended",
        pl.col("end_age") <= pl.col("age"),
        "The end_age has passed for {annuitants}, so nothing is provided.",
    )
    notice(
        "repeated_rows",
        ~pl.struct(pl.exclude("file", "line")).is_first_distinct(),
        "An earlier row is the same for {annuitants}. Every row is valued, including the repeats.",
    )


def _claims_without_annuities(
    claims: Rows[Claims],
    annuity_claims: pl.DataFrame,
    annuity_spellings: Sql,
    today: date,
    reconciliation: RowReconciliation,
    db: Database,
) -> Rows[NonLifeClaims]:
    """The claims that stay in the triangles."""
    marking = script("non_life_claims", claims=claims, annuity_segments=annuity_spellings, date=today)
    marked_claims = f"({marking}\n)"

    sums = (
        "count(*) filter (leaves) as rows, sum(paid) filter (leaves) as paid, sum(released) as released, "
        "min(unmatched) as without_annuitant"
    )
    leaving = db.row(Sql(f"select {sums} from {marked_claims}"), annuities=annuity_claims)
    reconciliation.add("claims", "annuities", leaving["rows"], leaving["paid"])
    if leaving["released"]:
        reconciliation.notices.add(
            "annuities_replace_reserves",
            f"The annuities take the place of {leaving['released']:,.2f} of case reserves. An excess of loss no "
            "longer recovers on those claims: cede their share by a treaty on the annuity segment.",
        )
    if leaving["without_annuitant"]:
        reconciliation.notices.add(
            "annuity_without_annuitant",
            f"Claim {shown(leaving['without_annuitant'])} is booked under annuities and has no annuitant, so nothing "
            "is provided for it.",
        )

    columns = "* exclude (leaves, released, unmatched)"
    staying = f"select {columns} from {marked_claims} where not leaves order by file, line, payment_type"
    file, _ = db.write(Sql(staying), annuities=annuity_claims)
    return Rows((file,))
