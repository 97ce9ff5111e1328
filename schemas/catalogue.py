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
from .listings import Steps, Versions
from .table import Table, models

__all__ = ["model_named", "models", "public_models"]


def model_named(name: str) -> type[Table]:
    return next(model for model in models() if model.traits().name == name)


def public_models() -> dict[str, type[Table]]:
    """The tables that users can read, by name."""
    of_steps = {model.traits().name: model for model in models() if model.traits().public}
    return {**of_steps, "steps": Steps, "versions": Versions}
