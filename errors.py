"""The errors that a user can act on. Each message says where, what, and what to do."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

__all__ = ["BestimateError", "InputError", "MethodError", "StoreError"]

MOST_PROBLEMS_SHOWN = 20


class BestimateError(Exception):
    """Something stopped the work, and the message is for the user."""


class InputError(BestimateError):
    """A file or a setting is refused."""


class MethodError(BestimateError):
    """A method can't be applied to these figures."""


class StoreError(BestimateError):
    """The store can't be read or written."""


def report(problems: Sequence[str], advice: str = "", total: int | None = None) -> str:
    """One message for many problems. `total` counts them when only the first are given."""
    lines = list(problems[:MOST_PROBLEMS_SHOWN])
    hidden = (len(problems) if total is None else total) - len(lines)
    if hidden > 0:
        lines.append(f"... and {hidden:,} more.")
    return "\n".join([*lines, advice] if advice else lines)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def counted(number: int, noun: str) -> str:
    """`1 row`, `1,204 rows`."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def by_message(notices: Iterable[tuple[str, str | None, str]]) -> list[str]:
    """A notice that several segments share is given once, after their names."""
    segments: dict[str, list[str]] = {}
    for _, segment, message in notices:
        segments.setdefault(message, []).extend([segment] if segment else [])
    return [f"{some(names, 5)}: {message}" if names else message for message, names in segments.items()]


def some(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a sentence."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
