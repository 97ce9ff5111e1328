"""Guesses from their titles what the triangles in a workbook are of, and which belong to one segment."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..tabular.layout import as_words
from .blocks import Block
from .measure_words import AMOUNTS, CEDED, is_worked_out, measure_named

ONLY_SEGMENT = "all"  # the name of the one segment of a file that names none
INCREMENTS = re.compile(r"increm|non ?cum|décumul|nicht kum|in (the )?(year|period)")
THOUSANDS = re.compile(r"(?i)(?<![\d,.])000s?\b|thousand|\b[kt](eur|usd|gbp|chf)\b|\btsd\b")
AGE_TO_AGE = re.compile(r"\s*(3 ?- ?6|6 ?- ?12|12 ?- ?24)\s*")  # the first column of a triangle of factors
# Brackets, "O/S", and the axes of S.19.01 that follow its line of business.
ASIDES = re.compile(r"(?i)\(.*?\)|\bo/s\b|Z00[2-9]0:.*")
# The words of a title that say nothing of its segment.
COMMON_WORDS = re.compile(
    r"(claims?|loss(es)?|gross|brutto|cumul.*|kumul.*|increm.*|non|triangles?|dreieck.*|run|off|amounts?|absolute|to|date|at"
    r"|as|of|by|in|the|and|but|not|settled|per|end|years?|quarters?|accident|underwriting|origins?|development|ay|uy|balance|calendar|months?"
    r"|sheet\d*|tabelle\d*|feuil\d*|data|thousands?|k?eur|k?usd|k?gbp|k?chf|s|estimates?|\d+)"
)


def measures_of(blocks: Sequence[Block], file: str) -> list[str | None]:
    """For each block "paid", "incurred" or "case_reserve", or None. Beside gross triangles, others are None."""
    measures = [_measure_of(block, file) for block in blocks]
    gross = [None if _is_after_reinsurance(block) else measure for block, measure in zip(blocks, measures, strict=True)]
    return gross if any(gross) else measures


def _measure_of(block: Block, file: str) -> str | None:
    """The nearest title that says anything decides."""
    if block.header_row is not None and AGE_TO_AGE.fullmatch(block.sheet.texts[block.header_row, block.columns.start]):
        return None
    for title in [*reversed(block.title_lines), block.sheet.name or Path(file).stem]:
        measure = measure_named(title)
        if measure or is_worked_out(title):
            return measure if measure in AMOUNTS else None
    return None


def _is_after_reinsurance(block: Block) -> bool:
    for title in map(as_words, [*reversed(block.title_lines), block.sheet.name or ""]):
        if re.search("gross|brutto", title):
            return False
        if re.search(rf"^net(to)?$|net of reins|^({CEDED})\w*$", title):
            return True
    return False


def says_thousands(block: Block) -> bool:
    return bool(THOUSANDS.search(block.title))


def says_increments(block: Block) -> bool:
    return bool(INCREMENTS.search(as_words(block.title)))


def segments_of(blocks: Sequence[Block], measures: Sequence[str]) -> list[str]:
    """The segment of each block. Blocks that repeat no measure are of one: in the file, on a sheet, or in a row."""
    names = [_name_of(block) for block in blocks]
    named_in_titles = {_name_in_titles(block) for block in blocks} - {""}
    if _are_unique(measures) and len(named_in_titles) <= 1:
        return [next((name for name in names if name), ONLY_SEGMENT)] * len(blocks)

    sheets = [block.sheet.name for block in blocks]
    if len(set(sheets)) > 1 and _are_unique(list(zip(sheets, measures, strict=True))):
        by_sheet = []
        for sheet, group in groupby(zip(sheets, names, strict=True), key=lambda pair: pair[0]):
            own_names = [name for _, name in group]
            by_sheet += [_own_words(sheet or "") or next(filter(None, own_names), ONLY_SEGMENT)] * len(own_names)
        names = by_sheet
    if all(names) and _are_unique(list(zip(names, measures, strict=True))):
        return names

    segments: list[str] = []
    taken: set[str] = set(measures)  # so that the first block begins a segment
    segment_name = ""
    for block, name, measure in zip(blocks, names, measures, strict=True):
        if measure in taken or _name_in_titles(block) not in ("", segment_name):
            taken = set()
            segment_name = name
            segment = name if name and name not in segments else f"{name or 'segment'}_{len(set(segments)) + 1}"
        taken.add(measure)
        segments.append(segment)
    return segments


def _are_unique(values: Sequence[object]) -> bool:
    return len(set(values)) == len(values)


def _name_of(block: Block) -> str:
    return _name_in_titles(block) or _own_words(block.sheet.name or "")


def _name_in_titles(block: Block) -> str:
    return next(filter(None, map(_own_words, reversed(block.title_lines))), "")


def _own_words(title: str) -> str:
    """`Example Mutual - Motor liability: claims paid (EUR 000)` gives `motor_liability`."""
    for part in reversed(re.split(r" [-–|] |[:,]", ASIDES.sub(" ", title))):
        words = re.findall(r"\w+", as_words(part))
        own = [word for word in words if not (COMMON_WORDS.fullmatch(word) or measure_named(word))]
        if own:
            return "_".join(own)
    return ""
