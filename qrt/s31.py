"""S.31.01, the share of each reinsurer."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..params.counterparties import CounterpartySection
from ..params.taxonomy.reinsurers import REINSURER_TYPES, UNRATED, WORST_STEP, agency_to_file
from .cells import UNKNOWN, Axes, Cells

SHARES = "S.31.01.01.01"
DETAILS = "S.31.01.01.02"
CURRENCY = "C0155"  # which taxonomy 2.10.0 no longer has


@dataclass(frozen=True)
class Share:
    """One reinsurer's recoverables, each before the adjustment for default, and that adjustment."""

    premium: float = 0.0
    claims: float = 0.0
    life: float = 0.0
    adjustment: float = 0.0


def fill(cells: Cells, name: str, keys: CounterpartySection, shares: Mapping[str, Share]) -> None:
    """Fills a reinsurer's details, and its row for each currency. Without a code it gets one from its name."""
    axes = Axes(reinsurer=keys.code or f"SC/{name}")
    for position, (currency, share) in enumerate(sorted(shares.items())):
        figures: dict[str, float | str] = {
            "C0060": share.premium,
            "C0070": share.claims,
            "C0080": share.life,
            "C0090": share.adjustment,
            "C0100": sum((share.premium, share.claims, share.life, share.adjustment)),
            CURRENCY: currency,
        }
        if position == 0:
            figures |= _amounts_of_no_currency(keys)
        row = axes._replace(currency=currency) if len(shares) > 1 else axes
        for column, figure in figures.items():
            cells.put(SHARES, "", column, figure, row)
    for column, detail in _details(name, keys, cells.taxonomy.version).items():
        cells.put(DETAILS, "", column, detail, axes)


def _amounts_of_no_currency(keys: CounterpartySection) -> dict[str, float]:
    amounts = {}
    if keys.debtors:
        amounts["C0110"] = keys.debtors  # net receivables
    if keys.collateral:
        amounts["C0120"] = keys.collateral  # assets pledged by the reinsurer
        amounts["C0150"] = keys.collateral  # all guarantees received
    return amounts


def _details(name: str, keys: CounterpartySection, taxonomy_version: str) -> dict[str, float | str]:
    """The internal rating, C0240, is only for internal models."""
    details: dict[str, float | str] = {
        "C0180": keys.legal_name or name,
        "C0190": str(REINSURER_TYPES[keys.type].number) if keys.type else UNKNOWN,
        "C0200": keys.country or UNKNOWN,
    }
    if keys.step is None:
        details["C0230"] = str(UNRATED)
    else:
        details["C0210"] = keys.rating or UNKNOWN
        details["C0220"] = agency_to_file(keys.rating_agency or "", taxonomy_version) or UNKNOWN
        details["C0230"] = str(min(keys.step + keys.downgrade, WORST_STEP))  # after the insurer's own readjustment
    return details
