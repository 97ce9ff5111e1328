"""Reads a column of numbers, in whichever way its file spells them."""

from decimal import Decimal

import polars as pl

from ...sql.database import script
from .glossary import Glossary
from .grid import as_text
from .layout import Field
from .spelling import Spelling

AMOUNT = pl.Decimal(18, 4)
UNROUNDED = pl.Decimal(38, 12)
# An exponent marks a number that the file holds as such, whose point is a decimal point for sure.
WITHOUT_MARKS = r"^-?[0-9]+(?:(?:\.[0-9]+)?e\+0)?$"
OTHER_MARK = {".": ",", ",": "."}
SPACES = (" ", "\u00a0", "\u202f")
THOUSANDS_MARKS = (".", ",", "'", "’", *SPACES)


def read_numbers(cells: pl.Series, field: Field, spelling: Spelling, scale: float, glossary: Glossary) -> pl.Series:
    """Amounts as decimals of four places, and other numbers as floats. Null for what is no number."""
    numbers = cells
    if not cells.dtype.is_numeric():
        plain_numbers = _plain_numbers(as_text(cells), spelling.choice)
        if plain_numbers is None:
            numbers = _with_decimal_point(as_text(cells), field, spelling, glossary)
        elif field.kind == "amount" and scale == 1:
            return plain_numbers.cast(AMOUNT, strict=False)
        else:
            numbers = plain_numbers
    if field.kind == "rate":
        rates = numbers.cast(pl.Float64, strict=False) * scale
        return pl.select(pl.when(rates.is_finite()).then(rates)).to_series()
    amounts = numbers.cast(UNROUNDED, strict=False)
    if scale != 1:
        is_in_range = amounts.abs() < 10**AMOUNT.precision
        amounts = pl.select(pl.when(is_in_range).then(amounts) * Decimal(repr(scale))).to_series()
    return amounts.round(AMOUNT.scale, mode="half_away_from_zero").cast(AMOUNT, strict=False)


def _plain_numbers(texts: pl.Series, mark: str) -> pl.Series | None:
    """The numbers with a decimal point, if none has more than a minus, the two marks, and four places."""
    number = "-?[0-9]+"
    if mark:
        number = f"-?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{OTHER_MARK[mark]}][0-9]{{3}})+)(?:[{mark}][0-9]{{1,4}})?"
    # One search through them all is quicker than one for each. A line feed within a cell fails the cast later.
    all_texts = texts.str.join("\n")
    if not all_texts.str.contains(f"^(?:{number}(?:\n{number})*)?$").item():
        return None
    if mark and all_texts.str.contains(OTHER_MARK[mark], literal=True).item():
        texts = texts.str.replace_all(OTHER_MARK[mark], "", literal=True)
    return texts.str.replace_all(",", ".", literal=True) if mark == "," else texts


def _with_decimal_point(texts: pl.Series, field: Field, spelling: Spelling, glossary: Glossary) -> pl.Series:
    """Each number as a program writes it. The macros define what is a number, and get all but the usual forms."""
    is_usual = texts.str.contains(_usual_form(spelling))
    numbers = _without_marks(texts, spelling)
    if is_usual.all():
        return numbers

    is_bare = texts.str.contains(WITHOUT_MARKS)
    unusual = pl.select(pl.when(~is_usual & ~is_bare).then(texts)).to_series()
    if unusual.null_count() < len(unusual):
        query = script(
            "read_numbers",
            mark=spelling.choice,
            signs=["", *spelling.signs],
            dash_is_empty=field.dash_is_empty,
            per_cent=field.kind == "rate",
        )
        unusual = glossary.query(unusual, query)
    return pl.select(pl.when(is_usual).then(numbers).when(is_bare).then(texts).otherwise(unusual)).to_series()


def _usual_form(spelling: Spelling) -> str:
    """A pattern for numbers with the column's decimal mark and currency signs, and any of the usual signs of minus."""
    wholes = ["[0-9]+"]
    for mark in _thousands_marks(spelling):
        wholes.append(f"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+")
    number = f"(?:{'|'.join(wholes)})"
    if spelling.choice:
        number += f"(?:[{spelling.choice}][0-9]+)?"

    space = f"[{''.join(SPACES)}]?"
    forms = [number]
    for sign in map(pl.escape_regex, spelling.signs):
        forms += [f"{sign}{space}{number}", f"{number}{space}{sign}"]
    amount = f"(?:{'|'.join(forms)})"
    return f"^(?:-?{amount}|\\({amount}\\)|{amount}(?:-|{space}[CD]R))$"


def _thousands_marks(spelling: Spelling) -> list[str]:
    """Until the decimal mark is known, neither the point nor the comma can be taken for one."""
    not_for_thousands = spelling.choice or ".,"
    return [mark for mark in THOUSANDS_MARKS if mark not in not_for_thousands]


def _without_marks(texts: pl.Series, spelling: Spelling) -> pl.Series:
    """What the usual forms come to with a leading minus and a decimal point."""
    replacements = dict.fromkeys([*sorted(spelling.signs, key=len, reverse=True), *_thousands_marks(spelling)], "")
    replacements |= {"(": "-", ")": "", "DR": "", "CR": "-"}
    if spelling.choice == ",":
        replacements[","] = "."
    numbers = texts.str.replace_many(replacements, leftmost=True)
    has_minus_last = numbers.str.ends_with("-")
    if has_minus_last.any():
        return ("-" + numbers.str.strip_suffix("-")).zip_with(has_minus_last.fill_null(False), numbers)
    return numbers
