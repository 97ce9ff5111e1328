"""The patterns by which a segment's selected reserves are paid. They are always paid patterns."""

from collections.abc import Iterator

import numpy as np

from ...errors import MethodError
from ...methods.arrays import ratio
from ...schemas.reserving import FOR_NEW_CLAIMS, PaidBy, ReservesToPay
from .development import Development
from .result_rows import Block
from .selection import Selected


def payments(parts: dict[str, Selected]) -> Iterator[Block]:
    main = _paid_development(parts["claims"])
    yield from _patterns("claims", main, is_main=True)
    for part, selected in parts.items():
        # A part follows the ordinary claims unless it is projected on its own payments.
        own = part != "claims" and any(
            it.any() and measure == "paid" and name != "expected_loss_ratio"
            for (name, measure), it in selected.weights.items()
        )
        found, name = (_paid_development(selected), part) if own else (main, "claims")
        if own:
            yield from _patterns(part, found, is_main=False)
        basis = selected.basis
        within = found.place == basis.experience.age
        otherwise = np.where(selected.is_on_incurred, "by_shares_or_tail", "by_shares")
        yield (
            ReservesToPay,
            {
                "part": part,
                "origin": basis.experience.labels,
                "age": basis.experience.age,
                "pattern": [f"{name} {it}" for it in found.follows],
                "spread": np.where(selected.is_projected & within, "projected", otherwise),
                "reserve": selected.reserves,
                "unearned": selected.unearned,
                "ultimate": np.nan_to_num(ratio(basis.latest(basis.triangle("paid")), found.developed)),
            },
        )


def _paid_development(selected: Selected) -> Development:
    key = selected.basis.experience.key
    try:
        found = selected.basis.development("paid")
    except MethodError as error:
        raise MethodError(f"{key}: {error}.") from None
    if found.gap:
        raise MethodError(f"{key}: {found.gap}. Or give a benchmark pattern, since payments always follow a paid one.")
    return found


def _patterns(name: str, found: Development, is_main: bool) -> Iterator[Block]:
    patterns = {f"{name} {label}": shares for label, shares in found.patterns.items() if label in found.follows}
    if is_main:
        patterns[FOR_NEW_CLAIMS] = found.own if found.benchmark is None else found.benchmark
    for pattern, shares in patterns.items():
        yield PaidBy, {"pattern": pattern, "development": np.arange(len(shares)), "share": shares}
