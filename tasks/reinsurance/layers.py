"""Applies the excess-of-loss layers to each claim, in SQL."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import polars as pl

from ...errors import InputError
from ...params.reinsurance import Treaty, in_order
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place
from ...sql.database import Database, script
from ...sql.text import Sql, joined, literal, parquet
from .attachment import cuts_through

# The last two are incurred, had the layer always applied: behind today's treaties, and behind tomorrow's.
MEASURES = ("paid", "incurred", "as_if", "ahead")
AS_IF = {"as_if": 0, "ahead": 1}  # by the days from the valuation date at which those treaties run


def ceded_to_layers(
    claims: Sql,
    matched: Mapping[str, str | None],
    treaties: Sequence[Treaty],
    segments: Mapping[str, TriangleKeys],
    scope: ScopeKeys,
    db: Database,
) -> pl.DataFrame | None:
    """The rows of `CededMovements`."""
    if not (layers := {number: it for number, it in enumerate(treaties) if it.type == "excess_of_loss"}):
        return None
    names = _segments(claims, matched, layers, segments, db)
    finest = scope.periods(min(names["months"]))
    indexed = {number: it for number, it in layers.items() if it.index_clause}
    cells = script(
        "layer_cells",
        claims=claims,
        date=scope.date,
        shift=finest.shift,
        grain=finest.months,
        now=finest.containing(scope.date),
        deflated=Sql(
            "".join(
                f", sum((paid / {_level(it, 'year(transaction_date)')})::decimal(28, 8)) as real_{number}"
                for number, it in indexed.items()
            )
        ),
        deflated_to_date=Sql("".join(f", sum(real_{number}) over so_far as real_{number}" for number in indexed)),
    )
    source = parquet([db.write(cells, segments=names)[0]])
    _refuse_short_index(source, indexed, scope, db)
    cut_year = f"least((cut * {finest.months} + {finest.months - 1 - finest.shift}) // 12, {scope.date.year})"
    programmes = {name: in_order(treaties, name) for name in names["segment"].unique()}
    measures = dict(zip(MEASURES, MEASURES, strict=True))
    if not any(it.runs_on(scope.date) != it.runs_on(scope.date + timedelta(days=1)) for it in treaties):
        measures["ahead"] = "as_if"
    for number in sorted(layers, key=lambda number: (layers[number].order or 0, number)):
        for measure in dict.fromkeys(measures.values()):
            query = _layer(number, measure, treaties, programmes, source, cut_year, scope)
            source = parquet([db.write(query)[0]])
    sums = []
    for number, layer in layers.items():
        periods = {
            at: _covered(it)[1] for at, it in enumerate(treaties) if it.is_proportional and cuts_through(it, layer)
        }
        for within, covered in ((None, "true"), *periods.items()):
            amounts = joined(
                f"exact_sum({it}_{number} * ({covered})::integer) as {name}" for name, it in measures.items()
            )
            sums.append(
                f"select {number} as treaty, {literal(within)}::integer as within, segment, origin, cut, {amounts} "
                f"from {source} where segment in {literal([*filter(layer.covers, programmes)])} "
                "group by segment, origin, cut"
            )
    found = db.frame(joined(sums, " union all ")).join(names.select("segment", "months").unique(), on="segment")
    period = pl.col("cut") * finest.months // pl.col("months")
    return (
        found.with_columns(period=period)
        .sort("treaty", "within", "segment", "origin", "cut")
        .unique(["treaty", "within", "segment", "origin", "period"], keep="last", maintain_order=True)
    )


def _segments(
    claims: Sql,
    matched: Mapping[str, str | None],
    layers: Mapping[int, Treaty],
    segments: Mapping[str, TriangleKeys],
    db: Database,
) -> pl.DataFrame:
    rows = []
    for number, treaty in layers.items():
        lowest = (treaty.retention or 0.0) * _lowest_level(treaty)
        for name in filter(treaty.covers, segments):
            spellings = [spelling for spelling, segment in matched.items() if segment == name]
            if not spellings:
                raise InputError(
                    f"treaties.{number}: an excess of loss needs single claims with their claim_id, and "
                    f'segment "{name}" has none. Leave the segment out of the treaty, or use type = "as_booked".'
                )
            rows += [(spelling, name, segments[name].months, lowest, treaty.per == "event") for spelling in spellings]
        own = literal([spelling for spelling, name in matched.items() if name and treaty.covers(name)])
        for column in ("claim_id", *["inception_date"] * (treaty.attaches == "inception")):
            lacking = (
                f"select file, line from {claims} where {column} is null and segment in {own} order by all limit 1"
            )
            for file, line in db.frame(Sql(lacking)).rows():
                raise InputError(
                    f"treaties.{number}: it needs the {column} of every claim, and {place(file, line)} has "
                    "none. Add it."
                )
        if treaty.per == "event" and db.frame(Sql(f"from {claims} where event_id is not null limit 1")).is_empty():
            raise InputError(f"treaties.{number}: it is per event, and no claim has an event_id. Add that column.")
    names = pl.DataFrame(rows, ["spelling", "segment", "months", "lowest", "by_event"], orient="row")
    return names.group_by("spelling", "segment", "months").agg(pl.min("lowest"), pl.col("by_event").any())


def _level(treaty: Treaty, year: str) -> str:
    """The index of a year over that of the treaty's start or, without one, of the accident.
    The years before its first, which only claims outside its period have, take the first index."""
    index = literal({int(key): level for key, level in treaty.index_clause.items()})
    base = treaty.start.year if treaty.start else "year(accident_date)"
    return f"({index}[greatest({year}, {min(treaty.index_clause)})] / {index}[{base}])"


def _lowest_level(treaty: Treaty) -> float:
    """An index that falls lowers the retention. Without a start, it can only fall from an accident to a later year."""
    index = {int(year): level for year, level in treaty.index_clause.items()}
    pairs = [(base, year) for base in index for year in index if treaty.start or base <= year]
    return min((index[year] / index[base] for base, year in pairs), default=1.0)


def _refuse_short_index(cells: Sql, indexed: Mapping[int, Treaty], scope: ScopeKeys, db: Database) -> None:
    for number, treaty in indexed.items():
        first = treaty.start or db.row(Sql(f"select min(accident_date) as day from {cells}"))["day"] or scope.date
        if lacking := [year for year in range(first.year, scope.date.year + 1) if str(year) not in treaty.index_clause]:
            raise InputError(f"treaties.{number}.index_clause: it has no index for {lacking[0]}. Add it.")


def _covered(treaty: Treaty) -> tuple[str, str]:
    day = "inception_date" if treaty.attaches == "inception" else "accident_date"
    return day, f"coalesce({day}, accident_date) between {literal(treaty.first_day)} and {literal(treaty.last_day)}"


def _subject(number: int, measure: str, treaties: Sequence[Treaty], groups: list[list[int]], scope: ScopeKeys) -> str:
    left, layer = f"gross_{'incurred' if measure in AS_IF else measure}::double", treaties[number]
    day = min(layer.last_day, max(layer.first_day, scope.date + timedelta(days=AS_IF.get(measure, 0))))
    for group in groups:
        if number in group:
            break
        before = [it for it in group if measure not in AS_IF or treaties[it].runs_on(day)]
        shares = [
            literal(treaties[it].share_of(day.year))
            if measure in AS_IF
            else _share(treaties[it], scope.periods(12).shift)
            for it in before
            if treaties[it].is_proportional
        ]
        layers = [f"{measure}_{it}" for it in before if not treaties[it].is_proportional]
        left = f"({left} * (1 - ({' + '.join(shares) or 0})) - ({' + '.join(layers) or 0}))"
    return left


def _share(treaty: Treaty, shift: int) -> str:
    years = (
        range(int(min(treaty.net_ratio)) - 1, int(max(treaty.net_ratio)) + 1)
        if isinstance(treaty.net_ratio, dict)
        else range(1)
    )
    year = f"least(greatest((month_number(accident_date) + {shift}) // 12, {years[0]}), {years[-1]})"
    return f"({_covered(treaty)[1]})::integer * {literal({it: treaty.share_of(it) for it in years})}[{year}]"


def _layer(
    number: int,
    measure: str,
    treaties: Sequence[Treaty],
    programmes: Mapping[str, list[list[int]]],
    source: Sql,
    cut_year: str,
    scope: ScopeKeys,
) -> Sql:
    treaty, (day, covered) = treaties[number], _covered(treaties[number])
    subjects = [
        f"when {literal(name)} then {_subject(number, measure, treaties, groups, scope)}"
        for name, groups in programmes.items()
        if treaty.covers(name)
    ]
    gross, shift = "incurred" if measure in AS_IF else measure, scope.periods(12).shift
    covered = "true" if measure in AS_IF else covered
    claim = "claim_id || ' ' || accident_date"
    indexed = "1"
    if treaty.index_clause:
        real = f"real_{number} + (gross_{gross} - gross_paid) / {_level(treaty, cut_year)}"
        indexed = f"coalesce(sum(gross_{gross}) over unit / nullif(sum(({real})::decimal(28, 8)) over unit, 0), 1)"
    within = "1"
    if treaty.annual_limit and measure not in AS_IF:
        year = f"(month_number({day}) + {12 - (treaty.start.month - 1) if treaty.start else shift}) // 12"
        total = f"sum((as_if * covered::integer)::decimal(28, 8)) over (partition by {year}, cut)"
        within = f"least(1, {literal(treaty.annual_limit)} / nullif({total}, 0))"
    return script(
        "apply_layer",
        before=source,
        subject=Sql(f"case segment {' '.join(subjects)} end"),
        covered=Sql(covered),
        unit=Sql(f"coalesce(event_id, {claim}), covered" if treaty.per == "event" else claim),
        indexed=Sql(indexed),
        retention=treaty.retention,
        limit=treaty.limit or 1e18,
        share=treaty.placed,
        within_annual_limit=Sql(within),
        name=Sql(f"{measure}_{number}"),
    )
