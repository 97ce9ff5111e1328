"""Guesses which column of a user's extract is which, for `bestimate init` to propose."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..params.files import FileKeys
from ..params.keys import folded
from ..sql.database import Database, script
from ..sql.text import Sql
from .source import KeptFile
from .tabular.formats import open_grid
from .tabular.grid import Grid, as_text
from .tabular.layout import as_words, header_key


class Clue(NamedTuple):
    """How to know one of our columns in a user's file."""

    kind: str  # of its values: "date", "number", "text" or "any"
    patterns: Sequence[str]  # words of its header in several languages, the surest pattern first

    def allows(self, kind: str) -> bool:
        """A code, which is text to us, may be all digits."""
        return self.kind in ("any", kind) or (self.kind == "text" and kind == "number")


# The clues by our name of the column. A column is taken by the first name that it fits.
Clues = Mapping[str, Clue]
SEGMENT = Clue(
    "text",
    ["segment|sparte|\\blo ?b\\b|business|branch|\\bramo|\\bline\\b|\\bclass", "produ|cover|portfolio|garantie"],
)
CURRENCY = Clue("text", ["currency|\\bccy|währung|waehrung|devise|valuta|moneda"])
NUMBER = "(id|no|nr|n[°º]|num|ref|key)"
CASE_RESERVE = Clue(
    "number", ["reserv|outstand|r[uü]e?ckst|provis|riserv|\\bos\\b|rbns", "balance|saldo|amount|betrag"]
)
CLAIM_CLUES: Clues = {
    "report_date": Clue("date", ["report|notif|meld|d[eé]clar|denunc"]),
    "accident_date": Clue(
        "date",
        ["accident|\\bacc\\b|loss|occur|surven", "schade|incident|event|ereignis|sinist|siniest|ocurr|skade"],
    ),
    "transaction_date": Clue(
        "date",
        ["trans|book|buchung|pay|paid|zahl|r[eè]glement|pag|betaal|movement", "post|settle|fin|clos|^dat"],
    ),
    "case_change": Clue(
        "number",
        [
            "(reserv|case|r[uü]ckst|provis|riserv).*(chang|mov|delta|[aä]nder|variat)|(chang|mov|delta|variat).*(reserv|case|provis)"
        ],
    ),
    "case_reserve": Clue("number", CASE_RESERVE.patterns[:1]),
    "debit": Clue("number", ["^(debit|soll|d[eé]bit)( amount|betrag)?$"]),
    "credit": Clue("number", ["^(credit|haben|cr[eé]dit)( amount|betrag)?$"]),
    "paid": Clue(
        "number",
        [
            "^(?!.*(to date|cum|total)).*(paid|payment|zahl|pay[eé]|r[eè]gl|pag|betaal)",
            "^(?!.*(reserv|outstand|incur)).*(paid|amount|betrag|montant|import|bedrag|cost|agg)",
        ],
    ),
    "currency": CURRENCY,
    "segment": SEGMENT,
    "claim_id": Clue(
        "any",
        [f"(claim|schade|sinist|siniest|dossier).*{NUMBER}|{NUMBER}.*(claim|sinist|dossier)|^(claim|dossier)$"],
    ),
}
DETAIL_CLUES: Clues = {
    **{name: CLAIM_CLUES[name] for name in ("report_date", "accident_date", "currency", "segment", "claim_id")},
    "event_id": Clue("any", [f"(event|cat|ereignis).*({NUMBER}|code)"]),
}
RESERVE_CLUES: Clues = {
    **DETAIL_CLUES,
    "transaction_date": Clue("date", ["as ?(of|at)|stichtag|valuation|month|period|snapshot|trans|book", "."]),
    "case_reserve": CASE_RESERVE,
}
POLICY_CLUES: Clues = {
    "bound_date": Clue("date", ["bound|bind|sign|issue|abschluss|souscri"]),
    "due_date": Clue("date", ["due|f[aä]e?llig|exigib"]),
    "inception_date": Clue("date", ["incept|start|begin|effe[ct]|from|d[eé]but|inizio|inicio|decorr|\\bvon\\b"]),
    "expiry_date": Clue("date", ["expir|end|ablauf|\\bfin|\\bto\\b|[eé]ch[eé]ance|scadenz|\\bbis\\b"]),
    "premium_due": Clue("number", ["due|unpaid|outstanding|offen|f[aä]e?llig|future"]),
    "written_premium": Clue("number", ["written|gwp", "premi|pr[aä]e?mie|prim[ea]|beitrag"]),
    "currency": CURRENCY,
    "segment": SEGMENT,
    "policy_id": Clue("any", [f"(pol|contra|vertrag).*{NUMBER}|{NUMBER}.*(pol|contra)|^polic[ye]$"]),
}
TRIANGLE_CLUES: Clues = {
    "development": Clue("any", ["develop|\\bdev\\b|abwick|calendar|valuation|\\blag\\b|\\bage\\b|delay|evaluat"]),
    "origin": Clue("any", ["origin|accident|underwriting|\\b[au]y\\b|anfall|surven", "year|jahr|ann[eé]e"]),
    "segment": SEGMENT,
    "series": Clue("text", ["^(series|measure)$"]),
    "value": Clue("number", ["^(values?|amount)$"]),
}
MOST_SEGMENTS = 500
ROWS_FOR_KINDS = 200
FIGURE = re.compile(r"[\W\d]*\d[\W\d]*")  # digits and signs, without a letter


