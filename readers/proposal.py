"""Guesses which column of a user's extract is which, for `bestimate init` to propose."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..params.keys import folded
from ..params.sources import FileKeys
from ..sql.database import Database, script
from ..sql.text import Sql, joined
from .source import KeptFile
from .tabular.formats import open_grid
from .tabular.grid import Grid
from .tabular.layout import header_key

# Our name, the kind of value, and words of its header in several languages, the surest first.
# A column is taken by the first name that it fits.
Clues = Mapping[str, tuple[str, Sequence[str]]]
SEGMENT = (
    "text",
    ["segment|sparte|\\blob\\b|business|branch|\\bramo|\\bline\\b|\\bclass", "produ|cover|portfolio|garantie"],
)
CURRENCY = ("text", ["currency|\\bccy|währung|waehrung|devise|valuta|moneda"])
NUMBER = "(id|no|nr|n[°º]|num|ref|key)"
CLAIM_CLUES: Clues = {
    "report_date": ("date", ["report|notif|meld|d[eé]clar|denunc"]),
    "accident_date": (
        "date",
        ["accident|\\bacc\\b|loss|occur|surven", "schade|incident|event|ereignis|sinist|siniest|ocurr|skade"],
    ),
    "transaction_date": (
        "date",
        ["trans|book|buchung|pay|paid|zahl|r[eè]glement|pag|betaal|movement", "post|settle|fin|clos|^dat"],
    ),
    "case_change": (
        "number",
        [
            "(reserv|case|r[uü]ckst|provis|riserv).*(chang|mov|delta|[aä]nder|variat)|(chang|mov|delta|variat).*(reserv|case|provis)"
        ],
    ),
    "paid": (
        "number",
        [
            "^(?!.*(to date|cum|total)).*(paid|payment|zahl|pay[eé]|r[eè]gl|pag|betaal)",
            "^(?!.*(reserv|outstand|incur)).*(paid|amount|betrag|montant|import|bedrag|cost|agg)",
        ],
    ),
    "currency": CURRENCY,
    "segment": SEGMENT,
    "claim_id": (
        "any",
        [f"(claim|schade|sinist|siniest|dossier).*{NUMBER}|{NUMBER}.*(claim|sinist|dossier)|^(claim|dossier)$"],
    ),
}
POLICY_CLUES: Clues = {
    "bound_date": ("date", ["bound|bind|sign|issue|abschluss|souscri"]),
    "due_date": ("date", ["due|f[aä]e?llig|exigib"]),
    "inception_date": ("date", ["incept|start|begin|effe[ct]|from|d[eé]but|inizio|inicio|decorr|\\bvon\\b"]),
    "expiry_date": ("date", ["expir|end|ablauf|\\bfin|\\bto\\b|[eé]ch[eé]ance|scadenz|\\bbis\\b"]),
    "premium_due": ("number", ["due|unpaid|outstanding|offen|f[aä]e?llig|future"]),
    "written_premium": ("number", ["written|gwp", "premi|pr[aä]e?mie|prim[ea]|beitrag"]),
    "currency": CURRENCY,
    "segment": SEGMENT,
    "policy_id": ("any", [f"(pol|contra|vertrag).*{NUMBER}|{NUMBER}.*(pol|contra)|^polic[ye]$"]),
}
MOST_SEGMENTS = 500


@dataclass(frozen=True)
class Proposal:
    headers: list[str]
    columns: dict[str, str]  # our name, and the file's header
    segments: list[str]


def propose(file: KeptFile, clues: Clues, db: Database) -> Proposal:
    def fit(cells: Sequence[str]) -> float:
        """The header is the first row with three titles and no figure."""
        filled = [cell for cell in cells if cell.strip()]
        titles = {cell for cell in filled if not re.fullmatch(r"[\W\d]*\d[\W\d]*", cell)}
        return 1.0 if len(titles) == len(filled) >= 3 and len(_match(cells, clues, None)) >= 2 else len(titles) / 1e4

    grid = open_grid(file, FileKeys.model_construct(), fit, db)
    cells = grid.header.cells
    found = _match(cells, clues, _kinds(grid, db))
    segments = _values(grid, found["segment"], db) if "segment" in found else []
    return Proposal(
        [cell.strip() for cell in cells if cell.strip()],
        {ours: cells[at].strip() for ours, at in found.items()},
        segments,
    )


def _match(cells: Sequence[str], clues: Clues, kinds: Sequence[str] | None) -> dict[str, int]:
    found = {header_key(cell): index for index, cell in enumerate(cells) if header_key(cell) in clues}
    words = [folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", cell)) for cell in cells]
    for sureness in range(2):
        for ours, (kind, patterns) in clues.items():
            for index, title in enumerate(words):
                free = ours not in found and index not in found.values()
                right_kind = (
                    kinds is None or kind in ("any", kinds[index]) or (kind, kinds[index]) == ("text", "number")
                )
                if free and right_kind and any(re.search(it, title) for it in patterns[sureness : sureness + 1]):
                    found[ours] = index
    return dict(sorted(found.items(), key=lambda entry: entry[1]))


def _kinds(grid: Grid, db: Database) -> list[str]:
    """What most of each column's first values are."""
    if (part := grid.opening()) is None:
        return ["text"] * len(grid.header.cells)
    cells = joined(f"c{index}" for index in range(len(grid.header.cells)))
    with part.readable():
        kinds = dict(db.frame(script("column_kinds", part=part.query, cells=cells)).iter_rows())
    return [kinds.get(index, "text") for index in range(len(grid.header.cells))]


def _values(grid: Grid, column: int, db: Database) -> list[str]:
    names: dict[str, str] = {}
    for part in grid.parts():
        distinct = f"select distinct c{column} as name from ({part.query}) where misshapen is null"
        query = f"select tidy(name) from ({distinct}) where not is_total(name) order by 1 limit {MOST_SEGMENTS}"
        with part.readable():
            names = {folded(name): name for name in db.frame(Sql(query)).to_series() if name} | names
    names.pop(folded(grid.header.cells[column]), None)
    return sorted(names.values())[:MOST_SEGMENTS]
