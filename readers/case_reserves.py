"""Reads balances of the case reserves, and turns them into movements."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path, PurePosixPath

import polars as pl

from ..errors import InputError, counted
from ..methods.periods import month_end
from ..params.sources import CaseReservesFile, ClaimsFile
from ..schemas.extracts import PAYMENT_TYPES
from ..schemas.record import Notice
from ..sql.database import Database, script
from ..sql.text import Sql, parquet
from .claim_balances import BALANCE_KEY, refuse_repeated_balances
from .claim_details import KnownClaims, claim_fields, joined_to_claims
from .source import Source, place
from .tabular.extract import Extract, read_extract
from .tabular.layout import Field, Layout, optional

MONTH_IN_NAME = re.compile(r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>0[1-9]|1[0-2])(?:[-_.]?\d\d)?(?!\d)")
MOST_UNCHANGED_IN_A_LOG = 0.1  # of its rows


@dataclass(frozen=True)
class CaseReserves:
    """The balances as they were read, and the movements that they come to."""

    balances: Extract
    changes: Path  # a Parquet file of rows like the claims'
    rows: int  # of changes
    closed_as_absent: int  # how many of those rows close a claim that a date doesn't list


def read_case_reserves(
    source: Source[CaseReservesFile], claims: KnownClaims, payments: Extract, of_claims: ClaimsFile, db: Database
) -> CaseReserves:
    """`of_claims` are the keys of the payments, whose maps of segments and payment types serve here too."""
    keys = source.keys
    fields = [
        Field("claim_id", "text"),
        Field("transaction_date", "date"),
        Field("case_reserve", "amount", filled=False),
        payment_type_field(of_claims.payment_types | keys.payment_types),
        *claim_fields(keys.model_copy(update={"segment_map": of_claims.segment_map | keys.segment_map})),
    ]
    balances = read_extract(Layout(source, fields, amount="case_reserve"), db)
    # A list is there on its date even if all its rows are left out, or are set aside as they are joined.
    every_row = parquet([*balances.files, *balances.left_out])
    days_by_file = db.frame(Sql(f"select distinct file, transaction_date from {every_row}")).drop_nulls()
    balances = joined_to_claims(balances, claims, of_claims.segment_map, "case_reserve", db)
    balances = _with_empty_as_nil(balances, db)
    refuse_repeated_balances(balances, "or name the column that tells them apart as payment_type", db)

    is_a_file_a_date = len(source.files) > 1 and days_by_file["file"].is_unique().all()
    dates = _dates(days_by_file, balances, is_a_file_a_date or bool(keys.absent_is_closed))
    absent_is_closed = keys.absent_is_closed
    if absent_is_closed is None:
        if is_a_file_a_date:
            _refuse_two_lists_in_a_month(days_by_file, source)
        absent_is_closed = is_a_file_a_date or _are_whole_lists(balances, dates, db)

    # Beside payments that have types, a reserve without one is for the indemnity.
    default_type = "indemnity" if payments.has("payment_type") else None
    query = script(
        "case_reserve_changes",
        rows=balances,
        claim=BALANCE_KEY,
        absent_is_closed=absent_is_closed,
        default_type=default_type,
    )
    changes, rows = db.write(query, dates=dates)
    closed = db.row(Sql(f"select count(*) as claims from {parquet([changes])} where closes_absent"))["claims"]
    notices = [*balances.notices, *_notice_closed_by_bad_rows(changes, balances, db)]
    if closed and keys.absent_is_closed is None:
        notices.append(
            Notice(
                "absent_claims_closed",
                f"{source.key} is taken to list every open claim on each of its {counted(dates.height, 'date')}, so a "
                f"claim that is absent is closed ({counted(closed, 'time')}). If it lists only the changes, set "
                "absent_is_closed = false.",
            )
        )
    return CaseReserves(replace(balances, notices=notices), changes, rows, closed)


def payment_type_field(aliases: Mapping[str, str]) -> Field:
    return replace(optional("payment_type", "text"), aliases=aliases, choices=PAYMENT_TYPES, mapped_by="payment_types")


def _with_empty_as_nil(balances: Extract, db: Database) -> Extract:
    rows = parquet(balances.files)
    empty = db.row(Sql(f"select count(*) as rows, min((file, line)) as first from {rows} where case_reserve is null"))
    if not empty["rows"]:
        return balances
    notice = (
        f"{place(*empty['first'].values())}: the case reserve is empty, on {counted(empty['rows'], 'row')} in all. "
        "It is taken as nil, which closes the claim."
    )
    filled, _ = db.write(Sql(f"select * replace (coalesce(case_reserve, 0) as case_reserve) from {rows}"))
    return replace(balances, files=(filled,), notices=[*balances.notices, Notice("empty_case_reserve", notice)])


def _dates(days_by_file: pl.DataFrame, balances: Extract, are_whole_lists: bool) -> pl.DataFrame:
    """Each date of the balances, with the `next_date` after it."""
    days = set(days_by_file["transaction_date"])
    if are_whole_lists:
        days |= {_day_of_empty_list(name) for name in balances.empty_files}
    dates = pl.DataFrame({"transaction_date": sorted(days)}, schema={"transaction_date": pl.Date})
    return dates.with_columns(next_date=pl.col("transaction_date").shift(-1))


def _day_of_empty_list(file: str) -> date:
    """A list without rows says that every claim is closed, but only its name can say when."""
    month = MONTH_IN_NAME.search(PurePosixPath(file).name)
    if month is None:
        raise InputError(
            f"{file} has no rows, so it closes every claim on a date that it doesn't give. Put its month in its name, "
            "as in reserves_2025-12.csv, or give it a row with a case_reserve of 0."
        )
    return month_end(12 * int(month["year"]) + int(month["month"]) - 1)


def _refuse_two_lists_in_a_month(days_by_file: pl.DataFrame, source: Source[CaseReservesFile]) -> None:
    """The later may be a supplement, and as a list of its own it would close every claim in the earlier."""
    month = pl.col("transaction_date").dt.month_end()
    clashing = days_by_file.filter(pl.col("transaction_date").n_unique().over(month) > 1).sort(
        "transaction_date", "file"
    )
    if clashing.height:
        (first_file, first_day), (second_file, second_day) = clashing.unique(
            "transaction_date", maintain_order=True
        ).rows()[:2]
        raise InputError(
            f"{source.key}: {first_file} is dated {first_day}, and {second_file} {second_day}. If they are parts of "
            "one list, give them one date. If each lists every open claim, set absent_is_closed = true."
        )


def _notice_closed_by_bad_rows(changes: Path, balances: Extract, db: Database) -> list[Notice]:
    if balances.set_aside.is_empty():
        return []
    query = (
        f"select count(*) as claims, -sum(case_change) as released from {parquet([changes])} as changes "
        "semi join set_aside using (claim_id, transaction_date) where closes_absent"
    )
    closed = db.row(Sql(query), set_aside=balances.set_aside.select("claim_id", "transaction_date"))
    if not closed["claims"]:
        return []
    message = (
        "A balance that is set aside leaves its claim absent from that date's list, so the claim counts as closed. "
        f"This releases {closed['released']:,.2f} of case reserves on {counted(closed['claims'], 'claim')}. Correct "
        "those balances."
    )
    return [Notice("closed_by_bad_rows", message, amount=closed["released"])]


def _are_whole_lists(balances: Extract, dates: pl.DataFrame, db: Database) -> bool:
    """Whether each date lists every open claim, and not only those whose reserve has changed."""
    survey = db.row(script("survey_case_reserves", rows=balances, claim=BALANCE_KEY), dates=dates)
    if not survey["absences"]:
        return False  # it makes no difference
    if survey["at_month_ends"] and survey["unchanged"] and not survey["nil"]:
        return True
    has_few_unchanged = survey["unchanged"] <= MOST_UNCHANGED_IN_A_LOG * survey["balances"]
    if not survey["at_month_ends"] and survey["nil"] and has_few_unchanged:
        return False
    raise InputError(
        f"{balances.source.key}: an open claim is absent on a later date {counted(survey['absences'], 'time')}, and "
        "may be closed or unchanged. Set absent_is_closed = true if each date lists every open claim, or false if a "
        "claim has a row only when its reserve changes."
    )
