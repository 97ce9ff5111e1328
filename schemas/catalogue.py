"""Every table's model, by the table's name."""

from . import accounts, annuities, cash_flows, evidence, extracts, provisions, record, reserving, templates, triangles  # noqa: F401
from .table import Table, models


def model_named(name: str) -> type[Table]:
    return next(model for model in models() if model.traits().name == name)
