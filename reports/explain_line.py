"""A line's provisions, down to segments and origins. Articles are those of Delegated Regulation 2015/35."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import polars as pl

from ..errors import InputError, counted, some
from ..params import rules
from ..params.premium import ExpenseKeys
from ..params.segments import LineKeys
from ..schemas.cash_flows import CLAIM_KINDS
from .explain_origin import RESERVING_KEYS, judgement_nodes
from .stored import Stored
from .tree import Node, basis

# Each kind of cash flow: its name, its article, and the segment's keys behind it.
KINDS = {
    "claims": ("Claims", "Art. 28", ("loss_ratio", "enid_loading")),
    "claims_handling": ("Claims handling", "Art. 31", ("claims_expense_ratio", "claims_handling")),
    "administration": ("Administration", "Art. 31", ("admin_expense_ratio",)),
    "acquisition": ("Acquisition", "Art. 31", ("acquisition_expense_ratio",)),
    "recoveries": ("Recoveries", "Art. 28", ()),
    "allocated_expenses": ("Allocated expenses", "Art. 31", ()),
    "overheads": ("Overheads", "Art. 31", ("overhead_expense_ratio", "overheads")),
    "investment_management": ("Investment management", "Art. 31", ("investment_expense_ratio",)),
    "premium": ("Premium still to come", "Art. 28", ("instalments",)),
    "fees": ("Instalment fees", "Art. 28", ("instalment_fee",)),
    "refunds": ("Refunds of premium", "Art. 18, 26", ("cancellation_rate",)),
}
COVER_KEYS = ("premium_method", "combined_ratio", "unearned_premium", "premium_of", "renewals")
DEFAULT_KEYS = (
    "credit_quality_step",
    "rating",
    "solvency_ratio",
    "probability_of_default",
    "loss_given_default",
    "collateral",
)
TREATY_KEYS = ("share", "retention", "limit", "annual_limit", "net_ratio", "start", "end")


def explain_line(version: Stored, line: int) -> Node:
    table = version.frame("technical_provisions")
    if line not in table["line"]:
        raise InputError(f"This version has no line {line}. Its lines are {some([*map(str, table['line'])], 28)}.")
    figures = table.filter(line=line).row(0, named=True)
    segments = [name for name, keys in version.settings["segments"].items() if line in _shares(keys)]
    provisions = [
        Node(
            "Claims provision",
            figures["claims_provision"],
            "Art. 36(3)",
            [_allocated(version, it, line, _claims(version, it)) for it in segments],
        ),
        Node(
            "Premium provision",
            figures["premium_provision"],
            "Art. 36(2)",
            [_allocated(version, it, line, _cover(version, it)) for it in segments],
        ),
    ]
    gross = [
        Node(
            "Best estimate",
            figures["best_estimate"],
            "Directive Art. 77(2)",
            provisions[: 2 - (line in rules.ANNUITY_LINES)],
        ),
        _risk_margin(version, figures["risk_margin"]),
    ]
    parts = [
        Node("Technical provisions", figures["technical_provisions"], "Directive Art. 77(1)", gross),
        Node(
            "Less recoverables", -figures["recoverables"], "Directive Art. 81", _recoverables(version, segments, line)
        ),
    ]
    return Node(
        f"Net provisions of line {line}, {rules.lines()[line].name}", figures["net_technical_provisions"], "", parts
    )


def _shares(keys: dict[str, Any]) -> dict[int, float]:
    return LineKeys.model_validate({"line": keys["line"]}).allocation


def _allocated(version: Stored, segment: str, line: int, node: Node) -> Node:
    if (share := _shares(version.settings["segments"][segment])[line]) == 1:
        return node
    return Node(f"{share:.4g} of {node.label}", share * (node.amount or 0.0), "Art. 55", (), [node])


def _claims(version: Stored, segment: str) -> Node:
    keys = version.settings["segments"][segment]
    parts = _annuities(version, segment) if keys["line"] in rules.ANNUITY_LINES else _reserve(version, segment)
    if (currency := keys["currency"]) and (rate := version.settings["valuation"]["exchange_rates"].get(currency)):
        own = sum(part.amount or 0.0 for part in parts)
        parts = [Node(f"From {currency}", own * rate, f"at {rate:g}", (), parts)]
    if keys["excess_inflation"] and keys["line"] not in rules.ANNUITY_LINES:
        flows = version.frame("claims_provision_flows", segment=segment)
        inflated = flows.filter(pl.col("kind").is_in(CLAIM_KINDS), pl.col("adjustment").is_null())["undiscounted"].sum()
        rise = float(inflated) - sum(part.amount or 0.0 for part in parts)
        parts.append(Node("Excess inflation", rise, basis("Art. 30", keys, "excess_inflation")))
    return _discounted(version, segment, "claims", parts + _kinds(version, segment, "claims", but=CLAIM_KINDS))


def _annuities(version: Stored, segment: str) -> list[Node]:
    rows, keys = version.frame("annuities", segment=segment), version.settings["segments"][segment]
    how = basis("Art. 55(3); each is in the table annuities", keys, "payments_a_year")
    return [Node(f"Expected payments to {counted(rows.height, 'annuitant')}", float(rows["undiscounted"].sum()), how)]


def _reserve(version: Stored, segment: str) -> list[Node]:
    keys, origins = version.settings["segments"][segment], version.frame("ultimates", segment=segment)
    by_origin = [
        Node(f"Origin {row['origin']}", row["reserve"], row["method"]) for row in origins.to_dicts() if row["reserve"]
    ]
    if unearned := float(origins["unearned"].sum()):
        by_origin.append(Node("Less the unearned part", -unearned, basis("Art. 36", keys, "basis")))
    reserve = float(origins["reserve"].sum()) - unearned
    decided = version.frame("judgements", segment=segment).filter(pl.col("kind") != "adjustment")
    parts = [Node("Reserve", reserve, basis("Art. 34", keys, *RESERVING_KEYS), by_origin, judgement_nodes(decided))]
    if loading := ExpenseKeys.model_validate({"enid_loading": keys["enid_loading"]}).enid:
        parts.append(Node("Events not in the data", reserve * loading, basis("Art. 30", keys, "enid_loading")))
    return parts


def _cover(version: Stored, segment: str) -> Node:
    unearned = version.total("unexpired_cover", "unearned_premium", segment=segment)
    how = basis("Art. 17, 18", version.settings["segments"][segment], *COVER_KEYS)
    return _discounted(
        version,
        segment,
        "premium",
        _kinds(version, segment, "premium"),
        [Node("Premium still to be earned", unearned, how)],
    )


def _kinds(version: Stored, segment: str, provision: str, but: Sequence[str] = ()) -> list[Node]:
    keys, flows = version.settings["segments"][segment], version.frame(f"{provision}_provision_flows", segment=segment)
    by_method = flows.filter(pl.col("adjustment").is_null())
    nodes = [
        Node(label, float(by_method.filter(kind=kind)["undiscounted"].sum()), basis(article, keys, *names))
        for kind, (label, article, names) in KINDS.items()
        if kind not in but and kind in by_method["kind"]
    ]
    for number in flows["adjustment"].drop_nulls().unique().sort():
        entry = version.settings["adjustments"][number]
        nodes.append(
            Node(
                f"Adjustment to {entry['kind']}",
                float(flows.filter(adjustment=number)["undiscounted"].sum()),
                entry["reason"],
            )
        )
    return nodes


def _discounted(
    version: Stored, segment: str, provision: str, parts: list[Node], workings: list[Node] | None = None
) -> Node:
    undiscounted, discounted = (
        version.total("cash_flows", column, segment=segment, provision=provision)
        for column in ("undiscounted", "discounted")
    )
    keys, currency = version.settings["curve"], version.currency(segment)
    if currency != version.currency():
        own = keys["currencies"].get(currency, {})
        keys = keys | {"country": None} | {name: it for name, it in own.items() if it is not None}
        keys |= {"path": None} if keys["flat"] is not None else {}
    curve = basis(
        f"Art. 43, in {currency}",
        keys,
        "path",
        "flat",
        "country",
        "volatility_adjustment",
        "instruments",
        "extrapolation",
        "shock",
        "timing",
    )
    return Node(
        segment, discounted, "", [*parts, Node("Discounting", discounted - undiscounted, curve)], workings or ()
    )


def _risk_margin(version: Stored, margin: float) -> Node:
    keys, valuation = version.settings["risk_margin"], version.settings["valuation"]
    if keys["method"] == "percentage":
        return Node("Risk margin", margin, basis("Art. 58, of the net best estimate", keys, "method", "percentage"))
    regime = valuation["regime"] or rules.default_regime(date.fromisoformat(valuation["date"]))
    rule = {
        "regime": regime,
        **{name: own if keys[name] is None else keys[name] for name, own in asdict(rules.margin_rule(regime)).items()},
    }
    names = rule if rule["decay"] != 1 else ("regime", "cost_of_capital")
    whole = Node(
        "Margin of all lines",
        version.total("risk_margin", "risk_margin"),
        basis("Art. 37(1), 38", rule | {"method": keys["method"]}, "method", *names),
        (),
        _margin_inputs(version, keys["method"]),
    )
    return Node("Risk margin", margin, "Art. 37(3); shared by each line's own underwriting risk", (), [whole])


def _margin_inputs(version: Stored, method: str) -> list[Node]:
    years = version.frame("scr_projection")
    if method in ("full", "by_module"):
        column = "scr" if method == "full" else method
        return [Node(f"SCR at year {year}", scr) for year, scr in years["year", column].rows()]
    if method == "roll_forward":
        number = version.settings["risk_margin"]["from_version"] or version.settings["valuation"]["opening_version"]
        net = version.total("technical_provisions", "best_estimate") - version.total(
            "technical_provisions", "recoverables"
        )
        return [Node("Net best estimate", net, f"Art. 59; it bears the same margin per unit as in version {number}")]
    net_by_year = [
        Node(f"Net best estimate at year {year}", it) for year, it in years["year", "net_best_estimate"].rows()
    ]
    return [Node("SCR at year 0", float(years["scr"][:1].sum())), *net_by_year]


def _treaty_reserves(version: Stored, segment: str, counterparty: str) -> list[Node]:
    """Of the whole treaties, undiscounted and in the segment's currency."""
    sums = version.frame("treaty_reserves", segment=segment).group_by("treaty", maintain_order=True)
    return [
        Node(f"{label} of treaty {row['treaty']}", row[column], "in all, undiscounted; by origin in treaty_reserves")
        for row in sums.agg(pl.sum("case_reserve", "ibnr")).to_dicts()
        if counterparty in version.settings["treaties"][int(row["treaty"].partition(":")[0])]["counterparties"]
        for column, label in (("case_reserve", "Case reserves"), ("ibnr", "IBNR"))
    ]


