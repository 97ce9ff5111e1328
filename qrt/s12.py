"""S.12.01, the annuities that stem from non-life claims."""

from collections.abc import Sequence

from .cells import Cells, variants_to_file
from .s17 import LineFigures, approximated_share

ANNUAL = "S.12.01.01.01"
QUARTERLY = "S.12.01.02.01"
COLUMNS = {33: ("C0190", "C0210"), 34: ("C0090", "C0150")}  # by line: the line's own column, and its total's


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    for figures in lines:
        for table in variants_to_file(ANNUAL, QUARTERLY, annual):
            for row, amount in _rows(figures).items():
                for column in COLUMNS[figures.line]:
                    cells.put(table, row, column, amount)


def _rows(figures: LineFigures) -> dict[str, float]:
    annuities = figures.claims
    best_estimate = annuities.best_estimate
    benefits = annuities.by_kind.get("claims", 0.0)
    recoverable = annuities.recoverable_after_default
    technical_provisions = best_estimate + figures.risk_margin
    if figures.without_volatility_adjustment is None:
        subject_to_adjustment = 0.0
        without_adjustment = technical_provisions
    else:
        subject_to_adjustment = best_estimate
        without_adjustment = figures.without_volatility_adjustment
    rows = {
        "R0010": 0.0,  # nothing is valued as a whole
        "R0020": 0.0,  # so nothing is recoverable on that
        "R0030": best_estimate,
        "R0040": annuities.recoverable,  # before the adjustment for default
        "R0050": annuities.recoverable - annuities.from_vehicles,  # of which from ordinary reinsurance
        "R0080": recoverable,
        "R0090": best_estimate - recoverable,
        "R0100": figures.risk_margin,
        "R0200": technical_provisions,
        "R0210": technical_provisions - recoverable,
        "R0230": benefits,
        "R0260": best_estimate - benefits,  # expenses and other outflows
        "R0290": approximated_share(figures.approximated, best_estimate),
        "R0330": subject_to_adjustment,  # the volatility adjustment
        "R0340": without_adjustment,
    }
    if annuities.from_vehicles:
        rows["R0060"] = annuities.from_vehicles
    return rows
