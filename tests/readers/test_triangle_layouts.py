"""A known triangle in any layout is read back exactly, or refused with a key that then works."""

import pytest
from triangle_layouts import random_layout

import bestimate
from support import slow


def with_keys(book, layout, keys):
    source = {"path": layout.name, **keys}
    book.set(valuation={"date": layout.valuation_date, "year_end_month": source.pop("year_end_month", 12)})
    book.write(layout.name, layout.content).motor(grain=layout.grain)
    return book.motor(paid_triangle=source) if layout.is_wide else book.set(sources={"triangles": source})


def cells_or_refusal(book):
    """A row that has passed the last column keeps its amount up to the last diagonal."""
    try:
        rows = book.table("triangles").group_by("origin", maintain_order=True).agg("value")["value"].to_list()
    except bestimate.InputError as refusal:
        return str(refusal)
    return [cell for number, row in enumerate(rows) for cell in row + row[-1:] * (len(rows) - number - len(row))]


@pytest.mark.parametrize("seed", [*range(30), *slow(*range(30, 600))])
def test_a_known_triangle_is_read_back_exactly(book, seed):
    layout = random_layout(seed)
    keys = dict(layout.given)
    while isinstance(outcome := cells_or_refusal(with_keys(book, layout, keys)), str):
        named = [key for key in layout.on_request if key in outcome and key not in keys]
        assert named, (outcome, keys)
        first = min(named, key=outcome.index)
        keys[first] = layout.on_request[first]
    assert outcome == layout.truth, keys
