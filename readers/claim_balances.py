"""Turns the balances in a claims extract into movements."""

from dataclasses import replace

import polars as pl

from ..errors import MOST_PROBLEMS_SHOWN, InputError, counted, report
from ..params.sources import ClaimsFile
from ..schemas.record import Notice
from ..sql.database import Database, script
from ..sql.text import Sql, parquet
from .source import place, shown
from .tabular.extract import Extract

# What has one balance. A claim's id need only be unique within its segment, and its payment types have a balance each.
CLAIM_KEY = Sql("claim_id, lower(tidy(segment))")
BALANCE_KEY = Sql(f"{CLAIM_KEY}, payment_type")


def as_movements(balances: Extract, db: Database) -> Extract:
    """Each movement is a balance less the claim's balance before."""
    refuse_repeated_balances(balances, 'or remove shape = "balances" if the rows are movements', db)
    notices = balances.notices + _check_misleading_balances(balances, db)
    movements, _ = db.write(script("balances_to_movements", rows=balances, claim=BALANCE_KEY))

    # A later balance makes up for one that was set aside, so the row that was set aside takes no amount with it.
    set_aside = balances.set_aside
    if set_aside.height:
        nil = pl.lit(0).cast(set_aside["paid"].dtype)
        set_aside = set_aside.with_columns(paid=nil, case_change=nil)
    fields = {**balances.fields, "case_change": balances.fields["case_reserve"]}
    return replace(balances, files=(movements,), fields=fields, set_aside=set_aside, notices=notices)


def refuse_repeated_balances(balances: Extract, other_remedy: str, db: Database) -> None:
    repeated = db.frame(script("repeated_balances", rows=balances, claim=BALANCE_KEY, most=MOST_PROBLEMS_SHOWN))
    if repeated.is_empty():
        return
    problems = []
    for claim_id, day, (first, second) in repeated.select("claim_id", "transaction_date", "places").iter_rows():
        problems.append(
            f"{place(*second.values())}: claim {shown(claim_id)} already has a balance at {day}, "
            f"in {place(*first.values())}."
        )
    advice = f"Keep one row for each claim and date, {other_remedy}."
    raise InputError(report(problems, advice, total=repeated["total"][0]))


def _check_misleading_balances(balances: Extract, db: Database) -> list[Notice]:
    """Refuses a claim that changes its segment, and gives notices of balances that may be wrong."""
    findings = db.row(script("query_balances", rows=balances))
    if findings["moved"]:
        raise InputError(
            f"{place(*findings['moved_at'].values())}: claim {shown(findings['moved'])} goes on here in another "
            "segment, so its balances would count twice. Give the claim one segment throughout, or give its part in "
            "each segment an id of its own."
        )
    notices = []
    if findings["behind"] and findings["are_snapshots"]:
        notices.append(
            Notice(
                "balances_behind",
                f"The last balances lack {counted(findings['behind'], 'claim')} that had a case reserve, such as "
                f"{shown(findings['behind_example'])}. Those reserves stay open; add a closing row if they are "
                "settled.",
            )
        )
    return notices


def with_reserves_as_changes(payments: Extract, keys: ClaimsFile, db: Database) -> Extract:
    """Payments that each have the balance of the case reserve beside them, with its changes in its place."""
    counts = db.row(
        Sql(
            "select count(*) filter (case_reserve = 0) as nil, count(*) filter (case_reserve is null) as empty, "
            "count(*) filter (payment_type <> 'indemnity') as of_other_types, min((file, line)) "
            f"filter (claim_id is null) as without_id from {parquet(payments.files)}"
        )
    )
    if counts["without_id"]:
        raise InputError(
            f"{place(*counts['without_id'].values())}: the row has no claim_id, so its case reserve is the balance "
            "of no claim. Give every row its claim's id."
        )
    if counts["nil"] and counts["empty"] and keys.empty_reserve_is_zero is None:
        raise InputError(
            f"{payments.source.key}: the case reserve is 0 on {counted(counts['nil'], 'row')} and empty on "
            f"{counts['empty']:,}. Set empty_reserve_is_zero = true if an empty cell closes the claim too, or false "
            "if it leaves the reserve as it was."
        )
    empty_is_nil = keys.empty_reserve_is_zero is not False
    by_type = keys.case_reserve_by_type
    notice = f"{shown(payments.fields['case_reserve'].title)} is read as the case reserve after each row"
    if counts["empty"]:
        notice += ", and an empty cell as nil" if empty_is_nil else ", and an empty cell as no change"
    if counts["of_other_types"] and not by_type:
        notice += (
            ". If that column holds the reserve of the row's payment type, and not of the whole claim, set "
            f"case_reserve_by_type = true in {payments.source.key}"
        )

    query = script(
        "reserves_beside_payments",
        rows=payments,
        claim=BALANCE_KEY if by_type else CLAIM_KEY,
        by_type=by_type,
        empty_is_nil=empty_is_nil,
    )
    movements, _ = db.write(query)
    set_aside = payments.set_aside
    if set_aside.height:
        set_aside = set_aside.with_columns(case_change=pl.lit(0).cast(set_aside["paid"].dtype))
    return replace(
        payments,
        files=(movements,),
        fields={**payments.fields, "case_change": payments.fields["case_reserve"]},
        set_aside=set_aside,
        notices=[*payments.notices, Notice("reserves_beside_payments", f"{notice}.")],
    )
