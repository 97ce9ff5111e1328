"""Decides how each column spells its dates or numbers, from the values in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from ...errors import InputError, report
from ...params.sources import FileKeys
from ...sql.database import Database, script
from ...sql.text import Sql, joined, literal
from ..source import Source, place, shown
from .layout import Field

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "excel": "Excel serial numbers"}
# The currencies that a sign may stand for.
CURRENCIES_OF = {
    **{"€": "EUR", "£": "GBP", "us$": "USD", "a$": "AUD", "c$": "CAD", "zł": "PLN", "kč": "CZK", "ft": "HUF"},
    **{"$": "USD AUD CAD NZD HKD SGD MXN", "kr": "SEK NOK DKK ISK", "¥": "JPY CNY", "fr": "CHF", "sfr": "CHF"},
    **{"₹": "INR", "₺": "TRY", "₽": "RUB", "km": "BAM", "lei": "RON", "лв": "BGN"},
}
NUMERIC = ("amount", "rate")
STRAYS, OUTNUMBERED = 2, 10  # so few values that decide for this many times as many may be slips


@dataclass(frozen=True)
class Spelling:
    """With no `choice`, only the values that need none are read."""

    choice: str = ""  # the order of day and month, or the decimal mark
    signs: tuple[str, ...] = ()  # currency signs
    remark: str = field(default="", compare=False)
    plain: bool = field(default=False, compare=False)  # every value seen is an ISO date or a bare number


def survey(rows: Sql, fields: Sequence[Field], db: Database) -> pl.DataFrame:
    """What the values of these rows allow. They have a `line`, and the text of field i in `raw_<i>`."""
    found = []
    for name, kinds in (("survey_dates", ("date",)), ("survey_numbers", NUMERIC)):
        asked = {index: ours.name for index, ours in enumerate(fields) if ours.kind in kinds and ours.present}
        if asked:
            texts = joined(f"raw_{index}" for index in asked)
            unnested = f"unnest({literal(list(asked.values()))}) as field, unnest([{texts}]) as text"
            cells = Sql(f"select line, {unnested} from ({rows})")
            # A survey takes long to plan, and ISO dates and bare numbers leave little to decide.
            if name == "survey_dates":
                if db.frame(Sql(f"from ({cells}) where text <> '' and not is_iso_date(text) limit 1")).is_empty():
                    continue
            elif not (plain := db.frame(script("survey_plain_numbers", cells=cells)))["fits"].has_nulls():
                found.append(plain)
                continue
            found.append(db.frame(script(name, cells=cells)))
    return pl.concat(found) if found else pl.DataFrame(schema={"field": pl.String, "fits": pl.List(pl.String)})


@dataclass(frozen=True)
class _Evidence:
    fits: list[str]
    differs: bool
    swappable: bool | None
    trait: str
    cells: int
    line: int
    text: str


def decide(
    surveyed: pl.DataFrame, fields: Sequence[Field], source: Source[FileKeys], file: str
) -> tuple[dict[str, Spelling], InputError | None]:
    """Each column's spelling, and the refusal that is due if these are all of its values."""
    evidence: dict[str, list[_Evidence]] = {ours.name: [] for ours in fields}
    for row in surveyed.to_dicts():
        if row["fits"]:
            evidence[row.pop("field")].append(_Evidence(**row))
    for values in evidence.values():
        values.sort(key=lambda seen: seen.line)
    # A file has one decimal mark, so a column that can't show it borrows that of the others.
    marked = [seen for values in evidence.values() for seen in values if seen.fits in (["."], [","])]
    spellings, doubts = {}, []
    for ours in fields:
        if ours.kind == "date":
            spellings[ours.name], doubt = _date_spelling(evidence[ours.name], ours, source)
        elif ours.kind in NUMERIC:
            spellings[ours.name], doubt = _number_spelling(evidence[ours.name], marked, source)
        else:
            continue
        if doubt:
            doubts.append(f"{place(file, doubt[0], ours.title)}: {doubt[1]}")
    return spellings, InputError(report(doubts)) if doubts else None


def _vote(values: Sequence[_Evidence]) -> tuple[str, _Evidence | None]:
    """The choice that reads the most values, and a value whose reading it leaves in doubt."""
    votes: dict[str, int] = {}
    for seen in values:
        for choice in seen.fits:
            votes[choice] = votes.get(choice, 0) + seen.cells
    total = sum(seen.cells for seen in values)
    votes.pop("any", None)
    if votes.get("excel", total) < total / 2:  # a stray number among dates is a bad value
        del votes["excel"]
    if not votes:
        return "", None
    best = max(votes, key=lambda choice: (votes[choice], choice in (".", "dmy")))
    # A rival reads as many values, or reads some that the best can't.
    rivals = {choice for choice in votes if votes[choice] == votes[best]}
    rivals |= {choice for seen in values if best not in seen.fits for choice in seen.fits}
    doubtful = (seen for seen in values if seen.differs and (rivals - {best}) & set(seen.fits))
    return best, next(doubtful, None)


