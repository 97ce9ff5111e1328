"""The results as the templates group them: by line, by origin year and by reinsurer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from ...params.premium import PROXIES
from ...params.rules import ANNUITY_LINES
from ...params.segments import TemplateKeys
from ...params.valuation import CalendarKeys
from ...qrt import s17, s31
from ...qrt.cells import UNKNOWN, sheet_of
from ...readers.tabular.labels import calendar_label
from ...schemas.table import Frame
from ...schemas.templates import ProvisionsByOrigin
from ..shared.frames import summed
from ..shared.lines_of_business import Lines
from ..shared.market import Market


@dataclass(frozen=True)
class Results:
    segments: Mapping[str, TemplateKeys]
    lines: Lines
    gross: pl.DataFrame  # flows
    ceded: pl.DataFrame  # flows after default
    adjustment: pl.DataFrame
    provisions: pl.DataFrame
    market: Market

    def non_life(self) -> "Results":
        segments = {name: keys for name, keys in self.segments.items() if not keys.is_annuity}
        own = pl.col("segment").is_in(list(segments))
        gross, ceded, adjustment = (it.filter(own) for it in (self.gross, self.ceded, self.adjustment))
        provisions = self.provisions.filter(~pl.col("line").is_in(ANNUITY_LINES))
        return Results(segments, Lines(segments), gross, ceded, adjustment, provisions, self.market)


def line_figures(results: Results, cover: pl.DataFrame, without: pl.DataFrame | None) -> Iterator[s17.LineFigures]:
    lines = results.lines
    by_segment = lines.spread(summed(results.gross, ["segment", "provision", "kind"], ["discounted"]), ["discounted"])
    flows = summed(by_segment, ["line", "provision", "kind"], ["discounted"]).rows()
    # A direct line and its proportional reinsurance share a column, in which a segment is one group.
    once = by_segment.sort("line").filter(
        pl.struct(
            "segment", "provision", pl.col("line").replace({it: sheet_of(it) for it in lines.numbers})
        ).is_first_distinct()
    )
    groups = {(line, provision): count for line, provision, count in once.group_by("line", "provision").len().rows()}
    by_proxy = [name for name, keys in results.segments.items() if keys.premium_method in PROXIES]
    approximated = lines.total(
        results.gross.filter(pl.col("segment").is_in(by_proxy), provision="premium"), "discounted"
    )
    amounts = ["recoverable", "adjustment"]
    ceded = {
        (line, provision): rest
        for line, provision, *rest in summed(
            lines.spread(results.adjustment, amounts), ["line", "provision"], amounts
        ).rows()
    }
    epifp = lines.total(cover, "epifp")
    for number, line in enumerate(lines.numbers):
        premium, claims = (
            s17.Provision(
                {kind: amount for *place, kind, amount in flows if place == [line, provision]},
                ceded.get((line, provision), [0.0, 0.0])[0],
                ceded.get((line, provision), [0.0, 0.0])[1],
                groups.get((line, provision), 0),
            )
            for provision in ("premium", "claims")
        )
        unadjusted = None if without is None else without["technical_provisions"][number]
        yield s17.LineFigures(
            line,
            premium,
            claims,
            results.provisions["risk_margin"][number],
            unadjusted,
            epifp[number],
            approximated[number],
        )


def provisions_by_origin(results: Results, calendar: CalendarKeys, with_expenses: bool) -> Frame[ProvisionsByOrigin]:
    def financial_year(segment: str, origin: str | None) -> int:
        periods, label = calendar.periods(results.segments[segment].months), calendar_label(origin or "")
        return (label.period(periods) if label else periods.containing(calendar.date)) // periods.per_year

    sides = []
    for prefix, flows in (("", results.gross), ("ceded_", results.ceded)):
        left_out = ~pl.col("kind").is_in(list(s17.FLOW_PLACE)) & pl.lit(not with_expenses)
        claims = flows.filter(provision="claims").select(
            "segment",
            "origin",
            (pl.col("undiscounted") * ~left_out).alias(f"{prefix}best_estimate"),
            (pl.col("discounted") * ~left_out).alias(f"{prefix}discounted"),
            (pl.col("discounted") * left_out).alias(f"{prefix}expenses_left_out"),
        )
        sides.append(summed(claims, ["segment", "origin"], claims.columns[2:]))
    both = pl.concat(sides, how="diagonal").fill_null(0.0)
    amounts = both.columns[2:]
    years = pl.Series([financial_year(*row) for row in both.select("segment", "origin").rows()], dtype=pl.Int64)
    by_line = results.lines.spread(both.with_columns(origin=years), amounts).with_columns(
        pl.col("line").replace({line: sheet_of(line) for line in results.lines.numbers}),
        basis=pl.col("segment").replace_strict(
            {name: keys.basis for name, keys in results.segments.items()}, return_dtype=pl.String
        ),
        currency=pl.col("segment").replace_strict(results.market.currency, return_dtype=pl.String),
        exchange_rate=pl.col("segment").replace_strict(results.market.exchange_rate, return_dtype=pl.Float64),
    )
    return ProvisionsByOrigin.of(summed(by_line, [*ProvisionsByOrigin.traits().key, "exchange_rate"], amounts))


def mcr_volumes(
    results: Results, written: Mapping[str, float], ceded: Mapping[str, float]
) -> tuple[dict[int, float], dict[int, float]]:
    """The net best estimate and the net written premium of each row's line."""
    provisions: dict[int, float] = {}
    premiums: dict[int, float] = {}
    for line, gross, recoverables in results.provisions.select("line", "best_estimate", "recoverables").rows():
        provisions[sheet_of(line)] = provisions.get(sheet_of(line), 0.0) + gross - recoverables
    for name, keys in results.segments.items():
        for line, share in keys.allocation.items():
            net = written.get(name, UNKNOWN) * results.market.exchange_rate[name] * (1 - ceded.get(name, 0.0))
            premiums[sheet_of(line)] = premiums.get(sheet_of(line), 0.0) + share * net
    return provisions, premiums


def reinsurers_shares(results: Results) -> Iterator[tuple[str, s31.Share]]:
    life = pl.col("segment").is_in([name for name, keys in results.segments.items() if keys.is_annuity])
    parts = (pl.col("provision") == "premium", (pl.col("provision") == "claims") & ~life, life)
    for (name,), rows in results.adjustment.partition_by("counterparty", as_dict=True).items():
        premium, claims, annuities = (float(rows.filter(it)["recoverable"].to_numpy().sum()) for it in parts)
        yield str(name), s31.Share(premium, claims, annuities, float(rows["adjustment"].to_numpy().sum()))
