"""Fills the template of `valuation.toml` from a user's own extracts."""

import json
import os
import re
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..params import rules
from ..params.files import LEDGER_COLUMNS
from ..readers.proposal import CLAIM_CLUES, DETAIL_CLUES, POLICY_CLUES, RESERVE_CLUES, Proposal, propose
from ..readers.source import KeptFile
from ..readers.tabular.labels import GRAIN_OF
from ..readers.tabular.layout import header_key
from ..readers.triangles.titles import ONLY_SEGMENT
from ..sql.database import Database
from .first_triangles import ProposedTriangles, propose_triangles

CLUES = {"claims": CLAIM_CLUES, "claim_details": DETAIL_CLUES, "case_reserves": RESERVE_CLUES, "policies": POLICY_CLUES}
REQUIRED_COLUMNS = {
    "claims": ("segment", "accident_date", "transaction_date", "paid"),
    "claim_details": ("claim_id", "segment", "accident_date"),
    "case_reserves": ("claim_id", "transaction_date", "case_reserve"),
    "policies": ("segment", "inception_date", "expiry_date", "written_premium"),
}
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


class ProposedSettings(NamedTuple):
    text: str  # in TOML
    remarks: list[str]  # what the user should know of the guesses


def fill_template(template: str, folder: Path, files: dict[str, Path]) -> ProposedSettings:
    """The template with its example sources and segment replaced. `files` has the extract of each source."""
    with tempfile.TemporaryDirectory() as scratch, closing(Database(Path(scratch))) as db:
        kept = {source: _last_file(source, path) for source, path in files.items()}
        proposals = {source: propose(file, CLUES[source], db) for source, file in kept.items() if source in CLUES}
        triangles = ProposedTriangles()
        if "triangles" in kept:
            triangles = propose_triangles(kept["triangles"], date.today(), db)
    text = template
    remarks = []
    for source in REQUIRED_COLUMNS:
        if source in proposals:
            section = _source_section(source, files[source], folder, proposals)
        else:
            section = ProposedSettings(f'# [sources.{source}]\n# path = "{source}.csv"\n', remarks=[])
        example_source = rf"(# )?\[sources\.{source}\]\n(# )?path = .*\n(# columns = .*\n# constants = .*\n)?"
        text = _replaced(text, example_source, section.text)
        remarks += section.remarks

    # Names that differ only in letter case are one segment.
    with_segments = [source for source in proposals if "segment" in _required_columns(source, proposals)]
    segments = {name.lower(): name for source in with_segments for name in _segment_names(proposals[source])}
    with_policies = set()
    if "policies" in proposals:
        with_policies = {name.lower() for name in _segment_names(proposals["policies"])}
    keys_of_triangles: dict[str, list[str]] = {}
    if "triangles" in files:
        path = _path_from(folder, files["triangles"]).as_posix()
        text = _with_date_and_long_source(text, triangles, path)
        segments = {name.lower(): name for name in triangles.segments} | segments
        keys_of_triangles = {name.lower(): _triangle_keys(triangles, name, path) for name in triangles.segments}
        remarks += triangles.remarks

    sections = [
        _segment_section(name, lowered in with_policies, keys_of_triangles.get(lowered, []))
        for lowered, name in sorted(segments.items())
    ]
    example_segment = r"\[segments\.motor\]\nline = .*\n# loss_ratio = .*\n"
    text = _replaced(text, example_segment, "\n".join(sections) + "\n# Any segment also takes:\n")
    remarks.append(f"Segments: {', '.join(sorted(segments.values()))}.")
    return ProposedSettings(text, remarks)


def _last_file(source: str, path: Path) -> KeptFile:
    """The file, or the last that a pattern matches."""
    matches = [path] if path.is_file() else sorted(path.parent.glob(path.name or "."))
    last = next((match for match in reversed(matches) if match.is_file()), None)
    if last is None:
        raise InputError(f'--{source.replace("_", "-")}: there is no file "{path}". Name the extract.')
    return KeptFile(str(last), last)


def _with_date_and_long_source(text: str, triangles: ProposedTriangles, path: str) -> str:
    if triangles.last_diagonal:
        text = _replaced(text, r"date = 2025-12-31", f"date = {triangles.last_diagonal}")
        text = _replaced(text, r"EIOPA_RFR_\d{8}", f"EIOPA_RFR_{triangles.last_diagonal:%Y%m%d}")
    if triangles.long_source is None:
        return text
    lines = [f"{key} = {_in_toml(value)}" for key, value in {"path": path, **triangles.long_source}.items()]
    return _replaced(text, r"\[curve\]\n", "\n".join(["[sources.triangles]", *lines, "", "[curve]", ""]))


def _triangle_keys(triangles: ProposedTriangles, segment: str, path: str) -> list[str]:
    sources = triangles.segments[segment]
    lines = [f"{key} = {_in_toml({'path': path, **keys})}" for key, keys in sources.items()]
    grain = GRAIN_OF.get(triangles.grain_months.get(segment, 12), "year")
    if grain != "year":
        lines.append(f'grain = "{grain}"')
    if list(sources) == ["incurred_triangle"]:
        lines.append('measure = "incurred"')
        lines.append('# paid_to_date = "paid.csv"   # needed for a provision: the columns origin and paid')
        lines.append("# pattern = [0.5, 0.8, 1]   # needed for a provision: the share paid by the end of each period")
    return lines


