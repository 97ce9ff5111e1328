"""What the commands print fits a terminal of 100 columns, and loses nothing there."""

import io
import re

import pytest

from bestimate.cli import printing
from bestimate.cli.main import COMMANDS, name_of
from bestimate.cli.printing import list_entry
from bestimate.cli.tables import print_table
from support import cli, valued_book


def widest(text):
    return max(map(len, text.splitlines()))


class Terminal(io.StringIO):
    def isatty(self):
        return True


def printed(capsys, monkeypatch, columns, rows, **options):
    monkeypatch.setenv("COLUMNS", "100")
    print_table(columns, rows, **options)
    return capsys.readouterr().out


def test_the_help_lists_every_command_whole_and_under_a_heading():
    text = cli("--help").out
    assert re.findall(r"(?m)^(\w[\w ]+):$", text)[1:3] == ["Getting started", "Valuing"]
    for command in COMMANDS:
        summary = command.__doc__.splitlines()[0]
        assert re.search(rf"(?m)^  {name_of(command)} +{re.escape(summary)}$", text)


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "check",
        "plan --set segments.motor.tail=1.1",
        "versions",
        "diff",
        "compare",
        "explain --line 4",
        "explain --segment motor --origin 2024",
        "show ultimates",
        "show policies",
        "show qrt_checks",
        "show notices",
    ],
)
def test_a_command_fits_the_terminal_and_prints_every_figure(tmp_path, monkeypatch, command):
    book = valued_book(tmp_path, 1.05).motor(tail=1.05)
    unlimited = book.cli(*command.split()).out
    monkeypatch.setattr(printing, "UNLIMITED_WIDTH", 100)  # so that the pipe is as wide as the terminal
    fitted = book.cli(*command.split()).out
    assert widest(fitted) <= 100
    figure = r"-?\d[\d,]*\.\d\d+\b"
    assert set(re.findall(figure, fitted)) == set(re.findall(figure, unlimited))


def test_columns_that_don_t_fit_follow_in_a_block_with_the_rows_labels(capsys, monkeypatch):
    amounts = [1e12 + number for number in range(6)]
    rows = [["motor", origin, *amounts] for origin in ("2024", "2025")]
    text = printed(capsys, monkeypatch, ["segment", "origin", *"abcdef"], rows, total=["Total", None, *amounts])
    headers = [line.split() for line in text.splitlines() if line.startswith("segment")]
    assert headers == [["segment", "origin", *"abc"], ["segment", "origin", *"def"]]
    assert len(re.findall(r"(?m)^Total +1,000,000,000,00[03]\.00", text)) == 2


def test_rows_that_no_label_tells_apart_are_numbered(capsys, monkeypatch):
    text = printed(capsys, monkeypatch, [*"abcdef"], [[1e12] * 6] * 2)
    assert [line.split()[0] for line in text.splitlines() if line[:1].strip(" ─")] == ["#", "1", "2"] * 2


def test_a_long_text_wraps_whatever_its_column(capsys, monkeypatch):
    words = [f"word{number}" for number in range(60)]
    text = printed(capsys, monkeypatch, ["value", "amount"], [[" ".join(words), 1.5]], places=2)
    assert widest(text) <= 100
    assert re.findall(r"word\d+", text) == words


@pytest.mark.parametrize("columns", ["", "0"])
def test_a_pipe_gets_each_row_on_one_line(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    print_table([*"abcdef"], [[1e12] * 6])
    assert len(capsys.readouterr().out.splitlines()) == 3


def test_empty_columns_give_way_and_are_named(capsys, monkeypatch):
    text = printed(
        capsys, monkeypatch, ["origin", "x" * 30, "y" * 30, "z" * 30, "reserve"], [["2025", *[None] * 3, 20.0]]
    )
    assert text.splitlines()[0].split() == ["origin", "reserve"]
    assert f"Empty in every row: {'x' * 30}, {'y' * 30}, {'z' * 30}." in text


def test_a_notice_wraps_on_a_terminal_and_stays_whole_in_a_log(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    assert list_entry("The tail is paid over three years.", Terminal()) == "- The tail is paid\n  over three years."
    assert list_entry("The tail is paid over three years.", io.StringIO()) == "- The tail is paid over three years."


def test_an_entry_of_a_list_keeps_its_own_lines():
    """As `init --triangles` gives for each triangle that it finds."""
    assert list_entry("A paid triangle.\n  Latest: 165", io.StringIO()) == "- A paid triangle.\n  Latest: 165"
