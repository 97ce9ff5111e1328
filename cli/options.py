"""The arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    """How a command prints its result."""

    table = "table"
    csv = "csv"
    json = "json"


def _assignments(given: list[str] | None) -> list[str] | None:
    """Refuses a --set that has no key, or no equals sign after its key."""
    for assignment in given or []:
        if "=" not in assignment.lstrip("="):
            raise typer.BadParameter(f'"{assignment}" is not KEY=VALUE, such as segments.motor.tail=1.02')
    return given


STORE = Path("store")

Valuation = Annotated[Path, typer.Argument(metavar="[FILE or DIR]", help="A valuation.toml, or its folder.")]
Valuations = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE or DIR]...", help="A valuation.toml or its folder, for each entity."),
]
Dask = Annotated[str | None, typer.Option("--dask", metavar="ADDRESS", help="Value them on this Dask cluster.")]
ReadStore = Annotated[Path, typer.Option("--store", metavar="DIR", help="The store, or its valuation's folder.")]
RunStore = Annotated[
    Path | None, typer.Option("--store", metavar="DIR", help="The store. By default store/ beside the file.")
]
Which = Annotated[
    str | None,
    typer.Option(
        "--version",
        metavar="N|DATE",
        help="A version's number, or a valuation date for its signed version, else its newest.",
    ),
]
AsFormat = Annotated[Format, typer.Option("--format", help="CSV and JSON carry full precision.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the steps in this process, without Prefect.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", callback=_assignments, help="Change a setting, such as curve.flat=0.03."
    ),
]
FromStep = Annotated[str | None, typer.Option("--from", metavar="STEP", help="Force this step and all after it.")]
OnlyStep = Annotated[
    str | None, typer.Option("--only", metavar="STEP", help="Run just this step, and publish nothing.")
]
Message = Annotated[str | None, typer.Option("--message", "-m", metavar="TEXT", help="Record why.")]
