"""Reads the claims extract as movements. Balances to date are turned into movements, and recoveries made negative."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..errors import MOST_PROBLEMS_SHOWN, InputError, counted, report
from ..params.sources import ClaimsFile
from ..schemas.extracts import PAYMENT_TYPES, Claims
from ..sql.database import Database, script
from ..sql.text import Sql, joined, parquet
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.grid import Grid
from .tabular.layout import Field, Layout, header_key, optional, segment_field

# Headers that surely name a balance to date, and headers that may.
BALANCE_HEADER = re.compile(r"case_reserves?|(cum[a-z]*|itd|ytd)_?paid|paid_?(to_?date|cum[a-z]*|itd|ytd)")
MAY_BE_A_BALANCE = re.compile(r"total_?paid|paid_?total|outstanding")
# What has one balance. A claim's id need only be unique within its segment, and its payment types have a balance each.
BALANCE_KEY = Sql("claim_id, lower(tidy(segment)), payment_type")


def _fields(keys: ClaimsFile) -> list[Field]:
    are_balances = keys.shape == "balances"
    return [
        segment_field(keys),
        Field("claim_id", "text", required=are_balances, filled=are_balances),
        Field("accident_date", "date"),
        optional("report_date", "date"),
        Field("transaction_date", "date"),
        Field("paid", "amount", when_empty=0 if keys.empty_paid_is_zero else None),
        optional("case_reserve" if are_balances else "case_change", "amount"),
        Field("payment_type", "text", required=False, filled=False, aliases=keys.payment_types, choices=PAYMENT_TYPES),
        optional("currency", "text"),
        optional("event_id", "text"),
        optional("inception_date", "date"),
        optional("ceded_paid", "amount"),
        optional("ceded_case_change", "amount"),
    ]


class _UnstatedShapeLayout(Layout):
    """The layout of claims whose settings don't say whether the amounts are movements or balances.

    Balances that were added up as movements would give a plausible, and far too high, reserve.
    """

    def bind(self, grid: Grid) -> list[Field]:
        bound = super().bind(grid)
        by_name = {field.name: field for field in bound}
        # Beside changes of the case reserve, a column of balances is harmless unless it is the one read as paid.
        suspects = [by_name["paid"].title] if by_name["case_change"].present else grid.header.cells

        balance = _first_matching(BALANCE_HEADER, suspects)
        if balance:
            raise InputError(
                f"{place(grid.name, grid.header.line)}: the column {shown(balance)} suggests that the amounts are "
                f'balances to date. Set shape = "balances" in {self.source.key} if so, or shape = "movements".'
            )
        possible_balance = _first_matching(MAY_BE_A_BALANCE, suspects)
        if possible_balance:
            self.notices.append(
                f"{grid.name}: the amounts are added up as movements, though the column {shown(possible_balance)} "
                f'may be a balance to date. Set shape = "balances" or "movements" in {self.source.key}.'
            )
        return bound


def _first_matching(pattern: re.Pattern[str], titles: Sequence[str]) -> str | None:
    return next((title for title in titles if pattern.fullmatch(header_key(title))), None)


def read_claims(source: Source[ClaimsFile], db: Database) -> Extract:
    """The claims as movements of `paid` and `case_change`, whatever the shape of the files."""
    shape = source.keys.shape
    layout_class = Layout if shape else _UnstatedShapeLayout
    layout = layout_class(source, _fields(source.keys), Claims.traits().row_rules, amount="paid")
    extract = read_extract(layout, db)

    if shape == "movements" and not extract.has("case_change"):
        for title in extract.unread:
            if header_key(title).startswith("case_reserve"):
                extract.notices.append(
                    f"The column {shown(title)} of the claims is not read, since movements give their case_change."
                )
    if shape == "balances":
        if extract.has("ceded_paid") or extract.has("ceded_case_change"):
            raise InputError(f"{source.key}: ceded amounts are read only as movements. Give them in sources.triangles.")
        extract = _as_movements(extract, db)
    if extract.has("payment_type"):
        if source.keys.recoveries_are_positive is None:
            _refuse_positive_recoveries(extract, db)
        elif source.keys.recoveries_are_positive:
            extract = _with_recoveries_negated(extract, db)
    return extract


def _as_movements(balances: Extract, db: Database) -> Extract:
    """Each movement is a balance less the claim's balance before."""
    _refuse_repeated_balances(balances, db)
    notices = balances.notices + _check_misleading_balances(balances, db)
    movements, _ = db.write(script("balances_to_movements", rows=balances, claim=BALANCE_KEY))

    # A later balance makes up for one that was set aside, so the row that was set aside takes no amount with it.
    set_aside = balances.set_aside
    if set_aside.height:
        nil = pl.lit(0).cast(set_aside["paid"].dtype)
        set_aside = set_aside.with_columns(paid=nil, case_change=nil)
    fields = {**balances.fields, "case_change": balances.fields["case_reserve"]}
    return replace(balances, files=(movements,), fields=fields, set_aside=set_aside, notices=notices)


