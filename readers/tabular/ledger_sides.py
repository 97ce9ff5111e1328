"""Checks a source whose amount is given as debits and credits."""

from collections.abc import Sequence

from ...errors import InputError, some
from ...params.files import FileKeys
from ...schemas.record import Notice
from ..source import Source
from .typed_file import TypedFile


def check_credits(source: Source[FileKeys], files: Sequence[TypedFile], amount: str | None) -> list[Notice]:
    """Refuses credits that have a minus already. A notice names the amounts that a flag leaves as they are."""
    credits = sum(file.credits for file in files)
    if credits < 0:
        raise InputError(
            f"{source.key}: the credits add up to {credits:,.2f}, so they seem to have their minus already. Give "
            "their column the opposite scale, as in scale = { credit = -1 }, or remove columns.debit_credit."
        )
    fields = [field for field in files[0].fields if field.present]
    other_amounts = [field.title for field in fields if field.kind == "amount" and field.name != amount]
    if other_amounts and any(field.name == "debit_credit" for field in fields):
        message = f"In {source.key}, debit_credit gives the sign of {amount} only, and not of {some(other_amounts)}."
        return [Notice("sign_of_other_amounts", message)]
    return []
