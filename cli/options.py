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

Valuation = Annotated[Path, typer.Argument(metavar="FILE|DIR", help="The valuation.toml, or the folder that holds it.")]
Valuations = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE|DIR",
        help="The valuation.toml, or the folder that holds it, which is the current folder by default. "
        "Name several to value several entities.",
    ),
]
Dask = Annotated[
    str | None,
    typer.Option("--dask", metavar="ADDRESS", help="Value the entities on the Dask cluster at this address."),
]
ReadStore = Annotated[
    Path, typer.Option("--store", metavar="DIR", help="The store to read, or the valuation's folder that holds it.")
]
RunStore = Annotated[
    Path | None,
    typer.Option("--store", metavar="DIR", help="The store to use. By default it is `store`, beside valuation.toml."),
]
Which = Annotated[
    str | None,
    typer.Option(
        "--version",
        metavar="N|DATE",
        help="The version to read, by its number or its valuation date. A date means that date's signed version, or "
        "its newest if none is signed. By default the newest version is read.",
    ),
]
AsFormat = Annotated[
    Format, typer.Option("--format", help="How to print the result. A table is rounded, and CSV and JSON are not.")
]
Direct = Annotated[
    bool, typer.Option("--direct", help="Run without Prefect, which starts sooner and gives the same figures.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        callback=_assignments,
        help="Change a setting without editing the file, as in --set curve.flat=0.03. It can be repeated.",
    ),
]
FromStep = Annotated[
    str | None,
    typer.Option("--from", metavar="STEP", help="Run this step and all later steps again, even if nothing changed."),
]
OnlyStep = Annotated[
    str | None,
    typer.Option("--only", metavar="STEP", help="Run this step and print its tables, without storing a version."),
]
Message = Annotated[
    str | None,
    typer.Option("--message", "-m", metavar="TEXT", help="Store this remark with the version, to say why it was made."),
]
Trial = Annotated[
    bool,
    typer.Option(
        "--trial", help="Compute everything and show the change from the newest version, but make no version."
    ),
]
