"""Proposes the settings of the triangles in a user's own file, and says how each is understood."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from ..errors import InputError
from ..params.files import FileKeys
from ..params.triangle_sources import TrianglesFile, WideTriangleFile
from ..readers.proposal import TRIANGLE_CLUES, propose
from ..readers.source import KeptFile, Source, shown
from ..readers.tabular.labels import RELATIVE_STYLE, counts_of, label_position
from ..readers.tabular.layout import header_key
from ..readers.triangles.blocks import Block, find_blocks, sheets_to_search
from ..readers.triangles.cells import TriangleFileCells
from ..readers.triangles.long import MEASURES, read_long_triangles
from ..readers.triangles.measure_words import is_worked_out, measure_named
from ..readers.triangles.orientation import oriented
from ..readers.triangles.reading import Reading
from ..readers.triangles.survey import CALENDAR_YEARS, Survey, last_diagonal, looks_incremental, survey
from ..readers.triangles.titles import ONLY_SEGMENT, measures_of, says_increments, says_thousands, segments_of
from ..readers.triangles.wide import read_wide_triangle
from ..sql.database import Database

MOST_ORIGINS_SHOWN = 16
ROUNDING = 0.002  # the share by which a total of rounded amounts may be out
SourceKeys = dict[str, Any]  # as they are to stand in the settings, without the path


@dataclass
class ProposedTriangles:
    last_diagonal: date | None = None
    long_source: SourceKeys | None = None
    segments: dict[str, dict[str, SourceKeys]] = field(default_factory=dict)  # each one's wide sources, by their keys
    grain_months: dict[str, int] = field(default_factory=dict)  # by segment: the shortest that suits all its triangles
    totals: dict[str, dict[str, float]] = field(default_factory=dict)  # of the latest diagonals, by measure and segment
    remarks: list[str] = field(default_factory=list)


@dataclass
class _Candidate:
    """A source whose keys are being worked out."""

    heading: str
    keys: SourceKeys
    read: Callable[[SourceKeys], TriangleFileCells]


def propose_triangles(file: KeptFile, today: date, db: Database) -> ProposedTriangles:
    """Labels without dates are taken to end with the last year before `today`."""
    blocks = [block for sheet in sheets_to_search(file, FileKeys()) for block in find_blocks(sheet)]
    blocks = [block for block in blocks if block.header_row is not None] or blocks
    proposed = ProposedTriangles()
    candidates = list(_wide_candidates(blocks, file, proposed, db)) if blocks else [_long_candidate(file, proposed, db)]

    last_year_end = date(today.year - 1, 12, 31)
    proposed.last_diagonal = max(_last_diagonals(candidates, last_year_end), default=None)
    for candidate in candidates:
        try:
            _complete(candidate, proposed, proposed.last_diagonal or last_year_end)
        except InputError as refusal:
            proposed.remarks.append(f"{candidate.heading} It is not understood yet: {refusal}")
    proposed.remarks += _remarks_on_double_counting(proposed.totals)
    if proposed.last_diagonal:
        proposed.remarks.append(
            f"The valuation date is set to {proposed.last_diagonal}, where the last diagonal seems to lie. If the "
            "ages above are wrong, since every diagonal was taken within its year, correct the date and set "
            "diagonal_month."
        )
    return proposed


def _wide_candidates(
    blocks: Sequence[Block], file: KeptFile, proposed: ProposedTriangles, db: Database
) -> Iterator[_Candidate]:
    measures = measures_of(blocks, file.name)
    if not any(measures) and not is_worked_out(blocks[0].title):
        measures[0] = "paid"
        proposed.remarks.append(
            "No title names the amounts, so the first triangle is taken as paid. If it is not, rename its key to "
            "incurred_triangle or case_reserve_triangle."
        )
    used = []
    for block, measure in zip(blocks, measures, strict=True):
        if measure:
            used.append((block, measure))
        else:
            proposed.remarks.append(
                f"{_heading(block)} is not used, since it seems to hold no gross paid, incurred or outstanding claims."
            )
    if not used:
        raise InputError("\n".join([*proposed.remarks, "Give each triangle such a title, or name it in the settings."]))

    if any(says_thousands(block) for block, _ in used):
        proposed.remarks.append(
            "A title speaks of thousands. To value in whole units, give each triangle scale = 1000."
        )

    segments = segments_of([block for block, _ in used], [measure for _, measure in used])
    for (block, measure), segment in zip(used, segments, strict=True):
        keys: SourceKeys = {"sheet": block.sheet.name} if block.sheet.name else {}
        if len(blocks) > 1 or block.has_other_cells:  # or else it needs none, which would have to grow at each close
            keys["range"] = str(block.area)
        if measure != "case_reserve" and (says_increments(block) or (block.is_template and measure == "paid")):
            keys["cumulative"] = False
        proposed.segments.setdefault(segment, {})[f"{measure}_triangle"] = keys
        yield _Candidate(
            heading=f"{_heading(block)} is the {measure}_triangle of {segment}.",
            keys=keys,
            read=_wide_reader(block, file, segment, measure, db),
        )


def _heading(block: Block) -> str:
    return f"The triangle {block.heading} ({block.keys})"


def _wide_reader(
    block: Block, file: KeptFile, segment: str, measure: str, db: Database
) -> Callable[[SourceKeys], TriangleFileCells]:
    def read(keys: SourceKeys) -> TriangleFileCells:
        if block.header_row is None and "first_origin" not in keys:
            keys = keys | {"first_origin": _first_label(block) or "2000"}  # any year lets it be read
        source = Source(
            f"segments.{segment}.{measure}_triangle", WideTriangleFile(path=[file.name], **keys), (file,), {}
        )
        return read_wide_triangle(source, segment, measure, db)

    return read


def _first_label(block: Block) -> str | None:
    """The oldest origin of a matrix without a header, if its first column names it."""
    if block.label_column is None:
        return None
    labels = block.sheet.texts[block.rows, block.label_column].to_list()
    months = {
        label: position.number for label in labels if (position := label_position(label)) and position.is_calendar
    }
    return min(months, key=lambda label: months[label], default=None)


def _long_candidate(file: KeptFile, proposed: ProposedTriangles, db: Database) -> _Candidate:
    proposal = propose(file, TRIANGLE_CLUES, db)
    columns = dict(proposal.columns)
    if "series" not in columns and "value" in columns and not columns.keys() & {"paid", "incurred"}:
        columns["paid"] = columns.pop("value")
    elif "series" not in columns:
        columns.pop("value", None)
    for header in proposal.headers:
        measure = measure_named(header)
        if measure and header not in columns.values() and "series" not in columns:
            columns.setdefault(measure, header)
    if not {"origin", "development"} <= columns.keys() or not columns.keys() & {*MEASURES, "value"}:
        raise InputError(
            f"--triangles: no triangle was found in {file.name}. One has a row of development periods, such as 12, "
            "24, 36, with a row for each origin below it, or else columns for the origin, the development and the "
            "amount."
        )

    keys: SourceKeys = {}
    if renamed := {
        column: header for column, header in columns.items() if header_key(header) != column or column == "series"
    }:
        keys["columns"] = renamed
    if "segment" not in columns:
        keys["constants"] = {"segment": ONLY_SEGMENT}
    proposed.long_source = keys
    proposed.segments = {name: {} for name in proposal.segments or [ONLY_SEGMENT]}

    def read(keys: SourceKeys) -> TriangleFileCells:
        return read_long_triangles(
            Source("sources.triangles", TrianglesFile(path=[file.name], **keys), (file,), {}), db
        )

    named = ", ".join(f"{column} is {shown(header)}" for column, header in columns.items())
    return _Candidate(f"{file.name} has a row per cell: {named}.", keys, read)


def _last_diagonals(candidates: Sequence[_Candidate], year_end: date) -> Iterator[date]:
    """Of the triangles whose labels have dates. What is wrong with any other is said when it is surveyed."""
    for candidate in candidates:
        with suppress(InputError):
            file = candidate.read(candidate.keys)
            if _numbered_origins(file, year_end) is None:
                yield last_diagonal(file, year_end)


def _numbered_origins(file: TriangleFileCells, day: date) -> int | None:
    """How many periods the origins span, if they are only numbered. N and N-1 have their dates."""
    rows, _ = oriented(file.frame, Reading(file, CALENDAR_YEARS, day))
    counts = counts_of(rows["origin"].unique().to_list())
    if counts is None or any(count.style == RELATIVE_STYLE for count in counts.values()):
        return None
    numbers = [count.number for count in counts.values()]
    return max(numbers) - min(numbers) + 1


def _complete(candidate: _Candidate, proposed: ProposedTriangles, day: date) -> None:
    """Adds the keys that only the cells can suggest, and describes the triangles as they are then read."""
    keys = candidate.keys
    file = candidate.read(keys)
    guesses = []
    if origins := _numbered_origins(file, day):
        keys["first_origin"] = day.year - origins + 1
        guesses.append(
            f"Its origins have no dates, so they are taken as the years up to {day.year}. Check first_origin."
        )
        proposed.last_diagonal = day
        file = replace(file, keys=file.keys.model_copy(update={"first_origin": str(keys["first_origin"])}))
    elif file.keys.first_origin:
        keys["first_origin"] = file.keys.first_origin
    if looks_incremental(file, day):
        keys["cumulative"] = False
    if keys.get("cumulative") is False:
        guesses.append("Its amounts are taken as increments.")

    lines = [" ".join([candidate.heading, *guesses])]
    for triangle in survey(candidate.read(keys), day):
        lines += _described(triangle, is_alone=proposed.long_source is None)
        so_far = proposed.grain_months.get(triangle.segment, triangle.months)
        proposed.grain_months[triangle.segment] = max(so_far, triangle.months)
        proposed.totals.setdefault(triangle.measure, {})[triangle.segment] = triangle.total
    proposed.remarks.append("\n  ".join(lines))


def _described(triangle: Survey, is_alone: bool) -> list[str]:
    amounts = [f"{label}: {amount:,.2f}".removesuffix(".00") for label, amount in triangle.latest]
    if len(amounts) > MOST_ORIGINS_SHOWN:
        amounts[MOST_ORIGINS_SHOWN // 2 : -MOST_ORIGINS_SHOWN // 2] = ["..."]
    name = "" if is_alone else f"{triangle.segment}, {triangle.measure}: "
    return [f"{name}{triangle.shape}.", f"Latest diagonal, {triangle.total:,.2f} in all: {'; '.join(amounts)}."]


def _remarks_on_double_counting(totals: dict[str, dict[str, float]]) -> list[str]:
    """Workbooks often have a triangle for the whole book beside those of its segments."""
    for by_segment in totals.values():
        for segment, total in reversed(by_segment.items()):
            others = sum(by_segment.values()) - total
            if total > 0 and math.isclose(total, others, rel_tol=ROUNDING):
                return [
                    f"The latest diagonal of {segment} is as large as those of all the other segments together. If "
                    "it is their total or a copy, remove that segment, or its claims are counted twice."
                ]
    return []
