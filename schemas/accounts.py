"""From the accounts to the technical provisions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from pandera.polars import Field

from ..methods.arrays import Vector
from .descriptions import LINE, POSITION
from .table import Frame, Table, table


@table("booked", key=("line",), public=True)
class Booked(Table):
    """One row is a line of business, with its provisions as they stand in the accounts.

    The table appears with `sources.booked`. A column that the file lacks is zero, unless it is described otherwise.
    """

    line: int = Field(description=LINE)
    case_reserve: float = Field(description="The gross case reserves in the accounts, in the valuation's currency.")
    ibnr: float = Field(description="The gross IBNR in the accounts, in the valuation's currency.")
    handling_reserve: float = Field(
        description="The reserve for claims handling expenses in the accounts, in the valuation's currency."
    )
    unearned_premium: float = Field(
        nullable=True,
        description="The gross unearned premium in the accounts, in the valuation's currency, or null if the file "
        "lacks the column although the line has unexpired cover.",
    )
    deferred_acquisition_costs: float = Field(
        description="The deferred acquisition costs in the accounts, as a positive amount in the valuation's currency."
    )
    reinsurers_share: float = Field(
        nullable=True,
        description="The reinsurers' share of all the provisions in the accounts, in the valuation's currency, or "
        "null if the file lacks the column although the line has recoverables.",
    )
    reinsurers_share_of_premium: float = Field(
        description="The part of `reinsurers_share` that is unearned premium, in the valuation's currency."
    )


class Walk(Table):
    """The steps from one figure of a line to another."""

    line: int = Field(description=LINE)
    step: str
    amount: float = Field(
        description="The gross amount in the valuation's currency: a balance in the first and the last step, and in "
        "every other step a change that is positive if the liability rises."
    )
    recoverables: float = Field(
        description="The amount recoverable from reinsurance in the valuation's currency: a balance in the first and "
        "the last step, and in every other step a change that is positive if the asset rises."
    )
    net: float = Field(description="The gross `amount` less `recoverables`, in the valuation's currency.")
    position: int = Field(ge=0, description=POSITION)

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
    """One row is a step from a line's provisions in the accounts to its technical provisions.

    The first step, `booked`, and the differences that follow add up to the last step, `solvency_ii`. The table appears
    with `sources.booked`.
    """

    step: str = Field(
        description="The name of the step: `booked`, then each difference between the accounts and Solvency II, such "
        "as `margin_in_reserves`, `discounting` or `risk_margin`, and last `solvency_ii`."
    )


@table("liability_adequacy", key=("line",), public=True)
class LiabilityAdequacy(Table):
    """One row is the test of a line's booked unearned premium against what its cover is expected to cost.

    The table appears with `sources.booked`.
    """

    line: int = Field(description=LINE)
    unearned_premium: float = Field(
        description="The gross unearned premium in the accounts less the deferred acquisition costs, in the "
        "valuation's currency."
    )
    expected_cost: float = Field(
        nullable=True,
        description="The discounted gross claims and expenses of the unexpired cover, scaled from the valued to the "
        "booked unearned premium, in the valuation's currency, or null if no unexpired cover is valued.",
    )
    risk_margin: float = Field(
        nullable=True,
        description="The part of the line's risk margin that falls on the expected cost, in the valuation's currency, "
        "or null if `expected_cost` is null.",
    )
    unexpired_risk_reserve: float = Field(
        nullable=True,
        ge=0,
        description="The amount by which `expected_cost` and `risk_margin` together exceed `unearned_premium`, in the "
        "valuation's currency, or zero if the premium is adequate, or null if `expected_cost` is null.",
    )
