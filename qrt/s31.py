"""S.31.01, the share of each reinsurer."""

from dataclasses import dataclass

from ..params.reinsurance import CounterpartySection
from .cells import UNKNOWN, Axes, Cells

SHARES, DETAILS = "S.31.01.01.01", "S.31.01.01.02"


@dataclass(frozen=True)
class Share:
    premium: float  # each before the adjustment
    claims: float
    life: float
    adjustment: float


def fill(cells: Cells, name: str, keys: CounterpartySection, share: Share, currency: str) -> None:
    axes = Axes(reinsurer=keys.code or f"SC/{name}")
    amounts = {"C0060": share.premium, "C0070": share.claims, "C0080": share.life, "C0090": share.adjustment}
    figures: dict[str, float | str] = {**amounts, "C0100": sum(amounts.values()), "C0155": currency}
    if keys.collateral:
        figures |= {"C0120": keys.collateral, "C0150": keys.collateral}
    for column, value in figures.items():
        cells.put(SHARES, "", column, value, axes)
    step = UNKNOWN if keys.step is None else str(keys.step)
    details = {
        "C0180": keys.legal_name or name,
        "C0200": keys.country or UNKNOWN,
        "C0210": keys.rating or UNKNOWN,
        "C0230": step,
    }
    for column, detail in (dict.fromkeys(("C0190", "C0210", "C0220", "C0240"), UNKNOWN) | details).items():
        cells.put(DETAILS, "", column, detail, axes)
