"""Reads the triangle files that have a row per cell.

A long file has a column per measure. A stacked file has a row per cell and measure, and names the measure in a column
of series.
"""

from datetime import date
from typing import get_args

import polars as pl

from ...errors import InputError, suggestion
from ...params.files import NO_MONEY
from ...params.keys import folded
from ...params.triangle_sources import Measure, PaidToDateFile, ShapeKeys, TrianglesFile
from ...schemas.record import Notice
from ...sql.database import Database
from ..source import Source, place, shown
from ..tabular.extract import Extract, read_extract
from ..tabular.layout import Field, Layout, header_key, optional, segment_field
from .blocks import find_blocks, listed, sheets_to_search
from .cells import TriangleFileCells, as_cells, cell_field, with_bad_cells
from .measure_words import measure_named

MEASURES = get_args(Measure)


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
    may_be_error = keys.on_bad_rows == "refuse"  # or else the row is set aside, as any bad row is
    if is_stacked:
        fields += [Field("series", "text"), cell_field("value", required=True, may_be_error=may_be_error)]
        layout = Layout(source, fields, amount="value")
    else:
        fields += [cell_field(measure, may_be_error=may_be_error) for measure in MEASURES]
        layout = Layout(source, fields, amount="paid", one_of=[("paid", "incurred")])

    try:
        extract = read_extract(layout, db)
    except InputError as refusal:
        raise InputError("\n".join([str(refusal), *_advice_on_wide_triangles(source)])) from None
    _notice_unread_measures(extract)
    rows = with_bad_cells(extract, db, keys=[field.name for field in fields if field.filled])
    if is_stacked:
        cells = _stacked_cells(rows, source).with_columns(column=pl.lit(extract.fields["value"].title))
    else:
        cells = _long_cells(rows, extract)
    return TriangleFileCells(source, extract, as_cells(cells), keys)


def _advice_on_wide_triangles(source: Source[TrianglesFile]) -> list[str]:
    file = source.files[0]
    sheets = sheets_to_search(file, source.keys)
    blocks = [block for sheet in sheets for block in find_blocks(sheet) if block.header_row is not None]
    if not blocks:
        return []
    return [
        f"{source.key} is for a row per cell, and {file.name} has triangles with a column per period. Name each as a "
        f"segment's paid_triangle, incurred_triangle or case_reserve_triangle instead:\n{listed(blocks)}"
    ]


def _notice_unread_measures(extract: Extract) -> None:
    """A measure that is left out would change the methods on offer without a word."""
    for header in extract.unread:
        measure = measure_named(header)
        if measure and not extract.has(measure):
            extract.notices.append(
                Notice(
                    "column_not_read",
                    f"{extract.source.files[0].name}: the column {shown(header)} is not read. If it is {measure}, name "
                    f"it in {extract.source.key}.columns.",
                )
            )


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


def read_paid_to_date(
    source: Source[PaidToDateFile], segment: str, valuation_date: date, db: Database
) -> TriangleFileCells:
    """Each origin's amount paid to date, as the last diagonal of a paid triangle."""
    keys = source.keys
    extract = read_extract(Layout(source, [Field("origin", "label"), Field("paid", "amount")], amount="paid"), db)
    cells = with_bad_cells(extract, db, keys=["origin"]).with_columns(
        column=pl.lit(extract.fields["paid"].title),
        segment=pl.lit(segment),
        currency=pl.lit(None, pl.String),
        measure=pl.lit("paid"),
        development=pl.lit(str(keys.as_at or valuation_date)),
        value="paid",
    )
    return TriangleFileCells(
        source, extract, as_cells(cells), ShapeKeys(first_origin=keys.first_origin, as_at=keys.as_at)
    )
