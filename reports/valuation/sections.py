"""The order of the report's sections, and its first page."""

import re
from dataclasses import dataclass, replace

from ...errors import by_message, counted
from ..stored import Stored
from . import audit_trail, charts, segments, whole_book
from .blocks import BulletList, Footnote, Section, SectionItem
from .summary import provisions

# The first page has room for five notices below five lines of business. Every two more lines cost it a notice.
MOST_NOTICES_ON_FIRST_PAGE = 5
FEWEST_NOTICES_ON_FIRST_PAGE = 2
LINES_THAT_FIT = 5
# A notice that asks for something, or casts doubt on a figure. The others say how the data was read.
NEEDS_A_DECISION = re.compile(
    r"\b(Check|Set|Give|Consider|Raise)\b|; check|fails|negative|below|far from|too (high|low)|omits|nothing is "
    r"provided|needs|warnings|not for filing",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class NoticesByPlace:
    on_first_page: list[str]
    more_to_decide: list[str]
    for_the_record: list[str]


def sections(version: Stored) -> list[Section]:
    """The sections in their order. A section without data is left out."""
    notices = _notices_by_place(version)
    opening = [_first_page(version, notices), whole_book.movement(version)]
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
        _other_notices(notices),
        audit_trail.provenance(version),
    ]
    after_segments, *rest = _with_data(closing)
    return _with_data([*opening, *by_segment, replace(after_segments, new_page=True), *rest])


def _with_data(candidates: list[Section]) -> list[Section]:
    return [section for section in candidates if section.items]


def _notices_by_place(version: Stored) -> NoticesByPlace:
    notices = [notice.replace("`", "") for notice in by_message(version.frame("notices").rows())]
    to_decide = [notice for notice in notices if NEEDS_A_DECISION.search(notice)]
    to_decide.sort(key=lambda notice: notice.startswith("S."))  # those about a template come last

    extra_lines = max(0, version.frame("technical_provisions").height - LINES_THAT_FIT)
    room = max(FEWEST_NOTICES_ON_FIRST_PAGE, MOST_NOTICES_ON_FIRST_PAGE - extra_lines // 2)
    return NoticesByPlace(
        on_first_page=to_decide[:room],
        more_to_decide=to_decide[room:],
        for_the_record=[notice for notice in notices if notice not in to_decide],
    )


def _first_page(version: Stored, notices: NoticesByPlace) -> Section:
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

    lines = list(notices.on_first_page)
    if notices.more_to_decide:
        lines.append(f"And {counted(len(notices.more_to_decide), 'more notice')}, under Notices.")
    if lines:
        items.append(BulletList("Notices that need a decision", lines))
    return Section("Summary", items)


def _other_notices(notices: NoticesByPlace) -> Section:
    items: list[SectionItem] = []
    if notices.more_to_decide:
        items.append(BulletList("More that need a decision", notices.more_to_decide))
    if notices.for_the_record:
        items.append(BulletList("For the record", notices.for_the_record))
    return Section("Notices", items)
