"""S.12.01, the annuities that stem from non-life claims."""

from collections.abc import Sequence

from .cells import Cells, code
from .s17 import LineFigures

ANNUAL, QUARTERLY = "S.12.01.01.01", "S.12.01.02.01"
COLUMNS = {33: ("C0190", "C0210"), 34: ("C0090", "C0150")}  # its own, and its total's


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    for figures in lines:
        claims, without = figures.claims, figures.without_volatility_adjustment
        gross, benefits = sum(claims.by_kind.values(), 0.0), claims.by_kind.get("claims", 0.0)
        ceded, total = claims.recoverable + claims.adjustment, gross + figures.risk_margin
        rows = {
            10: 0.0,
            20: 0.0,
            30: gross,
            40: claims.recoverable,
            50: claims.recoverable,
            80: ceded,
            90: gross - ceded,
        }
        rows |= {
            100: figures.risk_margin,
            200: total,
            210: total - ceded,
            230: benefits,
            240: benefits,
            260: gross - benefits,
        }
        rows |= {330: 0.0, 340: total} if without is None else {330: gross, 340: without}
        for table in (ANNUAL, QUARTERLY)[not annual :]:
            for row, amount in rows.items():
                for column in COLUMNS[figures.line]:
                    cells.put(table, code("R", row), column, amount)
