"""The results as the templates group them: by line, by origin year and by reinsurer."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Index
from ...params.adjustments import Adjustment
from ...params.rules import ANNUITY_LINES
from ...params.segments import TemplateKeys
from ...params.valuation import CalendarKeys
from ...qrt import s02, s17
from ...qrt.cells import UNKNOWN, sheet_of
from ...readers.tabular.labels import calendar_label
from ...schemas.cash_flows import PROVISIONS
from ...schemas.table import Frame
from ...schemas.templates import ProvisionsByOrigin
from ..shared.frames import summed
from ..shared.lines_of_business import Lines
from ..shared.market import Market

ORIGIN = ["segment", "origin"]
YEAR_KEY = [*ORIGIN, "year"]


@dataclass(frozen=True)
class Results:
    """The tables of the valuation that the templates are filled from."""

    segments: Mapping[str, TemplateKeys]
    lines: Lines
    gross: pl.DataFrame  # the cash flows of the claims and premium provisions
    ceded: pl.DataFrame  # the reinsurers' cash flows, after default
    adjustment: pl.DataFrame  # each counterparty's recoverables, and their adjustment for default
    provisions: pl.DataFrame  # the technical provisions by line
    market: Market
    vehicles: Collection[str]  # the counterparties that are special purpose vehicles

    def non_life(self) -> "Results":
        """The results without the annuities."""
        segments = {name: keys for name, keys in self.segments.items() if not keys.is_annuity}
        is_non_life = pl.col("segment").is_in(list(segments))
        return Results(
            segments=segments,
            lines=Lines(segments),
            gross=self.gross.filter(is_non_life),
            ceded=self.ceded.filter(is_non_life),
            adjustment=self.adjustment.filter(is_non_life),
            provisions=self.provisions.filter(~pl.col("line").is_in(ANNUITY_LINES)),
            market=self.market,
            vehicles=self.vehicles,
        )


def with_premium_tax(results: Results) -> Results:
    """A tax on future premium comes in with that premium, and is paid on at once (Art. 28(h))."""
    rates = {name: keys.premium_tax for name, keys in results.segments.items() if keys.is_by_policy}
    rate = pl.col("segment").replace_strict(rates, default=0.0, return_dtype=pl.Float64)
    amounts = pl.col("undiscounted", "discounted")
    collected = results.gross.filter(rate > 0, kind="premium").with_columns(amounts * rate)
    paid_on = collected.with_columns(-amounts, kind=pl.lit("premium_tax"))
    return replace(results, gross=pl.concat([results.gross, collected, paid_on]))


def line_figures(
    results: Results, cover: pl.DataFrame, without: pl.DataFrame | None, adjustments: Sequence[Adjustment]
) -> Iterator[s17.LineFigures]:
    """Each line's figures. `without` has the technical provisions without the volatility adjustment, if one applies."""
    lines = results.lines
    provisions = _provisions_by_line(results)
    approximated = lines.total(_approximated_flows(results, adjustments), "discounted")
    epifp = lines.total(cover, "epifp")
    for position, line in enumerate(lines.numbers):
        yield s17.LineFigures(
            line=line,
            premium=provisions[line, "premium"],
            claims=provisions[line, "claims"],
            risk_margin=results.provisions["risk_margin"][position],
            without_volatility_adjustment=None if without is None else without["technical_provisions"][position],
            epifp=epifp[position],
            approximated=approximated[position],
        )


def _approximated_flows(results: Results, adjustments: Sequence[Adjustment]) -> pl.DataFrame:
    """The gross flows of the segments and adjustments that are marked as approximations (Art. 21)."""
    numbers = [number for number, adjustment in enumerate(adjustments) if adjustment.approximation]
    is_marked = pl.col("adjustment").is_in(numbers).fill_null(False)
    for provision in PROVISIONS:
        names = [name for name, keys in results.segments.items() if keys.approximates(provision)]
        is_marked |= (pl.col("provision") == provision) & pl.col("segment").is_in(names)
    return results.gross.filter(is_marked)


def _provisions_by_line(results: Results) -> dict[tuple[int, str], s17.Provision]:
    """The premium provision and the claims provision of every line."""
    lines = results.lines
    by_segment = lines.spread(summed(results.gross, ["segment", "provision", "kind"], ["discounted"]), ["discounted"])
    groups = _count_risk_groups(by_segment, lines)

    by_kind: dict[tuple[int, str], dict[str, float]] = {}
    for line, provision, kind, amount in summed(by_segment, ["line", "provision", "kind"], ["discounted"]).rows():
        by_kind.setdefault((line, provision), {})[kind] = amount

    is_vehicle = pl.col("counterparty").is_in(list(results.vehicles))
    owed = results.adjustment.with_columns(from_vehicles=pl.when(is_vehicle).then("recoverable").otherwise(0.0))
    amounts = ["recoverable", "from_vehicles", "adjustment"]
    ceded = summed(lines.spread(owed, amounts), ["line", "provision"], amounts)
    recoverables = {}
    from_vehicles = {}
    adjustments = {}
    for line, provision, recoverable, of_vehicles, adjustment in ceded.rows():
        recoverables[line, provision] = recoverable
        from_vehicles[line, provision] = of_vehicles
        adjustments[line, provision] = adjustment

    keys = [(line, provision) for line in lines.numbers for provision in ("premium", "claims")]
    return {
        key: s17.Provision(
            by_kind=by_kind.get(key, {}),
            recoverable=recoverables.get(key, 0.0),
            adjustment=adjustments.get(key, 0.0),
            groups=groups.get(key, 0),
            from_vehicles=from_vehicles.get(key, 0.0),
        )
        for key in keys
    }