def _in_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_in_toml(entry)}" for key, entry in value.items()) + " }"
    return _quoted(value) if isinstance(value, str) else json.dumps(value)


def _required_columns(source: str, proposals: dict[str, Proposal]) -> list[str]:
    """Of the claims' tables, the details have the segment, unless only the movements have a column for it."""
    required = list(REQUIRED_COLUMNS[source])
    if "claim_details" not in proposals or "claims" not in proposals:
        return [*required, "claim_id"] if source == "claims" and "case_reserves" in proposals else required
    is_in_movements = "segment" in proposals["claims"].columns and "segment" not in proposals["claim_details"].columns
    if source == "claims":
        required = ["claim_id", "transaction_date", "paid"]
        return [*required, "segment"] if is_in_movements else required
    if source == "claim_details" and is_in_movements:
        required.remove("segment")
    return required


def _columns_to_read(source: str, proposals: dict[str, Proposal]) -> dict[str, str]:
    """The proposal's columns, less those that would give the payments or the case reserves a second time."""
    columns = dict(proposals[source].columns)
    if source != "claims":
        return columns
    unneeded = []
    if "paid" in columns or not {"debit", "credit"} <= columns.keys():
        unneeded += ["debit", "credit"]
    if "case_change" in columns or "claim_id" not in columns or "case_reserves" in proposals:
        unneeded.append("case_reserve")
    return {column: header for column, header in columns.items() if column not in unneeded}


def _segment_names(proposal: Proposal) -> list[str]:
    return list(proposal.segments or [ONLY_SEGMENT])


def _replaced(text: str, pattern: str, replacement: str) -> str:
    """Replaces the first match. The replacement is passed as a function, so that its backslashes stay as they are."""
    return re.sub(pattern, lambda match: replacement, text, count=1)


def _quoted(text: str) -> str:
    """A TOML string. It is written like a JSON string, except that the delete character must be escaped too."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _path_from(folder: Path, path: Path) -> Path:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        return path.resolve()


def _source_section(source: str, path: Path, folder: Path, proposals: dict[str, Proposal]) -> ProposedSettings:
    lines = [f"[sources.{source}]", f"path = {_quoted(_path_from(folder, path).as_posix())}"]
    remarks = []
    columns = _columns_to_read(source, proposals)
    for column, header in columns.items():
        if header_key(header) != column or column in LEDGER_COLUMNS:
            lines.append(f"columns.{column} = {_quoted(header)}")
            remarks.append(f"{path.name}: {column} is {_quoted(header)}.")

    if source == "claims" and "case_reserve" in columns:
        lines.append(
            '# shape = "movements"   # needed: keep it if paid is each row\'s own payment, or write "balances" if '
            "paid is to date"
        )
        remarks.append(
            f'{path.name}: the case reserve is a balance. Set shape = "balances" if paid is the amount paid to date, '
            'or "movements" if each row has its own payment.'
        )

    given_columns = {"paid" if column == "debit" else column for column in columns}
    missing_columns = [column for column in _required_columns(source, proposals) if column not in given_columns]
    for column in missing_columns:
        if column == "segment":
            lines.append(f'constants.segment = "{ONLY_SEGMENT}"   # or name its column: columns.segment = "..."')
            remarks.append(f'{path.name}: no column looks like the segment, so all rows form one, "{ONLY_SEGMENT}".')
        else:
            lines.append(f'# columns.{column} = ""   # needed: fill in its header')
            remarks.append(f"{path.name}: no column looks like {column}. Fill it in.")

    unused_headers = [header for header in proposals[source].headers if header not in columns.values()]
    unused = ", ".join(map(_quoted, unused_headers))
    if unused_headers:
        lines.append(f"# Not read: {unused}")
    has_case_reserves = "case_reserves" in proposals or columns.keys() & {"case_change", "case_reserve"}
    if source == "claims" and unused_headers and not has_case_reserves:
        remarks.append(
            f"{path.name}: no column is read as the case reserve, so there would be no incurred claims. These are not "
            f"read: {unused}. If one is the reserve, name it as columns.case_change, or as columns.case_reserve if it "
            "is a claim's balance."
        )
    return ProposedSettings("\n".join(lines) + "\n", remarks)


def _segment_section(name: str, has_policies: bool, further_keys: list[str]) -> str:
    is_bare_key = re.fullmatch(r"[A-Za-z0-9_-]+", name)
    lines = [f"[segments.{name if is_bare_key else _quoted(name)}]"]
    line = _guess_line_of_business(name)
    if line is None:
        lines.append("# line = 4   # needed: its number in Annex I, such as 4 motor liability, 5 other motor, 7 fire")
    else:
        lines.append(f"line = {line}   # {rules.lines()[line].name}: guessed from the name, so check it")
    if has_policies:
        lines.append("# loss_ratio = 0.75   # needed: claims per unit of premium")
    return "\n".join([*lines, *further_keys]) + "\n"


def _guess_line_of_business(segment: str) -> int | None:
    for line, clue in LINE_CLUES.items():
        if re.search(clue, segment.lower().replace("_", " ")):
            return line
    return None