def _refuse_repeated_balances(balances: Extract, db: Database) -> None:
    repeated = db.frame(script("repeated_balances", rows=balances, claim=BALANCE_KEY, most=MOST_PROBLEMS_SHOWN))
    if repeated.is_empty():
        return
    problems = []
    for claim_id, day, (first, second) in repeated.select("claim_id", "transaction_date", "places").iter_rows():
        problems.append(
            f"{place(*second.values())}: claim {shown(claim_id)} already has a balance at {day}, "
            f"in {place(*first.values())}."
        )
    advice = 'Keep one row for each claim and date, or remove shape = "balances" if the rows are movements.'
    raise InputError(report(problems, advice, total=repeated["total"][0]))


def _check_misleading_balances(balances: Extract, db: Database) -> list[str]:
    """Refuses a claim that changes its segment, and gives notices of balances that may be wrong."""
    findings = db.row(script("query_balances", rows=balances))
    if findings["moved"]:
        raise InputError(
            f"{place(*findings['moved_at'].values())}: claim {shown(findings['moved'])} goes on here in another "
            "segment, so its balances would count twice. Give it one segment throughout, or each part an id of its own."
        )
    notices = []
    if findings["mostly_falls"]:
        notices.append(
            "The amount paid to date falls on more claims than it rises on. If paid holds each row's own payment, "
            'the reserves are wrong: set shape = "movements".'
        )
    if findings["behind"] and findings["are_snapshots"]:
        notices.append(
            f"The last balances lack {counted(findings['behind'], 'claim')} that had a case reserve, such as "
            f"{shown(findings['behind_example'])}. Those reserves stay open; add a closing row if they are settled."
        )
    return notices


def _refuse_positive_recoveries(extract: Extract, db: Database) -> None:
    query = f"select sum(paid) as paid from {parquet(extract.files)} where payment_type = 'recovery'"
    recovered = db.row(Sql(query))["paid"] or 0
    if recovered > 0:
        raise InputError(
            f"{extract.source.files[0].name}: the recoveries add up to +{recovered:,.2f}, which would count as "
            f"money paid out. Set recoveries_are_positive = true in {extract.source.key} to deduct them, "
            "or false if their sign is right."
        )


def _with_recoveries_negated(extract: Extract, db: Database) -> Extract:
    negated_amounts = joined(
        f"case when payment_type = 'recovery' then -{amount} else {amount} end as {amount}"
        for amount in ("paid", "case_change")
        if extract.has(amount)
    )
    select = f"select * replace ({negated_amounts})"
    files = []
    for file in extract.files:
        negated_file, _ = db.write(Sql(f"{select} from {parquet([file])}"))
        files.append(negated_file)
    set_aside = extract.set_aside
    if set_aside.height:
        set_aside = db.frame(Sql(f"{select} from set_aside"), set_aside=set_aside)
    return replace(extract, files=tuple(files), set_aside=set_aside)
