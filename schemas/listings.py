"""The two public tables that the store writes itself, and that no step gives."""

from datetime import date

from pandera.polars import Field

from .table import Table


class Steps(Table):
    """One row is a step of the run that made the version."""

    step: str = Field(description="The step's name, as `--from` and `--only` take it.")
    status: str = Field(description="Whether the step was computed (`ran`) or taken from an earlier run (`reused`).")
    seconds: float = Field(description="The time that the step took, in seconds.")


class Versions(Table):
    """One row is a version in the store. `bestimate versions` prints this table, and SQL queries can read it."""

    version: int = Field(description="The version's number, counted from 1 in each store.")
    valuation_date: date = Field(description="The date at which the version values the provisions.")
    entity: str = Field(description="The insurer's name, as `valuation.entity` gives it.")
    created: str = Field(description="The date and time at which the version was stored, in UTC.")
    created_by: str = Field(description="The name of the user account that made the version.")
    technical_provisions: float = Field(
        description="The gross technical provisions of all lines, in the valuation's currency."
    )
    message: str = Field(nullable=True, description="The remark that the run was given with `--message`, if any.")
    changes: str = Field(nullable=True, description="The settings that the run changed with `--set`, if any.")
    signed_off_by: str = Field(nullable=True, description="Who signed the version off, or null if nobody has.")
    signed_off_at: str = Field(
        nullable=True, description="The date and time of the sign-off, in UTC, or null if there is none."
    )
    booked: bool = Field(description="Whether this version is the last that was signed off for its valuation date.")
