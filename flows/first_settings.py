"""Fills the template of `valuation.toml` from a user's own extracts."""

import json
import os
import re
import tempfile
from contextlib import closing
from pathlib import Path

from ..errors import InputError
from ..params import rules
from ..readers.proposal import CLAIM_CLUES, POLICY_CLUES, Proposal, propose
from ..readers.source import KeptFile
from ..readers.tabular.layout import header_key
from ..sql.database import Database

REQUIRED = {
    "claims": ("segment", "accident_date", "transaction_date", "paid"),
    "policies": ("segment", "inception_date", "expiry_date", "written_premium"),
}
ONLY_SEGMENT = "all"
# The first pattern that a segment's name matches gives the line that is proposed for it.
LINE_CLUES = {
    4: r"mtpl|(motor|auto|kfz|kraftfahrt).*(liab|tpl|haft|third|bodily)|\brca?\b.*auto",
    5: r"kasko|casco|(motor|auto|kfz).*(damage|hull|own|other)",
    1: r"medical|kranken",
    2: r"income|accident|unfall",
    3: r"workers",
    6: r"marine|aviation|transport|cargo",
    7: r"fire|property|home|house|feuer|geb[aä]e?ude|hausrat|incendi",
    8: r"liab|haftpflicht",
    9: r"credit|surety|kredit|kaution",
    10: r"legal|rechtsschutz",
    11: r"assistance",
}


def fill_template(template: str, folder: Path, files: dict[str, Path]) -> tuple[str, list[str]]:
    """The settings, and what the user should know of the guesses. `files` is by source."""
    proposals = {}
    with tempfile.TemporaryDirectory() as scratch, closing(Database(Path(scratch))) as db:
        for source, path in files.items():
            if not path.is_file():
                raise InputError(f'--{source}: there is no file "{path}". Name the extract.')
            proposals[source] = propose(
                KeptFile(str(path), path), CLAIM_CLUES if source == "claims" else POLICY_CLUES, db
            )
    text, remarks = template, []
    for source in REQUIRED:
        if source in proposals:
            keys, said = _source_keys(source, files[source], folder, proposals[source])
            remarks += said
        else:
            keys = f'# [sources.{source}]\n# path = "{source}.csv"\n'
        text = _replaced(text, rf"\[sources\.{source}\]\npath = .*\n(# columns = .*\n# constants = .*\n)?", keys)
    names = {name.lower(): name for found in proposals.values() for name in found.segments or [ONLY_SEGMENT]}
    insured = (
        {name.lower() for name in proposals["policies"].segments or [ONLY_SEGMENT]} if "policies" in files else set()
    )
    tables = "\n".join(_segment_keys(name, key in insured) for key, name in sorted(names.items()))
    text = _replaced(
        text, r"\[segments\.motor\]\nline = .*\n# loss_ratio = .*\n", tables + "\n# Any segment also takes:\n"
    )
    remarks.append(f"Segments: {', '.join(sorted(names.values()))}.")
    return text, remarks


def _replaced(text: str, pattern: str, replacement: str) -> str:
    return re.sub(pattern, lambda _: replacement, text, count=1)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _source_keys(source: str, path: Path, folder: Path, found: Proposal) -> tuple[str, list[str]]:
    try:
        written = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        written = path.resolve()
    lines = [f"[sources.{source}]", f"path = {_quoted(written.as_posix())}"]
    if renamed := {ours: theirs for ours, theirs in found.columns.items() if header_key(theirs) != ours}:
        lines += [f"columns.{ours} = {_quoted(theirs)}" for ours, theirs in renamed.items()]
    remarks = [f"{path.name}: {ours} is {_quoted(theirs)}." for ours, theirs in renamed.items()]
    for ours in REQUIRED[source]:
        if ours == "segment" and ours not in found.columns:
            lines.append(f'constants.segment = "{ONLY_SEGMENT}"   # or name its column: columns.segment = "..."')
            remarks.append(f'{path.name}: no column looks like the segment, so all rows form one, "{ONLY_SEGMENT}".')
        elif ours not in found.columns:
            lines.append(f'# columns.{ours} = ""   # needed: fill in its header')
            remarks.append(f"{path.name}: no column looks like {ours}. Fill it in.")
    if unused := [header for header in found.headers if header not in found.columns.values()]:
        lines.append(f"# Not read: {', '.join(map(_quoted, unused))}")
    return "\n".join(lines) + "\n", remarks


def _segment_keys(name: str, has_policies: bool) -> str:
    key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)
    line = next((line for line, clue in LINE_CLUES.items() if re.search(clue, name.lower())), None)
    if line is None:
        keys = "# line = 4   # needed: its number in Annex I, such as 4 motor liability, 5 other motor, 7 fire\n"
    else:
        keys = f"line = {line}   # {rules.lines()[line].name}: guessed from the name, so check it\n"
    return f"[segments.{key}]\n{keys}" + "# loss_ratio = 0.75   # needed: claims per unit of premium\n" * has_policies
