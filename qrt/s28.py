"""S.28.01, the minimum capital requirement."""

from collections.abc import Mapping

from ..methods.mcr import McrRule, combined_mcr, linear_mcr
from .cells import SHEET_LINES, UNKNOWN, Cells, code, is_unknown


def fill(
    cells: Cells,
    net_best_estimate: Mapping[int, float],
    net_written_premium: Mapping[int, float],
    annuities: float,
    rule: McrRule,
    scr: float | None,
    absolute_floor: float | None,
) -> None:
    """The amounts are by the line of each row. An unknown premium leaves all that rests on it unknown."""
    for line, provision in net_best_estimate.items():
        row, premium = code("R", 20 + 10 * SHEET_LINES.index(line)), net_written_premium[line]
        cells.put("S.28.01.01.02", row, "C0020", max(0.0, provision))
        cells.put("S.28.01.01.02", row, "C0030", premium if is_unknown(premium) else max(0.0, premium))
    known = not any(map(is_unknown, net_written_premium.values()))
    non_life = linear_mcr(net_best_estimate, net_written_premium, rule) if known else UNKNOWN
    life = rule.annuities * max(0.0, annuities)
    cells.put("S.28.01.01.01", "R0010", "C0010", non_life)
    cells.put("S.28.01.01.03", "R0200", "C0040", life)
    cells.put("S.28.01.01.04", "R0240", "C0050", max(0.0, annuities))

    rows = {300: non_life + life, **dict.fromkeys((310, 320, 330, 340, 350, 400), UNKNOWN)}
    if scr is not None:
        rows |= {310: scr, 320: rule.cap * scr, 330: rule.floor * scr}
        rows |= {340: combined_mcr(rows[300], scr, rule)} if known else {}
    if absolute_floor is not None:
        rows |= {350: absolute_floor, 400: UNKNOWN if is_unknown(rows[340]) else max(rows[340], absolute_floor)}
    for number, amount in rows.items():
        cells.put("S.28.01.01.05", code("R", number), "C0070", amount)
