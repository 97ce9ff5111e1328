"""A line's net provisions as a tree: the best estimate by segment, the risk margin, and the recoverables.

Articles are those of Delegated Regulation 2015/35, unless the Directive is named.
"""

from datetime import date

import polars as pl

from ..errors import InputError, some
from ..params import rules
from ..params.segments import LineKeys
from ..schemas.evidence import CEDED_OVERRIDE
from .explain_origin import judgement_nodes
from .explain_segment import claims_provision, premium_provision
from .stored import Stored
from .stored_settings import TreatySettings
from .tree import Node, basis, clauses, total_of

# The settings that are quoted beside a counterparty's expected default, and beside a treaty.
DEFAULT_KEYS = (
    "credit_quality_step",
    "rating",
    "solvency_ratio",
    "probability_of_default",
    "loss_given_default",
    "collateral",
)
TREATY_KEYS = (
    "share",
    "retention",
    "limit",
    "annual_limit",
    "reinstatements",
    "base_premium",
    "net_ratio",
    "start",
    "end",
)


def explain_line(version: Stored, line: int) -> Node:
    by_line = version.frame("technical_provisions")
    if line not in by_line["line"]:
        lines = [str(number) for number in by_line["line"]]
        raise InputError(f"This version has no line {line}. Its lines are {some(lines, 28)}.")
    figures = by_line.filter(line=line).row(0, named=True)
    shares = _shares_in_line(version, line)

    claims = [_allocated(claims_provision(version, segment), share) for segment, share in shares.items()]
    provisions = [Node("Claims provision", figures["claims_provision"], "Art. 36(3)", parts=claims)]
    if line not in rules.ANNUITY_LINES:
        premium = [_allocated(premium_provision(version, segment), share) for segment, share in shares.items()]
        provisions.append(Node("Premium provision", figures["premium_provision"], "Art. 36(2)", parts=premium))

    best_estimate = Node("Best estimate", figures["best_estimate"], "Directive Art. 77(2)", parts=provisions)
    risk_margin = _risk_margin(version, figures["risk_margin"])
    gross = Node(
        "Technical provisions",
        figures["technical_provisions"],
        "Directive Art. 77(1)",
        parts=[best_estimate, risk_margin],
    )
    recoverables = Node(
        "Less recoverables", -figures["recoverables"], "Directive Art. 81", parts=_recoverables(version, shares)
    )
    return Node(
        f"Net provisions of line {line}, {rules.lines()[line].name}",
        figures["net_technical_provisions"],
        parts=[gross, recoverables],
    )


def _shares_in_line(version: Stored, line: int) -> dict[str, float]:
    """The segments that belong to the line, each with the share of it that does."""
    shares = {}
    for segment, settings in version.settings["segments"].items():
        allocation = LineKeys.model_validate({"line": settings["line"]}).allocation
        if line in allocation:
            shares[segment] = allocation[line]
    return shares


def _allocated(whole: Node, share: float) -> Node:
    """The line's share of a segment's figure. The whole figure stays in view as a working."""
    if share == 1:
        return whole
    return Node(f"{share:.4g} of {whole.label}", share * (whole.amount or 0.0), "Art. 55", workings=[whole])


def _risk_margin(version: Stored, margin: float) -> Node:
    settings = version.settings["risk_margin"]
    if settings["method"] == "percentage":
        return Node("Risk margin", margin, basis("Art. 58, of the net best estimate", settings, "method", "percentage"))
    of_all_lines = Node(
        "Margin of all lines",
        version.total("risk_margin", "risk_margin"),
        _margin_basis(version),
        workings=_margin_inputs(version),
    )
    return Node(
        "Risk margin", margin, "Art. 37(3); shared by each line's own underwriting risk", workings=[of_all_lines]
    )


def _margin_basis(version: Stored) -> str:
    """The method, the regime, and the parameters that applied. A parameter that is not set is the regime's."""
    settings = version.settings["risk_margin"]
    valuation = version.settings["valuation"]
    regime = valuation["regime"] or rules.default_regime(date.fromisoformat(valuation["date"]))
    of_regime = rules.margin_rule(regime)
    applied: dict[str, object] = {
        "method": settings["method"],
        "regime": regime,
        "cost_of_capital": _stated_or(settings["cost_of_capital"], of_regime.cost_of_capital),
    }
    decay = _stated_or(settings["decay"], of_regime.decay)
    if decay != 1:
        applied["decay"] = decay
        applied["decay_floor"] = _stated_or(settings["decay_floor"], of_regime.decay_floor)
    return basis("Art. 37(1), 38", applied, *applied)


def _stated_or(stated: float | None, default: float) -> float:
    return default if stated is None else stated


