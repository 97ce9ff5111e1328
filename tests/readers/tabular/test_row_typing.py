"""The quick readings of dates and numbers give what the macros give, which define them."""

from contextlib import closing
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bestimate
from bestimate.readers.tabular import csv_file, extract
from bestimate.readers.tabular.dates import read_dates
from bestimate.readers.tabular.glossary import Glossary
from bestimate.readers.tabular.layout import Field
from bestimate.readers.tabular.numbers import read_numbers
from bestimate.readers.tabular.spelling import Spelling
from bestimate.sql.database import Database, script
from bestimate.sql.text import Sql
from support import B_CLAIMS, CLAIMS_HEADER, assert_same_tables, notices, typed_claims


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with closing(Database(tmp_path_factory.mktemp("scratch"))) as database:
        yield database


def made_of(*slots):
    return st.tuples(*(st.sampled_from(options) for options in slots)).map("".join)


numbers = made_of(
    ["", "", "", "-", "(", "+", " "],
    ["", "", "", "€", "€ ", "kr.", "$"],
    ["0", "7", "12", "007", "999", "1234", "", "٣", "9" * 14],
    ["", "", ",234", ".234", " 234", "'234", "\u00a0234", ",23", ",234,567", ".234,567", ".234.567"],
    ["", "", ".5", ",5", ".00005", ",12345", ".", ".5e+0", "e3"],
    ["", "", "", " €", "kr."],
    ["", "", "", ")", "-", " CR", "DR", "%"],
)


@settings(max_examples=25)
@given(st.lists(numbers, min_size=200, max_size=200), st.sampled_from([".", ",", ""]), st.booleans())
def test_the_usual_forms_of_a_number_are_read_as_the_macros_read_them(db, texts, mark, has_signs):
    signs = ("kr.", "€") if has_signs else ()
    spelling = Spelling(mark, signs)
    query = script("read_numbers", mark=mark, signs=["", *signs], dash_is_empty=False, per_cent=False)
    by_macros = db.frame(
        Sql(f"select raw, try_cast(value as decimal(18, 4)) from ({query})"), texts=pl.DataFrame({"raw": texts})
    )
    glossary = Glossary(db)
    ours = read_numbers(pl.Series(texts), Field("paid", "amount"), spelling, 1.0, glossary)
    assert dict(zip(texts, ours, strict=True)) == dict(by_macros.rows())
    for text, value in zip(texts[:40], ours, strict=False):  # alone, a plain number takes a quicker way still
        assert (
            read_numbers(pl.Series([text or None], dtype=pl.String), Field("paid", "amount"), spelling, 1.0, glossary)[
                0
            ]
            == value
        )


days = made_of(
    ["1", "01", "12", "13", "31", "2024", "1919", "0024", "24"],
    ["-", ".", "/"],
    ["2", "02", "12", "13", "29", "0"],
    ["-", ".", "/"],
    ["1", "29", "30", "2023", "2024", "2151", "24"],
    ["", "", " 14:05", "T23:30:00Z", " 1:05:00 PM", " 25:00"],
)


@settings(max_examples=15)
@given(st.lists(days, min_size=200, max_size=200), st.sampled_from(["", "dmy", "mdy", "ymd"]))
def test_dates_in_figures_are_read_as_the_macros_read_them(db, texts, order):
    by_macros = db.frame(script("read_dates", order=order), texts=pl.DataFrame({"raw": texts}))
    ours = read_dates(pl.Series(texts), "accident_date", order, None, Glossary(db)).days
    assert dict(zip(texts, ours, strict=True)) == dict(by_macros.rows())


HEADER = "claim_id,segment,accident_date,transaction_date,paid,case_change\n"
GOOD = "a,motor,2024-01-15,2024-02-16,10.25,\n"


@pytest.mark.parametrize(
    ("row", "paid"),
    [
        (GOOD.replace("10.25", "1e+3"), "1000"),
        (GOOD.replace("10.25", "1.23445"), "1.2345"),
        (GOOD.replace("10.25", '"(1,200.50)"'), "-1200.5"),
        (GOOD.replace("10.25", " 5"), "5"),
        (GOOD.replace("2024-01-15", "15 Jan 2024"), "10.25"),
        (GOOD.replace("2024-01-15", "15.01.2024"), "10.25"),
        (GOOD.replace("motor", "motor\u00a0"), "10.25"),
        (GOOD.replace(",\n", ",N/A\n"), "10.25"),
    ],
)
def test_an_odd_value_after_the_first_rows_is_read(monkeypatch, row, paid):
    monkeypatch.setattr(csv_file, "OPENING_BYTES", 1000)
    odd = typed_claims(HEADER + GOOD * 230 + row + GOOD).row(230, named=True)
    assert (odd["line"], odd["segment"], odd["accident_date"]) == (232, "motor", date(2024, 1, 15))
    assert (odd["paid"], odd["case_change"]) == (Decimal(paid), None)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (GOOD.replace("10.25", "1" * 15), "is not an amount"),
        (GOOD.replace("10.25", ""), "is empty"),
        (GOOD.replace("2024-01-15", "2024-02-30"), "is not a date"),
        (GOOD.replace("2024-01-15", "2024-01"), "is not a date"),
        (GOOD.replace("2024-01-15", "2024-03-01"), "is before the accident"),
        (GOOD.replace(",\n", "\n"), "has fewer"),
        (GOOD.replace(",\n", "\n").replace("motor", '"mo,tor"'), "has fewer"),
        (GOOD.replace(",\n", ",1,\n"), "has more"),
        (GOOD.replace(",\n", ",1,2\n"), "has more"),
    ],
)
@pytest.mark.parametrize("first_in_block", [False, True])
def test_a_bad_row_after_the_first_rows_is_named(monkeypatch, row, words, first_in_block):
    monkeypatch.setattr(csv_file, "OPENING_BYTES", 1000)
    if first_in_block:
        monkeypatch.setattr(csv_file, "BLOCK_BYTES", len(HEADER + GOOD * 230))
    with pytest.raises(bestimate.InputError, match=f"line 232.*{words}"):
        typed_claims(HEADER + GOOD * 230 + row + GOOD.replace(",\n", ",1\n"))


