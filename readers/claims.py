"""The claims extract, as movements."""

import re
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

BALANCE_HEADER = re.compile(r"case_reserves?|(cum[a-z]*|itd|ytd)_?paid|paid_?(to_?date|cum[a-z]*|itd|ytd)")
MAY_BE_A_BALANCE = re.compile(r"total_?paid|paid_?total|outstanding")


def _fields(keys: ClaimsFile) -> list[Field]:
    balances = keys.shape == "balances"
    return [
        segment_field(keys),
        Field("claim_id", "text", required=balances, filled=balances),
        Field("accident_date", "date"),
        optional("report_date", "date"),
        Field("transaction_date", "date"),
        Field("paid", "amount", when_empty=0 if keys.empty_paid_is_zero else None),
        optional("case_reserve" if balances else "case_change", "amount"),
        Field("payment_type", "text", False, False, aliases=keys.payment_types, choices=PAYMENT_TYPES),
        optional("currency", "text"),
        optional("event_id", "text"),
        optional("inception_date", "date"),
        optional("ceded_paid", "amount"),
        optional("ceded_case_change", "amount"),
    ]


class _UnstatedShape(Layout):
    """Balances that were added up as movements would give a plausible, and far too high, reserve."""

    def bind(self, grid: Grid) -> list[Field]:
        bound = super().bind(grid)
        by_name = {ours.name: ours for ours in bound}
        suspects = [by_name["paid"].title] if by_name["case_change"].present else grid.header.cells
        if balance := next((title for title in suspects if BALANCE_HEADER.fullmatch(header_key(title))), None):
            raise InputError(
                f"{place(grid.name, grid.header.line)}: the column {shown(balance)} suggests that the amounts are "
                f'balances to date. Set shape = "balances" in {self.source.key} if so, or shape = "movements".'
            )
        for title in [title for title in suspects if MAY_BE_A_BALANCE.fullmatch(header_key(title))][:1]:
            self.notices.append(
                f"{grid.name}: the amounts are added up as movements, though the column {shown(title)} may be a "
                f'balance to date. Set shape = "balances" or "movements" in {self.source.key}.'
            )
        return bound


def read_claims(source: Source[ClaimsFile], db: Database) -> Extract:
    layout = Layout if source.keys.shape else _UnstatedShape
    extract = read_extract(layout(source, _fields(source.keys), Claims.traits().row_rules, amount="paid"), db)
    if source.keys.shape == "movements" and not extract.has("case_change"):
        extract.notices.extend(
            f"The column {shown(title)} of the claims is not read, since movements give their case_change."
            for title in extract.unread
            if header_key(title).startswith("case_reserve")
        )
    if source.keys.shape == "balances":
        if extract.has("ceded_paid") or extract.has("ceded_case_change"):
            raise InputError(f"{source.key}: ceded amounts are read only as movements. Give them in sources.triangles.")
        extract = _as_movements(extract, db)
    return _with_recoveries_negative(extract, source, db) if extract.has("payment_type") else extract


def _as_movements(balances: Extract, db: Database) -> Extract:
    # A claim's id need only be unique within its segment, and its payment types have a balance each.
    claim = Sql("claim_id, lower(tidy(segment)), payment_type")
    twice = db.frame(script("repeated_balances", rows=balances, claim=claim, most=MOST_PROBLEMS_SHOWN))
    if twice.height:
        problems = [
            f"{place(*second.values())}: claim {shown(claim_id)} already has a balance at {day}, "
            f"in {place(*first.values())}."
            for claim_id, day, (first, second), _ in twice.iter_rows()
        ]
        advice = 'Keep one row for each claim and date, or remove shape = "balances" if the rows are movements.'
        raise InputError(report(problems, advice, total=twice["total"][0]))
    found, notices = db.row(script("query_balances", rows=balances)), list(balances.notices)
    if found["moved"]:
        raise InputError(
            f"{place(*found['moved_at'].values())}: claim {shown(found['moved'])} goes on here in another segment, "
            "so its balances would count twice. Give it one segment throughout, or each part an id of its own."
        )
    if found["mostly_falls"]:
        notices.append(
            "The amount paid to date falls on more claims than it rises on. If paid holds each row's own payment, "
            'the reserves are wrong: set shape = "movements".'
        )
    if found["behind"] and found["are_snapshots"]:
        notices.append(
            f"The last balances lack {counted(found['behind'], 'claim')} that had a case reserve, such as "
            f"{shown(found['behind_example'])}. Those reserves stay open; add a closing row if they are settled."
        )
    movements, _ = db.write(script("balances_to_movements", rows=balances, claim=claim))
    # A later balance makes up for one that was set aside, so that one takes no amount with it.
    set_aside = balances.set_aside
    if set_aside.height:
        nil = pl.lit(0).cast(set_aside["paid"].dtype)
        set_aside = set_aside.with_columns(paid=nil, case_change=nil)
    fields = {**balances.fields, "case_change": balances.fields["case_reserve"]}
    return replace(balances, files=(movements,), fields=fields, set_aside=set_aside, notices=notices)


def _with_recoveries_negative(extract: Extract, source: Source[ClaimsFile], db: Database) -> Extract:
    if source.keys.recoveries_are_positive is None:
        total = f"select sum(paid) as paid from {parquet(extract.files)} where payment_type = 'recovery'"
        if (recovered := db.row(Sql(total))["paid"] or 0) > 0:
            raise InputError(
                f"{source.files[0].name}: the recoveries add up to +{recovered:,.2f}, which would count as "
                f"money paid out. Set recoveries_are_positive = true in {source.key} to deduct them, "
                "or false if their sign is right."
            )
    if not source.keys.recoveries_are_positive:
        return extract
    turned = "case when payment_type = 'recovery' then -{0} else {0} end as {0}".format
    select = f"select * replace ({joined(turned(it) for it in ('paid', 'case_change') if extract.has(it))}) from "
    files = tuple(db.write(Sql(select + parquet([file])))[0] for file in extract.files)
    set_aside = extract.set_aside
    if set_aside.height:
        set_aside = db.frame(Sql(select + "set_aside"), set_aside=set_aside)
    return replace(extract, files=files, set_aside=set_aside)
