"""The errors that a user can act on. Each message says where, what, and what to do."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

__all__ = ["BestimateError", "InputError", "MethodError", "StoreError"]

MOST_PROBLEMS_SHOWN = 20
MOST_UNMAPPED_SHOWN = 100  # words that need a map, which a user wants to write in one go


class BestimateError(Exception):
    """Something stopped the work, and the message is for the user."""


class InputError(BestimateError):
    """A file or a setting is refused."""


class MethodError(BestimateError):
    """A method can't be applied to these figures."""


class MissingPriorError(MethodError):
    """A selected method needs a prior loss ratio for an origin that has none."""


class StoreError(BestimateError):
    """The store can't be read or written."""


def report(problems: Sequence[str], advice: str = "", total: int | None = None, most: int = MOST_PROBLEMS_SHOWN) -> str:
    """One message for many problems. `total` counts the problems when only the first of them are given."""
    if total is None:
        total = len(problems)
    lines = list(problems[:most])
    not_shown = total - len(lines)
    if not_shown > 0:
        lines.append(f"... and {not_shown:,} more.")
    if advice:
        lines.append(advice)
    return "\n".join(lines)


def cause_of(error: BaseException) -> str:
    """What the system or a library says went wrong, in one line and without a full stop."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as `1 row` or `1,204 policies`."""
    if number == 1:
        return f"{number:,} {noun}"
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {plural}"


def some(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are, for a sentence."""
    listed = ", ".join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed
