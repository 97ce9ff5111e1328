"""Ties between the templates that EIOPA has no rule for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..methods.arrays import Matrix
from . import s02, s17, s31
from .cells import Cells, code
from .checker import Check


def _rule(
    left: list[Any], right: list[Any], severity: str = "error", within: list[str] | None = None
) -> dict[str, Any]:
    return {"severity": severity, "rounded": True, "for": within or [], "test": ["=", left, right]}


def own_rules() -> dict[str, Any]:
    def cell(table: str, rows: str = "", columns: str = "") -> list[Any]:
        return ["cell", table, rows, columns]

    columns, rules = [code("C", number) for number in range(20, 190, 10)], {}
    for name, total, out, back in (
        ("premium", "R0060", "R0370 R0380", "R0390 R0400"),
        ("claims", "R0160", "R0410 R0420", "R0430 R0440"),
    ):
        flows = ["-", cell(s17.ANNUAL, out), cell(s17.ANNUAL, back)]
        rules[f"own: S.17.01 {name} cash flows"] = _rule(cell(s17.ANNUAL, total), flows, within=columns)
    origins = " ".join(code("R", row) for row in (100, *range(160, 260, 10)))
    for table, beside in (("S.19.01.21.02", ["C0170", "C0180"]), ("S.19.01.21.04", ["C0360"])):
        rules[f"own: {table} totals"] = _rule(cell(table, "R0260"), cell(table, origins), within=beside)
    for years in range(10):
        row, paid = code("R", 250 - 10 * years), " ".join(code("C", 10 + 10 * it) for it in range(years + 1))
        rules[f"own: S.19.01.21 {row} sum"] = _rule(
            cell("S.19.01.21.02", row, "C0180"), cell("S.19.01.21.01", row, paid)
        )
    rules["own: S.19.01.21 Prior"] = _rule(
        cell("S.19.01.21.02", "R0100", "C0170"), cell("S.19.01.21.01", "R0100", "C0110"), "warning"
    )
    public = ["sum", cell("S.19.01.21.04", "R0260", "C0360")]
    rules["own: S.19.01.21 against S.17.01"] = _rule(public, cell(s17.QUARTERLY, "R0160", s17.TOTAL), "warning")
    # EIOPA checks the life rows only against S.12.01, which is filed only with annuities.
    for table in (s02.ANNUAL, s02.QUARTERLY):
        for number, parts in s02.LIFE_TOTALS.items():
            rows = " ".join(code("R", it) for it in parts)
            rules[f"own: {table[:10]} {code('R', number)}"] = _rule(
                cell(table, code("R", number), "C0010"), cell(table, rows, "C0010")
            )
    rules["own: S.31.01 total"] = _rule(cell(s31.SHARES, "", "C0100"), cell(s31.SHARES, "", "C0060 C0070 C0080 C0090"))
    return rules


def discounted_flows(cells: Cells, amounts: Matrix, sizes: Matrix, factors: Matrix) -> Iterator[Check]:
    """S.18.01, discounted, against S.17.01. Yearly sums lose the timing, so each year's flows may take any factor
    within that year. `sizes` sums the flows without their signs, and `factors` has a row for each curve."""
    ends = np.stack([factors[:, :-1], factors[:, 1:]])
    highest, lowest = ends.max(axis=(0, 1)), ends.min(axis=(0, 1))
    values, slacks = (highest + lowest) / 2 @ amounts, (highest - lowest) / 2 @ np.abs(sizes) + 1
    for column, (value, slack) in enumerate(zip(values.tolist(), slacks.tolist(), strict=True)):
        stated = cells.figure(s17.ANNUAL, code("R", 370 + 10 * column) if column < 8 else "R0330", s17.TOTAL)
        status = "passed" if abs(value - stated) <= slack else "failed"
        yield Check("own: S.18.01 discounted", "warning", status, code("C", 10 + 10 * column), value, stated)
