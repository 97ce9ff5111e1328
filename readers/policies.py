"""Reads the policy extract."""

from ..params.sources import PoliciesFile
from ..schemas.extracts import Policies
from ..sql.database import Database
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
    return read_extract(Layout(source, fields, Policies.traits().row_rules, amount="written_premium"), db)