@dataclass(frozen=True)
class Proposal:
    """What a file seems to hold."""

    headers: list[str]
    columns: dict[str, str]  # our name, and the file's header
    segments: list[str]


def propose(file: KeptFile, clues: Clues, db: Database) -> Proposal:
    """Finds the file's header, matches its columns to the clues, and lists the segments in its rows."""
    grid = open_grid(file, FileKeys.model_construct(), lambda cells: _header_fit(cells, clues), db)
    cells = grid.header.cells
    column_of = _match(cells, clues, _kinds(grid, db))
    segments = _distinct_values(grid, column_of["segment"], db) if "segment" in column_of else []
    return Proposal(
        headers=[cell.strip() for cell in cells if cell.strip()],
        columns={name: cells[index].strip() for name, index in column_of.items()},
        segments=segments,
    )


def _header_fit(cells: Sequence[str], clues: Clues) -> float:
    """The header is the first row with different titles and no figure, where two titles match the clues."""
    filled = [cell for cell in cells if cell.strip()]
    titles = {cell for cell in filled if not FIGURE.fullmatch(cell)}
    has_only_titles = len(titles) == len(filled)
    if has_only_titles and len(titles) >= 2 and len(_match(cells, clues, kinds=None)) >= 2:
        return 1.0
    return len(titles) / 1e4  # failing that, the row with the most titles


def _match(cells: Sequence[str], clues: Clues, kinds: Sequence[str] | None) -> dict[str, int]:
    """The column for each of our names that finds one, in the file's order.

    A header that is our own name is taken first, then those that match a surest pattern, and then the others.
    """
    column_of = {header_key(cell): index for index, cell in enumerate(cells) if header_key(cell) in clues}
    titles = [as_words(cell) for cell in cells]
    for rank in range(max(len(clue.patterns) for clue in clues.values())):
        for name, clue in clues.items():
            if name in column_of or rank >= len(clue.patterns):
                continue
            for index, title in enumerate(titles):
                is_free = index not in column_of.values()
                is_right_kind = kinds is None or clue.allows(kinds[index])
                if is_free and is_right_kind and re.search(clue.patterns[rank], title):
                    column_of[name] = index
                    break
    return {name: column_of[name] for name in sorted(column_of, key=lambda name: column_of[name])}


def _kinds(grid: Grid, db: Database) -> list[str]:
    """The kind that most of each column's first values have."""
    columns = range(len(grid.header.cells))
    opening = grid.opening()
    if opening is None:
        return ["text" for _ in columns]
    cells = opening.cells(columns).head(ROWS_FOR_KINDS)
    first_rows = pl.DataFrame([as_text(cells[f"c{index}"]) for index in columns])
    kinds = dict(db.frame(script("column_kinds"), first_rows=first_rows).iter_rows())
    return [kinds.get(index, "text") for index in columns]


def _distinct_values(grid: Grid, column: int, db: Database) -> list[str]:
    """The values in a column, without totals and repeats of the header. Letter case makes no difference."""
    by_folded_name: dict[str, str] = {}
    for batch in grid.batches():
        cells = batch.cells([column])
        if "misshapen" in cells.columns:
            cells = cells.filter(pl.col("misshapen").is_null())
        names = as_text(cells[f"c{column}"]).unique().to_frame("name")
        query = f"select tidy(name) from names where not is_total(name) order by 1 limit {MOST_SEGMENTS}"
        in_batch = {folded(name): name for name in db.frame(Sql(query), names=names).to_series() if name}
        by_folded_name = in_batch | by_folded_name  # the spelling of an earlier batch stays
    by_folded_name.pop(folded(grid.header.cells[column]), None)
    return sorted(by_folded_name.values())[:MOST_SEGMENTS]
