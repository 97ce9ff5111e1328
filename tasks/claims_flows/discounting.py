"""The step that discounts the claims cash flows, whose present values make up the claims provision."""

from ...schemas.cash_flows import ClaimsCashFlows, ClaimsProvision, Currencies, SpotRates
from ...schemas.table import Frame
from ..shared.market import Market
from ..step import step


@step
def discounting(
    flows: Frame[ClaimsCashFlows], rates: Frame[SpotRates], currencies: Frame[Currencies]
) -> Frame[ClaimsProvision]:
    """Discounts the claims cash flows on their currency's risk-free curve (Directive Art. 77(2)).

    It gives the present value of each of those cash flows.
    """
    market = Market(rates, currencies)
    in_reporting_currency = market.converted(flows, "undiscounted")
    return ClaimsProvision.of(market.discounted(in_reporting_currency))
