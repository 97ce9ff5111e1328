"""S.17.01, the non-life technical provisions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..methods.arrays import ratio
from .cells import SHEET_LINES, Cells, code, sheet_of

ANNUAL, QUARTERLY = "S.17.01.01.01", "S.17.01.02.01"
TOTAL = "C0180"
# Which of a provision's four cash-flow rows or columns a kind belongs in: benefits, expenses, premiums, other inflows.
FLOW_PLACE = {"claims": 0, "premium": 2, "recoveries": 3, "fees": 3}
EXPENSES = 1
APPROXIMATED = 450


@dataclass(frozen=True)
class Provision:
    by_kind: Mapping[str, float]  # present values, outflows positive
    recoverable: float
    adjustment: float
    groups: int


@dataclass(frozen=True)
class LineFigures:
    line: int
    premium: Provision
    claims: Provision
    risk_margin: float
    without_volatility_adjustment: float | None  # None if none is applied
    epifp: float
    approximated: float  # the premium provision that a proxy gives


def column_of(line: int) -> str:
    return code("C", 20 + 10 * SHEET_LINES.index(sheet_of(line)))


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    sums: dict[tuple[int, str], float] = defaultdict(float)
    for figures in lines:
        for row, amount in _rows(figures).items():
            sums[row, column_of(figures.line)] += amount
            sums[row, TOTAL] += amount
    for column in {column for _, column in sums}:
        # It is a share, so it is taken after the lines are summed.
        sums[APPROXIMATED, column] = min(1.0, abs(float(ratio(sums[APPROXIMATED, column], sums[260, column]))))
    for table in (ANNUAL, QUARTERLY)[not annual :]:
        for (row, column), amount in sums.items():
            cells.put(table, code("R", row), column, amount)


def _rows(figures: LineFigures) -> dict[int, float]:
    kind_of_business = 0 if figures.line <= 12 else 1 if figures.line <= 24 else 2
    rows = dict.fromkeys((10, 50), 0.0)  # nothing is valued as a whole
    for provision, first, groups, flows in ((figures.premium, 60, 350, 370), (figures.claims, 160, 360, 410)):
        gross, adjusted = sum(provision.by_kind.values(), 0.0), provision.recoverable + provision.adjustment
        rows |= dict.fromkeys((first + 10, first + 20) if kind_of_business < 2 else (), 0.0)
        rows |= {first: gross, first + 10 + 10 * kind_of_business: gross, groups: provision.groups}
        rows |= {first + 40: provision.recoverable, first + 50: provision.recoverable}
        rows |= {first + 80: adjusted, first + 90: gross - adjusted}
        rows |= dict.fromkeys(range(flows, flows + 40, 10), 0.0)
        for kind, amount in provision.by_kind.items():
            place = FLOW_PLACE.get(kind, EXPENSES)
            rows[flows + 10 * place] += amount if place <= EXPENSES else -amount
    rows |= {260: rows[60] + rows[160], 270: rows[150] + rows[250], 280: figures.risk_margin}
    rows |= {320: rows[260] + rows[280], 330: rows[140] + rows[240]}
    without = figures.without_volatility_adjustment
    rows |= {480: 0.0, 490: rows[320]} if without is None else {480: rows[260], 490: without}
    return rows | {340: rows[320] - rows[330], APPROXIMATED: figures.approximated, 500: figures.epifp}
