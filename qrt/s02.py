"""S.02.01, the balance sheet's rows for technical provisions and recoverables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..params import rules
from .cells import Cells, code
from .s17 import LineFigures

ANNUAL, QUARTERLY = "S.02.01.01.01", "S.02.01.02.01"
# The rows that are ours to fill. Rules on any other can't be checked here.
ROWS = {code("R", row) for row in (*range(270, 350, 10), *range(510, 730, 10))}


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    rows: dict[int, float] = {}
    for is_health, first, recoverable in ((False, 520, 290), (True, 560, 300)):
        ours = [it for it in lines if rules.lines()[it.line].is_health == is_health]
        provisions = [provision for it in ours for provision in (it.premium, it.claims)]
        best_estimate = sum((amount for it in provisions for amount in it.by_kind.values()), 0.0)
        margin = sum((it.risk_margin for it in ours), 0.0)
        rows |= {first: best_estimate + margin, first + 10: 0.0, first + 20: best_estimate, first + 30: margin}
        rows[recoverable] = sum((it.recoverable + it.adjustment for it in provisions), 0.0)
    rows |= {510: rows[520] + rows[560], 280: rows[290] + rows[300], 270: rows[290] + rows[300]}
    for table in (ANNUAL, QUARTERLY)[not annual :]:
        for row, amount in rows.items():
            cells.put(table, code("R", row), "C0010", amount)


def fill_statutory(cells: Cells, booked: Sequence[Mapping[str, Any]]) -> None:
    """Deferred acquisition costs are an asset in the accounts, and are not deducted."""
    rows: dict[int, float] = defaultdict(float)
    for line in booked:
        provisions = sum(line[name] for name in ("case_reserve", "ibnr", "handling_reserve", "unearned_premium"))
        is_health = rules.lines()[line["line"]].is_health
        for row in (510, 560 if is_health else 520):
            rows[row] += provisions
        for row in (270, 280, 300 if is_health else 290):
            rows[row] += line["reinsurers_share"]
    for row, amount in rows.items():
        cells.put(ANNUAL, code("R", row), "C0020", amount)
