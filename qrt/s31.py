"""S.31.01, the share of each reinsurer."""

from dataclasses import dataclass

from ..params.reinsurance import CounterpartySection
from .cells import UNKNOWN, Axes, Cells

SHARES = "S.31.01.01.01"
DETAILS = "S.31.01.01.02"


@dataclass(frozen=True)
class Share:
    """One reinsurer's recoverables, each before the adjustment for default, and that adjustment."""

    premium: float
    claims: float
    life: float
    adjustment: float


def fill(cells: Cells, name: str, keys: CounterpartySection, share: Share, currency: str) -> None:
    """Fills one reinsurer's row in both tables. A reinsurer without a code gets a specific code from its name."""
    axes = Axes(reinsurer=keys.code or f"SC/{name}")
    figures: dict[str, float | str] = {
        "C0060": share.premium,
        "C0070": share.claims,
        "C0080": share.life,
        "C0090": share.adjustment,
        "C0100": sum((share.premium, share.claims, share.life, share.adjustment)),
        "C0155": currency,
    }
    if keys.collateral:
        figures["C0120"] = keys.collateral  # assets pledged by the reinsurer
        figures["C0150"] = keys.collateral  # all guarantees received
    for column, figure in figures.items():
        cells.put(SHARES, "", column, figure, axes)

    details: dict[str, float | str] = {
        "C0190": UNKNOWN,  # the type of reinsurer
        "C0210": keys.rating or UNKNOWN,
        "C0220": UNKNOWN,  # the rating agency
        "C0240": UNKNOWN,  # the internal rating
        "C0180": keys.legal_name or name,
        "C0200": keys.country or UNKNOWN,
        "C0230": UNKNOWN if keys.step is None else str(keys.step),  # the credit quality step
    }
    for column, detail in details.items():
        cells.put(DETAILS, "", column, detail, axes)
