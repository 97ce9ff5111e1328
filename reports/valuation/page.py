"""Writes the sections as HTML. All text is escaped; only the charts' SVG is not."""

from collections.abc import Mapping
from pathlib import Path

import jinja2
import polars as pl

from ..filing import cover
from ..stored import Stored
from .blocks import PrintedColumn, Section, SectionItem, table
from .formats import number, text, words
from .summary import provisions


def report(version: Stored) -> str:
    """The whole report, as a page that needs no other file."""
    from .sections import sections  # matplotlib is slow to import, and a notebook's summary has no charts

    return _template("report.html").render(sections=sections(version), cover=cover(version))


def summary(version: Stored) -> str:
    """The provisions by line, for a notebook to show."""
    return _template("summary.html").render(section=Section("", provisions(version)), cover=cover(version))


def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template(name)


def frames_as_html(frames: Mapping[str, pl.DataFrame]) -> str:
    """Whole frames under their titles, for a notebook to show. One without rows is left out."""
    items: list[SectionItem] = []
    for title, frame in frames.items():
        columns = {
            name: PrintedColumn(words(name), number(2) if kind.is_float() else text)
            for name, kind in frame.schema.items()
        }
        items += table(title, frame, columns)
    return _template("frames.html").render(section=Section("", items))
