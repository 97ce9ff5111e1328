"""Reads the figures that are typed or pasted into a cell. An empty cell gives None, and a doubtful one is refused."""

import re

from ...errors import InputError

DECIMAL = r"\d+(?:[.,]\d*)?|[.,]\d+"


def factor(text: str) -> float | None:
    """A comma is a decimal mark here, since no factor has thousands."""
    text = text.strip()
    if not text:
        return None
    if not re.fullmatch(DECIMAL, text):
        raise InputError(f'"{text}" is not a factor. Write a number such as 1.025.')
    return float(text.replace(",", "."))


def share(text: str) -> float | None:
    """The figure is in per cent."""
    text = text.strip()
    if not text:
        return None
    match = re.fullmatch(rf"({DECIMAL})\s*(%?)", text)
    if match is None:
        raise InputError(f'"{text}" is not a percentage. Write a number such as 70 or 70%.')
    percent = float(match[1].replace(",", "."))
    if 0 < percent <= 5 and not match[2]:
        raise InputError(f'"{text}" could mean {percent:g}% or {percent * 100:g}%. Write it with the % sign.')
    return round(percent / 100, 10)


def amount(text: str) -> float | None:
    text = text.strip().replace("−", "-")
    if not text:
        return None
    # With three decimals, the point could be a mark of thousands.
    if not re.fullmatch(r"-?(?:\d+|\d{1,3}(?:[, _]\d{3})+)(?:\.\d{1,2})?", text):
        raise InputError(f'"{text}" is not an amount. Write it as 1,250,000 or 1250000.50, with at most two decimals.')
    digits = re.sub("[, _]", "", text)
    return float(digits) if "." in digits else int(digits)


def pasted_cells(text: str) -> list[str]:
    """The cells of one row or one column of a spreadsheet."""
    lines = text.removesuffix("\n").removesuffix("\r").splitlines() or [""]
    if len(lines) > 1 and "\t" in text:
        raise InputError("That is a block of cells. Paste one row or one column.")
    return lines if len(lines) > 1 else lines[0].split("\t")
