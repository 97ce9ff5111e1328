"""What the checks of completeness find, and how a finding becomes a refusal or a notice (Art. 19)."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError, report
from ...params.confirmed import Confirmed, FindingKind
from ...params.keys import folded
from ...schemas.record import Notice, NoticeLog

# A book has hundreds of months that could be empty, so the chance for any one of them has to be very small.
CHANCE_TO_REFUSE = 1e-6
CHANCE_TO_NOTICE = 1e-4

Identity = tuple[str, str, str]  # a kind, a segment and a period


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    segment: str | None  # None if it concerns a whole source
    period: str | None
    fact: str  # a sentence that says what the data shows
    advice: str  # the likely cause, and what to do about it
    is_refused: bool  # unless it is confirmed. If not, it could be real, and gets a notice


def settle(findings: Sequence[Finding], confirmed: Sequence[Confirmed], notices: NoticeLog) -> None:
    """Refuses what can't be right and is not confirmed. Every other finding, and every idle entry, gets a notice."""
    reasons = {_identity(entry.finding, entry.segment, entry.period): entry.reason for entry in confirmed}
    identities = [_identity(finding.kind, finding.segment, finding.period) for finding in findings]
    refusals = []
    for finding, identity in zip(findings, identities, strict=True):
        if identity in reasons:
            notices.add("finding_confirmed", f"{finding.fact} This is confirmed: {reasons[identity]}", finding.segment)
        elif finding.is_refused:
            refusals.append(_refusal(finding))
        else:
            notices.add(finding.kind, f"{finding.fact} {finding.advice}", finding.segment)

    idle_entries = [
        f"confirmed.{number} ({', '.join(filter(None, [entry.finding, entry.segment, entry.period]))}) matches no "
        "finding. Correct it, or remove it."
        for number, entry in enumerate(confirmed)
        if _identity(entry.finding, entry.segment, entry.period) not in identities
    ]
    if refusals:
        raise InputError(report(refusals, "\n".join(idle_entries)).rstrip())
    notices.extend(Notice("idle_setting", entry) for entry in idle_entries)


def _identity(kind: str, segment: str | None, period: str | None) -> Identity:
    return kind, folded(segment or ""), folded(period or "")


def _refusal(finding: Finding) -> str:
    statement = f"{finding.fact} {finding.advice}"
    if finding.segment:
        statement = f"segments.{finding.segment}: {statement}"
    lines = [statement, "If the data is right as it is, add this to the settings, with your reason:", ""]
    lines.append("[[confirmed]]")
    for key, value in (("finding", finding.kind), ("segment", finding.segment), ("period", finding.period)):
        if value:
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    lines.append('reason = ""\n')
    return "\n".join(lines)
