"""The first page, and the sections on the valuation as a whole."""

import re
from collections.abc import Iterator

import polars as pl

from ...errors import by_message, counted
from ...store.versions import source_sha256
from ..checks import tally
from ..filing import cover
from ..stored import Stored
from . import charts, segments
from .blocks import Block, Section, Words, number, percent, signed_percent, table, text, words
from .segments import method_name, side_by_side
from .summary import amounts, money, provisions

ON_FIRST_PAGE = 5
# A notice that asks for something, or casts doubt on a figure. The others say how the data was read.
NEEDS_A_DECISION = re.compile(
    r"\b(Check|Set|Give|Consider|Raise)\b|; check|fails|negative|below|far from|too (high|low)|omits|nothing is "
    r"provided|needs|warnings|not for filing",
    re.IGNORECASE,
)
SIDES = {"amount": "Gross", "recoverables": "Recoverables", "net": "Net"}


def sections(version: Stored) -> list[Section]:
    notices = [it.replace("`", "") for it in by_message(version.frame("notices").rows())]
    to_decide = sorted(filter(NEEDS_A_DECISION.search, notices), key=lambda it: it.startswith("S."))
    shown = to_decide[: max(2, ON_FIRST_PAGE - max(0, version.frame("technical_provisions").height - 5) // 2)]
    more = [f"And {counted(len(to_decide) - len(shown), 'more notice')}, under Notices."] * (
        len(to_decide) > len(shown)
    )
    first = [
        *provisions(version),
        *(
            side_by_side({"Movement of the gross best estimate": charts.movement(version)})
            or side_by_side({"Undiscounted cash flows": charts.cash_flows(version)})
        ),
        *side_by_side(
            {
                "Range of the claims reserves": charts.reserve_range(version),
                "Largest sensitivities of the provisions": charts.sensitivities(version),
            }
        ),
        *[Words("Notices that need a decision", shown + more)] * bool(shown),
    ]
    by_segment = [segments.section(version, name) for name in version.settings["segments"]]
    lists = {
        "More that need a decision": to_decide[len(shown) :],
        "For the record": [it for it in notices if it not in to_decide],
    }
    rest = [
        *_whole(version),
        Section("Notices", [Words(title, it) for title, it in lists.items() if it]),
        _provenance(version),
    ]
    movement = Section("Movement, range and sensitivities", _movement(version), True)
    (after, *others) = [it for it in rest if it.blocks]
    return [
        it
        for it in (Section("Summary", first), movement, *by_segment, Section(after.title, after.blocks, True), *others)
        if it.blocks
    ]


def _walk(version: Stored, name: str, title: str) -> list[Block]:
    steps = version.frame(name).group_by("position", "step").agg(pl.sum(*SIDES)).sort("position")
    steps = steps.filter(pl.any_horizontal(pl.col(*SIDES).abs() > 0.005) | (pl.col("position") == pl.max("position")))
    return amounts(
        version,
        title,
        steps.with_columns(step=pl.Series([words(it) for it in steps["step"]], dtype=pl.String)),
        {"step": "Step"},
        SIDES,
        total=False,
    )


def _movement(version: Stored) -> list[Block]:
    moves = {
        "best_estimate": "Best estimate",
        "risk_margin": "Risk margin",
        "change": "Change, gross",
        "net_change": "Change, net",
    }
    risk = {
        "reserve": "Reserve",
        "mack_se": "Mack's error",
        "one_year_se": "One-year error",
        "p05": "5%",
        "p95": "95%",
        "p995": "99.5%",
    }
    caveats = version.frame("notices", step="analysis_of_change")["message"].to_list()
    whole = version.frame("reserve_risk_total", stated=True).with_columns(
        segment=pl.format("All, correlated by {}", "correlation")
    )
    return [
        *_walk(version, "analysis_of_change", "From the opening best estimate to today's"),
        *[Words("", caveats, "text")] * bool(caveats),
        *amounts(
            version,
            "The risk margin beside it",
            version.frame("risk_margin_movement"),
            {"line": "Line"},
            {it: words(it) for it in ("opening", "change", "closing")},
        ),
        *amounts(
            version,
            "Uncertainty of the undiscounted reserves",
            pl.concat([version.frame("reserve_risk"), whole], how="diagonal"),
            {"segment": "Segment"},
            risk,
            total=False,
            note="The percentiles allow for model error, as measured on US companies' outcomes. A segment is in its "
            "own currency.",
        ),
        *amounts(
            version,
            "Sensitivities",
            version.frame("sensitivities")
            .group_by("scenario")
            .agg(pl.sum(*moves))
            .sort(-pl.col("change").abs(), "scenario"),
            {"scenario": "Scenario"},
            moves,
            total=False,
        ),
    ]


def _whole(version: Stored) -> Iterator[Section]:
    frame, amount = version.frame, money(version)
    yield Section("The curve", side_by_side({"Risk-free rates": charts.curve(version)}))
    cover_figures = {
        "unearned_premium": "To be earned",
        "premium_due": "Still to come in",
        "premium_provision": "Premium provision",
        "epifp": "Profit in future premiums",
    }
    yield Section(
        "Premium provision",
        amounts(
            version,
            "",
            frame("unexpired_cover").filter(pl.any_horizontal(pl.col(*cover_figures) != 0)),
            {"segment": "Segment"},
            cover_figures,
        ),
    )
    owed = (
        frame("counterparty_adjustment")
        .group_by("counterparty")
        .agg(
            *(pl.col("recoverable").filter(provision=it).sum().alias(it) for it in ("claims", "premium")),
            pl.sum("adjustment"),
        )
    )
    owed = owed.with_columns(net=pl.sum_horizontal("claims", "premium", "adjustment")).sort("counterparty")
    parts = {
        "claims": "Claims provision",
        "premium": "Premium provision",
        "adjustment": "Expected default",
        "net": "Recoverable",
    }
    yield Section("Reinsurers", amounts(version, "", owed, {"counterparty": "Counterparty"}, parts))
    methods = frame("risk_margin_methods").with_columns(
        remark=pl.when("selected").then(pl.lit("selected")).otherwise("reason")
    )
    yield Section(
        "SCR run-off and risk margin",
        [
            *side_by_side(
                {"The reference undertaking's SCR, and its modules before diversification": charts.scr(version)}
            ),
            *table(
                "The margin by each method",
                methods,
                {"method": ("Method", words), "remark": ("", words), "risk_margin": ("Risk margin", amount)},
            ),
        ],
    )
    adequacy = {
        "unearned_premium": "Unearned, less deferred costs",
        "expected_cost": "Expected cost",
        "risk_margin": "Margin",
        "unexpired_risk_reserve": "Shortfall",
    }
    yield Section(
        "Bridge from the accounts",
        [
            *side_by_side({"From the booked provisions to Solvency II, gross": charts.bridge(version)}),
            *_walk(version, "bridge", ""),
            *amounts(
                version,
                "Adequacy of the booked unearned premium",
                frame("liability_adequacy"),
                {"line": "Line"},
                adequacy,
            ),
        ],
    )
    yield Section("Back-test", _backtest(version))
    models = {"risk": ("Risk", text), "model": ("Model", text), "capital": ("Capital", amount), "note": ("", text)}
    yield Section(
        "Capital by other models",
        [
            *table("", frame("capital_comparison").drop_nulls("capital"), models),
            *side_by_side(
                {
                    f"A year's claims of {it}": charts.loss_distribution(version, it)
                    for it in frame("premium_risk")["segment"]
                }
            ),
        ],
    )
    stages = {
        "source": ("Source", text),
        "item": ("Stage", words),
        "rows": ("Rows", number(0)),
        "amount": ("Amount", number(2)),
    }
    yield Section(
        "Data reconciliation",
        table(
            "",
            frame("reconciliation").sort("source", maintain_order=True),
            stages,
            note="What is left out on the way is negative, so each source's stages add up to what is valued.",
        ),
    )
    checks = frame("qrt_checks")
    failed = {
        "rule": ("Failed rule", text),
        "severity": ("Severity", words),
        "place": ("Place", text),
        "left": ("One side", number(0)),
        "right": ("The other", number(0)),
    }
    summary = Words(
        "",
        [
            f"Of the checks by EIOPA's rules and our own: {tally(checks)}. A rule is skipped if it needs a cell that "
            "these templates don't have."
        ],
        "text",
    )
    yield Section(
        "Template checks", [summary, *table("", checks.filter(status="failed"), failed)] * bool(checks.height)
    )


def _backtest(version: Stored) -> list[Block]:
    rows = version.frame("backtest").filter(
        (pl.col("kind") == "selection") | (pl.int_range(pl.len()).over("segment") == 0)
    )
    rows = rows.with_columns(method=pl.Series([*map(method_name, rows["method"])], dtype=pl.String))
    columns = {
        "segment": ("Segment", text),
        "method": ("Method", text),
        "rank": ("Rank", number(0)),
        "forecast": ("Forecast", money(version)),
        "actual": ("Paid", money(version)),
    }
    columns |= {"error": ("Error", percent), "bias": ("Bias", signed_percent), "steady": ("Every year", words)}
    years = (version.settings["backtest"] or {}).get("years", 0)
    return table(
        f"Payments of the last {counted(years, 'year')}, as forecast before them: the best method, and our selection",
        rows,
        columns,
    )


def _provenance(version: Stored) -> Section:
    manifest = version.manifest
    facts = {name: it for name, it in cover(version).items() if name != "Currency"} | {
        "Message": manifest["message"],
        "Seal": manifest["seal"],
    }
    facts |= {"Changed for this run": ", ".join(f"{key} = {it}" for key, it in manifest["changes"].items())}
    facts |= {"Earlier versions read": ", ".join(map(str, sorted({*manifest.get("earlier", {}).values()})))}
    facts |= {"Software": ", ".join(f"{name} {it}" for name, it in manifest["software"].items())}
    files = [manifest["settings_file"], *(file for found in manifest["sources"].values() for file in found)]
    sums = [{"name": it["name"], "sha256": source_sha256(version.store, it) or "damaged or missing"} for it in files]
    stated = pl.DataFrame([(name, it) for name, it in facts.items() if it], ["item", "value"], orient="row")
    return Section(
        "Provenance",
        [
            *table("", stated, {"item": ("", text), "value": ("", text)}),
            *table("", pl.DataFrame(sums), {"name": ("File", text), "sha256": ("SHA-256", text)}),
        ],
    )
