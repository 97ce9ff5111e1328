"""Reads the premiums by origin."""

from ..params.sources import PremiumsFile
from ..sql.database import Database
from .source import Source
from .tabular.extract import Extract, read_extract
from .tabular.layout import Field, Layout, optional, segment_field


def read_premiums(source: Source[PremiumsFile], db: Database) -> Extract:
    fields = [
        segment_field(source.keys),
        Field("origin", "label"),
        Field("earned_premium", "amount"),
        optional("written_premium", "amount"),
        optional("ceded_premium", "amount"),
        optional("exposure", "amount"),
        optional("currency", "text"),
    ]
    return read_extract(Layout(source, fields, amount="earned_premium"), db)
