"""S.02.01, the balance sheet's rows for technical provisions and recoverables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..params import rules
from .cells import UNKNOWN, Cells, code
from .s17 import LineFigures

ANNUAL, QUARTERLY = "S.02.01.01.01", "S.02.01.02.01"
# The rows that are ours to fill. Rules on any other can't be checked here.
ROWS = {code("R", row) for row in (*range(270, 350, 10), *range(510, 730, 10))}
LIFE_TOTALS = {310: (320, 330), 600: (610, 650), 610: (620, 630, 640), 650: (660, 670, 680)}

RECOVERABLE_ROW = {520: 290, 560: 300, 610: 320, 650: 330}  # for non-life, health, and the annuities of each


def _row_of(line: int) -> int:
    return {33: 610, 34: 650}.get(line, 560 if rules.lines()[line].is_health else 520)


def _totals(rows: Mapping[int, float]) -> dict[int, float]:
    parts = {510: (520, 560), 600: (610, 650), 280: (290, 300), 310: (320, 330), 270: (290, 300, 320, 330)}
    return {total: sum(rows.get(row, 0.0) for row in its) for total, its in parts.items()}


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    rows: dict[int, float] = {}
    for first, recoverable in RECOVERABLE_ROW.items():
        ours = [it for it in lines if _row_of(it.line) == first]
        provisions = [provision for it in ours for provision in (it.premium, it.claims)]
        best_estimate = sum((amount for it in provisions for amount in it.by_kind.values()), 0.0)
        margin = sum((it.risk_margin for it in ours), 0.0)
        rows |= {first: best_estimate + margin, first + 10: 0.0, first + 20: best_estimate, first + 30: margin}
        rows[recoverable] = sum((it.recoverable + it.adjustment for it in provisions), 0.0)
    rows |= _totals(rows)
    for table in (ANNUAL, QUARTERLY)[not annual :]:
        for row, amount in rows.items():
            cells.put(table, code("R", row), "C0010", amount)


def fill_statutory(cells: Cells, booked: Sequence[Mapping[str, Any]]) -> None:
    """Deferred acquisition costs are an asset in the accounts, and are not deducted."""
    rows: dict[int, float] = defaultdict(float)
    for given in booked:
        line: dict[str, Any] = {name: UNKNOWN if it is None else it for name, it in given.items()}
        provisions = sum(line[name] for name in ("case_reserve", "ibnr", "handling_reserve", "unearned_premium"))
        rows[_row_of(line["line"])] += provisions
        rows[RECOVERABLE_ROW[_row_of(line["line"])]] += line["reinsurers_share"]
    for row, amount in (rows | _totals(rows)).items():
        cells.put(ANNUAL, code("R", row), "C0020", amount)
