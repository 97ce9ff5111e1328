"""The commands that come before a valuation."""

import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..flows.request import Request
from ..outputs import refuse_others_files, write_outputs
from .notices import print_notices
from .options import Changes, RunStore, Valuation
from .printing import list_entry, progress, say, tell
from .tables import print_table


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write valuation.toml into.")],
    claims: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your claims extract, with a row for each movement.")
    ] = None,
    policies: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your policy extract, with a row for each policy term.")
    ] = None,
    claim_details: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your list of claims, if the payments lack the claims' details.")
    ] = None,
    case_reserves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your case reserves, if they are exported apart.")
    ] = None,
    triangles: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your workbook or CSV file of triangles, in place of claims.")
    ] = None,
) -> None:
    """Write a valuation.toml for you to fill in.

    Name your own files, and it proposes which of their columns to read and which segments to value. In place of one
    extract you can give a pattern, such as "claims/*.csv".
    """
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
        say("These settings are proposed from the headers, so check each of them:")
        for remark in remarks:
            say(list_entry(remark, sys.stderr))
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
    """Check the settings and the sources, without valuing.

    It reads every row of the sources that the provisions rest on, and prints how many rows and what amounts would be
    valued. It also finds any origin that lacks the prior loss ratio which its selected method needs.
    """
    from ..flows.check import check_sources
    from ..params.changes import parse_changes

    request = Request(path, store, parse_changes(changes or []))
    with progress() as listener:
        checked = check_sources(request, listener)
    print_table(checked.reconciliation.columns, checked.reconciliation.rows(), places=2)
    print_notices(checked.notices, request.settings().valuation.currency)
    say("\nThe settings and the sources pass their checks.")


def roll(
    date: Annotated[
        datetime,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The next valuation date, such as 2026-03-31."),
    ],
    path: Valuation = Path(),
    store: RunStore = None,
) -> None:
    """Move the settings on to the next close.

    It keeps a copy of valuation.toml, sets the new date and the opening version, and lists the settings that you should
    review.
    """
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
            tell(list_entry(entry, sys.stdout))
