"""Writes the sections as HTML. All text is escaped; only the charts' SVG is not."""

from pathlib import Path

import jinja2

from ..filing import cover
from ..stored import Stored
from .blocks import Section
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
