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
    selecting,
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
    traits = {model: model.traits() for model in models()}
    of_steps = {own.name: model for model, own in traits.items() if own.public and not own.part_of}
    return {**of_steps, "steps": Steps, "versions": Versions}
