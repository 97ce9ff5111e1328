"""Refuses a source's bad rows, or sets them aside."""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from ...errors import MOST_PROBLEMS_SHOWN, MOST_UNMAPPED_SHOWN, InputError, counted, report
from ...params.files import ExtractKeys, FileKeys
from ...schemas.record import Notice
from ...sql.database import Database, script
from ...sql.text import Sql, literal
from ..source import Source, place, shown
from .corrections import Fix
from .doubts import complaint_about
from .layout import Field, header_key


def refuse_bad_fixes(fixes: Sequence[Fix], fields: Sequence[Field], doubts: Sql, db: Database) -> None:
    """A row that someone took the trouble to correct is never set aside for that correction."""
    if not fixes:
        return
    titles = {header_key(name): field.title for field in fields for name in (field.name, field.title)}
    fix_by_cell = {(fix.file, fix.line, titles.get(header_key(fix.column))): fix for fix in fixes if not fix.removes}
    corrected_lines = literal([fix.line for fix in fixes])
    bad_cells = db.frame(
        Sql(
            f"select file, line, unnest(problems, recursive := true) from {doubts} "
            f"where kind = 'bad' and line in {corrected_lines} order by all"
        )
    )
    problems = []
    for file, line, column, reason in bad_cells.select("file", "line", "column", "reason").rows():
        fix = fix_by_cell.get((file, line, column))
        if fix is not None:
            problems.append(f"{fix.where}: the new value {shown(fix.new)} {reason}.")
    if problems:
        raise InputError(report(problems, "Correct it, and spell it as the extract spells its values."))


def refuse_bad_rows(
    source: Source[FileKeys], doubts: Sql, bad: int, rows: int, fields: Sequence[Field], db: Database
) -> None:
    """Refuses the bad rows, unless the settings let so many be set aside."""
    keys = source.keys
    if not isinstance(keys, ExtractKeys):
        advice = "Fix the rows."
    elif keys.on_bad_rows == "refuse":
        advice = (
            f'Fix the rows, or set on_bad_rows = "set_aside" in {source.key} to value without them. '
            f"To leave the file as it is, record the right values in a file named by {source.key}.corrections."
        )
    elif bad > keys.max_bad_share * rows:
        advice = (
            f"{bad:,} of {counted(rows, 'row')} are bad, which is more than {source.key}.max_bad_share "
            f"({keys.max_bad_share:g}) allows to be set aside. Fix the rows, or raise max_bad_share."
        )
    else:
        return

    unmapped = unmapped_values(source, doubts, fields, db)
    reported_once = [complaint_about(field) for field in fields if field.mapped_by]
    problems = db.frame(script("list_problems", doubts=doubts, most=MOST_PROBLEMS_SHOWN, left_out=["", *reported_once]))
    if problems.is_empty():
        raise InputError("\n".join(unmapped))
    sentences = []
    for file, line, column, value, reason in problems.select("file", "line", "column", "value", "reason").rows():
        sentence = f"{place(file, line, column)}: {_subject(value)} {reason}".rstrip(".?")
        last_mark = "?" if reason.endswith("?") else "."
        sentences.append(sentence + last_mark)
    raise InputError("\n".join([*unmapped, report(sentences, advice, total=problems["total"][0])]))


def unmapped_values(source: Source[FileKeys], doubts: Sql, fields: Sequence[Field], db: Database) -> list[str]:
    """A sentence for each word that the settings have yet to map, and one with the key that maps them."""
    sentences = []
    for field in fields:
        if not field.mapped_by:
            continue
        complaint = complaint_about(field)
        words = db.frame(script("unmapped_values", doubts=doubts, reason=complaint))
        for word, rows, file, line, column in words.head(MOST_UNMAPPED_SHOWN).rows():
            sentences.append(f"{place(file, line, column)}: {shown(word)} ({counted(rows, 'row')}) {complaint}.")
        if words.height > MOST_UNMAPPED_SHOWN:
            sentences.append(f"... and {words.height - MOST_UNMAPPED_SHOWN:,} more.")
        if words.height:
            example = f'{{ {shown(words["word"][0])} = "{field.choices[0]}" }}'
            sentences.append(f"Map each in {source.key}.{field.mapped_by}, as in {field.mapped_by} = {example}.")
    return sentences


def _subject(value: str | None) -> str:
    """What a complaint is about. A problem without a value concerns the whole row."""
    if value is None:
        return "the row"
    if not value.strip():
        return "the cell"
    return shown(value)


def set_aside_notice(source: Source[FileKeys], set_aside: pl.DataFrame, amount: str | None) -> Notice:
    notice = f"Set aside {counted(set_aside.height, 'bad row')} of {source.name}"
    if amount:
        notice += f", with {set_aside[amount].sum():,.2f} in the column {amount}"
        unreadable = set_aside[amount].null_count()
        if unreadable:
            notice += f" and {counted(unreadable, 'amount')} that can't be read"
    at_stake = _at_stake(set_aside, amount) if source.has_single_amounts else None
    return Notice("rows_set_aside", f"{notice}. `bestimate show rejected_rows` lists them.", at_stake)


def _at_stake(set_aside: pl.DataFrame, amount: str | None) -> Decimal | None:
    """The sizes of the rows' amounts and case reserves, so that no two rows cancel. None if an amount is unknown."""
    if amount is None or set_aside[amount].null_count():
        return None
    columns = {amount, "case_change", "case_reserve"} & set(set_aside.columns)
    return sum((Decimal(set_aside[column].abs().sum()) for column in columns), Decimal(0))
