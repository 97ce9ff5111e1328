"""A stored triangle laid out as a triangle, for the terminal, the workbook and the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from ..errors import InputError, some, suggestion
from ..schemas.reserving import SHRUNK_BY_AUTO
from ..schemas.selecting import Diagnostics
from .stored import Stored

Unit = Literal["amount", "number", "ratio"]
CELL = ["origin", "development"]
DIAGNOSTICS = [name for name in Diagnostics.types() if name not in ("segment", *CELL)]
# The columns of `factor_choices` that stand beneath the ratios, with their labels.
AVERAGES = {
    "volume": "Volume",
    "volume_last_5": "Volume, last 5",
    "volume_last_3": "Volume, last 3",
    "recent": "Recent",
    "simple": "Simple",
    "medial": "Medial",
    "median": "Median",
    "opening": "Opening",
}
SELECTED = "Selected"
BY_AUTO = "By auto"


@dataclass(frozen=True)
class TriangleRow:
    label: str
    values: list[float | None]
    left_out: Mapping[int, str] = field(default_factory=dict)  # why a ratio doesn't count, by its column


@dataclass(frozen=True)
class Triangle:
    title: str
    unit: Unit
    headings: list[str]
    origins: list[TriangleRow]
    beneath: list[TriangleRow] = field(default_factory=list)  # the averages of the ratios, and the selected factors
    notes: list[str] = field(default_factory=list)

    def frame(self) -> pl.DataFrame:
        """Each column is named by its development period. Ratios end with the list of those that are left out."""
        rows = [*self.origins, *self.beneath]
        periods = {heading.partition("–")[0].lower(): pl.Float64 for heading in self.headings}
        cells = pl.DataFrame([[row.label, *row.values] for row in rows], {"origin": pl.String, **periods}, orient="row")
        if not self.beneath:
            return cells
        return cells.with_columns(
            left_out=pl.Series([" ".join(map(str, row.left_out)) or None for row in rows], dtype=pl.String)
        )


def in_view(version: Stored, segment: str, measure: str | None, view: str) -> Triangle:
    """A triangle as `cumulative` or `incremental` amounts, or as `ratios`. By default it is the segment's measure."""
    measure = measure or version.settings["segments"][segment]["measure"]
    if view == "ratios":
        return ratios(version, segment, measure)
    if view not in ("cumulative", "incremental"):
        raise InputError(f'There is no view "{view}". The views are cumulative, incremental and ratios.')
    return amounts(version, segment, measure, incremental=view == "incremental")


def measures_of(version: Stored, segment: str) -> dict[str, pl.DataFrame]:
    """The cells of every triangle that the segment has, by its name."""

    def by_name(cells: pl.DataFrame, name: pl.Expr) -> dict[str, pl.DataFrame]:
        named = cells.select(name.alias("name"), *CELL, "value").drop_nulls("value")
        return {str(key): rows for (key,), rows in named.partition_by("name", as_dict=True).items()}

    booked = by_name(version.frame("triangles", segment=segment), pl.col("measure"))
    if "paid" in booked and "incurred" in booked:
        both = booked["incurred"].join(booked["paid"], on=CELL, suffix="_paid")
        booked["case_reserve"] = both.with_columns(value=pl.col("value") - pl.col("value_paid"))
    parts = version.frame("part_triangles", segment=segment)
    restated = version.frame("restated_triangles", segment=segment)
    diagnostics = version.frame("diagnostics", segment=segment).unpivot(DIAGNOSTICS, index=CELL)
    return {
        **booked,
        **by_name(parts, pl.format("{}_{}", "part", "measure")),
        **by_name(restated, pl.format("restated_{}", "measure")),
        **by_name(diagnostics, pl.col("variable")),
    }


def amounts(version: Stored, segment: str, measure: str, incremental: bool = False) -> Triangle:
    """An increment is unknown if the cell before it is."""
    measures = measures_of(version, segment)
    _require(measure, list(measures), segment, "triangle")
    cells = measures[measure]
    if incremental:
        if measure in DIAGNOSTICS:
            raise InputError(f"{measure} is a ratio at each age, and has no increments. Leave out --view.")
        before = cells.select("origin", pl.col("development") + 1, before="value")
        previous = pl.when(pl.col("development") == 0).then(0.0).otherwise("before")
        cells = cells.join(before, on=CELL, how="left").with_columns(value=pl.col("value") - previous)

    periods = range(max(cells["development"]) + 1)
    title = measure.replace("_", " ").capitalize()
    if incremental:
        title += ", incremental"
    elif measure not in (*DIAGNOSTICS, "case_reserve"):
        title += ", cumulative"
    return Triangle(title, _unit_of(measure), [str(period) for period in periods], _origin_rows(cells, periods))


def of_amounts(version: Stored, segment: str) -> list[Triangle]:
    """The cumulative paid and incurred claims, as far as the segment has them."""
    known = version.frame("triangles", segment=segment)["measure"]
    return [amounts(version, segment, measure) for measure in ("paid", "incurred") if measure in known]


def _unit_of(measure: str) -> Unit:
    if measure.endswith("_count"):
        return "number"
    if measure in DIAGNOSTICS and not measure.startswith("average_"):
        return "ratio"
    return "amount"


def measures_with_ratios(version: Stored, segment: str) -> list[str]:
    return version.frame("ratios", segment=segment)["measure"].unique(maintain_order=True).to_list()


