"""The policy extract."""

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
        *(optional(name, "date") for name in ("boundary_date", "cancellation_date")),
        *(optional(name, "rate") for name in ("instalments", "loss_ratio")),
        *(optional(name, "amount") for name in ("expected_claims", "ceded_premium")),
    ]
    return read_extract(Layout(source, fields, Policies.traits().row_rules, amount="written_premium"), db)
