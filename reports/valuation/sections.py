"""The order of the report's sections, and its first page."""

from dataclasses import replace

import polars as pl

from ...errors import counted
from ..notices import SortedNotices, said_once
from ..stored import Stored
from . import audit_trail, charts, segments, whole_book
from .blocks import BulletList, Footnote, Section, SectionItem, commentary
from .summary import provisions

# The first page has room for five notices below five lines of business. Every two more lines cost it a notice.
MOST_NOTICES_ON_FIRST_PAGE = 5
FEWEST_NOTICES_ON_FIRST_PAGE = 2
LINES_THAT_FIT = 5


def sections(version: Stored) -> list[Section]:
    """The sections in their order. A section without data is left out."""
    notices = SortedNotices.of(version.frame("notices"), version.settings["valuation"]["materiality"])
    on_first_page = _on_first_page(version, notices)
    # Where the first page joins the notices of several segments, each follows later with its own figures.
    more_to_decide = [text for text in _texts(version, notices.to_decide) if text not in on_first_page]
    opening = [
        _first_page(version, on_first_page, len(more_to_decide)),
        _commentary(version),
        whole_book.movement(version),
    ]
    by_segment = [segments.section(version, segment) for segment in version.settings["segments"]]
    closing = [
        whole_book.curve(version),
        whole_book.premium_provision(version),
        whole_book.reinsurers(version),
        whole_book.risk_margin(version),
        whole_book.bridge(version),
        whole_book.backtest(version),
        whole_book.capital_models(version),
        audit_trail.reconciliation(version),
        audit_trail.template_checks(version),
        _other_notices(version, notices, more_to_decide),
        audit_trail.provenance(version),
    ]
    after_segments, *rest = _with_data(closing)
    return _with_data([*opening, *by_segment, replace(after_segments, new_page=True), *rest])


def _with_data(candidates: list[Section]) -> list[Section]:
    return [section for section in candidates if section.items]


def _commentary(version: Stored) -> Section:
    return Section("Commentary", commentary(version.settings["valuation"]["commentary"]))


def _first_page(version: Stored, notices: list[str], more_notices: int) -> Section:
    items = provisions(version)

    movement = charts.movement(version)
    if movement is not None:
        items += charts.in_pairs({"Movement of the gross best estimate": movement})
    else:
        items += charts.in_pairs({"Undiscounted cash flows": charts.cash_flows(version)})
    reserve_range = charts.reserve_range(version)
    items += charts.in_pairs(
        {
            "Range of the claims reserves": reserve_range,
            "Largest sensitivities of the provisions": charts.sensitivities(version),
        }
    )
    if reserve_range is not None:
        items.append(Footnote(whole_book.caveat_of_range(version)))

    lines = list(notices)
    if more_notices:
        lines.append(f"And {counted(more_notices, 'more notice')}, under Notices.")
    if lines:
        items.append(BulletList("Notices that need a decision", lines))
    return Section("Summary", items)


def _on_first_page(version: Stored, notices: SortedNotices) -> list[str]:
    extra_lines = max(0, version.frame("technical_provisions").height - LINES_THAT_FIT)
    room = max(FEWEST_NOTICES_ON_FIRST_PAGE, MOST_NOTICES_ON_FIRST_PAGE - extra_lines // 2)
    return _texts(version, notices.to_decide, keep_figures=False)[:room]


def _other_notices(version: Stored, notices: SortedNotices, more_to_decide: list[str]) -> Section:
    groups = {
        "More that need a decision": more_to_decide,
        "Accepted": _texts(version, notices.accepted),
        "Below the materiality": _texts(version, notices.immaterial),
        "For the record": _texts(version, notices.notes),
    }
    items: list[SectionItem] = [BulletList(title, texts) for title, texts in groups.items() if texts]
    return Section("Notices", items)


def _texts(version: Stored, notices: pl.DataFrame, keep_figures: bool = True) -> list[str]:
    texts = said_once(notices, version.currency(), keep_figures, in_words=True)
    return [text.replace("`", "") for text in texts]
