"""Reads the policy extract."""

from dataclasses import replace

from ..params.sources import PoliciesFile
from ..schemas.extracts import Policies
from ..schemas.record import Notice
from ..sql.database import Database, script
from ..sql.text import Sql, parquet
from .source import Source
from .tabular.extract import Extract, read_extract
from .tabular.layout import Field, Layout, optional, segment_field


def read_policies(source: Source[PoliciesFile], db: Database) -> Extract:
    fields = [
        segment_field(source.keys),
        optional("policy_id", "text"),
        optional("bound_date", "date"),
        Field("inception_date", "date"),
        Field("expiry_date", "date"),
        Field("written_premium", "amount"),
        optional("premium_due", "amount"),
        optional("due_date", "date"),
        optional("currency", "text"),
        optional("boundary_date", "date"),
        optional("cancellation_date", "date"),
        optional("instalments", "rate"),
        optional("loss_ratio", "rate"),
        optional("expected_claims", "amount"),
        optional("ceded_premium", "amount"),
    ]
    extract = read_extract(Layout(source, fields, Policies.traits().row_rules, amount="written_premium"), db)
    if "inception_date" in extract.by_month and "expiry_date" in extract.by_month:
        return _in_mid_month_if_on_anniversaries(extract, db)
    return extract


def _in_mid_month_if_on_anniversaries(policies: Extract, db: Database) -> Extract:
    """A yearly policy from 2025-03 to 2026-03 began within March, and from first day to last would have 13 months."""
    rows = parquet(policies.files)
    is_on_anniversary = "month(expiry_date) = month(inception_date) and year(expiry_date) > year(inception_date)"
    share = db.row(Sql(f"select avg(({is_on_anniversary})::integer) as share from {rows}"))["share"]
    if not share or share < 0.5:
        return policies
    in_mid_month, _ = db.write(script("policies_in_mid_month", policies=rows))
    notice = "Most policies expire in the month in which they began, so all are taken to begin and end in mid-month."
    return replace(
        policies, files=(in_mid_month,), notices=[*policies.notices, Notice("policies_in_mid_month", notice)]
    )
