"""S.28.01, the minimum capital requirement. The formulas of Art. 248 to 251 are in `methods/mcr.py`."""

from collections.abc import Mapping

from ..methods.mcr import (
    McrRule,
    combined_mcr,
    linear_life_mcr,
    linear_mcr,
    minimum_capital_requirement,
    total_linear_mcr,
)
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
    for line, best_estimate in net_best_estimate.items():
        row = code("R", 20 + 10 * SHEET_LINES.index(line))
        premium = net_written_premium[line]
        cells.put("S.28.01.01.02", row, "C0020", max(0.0, best_estimate))
        cells.put("S.28.01.01.02", row, "C0030", UNKNOWN if is_unknown(premium) else max(0.0, premium))

    has_all_premiums = not any(is_unknown(premium) for premium in net_written_premium.values())
    linear_non_life = linear_mcr(net_best_estimate, net_written_premium, rule) if has_all_premiums else UNKNOWN
    linear_life = linear_life_mcr(annuities, rule)
    cells.put("S.28.01.01.01", "R0010", "C0010", linear_non_life)
    cells.put("S.28.01.01.03", "R0200", "C0040", linear_life)
    cells.put("S.28.01.01.04", "R0240", "C0050", max(0.0, annuities))

    linear = total_linear_mcr(linear_non_life, linear_life)
    combined = UNKNOWN
    mcr = UNKNOWN
    if scr is not None and has_all_premiums:
        combined = combined_mcr(linear, scr, rule)
        if absolute_floor is not None:
            mcr = minimum_capital_requirement(combined, absolute_floor)
    overall = {
        "R0300": linear,
        "R0310": UNKNOWN if scr is None else scr,
        "R0320": UNKNOWN if scr is None else rule.cap * scr,
        "R0330": UNKNOWN if scr is None else rule.floor * scr,
        "R0340": combined,
        "R0350": UNKNOWN if absolute_floor is None else absolute_floor,
        "R0400": mcr,
    }
    for row, amount in overall.items():
        cells.put("S.28.01.01.05", row, "C0070", amount)
