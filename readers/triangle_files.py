"""Triangles as files: long, stacked or wide. Each becomes a row per cell, with its labels as written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import get_args

import polars as pl

from ..errors import InputError, some, suggestion
from ..params.keys import folded
from ..params.sources import ExtractKeys, Measure, TrianglesFile, WideTriangleFile
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.grid import Grid
from .tabular.labels import calendar_label, counted_label
from .tabular.layout import Field, Layout, header_key, optional, segment_field
from .tabular.limits import MOST_PERIODS

MEASURES = get_args(Measure)
CELL_COLUMNS = ("file", "line", "column", "segment", "currency", "measure", "origin", "development", "value")


@dataclass(frozen=True)
class Cells:
    source: Source[ExtractKeys]
    extract: Extract
    frame: pl.DataFrame  # an empty cell has a row too, with no value
    cumulative: bool


def _cell(name: str, required: bool = False, index: int | None = None, title: str = "") -> Field:
    return Field(name, "amount", required, filled=False, dash_is_empty=True, index=index, title=title)


def _with_bad_cells(extract: Extract, db: Database, keys: Sequence[str]) -> pl.DataFrame:
    """A value that was set aside leaves an unknown cell, so that a hole on the diagonal is still refused."""
    rows = extract.frame(db)
    if extract.set_aside.is_empty():
        return rows
    bad = extract.set_aside.drop_nulls(keys).select("file", "line", *keys)
    return pl.concat([rows, bad], how="diagonal")


def read_long_triangles(source: Source[TrianglesFile], db: Database) -> Cells:
    keys = source.keys
    stacked = bool(keys.series) or bool({"series", "value"} & (keys.columns.keys() | keys.constants.keys()))
    by_series = bool(keys.series) and all(one.segment or one.measure == "ignore" for one in keys.series.values())
    labels = [Field("origin", "label"), Field("development", "label")]
    fields = [
        optional("segment", "text") if by_series else segment_field(keys),
        *labels,
        optional("currency", "text"),
    ]
    if stacked:
        fields += [Field("series", "text"), _cell("value", required=True)]
    else:
        fields += [_cell(measure, required=measure == "paid") for measure in MEASURES]
    extract = read_extract(Layout(source, fields, amount="value" if stacked else "paid"), db)
    rows = _with_bad_cells(extract, db, [ours.name for ours in fields if ours.filled])
    if stacked:
        cells = _unstack(rows, source).with_columns(column=pl.lit(extract.fields["value"].title))
    else:
        given = [measure for measure in MEASURES if extract.has(measure)]
        cells = rows.unpivot(given, index=[name for name in rows.columns if name not in MEASURES])
        titles = {measure: extract.fields[measure].title for measure in given}
        cells = cells.with_columns(measure="variable", column=pl.col("variable").replace_strict(titles))
    return Cells(source, extract, cells.select(CELL_COLUMNS), keys.cumulative)


def _unstack(rows: pl.DataFrame, source: Source[TrianglesFile]) -> pl.DataFrame:
    stated = {folded(name): series for name, series in source.keys.series.items()}
    measures, segments = {}, {}
    for name, file, line in rows.unique("series", maintain_order=True).select("series", "file", "line").rows():
        series = stated.get(folded(name))
        if series is None and header_key(name) not in MEASURES:
            raise InputError(
                f"{place(file, line)}: the series {shown(name)} is unknown.{suggestion(name, source.keys.series)} "
                f'Say what it holds in {source.key}, as in series = {{ {shown(name)} = "paid" }}, or give it "ignore".'
            )
        measures[name] = series.measure if series else header_key(name)
        segments[name] = series.segment if series else None
    cells = rows.with_columns(
        measure=pl.col("series").replace_strict(measures),
        segment=pl.coalesce(pl.col("series").replace_strict(segments, return_dtype=pl.String), "segment"),
    )
    if (lost := cells.filter(pl.col("segment").is_null() & (pl.col("measure") != "ignore"))).height:
        raise InputError(
            f"{place(lost['file'][0], lost['line'][0])}: the series {shown(lost['series'][0])} has no segment. "
            f"Give it one in {source.key}.series."
        )
    return cells.filter(pl.col("measure") != "ignore")


def read_wide_triangle(source: Source[WideTriangleFile], segment: str, measure: str, db: Database) -> Cells:
    extract = read_extract(WideLayout(source), db)
    rows = _with_bad_cells(extract, db, ["origin"])
    columns = {name: ours.title for name, ours in extract.fields.items() if ours.kind == "amount"}
    cells = rows.unpivot(list(columns), index=["file", "line", "origin"]).with_columns(
        column=pl.col("variable").replace_strict(columns),
        development=pl.col("variable").replace_strict(columns),
        segment=pl.lit(segment),
        currency=pl.lit(None, pl.String),
        measure=pl.lit(measure),
    )
    return Cells(source, extract, cells.select(CELL_COLUMNS), source.keys.cumulative)


class WideLayout(Layout):
    """A row per origin, and a column per development period under a header of their labels."""

    ragged = True

    def __init__(self, source: Source[WideTriangleFile]) -> None:
        super().__init__(source, [Field("origin", "label")])
        self._origin = source.keys.columns.get("origin")

    def fit(self, cells: Sequence[str]) -> float:
        origin, periods = self._columns(cells)
        if origin is None or not periods or re.fullmatch(r"[\W\d]*\d[\W\d]*|\d{4}\W?[QHM]\d+", cells[origin].strip()):
            return 0.0
        if len(periods) == 1:
            number = counted_label(cells[periods[0]])
            # One label alone could as well be the year in a title.
            return 1.0 if number and number[0] <= 12 and number[1] == "#" and cells[origin].strip() else 0.5
        numbers = [found[0] for index in periods if (found := counted_label(cells[index]))]
        rising = all(before != after for before, after in pairwise(numbers)) and not _is_amounts(numbers)
        return 1.0 if rising else 0.5

    def bind(self, grid: Grid) -> list[Field]:
        cells, at = grid.header.cells, place(grid.name, grid.header.line)
        origin, periods = self._columns(cells)
        if origin is None or grid.header.fit < 1:
            first = f'a column "{self._origin}"' if self._origin else "the origin"
            raise InputError(
                f"{grid.name}: no header was found. A triangle needs a row with {first} and then the "
                "development periods, such as origin,0,1,2. Give a file with a row per cell as sources.triangles."
            )
        if len(periods) > MOST_PERIODS:
            raise InputError(f"{at}: there are more periods than the limit of {MOST_PERIODS}. Use a longer grain.")
        others = [cell for index, cell in enumerate(cells) if index not in (origin, *periods) and cell.strip()]
        if odd := [cell for cell in others if re.search(r"\d", cell)]:
            raise InputError(
                f"{at}: {shown(odd[0])} is not written like the other development periods. "
                "Rename the column or remove it."
            )
        if others:
            self.notices.append(f"{grid.name}: not read as development periods: {some([*map(shown, others)])}.")
        # A value under no header may be a period whose label is missing, so it must not pass unseen.
        unnamed = [index for index in range(origin + 1, len(cells)) if not cells[index].strip()]
        return [
            Field("origin", "label", index=origin, title=cells[origin].strip() or "origin"),
            *(_cell(f"column_{index}", index=index, title=cells[index].strip()) for index in periods),
            *(
                Field(f"unnamed_{index}", "nothing", False, False, index=index, title=f"number {index + 1}")
                for index in unnamed
            ),
        ]

    def _columns(self, cells: Sequence[str]) -> tuple[int | None, list[int]]:
        """The origin's column, and those whose headers are written in the commonest way for a period."""
        named = [index for index, cell in enumerate(cells) if header_key(cell) == header_key(self._origin or "origin")]
        by_style: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if index not in named and (style := _label_style(cell)):
                by_style.setdefault(style, []).append(index)
        periods = max(by_style.values(), key=len, default=[])
        if named or self._origin:
            return next(iter(named), None), periods
        before = range(periods[0] if periods else 0)
        return next((index for index in before if cells[index].strip()), before[-1] if before else None), periods


def _label_style(cell: str) -> str | None:
    if counted := counted_label(cell):
        return counted[1]
    try:
        return "calendar" if calendar_label(cell) else None
    except ValueError:
        return "calendar"


def _is_amounts(numbers: Sequence[int]) -> bool:
    """A first row of payments must not pass for the header of a file that has none."""
    return bool(numbers) and 12 < min(numbers) < 1920
