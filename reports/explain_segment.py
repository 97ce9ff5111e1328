"""A segment's claims provision and premium provision as trees, down to origins and kinds of cash flow.

Articles are those of Delegated Regulation 2015/35.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..errors import counted
from ..params import rules
from ..params.premium import ExpenseKeys
from ..schemas.cash_flows import CLAIM_KINDS, PROVISIONS
from ..schemas.evidence import CEDED_OVERRIDE, WHOLE_DISTANCE
from .explain_origin import RESERVING_KEYS, judgement_nodes
from .stored import Stored
from .tree import Node, basis, total_of


class FlowKind(NamedTuple):
    """How a kind of cash flow is shown."""

    label: str
    article: str
    settings: tuple[str, ...] = ()  # the segment's keys behind it


FLOW_KINDS = {
    "claims": FlowKind("Claims", "Art. 28", ("loss_ratio", "enid_loading")),
    "claims_handling": FlowKind("Claims handling", "Art. 31", ("claims_expense_ratio", "claims_handling")),
    "administration": FlowKind("Administration", "Art. 31", ("admin_expense_ratio",)),
    "acquisition": FlowKind("Acquisition", "Art. 31", ("acquisition_expense_ratio",)),
    "recoveries": FlowKind("Recoveries", "Art. 28"),
    "allocated_expenses": FlowKind("Allocated expenses", "Art. 31"),
    "overheads": FlowKind("Overheads", "Art. 31", ("overhead_expense_ratio", "overheads")),
    "investment_management": FlowKind("Investment management", "Art. 31", ("investment_expense_ratio",)),
    "premium": FlowKind("Premium still to come", "Art. 28, 36", ("instalments",)),
    "fees": FlowKind("Instalment fees", "Art. 28", ("instalment_fee",)),
    "refunds": FlowKind("Refunds of premium", "Art. 18, 26", ("cancellation_rate",)),
}
# The settings that are quoted beside the unearned premium, and beside the effect of discounting.
COVER_KEYS = ("premium_method", "combined_ratio", "unearned_premium", "premium_of", "renewals")
CURVE_KEYS = ("path", "flat", "country", "volatility_adjustment", "instruments", "extrapolation", "shock", "timing")


def claims_provision(version: Stored, segment: str) -> Node:
    """The claims still to be paid, then the expenses and adjustments, and the effect of discounting them all."""
    settings = version.settings["segments"][segment]
    is_annuity = settings["line"] in rules.ANNUITY_LINES
    claims = _annuities(version, segment) if is_annuity else _loaded_reserve(version, segment)
    claims = _in_reporting_currency(version, segment, claims)
    if settings["excess_inflation"] and not is_annuity:
        claims.append(_excess_inflation(version, segment, before_inflation=total_of(claims)))
    other_flows = _flows_by_kind(version, segment, "claims", left_out=CLAIM_KINDS)
    return _discounted(version, segment, "claims", claims + other_flows)


def premium_provision(version: Stored, segment: str) -> Node:
    """Each kind of cash flow of the unexpired cover, and the effect of discounting them."""
    unearned = Node(
        "Premium still to be earned",
        version.total("unexpired_cover", "unearned_premium", segment=segment),
        basis("Art. 17, 18", version.settings["segments"][segment], *COVER_KEYS),
    )
    flows = _flows_by_kind(version, segment, "premium")
    return _discounted(version, segment, "premium", flows, workings=[unearned])


def _annuities(version: Stored, segment: str) -> list[Node]:
    settings = version.settings["segments"][segment]
    annuities = version.frame("annuities", segment=segment)
    payments = Node(
        f"Expected payments to {counted(annuities.height, 'annuitant')}",
        float(annuities["undiscounted"].sum()),
        basis("Art. 55(3); each is in the table annuities", settings, "payments_a_year"),
    )
    return [payments]


def _loaded_reserve(version: Stored, segment: str) -> list[Node]:
    """The reserve by origin, and its loading for events not in the data."""
    settings = version.settings["segments"][segment]
    ultimates = version.frame("ultimates", segment=segment)
    by_origin = [
        Node(f"Origin {origin}", reserve, method)
        for origin, reserve, method in ultimates.select("origin", "reserve", "method").rows()
        if reserve
    ]
    unearned = float(ultimates["unearned"].sum())
    if unearned:
        by_origin.append(Node("Less the unearned part", -unearned, basis("Art. 36", settings, "basis")))
    earned_reserve = float(ultimates["reserve"].sum()) - unearned

    judgements = version.frame("judgements", segment=segment).filter(
        ~pl.col("kind").is_in(["adjustment", "loading", CEDED_OVERRIDE, WHOLE_DISTANCE])
    )
    reserve_basis = basis("Art. 34", settings, *RESERVING_KEYS)
    nodes = [Node("Reserve", earned_reserve, reserve_basis, parts=by_origin, workings=judgement_nodes(judgements))]

    enid_loading = ExpenseKeys.model_validate({"enid_loading": settings["enid_loading"]}).enid
    if enid_loading:
        enid_basis = basis("Art. 30", settings, "enid_loading")
        nodes.append(Node("Events not in the data", earned_reserve * enid_loading, enid_basis))
    return nodes


def _in_reporting_currency(version: Stored, segment: str, nodes: list[Node]) -> list[Node]:
    """Figures in another currency become the workings of one converted figure."""
    currency = version.settings["segments"][segment]["currency"]
    exchange_rates = version.settings["valuation"]["exchange_rates"]
    if currency is None or currency not in exchange_rates:
        return nodes
    rate = exchange_rates[currency]
    return [Node(f"From {currency}", total_of(nodes) * rate, f"at {rate:g}", workings=nodes)]


def _excess_inflation(version: Stored, segment: str, before_inflation: float) -> Node:
    """What the projected claim payments come to beyond the loaded reserve."""
    flows = version.frame("claims_provision_flows", segment=segment)
    claim_payments = flows.filter(pl.col("kind").is_in(CLAIM_KINDS), pl.col("adjustment").is_null())
    after_inflation = float(claim_payments["undiscounted"].sum())
    inflation_basis = basis("Art. 30", version.settings["segments"][segment], "excess_inflation")
    return Node("Excess inflation", after_inflation - before_inflation, inflation_basis)


def _flows_by_kind(version: Stored, segment: str, provision: str, left_out: Sequence[str] = ()) -> list[Node]:
    """The undiscounted total of each kind of projected cash flow, and then of each manual adjustment."""
    settings = version.settings["segments"][segment]
    tables = [version.frame(f"{name}_provision_flows", segment=segment) for name in PROVISIONS]
    flows = pl.concat(tables).filter(provision=provision)
    projected = flows.filter(pl.col("adjustment").is_null())
    nodes = []
    for name, kind in FLOW_KINDS.items():
        if name in projected["kind"] and name not in left_out:
            amount = float(projected.filter(kind=name)["undiscounted"].sum())
            nodes.append(Node(kind.label, amount, basis(kind.article, settings, *kind.settings)))
    for position in flows["adjustment"].drop_nulls().unique().sort():
        adjustment = version.settings["adjustments"][position]
        amount = float(flows.filter(adjustment=position)["undiscounted"].sum())
        nodes.append(Node(f"Adjustment to {adjustment['kind']}", amount, adjustment["reason"]))
    return nodes


def _discounted(
    version: Stored, segment: str, provision: str, undiscounted_parts: list[Node], workings: Sequence[Node] = ()
) -> Node:
    """The segment's provision, whose last part is the effect of discounting the others."""
    undiscounted = version.total("cash_flows", "undiscounted", segment=segment, provision=provision)
    discounted = version.total("cash_flows", "discounted", segment=segment, provision=provision)
    discounting = Node("Discounting", discounted - undiscounted, _curve_basis(version, version.currency(segment)))
    return Node(segment, discounted, parts=[*undiscounted_parts, discounting], workings=workings)


def _curve_basis(version: Stored, currency: str) -> str:
    """The settings of a currency's curve. Another currency takes the main curve's, apart from the country."""
    curve = version.settings["curve"]
    applied: dict[str, object] = dict(curve)
    if currency != version.currency():
        applied["country"] = None
        for key, value in curve["currencies"].get(currency, {}).items():
            if value is not None:
                applied[key] = value
        if applied["flat"] is not None:
            applied["path"] = None
    return basis(f"Art. 43, in {currency}", applied, *CURVE_KEYS)
