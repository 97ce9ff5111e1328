"""An index of prices or exchange rates: a row per calendar period or day."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, report
from ..methods.arrays import Vector, floats
from ..params.sources import IndexFile
from ..sql.database import Database
from .source import Source, place, shown
from .tabular.extract import read_extract
from .tabular.labels import calendar_label
from .tabular.layout import Field, Layout


@dataclass(frozen=True)
class Levels:
    """Each row's span in month numbers, the end excluded, oldest first."""

    start: Vector
    end: Vector
    level: Vector


def read_index(source: Source[IndexFile], db: Database) -> tuple[Levels, list[str]]:
    extract = read_extract(Layout(source, [Field("period", "label"), Field("index", "rate")]), db)
    date_order = source.keys.date_format.get("period", source.keys.date_format.get("*"))
    spans, problems = {}, []
    for file, line, text, level in extract.frame(db).select("file", "line", "period", "index").rows():
        try:
            if (label := calendar_label(text, date_order)) is None:
                raise ValueError("is not a period, such as 2025, 2025Q4, 2025-12 or a date")
            if label in spans:
                raise ValueError("is given twice")
            if level <= 0:
                raise ValueError("has an index that isn't positive; give levels, not rates of change")
        except ValueError as complaint:
            problems.append(f"{place(file, line)}: {shown(text)} {complaint}.")
            continue
        start = label.year * 12 + (label.day.month - 1 if label.day else (label.part - 1) * label.months)
        spans[label] = (start, start + (label.months or 1), level)
    if problems:
        raise InputError(report(problems, "Correct the index."))
    return Levels(*floats(np.array(sorted(spans.values()))).T), extract.notices