def _recoverables(version: Stored, segments: list[str], line: int) -> list[Node]:
    nodes = []
    for name, keys in version.settings["counterparties"].items():
        parts, adjustment = [], 0.0
        for row in version.frame("counterparty_adjustment", counterparty=name).to_dicts():
            if (segment := row["segment"]) in segments:
                workings = _treaty_reserves(version, segment, name) if row["provision"] == "claims" else []
                label = f"{segment}, {row['provision']} provision"
                node = Node(label, -row["recoverable"], _treaties(version, segment, name), (), workings)
                parts.append(_allocated(version, segment, line, node))
                adjustment -= row["adjustment"] * _shares(version.settings["segments"][segment])[line]
        if parts:
            parts.append(
                Node(
                    "Expected default",
                    adjustment,
                    basis(
                        "Art. 42" if version.settings["default_adjustment"]["method"] == "exact" else "Art. 61",
                        keys,
                        *DEFAULT_KEYS,
                    ),
                )
            )
            nodes.append(Node(name, sum(part.amount or 0 for part in parts), "", parts))
    return nodes


def _treaties(version: Stored, segment: str, counterparty: str) -> str:
    shares = [
        f"{treaty['counterparties'][counterparty]:g} of {treaty['name'] or treaty['type']}, "
        f"{basis('', treaty, *TREATY_KEYS)}"
        for treaty in version.settings["treaties"]
        if counterparty in treaty["counterparties"] and segment in (treaty["segments"] or [segment])
    ]
    return "; ".join(["Art. 41", *shares])
