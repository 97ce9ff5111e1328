"""The typed rows of one file, and how they are kept from one run to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter

from ...schemas.record import Notice
from ...sql.database import Database
from ..source import Shelf
from .layout import Field


@dataclass(frozen=True)
class TypedFile:
    """Each list of paths names Parquet files."""

    fields: Sequence[Field]
    sound: list[Path]  # the good rows
    rows: int  # of data that isn't left out, good or bad
    bad: int
    credits: Decimal  # of a ledger, with the sign that the file gives them
    by_month: list[str]  # the fields whose dates name only a month
    doubts: list[Path]  # the rows that aren't plainly right, each with its `kind` and `problems`
    left_out: list[Path]  # the rows that the settings or a correction leave out, each with its `item` and `why`
    detected: str  # all that was found out about the file's format. It is empty for a plain file
    notices: list[Notice]
    unread: list[str]  # the headers of the columns that no field reads


def typed_once(shelf: Shelf, identity: object, read: Callable[[], TypedFile], db: Database) -> TypedFile:
    """The file from the shelf, where it is put after its first reading. `identity` is all that the rows depend on."""
    as_json = TypeAdapter(TypedFile)
    tables = shelf.find(identity)
    if tables is None:
        file = read()
        account = db.scratch_file()
        without_paths = replace(file, sound=[], doubts=[], left_out=[])
        pl.DataFrame({"json": [as_json.dump_json(without_paths)]}).write_parquet(account)
        tables = shelf.put(
            identity, {"sound": file.sound, "doubts": file.doubts, "left_out": file.left_out, "account": [account]}
        )
    without_paths = as_json.validate_json(pl.read_parquet(tables["account"][0], glob=False).item())
    return replace(without_paths, sound=tables["sound"], doubts=tables["doubts"], left_out=tables["left_out"])
