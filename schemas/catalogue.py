"""Every table's model, by the table's name."""

from . import (  # noqa: F401
    accounts,
    annuities,
    capital,
    cash_flows,
    evidence,
    extracts,
    movement,
    provisions,
    record,
    reinsurance,
    reserving,
    templates,
    triangles,
    uncertainty,
)
from .table import Table, models

__all__ = ["model_named", "models"]


def model_named(name: str) -> type[Table]:
    return next(model for model in models() if model.traits().name == name)
