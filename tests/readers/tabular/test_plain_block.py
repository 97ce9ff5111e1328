"""The quick way through plain rows gives what SQL gives, or leaves the rows to it."""

from contextlib import closing

import pytest

import bestimate
from bestimate.errors import InputError
from bestimate.params.sources import ClaimsFile
from bestimate.readers.claims import read_claims
from bestimate.readers.source import KeptFile, Source
from bestimate.readers.tabular import csv_file, read_file
from bestimate.sql.database import Database, script
from bestimate.sql.text import Sql
from support import B_CLAIMS, assert_same_tables

HEADER = "claim_id,segment,accident_date,transaction_date,paid,payment_type,case_change\n"
GOOD = "a,motor,2024-01-15,2024-02-16,10.25,indemnity,\n"
ODD = [
    GOOD,
    *(GOOD.replace("10.25", cell) for cell in ("1e3", "1.23445", "", "-", " 5", '"1,5"', "1" * 15, "-0.5", "٣")),
    *(
        GOOD.replace("2024-01-15", cell)
        for cell in ("15-01-2024", "2024-1-5", "0024-01-15", "2024-02-30", "2024-03-01")
    ),
    *(GOOD.replace("2024-01-15", cell) for cell in ("+2024-1-15", "2024- 1-15", "2024-01- 5")),
    *(GOOD.replace("motor", cell) for cell in (" motor", "motor\u00a0", '""', "NULL", '"mo,""tor"', "\ufeffmotor")),
    *(GOOD.replace("indemnity", cell) for cell in ("Expense", "other", "")),
    GOOD.replace(",\n", "\n"),
    GOOD.replace(",\n", ",1,\n"),
    GOOD.replace(",\n", ",1,2\n"),
    GOOD.replace(",\n", ",N/A\n"),
    GOOD.replace(",\n", "\n").replace("motor", '"mo,tor"'),
    ",,,,,,\n",
    HEADER,
]


def outcome(folder):
    source = Source("sources.claims", ClaimsFile(path="c.csv"), (KeptFile("c.csv", folder / "c.csv"),), {})
    with closing(Database(folder)) as db:
        try:
            extract = read_claims(source, db)
        except InputError as refusal:
            return str(refusal)
        return extract.frame(db).sort("line").rows(), extract.notices


@pytest.mark.parametrize("row", ODD)
def test_both_ways_agree(tmp_path, monkeypatch, row):
    (tmp_path / "c.csv").write_text(HEADER + GOOD * 230 + row + GOOD, encoding="utf-8")
    monkeypatch.setattr(csv_file, "OPENING_BYTES", 1000)  # so that the odd row has no say in the first guess
    taken = []
    plain_rows = read_file.plain_rows

    def recording_plain_rows(*arguments):
        taken.append(plain_rows(*arguments))
        return taken[-1]

    monkeypatch.setattr(read_file, "plain_rows", recording_plain_rows)
    the_quick_way = outcome(tmp_path)
    assert taken
    assert row != GOOD or taken[0] is not None
    monkeypatch.setattr(read_file, "plain_rows", lambda *_: None)
    assert the_quick_way == outcome(tmp_path)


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
def test_the_quick_survey_of_a_plain_number_is_the_full_one(tmp_path, text):
    cells = Sql(f"select 2 as line, 'paid' as field, '{text}' as text")
    with closing(Database(tmp_path)) as db:
        quick = db.frame(script("survey_plain_numbers", cells=cells))
        full = db.frame(script("survey_numbers", cells=cells))
    assert quick.rows() == full.rows()
