"""Reads an index of prices or exchange rates, which has a row per calendar period or day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, report
from ..methods.arrays import Vector, floats
from ..params.sources import IndexFile
from ..schemas.record import Notice
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import read_extract
from .tabular.labels import Label, calendar_label
from .tabular.layout import Field, Layout


@dataclass(frozen=True)
class Levels:
    """The level of an index in each span of months, oldest first. A span is in month numbers, its end excluded."""

    start: Vector
    end: Vector
    level: Vector


class _Span(NamedTuple):
    start: int
    end: int
    level: float


def read_indices(sources: Mapping[str, Source[IndexFile]], db: Database) -> tuple[dict[str, Levels], list[Notice]]:
    """Each segment's levels, and the notices. Segments that name the same files with the same keys share a reading."""
    readings: dict[str, Levels] = {}
    by_segment = {}
    notices = []
    for segment, source in sources.items():
        identity = f"{source.files}{source.keys}"
        if identity not in readings:
            readings[identity], remarks = read_index(source, db)
            notices += remarks
        by_segment[segment] = readings[identity]
    return by_segment, notices


def read_index(source: Source[IndexFile], db: Database) -> tuple[Levels, list[Notice]]:
    """The levels, and the notices."""
    extract = read_extract(Layout(source, [Field("period", "label"), Field("index", "rate")]), db)
    date_formats = source.keys.date_format
    date_order = date_formats.get("period", date_formats.get("*"))

    spans: dict[Label, _Span] = {}
    problems = []
    for file, line, period, level in extract.frame(db).select("file", "line", "period", "index").rows():
        try:
            label = calendar_label(period, date_order)
            if label is None:
                raise ValueError("is not a period, such as 2025, 2025Q4, 2025-12 or a date")
            if label in spans:
                raise ValueError("is given twice")
            if level <= 0:
                raise ValueError("has an index that isn't positive; give levels, not rates of change")
        except ValueError as complaint:
            problems.append(f"{place(file, line)}: {shown(period)} {complaint}.")
        else:
            spans[label] = _span(label, level)
    if problems:
        raise InputError(report(problems, "Correct the index."))

    start, end, level = floats(np.array(sorted(spans.values()))).T
    return Levels(start, end, level), extract.notices


def _span(label: Label, level: float) -> _Span:
    """A day stands for its whole month."""
    january = label.year * 12
    if label.day:
        start = january + label.day.month - 1
        return _Span(start, start + 1, level)
    start = january + (label.part - 1) * label.months
    return _Span(start, start + label.months, level)
