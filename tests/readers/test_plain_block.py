"""The quick way through plain rows gives what SQL gives, or leaves the rows to it."""

from contextlib import closing

import pytest

from bestimate.errors import InputError
from bestimate.params.sources import ClaimsFile
from bestimate.readers import csv_file, read_file
from bestimate.readers.claims import read_claims
from bestimate.readers.source import KeptFile, Source
from bestimate.sql.database import Database

HEADER = "claim_id,segment,accident_date,transaction_date,paid,payment_type,case_change\n"
GOOD = "a,motor,2024-01-15,2024-02-16,10.25,indemnity,\n"
ODD = [
    GOOD,
    *(GOOD.replace("10.25", it) for it in ("1e3", "1.23445", "", "-", " 5", '"1,5"', "1" * 15, "-0.5", "٣")),
    *(GOOD.replace("2024-01-15", it) for it in ("15-01-2024", "2024-1-5", "0024-01-15", "2024-02-30", "2024-03-01")),
    *(GOOD.replace("2024-01-15", it) for it in ("+2024-1-15", "2024- 1-15", "2024-01- 5")),
    *(GOOD.replace("motor", it) for it in (" motor", "motor\u00a0", '""', "NULL", '"mo,""tor"', "\ufeffmotor")),
    *(GOOD.replace("indemnity", it) for it in ("Expense", "other", "")),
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
    taken, quick = [], read_file.plain_rows
    monkeypatch.setattr(read_file, "plain_rows", lambda *it: taken.append(quick(*it)) or taken[-1])
    found = outcome(tmp_path)
    assert taken
    assert row != GOOD or taken[0] is not None
    monkeypatch.setattr(read_file, "plain_rows", lambda *_: None)
    assert found == outcome(tmp_path)
