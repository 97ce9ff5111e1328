"""The records that a store keeps as JSON, with the meaning of each field.

These types describe what is on disk. A field's name is part of the store's format, and must not change.
A "hash" is a BLAKE3 hash in hexadecimal. A table's files and the kept sources are named by their hashes.
"""

from typing import Any, NotRequired, TypedDict

# The settings as nested tables, in the shape of `valuation.toml`. `params.load.validate` makes `Settings` of them.
SettingsDocument = dict[str, Any]
TRIAL = 0  # in the place of a version's number, for results that are not published


class SourceFile(TypedDict):
    """A file that a run read. The store keeps a copy in `sources/`."""

    name: str  # as messages and rows give it: the path from the folder of the settings, or a query's label
    digest: str  # the hash of the file's bytes


class TableEntry(TypedDict):
    """A table of a version: where its rows are, and what kind of table it is."""

    files: list[str]  # the hashes of its Parquet files in `tables/`, in the order of the rows
    columns: list[str]
    public: bool  # whether users see the table. The others only pass between steps
    row_level: bool  # whether it has a row for each claim movement or policy, and so may be too large for memory


class StepOutput(TableEntry):
    """A table as one step gave it."""

    content: str  # stands for the rows in the ingredients of later steps. A row-level table has its step's key here
    part_of: str | None  # the table that this one is published within, if several steps add to one table


class Ingredients(TypedDict):
    """All that a step's result depends on. Their hash is the key under which the result is reused."""

    step: str  # the step's name
    code: str  # the hash of the code, SQL and rule data that the step can reach
    libraries: dict[str, str]  # the release of each numerical library, by the library's name
    settings: dict[str, Any]  # the value of each setting that the step reads, by its dotted key
    order: str  # the hash of the order of those keys, since a step sees a table's keys as they are written
    files: dict[str, str]  # the hash of each source file, and of each earlier version's table, that the step reads
    tables: NotRequired[dict[str, str]]  # the `content` of each input table. A plan lacks this until the inputs exist


class StepRecord(TypedDict):
    """A finished step, in `steps/`."""

    key: str  # the hash of the ingredients
    ingredients: Ingredients
    outputs: dict[str, StepOutput]  # by the table's name


class NumberedRecord(TypedDict):
    """What versions and sign-offs share. Each holds the seal of the one before it, so a replaced record shows."""

    format: int  # the store's format when the record was written
    created: str  # in UTC, such as 2026-01-15T09:30:00Z
    created_by: str  # the login name of the user who ran the command
    previous: str | None  # the seal of the record before. None if there is none, or if that one was damaged
    seal: str  # the hash of all the other fields


class ManifestDraft(TypedDict):
    """What a run has to say of its results, before the store gives them a version's number."""

    message: str | None  # why the run was made, from --message
    changes: dict[str, Any]  # the value of each --set, by its dotted key
    technical_provisions: float  # the total of all lines of business
    software: dict[str, str]  # the releases of bestimate, Python and the numerical libraries
    code: dict[str, str]  # the hash of each step's code, by the step's name
    settings: SettingsDocument  # as validated, with every default filled in
    document: NotRequired[SettingsDocument]  # as the user wrote them, with `changes` applied
    settings_file: SourceFile  # the valuation.toml
    sources: dict[str, list[SourceFile]]  # the files that each path, pattern or query gave
    earlier: NotRequired[dict[str, int]]  # the number of each earlier version that was read, by how it was asked for
    revaluations: NotRequired[list[str]]  # the keys of the steps that were run only for a revaluation
    steps: dict[str, str]  # the key of each step, by the step's name
    tables: dict[str, TableEntry]  # by the table's name


class Manifest(ManifestDraft, NumberedRecord):
    """A version, in `versions/`. It never changes."""

    version: int  # counted from 1


class SignOffDraft(TypedDict):
    """Who signs which version, before the store gives the sign-off a number."""

    version: int
    version_seal: str  # the seal of that version's manifest, so that no other manifest can pass for the signed one
    valuation_date: str  # such as 2025-12-31
    by: str  # the name of the person who signs


class SignOff(SignOffDraft, NumberedRecord):
    """A sign-off, in `sign-offs/`. The last one of a valuation date names the version that is booked."""

    entry: int  # counted from 1
