"""From the accounts to the technical provisions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from pandera.polars import Field

from ..methods.arrays import Vector
from .table import Frame, Table, table


@table("booked", key=("line",), public=True)
class Booked(Table):
    """One row is a line's provisions in the accounts."""

    line: int
    case_reserve: float
    ibnr: float
    handling_reserve: float
    unearned_premium: float = Field(nullable=True)  # null if the file lacks the column, and the line has some
    deferred_acquisition_costs: float
    reinsurers_share: float = Field(nullable=True)  # of all of these, and null likewise
    reinsurers_share_of_premium: float  # the part of that which is unearned premium


class Walk(Table):
    """The steps from one figure of a line to another."""

    line: int
    step: str
    amount: float  # gross
    recoverables: float
    net: float
    position: int = Field(ge=0)

    @classmethod
    def through(cls, lines: Sequence[int], steps: Mapping[str, Iterable[Vector]]) -> Frame[Self]:
        """Each step has its gross amount and its recoverables, by line."""
        return cls.stack(
            {
                "line": list(lines),
                "step": name,
                "amount": gross,
                "recoverables": back,
                "net": gross - back,
                "position": at,
            }
            for at, (name, (gross, back)) in enumerate(steps.items())
        )


@table("bridge", key=("line", "position"), public=True)
class Bridge(Walk):
    """One row is a step of a line's walk. Those from `booked` on add up to the last, `solvency_ii`."""


@table("liability_adequacy", key=("line",), public=True)
class LiabilityAdequacy(Table):
    """One row is the test of a line's booked unearned premium against what its cover is expected to cost."""

    line: int
    unearned_premium: float  # less deferred acquisition costs
    expected_cost: float = Field(nullable=True)  # null where no unexpired cover is valued
    risk_margin: float = Field(nullable=True)
    unexpired_risk_reserve: float = Field(nullable=True, ge=0)
