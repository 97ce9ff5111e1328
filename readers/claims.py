"""Reads the claims extract as movements. Balances to date are turned into movements, and recoveries made negative."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from ..params.sources import CaseReservesFile, ClaimsFile
from ..schemas.extracts import Claims
from ..schemas.record import Notice
from ..sql.database import Database, script
from ..sql.text import Sql, joined, parquet
from .case_reserves import CaseReserves, payment_type_field, read_case_reserves
from .claim_balances import as_movements, with_reserves_as_changes
from .claim_details import KnownClaims, claim_fields, joined_to_claims, with_nil_claims
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.grid import Grid
from .tabular.layout import Field, Layout, header_key, optional, segment_field

# Headers that surely name a balance to date, and headers that may.
BALANCE_HEADER = re.compile(r"case_reserves?|(cum[a-z]*|itd|ytd)_?paid|paid_?(to_?date|cum[a-z]*|itd|ytd)")
MAY_BE_A_BALANCE = re.compile(r"total_?paid|paid_?total|outstanding")


class ClaimsRead(NamedTuple):
    movements: Extract  # its files have the case reserves' changes too, but its account is of its own source
    case_reserves: CaseReserves | None
    nil_claims: int  # how many rows stand for a claim that has details and no movement


def _fields(keys: ClaimsFile, has_details: bool, has_reserves: bool) -> list[Field]:
    needs_ids = keys.shape == "balances" or has_details or has_reserves
    of_claim = {field.name: field for field in claim_fields(keys)}
    if not has_details:
        of_claim |= {"segment": segment_field(keys), "accident_date": Field("accident_date", "date")}
    reserve_columns = {
        "balances": ["case_reserve"],
        "movements": ["case_change", "case_reserve"],
        None: ["case_change"],
    }
    return [
        of_claim["segment"],
        Field("claim_id", "text", required=needs_ids, filled=needs_ids),
        of_claim["accident_date"],
        of_claim["report_date"],
        Field("transaction_date", "date"),
        Field("paid", "amount", when_empty=0 if keys.empty_paid_is_zero else None),
        *(optional(column, "amount") for column in reserve_columns[keys.shape]),
        payment_type_field(keys.payment_types),
        of_claim["currency"],
        of_claim["event_id"],
        of_claim["inception_date"],
        optional("ceded_paid", "amount"),
        optional("ceded_case_change", "amount"),
    ]


class _MovementsLayout(Layout):
    """The layout of movements, beside which a balance of the case reserve is read if there are no changes of it."""

    def bind(self, grid: Grid) -> list[Field]:
        by_name = {field.name: field for field in super().bind(grid)}
        balance = by_name["case_reserve"]
        has_only_balances = balance.present and not by_name["case_change"].present
        if has_only_balances and by_name["claim_id"].present:
            del by_name["case_change"]
            return list(by_name.values())
        del by_name["case_reserve"]
        if has_only_balances:
            self.notices.append(
                Notice(
                    "column_not_read",
                    f"The column {shown(balance.title)} of the claims is not read, since a balance needs a claim_id.",
                )
            )
        return list(by_name.values())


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
                f'balances to date. Set shape = "balances" in {self.source.key} if so, or shape = "movements" if each '
                "row has its own payment."
            )
        possible_balance = _first_matching(MAY_BE_A_BALANCE, suspects)
        if possible_balance:
            self.notices.append(
                Notice(
                    "amounts_may_be_balances",
                    f"{grid.name}: the amounts are added up as movements, though the column {shown(possible_balance)} "
                    f'may be a balance to date. Set shape = "balances" or "movements" in {self.source.key}.',
                )
            )
        return bound


def _first_matching(pattern: re.Pattern[str], titles: Sequence[str]) -> str | None:
    return next((title for title in titles if pattern.fullmatch(header_key(title))), None)


def _refuse_reserves_of_another_shape(source: Source[ClaimsFile]) -> None:
    """The layout would refuse these too, but its advice to remove the column would lose the case reserves."""
    keys = source.keys
    named_columns = keys.columns.keys() | keys.constants.keys()
    if keys.shape is None and "case_reserve" in named_columns:
        raise InputError(
            f"{source.key}: case_reserve is a claim's balance after each row, and is read only once the shape is set. "
            'Set shape = "movements" if paid is each row\'s own payment, or shape = "balances" if paid is the '
            "claim's amount paid to date. If the column holds changes of the case reserve, name it as case_change."
        )
    if keys.shape == "balances" and "case_change" in named_columns:
        raise InputError(
            f'{source.key}: case_change is not read with shape = "balances". If the column holds the claim\'s case '
            "reserve after each row, name it as case_reserve. If each row has its own payment and its own change of "
            'the case reserve, set shape = "movements".'
        )


def read_claims(
    source: Source[ClaimsFile],
    db: Database,
    details: KnownClaims | None = None,
    reserves: Source[CaseReservesFile] | None = None,
) -> ClaimsRead:
    """The claims as movements of `paid` and `case_change`, whatever the shape of the files."""
    _refuse_reserves_of_another_shape(source)
    keys = source.keys
    layout_class = {"movements": _MovementsLayout, "balances": Layout, None: _UnstatedShapeLayout}[keys.shape]
    fields = _fields(keys, has_details=details is not None, has_reserves=reserves is not None)
    extract = read_extract(layout_class(source, fields, Claims.traits().row_rules, amount="paid"), db)
    if details:
        extract = joined_to_claims(extract, details, keys.segment_map, "paid", db)
    if reserves and (extract.has("case_change") or extract.has("case_reserve")):
        title = extract.fields["case_change" if extract.has("case_change") else "case_reserve"].title
        raise InputError(
            f"{source.key} has case reserves in its column {shown(title)}, and {reserves.key} would count them "
            "again. Remove one of them."
        )

    if keys.shape == "balances":
        if extract.has("ceded_paid") or extract.has("ceded_case_change"):
            raise InputError(f"{source.key}: ceded amounts are read only as movements. Give them in sources.triangles.")
        extract = as_movements(extract, db)
    elif extract.has("case_reserve"):
        extract = with_reserves_as_changes(extract, keys, db)

    case_reserves = None
    if reserves:
        claims = details or KnownClaims(
            source.key, Sql(f"({script('claims_of_payments', rows=extract)})"), are_all=False
        )
        case_reserves = read_case_reserves(reserves, claims, extract, keys, db)
        fields_with_reserves = {**extract.fields, "case_change": case_reserves.balances.fields["case_reserve"]}
        extract = replace(extract, files=(*extract.files, case_reserves.changes), fields=fields_with_reserves)
    nil_claims = 0
    if details:
        extract, nil_claims = with_nil_claims(extract, details, keys.segment_map, db)

    if extract.has("payment_type"):
        if keys.recoveries_are_positive is None:
            _refuse_positive_recoveries(extract, db)
        elif keys.recoveries_are_positive:
            extract = _with_recoveries_negated(extract, db)
    return ClaimsRead(extract, case_reserves, nil_claims)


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
    )
    select = f"select * replace ({negated_amounts})"
    negated, _ = db.write(Sql(f"{select} from {parquet(extract.files)}"))
    set_aside = extract.set_aside
    if set_aside.height:
        set_aside = db.frame(Sql(f"{select} from set_aside"), set_aside=set_aside)
    return replace(extract, files=(negated,), set_aside=set_aside)
