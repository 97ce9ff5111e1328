"""S.02.01, the balance sheet's rows for technical provisions and recoverables. Row 520 is R0520."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..params import rules
from .cells import Cells, code, variants_to_file
from .s17 import LineFigures

ANNUAL = "S.02.01.01.01"
QUARTERLY = "S.02.01.02.01"
SOLVENCY_II_COLUMN = "C0010"
STATUTORY_COLUMN = "C0020"
# The rows that are ours to fill. Rules on any other can't be checked here.
ROWS = {code("R", row) for row in (*range(270, 350, 10), *range(510, 730, 10))}


class BusinessRows(NamedTuple):
    """The rows of one kind of business."""

    technical_provisions: int
    as_a_whole: int
    best_estimate: int
    risk_margin: int
    recoverables: int


NON_LIFE = BusinessRows(technical_provisions=520, as_a_whole=530, best_estimate=540, risk_margin=550, recoverables=290)
HEALTH = BusinessRows(technical_provisions=560, as_a_whole=570, best_estimate=580, risk_margin=590, recoverables=300)
HEALTH_ANNUITIES = BusinessRows(
    technical_provisions=610, as_a_whole=620, best_estimate=630, risk_margin=640, recoverables=320
)
OTHER_ANNUITIES = BusinessRows(
    technical_provisions=650, as_a_whole=660, best_estimate=670, risk_margin=680, recoverables=330
)
ANNUITY_ROWS = {33: HEALTH_ANNUITIES, 34: OTHER_ANNUITIES}  # by line of business

# Each total, with the rows that it adds.
TOTALS = {
    510: (520, 560),  # non-life technical provisions
    600: (610, 650),  # life technical provisions
    280: (290, 300),  # non-life recoverables
    310: (320, 330),  # life recoverables
    270: (290, 300, 320, 330),  # all recoverables
}
LIFE_TOTALS = {310: (320, 330), 600: (610, 650), 610: (620, 630, 640), 650: (660, 670, 680)}


class StatutoryFigures(NamedTuple):
    """One line in the accounts. An amount that the accounts don't give is unknown."""

    line: int
    case_reserve: float
    ibnr: float
    handling_reserve: float
    unearned_premium: float
    reinsurers_share: float


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    """Fills the column of Solvency II values."""
    amounts: dict[int, float] = {}
    for rows in (NON_LIFE, HEALTH, HEALTH_ANNUITIES, OTHER_ANNUITIES):
        own_lines = [figures for figures in lines if _rows_of(figures.line) == rows]
        provisions = [provision for figures in own_lines for provision in (figures.premium, figures.claims)]
        best_estimate = sum((amount for provision in provisions for amount in provision.by_kind.values()), 0.0)
        risk_margin = sum((figures.risk_margin for figures in own_lines), 0.0)
        amounts[rows.technical_provisions] = best_estimate + risk_margin
        amounts[rows.as_a_whole] = 0.0
        amounts[rows.best_estimate] = best_estimate
        amounts[rows.risk_margin] = risk_margin
        amounts[rows.recoverables] = sum((provision.recoverable_after_default for provision in provisions), 0.0)
    amounts |= _totals(amounts)
    for table in variants_to_file(ANNUAL, QUARTERLY, annual):
        for row, amount in amounts.items():
            cells.put(table, code("R", row), SOLVENCY_II_COLUMN, amount)


def fill_statutory(cells: Cells, lines: Iterable[StatutoryFigures]) -> None:
    """Fills the column of the accounts. Deferred acquisition costs are an asset there, and are not deducted."""
    amounts: dict[int, float] = defaultdict(float)
    for booked in lines:
        rows = _rows_of(booked.line)
        provisions = (booked.case_reserve, booked.ibnr, booked.handling_reserve, booked.unearned_premium)
        amounts[rows.technical_provisions] += sum(provisions)
        amounts[rows.recoverables] += booked.reinsurers_share
    amounts |= _totals(amounts)
    for row, amount in amounts.items():
        cells.put(ANNUAL, code("R", row), STATUTORY_COLUMN, amount)


def _rows_of(line: int) -> BusinessRows:
    if line in ANNUITY_ROWS:
        return ANNUITY_ROWS[line]
    return HEALTH if rules.lines()[line].is_health else NON_LIFE


def _totals(amounts: Mapping[int, float]) -> dict[int, float]:
    return {total: sum(amounts.get(row, 0.0) for row in parts) for total, parts in TOTALS.items()}
