"""The commands that come before a valuation."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..flows.request import Request
from ..outputs import refuse_others_files, write_outputs
from .options import Changes, RunStore, Valuation
from .printing import print_notices, print_table, progress, say, tell

Extract = Annotated[Path | None, typer.Option(metavar="FILE", help="Propose its columns and segments. Also a pattern.")]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    claims: Extract = None,
    policies: Extract = None,
    claim_details: Extract = None,
    case_reserves: Extract = None,
    triangles: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Find its triangles, and propose their settings.")
    ] = None,
) -> None:
    """Write a commented valuation.toml to fill in."""
    from ..params import json_schema

    file = folder / "valuation.toml"
    advice = "Name another folder."
    refuse_others_files([file], advice=advice)
    text = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    given = {
        "claims": claims,
        "claim_details": claim_details,
        "case_reserves": case_reserves,
        "policies": policies,
        "triangles": triangles,
    }
    extracts = {source: path for source, path in given.items() if path}
    if extracts:
        from ..flows.first_settings import fill_template

        text, remarks = fill_template(text, folder, extracts)
        say("\n".join(["Proposed from the headers, so check each:", *(f"- {remark}" for remark in remarks)]))
    files = {
        file: f"#:schema ./{json_schema.FILE}\n{text}".encode(),
        folder / json_schema.FILE: json_schema.json_schema().encode(),
    }
    write_outputs(files, is_own=json_schema.is_own_schema, advice=advice)
    if triangles:
        say(f"Wrote {file}. Fill in the curve and each segment's line, then: bestimate run {folder}")
    else:
        say(f"Wrote {file}. Fill in the date, the curve and the segments, then: bestimate check {folder}")


def check(path: Valuation = Path(), store: RunStore = None, changes: Changes = None) -> None:
    """Read and check the settings and the sources of the provisions, without valuing."""
    from ..flows.check import check_sources
    from ..params.changes import parse_changes

    with progress() as listener:
        checked = check_sources(Request(path, store, parse_changes(changes or [])), listener)
    print_table(checked.reconciliation.columns, checked.reconciliation.rows(), places=2)
    print_notices(checked.notices.iter_rows())
    say("\nThe settings and the sources pass their checks.")


def roll(
    date: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Of the next close.")],
    path: Valuation = Path(),
    store: RunStore = None,
) -> None:
    """Start the next close from this one, and list what to review."""
    from ..flows.roll import roll as roll_settings

    rolled = roll_settings(path, date.date(), store)
    tell(
        f"{rolled.file} is now at {date:%Y-%m-%d}, and opens with version {rolled.opening}. The old one is "
        f"{rolled.kept.name}."
    )
    _print_list("Commented out, since they belong to the old date:", rolled.set_aside)
    _print_list("To review:", rolled.to_review)


def _print_list(title: str, entries: Sequence[str]) -> None:
    if entries:
        tell(f"\n{title}")
        for entry in entries:
            tell(f"- {entry}")