def _on_thin_evidence(deciding: Sequence[_Evidence], ambiguous: Sequence[_Evidence]) -> str:
    few, many = (sum(seen.cells for seen in it) for it in (deciding, ambiguous))
    if not (0 < few <= STRAYS and many >= OUTNUMBERED * few):
        return ""
    return f" (only {shown(deciding[0].text)} on line {deciding[0].line:,} says so; check that it is no slip)"


def _half_converted(values: Sequence[_Evidence]) -> _Evidence | None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    texts = [seen for seen in values if seen.fits in (["dmy"], ["mdy"])]
    swappable = [seen for seen in values if seen.swappable]
    is_split = not any(seen.differs or seen.swappable is False for seen in values)
    return swappable[0] if texts and is_split and sum(seen.cells for seen in swappable) > 1 else None


def _contrast(values: Sequence[_Evidence], best: str) -> str:
    """Names two values that can't both be right, if there are such."""
    against = next((seen for seen in values if not {best, "any"} & set(seen.fits)), None)
    for_it = next((seen for seen in values if seen.fits == [best]), None)
    if not (against and for_it):
        return ""
    return (
        f" The column has both {shown(for_it.text)} (line {for_it.line:,}) "
        f"and {shown(against.text)} (line {against.line:,})."
    )


def _date_spelling(
    values: Sequence[_Evidence], ours: Field, source: Source[FileKeys]
) -> tuple[Spelling, tuple[int, str] | None]:
    stated: Mapping[str, str] = source.keys.date_format
    order, doubtful = _vote(values)
    if swapped := _half_converted(values):
        return Spelling(), (
            swapped.line,
            f"{shown(swapped.text)} may have its day and month swapped, since only the days up to 12 are written "
            "like it. A spreadsheet does that to dates in another order. Export the column again, in one format.",
        )
    if setting := stated.get(ours.name, stated.get("*")):
        order, doubtful = setting, None
    if doubtful:
        other = '"%y-%m-%d"' if "ymd" in doubtful.fits else '"%m/%d/%Y"'
        problem = (
            f"{shown(doubtful.text)} could be {' or '.join(ORDERS[choice] for choice in doubtful.fits)}."
            f'{_contrast(values, order)} Set date_format = "%d/%m/%Y" or {other} in {source.key}.'
        )
        return Spelling(), (doubtful.line, problem)
    example = next((seen for seen in values if order in seen.fits), None)
    remark = ORDERS[order] if example else ""
    if example := example or next((seen for seen in values if seen.trait), None):
        remark = f"{remark or 'written'} as in {shown(example.text)}"
    if any(seen.trait == "short" for seen in values):
        remark += ", with 69 to 99 taken as 19xx"
    if not setting:
        remark += _on_thin_evidence([it for it in values if it.fits == [order]], [it for it in values if it.differs])
    return Spelling(order, remark=remark, plain=not any(seen.trait for seen in values)), None


def _number_spelling(
    values: Sequence[_Evidence], marked: Sequence[_Evidence], source: Source[FileKeys]
) -> tuple[Spelling, tuple[int, str] | None]:
    (mark, doubtful), marks = _vote(values), {seen.fits[0] for seen in marked}
    if source.keys.decimal:
        mark, doubtful = source.keys.decimal, None
    elif len(marks) == 1 and (doubtful or not mark):
        mark, doubtful = next(iter(marks)), None
    # Such as 100.000, where the mark is the point.
    by_the_mark = [seen for seen in values if seen.differs and mark and mark in seen.text and not source.keys.decimal]
    if doubtful:
        problem = (
            f"{shown(doubtful.text)} could have a decimal mark or a thousands mark.{_contrast(values, mark)} "
            f'Set decimal = "." or "," in {source.key}.'
        )
        return Spelling(), (doubtful.line, problem)
    signed = [seen for seen in values if seen.trait]
    for seen in signed:
        if currencies(seen.trait).isdisjoint(currencies(signed[0].trait)):
            problem = (
                f"{shown(seen.text)} is in another currency than {shown(signed[0].text)} on line "
                f"{signed[0].line:,}. Currencies are never summed: convert the amounts to one."
            )
            return Spelling(mark), (seen.line, problem)
    signs = tuple(sorted({seen.trait for seen in signed}))
    remarks = ["with a decimal comma"] * (mark == ",") + [f"in {signs[0]}" for _ in signs[:1]]
    remarks += [f"with a decimal point, as in {shown(seen.text)}" for seen in by_the_mark[:1] if mark == "."]
    remark = " ".join(remarks) + _on_thin_evidence([it for it in marked if it.fits == [mark]], by_the_mark)
    return Spelling(mark, signs, remark, plain=mark != "," and not signs), None


def currencies(sign: str) -> set[str]:
    return set(CURRENCIES_OF.get(sign.lower().rstrip("."), sign.upper()).split())