def measures_in_use(version: Stored, segment: str) -> list[str]:
    """The triangles whose ratios a figure may rest on. The paid ones always time the payments, and a part that is
    reserved apart has ratios only where its method uses them."""
    weighted = version.frame("method_results", segment=segment).filter(pl.col("weight") > 0)["measure"]
    uses_incurred = "incurred" in weighted or version.settings["segments"][segment]["measure"] == "incurred"
    in_use = [measure for measure in measures_with_ratios(version, segment) if measure != "incurred" or uses_incurred]
    return sorted(in_use, key=lambda measure: (measure != "paid", measure != "incurred"))


def ratios(version: Stored, segment: str, measure: str) -> Triangle:
    """The link ratios, above their averages and the selected factors. The last column is the tail."""
    _require(measure, measures_with_ratios(version, segment), segment, "ratios of")
    cells = version.frame("ratios", segment=segment, measure=measure).rename({"ratio": "value"})
    periods = range(max(cells["development"]) + 1)
    origins = [
        TriangleRow(row.label, [*row.values, None], _left_out(cells.filter(origin=row.label)))
        for row in _origin_rows(cells, periods)
    ]

    choices = version.frame("factor_choices", segment=segment, measure=measure)
    beneath = [
        TriangleRow(label, [*_by_period(choices, column, periods), None])
        for column, label in AVERAGES.items()
        if choices[column].is_not_null().any()
    ]
    for label, name in {SELECTED: measure, BY_AUTO: name_of_auto(measure)}.items():
        factors = version.frame("development_factors", segment=segment, measure=name)
        tail = version.frame("tails", segment=segment, measure=name)["tail"].to_list() or [None]
        if factors.height or label == SELECTED:
            beneath.append(TriangleRow(label, [*_by_period(factors, "factor", periods), *tail]))

    return Triangle(
        title=f"Ratios of {_in_words(measure)}",
        unit="ratio",
        headings=[*(f"{period}–{period + 1}" for period in periods), "Tail"],
        origins=origins,
        beneath=beneath,
        notes=remarks_on_ratios(version, segment, measure),
    )


def name_of_auto(measure: str) -> str:
    """The name under which the tables have the factors that the method auto takes from a triangle."""
    part, _, amount = measure.rpartition("_")
    return f"{part}_auto_{amount}" if part else f"auto_{amount}"


def remarks_on_ratios(version: Stored, segment: str, measure: str) -> list[str]:
    return [
        *_basis_of_ratios(version, segment, measure),
        *_how_selected(version.frame("factor_choices", segment=segment, measure=measure)),
        *_about_auto(version, segment, name_of_auto(measure)),
    ]


def _in_words(measure: str) -> str:
    part, _, amount = measure.rpartition("_")
    return f"{amount} {part.replace('_', ' ') or 'claims'}"


def _basis_of_ratios(version: Stored, segment: str, measure: str) -> list[str]:
    """How the triangle behind the ratios differs from the segment's own."""
    notes = []
    if measure in ("paid", "incurred") and version.frame("part_triangles", segment=segment).height:
        notes.append("The ratios leave out what is reserved apart.")
    if version.frame("restated_triangles", segment=segment, measure=measure).height:
        notes.append("The ratios are of the triangle as restated by Berquist and Sherman's method.")
    if measure == "paid" and version.settings["segments"][segment]["inflation"]:
        notes.append("The ratios are of the payments at today's prices.")
    return notes


def _how_selected(choices: pl.DataFrame) -> list[str]:
    """One sentence, in which neighbouring columns with the same choice stand together."""
    if choices.is_empty():
        return []
    runs = choices.group_by(pl.col("selected_by").rle_id().alias("run"), maintain_order=True).agg(
        pl.first("selected_by"), start=pl.min("development"), end=pl.max("development") + 1
    )
    clauses = [f"{start}–{end} {choice}" for choice, start, end in runs.drop("run").rows()]
    return [f"Selected: {'; '.join(clauses)}."]


def _about_auto(version: Stored, segment: str, measure: str) -> list[str]:
    factors = version.frame("development_factors", segment=segment, measure=measure)
    if factors.is_empty():
        return []
    notes = [f'The method auto takes the factors "{BY_AUTO}", and not the selected ones.']
    shrunk = factors.filter(pl.col("reason") == SHRUNK_BY_AUTO)["development"]
    if len(shrunk):
        notes.append(f"It has moved {some([f'{period}–{period + 1}' for period in shrunk])} halfway to 1.")
    return notes


def _origin_rows(cells: pl.DataFrame, periods: range) -> list[TriangleRow]:
    by_origin = cells.sort("origin").partition_by("origin", as_dict=True)
    return [TriangleRow(str(origin), _by_period(rows, "value", periods)) for (origin,), rows in by_origin.items()]


def _by_period(rows: pl.DataFrame, column: str, periods: range) -> list[float | None]:
    values = dict(rows.select("development", column).rows())
    return [values.get(period) for period in periods]


def _left_out(cells: pl.DataFrame) -> dict[int, str]:
    return dict(cells.select("development", "left_out").drop_nulls().rows())


def _require(measure: str, known: list[str], segment: str, what: str) -> None:
    if not known:
        raise InputError(f'Segment "{segment}" has no {what} "{measure}", nor any other.')
    if measure not in known:
        raise InputError(
            f'Segment "{segment}" has no {what} "{measure}".{suggestion(measure, known)} It has {some(known, 30)}.'
        )
