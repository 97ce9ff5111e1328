"""What is printed where the system's encoding is not UTF-8."""

import os
import subprocess
from contextlib import suppress

import pytest

from support import command, environment, full_book, posix_only

ENTITY = "Pojišťovna Müller Ω"


@pytest.fixture(scope="module")
def explain(tmp_path_factory):
    book = full_book(tmp_path_factory.mktemp("encodings")).set(valuation={"entity": ENTITY})
    book.run()
    return command("explain", "--line", 4, "--store", book.store)


def test_redirected_output_is_utf_8(explain):
    done = subprocess.run(explain, capture_output=True, check=True, env=environment(PYTHONIOENCODING="cp1252"))
    text = (done.stdout + done.stderr).decode("utf-8")
    assert "├─ " in text
    assert ENTITY in text


@posix_only
def test_a_terminal_gets_ascii_for_what_it_cannot_show(explain):
    terminal, child = os.openpty()
    shown = b""
    with subprocess.Popen(explain, stdout=child, stderr=child, env=environment(PYTHONIOENCODING="ascii")):
        os.close(child)
        with suppress(OSError):  # which is how Linux says that the command has closed the terminal
            while chunk := os.read(terminal, 4096):
                shown += chunk
    os.close(terminal)
    text = shown.decode("ascii")
    assert "|- " in text
    assert "Pojistovna Muller ?" in text
    assert "\\u" not in text


def test_a_reader_that_stops_early_is_no_error(explain):
    with subprocess.Popen(explain, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment()) as run:
        run.stdout.close()
        remarks = run.stderr.read()
    assert b"Error" not in remarks
    assert b"can't" not in remarks
