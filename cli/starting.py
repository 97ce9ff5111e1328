"""The command that begins a valuation."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .printing import say


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a commented valuation.toml to fill in."""
    file = folder / "valuation.toml"
    if file.exists():
        raise InputError(f"{file} exists already, and is left as it is. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    file.write_text(Path(__file__).with_name("template.toml").read_text(encoding="utf-8"), encoding="utf-8")
    say(f"Wrote {file}. Fill it in, then: bestimate run {folder}")