def _count_risk_groups(by_segment: pl.DataFrame, lines: Lines) -> dict[tuple[int, str], int]:
    """The number of segments in each line and provision.

    A direct line and its proportional reinsurance share a column, in which a segment counts once.
    """
    column = pl.col("line").replace({line: sheet_of(line) for line in lines.numbers})
    counted_once = by_segment.sort("line").filter(pl.struct("segment", "provision", column).is_first_distinct())
    counts = counted_once.group_by("line", "provision").len()
    return {(line, provision): count for line, provision, count in counts.rows()}


def statutory_figures(booked: pl.DataFrame) -> list[s02.StatutoryFigures]:
    """Each line's figures in the accounts. A null stands for a column that the booked file lacks."""
    rows = booked.select(s02.StatutoryFigures._fields).with_columns(pl.exclude("line").fill_null(UNKNOWN))
    return [s02.StatutoryFigures(*row) for row in rows.rows()]


def origin_years(rows: pl.DataFrame, segments: Mapping[str, TemplateKeys], calendar: CalendarKeys) -> Index:
    """The financial year of each row's origin. A row without an origin period counts to the current year."""

    def financial_year(segment: str, origin: str | None) -> int:
        periods = calendar.periods(segments[segment].months)
        label = calendar_label(origin or "")
        period = label.period(periods) if label else periods.containing(calendar.date)
        return period // periods.per_year

    origins = rows.select(ORIGIN).unique()
    years = pl.Series([financial_year(segment, origin) for segment, origin in origins.rows()], dtype=pl.Int64)
    year_of_origin = origins.with_columns(year=years)
    by_row = rows.select(ORIGIN).join(year_of_origin, on=ORIGIN, nulls_equal=True, maintain_order="left")
    return np.asarray(by_row["year"].to_numpy())


def provisions_by_origin(results: Results, calendar: CalendarKeys, with_expenses: bool) -> Frame[ProvisionsByOrigin]:
    """The claims provisions by sheet of S.19.01 and by origin year. Later valuations read them as their history."""
    gross = _claims_by_origin(results.gross, "", with_expenses)
    ceded = _claims_by_origin(results.ceded, "ceded_", with_expenses)
    both = pl.concat([gross, ceded], how="diagonal").fill_null(0.0)
    amounts = both.drop("segment", "origin").columns
    by_year = both.with_columns(origin=origin_years(both, results.segments, calendar))

    segment = pl.col("segment")
    bases = {name: keys.basis for name, keys in results.segments.items()}
    by_sheet = results.lines.spread(by_year, amounts).with_columns(
        line=pl.col("line").replace({line: sheet_of(line) for line in results.lines.numbers}),
        basis=segment.replace_strict(bases, return_dtype=pl.String),
        currency=segment.replace_strict(results.market.currency, return_dtype=pl.String),
        exchange_rate=segment.replace_strict(results.market.exchange_rate, return_dtype=pl.Float64),
    )
    return ProvisionsByOrigin.of(summed(by_sheet, [*ProvisionsByOrigin.traits().key, "exchange_rate"], amounts))


def _claims_by_origin(flows: pl.DataFrame, prefix: str, with_expenses: bool) -> pl.DataFrame:
    """The claims provision by segment and origin, split into what the triangles show and what they leave out."""
    is_expense_or_premium = ~pl.col("kind").is_in(["claims", "recoveries"])
    is_left_out = is_expense_or_premium & pl.lit(not with_expenses)
    amounts = {
        f"{prefix}best_estimate": pl.when(is_left_out).then(0.0).otherwise("undiscounted"),
        f"{prefix}discounted": pl.when(is_left_out).then(0.0).otherwise("discounted"),
        f"{prefix}expenses_left_out": pl.when(is_left_out).then("discounted").otherwise(0.0),
    }
    claims = flows.filter(provision="claims").select("segment", "origin", **amounts)
    return summed(claims, ["segment", "origin"], list(amounts))


class McrVolumes(NamedTuple):
    """By the line of each row of S.28.01."""

    net_best_estimate: dict[int, float]
    net_written_premium: dict[int, float]


def mcr_volumes(results: Results, written: Mapping[str, float], ceded_shares: Mapping[str, float]) -> McrVolumes:
    """`written` has each segment's premium in its own currency. A segment without one makes its lines' unknown."""
    best_estimates: dict[int, float] = {}
    for line, gross, recoverables in results.provisions.select("line", "best_estimate", "recoverables").rows():
        row = sheet_of(line)
        best_estimates[row] = best_estimates.get(row, 0.0) + gross - recoverables

    premiums: dict[int, float] = {}
    for name, keys in results.segments.items():
        gross_premium = written.get(name, UNKNOWN) * results.market.exchange_rate[name]
        net_premium = gross_premium * (1 - ceded_shares.get(name, 0.0))
        for line, share in keys.allocation.items():
            row = sheet_of(line)
            premiums[row] = premiums.get(row, 0.0) + share * net_premium
    return McrVolumes(best_estimates, premiums)