def test_a_file_of_many_blocks_gives_the_tables_of_one_block(book, monkeypatch):
    """The later blocks leave out the columns that the file lacks."""
    header = "segment,accident_date,transaction_date,paid,payment_type\n"
    rows = B_CLAIMS.splitlines()[1:]
    text = header + "".join(f"{row},{kind}\n" for kind in ["indemnity"] * 9 + ["recovery"] for row in rows)
    for keys in ({"recoveries_are_positive": False}, {"recoveries_are_positive": True}):
        monkeypatch.undo()
        whole = book.claims(text, **keys).run()
        monkeypatch.setattr(csv_file, "BLOCK_BYTES", 300)
        in_blocks = bestimate.run(book.folder, book.folder / "in blocks", direct=True)
        assert_same_tables(in_blocks, whole)
        assert in_blocks.table("claims").schema == whole.table("claims").schema
        assert in_blocks.table("ultimates")["paid"].sum() == 415 * (8 if keys["recoveries_are_positive"] else 10)


@pytest.mark.parametrize("text", ["7", "-7", "1.5", "1.25", "0.125", "1234.567", "1.2345", "5e+0", "1.125e+0"])
def test_the_quick_survey_of_a_plain_number_is_the_full_one(db, text):
    cells = pl.DataFrame({"line": 2, "field": "paid", "text": text, "cells": 1})
    quick = db.frame(script("survey_plain_numbers"), cells=cells)
    assert quick.rows() == db.frame(script("survey_numbers"), cells=cells).rows()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["Gebäude", "Ãge €", "é\x01\x02\x03\x04\x05x"])
@pytest.mark.parametrize("rows_before", [0, 400])
def test_the_encoding_is_found_wherever_the_first_accent_stands(monkeypatch, encoding, name, rows_before):
    monkeypatch.setattr(csv_file, "OPENING_BYTES", 1000)
    monkeypatch.setattr(csv_file, "BLOCK_BYTES", 5000)
    text = HEADER + GOOD * rows_before + GOOD.replace("motor", name) + "\x1a"
    assert typed_claims(text.encode(encoding))["segment"][-1] == name


def test_a_file_that_changes_its_encoding_is_refused_at_that_line(monkeypatch):
    monkeypatch.setattr(csv_file, "OPENING_BYTES", 1000)
    monkeypatch.setattr(csv_file, "BLOCK_BYTES", 5000)
    accented = GOOD.replace("motor", "Gebäude")
    with pytest.raises(bestimate.InputError, match="line 403: the file changes its encoding"):
        typed_claims((HEADER + accented + GOOD * 400).encode() + accented.encode("cp1252"))


@pytest.fixture
def files_typed(monkeypatch):
    names = []
    read_file = extract.read_file

    def recording(file, *arguments):
        names.append(file.name)
        return read_file(file, *arguments)

    monkeypatch.setattr(extract, "read_file", recording)
    return names


def test_of_many_files_only_the_new_and_the_changed_are_typed_again(book, files_typed):
    book.common = None

    def typed_by(action):
        files_typed.clear()
        action()
        return sorted(name for name in files_typed if name.startswith("c/"))

    rows = B_CLAIMS.splitlines(keepends=True)[1:]
    for year in ("2023", "2024", "2025"):
        of_year = "".join(row for row in rows if row.split(",")[2].startswith(year))
        book.write(f"c/{year}.csv", (CLAIMS_HEADER + of_year + "motor,x,x,1\n").replace(",", ";"))
    book.set(sources={"claims": {"path": "c/*.csv", "on_bad_rows": "set_aside", "max_bad_share": 0.5}})
    assert len(typed_by(book.run)) == 3

    book.write("c/late.csv", CLAIMS_HEADER + "motor,2025-05-17,2025-12-30,100\n")
    assert typed_by(book.run) == ["c/late.csv"]
    assert book.cli("prune").status == 0
    book.edit("c/2025.csv", ";15\n", ";30\n")
    assert typed_by(book.run) == ["c/2025.csv"]

    # The factors are 1.5 and 1.2, so the reserves are 30 and 160.
    version = book.run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(190)
    afresh = bestimate.run(book.folder, book.folder / "afresh", direct=True)
    assert_same_tables(version, afresh)
    assert notices(version).count("Detected in") == 1

    assert len(typed_by(lambda: book.cli("run", "--from", "claims"))) == 4
    assert len(typed_by(lambda: book.cli("verify", "--recompute"))) >= 4
    assert len(typed_by(book.set(sources={"claims": {"scale": 2}}).run)) == 4
    assert book.reserve() == pytest.approx(380)