def _margin_inputs(version: Stored) -> list[Node]:
    """The figures from which the chosen method works out the margin."""
    settings = version.settings["risk_margin"]
    years = version.frame("scr_projection")

    if settings["method"] in ("full", "by_module"):
        column = "scr" if settings["method"] == "full" else "by_module"
        return [Node(f"SCR at year {year}", scr) for year, scr in years.select("year", column).rows()]

    if settings["method"] == "roll_forward":
        earlier = settings["from_version"] or version.settings["valuation"]["opening_version"]
        best_estimate = version.total("technical_provisions", "best_estimate")
        recoverables = version.total("technical_provisions", "recoverables")
        rule = f"Art. 59; it bears the same margin per unit as in version {earlier}"
        return [Node("Net best estimate", best_estimate - recoverables, rule)]

    inputs = [Node("SCR at year 0", float(years["scr"].head(1).sum()))]
    for year, net_best_estimate in years.select("year", "net_best_estimate").rows():
        inputs.append(Node(f"Net best estimate at year {year}", net_best_estimate))
    return inputs


def _recoverables(version: Stored, shares: dict[str, float]) -> list[Node]:
    """A node for each counterparty of the line's segments. What is recoverable is negative, as it is taken off."""
    is_exact = version.settings["default_adjustment"]["method"] == "exact"
    default_article = "Art. 42" if is_exact else "Art. 61"
    nodes = []
    for counterparty, settings in version.settings["counterparties"].items():
        parts = []
        expected_default = 0.0
        for row in version.frame("counterparty_adjustment", counterparty=counterparty).to_dicts():
            segment = row["segment"]
            if segment not in shares:
                continue
            whole = Node(
                f"{segment}, {row['provision']} provision",
                -row["recoverable"],
                _treaty_terms(version, segment, counterparty),
                workings=_treaty_reserves(version, segment, counterparty) if row["provision"] == "claims" else [],
            )
            parts.append(_allocated(whole, shares[segment]))
            expected_default -= row["adjustment"] * shares[segment]
        if parts:
            parts.append(Node("Expected default", expected_default, basis(default_article, settings, *DEFAULT_KEYS)))
            nodes.append(Node(counterparty, total_of(parts), parts=parts))
    return nodes


def _treaty_terms(version: Stored, segment: str, counterparty: str) -> str:
    """The counterparty's share of each treaty that covers the segment, with the treaty's terms."""
    terms = ["Art. 41"]
    for treaty in version.settings["treaties"]:
        covers_segment = not treaty["segments"] or segment in treaty["segments"]
        if covers_segment and counterparty in treaty["counterparties"]:
            share = treaty["counterparties"][counterparty]
            keys = [*TREATY_KEYS, "annual_deductible"] if treaty["annual_deductible"] else TREATY_KEYS
            terms.append(
                f"{100 * share:g}% of the treaty {treaty['name'] or treaty['type']}, {basis('', treaty, *keys)}"
            )
    return "; ".join(terms)


def _treaty_reserves(version: Stored, segment: str, counterparty: str) -> list[Node]:
    """The reserves of the counterparty's treaties. They are of the whole treaty, and in the segment's currency."""
    by_treaty = (
        version.frame("treaty_reserves", segment=segment)
        .group_by("treaty", maintain_order=True)
        .agg(
            pl.sum("case_reserve", "ibnr", "reinstatement_premium"),
            methods=pl.col("method").drop_nulls().unique().sort(),
        )
    )
    remark = "whole treaty, undiscounted; by origin in the table treaty_reserves"
    nodes = []
    for label, case_reserve, ibnr, reinstatement_premium, methods in by_treaty.rows():
        if counterparty not in _treaty_labelled(version, label)["counterparties"]:
            continue
        nodes.append(Node(f"Case reserves of treaty {label}", case_reserve, remark))
        nodes.append(Node(f"IBNR of treaty {label}", ibnr, clauses(" and ".join(methods), remark)))
        if reinstatement_premium:
            nodes.append(Node(f"Reinstatement premium of treaty {label}", -reinstatement_premium, remark))

    # A judgement's detail starts with the word "treaty" and the treaty's label.
    overrides = version.frame("judgements", segment=segment, kind=CEDED_OVERRIDE)
    is_owed = [
        counterparty in _treaty_labelled(version, detail.removeprefix("treaty "))["counterparties"]
        for detail in overrides["detail"]
    ]
    return nodes + judgement_nodes(overrides.filter(pl.Series(is_owed, dtype=pl.Boolean)))


def _treaty_labelled(version: Stored, label: str) -> TreatySettings:
    """A treaty's label starts with the treaty's position in the settings, before any colon."""
    position, _, _ = label.partition(":")
    return version.settings["treaties"][int(position)]
