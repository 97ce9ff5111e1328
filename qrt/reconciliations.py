"""Ties between the templates that EIOPA has no rule for. `checker.py` describes the form of a rule."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..methods.arrays import Matrix
from . import s02, s17, s19, s31
from .cells import Cells, code, template_of
from .checker import Check, Rule, Tree

# The row of S.17.01 for each column of S.18.01: four flows of the premium provision, four of the claims provision,
# and the recoverables.
S17_ROW_OF_COLUMN = ("R0370", "R0380", "R0390", "R0400", "R0410", "R0420", "R0430", "R0440", "R0330")


def own_rules() -> dict[str, Rule]:
    return _cash_flow_rules() | _public_triangle_rules() | _life_total_rules() | _reinsurer_rules()


def _equal(left: Tree, right: Tree, severity: str = "error", within: Iterable[str] = ()) -> Rule:
    return {"severity": severity, "rounded": True, "for": list(within), "test": ["=", left, right]}


def _cell(table: str, rows: str = "", columns: str = "") -> Tree:
    return ["cell", table, rows, columns]


def _codes(letter: str, numbers: Iterable[int]) -> str:
    return " ".join(code(letter, number) for number in numbers)


def _cash_flow_rules() -> dict[str, Rule]:
    """In every column of S.17.01, each provision is its outflows less its inflows."""
    columns = [code("C", number) for number in range(20, 190, 10)]
    rules = {}
    for name, best_estimate, outflows, inflows in (
        ("premium", "R0060", "R0370 R0380", "R0390 R0400"),
        ("claims", "R0160", "R0410 R0420", "R0430 R0440"),
    ):
        net_flows = ["-", _cell(s17.ANNUAL, outflows), _cell(s17.ANNUAL, inflows)]
        rules[f"own: S.17.01 {name} cash flows"] = _equal(_cell(s17.ANNUAL, best_estimate), net_flows, within=columns)
    return rules


def _public_triangle_rules() -> dict[str, Rule]:
    """The side tables of the public S.19.01 agree with its triangles, and with the claims provision of S.17.01."""
    triangle = s19.PUBLIC_PAID.table
    payments = s19.PUBLIC_PAID.side_table
    discounted = s19.PUBLIC_BEST_ESTIMATE.side_table
    rules = {}

    all_origins = _codes("R", [100, *range(160, 260, 10)])  # Prior, and the ten years
    for table, columns in ((payments, ["C0170", "C0180"]), (discounted, ["C0360"])):
        rules[f"own: {table} totals"] = _equal(_cell(table, "R0260"), _cell(table, all_origins), within=columns)

    for age in range(s19.PUBLIC_YEARS):
        row = code("R", 250 - 10 * age)
        developments = _codes("C", [10 + 10 * development for development in range(age + 1)])
        rules[f"own: S.19.01.21 {row} sum"] = _equal(_cell(payments, row, "C0180"), _cell(triangle, row, developments))
    rules["own: S.19.01.21 Prior"] = _equal(
        _cell(payments, "R0100", "C0170"), _cell(triangle, "R0100", "C0110"), "warning"
    )

    of_both_bases = ["sum", _cell(discounted, "R0260", "C0360")]
    claims_provision = _cell(s17.QUARTERLY, "R0160", s17.TOTAL)
    rules["own: S.19.01.21 against S.17.01"] = _equal(of_both_bases, claims_provision, "warning")
    return rules


def _life_total_rules() -> dict[str, Rule]:
    """EIOPA checks the balance sheet's life rows only against S.12.01, which is filed only with annuities."""
    rules = {}
    for table in (s02.ANNUAL, s02.QUARTERLY):
        for total, parts in s02.LIFE_TOTALS.items():
            row = code("R", total)
            name = f"own: {template_of(table)} {row}"
            rules[name] = _equal(_cell(table, row, "C0010"), _cell(table, _codes("R", parts), "C0010"))
    return rules


def _reinsurer_rules() -> dict[str, Rule]:
    """A reinsurer's total is its three recoverables and its adjustment for default."""
    total = _cell(s31.SHARES, columns="C0100")
    parts = _cell(s31.SHARES, columns="C0060 C0070 C0080 C0090")
    return {"own: S.31.01 total": _equal(total, parts)}


def discounted_flows(cells: Cells, amounts: Matrix, sizes: Matrix, factors: Matrix) -> Iterator[Check]:
    """Checks each column of S.18.01, discounted, against S.17.01.

    Yearly sums lose the timing, so each year's flows may take any discount factor within that year. `amounts` is
    S.18.01, and `sizes` sums the same flows without their signs. `factors` has a row for each curve, and a column for
    each whole year from 0.
    """
    at_start_and_end = np.stack([factors[:, :-1], factors[:, 1:]])
    highest = at_start_and_end.max(axis=(0, 1))
    lowest = at_start_and_end.min(axis=(0, 1))
    present_values = (highest + lowest) / 2 @ amounts
    slacks = (highest - lowest) / 2 @ np.abs(sizes) + 1  # and one unit for rounding
    for column, (present_value, slack) in enumerate(zip(present_values.tolist(), slacks.tolist(), strict=True)):
        stated = cells.figure(s17.ANNUAL, S17_ROW_OF_COLUMN[column], s17.TOTAL)
        yield Check(
            rule="own: S.18.01 discounted",
            severity="warning",
            status="passed" if abs(present_value - stated) <= slack else "failed",
            place=code("C", 10 + 10 * column),
            left=present_value,
            right=stated,
        )
