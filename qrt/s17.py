"""S.17.01, the non-life technical provisions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..methods.arrays import ratio
from .cells import DIRECT_LINES, PROPORTIONAL_LINES, SHEET_LINES, Cells, code, sheet_of, variants_to_file

ANNUAL = "S.17.01.01.01"
QUARTERLY = "S.17.01.02.01"
TOTAL = "C0180"
GROSS_BEST_ESTIMATE = "R0260"
APPROXIMATED = "R0450"

# A provision's cash flows stand in four rows here, and in four columns of S.18.01, in this order.
BENEFITS, EXPENSES, PREMIUMS, OTHER_INFLOWS = range(4)
INFLOWS = (PREMIUMS, OTHER_INFLOWS)
# The place of each kind of cash flow. Any other kind is an expense.
FLOW_PLACE = {"claims": BENEFITS, "premium": PREMIUMS, "recoveries": OTHER_INFLOWS, "fees": OTHER_INFLOWS}


@dataclass(frozen=True)
class Provision:
    """One line's premium provision or claims provision."""

    by_kind: Mapping[str, float]  # present values, outflows positive
    recoverable: float  # before the adjustment for default
    adjustment: float
    groups: int  # the number of homogeneous risk groups
    from_vehicles: float  # the part of `recoverable` that special purpose vehicles owe

    @property
    def best_estimate(self) -> float:
        return sum(self.by_kind.values(), 0.0)

    @property
    def recoverable_after_default(self) -> float:
        return self.recoverable + self.adjustment


@dataclass(frozen=True)
class LineFigures:
    """What S.02.01, S.12.01 and S.17.01 show of one line of business."""

    line: int
    premium: Provision
    claims: Provision
    risk_margin: float
    without_volatility_adjustment: float | None  # the technical provisions without it, or None if none is applied
    epifp: float  # the expected profit included in future premiums
    approximated: float  # the part of the best estimate that rests on approximations (Art. 21)


@dataclass(frozen=True)
class ProvisionRows:
    """The rows of the premium provision or of the claims provision."""

    gross: str
    direct: str
    proportional: str
    non_proportional: str
    recoverable_before_default: str
    from_reinsurance: str  # the part of that which is not from SPVs or finite reinsurance
    from_vehicles: str
    recoverable_after_default: str
    net: str
    groups: str
    cash_flows: tuple[str, str, str, str]


PREMIUM_ROWS = ProvisionRows(
    gross="R0060",
    direct="R0070",
    proportional="R0080",
    non_proportional="R0090",
    recoverable_before_default="R0100",
    from_reinsurance="R0110",
    from_vehicles="R0120",
    recoverable_after_default="R0140",
    net="R0150",
    groups="R0350",
    cash_flows=("R0370", "R0380", "R0390", "R0400"),
)
CLAIMS_ROWS = ProvisionRows(
    gross="R0160",
    direct="R0170",
    proportional="R0180",
    non_proportional="R0190",
    recoverable_before_default="R0200",
    from_reinsurance="R0210",
    from_vehicles="R0220",
    recoverable_after_default="R0240",
    net="R0250",
    groups="R0360",
    cash_flows=("R0410", "R0420", "R0430", "R0440"),
)


def column_of(line: int) -> str:
    return code("C", 20 + 10 * SHEET_LINES.index(sheet_of(line)))


def fill(cells: Cells, lines: Sequence[LineFigures], annual: bool) -> None:
    sums: dict[tuple[str, str], float] = defaultdict(float)  # by row and column
    for figures in lines:
        for row, amount in _line_amounts(figures).items():
            sums[row, column_of(figures.line)] += amount
            sums[row, TOTAL] += amount
    # The approximated part is filed as a share of the best estimate, so the share is taken after the lines are summed.
    for column in {column for _row, column in sums}:
        sums[APPROXIMATED, column] = approximated_share(sums[APPROXIMATED, column], sums[GROSS_BEST_ESTIMATE, column])
    for table in variants_to_file(ANNUAL, QUARTERLY, annual):
        for (row, column), amount in sums.items():
            cells.put(table, row, column, amount)


def approximated_share(approximated: float, best_estimate: float) -> float:
    """Either amount may be negative, and the share lies between 0 and 1 all the same."""
    return min(1.0, abs(float(ratio(approximated, best_estimate))))


def _line_amounts(figures: LineFigures) -> dict[str, float]:
    """One line's amounts by row."""
    premium = _provision_amounts(figures.premium, PREMIUM_ROWS, figures.line)
    claims = _provision_amounts(figures.claims, CLAIMS_ROWS, figures.line)
    best_estimate = figures.premium.best_estimate + figures.claims.best_estimate
    recoverable = figures.premium.recoverable_after_default + figures.claims.recoverable_after_default
    technical_provisions = best_estimate + figures.risk_margin
    if figures.without_volatility_adjustment is None:
        subject_to_adjustment = 0.0
        without_adjustment = technical_provisions
    else:
        subject_to_adjustment = best_estimate
        without_adjustment = figures.without_volatility_adjustment
    return {
        "R0010": 0.0,  # nothing is valued as a whole
        "R0050": 0.0,  # so nothing is recoverable on that
        **premium,
        **claims,
        GROSS_BEST_ESTIMATE: best_estimate,
        "R0270": premium[PREMIUM_ROWS.net] + claims[CLAIMS_ROWS.net],
        "R0280": figures.risk_margin,
        "R0320": technical_provisions,
        "R0330": recoverable,
        "R0480": subject_to_adjustment,  # the volatility adjustment
        "R0490": without_adjustment,
        "R0340": technical_provisions - recoverable,
        APPROXIMATED: figures.approximated,
        "R0500": figures.epifp,
    }


def _provision_amounts(provision: Provision, rows: ProvisionRows, line: int) -> dict[str, float]:
    """One provision's amounts by row."""
    gross = provision.best_estimate
    if line in DIRECT_LINES:
        amounts = {rows.direct: gross, rows.proportional: 0.0, rows.gross: gross}
    elif line in PROPORTIONAL_LINES:
        amounts = {rows.direct: 0.0, rows.proportional: gross, rows.gross: gross}
    else:
        amounts = {rows.gross: gross, rows.non_proportional: gross}
    amounts[rows.groups] = provision.groups
    amounts[rows.recoverable_before_default] = provision.recoverable
    amounts[rows.from_reinsurance] = provision.recoverable - provision.from_vehicles
    if provision.from_vehicles:
        amounts[rows.from_vehicles] = provision.from_vehicles
    amounts[rows.recoverable_after_default] = provision.recoverable_after_default
    amounts[rows.net] = gross - provision.recoverable_after_default

    amounts |= dict.fromkeys(rows.cash_flows, 0.0)
    for kind, outflow in provision.by_kind.items():
        place = FLOW_PLACE.get(kind, EXPENSES)
        amounts[rows.cash_flows[place]] += -outflow if place in INFLOWS else outflow  # inflows are filed as positive
    return amounts
