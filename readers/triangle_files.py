"""Reads triangles from files. Each becomes a row per cell, with its labels as written.

A long file has a row per cell and a column per measure. A stacked file has a row per cell and measure, and names the
measure in a column of series. A wide file has a row per origin and a column per development period.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import get_args

import polars as pl

from ..errors import InputError, some, suggestion
from ..params.keys import folded
from ..params.sources import NO_MONEY, ExtractKeys, Measure, TrianglesFile, WideTriangleFile
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import Extract, read_extract
from .tabular.grid import Grid
from .tabular.labels import calendar_label, counted_label
from .tabular.layout import Field, Layout, header_key, optional, segment_field
from .tabular.limits import MOST_PERIODS

MEASURES = get_args(Measure)
CELL_COLUMNS = ("file", "line", "column", "segment", "currency", "measure", "origin", "development", "value")
# A figure or a period such as 2025Q4, which can't be the title above the origins.
NOT_A_TITLE = re.compile(r"[\W\d]*\d[\W\d]*|\d{4}\W?[QHM]\d+")
# What a failed formula leaves of a period's label. Without that column, the later periods could each move up by one.
FAILED_FORMULA = re.compile(r"#.+[!?]|#N/?[AV]|N/?A|NaN|-?Inf(inity)?", re.IGNORECASE)


@dataclass(frozen=True)
class TriangleFileCells:
    """The cells of all the triangles in one source."""

    source: Source[ExtractKeys]
    extract: Extract
    frame: pl.DataFrame  # an empty cell has a row too, with no value
    cumulative: bool


def _cell_field(name: str, required: bool = False, index: int | None = None, title: str = "") -> Field:
    return Field(name, "amount", required, filled=False, dash_is_empty=True, index=index, title=title)


def _with_bad_cells(extract: Extract, db: Database, keys: Sequence[str]) -> pl.DataFrame:
    """A value that was set aside leaves an unknown cell, so that a hole on the diagonal is still refused."""
    rows = extract.frame(db)
    if extract.set_aside.is_empty():
        return rows
    bad = extract.set_aside.drop_nulls(keys).select("file", "line", *keys)
    return pl.concat([rows, bad], how="diagonal")


def read_long_triangles(source: Source[TrianglesFile], db: Database) -> TriangleFileCells:
    """The cells of a long or a stacked source."""
    keys = source.keys
    named_columns = keys.columns.keys() | keys.constants.keys()
    is_stacked = bool(keys.series) or "series" in named_columns or "value" in named_columns
    series_give_segments = bool(keys.series) and all(
        series.segment or series.measure == "ignore" for series in keys.series.values()
    )
    fields = [
        optional("segment", "text") if series_give_segments else segment_field(keys),
        Field("origin", "label"),
        Field("development", "label"),
        optional("currency", "text"),
    ]
    if is_stacked:
        fields += [Field("series", "text"), _cell_field("value", required=True)]
    else:
        fields += [_cell_field(measure, required=measure == "paid") for measure in MEASURES]

    extract = read_extract(Layout(source, fields, amount="value" if is_stacked else "paid"), db)
    rows = _with_bad_cells(extract, db, keys=[field.name for field in fields if field.filled])
    if is_stacked:
        cells = _stacked_cells(rows, source).with_columns(column=pl.lit(extract.fields["value"].title))
    else:
        cells = _long_cells(rows, extract)
    return TriangleFileCells(source, extract, cells.select(CELL_COLUMNS), keys.cumulative)


def _long_cells(rows: pl.DataFrame, extract: Extract) -> pl.DataFrame:
    """A row for each measure that the file has a column for."""
    titles = {measure: extract.fields[measure].title for measure in MEASURES if extract.has(measure)}
    other_columns = [name for name in rows.columns if name not in MEASURES]
    cells = rows.unpivot(list(titles), index=other_columns, variable_name="measure")
    return cells.with_columns(column=pl.col("measure").replace_strict(titles))


def _stacked_cells(rows: pl.DataFrame, source: Source[TrianglesFile]) -> pl.DataFrame:
    """Gives each row the measure, and perhaps the segment, that its series stands for."""
    stated = {folded(name): series for name, series in source.keys.series.items()}
    measure_of: dict[str, str] = {}
    segment_of: dict[str, str | None] = {}
    first_rows = rows.unique("series", maintain_order=True)
    for name, file, line in first_rows.select("series", "file", "line").rows():
        series = stated.get(folded(name))
        if series is not None:
            measure_of[name] = series.measure
            segment_of[name] = series.segment
        elif header_key(name) in MEASURES:
            measure_of[name] = header_key(name)
            segment_of[name] = None
        else:
            raise InputError(
                f"{place(file, line)}: the series {shown(name)} is unknown.{suggestion(name, source.keys.series)} "
                f'Say what it holds in {source.key}, as in series = {{ {shown(name)} = "paid" }}, or give it "ignore".'
            )
    cells = rows.with_columns(
        measure=pl.col("series").replace_strict(measure_of),
        segment=pl.coalesce(pl.col("series").replace_strict(segment_of, return_dtype=pl.String), "segment"),
    ).filter(pl.col("measure") != "ignore")
    scale = source.keys.scale_of("value", is_amount=True)
    if scale != 1:  # the whole column was scaled, though the counts in it are no money
        value = pl.col("value")
        unscaled = (value.cast(pl.Float64) / scale).cast(cells["value"].dtype)
        cells = cells.with_columns(value=pl.when(pl.col("measure").is_in(NO_MONEY)).then(unscaled).otherwise(value))

    without_segment = cells.filter(pl.col("segment").is_null())
    if without_segment.height:
        first = without_segment.row(0, named=True)
        raise InputError(
            f"{place(first['file'], first['line'])}: the series {shown(first['series'])} has no segment. "
            f"Give it one in {source.key}.series."
        )
    return cells


def read_wide_triangle(source: Source[WideTriangleFile], segment: str, measure: str, db: Database) -> TriangleFileCells:
    """The cells of a wide source, which holds one measure of one segment."""
    extract = read_extract(WideLayout(source), db)
    rows = _with_bad_cells(extract, db, keys=["origin"])
    titles = {name: field.title for name, field in extract.fields.items() if field.kind == "amount"}
    title = pl.col("variable").replace_strict(titles)
    cells = rows.unpivot(list(titles), index=["file", "line", "origin"]).with_columns(
        column=title,
        development=title,
        segment=pl.lit(segment),
        currency=pl.lit(None, pl.String),
        measure=pl.lit(measure),
    )
    return TriangleFileCells(source, extract, cells.select(CELL_COLUMNS), source.keys.cumulative)


class WideLayout(Layout):
    """A row per origin, and a column per development period under a header of their labels."""

    ragged = True

    def __init__(self, source: Source[WideTriangleFile]) -> None:
        super().__init__(source, [Field("origin", "label")])
        self._origin_title = source.keys.columns.get("origin")

    def fit(self, cells: Sequence[str]) -> float:
        """1 for a header, 0.5 for a row that only resembles one, and 0 for any other row."""
        period_columns = self._period_columns(cells)
        origin_column = self._origin_column(cells, period_columns)
        if origin_column is None or not period_columns:
            return 0.0
        origin_title = cells[origin_column].strip()
        if NOT_A_TITLE.fullmatch(origin_title):
            return 0.0

        labels = [counted_label(cells[column]) for column in period_columns]
        if len(labels) == 1:
            # One label alone could as well be the year in a title.
            label = labels[0]
            is_small_bare_number = label is not None and label.number <= 12 and label.style == "#"
            is_header = is_small_bare_number and origin_title != ""
        else:
            numbers = [label.number for label in labels if label is not None]
            neighbours_differ = all(before != after for before, after in pairwise(numbers))
            is_header = neighbours_differ and not _look_like_amounts(numbers)
        return 1.0 if is_header else 0.5

    def bind(self, grid: Grid) -> list[Field]:
        """The origin's field, a field for each development period, and one for each column without a header."""
        cells = grid.header.cells
        where = place(grid.name, grid.header.line)
        period_columns = self._period_columns(cells)
        origin_column = self._origin_column(cells, period_columns)
        if origin_column is None or grid.header.fit < 1:
            first = f'a column "{self._origin_title}"' if self._origin_title else "the origin"
            raise InputError(
                f"{grid.name}: no header was found. A triangle needs a row with {first} and then the "
                "development periods, such as origin,0,1,2. Give a file with a row per cell as sources.triangles."
            )
        if len(period_columns) > MOST_PERIODS:
            raise InputError(f"{where}: there are more periods than the limit of {MOST_PERIODS}. Use a longer grain.")

        filters = [self._bound_filter(field, cells, where) for field in self.fields if field.kind == "filter"]
        read_columns = {origin_column, *period_columns, *(field.index for field in filters)}
        other_titles = [cell for column, cell in enumerate(cells) if column not in read_columns and cell.strip()]
        for title in other_titles:
            if re.search(r"\d", title) or FAILED_FORMULA.fullmatch(title.strip()):
                raise InputError(
                    f"{where}: {shown(title)} is not written like the other development periods. "
                    "Rename the column or remove it."
                )
        if other_titles:
            listed = some([shown(title) for title in other_titles])
            self.notices.append(f"{grid.name}: not read as development periods: {listed}.")

        fields = [Field("origin", "label", index=origin_column, title=cells[origin_column].strip() or "origin")]
        for column in period_columns:
            fields.append(_cell_field(f"column_{column}", index=column, title=cells[column].strip()))
        # A value under no header may be a period whose label is missing, so it must not pass unseen.
        for column in range(origin_column + 1, len(cells)):
            if not cells[column].strip():
                must_be_empty = optional(f"unnamed_{column}", "nothing")
                fields.append(replace(must_be_empty, index=column, title=f"number {column + 1}"))
        return [*fields, *filters]

    def _bound_filter(self, field: Field, cells: Sequence[str], where: str) -> Field:
        for column, cell in enumerate(cells):
            if header_key(cell) == header_key(self._titles[field.key]):
                return replace(field, index=column, title=cell.strip())
        raise InputError(f'{where}: there is no column "{field.key}". Correct leave_out or keep_only.')

    def _names_the_origin(self, cell: str) -> bool:
        return header_key(cell) == header_key(self._origin_title or "origin")

    def _period_columns(self, cells: Sequence[str]) -> list[int]:
        """The columns whose headers are written in the commonest way for a period."""
        by_style: dict[str, list[int]] = {}
        for column, cell in enumerate(cells):
            style = _label_style(cell)
            if style and not self._names_the_origin(cell):
                by_style.setdefault(style, []).append(column)
        return max(by_style.values(), key=len, default=[])

    def _origin_column(self, cells: Sequence[str], period_columns: Sequence[int]) -> int | None:
        """The column named as the origin. Unless the settings name one, a column before the periods will also do."""
        for column, cell in enumerate(cells):
            if self._names_the_origin(cell):
                return column
        if self._origin_title or not period_columns or period_columns[0] == 0:
            return None
        filters = {header_key(field.key) for field in self.fields if field.kind == "filter"}
        for column in range(period_columns[0]):
            if cells[column].strip() and header_key(cells[column]) not in filters:
                return column
        return period_columns[0] - 1


def _label_style(cell: str) -> str | None:
    """How a period's label is written, such as `dy#` or `calendar`. None if the cell is no such label."""
    counted = counted_label(cell)
    if counted is not None:
        return counted.style
    try:
        return "calendar" if calendar_label(cell) else None
    except ValueError:  # a date whose day and month could be swapped is still a date
        return "calendar"


def _look_like_amounts(numbers: Sequence[int]) -> bool:
    """A first row of payments must not pass for the header of a file that has none.

    Labels start at twelve months or less, or else they are years.
    """
    return bool(numbers) and 12 < min(numbers) < 1920
