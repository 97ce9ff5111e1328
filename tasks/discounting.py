import polars as pl

from ..errors import MethodError
from ..methods.curve import Curve
from ..schemas.cash_flows import ClaimsCashFlows, ClaimsProvision, SpotRates
from ..schemas.table import Frame
from ._frames import provisions_curve, vector
from .step import step


@step
def discounting(flows: Frame[ClaimsCashFlows], rates: Frame[SpotRates]) -> Frame[ClaimsProvision]:
    """Present value of the claims cash flows on the risk-free curve (Directive Art. 77(2))."""
    return ClaimsProvision.of(discounted(flows, provisions_curve(rates)))


def discounted(flows: pl.DataFrame, curve: Curve) -> pl.DataFrame:
    try:
        return flows.with_columns(discounted=vector(flows["undiscounted"]) * curve.discount(vector(flows["time"])))
    except MethodError as error:
        latest = flows.sort("time")["segment"][-1]
        raise MethodError(f'curve.path, for segment "{latest}": {error}') from None
