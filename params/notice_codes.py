"""The kinds of notice: each code with its severity, its meaning and what to do about it."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

SEVERITIES = ("warning", "caution", "note")  # from the most serious


@dataclass(frozen=True)
class NoticeKind:
    topic: str
    severity: str
    meaning: str
    action: str


@cache
def notice_kinds() -> dict[str, NoticeKind]:
    """By code, in the order of the reference page."""
    catalogue = tomllib.loads(Path(__file__).with_name("notice_codes.toml").read_text(encoding="utf-8"))
    return {
        code: NoticeKind(topic=topic["title"], **stated)
        for topic in catalogue["topics"]
        for code, stated in topic["codes"].items()
    }
