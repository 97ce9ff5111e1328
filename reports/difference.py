"""What differs between two versions: settings, sources, software, source rows, and the figures by line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..params.changes import SOURCE_KEYS
from ..params.dotted import changed_keys, flattened, written
from ..sql.database import Database
from ..store.folder import Store
from ..store.records import Manifest, SourceFile
from ..store.versions import source_sha256
from .changed_rows import ChangedRows, changed_lines, changed_rows
from .stored import Stored

DIGITS_OF_A_HASH = 12  # as many as are shown


class Change(NamedTuple):
    item: str
    before: str
    after: str


@dataclass(frozen=True)
class Difference:
    settings: list[Change]  # as the valuations read them, with every default
    users_changes: list[Change]  # of those, what the user wrote
    sources: list[Change]
    software: list[Change]
    rows: list[ChangedRows]
    lines: pl.DataFrame  # `change`, `file`, `line` and `text`, of the small sources whose rows no table holds
    figures: pl.DataFrame  # `line`, which is null for the total, `figure`, `before`, `after` and `change`


def difference(before: Stored, after: Stored, db: Database) -> Difference:
    return Difference(
        settings=_changed_settings(before, after),
        users_changes=users_changes(before, after),
        rows=changed_rows(before, after, db),
        sources=changed_sources(before, after),
        software=_changed_libraries(before, after) + _changed_code(before, after),
        lines=changed_lines(before, after),
        figures=_figures_side_by_side(before, after),
    )


def _changed_settings(before: Stored, after: Stored) -> list[Change]:
    return _changes(dict(flattened("", before.settings)), dict(flattened("", after.settings)))


def users_changes(before: Stored, after: Stored) -> list[Change]:
    """The settings that are written differently, or are changed by --set. No key is listed for its default."""
    return _changes(_written_keys(before.manifest), _written_keys(after.manifest))


def _written_keys(manifest: Manifest) -> dict[str, object]:
    return dict(_as_written("", manifest.get("document", manifest["settings"])))


def _as_written(key: str, value: object) -> Iterator[tuple[str, object]]:
    """As `flattened`, but a table without keys counts, since it switches a step on."""
    if value == {}:
        yield key, value
    elif isinstance(value, dict):
        for name, entry in value.items():
            is_bare_path = name in SOURCE_KEYS and isinstance(entry, str | list) and not key.endswith("columns")
            yield from _as_written(f"{key}.{name}" if key else name, {"path": entry} if is_bare_path else entry)
    else:
        yield from flattened(key, value)


def _changes(old: Mapping[str, object], new: Mapping[str, object]) -> list[Change]:
    return [Change(key, written(old.get(key)), written(new.get(key))) for key in changed_keys(old, new)]


def change_by_line(before: Stored, after: Stored) -> pl.DataFrame:
    """The table `technical_provisions`, with the change in the place of each figure."""
    changes = _figures_side_by_side(before, after).drop_nulls("line")
    return changes.pivot("figure", index="line", values="change", maintain_order=True)


def changed_sources(before: Stored, after: Stored) -> list[Change]:
    return _changed_files(before, after) + _changed_earlier_versions(before, after)


def _changed_files(before: Stored, after: Stored) -> list[Change]:
    """Each source file that changed, by the start of the SHA-256 that the report gives."""
    old = _files_by_name(before)
    new = _files_by_name(after)
    old_digests = {name: file["digest"] for name, file in old.items()}
    new_digests = {name: file["digest"] for name, file in new.items()}
    return [
        Change(name, _short_sha256(after.store, old.get(name)), _short_sha256(after.store, new.get(name)))
        for name in changed_keys(old_digests, new_digests)
    ]


def _files_by_name(version: Stored) -> dict[str, SourceFile]:
    return {file["name"]: file for files in version.manifest["sources"].values() for file in files}


def _short_sha256(store: Store, file: SourceFile | None) -> str:
    if file is None:
        return "not read"
    sha256 = source_sha256(store, file)
    return sha256[:DIGITS_OF_A_HASH] if sha256 else "damaged"


def _changed_earlier_versions(before: Stored, after: Stored) -> list[Change]:
    """Where a date in the settings led the two valuations to different earlier versions."""
    old = before.manifest.get("earlier", {})
    new = after.manifest.get("earlier", {})
    return [
        Change(f"the version at {name}", str(old.get(name, "not read")), str(new.get(name, "not read")))
        for name in changed_keys(old, new)
    ]


def _changed_libraries(before: Stored, after: Stored) -> list[Change]:
    return _changes(before.manifest["software"], after.manifest["software"])


def _changed_code(before: Stored, after: Stored) -> list[Change]:
    """Each step that both versions ran, but with different code."""
    old = before.manifest["code"]
    new = after.manifest["code"]
    return [
        Change(f"code of {step}", old[step][:DIGITS_OF_A_HASH], new[step][:DIGITS_OF_A_HASH])
        for step in sorted(old.keys() & new.keys())
        if old[step] != new[step]
    ]


def _figures_side_by_side(before: Stored, after: Stored) -> pl.DataFrame:
    """Every figure of every line that either version has. A line that one version lacks counts as nil there."""
    new = _row_for_each_figure(after, value_name="after")
    old = _row_for_each_figure(before, value_name="before")
    both = new.join(old, on=["line", "figure"], how="full", coalesce=True, nulls_equal=True)
    order_of_figures = pl.Enum(after.frame("technical_provisions").columns)
    ordered = both.sort("line", pl.col("figure").cast(order_of_figures, strict=False), nulls_last=True)
    change = pl.col("after").fill_null(0) - pl.col("before").fill_null(0)
    return ordered.select("line", "figure", "before", "after", change=change)


def _row_for_each_figure(version: Stored, value_name: str) -> pl.DataFrame:
    by_line = version.frame("technical_provisions")
    total = by_line.sum().with_columns(line=pl.lit(None, pl.Int64))
    return pl.concat([by_line, total]).unpivot(index="line", variable_name="figure", value_name=value_name)
