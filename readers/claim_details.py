"""Reads the table that has one row a claim, and joins it to the claims' movements and balances."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import InputError, counted
from ..params.files import SegmentedKeys
from ..params.keys import folded
from ..params.sources import CLAIM_COLUMNS, ClaimDetailsFile
from ..schemas.record import Notice
from ..sql.database import Database, script
from ..sql.text import Sql, literal, parquet
from .source import Source, shown
from .tabular.extract import Extract, read_extract, with_bad_rows
from .tabular.layout import Field, Layout, optional

NO_CLAIMS_LEFT_OUT = Sql("(select null::varchar as claim_id, null::varchar as item where false)")


@dataclass(frozen=True)
class KnownClaims:
    """The claims to which movements and balances are joined by `claim_id`."""

    key: str  # of the source that has them
    details: Sql  # a table with a row for each claim
    left_out: Sql = NO_CLAIMS_LEFT_OUT  # a table of the claims whose rows are left out with them, each with its `item`
    are_all: bool = True  # whether a row of any other claim is bad, even if it has its own segment and accident date


def claim_fields(keys: SegmentedKeys) -> list[Field]:
    """The columns that describe a claim, in a table that needn't have them since another may."""
    fields = [optional(name, "date" if name.endswith("_date") else "text") for name in CLAIM_COLUMNS]
    return [replace(field, aliases=keys.segment_map) if field.name == "segment" else field for field in fields]


def read_claim_details(source: Source[ClaimDetailsFile], db: Database) -> Extract:
    """A row of a claim that an earlier row has given is bad."""
    fields = [Field("claim_id", "text"), Field("accident_date", "date")]
    fields += [field for field in claim_fields(source.keys) if field.name != "accident_date"]
    details = read_extract(Layout(source, fields), db)

    repeated, count = db.write(script("repeated_claims", rows=details, title=details.fields["claim_id"].title))
    if not count:
        return details
    details = with_bad_rows(details, parquet([repeated]), None, db)
    first_rows = (
        f"from {parquet(details.files)} as details anti join {parquet([repeated])} as repeated using (file, line) "
        "order by file, line"
    )
    path, _ = db.write(Sql(first_rows))
    return replace(details, files=(path,))


def joined_to_claims(
    extract: Extract, claims: KnownClaims, segment_map: Mapping[str, str], amount: str, db: Database
) -> Extract:
    """The rows with the details of their claims. `segment_map` is that of the claims' movements."""
    if not extract.files:
        return extract
    if not (extract.source.keys.leave_out or extract.source.keys.keep_only):
        _refuse_ids_kept_and_left_out(extract, claims, db)
    query = script(
        "join_claims",
        rows=extract,
        claims=claims.details,
        left_out=claims.left_out,
        needs_claim=claims.are_all,
        segment_map=_as_sql(segment_map),
        without_claim=f"is not in {claims.key}" if claims.are_all else f"has no accident date, here or in {claims.key}",
        id_title=extract.fields["claim_id"].title,
        date_title=extract.fields["transaction_date"].title,
    )
    others, count = db.write(Sql(f"from ({query}) where kind <> 'sound'"))
    if count:
        extract = with_bad_rows(extract, parquet([others]), amount, db)
        left_out, rows_left_out = db.write(Sql(f"from {parquet([others])} where kind = 'left_out'"))
        extract = replace(extract, rows=extract.rows - rows_left_out, left_out=[*extract.left_out, left_out])
    sound = f"select * exclude (item, kind, problems) from ({query}) where kind = 'sound' order by file, line"
    path, _ = db.write(Sql(sound))
    return replace(extract, files=(path,))


def _refuse_ids_kept_and_left_out(extract: Extract, claims: KnownClaims, db: Database) -> None:
    """As when two companies number their claims alike. The rows of both would go to the claim that is kept."""
    shared_ids = (
        f"select min(claim_id) as example from {claims.left_out} as left_out "
        f"semi join {claims.details} as kept using (claim_id) where item = 'left_out'"
    )
    example = db.row(Sql(shared_ids))["example"]
    if example is not None:
        raise InputError(
            f"{claims.key} leaves out a claim {shown(example)} and keeps another of that id, so their rows in "
            f"{extract.source.key} can't be told apart. Give that source its own leave_out or keep_only."
        )


def with_nil_claims(
    movements: Extract, claims: KnownClaims, segment_map: Mapping[str, str], db: Database
) -> tuple[Extract, int]:
    """The movements with a nil row for each reported claim that has none, and the number of those rows."""
    query = script(
        "claims_without_movements",
        details=claims.details,
        movements=movements,
        segment_map=_as_sql(segment_map),
        payment_type="indemnity" if movements.has("payment_type") else None,
    )
    without_movements, count = db.write(query)
    if not count:
        return movements, 0
    nil_rows, added = db.write(Sql(f"from {parquet([without_movements])} where transaction_date is not null"))
    example = db.row(Sql(f"select min(claim_id) as claim_id from {parquet([without_movements])}"))["claim_id"]
    notice = (
        f"{claims.key} has {counted(count, 'claim')} without a payment or a case reserve, such as {shown(example)}. "
        "Such a claim counts as closed at nil if its report_date lies within the time that the movements cover. Check "
        "that no movements are missing."
    )
    notices = [*movements.notices, Notice("claims_without_movements", notice)]
    return replace(movements, files=(*movements.files, nil_rows), notices=notices), added


def _as_sql(segment_map: Mapping[str, str]) -> Sql:
    by_folded_code = {folded(code): name for code, name in segment_map.items()}
    return Sql(f"({literal(by_folded_code)}::map(text, text))")
