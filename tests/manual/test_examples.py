"""The manual's worked examples give the figures that it states."""

import pytest

from manual_examples import Reader, examples_of, is_stated_right, slips_in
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


@pytest.mark.parametrize("example", list(cases()))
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_bold_figure_is_checked(page):
    assert slips_in(page) == []


def test_a_misspelt_check_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!--check: select 1 -->\n\nIt is **2**.\n")
    assert slips_in(page) == ["<!--check: select 1 -->", "**2**"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("<!-- check: select sum(reserve) from ultimates -->\nIt is **81**.", r"states \['81'\], and the query gives"),
        ("```sh\nbestimate check\n```\n```text\nclaims read 6 41\n```", "the commands printed"),  # it is 415.00
        ("```sh\nbestimate check\n  bestimate nonsense\n```", "every line must be a command"),
    ],
)
def test_a_page_that_is_wrong_fails(book, tmp_path, monkeypatch, text, complaint):
    monkeypatch.chdir(book.claims().folder)
    page = tmp_path / "page.md"
    page.write_text(f"<!-- example: B -->\n{text}\n")
    with pytest.raises(AssertionError, match=complaint):
        follow(*examples_of(page))
