"""The manual's worked examples give the figures that it states."""

import pytest

from manual_examples import Reader, examples_of, is_stated_right
from support import ROOT

PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if "<!-- example:" in page.read_text(encoding="utf-8")]


def cases():
    """Each page's first example, and with `-m slow` the others."""
    for page in PAGES:
        for number, example in enumerate(examples_of(page)):
            marks = [pytest.mark.slow] if number > 0 else []
            yield pytest.param(example, id=f"{page.stem}: {example.name}", marks=marks)


def follow(example):
    reader = Reader()
    for instruction in example.instructions:
        reader.follow(instruction)


@pytest.mark.parametrize("example", cases())
def test_the_example_gives_what_its_page_states(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert example.instructions[-1].kind in ("check", "text", "sh", "python"), "its last change is never tried"
    follow(example)


@pytest.mark.parametrize(
    ("stated", "value", "is_right"),
    [
        ("1,044", 1044.4, True),
        ("1,044", 1044.6, False),
        ("1,044.00", 1044.4, False),
        ("−48.3%", -0.4828, True),
        ("48.3%", -0.4828, False),
        ("`chain_ladder`", "chain_ladder", True),
        ("0", None, False),
    ],
)
def test_a_figure_must_be_right_to_its_last_digit(stated, value, is_right):
    assert is_stated_right(stated, value) == is_right


def test_a_page_that_states_a_wrong_figure_fails(book, tmp_path, monkeypatch):
    monkeypatch.chdir(book.claims().folder)
    page = tmp_path / "page.md"
    page.write_text("<!-- example: B -->\n<!-- check: select sum(reserve) from ultimates -->\nIt is **81**.\n")
    with pytest.raises(AssertionError, match=r"states \['81'\], and the query gives \[80"):
        follow(*examples_of(page))
