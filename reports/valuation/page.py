"""Writes the sections as HTML. All text is escaped; only the charts' SVG is not."""

from pathlib import Path
from typing import Any

import jinja2

from ..filing import cover
from ..stored import Stored
from .blocks import Section
from .summary import provisions


def _rendered(template: str, version: Stored, **values: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return pages.get_template(template).render(cover=cover(version), **values)


def report(version: Stored) -> str:
    from .sections import sections  # matplotlib is slow to import, and a notebook's summary has no charts

    return _rendered("report.html", version, sections=sections(version))


def summary(version: Stored) -> str:
    return _rendered("summary.html", version, section=Section("", provisions(version)))
