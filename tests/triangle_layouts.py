"""Writes one known triangle in a random one of the layouts that people keep."""

import random
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate

from insurer import month_end, month_start

from bestimate.params.cell_range import CellRange
from support import workbook

GRAINS = {12: "year", 6: "half_year", 3: "quarter"}
FIRST_YEAR = 2019


def part_of_year(end, months):
    return end % 12 // months + 1


# Each way to name a period, from its last month. A name is that of the calendar period in which it ends.
NAMES = {
    12: [lambda end: end // 12, lambda end: f"AY {end // 12}"],
    6: [
        lambda end: f"{end // 12}H{part_of_year(end, 6)}",
        lambda end: f"{part_of_year(end, 6)}H{end // 12 % 100}",
        lambda end: f"{end // 12}-0{part_of_year(end, 6)}",
    ],
    3: [
        lambda end: f"{end // 12}Q{part_of_year(end, 3)}",
        lambda end: f"{part_of_year(end, 3)}Q{end // 12 % 100}",
        lambda end: end // 12 * 10 + part_of_year(end, 3),
    ],
    1: [lambda end: f"{month_end(end):%Y-%m}", lambda end: f"{month_end(end):%b %Y}"],
}


@dataclass
class Layout:
    """A file, the keys that its user starts with, and those that a refusal may ask for."""

    name: str = ""
    content: bytes = b""
    is_wide: bool = True
    grain: str = "year"
    valuation_date: date | None = None
    given: dict = field(default_factory=dict)
    on_request: dict = field(default_factory=dict)
    truth: list = field(default_factory=list)  # the cumulative amounts at the segment's grain, origin by origin


def random_layout(seed):
    chance = random.Random(seed)
    layout = Layout(is_wide=chance.random() < 0.75)
    length = chance.choice([12, 12, 12, 6, 3])
    step = chance.choice([months for months in (12, 6, 3, 3, 1) if months <= length] + [length])
    grain = chance.choice([months for months in GRAINS if months >= length])
    year_end = chance.choice([12, 12, 12, 6, 4])
    first = FIRST_YEAR * 12 + year_end % 12
    months_passed = chance.choice([12, *range(max(step, 3), 13, max(step, 3))])
    last = first + 12 * chance.randint(2, 5) + months_passed - 1
    starts = list(range(first, last + 1, length))
    is_cumulative = chance.random() < 0.6
    is_sparse = not is_cumulative and chance.random() < 0.5
    months_paying = chance.choice([72, 72, 15, 21])
    increments = {start: _increments(chance, (last + 1 - start) // step, step, months_paying) for start in starts}
    layout.grain, layout.valuation_date = GRAINS[grain], month_end(last)
    layout.truth = _truth(increments, step, grain, last)
    layout.on_request["as_at"] = layout.valuation_date

    if not is_cumulative:
        layout.given["cumulative"] = False
    if is_sparse:
        layout.on_request["absent_is_nil"] = True
    origin_label = _origin_labels(chance, layout, starts, length, year_end)
    by_calendar = chance.random() < 0.3
    development_label = _calendar_labels(chance, step) if by_calendar else _counted_labels(chance, step)
    layout.on_request["development_months"] = step

    cells = {}
    ends = {}  # each row's column on the last diagonal
    for start, amounts in increments.items():
        for column, amount in enumerate(accumulate(amounts) if is_cumulative else amounts):
            ends[start] = start + (column + 1) * step - 1 if by_calendar else column
            if amount or not is_sparse:
                cells[start, ends[start]] = amount
    if layout.is_wide:
        rows = _wide(chance, layout, cells, ends, origin_label, development_label, step if by_calendar else None)
    else:
        rows = [["lob", "origin", "development", "paid"]]
        rows += chance.sample(
            [
                ["motor", origin_label(start), development_label(column), paid]
                for (start, column), paid in cells.items()
            ],
            len(cells),
        )
        layout.given["columns"] = {"segment": "lob"}
    _save(chance, layout, rows)
    return layout


def _increments(chance, cells, step, months_paying):
    """They fall with age, and end after those months. Before then some are nil, but no first or last one."""
    paying = min(cells, -(-months_paying // step))
    amounts = [round(chance.uniform(80, 120) * step * 0.93 ** (column * step)) + 1 for column in range(paying)]
    amounts = [
        amount if column in (0, paying - 1) or chance.random() < 0.85 else 0 for column, amount in enumerate(amounts)
    ]
    return amounts + [0] * (cells - paying)


def _truth(increments, step, grain, last):
    first = min(increments)
    triangle = []
    for origin in range(first, last + 1, grain):
        own = {start: amounts for start, amounts in increments.items() if origin <= start < origin + grain}
        for end in range(origin + grain, last + grain + 1, grain):
            triangle.append(sum(sum(amounts[: (end - start) // step]) for start, amounts in own.items()))
    return triangle


def _origin_labels(chance, layout, starts, length, year_end):
    """A financial year is given from the start, unless the labels show it."""
    styles = ["name", "name", "first day", "last day", "number"]
    if length == 12:
        styles += ["relative"] + ["split"] * 2 * (year_end != 12)
    style = chance.choice(styles)
    shows_year_end = style == "split" or ("day" in style and year_end % (length // 2 if length > 3 else 3))
    (layout.on_request if shows_year_end else layout.given)["year_end_month"] = year_end
    if style == "number":
        lowest = chance.choice([0, 1])
        layout.on_request["first_origin"] = str(NAMES[length][0](starts[0] + length - 1))
        return lambda start: starts.index(start) + lowest
    name = chance.choice(NAMES[length])
    return {
        "name": lambda start: name(start + length - 1),
        "first day": lambda start: str(month_start(start)),
        "last day": lambda start: f"{month_end(start + length - 1):%d.%m.%Y}",
        "relative": lambda start: f"N-{(starts[-1] - start) // 12}".removesuffix("-0"),
        "split": lambda start: f"{start // 12}/{(start // 12 + 1) % 100}",
    }[style]


def _calendar_labels(chance, step):
    return chance.choice([lambda end: str(month_end(end)), NAMES[step][0]])


def _counted_labels(chance, step):
    return chance.choice(
        [
            lambda column: column,
            lambda column: column + 1,
            lambda column: (column + 1) * step,
            lambda column: f"{(column + 1) * step} months",
            lambda column: f"{column * step}-{(column + 1) * step}",
            lambda column: f"N+{column}".removesuffix("+0"),
            lambda column: f"Dev {column + 1}",
        ]
    )


def _wide(chance, layout, cells, ends, origin_label, development_label, months_in_column):
    """`months_in_column` is None unless the columns are of the calendar."""
    starts = sorted({start for start, _ in cells}, reverse=chance.random() < 0.15)
    columns = range(min(column for _, column in cells), max(column for _, column in cells) + 1, months_in_column or 1)
    padding = chance.choice([None, None, 0, "-", "#N/A"])
    rows = [["Origin", *map(development_label, columns)]]
    for start in starts:
        amounts = [cells.get((start, column), padding if column > ends[start] else None) for column in columns]
        rows.append([origin_label(start), *amounts])

    is_across = chance.random() < 0.25
    layout.on_request["origins_across"] = is_across
    if is_across:
        return [["Development", *(row[0] for row in rows[1:])], *map(list, list(zip(*rows, strict=True))[1:])]
    if (
        "first_origin" in layout.on_request
        and not months_in_column
        and rows[1][0] < rows[2][0]
        and chance.random() < 0.5
    ):
        return [row[1:] for row in rows[chance.choice([0, 1]) :]]
    return rows


def _save(chance, layout, rows):
    """Below a title and perhaps beside other triangles, as CSV or as a workbook."""
    top = [["Claims paid"], []][: chance.randint(0, 2)]
    left = [None] * chance.randint(0, 2)
    sheet = [*top, *([*left, *row] for row in rows)]
    if layout.is_wide:
        area = CellRange(range(len(top), len(sheet)), range(len(left), len(left) + len(rows[0])))
        layout.on_request["range"] = str(area)
        doubled = [
            [cell * 2 if number and column and isinstance(cell, int) else cell for column, cell in enumerate(row)]
            for number, row in enumerate(rows)
        ]
        neighbour = chance.choice(["none", "none", "below", "beside"])
        if neighbour == "below":
            sheet += [[], ["Incurred"], *([*left, *row] for row in doubled)]
        elif neighbour == "beside" and isinstance(rows[0][0], str) and rows[0][0] in ("Origin", "Development"):
            sheet = [*top, *([*left, *row, None, *other] for row, other in zip(rows, doubled, strict=True))]
    if chance.random() < 0.5:
        layout.name, layout.content = "t.xlsx", workbook({"Data": sheet})
        return
    separator = chance.choice(",;\t")
    width = max(map(len, sheet))
    lines = [[("" if cell is None else str(cell)) for cell in row] + [""] * (width - len(row)) for row in sheet]
    layout.name, layout.content = "t.csv", "".join(separator.join(line) + "\n" for line in lines).encode()
